"""Combining each frequency by itself, for paths that are too close or too many to separate."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import minimum_filter1d

_WORTHWHILE = 1.07


class Eigenfilter(NamedTuple):
    """(dimensions, taps) that give what `beam` makes of the strongest direction at each frequency.

    Any beam gives the same SNR at each frequency. One that passes a single path adds no echoes.
    """

    taps: np.ndarray
    beam: np.ndarray
    snr: float


def eigenfilter(
    signals: np.ndarray, beam: np.ndarray, spread: float, power: float
) -> Eigenfilter | None:
    """For (dimensions, time) with delays over `spread` samples. None unless it collects clearly
    more than this `power`, on samples that it did not learn from."""
    size = 2 ** np.ceil(np.log2(max(8 * spread, min(signals.shape[1] / 200, 128), 32)))
    size = int(min(size, 256))
    if len(signals) == 1 or signals.shape[1] < 16 * size:
        return None
    pieces = sliding_window_view(signals, size, axis=1)[:, :: size // 2]
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    spectra = fft.fft(pieces * (window / np.linalg.norm(window))).transpose(2, 0, 1)
    is_even = np.arange(spectra.shape[2]) // 4 % 2 == 0
    learnt, tried = (
        part @ part.conj().swapaxes(1, 2) / part.shape[2]
        for part in (spectra[..., is_even], spectra[..., ~is_even])
    )
    best = np.linalg.eigh(learnt)[1][..., -1]
    total = np.einsum("fpp->", tried).real
    share = np.einsum("fp,fpq,fq->", best.conj(), tried, best).real / total
    whole = np.mean(np.abs(signals) ** 2) * len(signals)
    noise = max((1 - share) / (len(signals) - 1), 1e-9)
    if share - noise < _WORTHWHILE * (power / whole - noise):
        return None

    powers, directions = np.linalg.eigh((learnt + tried) / 2)
    best, heights = directions[..., -1], np.maximum(powers[:, -1] - 2 * noise * whole, 0)
    # Where the spectrum is steep, a bin holds its neighbour's channel.
    heights = minimum_filter1d(heights, 5, mode="wrap")
    beam = _one_path(best * np.sqrt(heights)[:, None], int(size // (2 * spread + 16)), beam)
    responses = (best @ beam.conj())[:, None] * best.conj()
    taps = np.fft.fftshift(fft.fft(responses, axis=0), axes=0)[1:].T / size
    return Eigenfilter(np.ascontiguousarray(taps, np.complex64), beam, share / noise - 1)


def _one_path(channels: np.ndarray, shift: int, beam: np.ndarray) -> np.ndarray:
    """The beam that passes only the strongest path of (frequencies, dimensions) channels, each
    with any phase; or the given one, unless a few paths explain them.

    As in ESPRIT, one matrix turns each channel into that `shift` bins higher, and its eigenvectors
    are the paths.
    """
    _, sizes, basis = np.linalg.svd(channels, full_matrices=False)
    basis = basis[sizes > 0.04 * sizes[0]]
    paths, ordered = len(basis), np.fft.fftshift(channels @ basis.conj().T, axes=0)
    if paths < 2:
        return beam
    low, high = ordered[: -max(shift, 1)], ordered[max(shift, 1) :]
    across = np.einsum("fp,fp->f", high, high.conj())[:, None, None] * np.eye(paths)
    across -= high[:, :, None] * high[:, None].conj()
    misfit = np.einsum("fpr,fq,fs->pqrs", across, low.conj(), low).reshape(paths**2, -1)
    turns, signatures = np.linalg.eig(np.linalg.eigh(misfit)[1][:, 0].reshape(paths, paths))
    if np.abs(turns).min() < 0.85 * np.abs(turns).max():
        return beam
    beams = np.linalg.pinv(signatures)
    strongest = np.linalg.norm(ordered @ beams.T, axis=0).argmax()
    found = beams[strongest].conj() @ basis
    return found / np.linalg.norm(found)
