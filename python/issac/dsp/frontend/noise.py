"""Noise levels from covariances alone: the noise's eigenvalues, the rank, and factor analysis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

DEAD = 0.03  # a channel whose signal is 15 dB under the median's counts as dead
DEAD_GAIN = 1e-3  # a dead channel's gain in a model: negligible, but invertible

_TRACY_WIDOM = 3.0  # which the Tracy-Widom distribution for complex data exceeds 4 times in 10⁶
_ROUNDING = 1e-6  # of the mean power: what single-precision covariances resolve
_SILENT = 1e-5  # of the median channel's power
_PRIOR_STD = 1.5  # of the noise powers' natural logarithms: 6.5 dB
_FEWEST_SAMPLES = 16
_WELL_CONDITIONED = 4  # samples for each channel, from which a covariance's inverse is usable
_MOST_SOURCES, _MOST_STEPS = 16, 8  # these bound the time


def noise_edge(channels: ArrayLike, counts: ArrayLike, margin: float = _TRACY_WIDOM) -> np.ndarray:
    """An upper bound on the sample eigenvalues of white noise of unit power.

    It is the Marchenko-Pastur edge (1 + √(channels / counts))², plus `margin` units of the
    Tracy-Widom fluctuation. The counts are of independent samples.
    """
    fluctuation = margin / 2 / np.sqrt(counts) / np.power(channels, 1 / 6)
    return np.asarray((1 + np.sqrt(np.divide(channels, counts)) + fluctuation) ** 2)


def noise_floor(eigenvalues: np.ndarray, counts: ArrayLike) -> float:
    """The noise power, from the lower half of the rising (channels,) or (states, channels)
    eigenvalues. It assumes that signals fill at most half of the dimensions in most states."""
    size = eigenvalues.shape[-1]
    lower = np.median(eigenvalues[..., : max(1, size // 2)].mean(axis=-1))
    # About the mean of the lower half of the Marchenko-Pastur distribution.
    bias = max(1 - 0.8 * np.sqrt(size / np.max(counts)), 0.2)
    return float(max(lower / bias, _ROUNDING * eigenvalues.mean()))


def signal_rank(eigenvalues: np.ndarray, count: float, floor: float | None = None) -> int:
    """How many of one covariance's rising eigenvalues exceed the `noise_edge`.

    count: its independent samples. floor: the noise power; by default the `noise_floor`.
    """
    floor = noise_floor(eigenvalues, count) if floor is None else floor
    return int(np.count_nonzero(eigenvalues > floor * noise_edge(len(eigenvalues), count)))


def with_equal_floor(covariance: np.ndarray, count: float) -> tuple[np.ndarray, int]:
    """A sample covariance as white noise plus some strong directions, and how many those are.

    Eigenvalues that white noise could have spread this far over `count` independent samples are
    made equal, so that few samples cost nothing where there is nothing to null.
    """
    powers, directions = np.linalg.eigh(covariance)
    powers, size = np.maximum(powers, _ROUNDING / 10 * powers[-1]), len(powers)
    # For each number of weak directions: their samples, their level, and the next one's limit.
    weak = np.arange(max(1, size - int(count) + 1), size + 1)
    left = count - (size - weak)
    levels = np.cumsum(powers)[weak - 1] / weak * count / left
    is_white = powers[weak - 1] <= levels * noise_edge(weak, left, 1) * left / count
    # The level is itself an estimate, so the limit is four of its standard deviations higher.
    limits = levels * noise_edge(weak + 1, left + 1, 1) * np.exp(4 / np.sqrt(weak * left))
    stands_out = powers[weak[:-1]] > (limits * (left + 1) / count)[:-1]
    choice = min([*np.flatnonzero(stands_out), np.flatnonzero(is_white).max(initial=0)])
    powers[: weak[choice]] = levels[choice]
    return (directions * powers) @ directions.conj().T, size - int(weak[choice])


@dataclass(frozen=True)
class EqualNoise:
    """(states, channels, channels) covariances, scaled to the same noise power in each channel.

    scales: the factor on each channel's samples.
    added: the noise power given to each silent channel, so that a fit can treat all alike.
    is_independent: whether the channels' noise is independent. If not, nothing was changed.
    """

    covariances: np.ndarray
    scales: np.ndarray
    added: np.ndarray
    is_independent: bool

    @classmethod
    def of(cls, covariances: np.ndarray, counts: np.ndarray, is_independent: bool) -> "EqualNoise":
        """Equalise covariances of (states,) samples by their `noise_powers`."""
        powers = counts @ np.einsum("ikk->ik", covariances).real
        scales, added = np.ones(len(powers)), np.zeros(len(powers))
        if not is_independent:
            return cls(covariances, scales, added, is_independent)
        is_live = powers > _SILENT * np.median(powers[powers > 0])
        if is_live.sum() < 2:
            return cls(covariances, scales, added, is_independent)
        noise = noise_powers(covariances[:, is_live][:, :, is_live], counts)
        if noise is not None:
            scales[is_live] = np.sqrt(np.median(noise) / noise)
        covariances = covariances * np.outer(scales * is_live, scales * is_live)
        if not is_live.all():
            live = covariances[counts > 0][:, is_live][:, :, is_live]
            added[~is_live] = noise_floor(np.linalg.eigvalsh(live), counts)
        return cls(covariances + np.diag(added), scales, added, is_independent)

    @property
    def alive(self) -> np.ndarray:
        """1 for each channel, or `DEAD_GAIN` for a silent one."""
        return np.where(self.added > 0, DEAD_GAIN, 1.0)

    @property
    def is_unchanged(self) -> bool:
        return bool((self.scales == 1).all() and not self.added.any())


def noise_powers(covariances: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    """Each channel's noise power by maximum-likelihood factor analysis, with no array model.

    It takes (states, channels, channels) covariances of (states,) samples, and fits the fewest
    sources that leave only noise. None means that the powers do not differ significantly.
    """
    covariances, counts = covariances[counts > 0], counts[counts > 0]
    size, is_sweep = covariances.shape[1], len(counts) > 1
    if size < 2 or counts.sum() < _FEWEST_SAMPLES or (is_sweep and counts.max() <= size):
        return None
    loading = _ROUNDING * np.einsum("ikk->ik", covariances).real.mean()
    covariances = covariances + loading * np.eye(size)
    powers = np.einsum("ikk->ik", covariances).real
    totals = counts @ powers / counts.sum()
    if is_invertible := counts.min() > _WELL_CONDITIONED * size:
        # Start from each channel's residual, once it is predicted from the others.
        powers = 1 / np.einsum("ikk->ik", np.linalg.inv(covariances)).real
    if not (powers > 0).all():  # there is no noise, only rounding
        return None
    logs = np.log(np.median(powers, axis=0) + _ROUNDING * powers.mean())

    # One covariance identifies at most size − √size sources (Ledermann's bound).
    most = size - 1 if is_sweep else min(int(size - np.sqrt(size)), size // 2)
    most = min(most, _MOST_SOURCES, int(counts.max() // 2))
    first = np.linalg.eigvalsh(_scaled(covariances, logs))
    floor = max(first[:, 0].mean(), 1) if is_invertible else 1
    # Sources 6 dB over the edge are certain, so smaller models need not be tried.
    fewest = (first > 4 * floor * noise_edge(size, counts)[:, None]).sum(axis=1).max()
    for sources in range(min(fewest, most), most + 1):
        logs, eigenvalues, is_noise, fisher = _fit_factors(covariances, counts, logs, sources)
        if _is_white(eigenvalues, is_noise, counts):
            break
    else:
        return _outliers(np.exp(logs), totals)
    # A Wald test of equal powers: chi-squared, at four standard deviations.
    centred = logs - fisher.sum(axis=0) @ logs / fisher.sum()
    if centred @ fisher @ centred < size + 4 * np.sqrt(2 * size) + 2:
        return None
    is_saturated = not is_sweep and sources == most < size - 1 and size > 2
    if is_saturated and _is_white(np.linalg.eigvalsh(covariances), is_noise, counts):
        return None
    # A factor can absorb all of one channel's noise (a Heywood case), so the powers have a floor.
    noise = np.exp(logs)
    return np.maximum(noise, np.minimum(np.median(noise), totals * np.median(noise / totals)) / 2)


def _outliers(noise: np.ndarray, totals: np.ndarray) -> np.ndarray | None:
    """Where no model fits, trust only loud channels that are mostly noise, 3 dB over the rest."""
    is_noisy = (noise > 2 * np.median(noise)) & (noise > totals / 2) & (totals > np.median(totals))
    return np.where(is_noisy, noise, np.median(noise)) if is_noisy.any() else None


def _scaled(covariances: np.ndarray, logs: np.ndarray) -> np.ndarray:
    scales = np.exp(-logs / 2)
    return covariances * np.outer(scales, scales)


def _is_white(eigenvalues: np.ndarray, is_noise: np.ndarray, counts: np.ndarray) -> bool:
    noise = eigenvalues * is_noise
    edges = noise.sum() / is_noise.sum() * noise_edge(is_noise.sum(axis=1), counts)
    return bool((noise.max(axis=1) < edges).all())


def _fit_factors(
    covariances: np.ndarray, counts: np.ndarray, logs: np.ndarray, sources: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fisher scoring on the noise powers' logarithms, for so many sources.

    Returns those, the scaled eigenvalues, which of them are noise, and the Fisher information.
    """
    size = len(logs)
    prior = (np.eye(size) - 1 / size) / _PRIOR_STD**2
    edges = noise_edge(size, counts)[:, None] if len(counts) > 1 else 1
    may_be_source = np.arange(size) >= size - sources
    for _ in range(_MOST_STEPS):
        eigenvalues, vectors = np.linalg.eigh(_scaled(covariances, logs))
        is_noise = ~(may_be_source & (eigenvalues > edges))
        basis = vectors * is_noise[:, None]
        excess = (np.abs(basis) ** 2 * (eigenvalues - 1)[:, None]).sum(axis=2)
        fisher = np.tensordot(counts, np.abs(basis @ basis.conj().swapaxes(1, 2)) ** 2, 1)
        step = np.linalg.solve(fisher + prior, counts @ excess - prior @ logs)
        logs = logs + np.log1p(np.maximum(step, -0.6))  # a power falls by 4 dB a step at most
        if step @ fisher @ step < 0.5:  # under a standard deviation
            break
    return logs, eigenvalues, is_noise, fisher
