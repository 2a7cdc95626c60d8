"""A user's function as the angle estimator."""

import numpy as np

from ...steps import UserFunction
from ..model.array import Array
from ..model.codebook import Codebook

_ROUNDING = 1e-6  # of a coordinate or a cosine, at the sector's edge


class UserMethod:
    """Calls `f(covariances, counts, array, codebook, paths)` on each frame, and checks the result.

    The function returns up to `most` angles in degrees, or (azimuth, elevation) pairs for an array
    that searches elevations.
    """

    def __init__(self, function: UserFunction, array: Array, codebook: Codebook, most: int) -> None:
        self._function, self._array, self._codebook, self._most = function, array, codebook, most

    def locate(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> list[np.ndarray]:
        """Each frame's coordinates, path after path."""
        return [
            self._coordinates(self._function(states, count, self._array, self._codebook, paths))
            for states, count in zip(covariances.astype(complex), counts, strict=True)
        ]

    def _coordinates(self, degrees: np.ndarray) -> np.ndarray:
        array, fault = self._array, self._function.fault
        if not degrees.size:
            return np.empty(0)
        if degrees.dtype.kind == "c":
            raise fault("returned complex numbers: it must return angles in degrees")
        rows = np.atleast_2d(degrees) if array.sky else np.atleast_1d(degrees)
        if rows.shape[1:] != ((2,) if array.sky else ()) or len(rows) > self._most:
            axes = "(paths, 2), of azimuths and elevations," if array.sky else "(paths,),"
            raise fault(
                f"returned the shape {degrees.shape}: it must be {axes} with at most "
                f"{self._most} path(s)"
            )
        if array.sky:
            return array.sky.to_coordinates(*rows.T).ravel()
        coordinates, (low, high) = array.to_coordinates(rows), array.sector_deg
        is_behind = array.is_line & (np.cos(np.radians(rows - (low + high) / 2)) < -_ROUNDING)
        is_unmeasured = bool(array.pattern) & (np.abs(coordinates) > array.reach + _ROUNDING)
        if (outside := rows[is_behind | is_unmeasured]).size:
            raise fault(
                f"returned {outside[0]:g}°, outside the sector from {low:.0f}° to {high:.0f}°: "
                "angles are degrees from the boresight"
            )
        return coordinates
