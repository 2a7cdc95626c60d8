"""The subcarriers on which a study scores a channel, and the taps in which pilots measure it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline

from ..dsp.model.pulse import band_limited, raised_cosine

SUBCARRIERS = 64
# In cycles a sample. The simulator's fractional delays are exact to -55 dB up to here.
_EDGE = 0.4
# Of the strongest tap's power. The taps that are left out hold under -35 dB of any path.
_WEAKEST_TAP = 1e-3
_DELAYS_PER_SAMPLE = 4


class Band:
    """A basis of filters, called taps, for every channel whose delays lie in a known span.

    The taps span the principal components of all delayed copies of the signal, so they are about as
    many as the span has symbols, and the signal is uncorrelated and of unit power at their outputs.

    delays: the shortest and the longest, in samples. (0, 0) is a flat channel, which has one
        subcarrier and one tap.
    sps, rolloff: of the signal's pulses, as in `Frame`.
    """

    def __init__(
        self, delays: tuple[float, float] = (0, 0), sps: float = 1, rolloff: float = 0
    ) -> None:
        self.is_flat = not any(delays)
        frequencies = np.fft.fftfreq(1 if self.is_flat else SUBCARRIERS, 1.0)
        #: Which of the FFT's bins are scored.
        self.occupied = np.abs(frequencies) <= min(_EDGE, 0.5 / sps)
        #: Their frequencies, in cycles a sample.
        self.frequencies = frequencies[self.occupied]
        self._lags, self._filters = np.zeros(1, int), np.ones((1, 1))
        if not self.is_flat:
            self._find_taps(*delays, sps, rolloff)
        self.taps = self._filters.shape[1]
        self._spectra = np.exp(-2j * np.pi * np.outer(self.frequencies, self._lags)) @ self._filters

    def _find_taps(self, shortest: float, longest: float, sps: float, rolloff: float) -> None:
        kernel = band_limited()
        self._lags = np.arange(int(shortest) - kernel.margin, int(longest) + kernel.margin + 1)
        grid = np.linspace(shortest, longest, 4 + int(_DELAYS_PER_SAMPLE * (longest - shortest)))
        impulses = kernel.at(self._lags[:, None] - grid).astype(float)
        autocorrelation = raised_cosine((self._lags[:, None] - self._lags) / sps, rolloff)
        powers, components = np.linalg.eigh(impulses.T @ autocorrelation @ impulses)
        kept = powers > _WEAKEST_TAP * powers[-1]
        components, sizes = components[:, kept], np.sqrt(powers[kept])
        # Rotate them so that each gathers around one delay. A path then needs few of them.
        rotation = np.linalg.eigh(components.T * grid @ components)[1]
        self._filters = impulses @ (components / sizes) @ rotation
        self._of_delay = CubicSpline(grid, components * sizes @ rotation)

    def filtered(self, signal: np.ndarray, start: int, count: int) -> np.ndarray:
        """(count, taps): the signal through each tap, from sample `start`. It is 0 before 0."""
        first, last = start - self._lags[-1], start + count - self._lags[0]
        padded = np.concatenate([np.zeros(max(-first, 0)), signal[max(first, 0) : last + 1]])
        return sliding_window_view(padded, len(self._lags))[:count, ::-1] @ self._filters

    def response(self, coefficients: np.ndarray) -> np.ndarray:
        """(subcarriers, inputs) from (taps, inputs) coefficients."""
        return self._spectra @ coefficients

    def coefficients(self, delays: np.ndarray) -> np.ndarray:
        """(taps, ...) coefficients of unit paths with these delays in samples."""
        if self.is_flat:
            return np.ones((1, *delays.shape))
        return np.moveaxis(self._of_delay(delays), -1, 0)
