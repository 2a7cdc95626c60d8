"""Spectrum Sink."""

import html

import numpy as np

from ..blocks.runtime.base import floats
from ..blocks.runtime.readers import unstamped_estimates
from ..dsp.angles.paths import HINTS, OK, POOR_FIT
from ..dsp.model.array import Array
from ..errors import number, whole
from . import style
from .angle_plot import AnglePlot
from .sink import ArraySink
from .taps import Tap


class SpectrumSink(ArraySink):
    """Shows the latest angular spectrum, with the estimated and the true angles marked, and
    the status.

    Inputs: 0 `slots` angles in degrees; 1 spectra of `points` values in dB, evenly over the array's
    sector. With `true_slots`, 2 that many true angles, from a Multipath Channel.

    range_db: how far below the peak the picture reaches.
    """

    def __init__(
        self,
        array: Array,
        slots: int,
        *,
        true_slots: int = 0,
        points: int = 721,
        polar: bool = False,
        range_db: float = 30.0,
        title: str = "Angular spectrum",
    ) -> None:
        self._points, self._is_polar = whole("the spectrum's points", points, 2), polar
        self._levels = (-number("the range in dB", range_db, 1, 200), 0)
        self._spectra = Tap(floats(self._points), unstamped_estimates(), array=array)
        self._angles = Tap(floats(whole("the slots", slots, 1)), unstamped_estimates())
        ArraySink.__init__(self, "Spectrum Sink", title, [self._angles, self._spectra], true_slots)

    def lay_out(self, array: Array) -> None:
        sector = array.sector_deg
        self._grid = np.linspace(*sector, self._points)
        self._plot = AnglePlot(self.widget, "Level (dB)", sector, self._levels, self._is_polar)
        self.true_lines = style.Curve(self._plot.axes, style.INK, dashed=True)
        self.curve = style.Curve(self._plot.axes, style.BLUE, bold=True)
        self.markers = style.add_markers(self._plot.axes, style.VERMILION, "o", 10)
        keys = [(style.LINE, style.BLUE, "Spectrum"), (style.DOT, style.VERMILION, "Estimates")]
        style.add_legend(self.widget, keys + [style.TRUTH_KEY] * bool(self.truth))
        self.status = self.widget.addLabel(" ", row=3, col=0, color=style.INK)

    def draw(self) -> None:
        if not self._spectra.received:
            return
        stamp, spectrum = self._spectra.latest()[-1]
        cause = f": {stamp.cause}" * bool(stamp.cause)
        fit = f", fit {stamp.fit:.2f}" * (stamp.status in (OK, POOR_FIT))
        is_ok = stamp.status == OK
        text = html.escape(stamp.status + cause + fit)
        if text != self.status.text:
            self.status.setText(text, color=style.INK if is_ok else style.VERMILION, bold=not is_ok)
            self.status.setToolTip(HINTS.get(stamp.cause, ""))
        self.curve.trace(*self._plot.place(self._grid, spectrum))
        for _, angles in self._angles.latest():
            found = angles[np.isfinite(angles)]
            self.markers.setData(*self._plot.place(found, np.interp(found, self._grid, spectrum)))
        if self.truth:
            self.true_lines.trace(*self._plot.rays(self.truth.at([stamp.sample])[0]))
