"""Angles for each band of frequencies, from the covariances of its bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import IssacError, number, whole
from ..frontend.covariance import RunningCovariance
from ..frontend.diagnostics import Diagnostics
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.identifiability import codebook_for
from .cross_spectrum import CrossSpectrum, Spectra
from .estimator import Estimator
from .occupancy import occupied_bands
from .paths import DC, NO_DATA, NO_SIGNAL, TOO_FEW_SAMPLES, Paths

Bands = str | Sequence[float] | Sequence[Sequence[float]]

MAX_BANDS = 256
_FEWEST_BINS, _USUAL_BINS, _MOST_BINS = 16, 1024, 2**16
_MOST_VALUES = 2**22  # of all bins' covariances
_SEGMENT_SHARE = 1 / 12  # of a frame, which leaves two dozen segments to average
_SIGNIFICANT = 8  # a zero-mean signal's mean has this many times its expected power once in e⁸
_SAME_PATH_DEG = 5  # at most, however uncertain two angles are
_SAME_WAVELENGTH = 1e-4  # a change by this share moves an angle of 60° by 0.01°


@dataclass(frozen=True)
class BandPaths:
    """One band's result. Frequencies are offsets from the carrier, and NaN if there is no band.

    frequency: the centre of the band's power.
    counts: the independent samples that the band holds in each state.
    """

    frequency: float
    low: float
    high: float
    counts: np.ndarray
    paths: Paths


class BandEstimator:
    """Gives each band an `Estimator` with its own wavelength. `add` a frame, then `finish` it.

    samples: in a frame.
    bands: "auto" finds those that are occupied. Otherwise (low, high), or a list of such.
    sample_rate: in Hz. With 0, frequencies are in cycles a sample.
    bins: into which the spectrum is cut; 0 chooses.
    options: those of `Estimator`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None,
        samples: int,
        bands: Bands = "auto",
        sample_rate: float = 0.0,
        bins: int = 0,
        **options: Any,
    ) -> None:
        self._codebook = codebook = codebook_for(array, codebook)
        self._rate = number("the sample rate in Hz", sample_rate, 0)
        self._edges = _edges(bands, self._rate)
        self.size = _size(codebook, samples, self._edges, whole("the bins", bins, 0, _MOST_BINS))
        self._named = [] if self._edges is None else [self._bins(*e) for e in self._edges]
        half = self.size // 2
        wanted = np.concatenate([np.arange(*ends) for ends in self._named or [(-half, half)]])
        if np.abs(wanted).min() <= 1:  # DC offsets show in three bins
            wanted = np.append(wanted, [0, 1])
        self._spectrum = CrossSpectrum(codebook, self.size, wanted)
        # The whole band shows the faults and the I/Q images.
        self._whole = RunningCovariance(codebook, bool(options.get("corrections", True)))
        self._false_alarm = options.get("false_alarm", 0.01)
        self.configure(array, **options)

    def add(self, samples: np.ndarray, phase: int = 0) -> None:
        """Add samples, of which the first is `phase` into the cycle."""
        self._spectrum.add(samples, phase)
        self._whole.add(samples, phase)

    def configure(self, array: Array, **options: Any) -> None:
        """Take another array or other options, from the next `finish`."""
        options["sample_rate"] = self._rate
        plain = Estimator(array, self._codebook, **options)
        if self._edges is None:  # the band was selected from this many bins of noise
            options["false_alarm"] = max(1e-12, self._false_alarm / self.size)

        @lru_cache(2 * MAX_BANDS)
        def at_step(step: int) -> Estimator:
            carrier = array.carrier * (1 + step * _SAME_WAVELENGTH)
            return Estimator(array.at_carrier(carrier), self._codebook, **options)

        self.estimator, self._at_step = plain, at_step

    def finish(self, status: str = "") -> tuple[list[BandPaths], int]:
        """At least one result for the frame so far, and the number of invalid samples in it.

        status: why the frame is to have no angles, if the caller knows a reason.
        """
        spectra, (_, _, invalid, diagnostics) = self._spectrum.finish(), self._whole.finish()
        if len(images := self._whole.images):
            spectra = spectra.without_images(images)
        status = status or self._screen(spectra, int(invalid[0]))
        cleaned = spectra if status else self._without_offsets(spectra)
        faults = diagnostics and Diagnostics.white(diagnostics.faults)
        if self._named:
            bands = [slice(*np.searchsorted(spectra.bins, ends).tolist()) for ends in self._named]
            found = [self._estimate(cleaned, band, faults, status) for band in bands]
        else:
            found = [] if status else self._occupied(cleaned, faults)
        if not found:
            nothing = self.estimator.unanswered(1, status or NO_SIGNAL)
            found = [BandPaths(np.nan, np.nan, np.nan, 0 * spectra.segments, nothing)]
        for band in found:
            may_hold_dc = cleaned is not spectra and not (band.low > 0 or band.high < 0)
            if may_hold_dc and band.paths.status == [NO_SIGNAL]:
                band.paths.causes[0] = DC
        return found, int(invalid[0])

    def _occupied(self, spectra: Spectra, faults: Diagnostics | None) -> list[BandPaths]:
        """The occupied bands. Neighbours with one angle are joined, since fading splits signals."""
        groups: list[list[tuple[slice, BandPaths]]] = []
        for band in occupied_bands(spectra, self._codebook, self._false_alarm):
            found = self._estimate(spectra, band, faults)
            if found.paths.status == [NO_SIGNAL]:
                continue
            if not groups or not _share_a_path(groups[-1][-1][1], found):
                groups.append([])
            groups[-1].append((band, found))
        return [
            self._estimate(spectra, slice(group[0][0].start, group[-1][0].stop), faults)
            if len(group) > 1
            else group[0][1]
            for group in groups
        ]

    def _screen(self, spectra: Spectra, invalid: int) -> str:
        is_seen = spectra.segments > 0
        if not spectra.powers.any() and (invalid or is_seen.any()):
            return NO_DATA
        is_covered = is_seen.all() or (is_seen.any() and self._codebook.covers(is_seen))
        return "" if is_covered else TOO_FEW_SAMPLES

    def _without_offsets(self, spectra: Spectra) -> Spectra:
        """Remove the DC offsets that the `Estimator` finds in the bin at 0 Hz."""
        zero, counts = spectra.bins == 0, np.maximum(spectra.segments, 1)[:, None]
        scale = np.sqrt(spectra.powers[zero].sum() / counts.sum())
        if not scale:
            return spectra
        means = spectra.totals[zero] / counts / scale
        # In so narrow a bin, a large offset would look like one snapshot without noise.
        floor = 1e-4 * np.eye(means.shape[-1])
        covariances = (spectra.sums[zero] / counts[..., None] / scale**2 + floor).astype(
            np.complex64
        )
        mean_share = np.sum(counts * np.abs(means) ** 2) / counts.sum()
        if mean_share * counts.mean() < _SIGNIFICANT * (1 - mean_share):
            return spectra
        cleaned, had_some = self.estimator.without_offsets(
            covariances, spectra.segments[None], Diagnostics.white([""], means)
        )
        if not had_some:
            return spectra
        kept = (means[..., None] * means[..., None, :].conj() - (covariances - cleaned))[0]
        is_rounding = np.abs(kept).max() < 1e-6
        return spectra.with_dc(kept * (not is_rounding) * scale**2)

    def _estimate(
        self, spectra: Spectra, band: slice, faults: Diagnostics | None, status: str = ""
    ) -> BandPaths:
        bins, sums, unit = spectra.bins[band], spectra.sums[band], (self._rate or 1) / self.size
        rim = 0 if self._named else 1  # where a found band has fallen to its floor
        around = slice(max(0, band.start - rim), band.stop + rim)
        powers = spectra.powers[around].sum(axis=1)
        weights = powers - powers.min() if np.ptp(powers) else None
        frequency = float(np.average(spectra.bins[around], weights=weights)) * unit
        where = frequency, max(bins[0] - 0.5, -self.size / 2) * unit, (bins[-1] + 0.5) * unit
        counts = np.ceil(spectra.independent(len(bins)) * _flatness(sums)).astype(np.int64)
        if status:
            return BandPaths(*where, counts, self.estimator.unanswered(1, status))
        carrier = self.estimator.array.carrier
        is_known = carrier and self._rate and carrier + frequency > carrier * _SAME_WAVELENGTH
        estimator = self._at_step(round(frequency / carrier / _SAME_WAVELENGTH) if is_known else 0)
        covariances = sums.sum(axis=0) / np.maximum(spectra.segments, 1)[:, None, None]
        scale = np.abs(covariances).max() or 1  # single precision must hold them
        scaled = (covariances / scale)[None].astype(np.complex64)
        return BandPaths(*where, counts, estimator.from_covariances(scaled, counts[None], faults))

    def _bins(self, low: float, high: float) -> tuple[int, int]:
        """The first of those whose centres lie in the band, and the one after the last."""
        if (high - low) * self.size < 1:
            unit, name = (self._rate, "Hz") if self._rate else (1, "cycles a sample")
            raise IssacError(
                f"the band is {(high - low) * unit:g} {name} wide, but the frame or the dwell "
                f"resolves only {unit / self.size:g}: give it in {name}, widen it, or lengthen them"
            )
        last = min(self.size // 2 - 1, math.floor(high * self.size + 1e-9))
        return math.ceil(low * self.size - 1e-9), last + 1


def _share_a_path(lower: BandPaths, upper: BandPaths) -> bool:
    if upper.low - lower.high > max(band.high - band.low for band in (lower, upper)) / 3:
        return False
    a, b = lower.paths, upper.paths
    sides = [
        (a.angles_deg, b.angles_deg, a.std_deg, b.std_deg),
        (a.elevations_deg, b.elevations_deg, a.elevation_std_deg, b.elevation_std_deg),
    ]
    strongest = np.array([side for side in sides if side[0] is not None])[..., 0, 0].T
    allowed = np.minimum(2 * np.hypot(*strongest[2:]), _SAME_PATH_DEG)
    return bool((np.abs(strongest[0] - strongest[1]) < allowed).all())


def _flatness(sums: np.ndarray) -> float:
    """The share of these bins that the noise fills: what is left beside the strongest signal."""
    noise = np.einsum("bskk->bs", sums).real
    if sums.shape[2] > 1:
        strongest = np.linalg.eigh(sums.sum(axis=0))[1][..., -1]
        noise = noise - np.einsum("sk,bskl,sl->bs", strongest.conj(), sums, strongest).real
    profile = np.maximum(noise.sum(axis=1) / (np.abs(noise).max() or 1), 1e-9)
    return float(profile.mean() ** 2 / np.mean(profile**2))


def _edges(bands: Bands, rate: float) -> np.ndarray | None:
    """(bands, 2) in cycles a sample."""
    if isinstance(bands, str) and bands == "auto":
        return None
    try:
        edges = np.array(bands, float, ndmin=2)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.shape[1:] != (2,) or not 0 < len(edges) <= MAX_BANDS:
        raise IssacError(
            f"bands must be 'auto', (low, high), or up to {MAX_BANDS} such pairs, not {bands!r}"
        )
    half = (rate or 1) / 2
    for low, high in edges:
        if not -half <= low < high <= half:
            unit = "Hz from the carrier" if rate else "cycles a sample"
            fix = "" if rate else ": for Hz, give the sample rate (--sample-rate)"
            raise IssacError(
                f"a band must run upward within ±{half:g} {unit}, not from {low:g} to {high:g}{fix}"
            )
    return edges / (rate or 1)


def _size(codebook: Codebook, samples: int, edges: np.ndarray | None, bins: int) -> int:
    """The samples in a segment."""
    longest = samples if codebook.states == 1 else min(samples, codebook.dwell - codebook.settle)
    if longest < _FEWEST_BINS:
        raise IssacError(
            f"bands need frames of at least {_FEWEST_BINS} samples, not {samples}: lengthen them"
            if longest == samples
            else "a sweep that switches so fast folds all frequencies together: dwell for at least "
            f"{_FEWEST_BINS} samples after settling, not {longest}"
        )
    widths = np.ones(1) if edges is None else np.ptp(edges, axis=1)
    room = _MOST_VALUES // (codebook.states * codebook.chains**2) / min(1, 2 * widths.sum())
    if room < (bins or _FEWEST_BINS):
        raise IssacError(
            f"{codebook.chains} channels leave room for only {int(room)} bins: name a narrower "
            "band, or ask for fewer"
        )
    if bins:
        return whole("the bins, at this frame and dwell,", bins, _FEWEST_BINS, longest) // 2 * 2
    # A named band gets enough bins that the window blurs little of it.
    wanted = max(min(samples * _SEGMENT_SHARE, _USUAL_BINS), _FEWEST_BINS / widths.min())
    wanted = min(wanted, longest / 2, room, _MOST_BINS)
    return max(_FEWEST_BINS, 2 ** int(math.log2(wanted)))
