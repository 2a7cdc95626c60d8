"""Link Sink."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pmt

from ..blocks.runtime.base import floats
from ..blocks.runtime.readers import unstamped_blocks
from ..blocks.runtime.tags import LOST
from ..errors import IssacError, whole
from . import style
from .sink import QtSink
from .taps import Tap

MAX_HISTORY = 2**14


class _ScoreTap(Tap):
    """Keeps `nothing` in the place of each block that the Link Meter says was lost."""

    def __init__(self, history: int, nothing: float) -> None:
        Tap.__init__(self, floats(), unstamped_blocks(), history)
        self._nothing, self.lost = np.array([nothing]), 0

    def process(self, items: np.ndarray) -> int:
        first = self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, len(items), pmt.intern(LOST))
        losses = {tag.offset - first: pmt.to_long(tag.value) for tag in tags}
        if 0 not in losses:
            return Tap.process(self, items[: min(losses, default=None)])
        since = self._kept[-1][0].clock if self._kept else 0
        Tap.process(self, items[:1])
        stamp, value = self._kept.pop()
        for before in range(min(losses[0], self._depth), 0, -1):
            clock = stamp.clock - (stamp.clock - since) * before // (losses[0] + 1)
            self._kept.append((replace(stamp, clock=clock), self._nothing))
        self._kept.append((stamp, value))
        self.received += losses[0]
        self.lost += losses[0]
        return 1


class LinkSink(QtSink):
    """Shows the SNR and the channel's NRMSE of several receivers against time, with the bound.

    A lost block counts as no SNR and no ĥ, and the legend gives the share lost so far.

    Inputs, from Link Meters: each receiver's SNR in dB; then the bound on it in dB, from any one
    meter; then each receiver's NRMSE.

    labels: a name for each receiver.
    history: blocks in the picture.
    average: blocks in each point, averaged as powers.
    """

    def __init__(
        self,
        labels: Sequence[str] = ("ISSAC", "Digital least squares"),
        *,
        history: int = 1000,
        average: int = 10,
        title: str = "Link quality",
    ) -> None:
        if isinstance(labels, str) or not 1 <= len(labels) <= len(style.SERIES):
            raise IssacError(f"labels must be a list of 1 to {len(style.SERIES)} receivers' names")
        history = whole("the history in blocks", history, 2, MAX_HISTORY)
        self._average = whole("the blocks to average", average, 1, history // 2)
        self._receivers = [(str(label), _ScoreTap(history, -np.inf)) for label in labels]
        taps = [*(tap for _, tap in self._receivers), Tap(floats(), unstamped_blocks(), history)]
        taps += [_ScoreTap(history, 1) for _ in labels]
        QtSink.__init__(self, "Link Sink", title, taps)
        self._snr_taps, self._nrmse_taps = taps[: len(labels) + 1], taps[len(labels) + 1 :]

        snr = style.add_plot(self.widget, 2, "", "SNR (dB)")
        nrmse = style.add_plot(self.widget, 3, "Time (thousands of samples)", "NRMSE")
        snr.getAxis("bottom").setStyle(showValues=False)
        snr.setXLink(nrmse)
        snr.setLimits(minYRange=3)
        nrmse.setLimits(yMin=0)
        # An invisible point keeps zero in view, so that ratios can be read off.
        style.add_markers(nrmse, style.PAPER, "o", 0).setData([0], [0])
        colours = style.SERIES[: len(labels)]
        self.snr_curves = [style.Curve(snr, colour, bold=True) for colour in colours]
        self.snr_curves.append(style.Curve(snr, style.INK, dashed=True))
        self.nrmse_curves = [style.Curve(nrmse, colour, bold=True) for colour in colours]
        self.legend = style.add_legend(self.widget, self._keys())

    def _keys(self) -> list[tuple[str, str, str]]:
        names = [
            f"{label} ({tap.lost / tap.received:.1%} lost)" if tap.lost else label
            for label, tap in self._receivers
        ]
        keys = [(style.LINE, style.SERIES[n], name) for n, name in enumerate(names)]
        return [*keys, (style.DASHES, style.INK, "Bound")]

    def draw(self) -> None:
        self.legend.setText(style.legend_text(self._keys()))
        now = max(tap.latest()[-1][0].clock for tap in self.taps if tap.received)
        for tap, curve in zip(self._snr_taps, self.snr_curves, strict=True):
            times, snr_db = self._groups(tap, now)
            with np.errstate(divide="ignore"):
                curve.trace(times, 10 * np.log10(np.mean(10 ** (snr_db / 10), axis=1)))
        for tap, curve in zip(self._nrmse_taps, self.nrmse_curves, strict=True):
            times, nrmse = self._groups(tap, now)
            curve.trace(times, np.sqrt(np.mean(nrmse**2, axis=1)))

    def _groups(self, tap: Tap, now: int) -> tuple[np.ndarray, np.ndarray]:
        """Each point's time and its blocks' values. A block stays in its group as time goes by."""
        kept = tap.latest()
        kept = kept[(len(kept) - tap.received) % self._average :]
        kept = kept[: len(kept) - len(kept) % self._average]
        table = np.array([(stamp.clock - now, value[0]) for stamp, value in kept], float)
        clocks, values = table.reshape(-1, self._average, 2).transpose(2, 0, 1)
        return clocks[:, -1] / 1000, values
