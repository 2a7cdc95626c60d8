"""Why a receiver may have found no pilots."""

import numpy as np

from ..model.frame import Frame
from .tones import symbol_rate

_BINS = 256


def samples_a_symbol(samples: np.ndarray) -> float | None:
    """The samples a symbol of the strongest signal in (time, channel) samples, if 2 or more."""
    samples = np.nan_to_num(samples.astype(complex), nan=0, posinf=0, neginf=0)
    if len(samples) < 4 * _BINS or not samples.any():
        return None
    samples = samples / np.abs(samples).max()
    samples -= samples.mean(axis=0)
    stream = samples @ np.linalg.eigh(samples.T @ samples.conj())[1][:, -1].conj()
    segments = stream[: len(stream) // _BINS * _BINS].reshape(-1, _BINS)
    spectrum = np.mean(np.abs(np.fft.fft(segments * np.hanning(_BINS))) ** 2, axis=0)
    floor = np.quantile(spectrum, 0.1)
    signal = np.sort(spectrum - floor)[::-1]
    # The level that half of the signal's power is above; a pulse's band ends at half of that.
    level = signal[np.searchsorted(np.cumsum(signal.clip(0)), signal.clip(0).sum() / 2)]
    width = np.count_nonzero(signal > level / 2) / _BINS
    if level < floor * (0.5 + 8 / np.sqrt(len(segments))) or width > 0.6:
        return None
    line = symbol_rate(np.abs(stream) ** 2, min(width, 0.5), 0.45)
    return 1 / (min(line[0], 1 - line[0]) if line else width)


def likely_causes(frame: Frame, seen_sps: float | None) -> str:
    """One sentence, in the words of the command line."""
    causes = ["the pilots or the number of data symbols are not the transmitter's"]
    if seen_sps and abs(seen_sps / frame.sps - 1) > 0.015:
        causes.insert(0, f"the signal has about {seen_sps:.3g} samples a symbol (--sps)")
    elif not seen_sps and frame.sps > 1:
        causes.append("the samples a symbol are wrong (--sps)")
    if not frame.bursts:
        switch = "--bursts" if frame.acquire else "--acquire, --bursts"
        causes.append(f"the blocks come at other times ({switch})")
    causes.append("the carrier is off by over 5% of the symbol rate")
    return "; ".join(causes) + "; or the signal is too weak"
