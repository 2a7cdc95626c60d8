"""What a channel model leaves unexplained, and the statistics for improving it.

The transmitted signals are unknown, so they are estimated by zero-forcing, sent through the model
again, and subtracted. The energy that remains is the deterministic maximum-likelihood cost.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..equalise.filter import apply_filters, changing_equaliser_taps, for_interpolation, taps_of
from ..equalise.weights import zero_forcing
from .cross_spectra import (
    BINS,
    CELL_POWER,
    FREQUENCIES,
    CrossSpectra,
    power,
    short_time_spectra,
    window_shares,
)
from .delay_line import STEP, DelayLine, responses
from .model import Channel

# Near half the sample rate no FIR follows a fractional delay, so the cost leaves those bins out.
_INSIDE = np.abs(FREQUENCIES) < 0.485
_EDGE_TAPS = 8  # of a fractional delay, which the ends of a segment cut off
_LEAST_SHARE = 0.25  # of the power that counts as signal, which keeps a step from overshooting
_NOISE_BINS = 9  # over which the noise's spectrum is taken to be constant
_INTERFERED = 10.0  # times the median residual, both in itself and against the signal
_ROUNDING = 1e-9  # of the samples' power: what single-precision filters leave


@dataclass(frozen=True)
class Gradient:
    """The residual's correlations with one transmitter's signal, under Wiener weights.

    An error δ in a tap's gains gives that tap the correlation δ·energy, with a variance of
    variance·energy on each input.

    step_energies: (steps,), which add up to `energy`. spectrum: (BINS,), which adds up to 1.
    snr: of the signal while it is on.
    """

    spectra: CrossSpectra
    step_energies: np.ndarray
    spectrum: np.ndarray
    variance: float
    snr: float

    @cached_property
    def energy(self) -> float:
        return float(self.step_energies.sum())

    @cached_property
    def times(self) -> tuple[float, float]:
        """The mean and the standard deviation of the energy over time, in samples."""
        shares, times = self.step_energies / self.energy, self.spectra.times
        return shares @ times, np.sqrt(shares @ (times - shares @ times) ** 2 + STEP**2 / 12)

    @cached_property
    def frequencies(self) -> tuple[float, float]:
        """The same over frequency, in cycles a sample."""
        centre = self.spectrum @ FREQUENCIES
        return centre, np.sqrt(self.spectrum @ (FREQUENCIES - centre) ** 2 + BINS**-2.0)

    def with_variance(self, variance: float) -> "Gradient":
        return replace(self, variance=variance)


class Residual:
    """Of (time, inputs) samples with white noise of about unit power, under these delay lines.

    snr: roughly, of all signals together.
    """

    def __init__(self, samples: np.ndarray, lines: list[DelayLine], snr: float) -> None:
        self.samples, self.lines, self.snr = samples, lines, snr
        count, inputs = samples.shape
        self.response, self._interval = responses(lines, count, snr)
        self.weights = zero_forcing(Channel(self.response, np.eye(inputs)[None]))
        taps = changing_equaliser_taps(self.weights, self._interval)
        self.signals = apply_filters(samples, taps, step=self._interval)
        self.errors = self._received(slice(None))
        np.subtract(samples, self.errors, out=self.errors)
        reach = max(np.abs(line.delays).max() for line in lines)
        self._edge = min(2 * int(reach + _EDGE_TAPS), count // 8) * (self.response.shape[1] > 1)
        self.count = count - 2 * self._edge
        self._cut_edges(self.errors)
        self._cut_edges(self.signals)
        #: Dimensions that hold no signal.
        self.freedom = inputs - len(lines)

    @cached_property
    def cost(self) -> float:
        """The residual's mean power, summed over the inputs."""
        return float(self._error_powers[_INSIDE].mean()) + _ROUNDING * self.snr

    @cached_property
    def enhancement(self) -> float:
        """How far the taps cancel each other where the signal is: the most, over the lines, of the
        power of its taps times the mean of 1 / ‖H‖². It is 1 for orthogonal paths."""
        bins = self.response.shape[1]
        nearest = np.round(np.fft.fftfreq(bins, 1.0) * BINS).astype(int)
        received = self.signal_powers.sum(axis=0).T[nearest] * (
            gains := power(self.response).sum(axis=2)
        ).mean(axis=0)
        shares = received / (received.sum(axis=0) + 1e-30)
        inverses = (shares / (gains + 1e-30)).sum(axis=1).mean(axis=0)
        return float((inverses * [line.powers[: line.paths].sum() for line in self.lines]).max())

    @cached_property
    def noise_spectrum(self) -> np.ndarray:
        """(BINS,) power in a dimension with no signal: noise and model error."""
        if not self.freedom:
            return np.ones(BINS)
        powers = self._error_powers / self.freedom + _ROUNDING * self.snr
        inside = np.arange(-(_INSIDE.sum() // 2), _INSIDE.sum() // 2 + 1)
        powers[inside] = uniform_filter1d(powers[inside], _NOISE_BINS)
        return powers

    @cached_property
    def filled(self) -> np.ndarray:
        """(steps,) share of each window that holds valid samples."""
        return window_shares(self._edge, len(self.samples) - self._edge, len(self.samples))

    @cached_property
    def signal_spectra(self) -> np.ndarray:
        """(steps, transmitters, BINS)."""
        return short_time_spectra(self.signals)

    @cached_property
    def signal_powers(self) -> np.ndarray:
        """(steps, transmitters, BINS), in which white noise of unit power has the mean 1."""
        return power(self.signal_spectra) * np.float32(1 / CELL_POWER)

    def noise_gains(self, index: int) -> np.ndarray:
        """(steps, BINS): what a signal's estimate passes of white noise."""
        gains = power(self.weights[..., index]).sum(axis=2)
        knots, bins = gains.shape
        times = CrossSpectra(self.signal_spectra).times
        rows = np.minimum(np.round(times / self._interval).astype(int), knots - 1)
        gains = gains[:, np.round(FREQUENCIES * bins).astype(int) % bins]
        return gains[rows] if knots > 1 else np.broadcast_to(gains, (len(rows), BINS))

    def gradient(self, index: int, beside: list[int] | None = None) -> Gradient:
        """For one transmitter. Those that it is fitted `beside` count as noise."""
        spectra, noise_spectrum = self._error_spectra, self.noise_spectrum
        if beside:
            spectra = spectra + short_time_spectra(self._cut_edges(self._received(beside)))
            noise_spectrum = power(spectra).sum(axis=(0, 1)) * BINS / self.count
        powers = self.signal_powers[:, index]
        # A large residual is mostly model error, which the signal's estimate does not hold.
        noises = self.noise_gains(index) * np.minimum(self.noise_spectrum, 1).astype(np.float32)

        by_step = powers.sum(axis=1, dtype=float)
        step_shares = _wiener(uniform_filter1d(by_step, 3), noises.sum(axis=1))
        step_weights = step_shares / step_shares.max()
        by_bin, noise_by_bin = step_weights @ powers, step_weights @ noises
        bin_shares = _wiener(uniform_filter1d(by_bin, 3, mode="wrap"), noise_by_bin)
        bin_weights = bin_shares / bin_shares.max()
        if by_bin[_INSIDE].sum() > by_bin.sum() / 2:
            bin_weights *= _INSIDE
        bin_weights *= ~_interfered(self.noise_spectrum, by_bin)

        spectrum = bin_weights * by_bin * np.maximum(bin_shares, _LEAST_SHARE) + 1e-30
        steps = step_weights * (powers @ bin_weights) + 1e-30
        variance = (step_weights**2 @ powers) @ (bin_weights**2 * noise_spectrum) / spectrum.sum()
        # A radio's distortion comes with the signal, so a burst has more than the mean.
        variance *= max(steps @ self._error_steps / (steps.sum() * self._error_steps.mean()), 1)
        products = spectra * self.signal_spectra[:, index, None].conj()
        return Gradient(
            CrossSpectra(products, step_weights, bin_weights),
            steps * (CELL_POWER * spectrum.sum() / steps.sum()),
            spectrum / spectrum.sum(),
            float(variance) + 1e-30,
            max(float(by_bin.sum() / (noise_by_bin.sum() + 1e-30)) - 1, 1e-3),
        )

    @cached_property
    def _error_spectra(self) -> np.ndarray:
        return short_time_spectra(self.errors)

    @cached_property
    def _error_powers(self) -> np.ndarray:
        return power(self._error_spectra).sum(axis=(0, 1), dtype=float) * (BINS / self.count)

    @cached_property
    def _error_steps(self) -> np.ndarray:
        parts = self._error_spectra.view(np.float32).reshape(len(self._error_spectra), -1)
        return np.einsum("bn,bn->b", parts, parts).astype(float) + 1e-30

    def _received(self, transmitters: slice | list[int]) -> np.ndarray:
        taps = for_interpolation(taps_of(self.response[..., transmitters]))
        return apply_filters(self.signals[:, transmitters], taps, step=self._interval)

    def _cut_edges(self, samples: np.ndarray) -> np.ndarray:
        """Near the ends, the filters lack samples."""
        samples[: self._edge] = samples[len(samples) - self._edge :] = 0
        return samples


def _interfered(errors: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """(BINS,): where a narrow interferer lies. Taps could bend the channel towards it there."""
    is_high = errors > _INTERFERED * np.partition(errors, BINS // 2)[BINS // 2]
    if is_high.any():
        ratios = errors / (signal + 1e-30)
        order = np.argsort(ratios)
        usual = ratios[order[np.searchsorted(np.cumsum(signal[order]), signal.sum() / 2)]]
        is_high &= ratios > _INTERFERED * usual
    return np.asarray(is_high)


def _wiener(powers: np.ndarray, noises: np.ndarray) -> np.ndarray:
    """The signal's share of these powers."""
    return np.clip(1 - noises / (powers + 1e-30), 1e-3, 1)
