"""Link Meter."""

import numpy as np
import pmt

from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...sim.channel import Truth
from ...sim.scoring import Score, angle_errors, combining_gain, symbol_snr
from ..runtime.base import RESULTS, Block, complexes, floats
from ..runtime.hier import Hier
from ..runtime.readers import unstamped_blocks
from ..runtime.tags import LOST, BlockStamp
from .logs import SymbolLog, TruthLog


class LinkMeter(Hier):
    """Measures a receiver against the simulator's truth. `summary()` gives the run's figures.

    Inputs: 0 the true channel, from Multipath Channel; 1 a receiver's ĥ. With a `frame`: 2 the
    data symbols sent, from the Transmitter; 3 those received.
    Outputs, all optional, for each block received: 0 the SNR in dB; 1 the bound on it in dB; 2 the
    NRMSE of ĥ; 3 the RMS angle error in degrees, over the paths that have an estimate within half
    a beamwidth; 4 the share of blocks lost so far. An `issac_lost` tag counts those just before.

    frame: measure the SNR on the symbols. Without it, the SNR is what ĥ would give with the true
        output noise, which ignores timing, delays, interferers and changes within a block.
    sweeps_count: a block that was sent during a sweep counts as lost too, unless it is received.
        That is the fair score for a search, and for receivers beside one.
    """

    def __init__(
        self, array: Array, frame: Frame | None = None, *, sweeps_count: bool = False
    ) -> None:
        self._scorer = scorer = _Scorer(array, frame, sweeps_count)
        inputs = [scorer.truths, scorer, *scorer.symbols]
        Hier.__init__(self, "Link Meter", [end.input_ports[0] for end in inputs], 5 * [floats()])
        for port, end in enumerate(inputs):
            self.chain((self, port), end)
        for port in range(5):
            self.offer((scorer, port), port)

    def summary(self) -> dict[str, float]:
        """blocks, lost_share, nrmse, snr_db, bound_db, snr_loss_db, angle_rmse_deg and paths_found
        (a share) so far. A block that was sent outside the sweep and not received has no SNR, no
        ĥ and no path found."""
        if self._scorer.is_complete and self._scorer.truths.is_complete:
            self._scorer.truths.drop_all()
        return self._scorer.score.summary()


class _Scorer(Block):
    takes = gives = RESULTS

    def __init__(self, array: Array, frame: Frame | None, sweeps_count: bool) -> None:
        Block.__init__(self, "Link Meter", [complexes(array.elements)], 5 * [floats()], array=array)
        self._stamps, self._sweeps_count = unstamped_blocks(), sweeps_count
        self.truths = TruthLog(array.elements, self._count_lost)
        self.symbols = [SymbolLog(), SymbolLog()] if frame else []
        self._data = frame.data if frame else 0
        self.score, self.is_complete = Score(), False
        self._received = self._lost_tagged = 0

    def resume(self) -> None:
        self._received, self.is_complete = 0, False

    def close(self) -> None:
        self.is_complete = self.detail().done()

    def process(self, estimates: np.ndarray) -> int:
        count = min(len(estimates), self.room())
        for run, stamp in self._stamps.runs(self, count):
            rows = []
            for index, estimate in enumerate(estimates[run]):
                rows.append(self._measure(estimate, stamp.after(index)))
                if lost := self.score.lost - self._lost_tagged:
                    self._lost_tagged += lost
                    for port in range(len(self.output_ports)):
                        self.tag(port, index, (LOST, pmt.from_long(lost)))
            for port, column in enumerate(np.transpose(rows)):
                self.emit(port, column, stamp)
        return count

    def _count_lost(self, truth: Truth, channel: np.ndarray) -> None:
        if truth.is_due or (self._sweeps_count and truth.block >= 0):
            paths = int(np.isfinite(truth.angles_deg).sum())
            self.score.add_lost(truth.bound, float(np.linalg.norm(channel)) ** 2, paths)

    def _measure(self, estimate: np.ndarray, stamp: BlockStamp) -> list[float]:
        self._received += 1
        # Look up the block's middle, since a receiver may be timed to a delayed path.
        if not (entry := self.truths.take(stamp.clock + stamp.stride // 2)):
            return 4 * [np.nan] + [self.score.lost_share]
        truth, channel = entry
        power, error = (float(np.linalg.norm(h)) ** 2 for h in (channel, estimate - channel))
        if self.symbols:
            snr = self._measured_snr(truth.block)
        else:
            gain = combining_gain(channel, estimate, stamp.weights if stamp.weights.size else None)
            snr = truth.bound * gain / power if power else 0.0
        present = np.isfinite(truth.angles_deg)
        errors_deg = angle_errors(
            self.array,
            truth.angles_deg[present],
            np.array(stamp.angles_deg),
            np.array(truth.elevations_deg)[present] if truth.elevations_deg else (),
            stamp.elevations_deg,
        )
        self.score.add(snr, truth.bound, error, power, errors_deg)
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = 10 * np.log10([snr, truth.bound])
            squares = np.divide(
                [error, np.nansum(errors_deg**2)], [power, np.isfinite(errors_deg).sum()]
            )
        return [*levels, *np.sqrt(squares), self.score.lost_share]

    def _measured_snr(self, block: int) -> float:
        if block < 0:  # nothing was sent there
            return 0.0
        sent = self.symbols[0].take(block * self._data, self._data)
        received = self.symbols[1].take((self._received - 1) * self._data, self._data)
        return 0.0 if sent is None or received is None else symbol_snr(sent, received)
