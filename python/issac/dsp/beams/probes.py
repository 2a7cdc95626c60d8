"""The channel to every element, from chains that probe while others hold a reference.

Model: the probe with the beam v gives y[n] = vᴴ·Σₗ G[l]·r[n − l] + noise, for a reference r. Each
beam's taps are an LMMSE estimate, whose prior power over beams and lags is learnt from the same
samples, so weak coefficients are shrunk. It needs no geometry and no calibration of the elements.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ..channel.cross_spectra import power
from ..model.codebook import Codebook

_ROUNDS = 3  # of learning the prior
_LEAST_SEEN = 0.02  # of the best-probed direction: the ridge for those that no beam sees
_SIGNIFICANT = 4.0  # deviations over chance, from which a lag is kept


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

    def pairs(self, samples: np.ndarray, states: np.ndarray, held: list[int]) -> np.ndarray:
        """(chains, chains) sums of products of the probes' correlations with a held chain, over the
        beams that two chains measure. Its rank is 1 in each pair, with their relative gain."""
        products = samples * samples[:, held[:1]].conj()
        grouped, counts = by_state(states, self.codebook.states, products)
        by_beam = np.zeros((len(self.beams), self.codebook.chains), complex)
        means = grouped.sum(axis=1) / np.maximum(counts, 1)[:, None]
        by_beam[self.numbers, np.arange(self.codebook.chains)] = means
        by_beam[:, held] = 0
        by_beam = by_beam[np.count_nonzero(by_beam, axis=1) > 1]
        return np.asarray(by_beam.T @ by_beam.conj())

    def duals(self, is_seen: np.ndarray) -> np.ndarray:
        """(beams, elements) that turn these beams' outputs back into the elements'."""
        if (key := is_seen.tobytes()) not in self._duals:
            beams = self.beams * is_seen[:, None]
            sizes, axes = np.linalg.eigh(beams.T @ beams.conj())
            inverse = (axes / np.maximum(sizes, _LEAST_SEEN * sizes[-1])) @ axes.conj().T
            self._duals = dict(list(self._duals.items())[-7:]) | {key: beams @ inverse.T}
        return self._duals[key]


class ProbeRegression:
    """The sums for that regression, over one sweep or several.

    references: how many there are.
    """

    def __init__(self, probes: ProbeBeams, lags: np.ndarray, references: int) -> None:
        self._probes, self.lags = probes, lags
        beams, size = len(probes.beams), references * len(lags)
        self._grams = np.zeros((beams, size, size), np.complex64)
        self._cross = np.zeros((beams, size), complex)
        self._powers, self.counts = np.zeros((2, beams))

    def forget(self, kept: float) -> None:
        """Weigh the samples so far by this factor."""
        for sums in (self._grams, self._cross, self._powers, self.counts):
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
            np.add.at(self._cross, beams, cross[..., chain])
            np.add.at(self._powers, beams, power(seen[..., chain]).sum(axis=1))
            np.add.at(self.counts, beams, counts)

    def lagged(self, references: np.ndarray) -> np.ndarray:
        """(time, references × lags)."""
        reach = int(np.abs(self.lags).max())
        windows = sliding_window_view(
            np.pad(references, ((reach, reach), (0, 0))), 2 * reach + 1, 0
        )
        return windows[:, :, reach - self.lags].reshape(len(references), -1)

    def solve(self, means: np.ndarray | None = None) -> ElementTaps | None:
        """None if no probe has had a signal to regress on.

        means: (references × lags, elements) taps that are known already. The result is the rest.
        """
        energies = np.einsum("bll->bl", self._grams).real.astype(float)
        is_seen = (self.counts > 1) & energies.all(axis=1)
        if not is_seen.any():
            return None
        energies, cross, counts = energies[is_seen], self._cross[is_seen], self.counts[is_seen]
        totals = self._powers[is_seen]
        if means is not None:
            known = self._probes.beams[is_seen].conj() @ means.T
            rest = cross - (self._grams[is_seen] @ known[..., None])[..., 0]
            totals, cross = totals - ((cross + rest).conj() * known).real.sum(axis=1), rest
        # Of a probe's power, a lag's correlation holds 1 / count by chance.
        shares = power(cross) / (energies * totals[:, None] + 1e-300) * counts[:, None]
        weights = totals / counts / np.mean(totals / counts)
        scores = np.maximum(
            (shares - 1).mean(axis=0) * np.sqrt(len(shares)),
            weights @ (shares - 1) / np.linalg.norm(weights),
        )
        is_kept = uniform_filter1d((scores > _SIGNIFICANT).astype(float), 5) > 1e-6
        is_kept |= np.abs(np.resize(self.lags, len(scores))) <= 1
        mean_gram = self._grams[is_seen].sum(axis=0, dtype=complex) / counts.sum()

        noises = np.full(len(counts), np.median(totals / counts))
        priors = power(cross) / energies**2
        for attempt in range(_ROUNDS + 1):
            grams = self._grams[np.ix_(is_seen, is_kept, is_kept)].astype(complex)
            prior = _pooled(priors[:, is_kept]) / noises[:, None]
            roots = np.sqrt(prior)
            inverses = np.linalg.inv(
                roots[:, :, None] * grams * roots[:, None] + np.eye(is_kept.sum())
            )
            taps = np.zeros_like(cross)
            taps[:, is_kept] = roots * (inverses @ (roots * cross[:, is_kept])[..., None])[..., 0]
            undetermined = np.einsum("bll->bl", inverses).real
            left = cross - (self._grams[is_seen] @ taps.astype(np.complex64)[..., None])[..., 0]
            residuals = totals - ((cross + left).conj() * taps).real.sum(axis=1)
            residuals /= np.maximum(counts - (1 - undetermined).sum(axis=1), 1)
            noise = max(float(np.median(residuals)), 1e-6 * np.mean(totals / counts))
            errors = np.zeros_like(priors)
            errors[:, is_kept] = undetermined * prior * noises[:, None]
            if attempt == _ROUNDS:
                break
            noises, priors = np.maximum(residuals, noise), np.zeros_like(priors)
            priors[:, is_kept] = power(taps[:, is_kept]) / np.maximum(
                1 - undetermined, 1e-9
            )  # MacKay
            if not attempt:  # weak lags show once the strong ones are explained
                excess = power(left) / (energies * noises[:, None]) - 1
                is_new = ~is_kept & (excess.sum(axis=0) > 0.7 * _SIGNIFICANT * np.sqrt(len(excess)))
                priors[:, is_new], is_kept = (
                    (power(left) / energies**2)[:, is_new],
                    is_kept | is_new,
                )

        duals = self._probes.duals(is_seen)[is_seen]
        unshrunk = (
            taps
            + left
            / (energies * np.sum(power(mean_gram), axis=1) / power(mean_gram.diagonal()))
            * is_kept
        )
        spread = power(duals).sum(axis=1)
        excess = (power(left) / energies - noises[:, None]) / energies
        missed = max(float(spread @ excess[:, ~is_kept].sum(axis=1)), 0)
        return ElementTaps(
            self.lags, taps.T @ duals, unshrunk.T @ duals, spread @ errors, mean_gram, noise, missed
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


def _pooled(powers: np.ndarray) -> np.ndarray:
    """A prior for (beams, lags): mostly the product of a power for each beam and one for each lag,
    and partly the coefficient's own, since each cluster has its own direction and delay."""
    separable = np.outer(powers.sum(axis=1), powers.sum(axis=0)) / (powers.sum() + 1e-300)
    return np.asarray(0.5 * separable + 0.5 * uniform_filter1d(powers, 3, axis=1).clip(0) + 1e-300)
