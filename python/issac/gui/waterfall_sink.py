"""Waterfall Sink."""

import numpy as np
import pyqtgraph as pg

from ..blocks.runtime.base import floats
from ..blocks.runtime.readers import unstamped_estimates
from ..dsp.model.array import Array
from ..errors import number, whole
from . import style
from .sink import ArraySink
from .taps import Tap

MAX_HISTORY = 4096


class WaterfallSink(ArraySink):
    """Shows angle against time: the latest spectra, under the estimated and the true angles.

    Inputs: as for `SpectrumSink`.

    history: sweeps in the picture.
    range_db: how far below each sweep's peak the colours reach.
    """

    def __init__(
        self,
        array: Array,
        slots: int,
        *,
        true_slots: int = 0,
        points: int = 721,
        history: int = 200,
        range_db: float = 30.0,
        title: str = "Angle against time",
    ) -> None:
        history = whole("the history in sweeps", history, 2, MAX_HISTORY)
        points, slots = whole("the spectrum's points", points, 2), whole("the slots", slots, 1)
        self._spectra = Tap(floats(points), unstamped_estimates(), history, array)
        self._angles = Tap(floats(slots), unstamped_estimates(), history)
        self._floor, self._history = -number("the range in dB", range_db, 1, 200), history
        ArraySink.__init__(self, "Waterfall Sink", title, [self._angles, self._spectra], true_slots)

    def lay_out(self, array: Array) -> None:
        self._sector = array.sector_deg
        plot = style.add_plot(self.widget, 2, "Time (sweeps)", style.ANGLE_LABEL)
        plot.setRange(xRange=(0.5 - self._history, 0.5), yRange=self._sector, padding=0)
        style.mark_angles(plot.getAxis("left"), self._sector)
        self.image = pg.ImageItem(axisOrder="col-major")
        plot.addItem(self.image)
        style.add_colour_bar(plot, self.image, self._floor)
        self.markers = style.add_markers(plot, style.VERMILION, "o", 4)
        self.true_lines = style.Curve(plot, style.INK, dashed=True)
        keys = [(style.DOT, style.VERMILION, "Estimates")]
        style.add_legend(self.widget, keys + [style.TRUTH_KEY] * bool(self.truth))

    def draw(self) -> None:
        if not self._spectra.received:
            return
        stamps, spectra = zip(*self._spectra.latest(), strict=True)
        low, high = self._sector
        self.image.setImage(np.fmax(spectra, self._floor), autoLevels=False)
        self.image.setRect(0.5 - len(spectra), low, len(spectra), high - low)

        times = {stamp.sample: time for time, stamp in enumerate(stamps, 1 - len(stamps))}
        found = [
            (times[stamp.sample], angle)
            for stamp, angles in self._angles.latest()
            if stamp.sample in times
            for angle in angles[np.isfinite(angles)]
        ]
        self.markers.setData(*np.reshape(found, (-1, 2)).T)
        if self.truth:
            # A NaN after each path's times separates its line from the next path's.
            paths = np.pad(self.truth.at(list(times)).T, ((0, 0), (0, 1)))
            self.true_lines.trace(np.tile([*times.values(), np.nan], len(paths)), paths.ravel())
