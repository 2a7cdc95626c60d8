"""The built-in angle methods, with the signature of a user's own."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import one_of
from ..model.array import Array
from ..model.codebook import Codebook
from .estimator import MAX_PATHS, METHOD_NAMES, AngleFunction, Estimator


def angle_method(name: str, **options: Any) -> AngleFunction:
    """A built-in method as `f(covariances, counts, array, codebook, paths)`, like a user's own.

    Call it from your function, to start from its angles. options: those of `Estimator`.
    """
    one_of("the angle method", name, METHOD_NAMES)

    @lru_cache(MAX_PATHS)
    def estimator(array: Array, codebook: Codebook, paths: int) -> Estimator:
        return Estimator(array, codebook, method=name, paths=paths, **options)

    def method(
        covariances: np.ndarray, counts: np.ndarray, array: Array, codebook: Codebook, paths: int
    ) -> np.ndarray:
        frame = np.asarray(covariances)[None], np.asarray(counts)[None]
        found = estimator(array, codebook, paths).from_covariances(*frame)
        if found.elevations_deg is None:
            return np.asarray(found.angles_deg[0])
        return np.column_stack([found.angles_deg[0], found.elevations_deg[0]])

    method.__name__ = name
    return method
