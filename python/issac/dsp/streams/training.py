"""Known waveforms, and where they are."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ...errors import IssacError
from .ambiguity import redundancy

LONGEST = 8192  # samples of the training that are used
_SHORTEST = 16
_COHERENT = 128  # samples over which a carrier offset is taken not to matter
_MOST_PIECES = 4
_APART = 32  # samples by which the transmitters' starts may differ and still be found together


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

    def find(self, signals: np.ndarray) -> dict[int, tuple[int, np.ndarray]]:
        """For each transmitter whose training is whole in (dimensions, time) signals of unit
        covariance: where it starts, and how well it matches each dimension there."""
        places = signals.shape[1] - self.length + 1
        if places < 1:
            return {}
        size = fft.next_fast_len(signals.shape[1])
        spectra = fft.fft(signals, size)
        energies = np.cumsum(np.pad(np.abs(signals) ** 2, ((0, 0), (1, 0))), axis=1, dtype=float)
        matches, evidence = [], []
        for waveform in self.waveforms:
            sent = np.flatnonzero(waveform)[: _COHERENT * _MOST_PIECES]
            pieces = np.array_split(sent, -(-len(sent) // _COHERENT))
            match = np.zeros((len(signals), places))
            for piece in pieces:
                part = np.zeros(size, np.complex64)
                part[piece] = waveform[piece]
                sums = fft.ifft(spectra * fft.fft(part).conj())[:, :places]
                energy = (
                    energies[:, piece[-1] + 1 :][:, :places] - energies[:, piece[0] :][:, :places]
                )
                # Against the dimensions' mean, so that a silent one gains nothing by chance.
                energy = np.maximum(energy, energy.mean(axis=0)) + 1e-6 * len(piece)
                match += np.abs(sums) ** 2 / (energy * np.vdot(part, part).real * len(pieces))
            matches.append(match)
            terms = len(pieces) * len(signals)
            chance = (
                (terms + 18 + 6 * np.sqrt(terms)) * redundancy(waveform[None, sent]) / len(sent)
            )
            evidence.append(match.sum(axis=0) / min(chance, 0.6))
        return {
            user: (start, matches[user][:, start])
            for user, start in self._starts(np.array(evidence)).items()
        }

    def _starts(self, evidence: np.ndarray) -> dict[int, int]:
        """One preamble that is sent in turn also matches at the others' turns, so the place that
        suits all at once counts. Only a transmitter with a waveform of its own is sought alone."""
        together = int(maximum_filter1d(evidence, 2 * _APART + 1).sum(axis=0).argmax())
        first, starts = max(0, together - _APART), {}
        for user, row in enumerate(evidence):
            start = first + int(row[first : together + _APART + 1].argmax())
            if row[start] < row.max() / 2 and self._is_unique(user):
                start = int(row.argmax())
            if row[start] > 1:
                starts[user] = start
        return starts

    def _is_unique(self, user: int) -> bool:
        spectra = fft.fft(self.waveforms, 2 * self.length)
        alike = np.abs(fft.ifft(spectra * spectra[user].conj())).max(axis=1)
        return np.count_nonzero(alike > 0.6 * alike[user]) == 1
