"""The angle estimator: its options, and the order of its stages.

1. `frontend.covariance`: samples to covariances, after signal reconstruction if symbols are held.
2. `frontend.dc`: DC removal.
3. `path_finder`: the paths under the ideal model, by any method.
4. `impairments.stage`: a second fit, with the receiver's impairments, where that model fails.
5. `fit_status`: the standard deviations and the status.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import IssacError, number, one_of, whole
from ...steps import chosen
from ..frontend.covariance import frame_moments
from ..frontend.dc import DC_CHOICES, remove_dc
from ..frontend.diagnostics import Diagnostics, with_faults
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.identifiability import codebook_for, require_identifiable
from .carrier import CarrierTest
from .fit_status import correct_deviations, flag_faults, screen, set_status
from .fits import CLOSE_PATHS, POOR, PathFits
from .impairments.stage import ImpairmentStage
from .methods import METHODS, Method, smooth, subarray_size
from .path_finder import PathFinder, Settings
from .paths import DC, NO_SIGNAL, OK, POOR_FIT, TOO_FEW_SAMPLES, Paths
from .reconstruction import DEFAULT_LOADING, SignalReconstructor

AngleFunction = Callable[[np.ndarray, np.ndarray, Array, Codebook, int], np.ndarray]

METHOD_NAMES = (*METHODS, "ml")
MAX_PATHS = 32
AUTO_PATHS = 8  # how far "auto" counts, unless there are more slots


class Estimator:
    """Finds the paths' angles of arrival. Call it on samples, or use `from_covariances`.

    codebook: the sweep's beam states; None for a digital array.
    method: "ml" (maximum likelihood), "bartlett", "capon", "music", "root-music" or "esprit". Or
        your own `f(covariances, counts, array, codebook, paths)`, as a function or as
        "FILE.py:function". It gets one frame's (states, chains, chains) covariances and their
        sample counts, and returns up to `paths` angles in degrees.
    paths: how many to find, or "auto" to count them by a GLRT.
    slots: columns of the result, which keeps the strongest paths. Default: room for all.
    false_alarm: the GLRT's probability of taking noise for a path.
    held: symbols are held over a pass, so covariances are of reconstructed snapshots.
    subarray: elements in each subarray of forward-backward spatial smoothing; 0 chooses.
    smoothed: the covariances are smoothed already, to `subarray` elements.
    loading: δ of the covariance reconstruction, which spectral methods need behind a sweep.
    dc: "remove" or "keep" the samples' mean. "auto" keeps it only if it is a plane wave or a few,
        as a carrier at 0 Hz is.
    guess: where "auto" leaves a chain unused, also give the `evidence` for paths under the
        threshold, for Beam Steering. Those are never reported as paths.
    corrections: False gives the textbook method on the plain sample covariance: no impairment is
        corrected, and DC removal and smoothing happen only if `dc` and `subarray` ask for them.
    sample_rate, frequency: in Hz; 0 if unknown. With both, "ml" models beam squint. The frequency
        defaults to the array's carrier.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None = None,
        *,
        method: str | AngleFunction = "ml",
        paths: int | str = "auto",
        slots: int | None = None,
        false_alarm: float = 0.01,
        held: bool = False,
        subarray: int = 0,
        smoothed: bool = False,
        loading: float = DEFAULT_LOADING,
        dc: str = "auto",
        guess: bool = False,
        corrections: bool = True,
        sample_rate: float = 0.0,
        frequency: float = 0.0,
    ) -> None:
        codebook = codebook_for(array, codebook)
        self.array, self.method = array, method
        step = chosen(method, METHODS | {"ml": None}, "angle method")
        most = min(MAX_PATHS, array.elements - 1)
        name = f"the number of paths for {array.elements} elements, unless 'auto',"
        given = 0 if paths == "auto" else whole(name, paths, 1, most)
        self.slots = whole("the slots", slots or given or min(AUTO_PATHS, most), 1)
        most = given or min(max(AUTO_PATHS, self.slots), most)
        false_alarm = number("the false-alarm rate", false_alarm, 1e-12, 0.5)
        loading = number("the diagonal loading", loading, 1e-9)
        self._corrects, self._is_strict = bool(corrections), False
        one_of("dc", dc, DC_CHOICES)
        self._dc = "keep" if dc == "auto" and not corrections else dc
        #: Set this if the frames are one stream's, in order. Each fit then starts from the last,
        #: which is faster, and changes angles by far less than their error.
        self.is_stream = False
        self._guessed_beams = codebook.chains if guess and not (given or smoothed) else 0

        is_held = held and not codebook.is_digital
        self._reconstructor = SignalReconstructor(codebook, self._corrects) if is_held else None
        view = Codebook.digital(array.elements) if is_held else codebook
        require_identifiable(array, view)
        if isinstance(step, Method) and step.solve and not array.spacing:
            raise IssacError(
                f"{method} relies on the shift invariance of a uniform line, which this array is "
                "not: use ml, music, capon or bartlett"
            )
        if smoothed and not (step and view.is_digital):
            raise IssacError(
                "a smoothed covariance suits neither 'ml' nor a sweep's states: give a subspace "
                "method and no codebook, or connect the covariance unsmoothed"
            )
        size = 0 if corrections else None
        if subarray or smoothed:
            size = subarray_size(array, given or 1, subarray)
            most = min(most, size - 1)
        rate = number("the sample rate in Hz", sample_rate, 0)
        carrier = number("the carrier in Hz", frequency, 0) or array.carrier
        # Under half the rate, the band would reach below 0 Hz, so this is no carrier.
        squint = rate / carrier if carrier > rate / 2 else 0.0
        self._settings = Settings(step, given, most, false_alarm, size, smoothed, loading, squint)
        self._make_stages(codebook, view)

    def _make_stages(self, codebook: Codebook, view: Codebook) -> None:
        settings, reconstructor = self._settings, self._reconstructor
        #: The states whose covariances `from_covariances` takes.
        self.view, self._codebook = view, codebook
        size = settings.subarray if settings.smoothed and settings.subarray else view.chains
        #: (states, size, size) of one frame's covariances.
        self.shape = (view.states, size, size)
        whitener = reconstructor.whitener if reconstructor else None
        self._finder = PathFinder(self.array, view, settings, whitener)
        self._impairments = ImpairmentStage(self._finder, reconstructor)

    def __call__(self, samples: np.ndarray) -> Paths:
        """The paths of one frame of (time, channel) samples, or of a batch (frames, time, channel).

        Each frame starts in state 0, and has a row in the result.
        """
        samples, chains = np.asarray(samples), self._codebook.chains
        if samples.ndim not in (2, 3) or samples.shape[-1] != chains or not samples.size:
            raise IssacError(
                f"samples must have the shape (time, {chains}) or (frames, time, {chains}), not "
                f"{samples.shape}"
            )
        if samples.dtype.kind != "c" and chains > 1:  # one chain may give power readings
            raise IssacError("the samples must be complex, since angles need their phases")
        faults: list[str] = []
        if self._reconstructor:
            frames = samples.reshape(-1, *samples.shape[-2:])
            if frames.shape[1] < self._codebook.cycle:
                return self.unanswered(len(frames), TOO_FEW_SAMPLES)
            samples, faults = self._reconstructor.frames(frames)
        covariances, counts, _, diagnostics = frame_moments(
            samples, self.view, samples.shape[-2], removes_images=self._corrects
        )
        if any(faults):
            diagnostics = with_faults(diagnostics, faults)
        if self._settings.smoothed:
            covariances, _ = self.without_offsets(covariances, counts, diagnostics)
            covariances = smooth(covariances[:, 0], self.array, self.shape[1])[:, None]
            diagnostics = diagnostics and replace(diagnostics, means=None)
        return self._estimate(covariances, counts, diagnostics)

    def from_covariances(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None = None
    ) -> Paths:
        """The paths of (frames, states, chains, chains) covariances of (frames, states) samples.

        Without their `diagnostics`, the samples count as independent and free of DC.
        """
        covariances, counts = np.asarray(covariances), np.asarray(counts)
        if covariances.shape[1:] != self.shape or counts.shape != covariances.shape[:2]:
            raise IssacError(
                f"covariances must have the shape (frames, {', '.join(map(str, self.shape))}) and "
                f"counts (frames, {self.shape[0]}), not {covariances.shape} and {counts.shape}: "
                "keep the axes of the frames and the states, even for one of each"
            )
        return self._estimate(covariances, counts, diagnostics)

    def behind(self, codebook: Codebook, is_strict: bool = False) -> "Estimator":
        """The same estimator for other states.

        is_strict: skip the impairment fit, and call every frame that might need it a poor fit.
        """
        other = copy.copy(self)
        other._is_strict = is_strict
        other._make_stages(codebook, codebook)
        return other

    def unanswered(self, frames: int, status: str) -> Paths:
        """A result with no paths."""
        return Paths.from_fits(self._finder.blank(frames, self.slots), [status] * frames, {})

    def spectra(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        paths: Paths,
        angles_deg: np.ndarray,
        elevations_deg: np.ndarray | None = None,
    ) -> np.ndarray:
        """Each frame's spectrum at these angles, in dB below its peak.

        "ml" and a user's function show Bartlett's. With elevations it is a map of the sky,
        (frames, elevations, angles).
        """
        rows = () if elevations_deg is None else (len(elevations_deg),)
        spectra = np.full((len(covariances), *rows, len(angles_deg)), np.nan)
        found = np.isfinite(paths.angles_deg).sum(axis=1)
        for frame in np.flatnonzero(np.isin(paths.status, (OK, POOR_FIT, NO_SIGNAL))):
            shown = paths.corrected.get(frame, covariances[frame])
            count = self._settings.paths or max(1, found[frame])
            spectra[frame] = self._finder.spectral.spectrum(
                shown, counts[frame], count, angles_deg, elevations_deg
            )
        return spectra

    def without_offsets(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None
    ) -> tuple[np.ndarray, list[int]]:
        """The covariances without DC offsets, and the frames that had some."""
        if diagnostics is None or diagnostics.means is None or self._dc == "keep":
            return covariances, []
        fitter = None if self.view.is_digital else self._impairments.fitter
        test = CarrierTest(self._finder.likelihood, fitter)
        cleaned = remove_dc(covariances, counts, diagnostics, self._dc, test)
        return cleaned, np.flatnonzero((cleaned != covariances).any(axis=(1, 2, 3))).tolist()

    def _estimate(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None
    ) -> Paths:
        status = screen(covariances, counts, self.view)
        covariances, had_dc = self.without_offsets(covariances, counts, diagnostics)
        if diagnostics and self._corrects:  # count only the independent samples
            counts = np.maximum(counts / diagnostics.noise_span[:, None], np.minimum(counts, 1))

        fits = self._fit_usable(covariances, counts, status)
        corrected = {frame: covariances[frame] for frame in had_dc}
        paths = Paths.from_fits(fits.strongest(self.slots), status, corrected)
        self._fit_impairments(covariances, counts, fits, paths)
        set_status(paths, fits, covariances, counts, CLOSE_PATHS if self._is_strict else POOR)
        if self._guessed_beams:
            self._add_evidence(covariances, counts, paths)
        if diagnostics:
            paths.causes.update({frame: DC for frame in had_dc if status[frame] == NO_SIGNAL})
            if self._corrects:
                correct_deviations(fits, diagnostics, self.array.elements)
            flag_faults(paths, fits, diagnostics.faults, self.array.elements)
        return paths

    def _fit_usable(
        self, covariances: np.ndarray, counts: np.ndarray, status: list[str]
    ) -> PathFits:
        """The ideal fit of the frames that are `OK`, with at least `slots` columns."""
        most = self._settings.most
        if status.count(OK) == len(status) and most >= self.slots:
            return self._finder(covariances, counts, self.is_stream)
        usable = [frame for frame, word in enumerate(status) if word == OK]
        fits = self._finder.blank(len(status), max(most, self.slots))
        fits[usable] = self._finder(covariances[usable], counts[usable], self.is_stream)
        return fits

    def _fit_impairments(
        self, covariances: np.ndarray, counts: np.ndarray, fits: PathFits, paths: Paths
    ) -> None:
        """Replace the fits of impaired frames, and flag those that still fit poorly."""
        corrects = self._corrects and not self._is_strict
        for frame in self._impairments.suspects(fits) if corrects else ():
            if found := self._impairments(covariances[frame], counts[frame], fits[frame]):
                fits[frame] = found.fits
                if found.covariances is not None:
                    paths.corrected[frame] = found.covariances
                if found.chain_gains is not None:
                    paths.chain_gains[frame] = found.chain_gains
                if found.channels is not None:
                    paths.channels[frame] = found.channels
                if found.cause:
                    paths.flag(frame, found.cause)

    def _add_evidence(self, covariances: np.ndarray, counts: np.ndarray, paths: Paths) -> None:
        """The score test for a further path, in the frames that leave a chain unused."""
        fitted = (OK, NO_SIGNAL) if self._is_strict else (OK, NO_SIGNAL, POOR_FIT)
        heights = 0 * paths.angles_deg if paths.elevations_deg is None else paths.elevations_deg
        for frame, found in enumerate(np.isfinite(paths.angles_deg)):
            if paths.status[frame] in fitted and not found[: self._guessed_beams].all():
                paths.evidence[frame] = self._finder.likelihood.evidence(
                    paths.corrected.get(frame, covariances[frame]),
                    counts[frame],
                    paths.angles_deg[frame, found],
                    heights[frame, found],
                )
