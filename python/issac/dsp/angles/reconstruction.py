"""The paper's signal and covariance reconstructions: from a sweep back to the elements."""

from functools import cached_property

import numpy as np

from ... import _kernels
from ...errors import IssacError, number
from ..frontend.covariance import is_clipped
from ..frontend.diagnostics import CLIPPING
from ..model.codebook import Codebook

DEFAULT_LOADING = 1e-3
_SMALLEST_GAIN = 1e-6  # below this share of the largest, a direction counts as unobserved


def _beams(codebook: Codebook) -> np.ndarray:
    return codebook.weights.transpose(0, 2, 1).reshape(-1, codebook.elements)


class SignalReconstructor:
    """Rebuilds one snapshot of the elements from each pass over which a symbol was held."""

    def __init__(self, codebook: Codebook, corrects: bool = True) -> None:
        self._codebook = codebook
        # Weighted least squares: the noise of chains that share a state is correlated.
        whiteners = codebook.whiteners
        white = codebook.weights @ whiteners
        coverage = np.einsum("imk,ink->mn", white, white.conj(), optimize=True)
        gains, directions = np.linalg.eigh(coverage)
        if gains[0] < _SMALLEST_GAIN * gains[-1]:
            raise IssacError(
                f"signal reconstruction needs beams that span all {codebook.elements} elements, "
                f"and these span {(gains >= _SMALLEST_GAIN * gains[-1]).sum()}: use covariance "
                "reconstruction or a fuller codebook"
            )
        duals = (directions / gains) @ directions.conj().T @ (white @ whiteners)
        #: (states × chains, elements): what each reading adds to a snapshot.
        self.duals = duals.transpose(0, 2, 1).reshape(-1, codebook.elements)
        self._sum = _kernels.BeamSum(self.duals)
        #: How many times a pass observes each direction, on average.
        self.coverage = float(gains.mean())
        #: Makes the rebuilt snapshots' noise white, or None if it is white already.
        self.whitener: np.ndarray | None = None
        if gains[-1] > 1.001 * gains[0]:
            self.whitener = (directions * np.sqrt(gains)) @ directions.conj().T

    def __call__(self, chains: np.ndarray) -> np.ndarray:
        """(passes × cycle, chains) to (passes, elements). Non-finite input spoils its pass."""
        book = self._codebook
        dwells = chains.reshape(-1, book.states, book.dwell, book.chains)
        with np.errstate(invalid="ignore", over="ignore"):
            readings = dwells if book.dwell == 1 else dwells[:, :, book.settle :].mean(axis=2)
        return self._sum(readings.reshape(-1, book.states * book.chains))

    def frames(self, frames: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """(frames, passes, elements) snapshots of (frames, time, chains), and their faults."""
        frames = frames[:, : frames.shape[1] - frames.shape[1] % self._codebook.cycle]
        faults = [CLIPPING * is_clipped(frame, self._codebook) for frame in frames]
        return np.array([self(frame) for frame in frames]), faults

    @cached_property
    def beams(self) -> np.ndarray:
        """(states, chains, elements): what each chain reads of a snapshot."""
        return self._codebook.weights.conj().swapaxes(1, 2).astype(complex)

    @cached_property
    def has_separate_noise(self) -> bool:
        """Whether the chains' noise is independent, as behind orthogonal beams."""
        overlaps = np.abs(self.beams @ self.beams.conj().swapaxes(1, 2))
        return bool(
            np.abs(overlaps - overlaps.max() * np.eye(len(overlaps[0]))).max()
            < 0.04 * overlaps.max()
        )


class CovarianceReconstructor:
    """Rebuilds the elements' covariance from each state's, with diagonal loading δ.

    The result has no terms between beams that never share a state, which sets an error floor.
    """

    def __init__(self, codebook: Codebook, loading: float = DEFAULT_LOADING) -> None:
        loading = number("the diagonal loading", loading, 1e-9)
        # δ refers to beams of unit norm, so that the codebook's scale does not matter.
        beams = _beams(codebook)
        power = float(np.mean(np.linalg.norm(beams.astype(complex), axis=1) ** 2))
        self._solve = _kernels.CovarianceSolver(beams, codebook.chains, loading * power**2)

    def __call__(self, covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(frames, states, chains, chains) to (frames, elements, elements)."""
        return self._solve(covariances, counts)
