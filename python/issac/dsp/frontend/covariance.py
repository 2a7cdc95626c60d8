"""Sample covariances R = E[x·xᴴ] for each state of a sweep, with I/Q images removed."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..model.codebook import Codebook
from .diagnostics import CLIPPING, Diagnostics

_CLIPPING_SAMPLES = 512  # enough for values at the converter's rails to stand out


class Moments(NamedTuple):
    """covariances: (frames, states, chains, chains).
    counts: (frames, states), the samples in each.
    invalid: (frames,), the samples left out for NaN or infinity.
    diagnostics: None if every frame is clean.
    """

    covariances: np.ndarray
    counts: np.ndarray
    invalid: np.ndarray
    diagnostics: Diagnostics | None


def _moments(found: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]) -> Moments:
    covariances, counts, invalid, table = found
    diagnostics = None if table is None else Diagnostics.from_table(table, counts.shape[1])
    return Moments(covariances, counts, invalid, diagnostics)


def frame_moments(
    samples: np.ndarray,
    codebook: Codebook,
    length: int,
    phase: int = 0,
    removes_images: bool = True,
) -> Moments:
    """The moments of each whole frame of `length` of these (time, chains) samples.

    phase: the first sample's position in the codebook's cycle. In a batch of the shape
        (frames, length, chains), every frame starts there.
    """
    switching = codebook.states, codebook.dwell, codebook.settle, phase
    if is_batch := samples.ndim == 3:
        samples = samples.reshape(-1, samples.shape[-1])
    return _moments(_kernels.frame_moments(samples, length, *switching, is_batch, removes_images))


def is_clipped(samples: np.ndarray, codebook: Codebook) -> bool:
    """Whether the start of a sweep is clipped. Signal reconstruction would hide that."""
    head = samples[: max(_CLIPPING_SAMPLES, codebook.cycle)]
    diagnostics = frame_moments(head, codebook, len(head)).diagnostics if len(head) else None
    return bool(diagnostics and diagnostics.faults == [CLIPPING])


class RunningCovariance:
    """The moments of one frame that arrives in pieces of any size.

    Pieces are regrouped into runs of a fixed length, so the rounding, and with it every later
    decision, does not depend on how the scheduler cut the stream.
    """

    def __init__(self, codebook: Codebook, removes_images: bool = True) -> None:
        self.run_length = max(1024, 2**16 // codebook.chains)
        self._run = np.empty((self.run_length, codebook.chains), np.complex64)
        self._moments = _kernels.Moments(
            codebook.states, codebook.chains, codebook.dwell, codebook.settle, removes_images
        )
        self._waiting = self._invalid = self._phase = 0

    def add(self, samples: np.ndarray, phase: int) -> None:
        """Add samples, of which the first is `phase` into the cycle."""
        if not self._waiting:
            self._phase = phase
        while len(samples):
            piece, samples = np.split(samples, [self.run_length - self._waiting])
            if len(piece) == self.run_length:
                self._sum(piece)
                continue
            self._run[self._waiting : self._waiting + len(piece)] = piece
            self._waiting += len(piece)
            if self._waiting == self.run_length:
                self._sum(self._run)

    def finish(self) -> Moments:
        """The moments of the frame so far. The next samples start a new one."""
        self._sum(self._run[: self._waiting])
        invalid, self._invalid = self._invalid, 0
        return _moments(self._moments.finish(invalid))

    @property
    def images(self) -> np.ndarray:
        """Each chain's ε, such that x − ε·x* had no I/Q image in the last frame. May be empty."""
        return np.asarray(self._moments.images())

    def _sum(self, run: np.ndarray) -> None:
        self._invalid += self._moments.add(run, self._phase)
        self._phase += len(run)
        self._waiting = 0
