"""Pilots received through many beams, as one linear measurement of the channel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ...dsp.model.codebook import Codebook
from ..scenario import Interval

# Beams of one state that overlap by less than this share too little noise to be worth whitening.
_ORTHOGONAL = 0.1
# Of a pilot's power. It makes a beam with fewer pilots than taps count for nothing.
_LOADING = 1e-9


class Measurement(NamedTuple):
    """values = sensing · H + noise, with white noise of unit power.

    sensing: (rows, elements). values: (rows, taps). H is (elements, taps).
    """

    sensing: np.ndarray
    values: np.ndarray


class PilotPool:
    """Collects the sweeps and blocks over which the channel stays the same.

    Each beam's taps are found by least squares from all its pilots, and weighted by the inverse of
    their variance. For a flat channel that loses nothing: it is a sufficient statistic.

    noise_power: on one element.
    """

    def __init__(self, codebook: Codebook, taps: int, noise_power: float) -> None:
        self._codebook, self._noise_power = codebook, noise_power
        beams = distinct_beams(codebook).beams.shape[1]
        # The normal equations of each of the sweep's beams.
        self._grams = np.zeros((beams, taps, taps), complex)
        self._correlations = np.zeros((beams, taps), complex)
        self._blocks: list[Measurement] = []
        self.has_sweep = False

    def add_sweep(self, sweep: Interval) -> None:
        layout, self.has_sweep = distinct_beams(self._codebook), True
        for state, rows in enumerate(rows_of_states(self._codebook, sweep, len(sweep.pilots))):
            pilots, samples = sweep.pilots[rows], sweep.samples[rows] @ layout.whiteners[state].T
            np.add.at(self._grams, layout.numbers[state], pilots.conj().T @ pilots)
            np.add.at(self._correlations, layout.numbers[state], samples.T @ pilots.conj())

    def add_block(self, block: Interval) -> None:
        samples = block.samples[: len(block.pilots)]
        weights = np.eye(samples.shape[1]) if block.beams is None else block.beams.weights
        if not (np.isfinite(samples).all() and weights.any()):
            return
        beams = weights if block.beams is None else orth(weights.astype(complex), 1e-3)
        samples = samples @ np.linalg.pinv(weights.conj(), 1e-3) @ beams.conj()
        gram = block.pilots.conj().T @ block.pilots
        self._blocks.append(self._measured(beams, gram[None], samples.T @ block.pilots.conj()))

    def measurement(self) -> Measurement:
        """All pilots so far, reduced to at most as many rows as there are elements."""
        beams = distinct_beams(self._codebook).beams
        parts = [self._measured(beams, self._grams, self._correlations), *self._blocks]
        sensing, values = (np.concatenate(each) for each in zip(*parts, strict=True))
        rotation, triangle = np.linalg.qr(sensing)
        return Measurement(triangle, rotation.conj().T @ values)

    def _measured(
        self, beams: np.ndarray, grams: np.ndarray, correlations: np.ndarray
    ) -> Measurement:
        inverses = np.linalg.inv(grams + _LOADING * np.eye(grams.shape[-1]))
        taps = (inverses @ correlations[:, :, None])[:, :, 0]
        variances = np.einsum("btt->b", inverses).real / grams.shape[-1] * self._noise_power
        variances = variances * np.linalg.norm(beams, axis=0) ** 2
        scales = np.where(variances > 0, variances, np.inf)[:, None] ** -0.5
        return Measurement(scales * beams.conj().T, scales * taps)


class DistinctBeams(NamedTuple):
    """beams: (elements, beams). numbers: (states, chains), of each chain's beam in each state.
    whiteners: for each state, the matrix that takes its chains to those beams.
    """

    beams: np.ndarray
    numbers: np.ndarray
    whiteners: np.ndarray


@lru_cache(16)
def distinct_beams(codebook: Codebook) -> DistinctBeams:
    """A codebook's beams without repeats. Those that overlap within a state are made orthogonal."""
    weights, identity = codebook.weights.astype(complex), np.eye(codebook.chains)
    overlap = np.abs(weights.conj().swapaxes(1, 2) @ weights - identity).max(axis=(1, 2))
    whiteners = np.where((overlap < _ORTHOGONAL)[:, None, None], identity, codebook.whiteners)
    beams = (weights @ whiteners).transpose(0, 2, 1).reshape(-1, codebook.elements)
    _, first, index = np.unique(beams.round(4), axis=0, return_index=True, return_inverse=True)
    return DistinctBeams(beams[first].T, index.reshape(codebook.states, -1), whiteners)


def rows_of_states(codebook: Codebook, sweep: Interval, count: int) -> list[np.ndarray]:
    """For each state, which of a sweep's first `count` samples it has, settled and not lost."""
    rows = np.arange(count)
    is_usable = (rows % codebook.dwell >= codebook.settle) & np.isfinite(sweep.samples[:count, 0])
    states = np.where(is_usable, rows // codebook.dwell % codebook.states, -1)
    return [rows[states == state] for state in range(codebook.states)]
