"""The channel to every element, from chains that probe while others hold a reference.

Model: the probe with the beam v gives y[n] = vᴴ·Σₗ G[l]·r[n − l] + noise, for a reference r. Each
beam's taps are fitted with shrinkage, and the beams' dual basis turns them into the elements' G.
It needs no geometry and no calibration of the elements.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..channel.cross_spectra import power
from ..model.codebook import Codebook
from .shrinkage import NormalEquations, fit_shrunk

_LEAST_SEEN = 0.02  # of the best-probed direction: the ridge for those that no beam sees
_CACHED_DUALS = 8


@dataclass(frozen=True)
class ElementTaps:
    """taps, unshrunk: (references × lags, elements). The second has no bias, and more noise.
    errors: (references × lags,) expected squared error of `taps`, summed over the elements.
    gram: the references' covariance at those lags.
    noise: the power on one probe.
    missed: the squared error that the lags which were left out may add.
    """

    lags: np.ndarray
    taps: np.ndarray
    unshrunk: np.ndarray
    errors: np.ndarray
    gram: np.ndarray
    noise: float
    missed: float


class ProbeBeams:
    """The distinct beams of a codebook. `numbers` gives each (state, chain) its beam."""

    def __init__(self, codebook: Codebook) -> None:
        self.codebook = codebook
        every = codebook.weights.swapaxes(1, 2).reshape(-1, codebook.elements).astype(complex)
        keys = np.round(every.view(float) / np.abs(every).max() * 1e3).astype(int)
        _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.beams, self.numbers = every[firsts], numbers.reshape(codebook.states, codebook.chains)
        self._duals: dict[bytes, np.ndarray] = {}

    def states(self, count: int, phase: int = 0) -> np.ndarray:
        """Of so many samples from this place in the cycle; -1 while the beams settle."""
        book, places = self.codebook, phase + np.arange(count)
        return np.where(places % book.dwell < book.settle, -1, places // book.dwell % book.states)

    def duals(self, is_seen: np.ndarray) -> np.ndarray:
        """(beams, elements) that turn these beams' outputs back into the elements'."""
        if (key := is_seen.tobytes()) not in self._duals:
            beams = self.beams * is_seen[:, None]
            sizes, axes = np.linalg.eigh(beams.T @ beams.conj())
            inverse = (axes / np.maximum(sizes, _LEAST_SEEN * sizes[-1])) @ axes.conj().T
            if len(self._duals) == _CACHED_DUALS:
                self._duals.clear()
            self._duals[key] = beams @ inverse.T
        return self._duals[key]


class ProbeRegression:
    """The sums for that regression, over one sweep or several.

    references: how many there are.
    """

    def __init__(self, probes: ProbeBeams, lags: np.ndarray, references: int) -> None:
        self._probes, self.lags = probes, lags
        beams, size = len(probes.beams), references * len(lags)
        self._grams = np.zeros((beams, size, size), np.complex64)
        # Each chain's sums stay apart, so that its gain can be corrected later.
        self._cross = np.zeros((probes.codebook.chains, beams, size), complex)
        self._powers = np.zeros((probes.codebook.chains, beams))
        self._counts = np.zeros(beams)

    def forget(self, kept: float) -> None:
        """Weigh the samples so far by this factor."""
        for sums in (self._grams, self._cross, self._powers, self._counts):
            sums *= kept

    def add(
        self, samples: np.ndarray, states: np.ndarray, references: np.ndarray, chains: list[int]
    ) -> None:
        """The probing `chains` of (time, chains) samples, each in its state or -1 to leave it out,
        beside (time, references)."""
        rows = np.arange(len(states))
        states = np.where(
            (rows >= self.lags.max()) & (rows < len(rows) + self.lags.min()), states, -1
        )
        lagged, seen, counts = by_state(
            states, self._probes.codebook.states, self.lagged(references), samples
        )
        grams = lagged.conj().swapaxes(1, 2) @ lagged
        cross = lagged.conj().swapaxes(1, 2) @ seen
        for chain in chains:
            for state, beam in enumerate(self._probes.numbers[:, chain].tolist()):
                self._grams[beam] += grams[state]
            beams = self._probes.numbers[:, chain]
            np.add.at(self._cross[chain], beams, cross[..., chain])
            np.add.at(self._powers[chain], beams, power(seen[..., chain]).sum(axis=1))
            np.add.at(self._counts, beams, counts)

    def lagged(self, references: np.ndarray) -> np.ndarray:
        """(time, references × lags)."""
        reach = int(np.abs(self.lags).max())
        windows = sliding_window_view(
            np.pad(references, ((reach, reach), (0, 0))), 2 * reach + 1, 0
        )
        return windows[:, :, reach - self.lags].reshape(len(references), -1)

    def solve(self, factors: np.ndarray, means: np.ndarray | None = None) -> ElementTaps | None:
        """None if no probe has had a signal to regress on.

        factors: (chains,) that equalise the chains.
        means: (references × lags, elements) taps that are known already. The result is the rest.
        """
        totals = power(factors) @ self._powers
        has_references = np.einsum("bll->bl", self._grams).real.all(axis=1)
        is_seen = (self._counts > 1) & has_references & (totals > 0)
        if not is_seen.any():
            return None
        cross = np.tensordot(factors, self._cross[:, is_seen], 1)
        sums = NormalEquations(self._grams[is_seen], cross, totals[is_seen], self._counts[is_seen])
        if means is not None:
            sums = sums.without(self._probes.beams[is_seen].conj() @ means.T)
        fit = fit_shrunk(sums, np.abs(np.resize(self.lags, cross.shape[1])) <= 1)

        gram = sums.grams.sum(axis=0, dtype=complex) / sums.counts.sum()
        # A coloured reference shows each tap at several lags.
        overlaps = power(gram).sum(axis=1) / power(gram.diagonal())
        left = fit.residual.cross / sums.energies
        unshrunk = fit.taps + left / overlaps * fit.is_fitted
        excess = (power(left) - fit.noises[:, None] / sums.energies)[:, ~fit.is_fitted]
        duals = self._probes.duals(is_seen)[is_seen]
        spread = power(duals).sum(axis=1)
        return ElementTaps(
            self.lags,
            fit.taps.T @ duals,
            unshrunk.T @ duals,
            spread @ fit.errors,
            gram,
            noise=float(fit.noises.min()),
            missed=max(float(spread @ excess.sum(axis=1)), 0),
        )


def by_state(states: np.ndarray, count: int, *columns: np.ndarray) -> list[np.ndarray]:
    """Each (time, width) array as (states, most samples, width), filled up with zeros; and last the
    samples in each of so many states. Rows in the state -1 are left out."""
    rows = np.argsort(states, kind="stable")[np.count_nonzero(states < 0) :]
    counts = np.bincount(states[rows], minlength=count)
    places = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    grouped = [
        np.zeros((count, max(counts.max(), 1), each.shape[1]), each.dtype) for each in columns
    ]
    for group, each in zip(grouped, columns, strict=True):
        group[states[rows], places] = each[rows]
    return [*grouped, counts]
