"""Each channel's noise power, found with no model of the array: factor analysis."""

from dataclasses import dataclass

import numpy as np

DEAD = 0.03  # of the median channel's signal power

_SPREAD = 1.5  # of the noise powers' logarithms, where the data leave them open
_MOST_SOURCES = 16
_STEPS = 8


@dataclass(frozen=True)
class Whitened:
    """(states, channels, channels) covariances with the same noise in each channel.

    scales: the factors on the channels' samples that made it so.
    added: the noise that silent channels were given, so that all are alike to a fit.
    is_separate: whether each channel has noise of its own. If not, nothing is changed.
    """

    covariances: np.ndarray
    scales: np.ndarray
    added: np.ndarray
    is_separate: bool

    @classmethod
    def of(cls, covariances: np.ndarray, counts: np.ndarray, is_separate: bool) -> "Whitened":
        powers = counts @ np.einsum("ikk->ik", covariances).real
        is_heard = powers > 1e-5 * np.median(powers[powers > 0])
        scales, added = np.ones(len(powers)), np.zeros(len(powers))
        if not is_separate or is_heard.sum() < 2:
            return cls(covariances, scales, added, is_separate)
        noise = noise_powers(covariances[:, is_heard][:, :, is_heard], counts)
        if noise is not None:
            scales[is_heard] = np.sqrt(np.median(noise) / noise)
        covariances = covariances * np.outer(scales * is_heard, scales * is_heard)
        if not is_heard.all():
            live = covariances[counts > 0][:, is_heard][:, :, is_heard]
            added[~is_heard] = noise_floor(np.linalg.eigvalsh(live), counts)
        return cls(covariances + np.diag(added), scales, added, is_separate)

    @property
    def alive(self) -> np.ndarray:
        """1 for each channel, and a trace for a silent one."""
        return np.where(self.added > 0, 1e-3, 1.0)

    @property
    def is_as_given(self) -> bool:
        return bool((self.scales == 1).all() and not self.added.any())


def noise_floor(eigenvalues: np.ndarray, counts: np.ndarray) -> float:
    """The noise power, from the lower half of each state's eigenvalues."""
    size = eigenvalues.shape[1]
    lower = np.median(eigenvalues[:, : max(1, size // 2)].mean(axis=1))
    return float(
        max(lower / max(1 - 0.8 * np.sqrt(size / counts.max()), 0.2), 1e-6 * eigenvalues.mean())
    )


def noise_edge(channels: int | np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of white noise of unit power seldom exceeds this."""
    root = np.sqrt(channels / counts)
    return (1 + root + 1.5 / np.sqrt(counts) / channels ** (1 / 6)) ** 2


def noise_powers(covariances: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    """From (states, channels, channels), or None if the noise may be the same in all.

    It takes the fewest sources in a state that leave only noise, equal noise if that will do.
    """
    covariances, counts = covariances[counts > 0], counts[counts > 0]
    size = covariances.shape[1]
    if size < 2 or counts.sum() < 16 or (len(counts) > 1 and counts.max() <= size):
        return None
    powers = np.einsum("ikk->ik", covariances).real
    covariances = covariances + 1e-6 * powers.mean() * np.eye(size)
    powers = powers + 1e-6 * powers.mean()
    # What the other channels cannot predict of a channel is nearly its noise.
    if counts.min() > 4 * size:
        powers = 1 / np.einsum("ikk->ik", np.linalg.inv(covariances)).real
    if not (powers > 0).all():  # there is no noise, only rounding
        return None
    logs = np.log(np.median(powers, axis=0) + 1e-6 * powers.mean())
    plain = np.linalg.eigvalsh(covariances)

    # One covariance has only so many equations; the states of a sweep help each other out.
    most = size - 1 if len(counts) > 1 else min(int(size - np.sqrt(size)), size // 2)
    most = min(most, _MOST_SOURCES, int(counts.max() // 2))
    first = np.linalg.eigvalsh(_scaled(covariances, logs))
    edges = noise_edge(size, counts)[:, None]
    floor = first[:, 0].mean() if counts.min() > 4 * size else 1
    clear = (first > 4 * edges * max(floor, 1)).sum(axis=1).max()
    totals = counts @ np.einsum("ikk->ik", covariances).real / counts.sum()
    for sources in range(min(clear, most), most + 1):
        logs, eigenvalues, noisy, fisher = _scored(covariances, counts, logs, sources)
        if _is_white(eigenvalues, noisy, counts):
            break
    else:
        return _gross(np.exp(logs), totals)
    centred = logs - fisher.sum(axis=0) @ logs / fisher.sum()
    if centred @ fisher @ centred < size + 4 * np.sqrt(2 * size) + 2:
        return None
    is_saturated = len(counts) == 1 and sources == most < size - 1 and size > 2
    if is_saturated and _is_white(plain, noisy, counts):
        return None
    # Noise that the channels share can pass for a source with one channel to itself, which would
    # then seem free of noise.
    noise = np.exp(logs)
    return np.maximum(noise, np.minimum(np.median(noise), totals * np.median(noise / totals)) / 2)


def _gross(noise: np.ndarray, totals: np.ndarray) -> np.ndarray | None:
    """Where scatter hides the noise, only a channel that is mostly noise stands out."""
    is_noisy = (noise > 2 * np.median(noise)) & (noise > totals / 2) & (totals > np.median(totals))
    return np.where(is_noisy, noise, np.median(noise)) if is_noisy.any() else None


def _scaled(covariances: np.ndarray, logs: np.ndarray) -> np.ndarray:
    scales = np.exp(-logs / 2)
    return covariances * np.outer(scales, scales)


def _is_white(eigenvalues: np.ndarray, noisy: np.ndarray, counts: np.ndarray) -> bool:
    level = (eigenvalues * noisy).sum() / noisy.sum()
    return bool(
        ((eigenvalues * noisy).max(axis=1) < level * noise_edge(noisy.sum(axis=1), counts)).all()
    )


def _scored(
    covariances: np.ndarray, counts: np.ndarray, logs: np.ndarray, sources: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fisher scoring on the logarithms. Also the eigenvalues, which of them are noise, and the
    information."""
    size = len(logs)
    prior = (np.eye(size) - 1 / size) / _SPREAD**2
    edges, may_be_source = noise_edge(size, counts)[:, None], np.arange(size) >= size - sources
    for _ in range(_STEPS):
        eigenvalues, vectors = np.linalg.eigh(_scaled(covariances, logs))
        noisy = ~(may_be_source & (eigenvalues > (edges if len(counts) > 1 else 1)))
        basis = vectors * noisy[:, None]
        excess = (np.abs(basis) ** 2 * (eigenvalues - 1)[:, None]).sum(axis=2)
        fisher = np.tensordot(counts, np.abs(basis @ basis.conj().swapaxes(1, 2)) ** 2, 1)
        step = np.linalg.solve(fisher + prior, counts @ excess - prior @ logs)
        logs = logs + np.log1p(np.maximum(step, -0.6))
        if step @ fisher @ step < 0.5:
            break
    return logs, eigenvalues, noisy, fisher
