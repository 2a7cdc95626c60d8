"""Signal Reconstruction."""

from dataclasses import replace

import numpy as np

from ...dsp.angles.paths import OK, TOO_FEW_SAMPLES
from ...dsp.angles.reconstruction import SignalReconstructor, SweepStart
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.timeline import Piece
from ...errors import IssacError
from ..runtime.base import complexes
from .sweep_block import SweepBlock


class SignalReconstruction(SweepBlock):
    """Rebuilds the elements' samples from a sweep during which each symbol lasts a whole pass.

    Input: vectors of chains.
    Output: a vector of elements for each whole pass; each sweep's last is tagged. A pass with NaN
    or infinity stays non-finite, and a sweep with no whole pass gives one such vector.

    corrections: False leaves the carrier offset of switched antennas in.
    """

    def __init__(
        self, codebook: Codebook, frame: Frame, *, timing: str = "auto", corrections: bool = True
    ) -> None:
        if not frame.held:
            raise IssacError(
                "signal reconstruction needs symbols that are held over a pass: set the frame's "
                "`held`, or use covariance reconstruction"
            )
        if frame.sweep < codebook.cycle:
            raise IssacError(
                f"a frame of {frame.sweep} samples is shorter than one pass of {codebook.cycle}: "
                "make it longer"
            )
        SweepBlock.__init__(
            self, "Signal Reconstruction", codebook, frame, timing, complexes(codebook.elements)
        )
        self._rebuild = SignalReconstructor(codebook, bool(corrections))
        self._batch = self._rebuild.batch
        self._held = np.empty((0, codebook.chains), np.complex64)
        self._invalid = 0
        self._start: SweepStart | None = None

    def take(self, samples: np.ndarray, piece: Piece) -> None:
        cycle = self.codebook.cycle
        self._invalid += int((~np.isfinite(samples)).any(axis=1).sum())
        if not len(self._held):
            samples = samples[-piece.phase % cycle :]
        self._held = np.concatenate([self._held, samples])
        # Fixed batches round alike however the stream is cut. A pass stays, to carry the tag.
        while len(self._held) >= self._batch + cycle:
            self.emit(0, self._rebuilt(self._held[: self._batch]))
            self._held = self._held[self._batch :]
        if piece.ends:
            self._finish(piece)

    def _finish(self, piece: Piece) -> None:
        whole = len(self._held) - len(self._held) % self.codebook.cycle
        snapshots = self._rebuilt(self._held[:whole])
        stamp = self.stamp(piece, (), self._invalid)
        stamp = replace(stamp, cause=self._start.fault if self._start else "")
        if not whole:
            snapshots = np.full((1, self.codebook.elements), np.nan)
            stamp = replace(stamp, status=TOO_FEW_SAMPLES) if stamp.status == OK else stamp
        self.tag(0, len(snapshots) - 1, stamp)
        self.emit(0, snapshots)
        self._held, self._invalid, self._start = self._held[:0], 0, None

    def _rebuilt(self, passes: np.ndarray) -> np.ndarray:
        self._start = self._start or self._rebuild.examine(passes)
        return self._rebuild(passes, self._start)
