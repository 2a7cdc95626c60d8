"""Covariance."""

import itertools
from dataclasses import replace

import numpy as np
import pmt

from ...dsp.frontend.covariance import Moments, RunningCovariance, frame_moments
from ...dsp.frontend.diagnostics import with_faults
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.timeline import Piece
from ..runtime.base import RESULTS, complexes
from ..runtime.tags import KEYS, EstimateStamp, decode
from .sweep_block import SweepBlock


class Covariance(SweepBlock):
    """The sample covariance R = E[x·xᴴ] in each state of each sweep.

    Input: vectors of chains. Samples with NaN or infinity are left out and counted.
    Output: for each sweep, states × chains × chains complex values, row-major. I/Q images are
    taken out, and the tag tells the estimator of DC, filtered noise and faults.

    reconstructed: the input is Signal Reconstruction's, so the output is elements × elements.
    timing: "tags", "count" or "auto"; see the reference.
    corrections: False leaves I/Q images in.
    """

    gives = RESULTS

    def __init__(
        self,
        codebook: Codebook,
        frame: Frame,
        *,
        reconstructed: bool = False,
        timing: str = "auto",
        corrections: bool = True,
    ) -> None:
        view = Codebook.digital(codebook.elements) if reconstructed else codebook
        SweepBlock.__init__(
            self, "Covariance", view, frame, timing, complexes(view.states * view.chains**2)
        )
        self._running = RunningCovariance(view, bool(corrections))
        self._corrects = bool(corrections)
        self._is_delimited = reconstructed
        self.batch_limit = self._running.run_length  # so that both ways round alike

    def resume(self) -> None:
        self._running.finish()

    def process(self, chains: np.ndarray) -> int:
        if not self._is_delimited:
            return super().process(chains)
        start, first = 0, self.nitems_read(0)
        ends = self.get_tags_in_window(0, 0, len(chains), pmt.intern(KEYS[EstimateStamp]))
        for tag in ends[: self.room()]:
            stop = tag.offset - first + 1
            self._running.add(chains[start:stop], 0)
            covariances, counts, _, diagnostics = self._running.finish()
            stamp = replace(decode(EstimateStamp, tag.value), counts=tuple(counts[0].tolist()))
            diagnostics = with_faults(diagnostics, [stamp.cause]) if stamp.cause else diagnostics
            self.emit(
                0, covariances, replace(stamp, traits=diagnostics.tags()[0] if diagnostics else ())
            )
            start = stop
        if len(ends) and not self.room():
            return start
        self._running.add(chains[start:], 0)
        return len(chains)

    def take(self, samples: np.ndarray, piece: Piece) -> None:
        if piece.whole:
            timing = self.frame.sweep, piece.phase
            self._send(frame_moments(samples, self.codebook, *timing, self._corrects), piece)
            return
        self._running.add(samples, piece.phase)
        if piece.ends:
            self._send(self._running.finish(), piece)

    def _send(self, result: Moments, piece: Piece) -> None:
        covariances, counts, invalid, diagnostics = result
        rows = diagnostics.tags() if diagnostics else [()] * len(counts)
        starts = [0]  # of the runs of frames that can share a tag
        if len(counts) > 1:
            differs = (counts[1:] != counts[:-1]).any(axis=1) | (invalid[1:] != invalid[:-1])
            if diagnostics:
                differs |= np.array([a != b for a, b in itertools.pairwise(rows)], bool)
            starts += (np.flatnonzero(differs) + 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(counts)], strict=True):
            stamp = self.stamp(piece, counts[start].tolist(), int(invalid[start]))
            stamp = replace(stamp, traits=rows[start]) if rows[start] else stamp
            self.emit(0, covariances[start:stop], stamp.after(start))
