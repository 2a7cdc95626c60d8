"""From covariances to paths, by any method."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ... import _kernels
from ...errors import IssacError, number, one_of, whole
from ..frontend.covariance import frame_moments, is_clipped
from ..frontend.dc import DC_CHOICES, remove_dc
from ..frontend.diagnostics import Diagnostics, with_clipping
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.identifiability import codebook_for, require_identifiable
from ..model.manifold import manifold
from .carrier import CarrierTest
from .fit_status import apply_diagnostics
from .fits import CLOSE_PATHS, IMPAIRED, POOR, PathFits, report
from .impairments.fit import ImpairmentFitter
from .likelihood import LikelihoodFit
from .methods import METHODS, smooth, subarray_size
from .paths import CHAINS, DC, MISMATCH, NO_DATA, NO_SIGNAL, OK, POOR_FIT, TOO_FEW_SAMPLES, Paths
from .reconstruction import DEFAULT_LOADING, SignalReconstructor
from .spectral_search import SpectralSearch

METHOD_NAMES = (*METHODS, "ml")
MAX_PATHS = 32
AUTO_PATHS = 8  # how far "auto" counts, unless there are more slots
_SPARE = 3  # paths beyond those asked for, with which the chains' phases are fitted


class Estimator:
    """Finds the paths' angles. Call it on samples, or use `from_covariances`.

    codebook: the sweep's beam states; None for a digital array.
    method: "ml", "bartlett", "capon", "music", "root-music" or "esprit".
    paths: how many to find, or "auto" to count those that stand out from the noise.
    slots: columns of the result. It keeps the strongest paths. Default: room for all.
    false_alarm: how often "auto" may take noise for a path.
    held: symbols are held over a pass, so covariances are of reconstructed snapshots.
    subarray: elements in each subarray of spatial smoothing; 0 chooses.
    smoothed: the covariances are smoothed already, to `subarray` elements.
    loading: δ of the covariance reconstruction that methods other than "ml" need behind a sweep.
    dc: what becomes of the samples' steady part: "remove", "keep", or "auto" to keep it only if
        it is a plane wave or a few, as a carrier at 0 Hz is.
    guess: where "auto" leaves a chain spare, also weigh the evidence for paths under its threshold,
        for Beam Steering. Those are never reported as paths.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None = None,
        *,
        method: str = "ml",
        paths: int | str = "auto",
        slots: int | None = None,
        false_alarm: float = 0.01,
        held: bool = False,
        subarray: int = 0,
        smoothed: bool = False,
        loading: float = DEFAULT_LOADING,
        dc: str = "auto",
        guess: bool = False,
    ) -> None:
        codebook = codebook_for(array, codebook)
        self.array = array
        self.method = one_of("the method", method, METHOD_NAMES)
        most = min(MAX_PATHS, array.elements - 1)
        name = f"the number of paths for {array.elements} elements, unless 'auto',"
        self._paths = 0 if paths == "auto" else whole(name, paths, 1, most)
        self.slots = whole("the slots", slots or self._paths or min(AUTO_PATHS, most), 1)
        self._most = self._paths or min(max(AUTO_PATHS, self.slots), most)
        self._false_alarm = number("the false-alarm rate", false_alarm, 1e-12, 0.5)
        self._loading = number("the diagonal loading", loading, 1e-9)
        self._subarray, self._smoothed = subarray, smoothed
        self._dc = one_of("dc", dc, DC_CHOICES)
        self._guesses = bool(guess) and not self._paths
        self._beams, self._is_strict = codebook.chains, False
        self._spectral = METHODS.get(method, METHODS["bartlett"])

        self._snapshots = (
            SignalReconstructor(codebook) if held and not codebook.is_digital else None
        )
        #: The states whose covariances `from_covariances` takes.
        self.view = Codebook.digital(array.elements) if self._snapshots else codebook
        require_identifiable(array, self.view)
        if self._spectral.solve and not array.spacing:
            raise IssacError(
                f"{method} relies on the shift invariance of a uniform line, which this array is "
                "not: use ml, music, capon or bartlett"
            )
        if smoothed and (method == "ml" or not self._paths or not self.view.is_digital):
            raise IssacError(
                "a smoothed covariance suits neither 'ml' nor counting paths: give a subspace "
                "method and a number of paths, or connect the covariance unsmoothed"
            )
        if subarray or smoothed:
            self._subarray = subarray_size(array, self._paths or 1, subarray)
            self._most = min(self._most, self._subarray - 1)
        #: (states, size, size) of one frame's covariances.
        self.shape = (self.view.states, *(2 * [self._subarray if smoothed else self.view.chains]))
        self._manifold = manifold(array.ideal(self._subarray) if smoothed else array)
        self._codebook = codebook
        # The kernel cannot tell a sweep's wrong phases from a cluster of paths.
        self._doubted = (
            CLOSE_PATHS if self._snapshots or 1 < codebook.chains < array.elements else IMPAIRED
        )

    def __call__(self, samples: np.ndarray) -> Paths:
        """The paths of one frame of (time, channel) samples, which starts in state 0."""
        samples = np.asarray(samples)
        if samples.ndim != 2 or samples.shape[1] != self._codebook.chains or not len(samples):
            raise IssacError(
                f"samples must have the shape (time, {self._codebook.chains}), not {samples.shape}"
            )
        if samples.dtype.kind != "c" and self._codebook.chains > 1:  # one chain may give levels
            raise IssacError("the samples must be complex, since angles need their phases")
        has_rails = self._snapshots and is_clipped(samples, self._codebook)
        if self._snapshots:
            samples = self._snapshots(samples[: len(samples) - len(samples) % self._codebook.cycle])
        if not len(samples):
            return self.unanswered(1, TOO_FEW_SAMPLES)
        covariances, counts, _, diagnostics = frame_moments(samples, self.view, len(samples))
        if has_rails:
            diagnostics = with_clipping(diagnostics)
        if self._smoothed:
            covariances, _ = self.without_offsets(covariances, counts, diagnostics)
            covariances = smooth(covariances[:, 0], self.array, self._subarray)[:, None]
            diagnostics = diagnostics and replace(diagnostics, means=None)
        return self._estimate(covariances, counts, diagnostics)

    def behind(self, codebook: Codebook, is_strict: bool = False) -> "Estimator":
        """The same for other states. If it `is_strict`, any doubt is a poor fit, left unmended."""
        other = copy.copy(self)
        other.view = other._codebook = codebook
        other.shape = (codebook.states, codebook.chains, codebook.chains)
        other._is_strict = is_strict
        for name in ("_spectra", "_likelihood", "_mend"):
            vars(other).pop(name, None)
        return other

    def unanswered(self, frames: int, status: str) -> Paths:
        """A result with no paths."""
        fits = PathFits.blank(frames, self.slots, bool(self.array.sky))
        return Paths.from_fits(fits, [status] * frames, {})

    def from_covariances(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None = None
    ) -> Paths:
        """The paths of (frames, states, chains, chains) covariances of (frames, states) samples.

        Without the samples' `diagnostics`, they count as independent and free of DC.
        """
        covariances, counts = np.asarray(covariances), np.asarray(counts)
        if covariances.shape[1:] != self.shape or counts.shape != covariances.shape[:2]:
            raise IssacError(
                f"covariances must have the shape (frames, {', '.join(map(str, self.shape))}) and "
                f"counts (frames, {self.shape[0]}), not {covariances.shape} and {counts.shape}: "
                "keep the axes of the frames and the states, even for one of each"
            )
        return self._estimate(covariances, counts, diagnostics)

    def spectra(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        paths: Paths,
        angles_deg: np.ndarray,
        elevations_deg: np.ndarray | None = None,
    ) -> np.ndarray:
        """Each frame's spectrum at these angles, in dB below its peak. "ml" shows Bartlett's.

        With elevations it is a map of the sky, (frames, elevations, angles).
        """
        rows = () if elevations_deg is None else (len(elevations_deg),)
        spectra = np.full((len(covariances), *rows, len(angles_deg)), np.nan)
        found = np.isfinite(paths.angles_deg).sum(axis=1)
        for frame in np.flatnonzero(np.isin(paths.status, (OK, POOR_FIT, NO_SIGNAL))):
            count = self._paths or max(1, found[frame])
            shown = paths.corrected.get(frame, covariances[frame])
            elements = self._spectra.elements(shown[None], counts[frame, None])
            spectra[frame] = self._spectra.spectrum(elements, count, angles_deg, elevations_deg)
        return spectra

    def _estimate(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None
    ) -> Paths:
        status = self._screen(covariances, counts)
        corrected: dict[int, np.ndarray] = {}
        if diagnostics:
            covariances, has_dc = self.without_offsets(covariances, counts, diagnostics)
            corrected = {frame: covariances[frame] for frame in has_dc}
            counts = np.maximum(counts / diagnostics.noise_span[:, None], np.minimum(counts, 1))
        if status.count(OK) == len(status) and self._most >= self.slots:
            fits = self._find(covariances, counts)
        else:
            usable = [frame for frame, word in enumerate(status) if word == OK]
            fits = PathFits.blank(len(status), max(self._most, self.slots), bool(self.array.sky))
            fits[usable] = self._find(covariances[usable], counts[usable])
        paths = Paths.from_fits(fits.strongest(self.slots), status, corrected)

        if self._paths > 1 and self.method == "ml" and self._codebook.is_digital:
            # A strong source's errors may have taken a weak source's place.
            fits.status[(fits.dispersion > 1) & (fits.status < IMPAIRED)] = IMPAIRED
        if self._snapshots and self._most >= (states := min(self._codebook.states, 5)):
            # A noisy or dead chain passes for a path in each state.
            is_many = np.isfinite(fits.angles_deg[:, states - 1])
            fits.status[is_many] = np.fmax(fits.status[is_many], CLOSE_PATHS)
        for frame, fit_status in enumerate(fits.status.tolist()):
            if fit_status >= CLOSE_PATHS and self._is_strict:
                status[frame] = POOR_FIT
            elif fit_status >= self._doubted:
                self._look_again(covariances[frame], counts[frame], fits, paths, frame)
        if not self._paths:
            for frame in np.flatnonzero(np.isnan(fits.angles_deg[:, 0])).tolist():
                status[frame] = NO_SIGNAL if status[frame] == OK else status[frame]
        if self._guesses:
            self._weigh_guesses(covariances, counts, paths)
        if diagnostics:
            paths.causes.update({frame: DC for frame in has_dc if status[frame] == NO_SIGNAL})
            apply_diagnostics(paths, fits, diagnostics, self.array.elements)
        return paths

    def _weigh_guesses(self, covariances: np.ndarray, counts: np.ndarray, paths: Paths) -> None:
        fitted = (OK, NO_SIGNAL) if self._is_strict else (OK, NO_SIGNAL, POOR_FIT)
        heights = 0 * paths.angles_deg if paths.elevations_deg is None else paths.elevations_deg
        for frame, found in enumerate(np.isfinite(paths.angles_deg)):
            if paths.status[frame] in fitted and not found[: self._beams].all():
                paths.evidence[frame] = self._likelihood.evidence(
                    paths.corrected.get(frame, covariances[frame]),
                    counts[frame],
                    paths.angles_deg[frame, found],
                    heights[frame, found],
                )

    def without_offsets(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None
    ) -> tuple[np.ndarray, list[int]]:
        """The covariances without DC offsets, and the frames that had some."""
        given = covariances
        if diagnostics and diagnostics.means is not None:
            test = CarrierTest(self._likelihood, None if self.view.is_digital else self._mend)
            covariances = remove_dc(covariances, counts, diagnostics, self._dc, test)
        if covariances is given:
            return covariances, []
        return covariances, np.flatnonzero((covariances != given).any(axis=(1, 2, 3))).tolist()

    def _look_again(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        fits: PathFits,
        paths: Paths,
        frame: int,
    ) -> None:
        """Fit the receiver's flaws too, and put the outcome in this frame's place."""
        most = self._most + (_SPARE if self._paths else 0)
        most = min(most, self.array.elements - 1)
        own, mended = fits[frame], None
        if self._may_be_mended(covariances, counts, own, most):
            mended = self._mend(covariances, counts, most, self._paths)
        if mended:
            found, wanted = mended.result, self._paths or mended.result.model.paths
            paths.corrected[frame] = nominal = mended.nominal()
            if self.method != "ml" and wanted:
                elements = self._spectra.elements(nominal[None], counts[None])
                found = mended.fitter.assess(self._spectra.locate(elements, wanted)[0])
            elif found.model.paths != wanted:
                found = mended.fitter.fit(wanted)
            fits[frame] = report(mended.fitter, found, fits.slots, self.method == "ml")
            for row, deviations in enumerate(own.deviations):
                error = 0 if mended.error_deg is None else mended.error_deg[row]
                deviations[:] = np.sqrt(mended.widening * deviations**2 + error**2)
            own.fit[:] = np.fmin(found.fit, mended.fit)
            if mended.chain_gains is not None:
                paths.chain_gains[frame] = mended.chain_gains
            if mended.channels is not None:
                paths.channels[frame] = mended.channels
        if own.status[0] == POOR or (mended and mended.is_poor):
            paths.status[frame], paths.causes[frame] = POOR_FIT, MISMATCH
        elif mended and mended.is_ambiguous:
            paths.status[frame], paths.causes[frame] = POOR_FIT, CHAINS

    def _may_be_mended(
        self, covariances: np.ndarray, counts: np.ndarray, own: PathFits, most: int
    ) -> bool:
        """Behind a sweep that takes long, so quicker questions come first."""
        if self._codebook.is_digital or self._smoothed:  # which mixes the channels beyond repair
            return not self._smoothed
        if own.status[0] >= IMPAIRED and (self._paths or self.method != "ml"):
            # The fault may be the method's own, or that of the number of paths.
            frames = covariances[None], counts[None]
            own = self._likelihood.detect(*frames, most, self._false_alarm)
        if own.status[0] >= IMPAIRED:
            return True
        return bool(own.counts[0] > 1 and self._mend.doubts_chains(covariances, counts, own))

    def _screen(self, covariances: np.ndarray, counts: np.ndarray) -> list[str]:
        status = [
            OK if usable else NO_DATA for usable in _kernels.usable_frames(covariances).tolist()
        ]
        if np.count_nonzero(counts) < counts.size:
            for frame in np.flatnonzero(~counts.all(axis=1)):
                if status[frame] == OK and not self.view.covers(counts[frame] > 0):
                    status[frame] = TOO_FEW_SAMPLES
        return status

    def _find(self, covariances: np.ndarray, counts: np.ndarray) -> PathFits:
        if self._paths and self.method == "ml":
            return self._likelihood.fit(covariances, counts, self._paths)
        if self._paths:
            return self._search(covariances, counts, self._paths)
        if self.method == "ml":
            return self._likelihood.detect(covariances, counts, self._most, self._false_alarm)
        # Only the likelihood gives a false-alarm rate that holds, so it counts for every method.
        found, statuses = self._likelihood.count(covariances, counts, self._most, self._false_alarm)
        fits = PathFits.blank(len(found), self._most, bool(self.array.sky))
        for paths in np.unique(found[found > 0]).tolist():
            these = found == paths
            fits[these] = self._search(covariances[these], counts[these], paths)
        fits.status = np.maximum(statuses, fits.status)
        return fits

    def _search(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> PathFits:
        elements = self._spectra.elements(covariances, counts)
        coordinates = self._spectra.locate(elements, paths)
        if self.view.is_digital:
            return PathFits(**_kernels.assess(self._manifold, elements, coordinates, counts[:, 0]))
        return self._likelihood.assess(covariances, counts, coordinates)

    @cached_property
    def _spectra(self) -> SpectralSearch:
        options = self._subarray, self._smoothed, self._loading
        return SpectralSearch(self.array, self.view, self._spectral, *options)

    @cached_property
    def _likelihood(self) -> LikelihoodFit:
        whitener = self._snapshots.whitener if self._snapshots else None
        return LikelihoodFit(self.array, self.view, whitener)

    @cached_property
    def _mend(self) -> ImpairmentFitter:
        return ImpairmentFitter(self._likelihood, self._snapshots, self._false_alarm)
