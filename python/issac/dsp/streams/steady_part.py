"""Taking the chains' DC offsets out of a stream, but not a carrier at 0 Hz."""

from dataclasses import replace

import numpy as np

from ...errors import one_of
from ..angles.covariance import frame_moments
from ..angles.estimator import Estimator
from ..angles.offsets import DC_CHOICES, shared_offsets
from ..angles.traits import Traits
from ..model.array import Array
from ..model.codebook import Codebook
from ..symbols.window import scatter
from .segments import Segment

_ENOUGH = 1024  # samples, whose mean is worth more than the last one
_GLANCE = 4096  # samples that show whether there is any


class OffsetRemover:
    """Behind a front end it learns them from the sweeps, and otherwise from each segment."""

    def __init__(self, array: Array | None, codebook: Codebook, dc: str) -> None:
        self._codebook, self._dc = codebook, one_of("dc", dc, DC_CHOICES)
        self._offsets = np.zeros(codebook.chains, np.complex64)
        self.use_array(array)

    def use_array(self, array: Array | None) -> None:
        self._array = array
        self._estimator: Estimator | None = None

    def __call__(self, segment: Segment) -> Segment:
        seen, book = segment.seen, self._codebook
        if self._dc == "keep":
            return segment
        if segment.is_deaf:
            if segment.starts_sweep and len(seen) >= book.cycle:
                self._offsets[:] = self._of_sweep(seen)
        elif len(seen) >= _ENOUGH or not segment.clock:
            if self._dc == "remove":
                self._offsets[:] = _mean(seen)
            elif book.is_digital and book.chains > 1 and not segment.beams:
                self._offsets[:] = self._of_elements(seen)
        if not self._offsets.any():
            return segment
        return replace(segment, samples=segment.samples - self._offsets)

    def _of_sweep(self, sweep: np.ndarray) -> np.ndarray | int:
        covariances, counts, _, traits = frame_moments(sweep, self._codebook, len(sweep))
        means = traits.means(counts.shape[1]) if traits else None
        if traits is None or means is None:
            return 0
        return np.asarray(shared_offsets(covariances, counts, traits, means)[0])

    def _of_elements(self, samples: np.ndarray) -> np.ndarray | int:
        """A carrier comes from where its modulation does. A bare one is at least a plane wave."""
        some = samples[:: 1 + len(samples) // _GLANCE]
        mean, count = _mean(samples), len(some)
        powers = np.einsum("tk,tk->k", *2 * [some.view(np.float32)]) / count
        if np.vdot(mean, mean).real < 4 * powers.sum() / _GLANCE:
            return 0
        covariance = scatter(some - mean) / count
        levels, directions = np.linalg.eigh(covariance)
        quiet = levels < 4 * max(levels[(len(levels) - 1) // 4], 1e-6 * levels[-1])
        if np.linalg.norm(mean @ directions[:, quiet].conj()) < 0.1 * np.linalg.norm(mean):
            return 0
        if self._array is None:
            return mean
        self._estimator = self._estimator or Estimator(self._array)
        whole = (covariance + np.outer(mean, mean.conj()))[None, None].astype(np.complex64)
        traits = Traits.of_means(mean[None, None])
        return mean * len(self._estimator.without_offsets(whole, np.array([[count]]), traits)[1])


def _mean(samples: np.ndarray) -> np.ndarray:
    return np.asarray(np.ones(len(samples), np.complex64) @ samples / np.float32(len(samples)))
