"""Spectrum sensing: which frequencies hold a signal, by a test of the covariances' sphericity.

An energy detector would fail, since receivers filter their noise and signals may fill the band.
But noise is independent between elements and equal in all beams, and a plane wave is not. A bin's
*contrast* is its normalised covariance less the identity; its direction identifies a transmitter.
"""

import itertools

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import gammainccinv

from ..model.codebook import Codebook
from .cross_spectrum import Spectra

_WIDTHS = (1, 4, 16, 64)  # of bins tested together, so that weak, wide signals show too
_VALLEY = 4  # a dip by this factor in power on both sides separates two signals
_ALIKE = 0.05  # how far apart, squared, one transmitter's unit contrasts may be but for noise
_SPILL_BINS, _FAR_SPILL = 64, 1e-11  # the window's side lobes beyond so many bins, with a margin
_EDGE_WIDTHS = (2, 8)  # of bins compared on either side of an edge between two transmitters
_EDGE = 0.3  # how far apart, squared, their unit contrasts are at least
_GUARD = 2  # bins: half of the window's main lobe
_STOP_BAND_DB = 25  # under the noise elsewhere
_IMAGE_DB = 12  # the least by which a receiver's I/Q image is under its signal


def occupied_bands(spectra: Spectra, codebook: Codebook, false_alarm: float) -> list[slice]:
    """The bins of each signal, in order of frequency. `spectra` has kept every bin."""
    sums = spectra.sums[:, spectra.segments > 0]
    if not codebook.is_digital:
        whiteners = codebook.whiteners[spectra.segments > 0]
        sums = whiteners.conj().swapaxes(1, 2) @ sums @ whiteners
    # Normalise each bin, or a filter's skirt would hold fewer independent samples than counted.
    sums = sums / np.maximum(np.einsum("bskk->b", sums).real, 1e-300)[:, None, None, None]
    test = _ContrastTest(spectra, sums)
    size, powers = len(sums), spectra.powers.sum(axis=1)
    found_at = np.zeros(size, int)  # the width
    is_own = (powers > _leakage(powers)) & ~_is_in_stop_band(spectra.sums.sum(axis=1))
    for width in (width for width in _WIDTHS if 4 * width <= size):
        tiles, is_free = np.arange(0, size, width), is_own & (found_at == 0)
        free = np.add.reduceat(sums * is_free[:, None, None, None], tiles)
        counts = np.add.reduceat(is_free, tiles)
        is_signal = test.is_occupied(free, counts, false_alarm / len(tiles) / len(_WIDTHS))
        found_at[np.repeat(is_signal, width)[:size] & is_free] = width

    # Noise moves a bin's power by less than four standard deviations.
    margin = _VALLEY * np.exp(4 / np.sqrt(spectra.independent(1).sum()))
    # What only wide tiles found stays apart at first, since it may be the skirt of a narrow signal.
    kinds = np.digitize(found_at, (1, _WIDTHS[2]))
    edges = np.flatnonzero(np.diff(kinds, prepend=0, append=0)).tolist()
    pieces = [
        piece
        for start, stop in itertools.pairwise(edges)
        if kinds[start]
        for part in _split_at_valleys(powers, start, stop, margin)
        for piece in test.split_by_direction(part)
    ]
    bands: list[slice] = []
    for band in test.without_side_lobes(pieces):
        if bands and test.is_one_signal(bands[-1], band):
            band = slice(bands.pop().start, band.stop)
        bands.append(band)
    return _with_guards([band for band in bands if not _is_image(spectra, band)])


