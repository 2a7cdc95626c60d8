"""Beam Sink."""

import math
from functools import lru_cache, partial

import numpy as np

from ..blocks.runtime.base import complexes
from ..blocks.runtime.readers import unstamped_blocks
from ..dsp.model.array import Array
from ..dsp.model.codebook import whiteners
from ..errors import number
from . import style
from .angle_plot import AnglePlot
from .sink import ArraySink
from .taps import Tap


class BeamSink(ArraySink):
    """Shows the present analog beams, and the pattern that the combiner makes of them.

    Gains are over that of one element. A panel's are the best at any of its paths' elevations.

    Inputs: 0 a receiver's ĥ, whose stamps carry the beams. With `true_slots`, 1 that many true
    angles, from a Multipath Channel.

    range_db: how far below the array's full gain the picture reaches.
    """

    def __init__(
        self,
        array: Array,
        *,
        true_slots: int = 0,
        polar: bool = False,
        range_db: float = 30.0,
        title: str = "Beams",
    ) -> None:
        self._estimates = Tap(complexes(array.elements), unstamped_blocks(), array=array)
        self._range_db, self._is_polar = number("the range in dB", range_db, 1, 200), polar
        ArraySink.__init__(self, "Beam Sink", title, [self._estimates], true_slots)

    def lay_out(self, array: Array) -> None:
        points = int(np.clip(16 * array.reach / array.beamwidth, 361, 4096))
        self._grid = array.to_degrees(np.linspace(-array.reach, array.reach, points))
        if array.sky:
            self._grid = np.linspace(*array.sector_deg, points)
        self._cut = lru_cache(maxsize=8)(partial(array.steering, self._grid))

        top = 5 * math.ceil(2 * math.log10(array.elements))  # the full gain, rounded up to 5 dB
        levels, polar = (top - self._range_db, top), self._is_polar
        self._plot = AnglePlot(self.widget, "Array gain (dB)", array.sector_deg, levels, polar)
        self.true_lines = style.Curve(self._plot.axes, style.INK, dashed=True)
        self.analog = style.Curve(self._plot.axes, style.ORANGE)
        self.combined = style.Curve(self._plot.axes, style.BLUE, bold=True)
        keys = [(style.LINE, style.ORANGE, "Analog beams"), (style.LINE, style.BLUE, "Combined")]
        style.add_legend(self.widget, keys + [style.TRUTH_KEY] * bool(self.truth))

    def draw(self) -> None:
        stamp, channel = self._estimates.latest()[-1]
        beams, combiner = np.empty((len(channel), 0)), channel[:, None]  # a digital array has none
        if stamp.weights.any():
            beams = stamp.weights[:, stamp.weights.any(axis=0)]
            basis = beams @ whiteners(beams, 1e-6)
            combiner = basis @ (basis.conj().T @ combiner)
        if stamp.fingers:  # these have nulls too, which ĥ does not show
            chains = stamp.weights if beams.size else np.eye(len(channel))
            combiner = chains @ np.reshape(stamp.fingers, (-1, chains.shape[1])).T
        elevations = [round(deg) for deg in stamp.elevations_deg if np.isfinite(deg)]
        cuts = np.array([self._cut(elevation) for elevation in set(elevations) or [None]])
        self.analog.trace(*self._patterns(beams.T[:, None], cuts))
        self.combined.trace(*self._patterns(combiner.T[None], cuts))
        if self.truth:
            self.true_lines.trace(*self._plot.rays(self.truth.at([stamp.clock])[0]))

    def _patterns(self, weights: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One curve of the patterns of (patterns, delays, elements) weights, with NaN between."""
        with np.errstate(divide="ignore", invalid="ignore"):
            units = weights / np.linalg.norm(weights, axis=(1, 2), keepdims=True)
            powers = (np.abs(units.conj() @ cuts[:, None]) ** 2).sum(axis=2)
            gains_db = 10 * np.log10(powers.max(axis=0))
        angles = np.tile(np.append(self._grid, np.nan), len(gains_db))
        return self._plot.place(angles, np.pad(gains_db, ((0, 0), (0, 1))).ravel())
