"""Whether a transmitter is on, and the SNR of its stream."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from .cross_spectra import power
from .delay_line import STEP
from .grouping import by_parts
from .model import effective_snr
from .residual import Residual

_DEVIATIONS = 6.0  # of a measured noise power, beyond which it is taken for a signal
_BURST_STEPS = 4  # over which a burst's power is averaged
_AVERAGED = 64  # values in each bin of a spectrum, whose scatter would lower the capacity
_FILLED = 0.4
_FADE = 0.01  # of the usual power: a signal that is this weak and clearly there has only faded
_ON, _OCCUPIED = 0.25, 0.1  # of the usual power of a step and of a bin


@dataclass(frozen=True)
class Quality:
    """excess: the signal's power over the noise's, less what chance explains, in the whole segment
        or in a burst.
    levels: (steps,) signal power; 0 while it is off. spectrum: (BINS,), which adds up to 1.
    snr: see `measure`. redundancy: samples of the noise that are worth one independent one.
    """

    excess: float
    levels: np.ndarray
    spectrum: np.ndarray
    snr: float
    redundancy: float

    @property
    def level(self) -> float:
        """The signal's power while it is on."""
        return float(self.levels.sum() / max(np.count_nonzero(self.levels), 1))


def measure(residual: Residual, index: int) -> Quality:
    """Of one transmitter's zero-forcing estimate.

    The SNR is that of a flat channel with the same capacity over the band that the signal
    occupies. Its noise is measured in the residual, so it includes model error. Leaks of other
    transmitters count as far as the streams correlate.
    """
    powers, shape = residual.signal_powers[:, index], residual.noise_spectrum
    filled = residual.filled  # a step at either end is scaled up, or left out if nearly empty
    is_used = filled > min(_FILLED, filled.max() / 2)
    powers = powers * (is_used / (filled + 1e-9)).astype(np.float32)[:, None]
    noises = residual.noise_gains(index) * shape.astype(np.float32)
    by_step, noise_by_step = powers.mean(axis=1, dtype=float), noises.mean(axis=1, dtype=float)
    redundancy = float(np.mean(shape**2) / np.mean(shape) ** 2)
    excess, levels = activity(
        by_step, noise_by_step, redundancy * (1 + 1 / max(residual.freedom, 1))
    )
    is_on = levels > 0
    shares = is_on / is_on.sum()
    noise = shares @ noises + 1e-300
    width = 3 + 2 * (_AVERAGED // int(is_on.sum()) // 2)
    spectrum = uniform_filter1d(shares @ powers - noise, width, mode="wrap")
    total = max(spectrum.sum(), 1e-4 * noise.sum())
    spectrum = np.maximum(spectrum, 1e-6 * total / len(spectrum))
    noise = noise + _leaks(residual, index)

    is_occupied = spectrum >= _OCCUPIED * (spectrum @ spectrum) / spectrum.sum()
    if total < noise.sum():  # the spectrum is mostly estimation error, and capacity is linear
        snr = total / noise.sum()
    else:
        snr = effective_snr(spectrum / noise, is_occupied) * total / spectrum[is_occupied].sum()
        snr *= noise[is_occupied].sum() / noise.sum()
    return Quality(excess, levels, spectrum / spectrum.sum(), float(snr), redundancy)


def activity(
    powers: np.ndarray, noises: np.ndarray | float, redundancy: float
) -> tuple[float, np.ndarray]:
    """An energy detector on (steps,) powers: the `excess` and `levels` of a `Quality`."""
    noises, spread = noises + np.full(len(powers), 1e-30), _DEVIATIONS * np.sqrt(redundancy / STEP)
    bursts = np.convolve(powers / noises, np.ones(_BURST_STEPS) / _BURST_STEPS)
    excess = max(
        powers.sum() / noises.sum() - 1 - spread / np.sqrt(len(powers)),
        bursts.max() - 1 - 2 * spread / np.sqrt(_BURST_STEPS),
    )
    signal = np.maximum(powers - noises, 1e-6 * powers + 1e-30)
    smooth = np.convolve(signal, np.ones(3) / 3)[1:-1]
    is_weak = noises.mean() * spread > smooth.max() * np.sqrt(3)  # too weak to time
    # A step that a burst fills only in part would lower its level.
    usual = (smooth @ smooth) / smooth.sum()
    usual = min(_ON * usual, max(_FADE * usual, 4 * noises.mean()))
    is_on = (smooth >= usual) & (signal >= usual) | is_weak
    return float(excess), signal * (is_on if is_on.any() else smooth >= usual)


def _leaks(residual: Residual, index: int) -> np.ndarray | float:
    """(BINS,) power of the part of a signal's estimate that follows the others'."""
    spectra, leaks = residual.signal_spectra, 0.0
    for other in set(range(spectra.shape[1])) - {index}:
        by_step = np.einsum("bf,bf->b", spectra[:, index], spectra[:, other].conj())
        # A leak is the same in every part. What narrow signals share by chance is not.
        parts = by_parts(by_step, 8)
        shared = max(abs(parts.sum()) ** 2 - 4 * power(parts - parts.mean()).sum(), 0)
        gain = shared / (power(spectra[:, other]).sum(dtype=float) + 1e-30) ** 2
        own, others = (residual.signal_powers[:, each] for each in (index, other))
        # The correlation is mostly the stronger one's leak into the weaker.
        gain /= 1 + (own.sum(dtype=float) * residual.lines[index].powers.sum()) / (
            others.sum(dtype=float) * residual.lines[other].powers.sum() + 1e-30
        )
        leaks = leaks + gain * others.mean(axis=0)
    return leaks
