"""The test that tells a carrier at 0 Hz from DC offsets: a carrier is a plane wave, or a few."""

import numpy as np

from ..frontend.dc import outer, power
from ..model.array import Array
from ..model.identifiability import codebook_for
from .fits import POOR, PathFits, report
from .impairments.fit import ImpairmentFitter
from .likelihood import LikelihoodFit

# The means are fitted as so many snapshots, with this much noise for the array's own errors.
_SNAPSHOTS, _MODEL_ERROR = 100, 0.01
_MOST_PATHS = 4
_FALSE_PATH, _FALSE_SIGNAL = 1e-4, 1e-6  # false-alarm rates
_FALSE_CARRIER = 0.005  # the chance that random offsets pass for one plane wave
_FIT_OF_SEVERAL = 0.97  # several plane waves can fit random offsets nearly this well


class CarrierTest:
    """The test for `frontend.dc`: it fits paths to the samples' means.

    impairments: behind a sweep, fits the chains' phases too where the ideal model fails.
    """

    def __init__(
        self, likelihood: LikelihoodFit, impairments: ImpairmentFitter | None = None
    ) -> None:
        self._likelihood, self._impairments = likelihood, impairments
        self._elements = likelihood.array.elements

    @classmethod
    def digital(cls, array: Array) -> "CarrierTest":
        """For the elements' own samples."""
        return cls(LikelihoodFit(array, codebook_for(array, None)))

    def __call__(self, centred: np.ndarray, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        """Whether each frame's (states, chains) means are a carrier, given the covariances about
        them."""
        # A strong source's mean is a plane wave too, so the mean must be far above that by chance.
        along = (means[..., None, :].conj() @ centred @ means[..., None]).real[..., 0, 0]
        chance = along * np.minimum(1, _SNAPSHOTS / np.maximum(counts, 1))
        is_carrier = np.asarray((power(means) ** 2).sum(axis=1) > chance.sum(axis=1))
        if is_carrier.any():
            chosen = centred[is_carrier], counts[is_carrier], means[is_carrier]
            is_carrier[is_carrier] = self._are_waves(*chosen)
        return is_carrier

    def _are_waves(self, centred: np.ndarray, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        likelihood, beams, total = self._likelihood, means[0].size, power(means).sum(axis=1)
        units = means / np.sqrt(total[:, None, None] / beams)
        noise = np.trace(centred, axis1=2, axis2=3).real.sum(axis=1) / total / counts.max(axis=1)
        waves = outer(units) + (_MODEL_ERROR + noise)[:, None, None, None] * likelihood.noise_shape
        weights, most = _SNAPSHOTS * (counts > 0), int(np.clip(self._elements // 3, 1, _MOST_PATHS))
        are_waves = self._fit_well(likelihood.detect(waves, weights, most, _FALSE_PATH))
        if self._impairments:
            for frame in np.flatnonzero(~are_waves):
                found = self._impairments.sweep(waves[frame], weights[frame], most)
                are_waves[frame] = self._fit_well(report(found.fitter, found.result, most))[0]
        if counts.shape[1] == 1:
            # The same mean in all channels is an offset or a carrier at broadside. Beside another
            # signal, the offset is more likely.
            spread = power(units - units.mean(axis=2, keepdims=True))[:, 0] / beams
            if (alike := spread < 4 * noise + 1e-6).any():  # two standard deviations, or rounding
                signals = likelihood.count(centred[alike], counts[alike], 1, _FALSE_SIGNAL)[0]
                are_waves[alike] &= signals == 0
        return are_waves

    def _fit_well(self, fits: PathFits) -> np.ndarray:
        # Each of M beams leaves under a share s of a random vector with the probability s^(M − 1).
        size = self._elements
        left = np.clip((_FALSE_CARRIER / size) ** (1 / (size - 1.5)), 0.02, 0.2)
        needed = np.where(fits.counts > 1, _FIT_OF_SEVERAL, 1 - left * size / (size - 1))
        return np.asarray((fits.fit > needed) & (fits.status != POOR))
