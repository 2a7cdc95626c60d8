"""Short-time cross-spectra of signals with a reference, and their ambiguity function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ... import _kernels
from ..timing.delay import peak_delay
from .delay_line import MAX_DELAY, STEP, phasors

BINS = 2 * STEP
FREQUENCIES = np.fft.fftfreq(BINS, 1.0)
DELAYS = np.arange(-MAX_DELAY, MAX_DELAY + 1)

# The squares of half-overlapping sine windows add up to 1, so sums over all frames and bins equal
# sums over time.
_WINDOW = (np.sin(np.pi * (np.arange(BINS) + 0.5) / BINS) / np.sqrt(BINS)).astype(np.float32)
#: What white noise of unit power gives each bin of each frame.
CELL_POWER = STEP / BINS
_NEARER = 0.02  # the preference for a short delay, which decides where a signal repeats


def short_time_spectra(samples: np.ndarray) -> np.ndarray:
    """(steps, channels, BINS) of (time, channels) samples, centred on each `STEP`."""
    starts = np.arange(0, len(samples), STEP) - STEP // 2
    return np.asarray(_kernels.short_time_spectra(samples, starts, _WINDOW))


def window_shares(first: int, stop: int, count: int) -> np.ndarray:
    """For each step of so many samples, the share of its window that these samples fill."""
    starts, sums = np.arange(0, count, STEP) - STEP // 2, np.append(0, np.cumsum(_WINDOW**2))
    return (
        np.diff(sums[np.clip(np.subtract.outer([first, stop], starts), 0, BINS)], axis=0)[0]
        / sums[-1]
    )


def power(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.real**2 + values.imag**2)


def overlap(delays: np.ndarray) -> np.ndarray:
    """The window's autocorrelation: the share of a delayed copy that a frame's product keeps."""
    share = np.minimum(np.abs(delays) / BINS, 0.5)
    return (1 - share) * np.cos(np.pi * share) + np.sin(np.pi * share) / np.pi


@dataclass(frozen=True)
class Peak:
    """sums: (channels,) correlations at a delay, in samples, and a shift, in cycles a sample."""

    delay: float
    doppler: float
    sums: np.ndarray


class CrossSpectra:
    """Products X·Z* of signals' and a reference's short-time spectra.

    products: (steps, channels, BINS). step_weights, bin_weights: applied in every sum.
    """

    def __init__(
        self,
        products: np.ndarray,
        step_weights: np.ndarray | float = 1.0,
        bin_weights: np.ndarray | float = 1.0,
    ) -> None:
        self._products = products
        self.times = STEP * (np.arange(len(products)) + 0.5)
        self._step_weights = np.broadcast_to(step_weights, len(products)).astype(np.float32)
        self._bin_weights = np.broadcast_to(bin_weights, BINS).astype(np.float32)

    def by_step(self, responses: np.ndarray) -> np.ndarray:
        """(steps, filters, channels) correlations with the reference through (BINS, filters)."""
        matched = (responses.conj() * self._bin_weights[:, None]).astype(np.complex64)
        sums = (self._products.reshape(-1, BINS) @ matched).reshape(*self._products.shape[:2], -1)
        return sums.swapaxes(1, 2) * self._step_weights[:, None, None]

    def by_bin(self, doppler: float = 0.0) -> np.ndarray:
        """(channels, BINS) sums over time, with a Doppler shift taken out."""
        turns = self._step_weights * np.exp(-2j * np.pi * doppler * self.times)
        sums = turns.astype(np.complex64) @ self._products.reshape(len(turns), -1)
        return sums.reshape(-1, BINS) * self._bin_weights

    @cached_property
    def ambiguity(self) -> tuple[np.ndarray, np.ndarray]:
        """Squared correlations summed over the channels, as (Doppler shifts, DELAYS), and those
        shifts. They are spaced at half the resolution."""
        lagged = fft.ifft(self._products * self._bin_weights, norm="forward", overwrite_x=True)
        size = fft.next_fast_len(2 * len(lagged))
        series = np.zeros((lagged.shape[1], len(DELAYS), size), np.complex64)
        series[..., : len(lagged)] = lagged[..., DELAYS].transpose(1, 2, 0) * self._step_weights
        parts = fft.fft(series, overwrite_x=True).view(np.float32)
        squares = np.einsum("kdv,kdv->dv", parts, parts)
        return (squares[:, ::2] + squares[:, 1::2]).T, np.fft.fftfreq(size, STEP)

    def peak(self, allowed: np.ndarray | float = 1.0) -> Peak:
        """The highest peak of the `ambiguity` times `allowed`, refined between its points."""
        heights, dopplers = self.ambiguity
        heights = heights * allowed * (1 - _NEARER * np.abs(DELAYS) / MAX_DELAY)
        row, column = divmod(int(heights.argmax()), len(DELAYS))
        delay, doppler = float(DELAYS[column]), float(dopplers[row])
        series = self.by_step(phasors(FREQUENCIES, np.array([delay])))[:, 0]
        direction = (np.exp(2j * np.pi * doppler * self.times) @ series.conj()).astype(complex)
        if len(series) > 2:
            # A frequency is to a time series what a delay is to a spectrum.
            padded = np.zeros(2 * len(series), complex)
            padded[np.arange(len(series)) - len(series) // 2] = (series @ direction).conj()
            span = STEP * len(padded)
            doppler = peak_delay(padded, doppler * span) / span
        spectra = self.by_bin(doppler)
        delay = peak_delay(direction @ spectra, delay)
        return Peak(delay, doppler, spectra @ np.exp(2j * np.pi * FREQUENCIES * delay))
