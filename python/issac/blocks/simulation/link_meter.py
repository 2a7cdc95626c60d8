"""Link Meter."""

import threading
from collections import deque

import numpy as np
import pmt

from ...dsp.model.array import Array
from ...errors import IssacError
from ...sim.channel import Truth
from ...sim.scoring import Score, angle_errors, combining_gain
from ..runtime.base import RESULTS, Block, Hier, complexes, floats
from ..runtime.readers import unstamped_blocks
from ..runtime.tags import KEYS, BlockStamp, decode

_LOG_BYTES = 2**27  # the truth runs ahead of a receiver by no more than the buffers between them
_PATIENCE = 60  # seconds


class LinkMeter(Hier):
    """Measures a receiver against the simulator's truth. `summary()` gives the run's figures.

    Inputs: 0 the true channel, from Multipath Channel; 1 a receiver's ĥ.
    Outputs, all optional, for each block received: 0 the SNR in dB, with the true output noise;
    1 the bound on it in dB; 2 the NRMSE of ĥ; 3 the RMS angle error in degrees, over the paths
    that have an estimate within half a beamwidth.
    """

    def __init__(self, array: Array) -> None:
        log = _TruthLog(array.elements)
        self._scorer = _Scorer(array, log)
        Hier.__init__(self, "Link Meter", 2 * [complexes(array.elements)], 4 * [floats()])
        self.chain((self, 0), log)
        self.chain((self, 1), self._scorer)
        for port in range(4):
            self.offer((self._scorer, port), port)

    def summary(self) -> dict[str, float]:
        """blocks, nrmse, snr_db, snr_loss_db, angle_rmse_deg and paths_found (a share) so far."""
        return self._scorer.score.summary()


class _TruthLog(Block):
    """A sink of its own, so that the truth keeps flowing while the receiver has nothing to show."""

    def __init__(self, elements: int) -> None:
        Block.__init__(self, "Link Meter", [complexes(elements)], [])
        self._entries: deque[tuple[Truth, np.ndarray]] = deque(
            maxlen=_LOG_BYTES // (8 * elements + 512)
        )
        self._changed, self._has_ended = threading.Condition(), False

    def process(self, channels: np.ndarray) -> int:
        tags = self.get_tags_in_window(0, 0, len(channels), pmt.intern(KEYS[Truth]))
        if len(tags) != len(channels):
            raise IssacError("the Link Meter's first input must be a Multipath Channel's truth")
        entries = [
            (decode(Truth, tag.value), h.copy()) for tag, h in zip(tags, channels, strict=True)
        ]
        with self._changed:
            self._entries.extend(entries)
            self._changed.notify()
        return len(channels)

    def at(self, clock: int) -> tuple[Truth, np.ndarray] | None:
        """The interval that holds this clock. Earlier ones are dropped."""
        entries = self._entries
        with self._changed:
            self._changed.wait_for(
                lambda: self._has_ended or (entries and entries[-1][0].clock >= clock), _PATIENCE
            )
            while len(entries) > 1 and entries[1][0].clock <= clock:
                entries.popleft()
            return entries[0] if entries and entries[0][0].clock <= clock else None

    def close(self) -> None:
        with self._changed:
            self._has_ended = True
            self._changed.notify()


class _Scorer(Block):
    takes = gives = RESULTS

    def __init__(self, array: Array, log: _TruthLog) -> None:
        Block.__init__(self, "Link Meter", [complexes(array.elements)], 4 * [floats()])
        self._array, self._log, self._stamps = array, log, unstamped_blocks()
        self.score = Score()

    def process(self, estimates: np.ndarray) -> int:
        count = min(len(estimates), self.room())
        for run, stamp in self._stamps.runs(self, count):
            rows = [self._measure(h, stamp.after(index)) for index, h in enumerate(estimates[run])]
            for port, column in enumerate(np.transpose(rows)):
                self.emit(port, column, stamp)
        return count

    def _measure(self, estimate: np.ndarray, stamp: BlockStamp) -> np.ndarray:
        if not (entry := self._log.at(stamp.clock)):
            return np.full(4, np.nan)
        truth, channel = entry
        power, error = (float(np.linalg.norm(h)) ** 2 for h in (channel, estimate - channel))
        gain = combining_gain(channel, estimate, stamp.weights if stamp.weights.size else None)
        noise = truth.noise_power or 1e-20
        misses = angle_errors(self._array, truth.angles_deg, np.array(stamp.angles_deg))
        self.score.add(gain / noise, power / noise, error, power, misses)
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = 10 * np.log10(np.array([gain, power]) / noise)
            return np.append(
                levels,
                np.sqrt(
                    np.divide([error, np.nansum(misses**2)], [power, np.isfinite(misses).sum()])
                ),
            )