class _ContrastTest:
    """Tests on the contrasts of (bins, states, chains, chains) sums of unit power."""

    def __init__(self, spectra: Spectra, sums: np.ndarray) -> None:
        self._spectra, self._sums, self._is_seen = spectra, sums, spectra.segments > 0
        states, chains = sums.shape[1:3]
        self._freedom = chains * (states * chains - 1)  # real numbers in a contrast

    def is_occupied(self, sums: np.ndarray, bins: np.ndarray, false_alarm: float) -> np.ndarray:
        """A chi-squared test of each of (tests, states, chains, chains) sums of so many bins."""
        by_bins = {count: self._spectra.independent(count) for count in set(bins.tolist())}
        counts = np.array([by_bins[count][self._is_seen] for count in bins.tolist()])
        misfits = np.sum(np.abs(self._contrast(sums)) ** 2, axis=(2, 3))
        return np.sum(counts * misfits, axis=1) / 2 > gammainccinv(self._freedom / 2, false_alarm)

    def is_one_signal(self, lower: slice, upper: slice) -> bool:
        """Whether both come from the same directions, with no silence between."""
        sums = np.array([self._sums[band].sum(axis=0) for band in (lower, upper)])
        counts = np.array([self._count(band.stop - band.start) for band in (lower, upper)])
        (first, second), sizes, noise = self._directions(sums, counts)
        if np.sum((first - second) ** 2) > _ALIKE + 3 * noise.sum():
            return False
        if lower.stop == upper.start:
            return True
        gap = _flat(self._contrast(self._sums[lower.stop : upper.start].sum(axis=0)[None]))[0]
        margin = 2 / self._count(upper.start - lower.stop) ** 0.5
        return bool((first + second) @ gap / 2 + margin > sizes.min() / 2)

    def split_by_direction(
        self, band: slice, widths: tuple[int, ...] = _EDGE_WIDTHS
    ) -> list[slice]:
        """Cut where the directions jump and then stay, as between channels with no guard band.

        Echoes change them with frequency too, but evenly.
        """
        if not widths or band.stop - band.start < 4 * widths[0] + 2:
            return [band]
        width, running = widths[0], np.cumsum(self._sums[band], axis=0)
        windows = running[width - 1 :].copy()
        windows[1:] -= running[:-width]
        units, _, noise = self._directions(windows, self._count(width))

        def apart(step: int) -> tuple[np.ndarray, np.ndarray]:
            squares = np.sum((units[step:] - units[:-step]) ** 2, axis=1)
            return squares, noise[step:] + noise[:-step]

        # Two bins at the edge are left out, since the window blurs it.
        jumps, scatter = (values[width:-width] for values in apart(width + 2))
        drifts = np.subtract(*apart(width))
        drift = np.maximum(drifts[: len(jumps)], drifts[-len(jumps) :])
        is_edge = jumps > np.maximum(_EDGE + 4 * scatter, 16 * drift)
        cuts: list[int] = []
        for place in sorted(np.flatnonzero(is_edge).tolist(), key=lambda place: -jumps[place]):
            if all(abs(place - cut) > 2 * width + 2 for cut in cuts):
                cuts.append(place)
        ends = [band.start, *sorted(band.start + cut + 2 * width + 1 for cut in cuts), band.stop]
        parts = itertools.starmap(slice, itertools.pairwise(ends))
        return [piece for part in parts for piece in self.split_by_direction(part, widths[1:])]

    def without_side_lobes(self, bands: list[slice]) -> list[slice]:
        """Drop the bands that have the directions of stronger ones, and no more power than
        rectangular pulses leak so far."""
        if len(bands) < 2:
            return bands
        sums, powers = self._spectra.sums[:, self._is_seen], self._spectra.powers.sum(axis=1)
        peaks = np.array([band.start + powers[band].argmax() for band in bands])
        widths = np.array([np.sum(powers[band] > powers[band].max() / 2) + 1 for band in bands])
        means = np.array([sums[band].mean(axis=0) for band in bands])
        counts = np.array([self._count(band.stop - band.start) for band in bands])
        units, sizes, noise = self._directions(means, counts)
        kept: list[int] = []
        for index in np.argsort(-powers[peaks]).tolist():
            apart = np.sin(np.pi * (peaks[kept] - peaks[index]) / len(powers)) * len(powers)
            reach = np.minimum(0.1, (2 * widths[kept] / apart) ** 2) * powers[peaks[kept]]
            most = reach / (powers[bands[index]].mean() * sizes[index] / sizes[kept])
            if most.sum() > 0.5:
                # Only the most similar few, since a mix of many can fit any direction.
                likeness = np.minimum(most, 1) * (units[kept] @ units[index])
                few = np.argsort(-likeness)[: max(1, self._freedom // 4)]
                mix = lsq_linear(units[kept][few].T, units[index], (0, most[few]), "bvls")
                if 2 * mix.cost < 2 * _ALIKE + min(0.3, 3 * noise[index]):
                    continue
            kept.append(index)
        return [bands[index] for index in sorted(kept)]

    def _count(self, bins: int) -> float:
        return float(self._spectra.independent(bins)[self._is_seen].mean())

    def _directions(
        self, sums: np.ndarray, counts: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Contrasts as real unit vectors, their sizes, and the share of noise in each."""
        contrasts = _flat(self._contrast(sums))
        sizes = np.linalg.norm(contrasts, axis=1) + 1e-12
        return (
            contrasts / sizes[:, None],
            sizes,
            np.maximum(self._freedom / sizes**2 - 1, 0) / counts,
        )

    def _contrast(self, sums: np.ndarray) -> np.ndarray:
        """What is left of the covariances when each chain's mean power is made 1 and taken off."""
        covariances = sums / self._spectra.segments[self._is_seen, None, None]
        powers = np.einsum("tskk->tk", covariances).real / sums.shape[1]
        scales = np.divide(1, np.sqrt(powers), np.zeros_like(powers), where=powers > 0)
        scaled = covariances * scales[:, None, :, None] * scales[:, None, None, :]
        return scaled - np.eye(sums.shape[2]) * (powers > 0)[:, None, None, :]


def _flat(contrasts: np.ndarray) -> np.ndarray:
    return contrasts.reshape(len(contrasts), -1).view(float)


def _leakage(powers: np.ndarray) -> np.ndarray:
    """The power up to which a bin may hold mostly what the window spills from the others."""
    apart = np.abs(np.arange(-_SPILL_BINS, _SPILL_BINS + 1))
    spill = np.where(apart, 4 / (np.pi * np.maximum(apart - 0.5, 1.2) ** 3) ** 2, 0)
    near = np.convolve(np.pad(powers, _SPILL_BINS, "wrap"), spill, "valid")
    return near + _FAR_SPILL * powers.max()


def _is_in_stop_band(sums: np.ndarray) -> np.ndarray:
    """Whether each bin is far under the noise elsewhere. A filter's narrow side lobes hold so few
    samples that they would test as signals."""
    if sums.shape[1] == 1:
        return np.zeros(len(sums), bool)
    powers = np.linalg.eigvalsh(sums[:, :8, :8])
    # With few chains, signals may fill every dimension of some bins, and be taken for noise.
    noise = np.quantile(powers[:, 0], 1 if sums.shape[1] > 3 else 0.93)
    return powers.mean(axis=1) < noise * 10 ** (-_STOP_BAND_DB / 10)


def _split_at_valleys(powers: np.ndarray, start: int, stop: int, margin: float) -> list[slice]:
    """Cut at each valley that lies so far under a peak on either side."""
    cuts, peak, lowest = [start], powers[start], start
    for index in range(start + 1, stop):
        if min(peak, powers[index]) > margin * powers[lowest]:
            cuts.append(lowest)
            peak, lowest = powers[index], index
        elif powers[index] > peak:
            peak, lowest = powers[index], index
        elif powers[index] < powers[lowest]:
            lowest = index
    return [slice(*ends) for ends in itertools.pairwise([*cuts, stop])]


def _with_guards(bands: list[slice]) -> list[slice]:
    """Where two bands touch, each gives up the bins into which the window spills the other."""
    joints = {band.start for band in bands} & {band.stop for band in bands}
    guards = [min(_GUARD, (band.stop - band.start) // 4) for band in bands]
    return [
        slice(
            band.start + guard * (band.start in joints), band.stop - guard * (band.stop in joints)
        )
        for band, guard in zip(bands, guards, strict=True)
    ]


def _is_image(spectra: Spectra, band: slice) -> bool:
    """Whether this band is mostly the I/Q image of the mirror frequencies."""
    own, mirror = spectra.powers[band], spectra.powers[spectra.mirrors[band]]
    if mirror.sum() < own.sum() * 10 ** (_IMAGE_DB / 10):
        return False
    products = np.einsum("bskk->k", spectra.mirrored[band])
    copied = np.abs(products / np.maximum(mirror.sum(axis=0), 1e-300)) ** 2 * mirror.sum(axis=0)
    sums = spectra.sums[band].sum(axis=0)
    signal = np.sum(
        np.linalg.eigvalsh(sums)[:, -1] - np.einsum("skk->s", sums).real / sums.shape[1]
    )
    return bool(copied.sum() > signal / 2)
