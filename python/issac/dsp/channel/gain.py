"""Keeping a stream's gain, phase and delay continuous.

A blind fit cannot see a factor that all inputs share, since the signal absorbs it. These functions
choose that factor.
"""

import numpy as np
from scipy import fft

from ..timing.delay import peak_delay
from .cross_spectra import FREQUENCIES, power
from .delay_line import DelayLine, phasors

_STEADY, _UNSTEADY = 0.05, 0.4  # mean changes of a path's log power: 0.2 dB and 1.7 dB
_ALIKE = 0.8  # the squared correlation of two estimates of one channel
_TOGETHER = 0.1  # samples, and cycles in 10⁵ samples
_USABLE_SHARE = 0.03  # of the power, under which a path's gain is too noisy to follow


def with_steady_power(line: DelayLine, spectrum: np.ndarray, start: DelayLine) -> DelayLine:
    """Scale each step's gains to the power that `start` begins with, and turn them to the phase of
    the step before. The stream then has the gain of maximum-ratio combining."""
    rows = np.concatenate([_sampled(start, spectrum)[:1], _sampled(line, spectrum)])
    sizes = np.sqrt(power(rows).sum(axis=1)) + 1e-30
    phases = np.cumsum(np.angle((rows[:-1].conj() * rows[1:]).sum(axis=1)))
    return line.with_gains(line.gains * (sizes[0] / sizes[1:] / np.exp(1j * phases))[:, None, None])


def along(line: DelayLine, before: DelayLine, spectrum: np.ndarray) -> DelayLine | None:
    """Scale constant gains so that the weights of `before` would still pass the signal unchanged,
    as when a new beam adds a share of it. None if the channel has changed by more."""
    if len(line.gains) > 1:
        return None
    old, new = _sampled(before, spectrum)[0], _sampled(line, spectrum)[0]
    shared, size = np.vdot(old, new), power(old).sum()
    is_alike = abs(shared) ** 2 > _ALIKE * size * power(new).sum()
    return line.with_gains(line.gains * (size / shared)) if is_alike else None


def _sampled(line: DelayLine, spectrum: np.ndarray) -> np.ndarray:
    """(steps, values) of H without its Doppler shifts, at frequencies spread as the spectrum is."""
    tones = FREQUENCIES[np.searchsorted(np.cumsum(spectrum), (np.arange(32) + 0.5) / 32)]
    return (phasors(tones, line.delays) @ line.gains).reshape(len(line.gains), -1)


def on_steadiest_path(line: DelayLine, before: DelayLine, levels: np.ndarray) -> DelayLine | None:
    """Give the path that changed least the gain that it had `before`; None if all changed.

    levels: (steps,) power of the line's signal over what it was before; 0 while it is off.
    A change of the transmitter's power changes no path's share, and another path's fading changes
    no power. So a path has changed only as far as both have.
    """
    paths = min(line.paths, before.paths)
    if paths < 2 or not levels.any():
        return None
    old, new = before.gains[0, :paths], line.gains[:, :paths]
    ratios = (old.conj() * new).sum(axis=2) / (before.powers[:paths] + 1e-30)
    kept = power(ratios) + 1e-6
    totals = power(line.gains).sum(axis=(1, 2))[:, None] / before.powers.sum()
    if len(new) == 1:
        levels = levels[levels > 0].mean(keepdims=True)
    is_on = levels > 0
    changes = np.minimum(
        np.abs(np.log(kept[is_on] * levels[is_on, None])), np.abs(np.log(kept / totals))[is_on]
    )
    if len(new) > 1 and (power(new - old).sum(axis=(1, 2)) / before.powers.sum()).max() < _STEADY:
        return None  # one path's gain would only add its noise
    turned = power(new).sum(axis=2) / (kept * before.powers[:paths] + 1e-30)
    changes = (changes + np.abs(np.log(turned + 1e-6))[is_on]).mean(axis=0)
    shares = before.powers[:paths] / before.powers.sum()
    # Paths that arrive together can share out a change in any way.
    together = (np.abs(line.delays[:paths, None] - line.delays[:paths]) < _TOGETHER) & (
        np.abs(line.dopplers[:paths, None] - line.dopplers[:paths]) < _TOGETHER * 1e-5
    )
    changes[(shares < _USABLE_SHARE) | ((together.sum(axis=1) > 1) & (len(new) == 1))] = np.inf
    anchor = int((np.maximum(changes, _STEADY) - _STEADY * shares).argmin())
    if changes[anchor] > _UNSTEADY:
        return None
    factors = np.where(kept[:, anchor] > 0.01, ratios[:, anchor], 1)
    return line.with_gains(line.gains / factors[:, None, None])


def common_factor(
    response: np.ndarray, wanted: np.ndarray, spectrum: np.ndarray
) -> tuple[complex, float, float]:
    """The gain and the delay that bring a (bins, inputs) response nearest to another, at the same
    power; and the share of that power, under a (bins,) spectrum, by which they still differ."""
    frequencies = np.fft.fftfreq(len(spectrum), 1.0)
    cross = spectrum * (wanted * response.conj()).sum(axis=1)
    delay = peak_delay(cross, frequencies[np.abs(fft.ifft(cross)).argmax()] * len(cross))
    shared = cross @ np.exp(2j * np.pi * frequencies * delay) + 1e-30
    sizes = [spectrum @ power(each).sum(axis=1) + 1e-30 for each in (response, wanted)]
    gain = shared / abs(shared) * np.sqrt(sizes[1] / sizes[0])
    return complex(gain), delay, float(1 - abs(shared) ** 2 / np.prod(sizes))
