"""Recognises DFT beams in any codebook, so that the kernels can apply them by FFT."""

import numpy as np

from ... import _kernels

_LEFT_OVER = 1e-9  # of a beam's power; single precision leaves far less
_LARGEST_FACTOR = 61  # of an FFT's length, beyond which a plain product is as fast


def dft_beams(weights: np.ndarray, wiring: np.ndarray, rows: int) -> "_kernels.DftBeams | None":
    """(states, elements, chains) weights as bins of a transform over each subarray, if they are.

    The elements are numbered along so many `rows`. Bins may also lie halfway between the DFT's.
    """
    subarrays, of_chain = np.unique(wiring.T, axis=0, return_inverse=True)
    if (subarrays.sum(axis=0) != 1).any() or not subarrays.any(axis=1).all():
        return None
    row, column = np.indices((rows, len(wiring) // rows)).reshape(2, -1)
    extents = np.max([[np.ptp(row[own]), np.ptp(column[own])] for own in subarrays], axis=0) + 1
    if extents[1] == 1 or len(subarrays) * extents.prod() > 2 * len(wiring):
        return None
    if not all(map(_is_quick, extents)):
        return None
    for height, width in (extents, np.where(extents > 1, 2 * extents, 1)):
        places = row % height * width + column % width
        found = _bins(weights, wiring, places, (height, width))
        if found:
            places += subarrays.argmax(axis=0) * height * width
            bins = found[0] + of_chain.ravel() * height * width
            return _kernels.DftBeams(height, width, places, bins.ravel(), found[1].ravel())
    return None


def _bins(
    weights: np.ndarray, wiring: np.ndarray, places: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each beam's bin and factor, as (states, chains), if that bin holds all of its power."""
    bins, factors = np.empty(weights.shape[::2], int), np.empty(weights.shape[::2], complex)
    for chain, own in enumerate(wiring.T):
        beams = weights[:, own, chain]
        tables = np.zeros((len(beams), shape[0] * shape[1]), complex)
        tables[:, places[own]] = beams
        spectra = np.fft.fft2(tables.reshape(-1, *shape)).reshape(len(beams), -1)
        bins[:, chain] = np.abs(spectra).argmax(axis=1)
        factors[:, chain] = spectra[np.arange(len(beams)), bins[:, chain]].conj() / own.sum()
        powers = (np.abs(tables) ** 2).sum(axis=1)
        if (own.sum() * np.abs(factors[:, chain]) ** 2 < (1 - _LEFT_OVER) * powers).any():
            return None
    return bins, factors


def _is_quick(length: int) -> bool:
    for factor in range(2, _LARGEST_FACTOR + 1):
        while length % factor == 0:
            length //= factor
    return length == 1
