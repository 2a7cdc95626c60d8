"""From the chains behind a set of beams to coordinates with white noise, and to the paths."""

import numpy as np

from ..beams.selection import DISTINCT, SELECTION_SAMPLES, candidate_beams, useful_candidates
from ..frontend.chain_gains import corrections
from ..model.array import Array
from ..model.codebook import whiteners
from ..model.frame import Frame
from ..timing.events import Beams


class Projection:
    """The space that the paths and the candidate beams span. With no beams, that of all chains.

    whitener: (dimensions, chains), onto that space, where the noise is white.
    to_gains: (columns, dimensions), from there to the gains of the `steering`'s columns.
    steering: (elements, columns): first the `paths`, then the `candidates`. Without beams, each
        chain stands for a path.
    """

    def __init__(self, array: Array | None, chains: int, beams: Beams | None = None) -> None:
        self.is_steered, self.paths, self.candidates = beams is not None, chains, 0
        if beams is None or array is None:
            elements = array.elements if array else chains
            self.whitener = self.to_gains = np.eye(chains, dtype=complex)
            self.steering = (
                self.whitener if chains == elements else np.full((elements, chains), np.nan)
            )
            return
        gains = corrections(beams.chain_gains) if len(beams.chain_gains) == chains else 1
        weights = beams.weights * (gains != 0)
        white = whiteners(weights, DISTINCT)
        self._from_chains, self._from_elements = white * gains, white @ weights.conj().T
        found = array.steering(beams.angles_deg[:chains], beams.elevations_deg[:chains])
        self.paths = found.shape[1]
        self._span(np.hstack([found, candidate_beams(found, beams.weights)]))

    def select_candidates(self, samples: np.ndarray, frame: Frame, method: str) -> None:
        """Keep only the candidate beams that prove useful in these (time, chains) samples."""
        seen, paths = self._from_elements @ self.steering, self.paths
        training = frame.block_symbols if method == "semi-blind" else len(frame.pilots)
        with np.errstate(invalid="ignore"):
            white = samples[:SELECTION_SAMPLES] @ self._from_chains.T
        kept = useful_candidates(
            white, seen[:, :paths], seen[:, paths:], frame.block_length, training
        )
        self._span(self.steering[:, [*range(paths), *(paths + beam for beam in kept)]])

    def channel(self, gains: np.ndarray) -> np.ndarray:
        """The (blocks, elements) ĥ for (blocks, columns) gains."""
        return np.einsum("ml,bl->bm", self.steering, gains)

    def _span(self, steering: np.ndarray) -> None:
        self.steering, self.candidates = steering, steering.shape[1] - self.paths
        basis, sizes, mix = np.linalg.svd(self._from_elements @ steering, full_matrices=False)
        kept = sizes**2 > DISTINCT * sizes[0] ** 2
        self.whitener = basis[:, kept].conj().T @ self._from_chains
        self.to_gains = mix[kept].conj().T / sizes[kept]
