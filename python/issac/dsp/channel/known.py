"""Known waveforms, and the carrier offset and delays with which they arrive."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ...errors import IssacError
from ..timing.preamble import Correlator, find_preambles
from .delay_line import MAX_DELAY
from .training import ImpulseResponse, from_training

LONGEST = 8192  # samples of the training that are used
_SHORTEST = 16
_MOST_OFFSET = 0.004  # cycles a sample: half a turn in the 128 samples that are detected at once
_NEAR = 16  # samples: the reach of a radio's filters and of most indoor channels


class Training:
    """(samples, transmitters) that they send at once, with zeros while one is silent."""

    def __init__(self, waveforms: ArrayLike) -> None:
        try:
            given = np.array(waveforms, np.complex64)
        except (TypeError, ValueError):
            raise IssacError("the training must be an array of complex samples") from None
        given = given[:, None] if given.ndim == 1 else given
        if given.ndim != 2 or len(given) < max(_SHORTEST, given.shape[1]):
            raise IssacError(
                f"the training must be (samples, transmitters), with at least {_SHORTEST} samples, "
                f"not of shape {given.shape}"
            )
        self.waveforms = given[:LONGEST].T
        sent = np.count_nonzero(self.waveforms, axis=1)
        if not np.isfinite(self.waveforms).all() or sent.min() < _SHORTEST:
            raise IssacError(
                f"the training must be finite, and each transmitter must send at least {_SHORTEST} "
                f"of its first {LONGEST:,} samples"
            )
        self.waveforms = self.waveforms / np.abs(self.waveforms).max(axis=1, keepdims=True)
        self.waveforms /= np.sqrt((np.abs(self.waveforms) ** 2).sum(axis=1) / sent)[:, None]
        self.transmitters, self.length = self.waveforms.shape
        if np.linalg.matrix_rank(self.waveforms, 1e-3 * np.sqrt(self.length)) < self.transmitters:
            raise IssacError("two transmitters have the same training: give each its own")

    def spectrum(self, user: int, bins: int) -> np.ndarray:
        """(bins,) smooth power spectrum of a waveform, which adds up to about 1."""
        sent = self.waveforms[user, self.waveforms[user] != 0]
        lagged = fft.ifft(np.abs(fft.fft(sent, 2 * max(len(sent), bins))) ** 2)
        lags = np.fft.fftfreq(bins, 1 / bins).astype(int)
        taper = np.cos(np.pi / 2 * np.minimum(np.abs(lags) / max(len(sent) / 8, 4), 1)) ** 2
        spectrum = fft.fft(lagged[lags] * taper).real.clip(0)
        return np.asarray(spectrum / spectrum.sum() + 1e-3 / bins)

    def locate(
        self, samples: np.ndarray, covariance: np.ndarray
    ) -> tuple[list[int], int, ImpulseResponse] | None:
        """The users whose training is in (time, inputs) samples of this covariance, the row at
        which it starts, and their channels, with the carrier's phase of the training's middle."""
        sizes, axes = np.linalg.eigh(covariance)
        whitener = (axes / np.sqrt(np.maximum(sizes, 1e-6 * sizes[-1]))).conj().T
        white = whitener.astype(np.complex64) @ samples.T
        found = find_preambles(white, self.waveforms)
        if not found:
            return None
        start = min(each.start for each in found.values())
        ends = [each.start - start + self.length for each in found.values()]
        known = np.full((max(ends), len(found)), np.nan, complex)
        times = np.arange(self.length) - self.length / 2
        for column, (user, each) in enumerate(found.items()):
            offset = carrier_offset(white[:, each.start :][:, : self.length], self.waveforms[user])
            turned = self.waveforms[user] * np.exp(2j * np.pi * offset * times)
            known[each.start - start :][: self.length, column] = turned
        lags = likely_lags(white, np.nan_to_num(known), start)
        return list(found), start, from_training(samples, known, lags, start)

    def fit(
        self, streams: np.ndarray, users: list[int]
    ) -> dict[int, tuple[int, np.ndarray, np.ndarray, float]]:
        """For each of these users whose column of (time, users) streams holds its training: the
        start, and the lags, taps and relative squared error of its channel to that stream."""
        powers = np.mean(np.abs(streams) ** 2, axis=0, dtype=float)
        found = self.locate(streams, np.diag(powers)) if powers.all() else None
        if not found:
            return {}
        senders, start, fit = found
        return {
            user: (start, fit.lags, fit.taps[:, users.index(user), column], fit.error[column])
            for column, user in enumerate(senders)
            if user in users
        }


def carrier_offset(samples: np.ndarray, waveform: np.ndarray) -> float:
    """In cycles a sample, of a waveform at the start of (inputs, time) samples.

    It is 0 unless it turns the waveform measurably, since an echo can pass for a small one.
    """
    sent = np.flatnonzero(waveform[: samples.shape[1]])
    span = slice(sent[0], sent[-1] + 1)
    size = fft.next_fast_len(16 * (span.stop - span.start))
    heights = (np.abs(fft.fft(samples[:, span] * waveform[span].conj(), size)) ** 2).sum(axis=0)
    offsets = np.fft.fftfreq(size, 1.0)
    best = int((heights * (np.abs(offsets) < _MOST_OFFSET)).argmax())
    before, peak, after = heights[[best - 1, best, (best + 1) % size]]
    offset = offsets[best] + 0.5 * (before - after) / (before - 2 * peak + after - 1e-30) / size
    return float(offset) if peak > heights[0] * (1 + 2 / len(sent)) else 0.0


def likely_lags(samples: np.ndarray, known: np.ndarray, start: int) -> np.ndarray:
    """The delays at which (time, transmitters) known samples, which begin at the column `start`
    of whitened (inputs, time) ones, may arrive: those near 0, and those near a strong echo."""
    lags = np.arange(-MAX_DELAY, MAX_DELAY + 1)
    window = np.pad(samples, ((0, 0), (MAX_DELAY, MAX_DELAY)))[:, start:]
    window = window[:, : len(known) + 2 * MAX_DELAY]
    is_likely = (lags >= -_NEAR // 2) & (lags <= _NEAR)
    for waveform in known.T:
        heights = Correlator(window, len(known)).explained(waveform).sum(axis=0)
        own = Correlator(np.pad(waveform, MAX_DELAY)[None], len(known)).explained(waveform)[0]
        for other in known.T:  # a waveform that repeats, or that another sends too, matches there
            own += Correlator(np.pad(other, MAX_DELAY)[None], len(known)).explained(waveform)[0]
        heights = np.pad(heights, (0, len(lags) - len(heights)))
        chance = np.median(heights) * (1 + 5 / np.sqrt(len(samples)) + 5 / len(samples))
        is_echo = heights > chance + 2 * heights.max() * maximum_filter1d(own, 5) / own.max()
        is_likely |= maximum_filter1d(is_echo, _NEAR // 2 + 1)
    return np.asarray(lags[is_likely])
