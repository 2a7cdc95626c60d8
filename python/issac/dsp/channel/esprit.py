"""The fewest paths that give a frequency response, by ESPRIT over frequency."""

import numpy as np

from .cross_spectra import BINS, FREQUENCIES, power
from .delay_line import DelayLine

_WEAKEST = 0.04  # a dimension's amplitude over the strongest, under which it is left out
_UNIT = 0.85  # the least that the sizes of the eigenvalues, which should be equal, must agree


def fewest_paths(line: DelayLine, spectrum: np.ndarray, time: float) -> DelayLine | None:
    """One path for each dimension that the line spans at this time; None if no such paths exist.

    A blind fit can end with a filter that all inputs share, which puts echoes in the stream. But
    whatever that is, one matrix turns H(f) into a multiple of H(f + Δ). Its eigenvectors are the
    paths' gains, and its eigenvalues give their delays.

    spectrum: (BINS,) where the line was measured.
    """
    order = np.argsort(FREQUENCIES)
    response = line.response(np.array([time]), FREQUENCIES[order])[0].astype(complex)
    weights = np.sqrt(np.minimum(spectrum[order] / (spectrum @ spectrum), 1))
    response *= (weights / (np.linalg.norm(response, axis=1) + 1e-30))[:, None]
    _, sizes, basis = np.linalg.svd(response, full_matrices=False)
    basis = basis[sizes > _WEAKEST * sizes[0]]
    paths, reduced = len(basis), response @ basis.conj().T
    if paths < 2 or paths >= len(line.delays):
        return None
    shift = max(int(BINS / (2 * np.ptp(line.delays[: line.paths]) + 12)), 1)
    low, high = reduced[:-shift], reduced[shift:]
    across = power(high).sum(axis=1)[:, None, None] * np.eye(paths)
    across = across - high[:, :, None] * high[:, None].conj()
    misfit = np.einsum("fpr,fq,fs->pqrs", across, low.conj(), low, optimize=True)
    matrix = np.linalg.eigh(misfit.reshape(paths**2, -1))[1][:, 0].reshape(paths, paths)
    turns, directions = np.linalg.eig(matrix)
    if np.abs(turns).min() < _UNIT * np.abs(turns).max():
        return None
    amplitudes = reduced @ np.linalg.pinv(directions).T
    first = int(power(amplitudes).sum(axis=0).argmax())
    delays = -np.angle(turns / turns[first]) * BINS / (2 * np.pi * shift)
    aligned = amplitudes * np.exp(2j * np.pi * np.outer(FREQUENCIES[order], delays))
    gains = (aligned[:, first].conj() @ aligned / power(aligned[:, first]).sum())[:, None]
    gains = gains * (directions.T @ basis)
    # Each keeps the Doppler shift of the fitted path that is most like it.
    likest = power(gains.conj() @ line.gains[0, : line.paths].T).argmax(axis=1)
    dopplers = line.dopplers[likest] - line.dopplers[likest[first]]
    gains = gains * np.exp(-2j * np.pi * dopplers * time)[:, None]
    return DelayLine(delays, dopplers, gains[None], paths)
