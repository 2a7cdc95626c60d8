"""Covariances by frequency, for each state of a sweep: Welch's method with Hann's window."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.codebook import Codebook

_BATCH_VALUES = 2**18  # transformed at a time: a fixed number, so that chunks change no bit
# |ρ|² between the noise in two bins so far apart, in one segment and in overlapping ones.
_SAME_SEGMENT = np.array([1, 4 / 9, 1 / 36])
_NEXT_SEGMENT = np.array([1 / 36, 0.0200, 1 / 144, 0.0008])


@dataclass(frozen=True)
class Spectra:
    """One frame's sums over its segments, for bins in order of frequency.

    bins: their numbers, with 0 at 0 Hz. Each one's mirror image is among them.
    sums: (bins, states, chains, chains), of x·xᴴ.
    mirrored: the same of x·yᵀ, where y is the bin at minus the frequency.
    totals: (bins, states, chains), of x.
    segments, overlaps: for each state, how many there are, and how many follow another.
    """

    bins: np.ndarray
    sums: np.ndarray
    mirrored: np.ndarray
    totals: np.ndarray
    segments: np.ndarray
    overlaps: np.ndarray

    @cached_property
    def powers(self) -> np.ndarray:
        """(bins, chains)."""
        return np.maximum(np.einsum("bskk->bk", self.sums).real, 0)

    @cached_property
    def mirrors(self) -> np.ndarray:
        """The place of each bin's mirror image."""
        # The bin at half the sample rate is the first, and its own.
        return np.searchsorted(self.bins, -self.bins) % len(self.bins)

    def without_images(self, images: np.ndarray) -> "Spectra":
        """The spectra of x − ε·x*, which removes each chain's I/Q image."""
        left, own, other = images[:, None], self.sums, self.sums[self.mirrors].conj()
        crossed = self.mirrored * images.conj()
        sums = own - crossed - _adjoint(crossed) + left * other * images.conj()
        mirrored = self.mirrored - own * images - left * (other - _adjoint(self.mirrored) * images)
        totals = self.totals - images * self.totals[self.mirrors].conj()
        return replace(self, sums=sums, mirrored=mirrored, totals=totals)

    def with_dc(self, kept: np.ndarray) -> "Spectra":
        """With the means' part of the bin at 0 Hz replaced by `kept`, (states, chains, chains)."""
        near, counts = np.abs(self.bins) <= 1, np.maximum(self.segments, 1)[:, None, None]
        totals, sums = self.totals[near, ..., None], self.sums.copy()
        shares = np.where(self.bins[near], 1 / 4, 1)[:, None, None, None]  # Hann's leakage
        sums[near] += shares * counts * kept - totals @ _adjoint(totals) / counts
        return replace(self, sums=sums)

    def independent(self, bins: int) -> np.ndarray:
        """How many independent samples so many adjacent bins hold in each state."""

        def pairs(correlations: np.ndarray) -> float:
            apart = np.arange(len(correlations))
            return float(np.maximum(bins - apart, 0) * np.where(apart, 2, 1) @ correlations)

        spread = self.segments * pairs(_SAME_SEGMENT) + 2 * self.overlaps * pairs(_NEXT_SEGMENT)
        return (bins * self.segments) ** 2 / np.maximum(spread, 1)


def _adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


class CrossSpectrum:
    """Sums one frame that arrives in pieces. No segment spans a switch of the beams, and those
    with NaN or infinity are left out.

    size: samples in a segment, an even number.
    wanted: the numbers of the bins to keep, from -`size` / 2 up.
    """

    def __init__(self, codebook: Codebook, size: int, wanted: np.ndarray) -> None:
        self._codebook, self._size = codebook, size
        self._bins = np.union1d(wanted, -wanted[wanted > -size // 2])
        self._window = np.sin(np.pi * np.arange(size) / size) ** 2
        self._batch = size // 2 * (1 + max(1, _BATCH_VALUES // (size * codebook.chains)))
        self._clear()

    def add(self, samples: np.ndarray, phase: int) -> None:
        """Add samples, of which the first is `phase` into the cycle."""
        book = self._codebook
        if book.states == 1:
            self._extend(samples)
            return
        while len(samples):
            self._state, into = phase // book.dwell % book.states, phase % book.dwell
            dwelt, samples = np.split(samples, [book.dwell - into])
            self._extend(dwelt[max(0, book.settle - into) :])
            phase += len(dwelt)
            if phase % book.dwell == 0:
                self._end_run()

    def finish(self) -> Spectra:
        """The frame so far. The next samples start a new one."""
        self._end_run()
        spectra = self._spectra
        self._clear()
        return spectra

    def _clear(self) -> None:
        shape = len(self._bins), self._codebook.states, self._codebook.chains
        sums, mirrored = np.zeros((2, *shape, shape[-1]), complex)
        segments, overlaps = np.zeros((2, shape[1]), int)
        totals = np.zeros(shape, complex)
        self._spectra = Spectra(self._bins, sums, mirrored, totals, segments, overlaps)
        self._waiting = np.empty((0, shape[-1]), np.complex64)
        self._state, self._follows = 0, False

    def _extend(self, samples: np.ndarray) -> None:
        self._waiting = np.concatenate([self._waiting, samples])
        while len(self._waiting) >= self._batch:
            self._transform(self._waiting[: self._batch])
            self._waiting = self._waiting[self._batch - self._size // 2 :]

    def _end_run(self) -> None:
        if len(self._waiting) >= self._size:
            self._transform(self._waiting)
        self._waiting, self._follows = self._waiting[:0], False

    def _transform(self, samples: np.ndarray) -> None:
        state, size, spectra = self._state, self._size, self._spectra
        segments = sliding_window_view(samples, size, axis=0)[:: size // 2]
        is_finite = np.isfinite(segments).all(axis=(1, 2))
        spectra.segments[state] += is_finite.sum()
        spectra.overlaps[state] += (is_finite & np.append(self._follows, is_finite[:-1])).sum()
        self._follows = bool(is_finite[-1])
        transforms = np.fft.fft(segments[is_finite] * self._window)
        bins = np.ascontiguousarray(transforms.T[self._bins])  # (bins, chains, segments)
        spectra.sums[:, state] += bins @ _adjoint(bins)
        spectra.mirrored[:, state] += bins @ bins[spectra.mirrors].swapaxes(1, 2)
        spectra.totals[:, state] += bins.sum(axis=2)
