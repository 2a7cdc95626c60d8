"""Position Sink."""

import numpy as np

from ..blocks.runtime.base import floats
from ..blocks.runtime.readers import unstamped_estimates
from ..dsp.angles.positions import CONFIDENCE, Positions, element_positions, map_unit
from ..dsp.model.array import Array
from ..errors import IssacError, number, whole
from . import style
from .sink import ArraySink
from .taps import Tap

_FIRST_EXTENT = 3  # apertures, shown until a position lies beyond them
_HEADROOM = 1.2  # by which the map then grows past that position


class PositionSink(ArraySink):
    """A map from above: near paths as positions with error ellipses and tracks, far ones as lines.

    Inputs, from an Angle Finder with the method "ml": 0 `slots` angles, whose tags hold the ranges;
    1 their standard deviations; 2 the elevations, if the array searches them. All are in degrees.
    The map is in metres if the carrier is known, and otherwise in wavelengths.

    history: sweeps that a track shows.
    extent: how far the map reaches, in its own unit. With 0 it grows to hold every position.
    """

    def __init__(
        self,
        array: Array,
        slots: int,
        *,
        history: int = 100,
        extent: float = 0.0,
        title: str = "Positions",
    ) -> None:
        depth = whole("the history in sweeps", history, 1, 10_000)
        self._given_extent = number("the map's extent", extent, 0)
        port = floats(whole("the slots", slots, 1))
        taps = [Tap(port, unstamped_estimates(), depth) for _ in range(2 if array.sky else 1)]
        last = _GeometryTap(port, unstamped_estimates(), depth, array)
        last.check_array(array)
        ArraySink.__init__(self, "Position Sink", title, [*taps, last], 0)

    def lay_out(self, array: Array) -> None:
        self.plot = style.add_plot(self.widget, 2, "", "")
        self.plot.setAspectLocked()
        self.elements = style.add_markers(self.plot, style.INK, "s", 4)
        self.bearings = style.Curve(self.plot, style.GREEN, dashed=True)
        self.tracks = style.Curve(self.plot, style.SKY)
        self.ellipses = style.Curve(self.plot, style.VERMILION, bold=True)
        self.markers = style.add_markers(self.plot, style.BLUE, "o", 6)
        keys = [
            ("■", style.INK, "Array"),
            (style.DOT, style.BLUE, "Position"),
            (style.LINE, style.VERMILION, f"{CONFIDENCE:.0%} ellipse"),
            (style.LINE, style.SKY, "Track"),
            (style.DASHES, style.GREEN, "Far path"),
        ]
        style.add_legend(self.widget, keys)
        self._reach = _FIRST_EXTENT * array.aperture  # wavelengths
        self._view: tuple[float, float] | None = None
        self._set_view(array, array.carrier)

    def draw(self) -> None:
        inputs = [{s.sample: (s, item) for s, item in tap.latest()} for tap in self.taps]
        if not (samples := [s for s in inputs[0] if all(s in other for other in inputs)]):
            return
        stamps = [inputs[0][sample][0] for sample in samples]
        angles, deviations, *elevations = (
            np.array([items[sample][1] for sample in samples]) for items in inputs
        )
        far = (np.nan,) * angles.shape[1]
        positions = Positions(
            angles,
            deviations,
            np.array([stamp.ranges or far for stamp in stamps]),
            np.array([stamp.range_std or far for stamp in stamps]),
            elevations[0] if elevations else np.zeros_like(angles),
        )
        latest = positions.points()[-1]
        latest = latest[np.isfinite(latest[:, 0])]
        if (furthest := np.linalg.norm(latest, axis=1).max(initial=0)) > self._reach:
            self._reach = _HEADROOM * furthest
        scale, extent = self._set_view(self._shown, stamps[-1].carrier or self._shown.carrier)
        self.markers.setData(*scale * latest.T)
        self.tracks.trace(*scale * positions.tracks().T)
        self.ellipses.trace(*scale * positions.ellipses(slice(-1, None)).T)
        self.bearings.trace(*positions.bearings(-1, extent).T)

    def _set_view(self, array: Array, carrier: float) -> tuple[float, float]:
        """Returns a wavelength and the extent, in the map's unit. It keeps a user's zoom."""
        scale, unit = map_unit(carrier)
        extent = self._given_extent or scale * self._reach
        if (scale, extent) != self._view:
            self._view = scale, extent
            self.elements.setData(*scale * element_positions(array).T)
            self.plot.setLabel("bottom", f"To the right ({unit})", color=style.INK)
            self.plot.setLabel("left", f"Ahead ({unit})", color=style.INK)
            behind = 0 if np.abs(array.sector_deg).max() <= 90 else -extent
            self.plot.setRange(xRange=(-extent, extent), yRange=(behind, extent))
        return scale, extent


class _GeometryTap(Tap):
    def check_array(self, array: Array) -> None:
        if array.pattern:
            raise IssacError("a measured pattern gives no ranges: use a Spectrum Sink instead")
        if bool(array.sky) != bool(self.array.sky):
            raise IssacError("that would add or remove the elevations' port")
