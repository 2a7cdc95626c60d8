"""Candidate beams: directions whose paths are too weak for any one sweep to detect."""

import numpy as np

from ..angles.likelihood import scanned_directions
from ..angles.tracking import Aims
from ..model.array import Array

# In beamwidths. Two paths that were found as one leave evidence close beside it.
_BESIDE_A_PATH, _BESIDE_A_CANDIDATE = 0.5, 0.9


class CandidateDirections:
    """Adds up each direction's evidence, which is a score in standard deviations of the noise.

    memory: the sweeps over which it fades to 1/e; 0 uses each sweep alone.
    """

    def __init__(self, array: Array, memory: int) -> None:
        self._array, self._kept = array, np.exp(-1 / memory) if memory else 0.0
        self._sums = self._places = np.empty(0)

    def update(self, evidence: np.ndarray) -> None:
        """Take in one sweep's, of which there is none if it left no chain spare."""
        if len(evidence) and not len(self._places):
            self._places = self._array.to_places(*scanned_directions(self._array))
            self._sums = np.zeros(len(self._places))
        self._sums *= self._kept
        if len(evidence) == len(self._sums):  # else it is from before a change of the array
            self._sums += evidence

    def best(self, count: int, taken: Aims) -> Aims:
        """The likeliest directions that have no beam yet; fewer if there is no evidence."""
        array, sums, candidates = self._array, self._sums.copy(), list[np.ndarray]()
        if count > 0 and sums.any():
            self._exclude(
                sums, array.to_places(taken.angles_deg, taken.elevations_deg), _BESIDE_A_PATH
            )
            while len(candidates) < count and np.isfinite(sums.max()):
                candidates.append(self._places[sums.argmax()])
                self._exclude(sums, candidates[-1][None], _BESIDE_A_CANDIDATE)
        return Aims.at(array, candidates, [0.0] * len(candidates))

    def _exclude(self, sums: np.ndarray, places: np.ndarray, radius: float) -> None:
        squares = (self._array.offsets(self._places, places) ** 2).sum(axis=2)
        sums[(squares < radius**2).any(axis=1)] = -np.inf
