"""Sky Map Sink."""

import numpy as np
import pyqtgraph as pg

from ..blocks.runtime.base import floats
from ..blocks.runtime.readers import unstamped_estimates
from ..dsp.angles.spectra import MAX_SKY_POINTS, sky_axes
from ..dsp.model.array import Array
from ..errors import IssacError, number, whole
from . import style
from .sink import ArraySink
from .taps import Tap

_TRAIL = 50  # sweeps whose estimates stay in the picture


class SkyMapSink(ArraySink):
    """Shows the latest spectrum over azimuth and elevation, under the directions found.

    Inputs: 0 `slots` azimuths and 1 as many elevations, in degrees; 2 sky maps of `points` rows
    and columns, in dB. With `true_slots`, 3 that many true angles, from a Multipath Channel.

    range_db: how far below the peak the colours reach.
    """

    def __init__(
        self,
        array: Array,
        slots: int,
        *,
        true_slots: int = 0,
        points: int = 61,
        range_db: float = 15.0,
        title: str = "Sky map",
    ) -> None:
        self._points = whole("the sky map's points", points, 2, MAX_SKY_POINTS)
        self._floor = -number("the range in dB", range_db, 1, 200)
        port = floats(whole("the slots", slots, 1))
        angles = [Tap(port, unstamped_estimates(), _TRAIL) for _ in ("azimuths", "elevations")]
        maps = _MapTap(floats(self._points**2), unstamped_estimates(), array=array)
        maps.check_array(array)
        ArraySink.__init__(self, "Sky Map Sink", title, [*angles, maps], true_slots)

    def lay_out(self, array: Array) -> None:
        azimuths, elevations = sky_axes(array, self._points)
        plot = style.add_plot(self.widget, 2, "Azimuth (°)", "Elevation (°)")
        plot.setRange(xRange=azimuths[[0, -1]], yRange=elevations[[0, -1]], padding=0)
        for side, axis in (("bottom", azimuths), ("left", elevations)):
            style.mark_angles(plot.getAxis(side), (axis[0], axis[-1]))
        self.image = pg.ImageItem(np.full(2 * [self._points], self._floor), axisOrder="row-major")
        width, height = azimuths[1] - azimuths[0], elevations[1] - elevations[0]
        corner = azimuths[0] - width / 2, elevations[0] - height / 2
        self.image.setRect(*corner, self._points * width, self._points * height)
        plot.addItem(self.image)
        style.add_colour_bar(plot, self.image, self._floor)
        self.trail = style.add_markers(plot, style.ORANGE, "o", 3)
        self.markers = style.add_markers(plot, style.VERMILION, "o", 10)
        self.true_markers = style.add_markers(plot, style.INK, "+", 12)
        keys = [(style.DOT, style.VERMILION, "Estimates"), ("·", style.ORANGE, "Earlier ones")]
        style.add_legend(
            self.widget, keys + [("+", style.INK, "True directions")] * bool(self.truth)
        )

    def draw(self) -> None:
        azimuths, elevations, maps = (
            {stamp.sample: item for stamp, item in tap.latest()} for tap in self.taps
        )
        for levels in maps.values():
            shades = np.fmax(levels, self._floor).reshape(self._points, -1)
            self.image.setImage(shades, autoLevels=False)
        if not (samples := [sample for sample in azimuths if sample in elevations]):
            return
        found = np.array([[azimuths[sample], elevations[sample]] for sample in samples])
        _mark(self.trail, *found[:-1].swapaxes(0, 1))
        _mark(self.markers, *found[-1])
        if self.truth:
            _mark(self.true_markers, *(self.truth.at(samples[-1:], up) for up in (False, True)))


class _MapTap(Tap):
    def check_array(self, array: Array) -> None:
        if not array.sky:
            raise IssacError(
                "a sky map needs an array that searches elevations: use a Spectrum Sink instead"
            )


def _mark(markers: pg.ScatterPlotItem, azimuths: np.ndarray, elevations: np.ndarray) -> None:
    known = np.isfinite(azimuths) & np.isfinite(elevations)
    markers.setData(azimuths[known], elevations[known])
