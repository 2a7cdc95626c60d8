"""Detecting known waveforms in the samples of several channels, by normalised correlation."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

_COHERENT = 128  # samples over which a carrier offset is taken not to matter
_MOST_PIECES = 4  # of that length, whose correlations are added in power
_RARITY = 18  # nats: noise passes the threshold at about one place in e¹⁸, or 7·10⁷
_SURE_MATCH = 0.6  # a share of the energy that counts as a detection, however short the waveform
_TOGETHER = 32  # samples by which transmitters' starts may differ and still be found as one


class Correlator:
    """Slides known waveforms of `length` samples over (..., time) signals, by FFT.

    A waveform is tried at each of the `places` at which it is whole. The share of a signal's energy
    that it explains there, `explained / energy`, is the GLRT statistic for an unknown gain and
    noise level. In white noise it has a beta distribution with the mean 1 / length.
    """

    def __init__(self, signals: np.ndarray, length: int) -> None:
        self.length, self.places = length, signals.shape[-1] - length + 1
        self._spectra = fft.fft(signals, fft.next_fast_len(signals.shape[-1]))
        self._sums = np.zeros((*signals.shape[:-1], signals.shape[-1] + 1))
        np.cumsum(signals.real**2 + signals.imag**2, axis=-1, dtype=float, out=self._sums[..., 1:])

    def explained(self, waveform: np.ndarray) -> np.ndarray:
        """(..., places): |Σ x·w*|² / Σ |w|², the energy of the signals' part that follows w."""
        unit = (waveform / np.linalg.norm(waveform)).astype(self._spectra.dtype)
        sums = fft.ifft(self._spectra * fft.fft(unit, self._spectra.shape[-1]).conj())
        return np.asarray(sums.real**2 + sums.imag**2)[..., : self.places]

    def energy(self, first: int = 0, stop: int | None = None) -> np.ndarray:
        """(..., places): the signals' energy under the waveform's samples `first` to `stop`."""
        stop = self.length if stop is None else stop
        ends, starts = (self._sums[..., at : at + self.places] for at in (stop, first))
        # The floor, far under the mean energy, keeps silence from matching by rounding errors.
        return np.asarray(ends - starts + 1e-9 * self._sums[..., -1:].max() + 1e-300)


@dataclass(frozen=True)
class Detection:
    """start: the waveform's first sample. match: the share of each channel that it explains."""

    start: int
    match: np.ndarray


def find_preambles(signals: np.ndarray, waveforms: np.ndarray) -> dict[int, Detection]:
    """The best place of each waveform that is whole in the signals and stands out from chance.

    signals: (channels, time), whitened.
    waveforms: (transmitters, samples), sent at about the same time, with zeros for silence.
    """
    if signals.shape[1] < waveforms.shape[1]:
        return {}
    correlator, matches, evidence = Correlator(signals, waveforms.shape[1]), [], []
    for waveform in waveforms:
        sent = np.flatnonzero(waveform)[: _COHERENT * _MOST_PIECES]
        pieces = np.array_split(sent, -(-len(sent) // _COHERENT))
        match = np.zeros((len(signals), correlator.places))
        for piece in pieces:
            part = np.zeros_like(waveform)
            part[piece] = waveform[piece]
            energy = correlator.energy(piece[0], piece[-1] + 1)
            # At least the channels' mean energy, so that a silent one gains nothing by chance.
            match += correlator.explained(part) / np.maximum(energy, energy.mean(axis=0))
        matches.append(match / len(pieces))
        # By chance, the sum of the matches has a gamma distribution with so many terms.
        terms = len(pieces) * len(signals)
        chance = (terms + _RARITY + np.sqrt(2 * terms * _RARITY)) / _independent(waveform[sent])
        evidence.append(matches[-1].sum(axis=0) / min(chance, _SURE_MATCH))

    # One preamble that transmitters send in turn also matches at the others' turns, so the place
    # that suits all at once counts. Only a waveform that is unlike the others is sought alone.
    together = int(maximum_filter1d(evidence, 2 * _TOGETHER + 1).sum(axis=0).argmax())
    first, found = max(0, together - _TOGETHER), {}
    for index, row in enumerate(evidence):
        start = first + int(row[first : together + _TOGETHER + 1].argmax())
        if row[start] < row.max() / 2 and _is_unique(waveforms, index):
            start = int(row.argmax())
        if row[start] > 1:
            found[index] = Detection(start, matches[index][:, start])
    return found


def _independent(waveform: np.ndarray, bins: int = 64) -> float:
    """How many independent samples a waveform is worth: fewer, the narrower its band."""
    if len(waveform) < 2 * bins:
        return len(waveform)
    pieces = waveform[: len(waveform) // bins * bins].reshape(-1, bins)
    spectrum = (np.abs(fft.fft(pieces)) ** 2).mean(axis=0)
    return float(len(waveform) * spectrum.mean() ** 2 / np.mean(spectrum**2))


def _is_unique(waveforms: np.ndarray, index: int) -> bool:
    spectra = fft.fft(waveforms, 2 * waveforms.shape[1])
    alike = np.abs(fft.ifft(spectra * spectra[index].conj())).max(axis=1)
    return np.count_nonzero(alike > _SURE_MATCH * alike[index]) == 1
