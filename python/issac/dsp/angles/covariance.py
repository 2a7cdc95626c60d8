"""Sample covariances for each state of a sweep."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..model.codebook import Codebook
from .paths import CLIPPING
from .traits import Traits


class Moments(NamedTuple):
    """covariances: (frames, states, chains, chains), rid of I/Q images.
    counts: (frames, states), of the samples in them.
    invalid: for each frame, the samples left out for NaN or infinity.
    traits: None if every frame is clean.
    """

    covariances: np.ndarray
    counts: np.ndarray
    invalid: np.ndarray
    traits: Traits | None


def _moments(found: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]) -> Moments:
    covariances, counts, invalid, table = found
    return Moments(covariances, counts, invalid, None if table is None else Traits(table))


def frame_moments(samples: np.ndarray, codebook: Codebook, length: int, phase: int = 0) -> Moments:
    """Of each whole frame of `length` samples. The first sample is `phase` into the cycle."""
    return _moments(
        _kernels.frame_moments(
            samples, length, codebook.states, codebook.dwell, codebook.settle, phase
        )
    )


def is_clipped(samples: np.ndarray, codebook: Codebook, phase: int = 0) -> bool:
    """For the start of a sweep whose rails a reconstruction would hide."""
    head = samples[: max(512, codebook.cycle)]
    traits = frame_moments(head, codebook, len(head), phase).traits if len(head) else None
    return bool(traits and traits.flaws == [CLIPPING])


class RunningCovariance:
    """The same for one frame that arrives in pieces of any size.

    Pieces are regrouped into runs of a fixed length, so the rounding, and with it every later
    decision, does not depend on how the scheduler cut the stream.
    """

    def __init__(self, codebook: Codebook) -> None:
        self.run_length = max(1024, 2**16 // codebook.chains)
        self._run = np.empty((self.run_length, codebook.chains), np.complex64)
        self._moments = _kernels.Moments(
            codebook.states, codebook.chains, codebook.dwell, codebook.settle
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
        """The frame so far. The next samples start a new one."""
        self._sum(self._run[: self._waiting])
        invalid, self._invalid = self._invalid, 0
        return _moments(self._moments.finish(invalid))

    @property
    def images(self) -> np.ndarray:
        """Each chain's ε, such that x − ε·x* had no I/Q image in the last frame; or none."""
        return np.asarray(self._moments.images())

    def _sum(self, run: np.ndarray) -> None:
        self._invalid += self._moments.add(run, self._phase)
        self._phase += len(run)
        self._waiting = 0
