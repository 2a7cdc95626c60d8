"""The maximum-likelihood fit of paths to the covariances of a codebook's states."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.manifold import manifold


class LikelihoodFit:
    """Whitens each state's noise for the kernel. Results are (frames, 3, paths): angles in
    degrees, SNRs in dB and standard deviations in degrees, strongest path first. An array that
    searches elevations adds two rows: those, and their standard deviations.

    whitener: for a digital array whose noise is not white, the matrix that makes it so.
    """

    def __init__(
        self, array: Array, codebook: Codebook, whitener: np.ndarray | None = None
    ) -> None:
        self._array = array
        self._whiteners = None if whitener is None else whitener[None]
        weights = np.empty((0, 0)) if whitener is None else whitener
        ranks = np.array([array.elements])
        if not codebook.is_digital:
            self._whiteners = codebook.whiteners
            white = codebook.weights @ self._whiteners
            weights = white.transpose(1, 0, 2).reshape(array.elements, -1)
            ranks = np.round((np.abs(white) ** 2).sum(axis=(1, 2)))
        self._fitter = _kernels.PathFitter(manifold(array), weights, ranks, codebook.chains)

    def _white(self, covariances: np.ndarray) -> np.ndarray:
        if self._whiteners is None:
            return covariances
        return self._whiteners @ covariances @ self._whiteners

    def fit(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> np.ndarray:
        """Exactly so many paths."""
        return self._fitter.fit(self._white(covariances), counts, paths)

    def detect(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, false_alarm: float
    ) -> np.ndarray:
        """The paths that stand out from the noise; NaN fills the rest."""
        return self._fitter.detect(self._white(covariances), counts, most, false_alarm)

    def count(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, false_alarm: float
    ) -> np.ndarray:
        """How many paths `detect` would give for each frame."""
        return self._fitter.count(self._white(covariances), counts, most, false_alarm)

    def assess(
        self, covariances: np.ndarray, counts: np.ndarray, coordinates: np.ndarray
    ) -> np.ndarray:
        """Powers and bounds for coordinates that another method found."""
        return self._fitter.assess(self._white(covariances), counts, coordinates)

    def bound_deg(
        self,
        angles_deg: ArrayLike,
        gains: np.ndarray,
        counts: np.ndarray,
        elevations_deg: ArrayLike = 0.0,
    ) -> np.ndarray:
        """The Cramér-Rao bound for (paths, sources) gains over noise of unit power.

        For an array that searches elevations it has two rows: azimuths and elevations.
        """
        angles, sky = np.atleast_1d(angles_deg), self._array.sky
        if not sky:
            return self._fitter.bound(self._array.to_coordinates(angles), gains, counts)[2]
        coordinates = sky.to_coordinates(angles, elevations_deg).ravel()
        return self._fitter.bound(coordinates, gains, counts)[2::2]
