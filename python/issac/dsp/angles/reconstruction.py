"""The paper's signal and covariance reconstructions: from a sweep back to the elements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _kernels
from ...errors import IssacError, number
from ..frontend.covariance import is_clipped
from ..frontend.diagnostics import CARRIER_OFFSET, CLIPPING
from ..model.codebook import Codebook
from .carrier_offset import carrier_offset

DEFAULT_LOADING = 1e-3
_SMALLEST_GAIN = 1e-6  # below this share of the largest, a direction counts as unobserved
_WHITE = (
    1e-3  # how far the directions' gains may differ, for the snapshots' noise to count as white
)
_ORTHOGONAL = 0.04  # how far the beams' Gram matrix may be from a multiple of the identity
_BATCH_PASSES, _BATCH_VALUES = 128, 2**20


def _beams(codebook: Codebook) -> np.ndarray:
    return codebook.weights.transpose(0, 2, 1).reshape(-1, codebook.elements)


@dataclass(frozen=True)
class SweepStart:
    """What the first passes of a held sweep show, and its snapshots would hide.

    fault: "", `CLIPPING` or `CARRIER_OFFSET`.
    turns: the factor on each element that undoes a carrier offset, or None.
    offsets: the elements' DC, which must be subtracted before that.
    """

    fault: str = ""
    turns: np.ndarray | None = None
    offsets: np.ndarray | float = 0.0


class SignalReconstructor:
    """Rebuilds one snapshot of the elements from each pass over which a symbol was held.

    corrects: remove the carrier offset of switched antennas. Each is read at its own time, so an
        offset has the same effect as another angle, and no later fit could find it.
    """

    def __init__(self, codebook: Codebook, corrects: bool = True) -> None:
        self._codebook = codebook
        passes = _BATCH_VALUES // (codebook.cycle * codebook.chains)
        #: Samples that `examine` looks at, in whole passes.
        self.batch = codebook.cycle * max(1, min(_BATCH_PASSES, passes))
        is_read = codebook.weights.any(axis=2)
        is_switched = corrects and codebook.states > 1 and (is_read.sum(axis=0) == 1).all()
        self._read_at = is_read.argmax(axis=0) * codebook.dwell if is_switched else None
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
        if gains[-1] > (1 + _WHITE) * gains[0]:
            self.whitener = (directions * np.sqrt(gains)) @ directions.conj().T

    def __call__(self, chains: np.ndarray, start: SweepStart | None = None) -> np.ndarray:
        """(passes × cycle, chains) to (passes, elements). Non-finite input spoils its pass."""
        book, dwells = self._codebook, self._dwells(chains)
        with np.errstate(invalid="ignore", over="ignore"):
            readings = dwells if book.dwell == 1 else dwells.mean(axis=2)
            snapshots = self._sum(readings.reshape(-1, book.states * book.chains))
            if start and start.turns is not None:
                snapshots = ((snapshots - start.offsets) * start.turns).astype(np.complex64)
        return np.asarray(snapshots)

    def examine(self, chains: np.ndarray) -> SweepStart:
        """Look for clipping and a carrier offset in the first `batch` of a sweep's whole passes."""
        book, head = self._codebook, chains[: self.batch]
        fault = CLIPPING * is_clipped(head, book)
        if self._read_at is None:
            return SweepStart(fault)
        head = np.nan_to_num(head.astype(np.complex64), posinf=0, neginf=0)
        radians, is_aliased = carrier_offset(self._dwells(head), book.cycle)
        if not radians:
            return SweepStart(fault)
        # A tone that hardly turns from pass to pass is its own mean.
        snapshots, pass_turn = self(head), np.angle(np.exp(1j * radians * book.cycle))
        offsets = snapshots.mean(axis=0) * (abs(pass_turn) * len(snapshots) > 2 * np.pi)
        turns = np.exp(-1j * radians * self._read_at)
        return SweepStart(fault or CARRIER_OFFSET * bool(is_aliased), turns, offsets)

    def frames(self, frames: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """(frames, passes, elements) snapshots of (frames, time, chains), and their faults."""
        frames = frames[:, : frames.shape[1] - frames.shape[1] % self._codebook.cycle]
        starts = [self.examine(frame) for frame in frames]
        return np.array(list(map(self, frames, starts))), [start.fault for start in starts]

    def _dwells(self, chains: np.ndarray) -> np.ndarray:
        book = self._codebook
        return chains.reshape(-1, book.states, book.dwell, book.chains)[:, :, book.settle :]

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
            < _ORTHOGONAL * overlaps.max()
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
