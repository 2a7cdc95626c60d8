"""The fit of paths to covariances under the ideal model: count them, locate them, assess them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _kernels
from ...steps import UserFunction
from ..frontend.noise import noise_floor, signal_rank
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.manifold import manifold
from .fits import GOOD, PathFits
from .likelihood import LikelihoodFit
from .methods import METHODS, Method
from .spectral_search import SpectralSearch
from .user_method import UserMethod

_RECONSTRUCTION_ERROR = 0.03  # of the largest eigenvalue: what smoothing leaves of that error


@dataclass(frozen=True)
class Settings:
    """The options of `Estimator` that its stages share, already checked.

    method: None for maximum likelihood.
    paths: how many to find, or 0 to count up to `most`.
    subarray: elements in each subarray of spatial smoothing; 0 chooses, and None turns it off.
    squint: the sample rate over the carrier; 0 if either is unknown.
    """

    method: Method | UserFunction | None = None
    paths: int = 0
    most: int = 1
    false_alarm: float = 0.01
    subarray: int | None = 0
    smoothed: bool = False
    loading: float = 1e-3
    squint: float = 0.0


class PathFinder:
    """Fits paths to (frames, states, chains, chains) covariances of (frames, states) samples.

    It assumes ideal chains, independent samples and no DC. Every method but maximum likelihood
    only locates the paths: the GLRT counts them, and least squares gives their powers.

    codebook: the states that the covariances are of.
    whitener: as for `LikelihoodFit`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        settings: Settings,
        whitener: np.ndarray | None = None,
    ) -> None:
        self.array, self.codebook, self.settings = array, codebook, settings
        self._whitener = whitener
        self._seen = array.ideal(settings.subarray or 0) if settings.smoothed else array
        self._manifold = manifold(self._seen)

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, is_stream: bool = False
    ) -> PathFits:
        """is_stream: as for `LikelihoodFit.detect`."""
        settings = self.settings
        if settings.method is None:
            if settings.paths:
                return self.likelihood.fit(covariances, counts, settings.paths)
            return self.likelihood.detect(
                covariances, counts, settings.most, settings.false_alarm, is_stream
            )
        if settings.paths:
            return self._assessed(covariances, counts, settings.paths)
        numbers, statuses = self._count(covariances, counts)
        fits = self.blank(len(numbers), settings.most)
        for paths in np.unique(numbers[numbers > 0]).tolist():
            these = numbers == paths
            fits[these] = self._assessed(covariances[these], counts[these], paths)
        fits.status = np.maximum(statuses, fits.status)
        return fits

    def blank(self, frames: int, slots: int) -> PathFits:
        """Frames with no paths."""
        return PathFits.blank(frames, slots, bool(self.array.sky))

    def _count(self, covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(2, frames): the number of paths, and the status of that fit."""
        settings = self.settings
        if not settings.smoothed:
            return self.likelihood.count(covariances, counts, settings.most, settings.false_alarm)
        # The likelihood does not hold after smoothing, which has given each path an eigenvalue.
        numbers = np.full((2, len(counts)), GOOD)
        # Both directions count, and so do the subarrays as far as they do not overlap.
        snapshots = counts[:, 0] * 2 * self.array.elements / self._seen.elements
        for frame, values in enumerate(np.linalg.eigvalsh(covariances[:, 0])):
            floor = max(noise_floor(values, snapshots[frame]), _RECONSTRUCTION_ERROR * values[-1])
            numbers[0, frame] = min(signal_rank(values, snapshots[frame], floor), settings.most)
        return numbers

    def _assessed(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> PathFits:
        """The powers and deviations of the paths that the method locates."""
        coordinates = self.locator.locate(covariances, counts, paths)
        if isinstance(coordinates, np.ndarray):
            return self._assess(covariances, counts, coordinates)
        fits = self.blank(len(counts), self.settings.most)
        for frame, found in enumerate(coordinates):  # a user's function may find fewer
            if len(found):
                fits[frame] = self._assess(covariances[[frame]], counts[[frame]], found[None])
        return fits

    def _assess(
        self, covariances: np.ndarray, counts: np.ndarray, coordinates: np.ndarray
    ) -> PathFits:
        if self.codebook.is_digital:
            found = _kernels.assess(self._manifold, covariances[:, 0], coordinates, counts[:, 0])
            return PathFits(**found)
        return self.likelihood.assess(covariances, counts, coordinates)

    @cached_property
    def likelihood(self) -> LikelihoodFit:
        return LikelihoodFit(self.array, self.codebook, self._whitener, self.settings.squint)

    @cached_property
    def locator(self) -> SpectralSearch | UserMethod:
        """What locates the paths, unless maximum likelihood does."""
        method, most = self.settings.method, self.settings.most
        if not isinstance(method, UserFunction):
            return self.spectral
        codebook = Codebook.digital(self._seen.elements) if self.settings.smoothed else None
        return UserMethod(method, self._seen, codebook or self.codebook, most)

    @cached_property
    def spectral(self) -> SpectralSearch:
        """The method's spectrum, or Bartlett's if it has none."""
        settings = self.settings
        method = settings.method if isinstance(settings.method, Method) else METHODS["bartlett"]
        options = settings.subarray, settings.smoothed, settings.loading
        return SpectralSearch(self.array, self.codebook, method, *options)
