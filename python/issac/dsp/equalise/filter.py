"""FIR filters from frequency responses, applied by overlap-save."""

from functools import cache

import numpy as np
from scipy import fft

from ... import _kernels

_NEGLIGIBLE = 1e-6  # of a filter's energy: -60 dB, as the taper's own error


def taps_of(responses: np.ndarray) -> np.ndarray:
    """(..., outputs, inputs, bins) taps for (..., bins, outputs, inputs) frequency responses.

    Bins are in FFT order. Tap `bins // 2` has no delay. The response is exact for delays of up to
    a quarter of the bins. Taps beyond are tapered, so that a fractional delay, whose response
    jumps at half the sample rate, errs only near there.
    """
    bins = responses.shape[-3]
    taps = np.moveaxis(responses, -3, -1).astype(np.complex64)
    if bins == 1:
        return taps
    centring, taper = _centring_and_taper(bins)
    return fft.ifft(taps * centring, overwrite_x=True) * taper


def equaliser_taps(weights: np.ndarray) -> np.ndarray:
    """(..., transmitters, inputs, bins) taps that form wᴴ·x, for a combiner's weights."""
    return taps_of(weights.conj().swapaxes(-1, -2))


def changing_equaliser_taps(weights: np.ndarray, interval: int) -> np.ndarray:
    """The same for weights with a leading axis of knots, so many samples apart.

    A tap that reads a later sample must match the channel of that later time.
    """
    taps = equaliser_taps(weights)
    if len(taps) > 1 and taps.shape[-1] > 1:
        ahead = (taps.shape[-1] // 2 - np.arange(taps.shape[-1], dtype=np.float32)) / interval
        taps += np.gradient(taps, axis=0) * ahead
    return for_interpolation(taps)


def trimmed(taps: np.ndarray) -> np.ndarray:
    """(..., outputs, inputs, length) taps without those at both ends that no output needs."""
    length = taps.shape[-1]
    energies = (taps.real**2 + taps.imag**2).reshape(-1, *taps.shape[-3:]).sum(axis=(0, 2))
    shares = (energies / (energies.sum(axis=1, keepdims=True) + 1e-37)).max(axis=0)
    beyond = np.bincount(np.abs(np.arange(length) - length // 2), shares)[::-1].cumsum()[::-1]
    reach = max(int(np.count_nonzero(beyond > _NEGLIGIBLE)) - 1, 0)
    if 2 * reach + 1 >= length:
        return taps
    return np.ascontiguousarray(taps[..., length // 2 - reach : length // 2 + reach + 1])


def for_interpolation(knots: np.ndarray) -> np.ndarray:
    """Samples of a smooth curve along the first axis, corrected so that the straight lines between
    them have the curve's mean. Uncorrected, those lines shrink a turning phasor."""
    if len(knots) < 3:
        return knots
    bends = np.diff(knots, 2, axis=0) * np.float32(1 / 12)
    return knots - np.concatenate([bends[:1], bends, bends[-1:]])


def apply_filters(
    samples: np.ndarray,
    taps: np.ndarray,
    start: int = 0,
    count: int | None = None,
    step: int = 1,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Filter (time, inputs) samples into (count, outputs), from the row `start` on.

    y[n, o] = Σₖ Σₗ taps[o, k, l]·x[start + n + length // 2 − l, k], with zeros outside x.

    taps: (outputs, inputs, length), or (knots, outputs, inputs, length) for a filter that changes.
        Knot i holds at n = i·step, and the taps change linearly from each knot to the next.
    out: complex64 of any layout. By default each output is contiguous.
    """
    taps = taps[None] if taps.ndim == 3 else taps
    if out is None:
        count = len(samples) - start if count is None else count
        out = np.empty((taps.shape[1], count), np.complex64).T
    _kernels.filter_bank(samples, taps, step, start + taps.shape[3] // 2, out)
    return out


@cache
def _centring_and_taper(bins: int) -> tuple[np.ndarray, np.ndarray]:
    centring = np.exp(-2j * np.pi * np.fft.fftfreq(bins, 1.0) * (bins // 2))
    outer = np.clip(4 * np.abs(np.arange(bins) - bins // 2) / bins - 1, 0, 1)
    return centring.astype(np.complex64), (np.cos(np.pi / 2 * outer) ** 2).astype(np.float32)
