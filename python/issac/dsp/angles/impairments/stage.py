"""The estimator's stage that decides which frames need the impairment fit, and applies it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fits import CLOSE_PATHS, IMPAIRED, POOR, PathFits, report
from ..path_finder import PathFinder
from ..paths import CHAINS, MISMATCH
from ..reconstruction import SignalReconstructor
from .fit import ImpairmentFit, ImpairmentFitter

# Paths beyond those asked for, since one that is left out would bias the chains' phases.
_EXTRA_PATHS = 3
_MOST_STATES = 5  # so many paths are suspect, however many states there are


@dataclass(frozen=True)
class Correction:
    """One frame after the impairment fit.

    cause: why its angles cannot be trusted, or "".
    covariances: what ideal channels would have given.
    chain_gains, channels: as in `Paths`, or None.
    """

    fits: PathFits
    cause: str
    covariances: np.ndarray
    chain_gains: np.ndarray | None
    channels: np.ndarray | None


class ImpairmentStage:
    """Fits a frame again, with the receiver's impairments in the model, where the ideal fit fails.

    reconstructor: what made the snapshots, if symbols were held.
    """

    def __init__(self, finder: PathFinder, reconstructor: SignalReconstructor | None) -> None:
        self._finder, self._reconstructor = finder, reconstructor
        self._settings, codebook = finder.settings, finder.codebook
        self._is_digital = codebook.is_digital and not reconstructor
        # Wrong phases of a sweep's chains turn one path into a cluster, which fits well.
        has_phases = reconstructor or 1 < codebook.chains < finder.array.elements
        self._threshold = CLOSE_PATHS if has_phases else IMPAIRED
        extra = _EXTRA_PATHS if self._settings.paths else 0
        self._most = min(self._settings.most + extra, finder.array.elements - 1)

    @cached_property
    def fitter(self) -> ImpairmentFitter:
        false_alarm = self._settings.false_alarm
        return ImpairmentFitter(self._finder.likelihood, self._reconstructor, false_alarm)

    def suspects(self, fits: PathFits) -> list[int]:
        """The frames whose ideal fit may hide an impairment. It raises their `status` to match."""
        settings = self._settings
        if settings.smoothed:  # smoothing has mixed the channels
            return []
        if settings.paths > 1 and settings.method is None and self._is_digital:
            # The errors of a strong source may have taken the place of a weak source.
            fits.status[(fits.dispersion > 1) & (fits.status < IMPAIRED)] = IMPAIRED
        if self._reconstructor:
            # A noisy or dead chain looks like a path in each state.
            is_many = fits.counts >= min(len(self._reconstructor.beams), _MOST_STATES)
            fits.status[is_many] = np.maximum(fits.status[is_many], CLOSE_PATHS)
        return [f for f, status in enumerate(fits.status.tolist()) if status >= self._threshold]

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, ideal: PathFits
    ) -> Correction | None:
        """For one frame's (states, chains, chains) covariances; None if it has no impairment."""
        if not (self._is_digital or self._is_sweep_impaired(covariances, counts, ideal)):
            return None
        found = self.fitter(covariances, counts, self._most, self._settings.paths)
        if found is None:
            return None
        nominal = found.nominal()
        fits = self._paths_of(found, nominal, counts)
        is_poor = found.is_poor or fits.status[0] == POOR
        cause = MISMATCH if is_poor else CHAINS if found.is_ambiguous else ""
        return Correction(fits, cause, nominal, found.chain_gains, found.channels)

    def _is_sweep_impaired(
        self, covariances: np.ndarray, counts: np.ndarray, ideal: PathFits
    ) -> bool:
        """A quick test, since a sweep's impairment fit takes milliseconds."""
        settings = self._settings
        if ideal.status[0] >= IMPAIRED and (settings.paths or settings.method):
            # The misfit may come from the method, or from the given number of paths.
            frame = covariances[None], counts[None]
            ideal = self._finder.likelihood.detect(*frame, self._most, settings.false_alarm)
        if ideal.status[0] >= IMPAIRED:
            return True
        return bool(ideal.counts[0] > 1 and self.fitter.suspects_chains(covariances, counts, ideal))

    def _paths_of(self, found: ImpairmentFit, nominal: np.ndarray, counts: np.ndarray) -> PathFits:
        """The paths by the chosen method and number, once the impairments are known."""
        settings, result = self._settings, found.result
        wanted = settings.paths or result.model.paths
        if settings.method and wanted:
            (coordinates,) = self._finder.locator.locate(nominal[None], counts[None], wanted)
            if not len(coordinates):
                return self._finder.blank(1, settings.most)
            result = found.fitter.assess(coordinates)
        elif result.model.paths != wanted:
            result = found.fitter.fit(wanted)
        fits = report(found.fitter, result, settings.most, converge=settings.method is None)
        for axis, deviations in enumerate(fits.deviations):
            error = 0 if found.error_deg is None else found.error_deg[axis]
            deviations[:] = np.sqrt(found.variance_factor * deviations**2 + error**2)
        fits.fit[:] = np.fmin(result.fit, found.fit)
        return fits
