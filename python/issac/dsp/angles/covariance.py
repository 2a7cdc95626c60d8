"""Sample covariances for each state of a sweep."""

import numpy as np

from ... import _kernels
from ..model.codebook import Codebook

#: (frames, states, chains, chains) covariances, (frames, states) counts of the samples in them,
#: and for each frame the count of samples left out for NaN or infinity.
Covariances = tuple[np.ndarray, np.ndarray, np.ndarray]


def frame_covariances(
    samples: np.ndarray, codebook: Codebook, length: int, phase: int = 0
) -> Covariances:
    """Of each whole frame of `length` samples. The first sample is `phase` into the cycle."""
    return _kernels.frame_covariances(
        samples, length, codebook.states, codebook.dwell, codebook.settle, phase
    )


class RunningCovariance:
    """The same for one frame that arrives in pieces of any size.

    Pieces are regrouped into runs of a fixed length, so the rounding, and with it every later
    decision, does not depend on how the scheduler cut the stream.
    """

    def __init__(self, codebook: Codebook) -> None:
        self._codebook = codebook
        self.run_length = max(1024, 2**16 // codebook.chains)
        self._run = np.empty((self.run_length, codebook.chains), np.complex64)
        self._sums = np.zeros((codebook.states, codebook.chains, codebook.chains), complex)
        self._counts = np.zeros(codebook.states, np.int64)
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

    def finish(self) -> Covariances:
        """The frame so far. The next samples start a new one."""
        self._sum(self._run[: self._waiting])
        covariances = _kernels.average(self._sums, self._counts)
        result = covariances[None], self._counts[None].copy(), np.array([self._invalid])
        self._sums[:], self._counts[:], self._invalid = 0, 0, 0
        return result

    def _sum(self, run: np.ndarray) -> None:
        book = self._codebook
        self._invalid += _kernels.add_to_sums(
            run, book.dwell, book.settle, self._phase, self._sums, self._counts
        )
        self._phase += len(run)
        self._waiting = 0
