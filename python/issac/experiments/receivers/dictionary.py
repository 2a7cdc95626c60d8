"""The grid of directions that the baselines choose from."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dsp.angles.likelihood import scanned_directions
from ...dsp.model.array import Array

_ATOMS_PER_BEAMWIDTH = 16  # an atom then misses at most -25 dB of a path, and -30 dB on average


class Dictionary(NamedTuple):
    """A grid of directions, and its (elements, atoms) steering vectors."""

    angles_deg: np.ndarray
    elevations_deg: np.ndarray
    steering: np.ndarray

    def directions(self, atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        elevations = self.elevations_deg
        return self.angles_deg[atoms], elevations[atoms] if elevations.size else elevations


@lru_cache(16)
def dictionary(array: Array) -> Dictionary:
    """Even in the sine for a line. A panel has the coarser grid that our own estimator scans."""
    if array.sky:
        angles, elevations = scanned_directions(array)
    else:
        count = round(2 * array.reach / array.beamwidth * _ATOMS_PER_BEAMWIDTH)
        coordinates = np.linspace(-array.reach, array.reach, count, endpoint=False)
        angles, elevations = array.to_degrees(coordinates), np.empty(0)
    return Dictionary(angles, elevations, array.steering(angles, elevations))


def strongest_first(sizes: np.ndarray) -> np.ndarray:
    """The indices of those that are not zero."""
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
