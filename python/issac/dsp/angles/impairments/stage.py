"""The estimator's stage that decides which frames need the impairment fit, and applies it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fit_status import contradicts, wrong_angle
from ..fits import CLOSE_PATHS, IMPAIRED, POOR, PathFits, report
from ..path_finder import PathFinder
from ..paths import CHAINS, METHOD, MISMATCH
from ..reconstruction import SignalReconstructor
from .fit import ImpairmentFit, ImpairmentFitter

# Paths beyond those asked for, since one that is left out would bias the chains' phases.
_EXTRA_PATHS = 3
_MOST_STATES = 5  # so many paths are suspect, however many states there are
_CANCELLED = 30


@dataclass(frozen=True)
class Correction:
    """One frame after the impairment fit.

    cause: why its angles cannot be trusted, or "".
    covariances: what ideal channels would have given; None if they are ideal.
    chain_gains, channels: as in `Paths`, or None.
    """

    fits: PathFits
    cause: str
    covariances: np.ndarray | None = None
    chain_gains: np.ndarray | None = None
    channels: np.ndarray | None = None


class ImpairmentStage:
    """Fits a frame again, with the receiver's impairments in the model, where the ideal fit fails.

    The misfit may also come from a method other than maximum likelihood, which is then flagged.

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
        # One wrong angle lowers the fit by about its square in beamwidths, and two can cancel most
        # of that. Covariance reconstruction has a misfit of its own, which sets the limit there.
        misfit = wrong_angle(finder.array) ** 2 / (_CANCELLED if codebook.is_digital else 1)
        self._least_fit = 1 - misfit if self._settings.method else 0
        is_smoothed = finder.array.spacing or finder.array.shape
        if self._settings.method and self._settings.most > 1 and not is_smoothed:
            self._least_fit = np.inf  # coherent paths defeat it, even where noise hides the misfit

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
        frames = enumerate(zip(fits.status.tolist(), fits.fit.tolist(), strict=True))
        return [
            f
            for f, (status, fit) in frames
            if (status >= self._threshold or fit < self._least_fit) and not fits.is_squinted[f]
        ]

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, ideal: PathFits
    ) -> Correction | None:
        """For one frame's (states, chains, chains) covariances; None if its `ideal` fit stands."""
        settings, array, status = self._settings, self._finder.array, ideal.status[0]
        # First rule out the method as the cause, and before a sweep's slow fit also the count.
        is_chosen = settings.method or (settings.paths and not self._is_digital)
        is_recounted = is_chosen and status >= IMPAIRED
        counted = self._counted(covariances, counts) if is_recounted else ideal
        found = None
        if status >= self._threshold and self._may_be_impaired(covariances, counts, counted):
            found = self.fitter(covariances, counts, self._most, settings.paths)
        if found is None:
            if not ideal.fit[0] < self._least_fit:
                return None
            counted = counted if is_recounted else self._counted(covariances, counts)
            return Correction(ideal, METHOD) if contradicts(counted, ideal, array) else None
        nominal = found.nominal()
        fits = self._paths_of(found, nominal, counts)
        is_poor = found.is_poor or fits.status[0] == POOR
        cause = MISMATCH if is_poor else CHAINS if found.is_ambiguous else ""
        may_be_wrong = fits.fit[0] < self._least_fit and not found.is_poor
        if may_be_wrong and contradicts(
            report(found.fitter, found.result, self._most), fits, array
        ):
            cause = METHOD
        return Correction(fits, cause, nominal, found.chain_gains, found.channels)

    def _counted(self, covariances: np.ndarray, counts: np.ndarray) -> PathFits:
        """The maximum-likelihood paths that the GLRT accepts."""
        false_alarm = self._settings.false_alarm
        return self._finder.likelihood.detect(
            covariances[None], counts[None], self._most, false_alarm
        )

    def _may_be_impaired(self, covariances: np.ndarray, counts: np.ndarray, fits: PathFits) -> bool:
        if self._is_digital or fits.status[0] >= IMPAIRED:
            return bool(fits.status[0] >= IMPAIRED)
        return bool(fits.counts[0] > 1 and self.fitter.suspects_chains(covariances, counts, fits))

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
        fits.range_std *= np.sqrt(found.variance_factor)
        fits.fit[:] = np.fmin(result.fit, found.fit)
        return fits
