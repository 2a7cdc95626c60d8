"""Stochastic maximum likelihood: paths fitted to the covariances of a codebook's states."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.dft_beams import dft_beams
from ..model.manifold import manifold
from ..model.sky import angles_of
from .fits import PathFits

_LARGE = 100  # elements, from which FFTs and sparse scans are faster than dense products
_FAINT = 1e-3  # about 20 DFT beams away; such a state holds a millionth of the information
_NEARLY_WHITE = 0.02  # how far a whitener may be from a multiple of the identity


class LikelihoodFit:
    """Whitens each state's noise, and runs the kernels of `path_fit.h` on the result.

    Unless stated, covariances are (frames, states, chains, chains) and counts (frames, states).
    The model assumes independent Gaussian snapshots, and the same noise power at every element.

    whitener: for a digital array whose noise is not white, the matrix that makes it so.
    squint: the sample rate over the carrier, which bounds a path's fitted bandwidth; 0 if unknown.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        whitener: np.ndarray | None = None,
        squint: float = 0.0,
    ) -> None:
        self.array, self.manifold = array, manifold(array)
        offsets = array.positions - array.positions.mean(axis=0)
        self._geometry = np.empty(0) if array.pattern else (offsets**2).sum(axis=1), squint
        self._whiteners = None if whitener is None else whitener[None]
        weights = np.empty((0, 0)) if whitener is None else whitener
        ranks, dft, is_large = np.array([array.elements]), None, array.elements >= _LARGE
        if not codebook.is_digital:
            self._whiteners = codebook.whiteners
            white = codebook.weights @ self._whiteners
            ranks = np.round((np.abs(white) ** 2).sum(axis=(1, 2)))
            if is_large:
                dft = dft_beams(white, codebook.wiring, array.shape[0] if array.shape else 1)
            if not dft:
                weights = white.transpose(1, 0, 2).reshape(array.elements, -1)
        self._fitter = _kernels.PathFitter(
            self.manifold, weights, ranks, codebook.chains, dft, _FAINT * is_large, *self._geometry
        )
        self._warm_start = _kernels.WarmStart()
        #: For each state, the number of independent beams.
        self.ranks = ranks
        #: For each state, the matrix that makes its noise white.
        self.whiteners = np.eye(1)[None] if self._whiteners is None else self._whiteners
        powers = np.einsum("ikk->ik", self.whiteners).real
        #: Whether the chains' noise is independent and alike, as behind orthogonal beams.
        self.has_separate_noise = bool(
            np.abs(self.whiteners - powers.mean() * np.eye(powers.shape[1])).max()
            < _NEARLY_WHITE * powers.mean()
        )

    @cached_property
    def noise_shape(self) -> np.ndarray:
        """Each state's covariance of noise alone, with a mean power of 1."""
        if self._whiteners is None:
            return np.eye(self.array.elements)[None]
        shape = np.linalg.pinv(self._whiteners @ self._whiteners, 1e-9, hermitian=True)
        return shape / np.einsum("ikk->ik", shape).real.mean()

    def white(self, covariances: np.ndarray) -> np.ndarray:
        """The covariances with white noise, as the kernels take them."""
        if self._whiteners is None:
            return covariances
        return self._whiteners @ covariances @ self._whiteners

    def frame_fitter(
        self, covariances: np.ndarray, counts: np.ndarray, gains: np.ndarray | None = None
    ) -> _kernels.FrameFitter:
        """The single steps of a fit to one frame's (states, chains, chains) covariances.

        gains: (chains,), by which the model multiplies the chains' signals.
        """
        return _kernels.FrameFitter(self._fitter, self.white(covariances), counts, gains)

    def mixed_frame_fitter(
        self, white: np.ndarray, counts: np.ndarray, mixing: np.ndarray
    ) -> _kernels.FrameFitter:
        """The same for one covariance in white noise, whose signals passed through a matrix."""
        size = len(mixing)
        fitter = _kernels.PathFitter(
            self.manifold, mixing.conj().T, [size], size, None, 0.0, *self._geometry
        )
        return _kernels.FrameFitter(fitter, white, counts, None)

    def fit(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> PathFits:
        """The maximum-likelihood estimate of a given number of paths."""
        return PathFits(**self._fitter.fit(self.white(covariances), counts, paths))

    def detect(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        most: int,
        false_alarm: float,
        is_stream: bool = False,
    ) -> PathFits:
        """Up to `most` paths, each accepted by a GLRT at this false-alarm rate.

        is_stream: each frame follows the last one of such a call, and its fit starts from there.
        """
        white, start = self.white(covariances), self._warm_start if is_stream else None
        return PathFits(**self._fitter.detect(white, counts, most, false_alarm, start))

    def count(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, false_alarm: float
    ) -> np.ndarray:
        """(2, frames): how many paths `detect` would give, and the fit's status."""
        return self._fitter.count(self.white(covariances), counts, most, false_alarm)

    def assess(
        self, covariances: np.ndarray, counts: np.ndarray, coordinates: np.ndarray
    ) -> PathFits:
        """Powers and bounds for (frames, paths × dimensions) coordinates from another method."""
        return PathFits(**self._fitter.assess(self.white(covariances), counts, coordinates))

    def evidence(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        angles_deg: np.ndarray,
        elevations_deg: ArrayLike = 0.0,
    ) -> np.ndarray:
        """One frame's score test for a path beside these, in each of the `scanned_directions`.

        It is in standard deviations of what noise alone gives.
        """
        coordinates = self._coordinates(angles_deg, elevations_deg)
        return self.frame_fitter(covariances, counts).evidence(coordinates)

    def bound(
        self,
        angles_deg: np.ndarray,
        gains: np.ndarray,
        counts: np.ndarray,
        elevations_deg: ArrayLike = 0.0,
        ranges: ArrayLike = np.inf,
    ) -> PathFits:
        """The Cramér-Rao bound for (paths, sources) gains over noise of unit power, as the
        deviations of one frame."""
        wavefronts = np.zeros((2, len(angles_deg)))
        wavefronts[0] = np.nan_to_num(1 / np.asarray(ranges))
        coordinates = self._coordinates(angles_deg, elevations_deg)
        return PathFits(**self._fitter.bound(coordinates, wavefronts, gains, counts))

    def _coordinates(self, angles_deg: ArrayLike, elevations_deg: ArrayLike) -> np.ndarray:
        angles, sky = np.atleast_1d(angles_deg), self.array.sky
        if sky:
            return sky.to_coordinates(angles, elevations_deg).ravel()
        return self.array.to_coordinates(angles)


def scanned_directions(array: Array) -> tuple[np.ndarray, np.ndarray]:
    """The angles and elevations, in degrees, of the grid on which a fit looks for a new path."""
    grid = _kernels.scanned_points(manifold(array))
    if array.sky:
        return angles_of(array.sky.to_directions(grid.reshape(-1, 2)))
    return array.to_degrees(grid), np.empty(0)
