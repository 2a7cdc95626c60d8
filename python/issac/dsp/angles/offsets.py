"""DC offsets, and how they are told from a carrier at 0 Hz."""

from collections.abc import Callable

import numpy as np

from .fits import POOR, PathFits
from .likelihood import LikelihoodFit
from .traits import Traits

DC_CHOICES = ("auto", "remove", "keep")

_SNAPSHOTS = 100  # that the means count for when paths are fitted to them
_STEADY = 1e-5  # samples that vary by less than this share of their power are one snapshot


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., :, None] * b[..., None, :].conj()


def _power(means: np.ndarray) -> np.ndarray:
    return (means.real**2 + means.imag**2).sum(axis=-1)


def without_means(covariances: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The covariances about these (frames, states, chains) means."""
    return (covariances - _outer(means, means)).astype(covariances.dtype)


def settle_offsets(
    covariances: np.ndarray, counts: np.ndarray, traits: Traits | None, dc: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """Do what needs no array. Also gives the means that are left, and may be a carrier or not."""
    means = traits.means(counts.shape[1]) if traits else None
    if traits is None or means is None or dc == "keep":
        return covariances, None
    if dc == "remove":
        return without_means(covariances, means), None
    if counts.shape[1] == 1:
        return covariances, means

    offsets = shared_offsets(covariances, counts, traits, means)
    scatter = _scatter(covariances, counts, traits, means)
    rest = means - offsets[:, None] * (counts > 0)[..., None]
    covariances = (covariances + (_outer(rest, rest) - _outer(means, means))).astype(np.complex64)
    # One chain may give levels, whose means are the signal.
    matters = (_power(rest) > 12 * scatter).any(axis=1) & (means.shape[2] > 1)
    return covariances, rest * matters[:, None, None] if matters.any() else None


def shared_offsets(
    covariances: np.ndarray, counts: np.ndarray, traits: Traits, means: np.ndarray
) -> np.ndarray:
    """(frames, chains) of sweeps, or zeros.

    A chain's own offset is the same in every state, which nothing from the antenna is.
    """
    common = np.median(means.real, axis=1) + 1j * np.median(means.imag, axis=1)
    best, is_all = _shared(
        without_means(covariances, means), counts / traits.noise_span[:, None], means
    )
    common[is_all] = best[is_all]
    excess = _power(means - common[:, None]) - 2 * _scatter(covariances, counts, traits, means)
    is_offset = is_all | (np.median(excess, axis=1) < 0.1 * _power(common))
    return np.asarray(common * is_offset[:, None])


def _scatter(
    covariances: np.ndarray, counts: np.ndarray, traits: Traits, means: np.ndarray
) -> np.ndarray:
    """The power that each state's means have by chance."""
    spread = np.trace(covariances, axis1=2, axis2=3).real - _power(means)
    return np.asarray(traits.noise_span[:, None] * spread / np.maximum(counts, 1))


def _shared(
    centred: np.ndarray, counts: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's likeliest offsets, which a strong signal's chance mean does not move, and
    whether they are all that is steady."""
    level = np.einsum("fikk->f", centred).real + _STEADY * _power(means).sum(axis=1) + 1e-300
    loading = 1e-5 * level[:, None, None, None] * np.eye(means.shape[2]) / means[0].size
    weights = np.linalg.inv(centred + loading) * np.maximum(counts, 1e-9)[..., None, None]
    best = np.linalg.solve(weights.sum(axis=1), (weights @ means[..., None]).sum(axis=1))[..., 0]
    rest = means - best[:, None]
    misfit = np.einsum("fik,fikl,fil->f", rest.conj(), weights, rest).real
    return best, misfit < 3 * means[0].size


def remove_offsets(
    covariances: np.ndarray,
    counts: np.ndarray,
    means: np.ndarray,
    likelihood: LikelihoodFit,
    second_look: Callable[[np.ndarray, np.ndarray, int], PathFits] | None = None,
) -> np.ndarray:
    """Take out each frame's means, unless they are a few plane waves.

    second_look: gives the paths of one frame of a sweep, with its chains' phases fitted.
    """
    centred = without_means(covariances, means)
    spread = np.trace(centred, axis1=2, axis2=3).real.sum(axis=1)
    power = _power(means).sum(axis=1)
    is_removed = (power > 0) & (spread > _STEADY * power)
    # A strong source's own chance mean is a plane wave too.
    along = (means[..., None, :].conj() @ centred @ means[..., None]).real[..., 0, 0]
    stands_out = (_power(means) ** 2).sum(axis=1) > (
        along * np.minimum(1, 100 / np.maximum(counts, 1))
    ).sum(axis=1)
    frames = np.flatnonzero(is_removed & stands_out)
    if len(frames):
        elements, beams = likelihood.array.elements, means[0].size
        shapes = means[frames] / np.sqrt(power[frames, None, None] / beams)
        noise = 0.01 + spread[frames] / power[frames] / counts[frames].max(axis=1)
        waves = _outer(shapes, shapes) + noise[:, None, None, None] * likelihood.noise_shape
        weights, most = _SNAPSHOTS * (counts[frames] > 0), int(np.clip(elements // 3, 1, 4))
        fits = likelihood.detect(waves, weights, most, 1e-4)
        for row in np.flatnonzero(~_are_waves(fits, elements)) if second_look else ():
            assert second_look
            fits[row] = second_look(waves[row], weights[row], most)
        is_removed[frames] = ~_are_waves(fits, elements)
        if counts.shape[1] == 1:
            # One offset in all channels is also a carrier at broadside. Beside a signal it is the
            # likelier of the two.
            unlike = _power(shapes - shapes.mean(axis=2, keepdims=True))[:, 0] / beams
            alike = frames[unlike < 4 * (noise - 0.01) + 1e-6]
            if len(alike):
                is_removed[alike] |= likelihood.count(centred[alike], counts[alike], 1, 1e-6)[0] > 0
    return np.where(is_removed[:, None, None, None], centred, covariances)


def _are_waves(fits: PathFits, elements: int) -> np.ndarray:
    """Whether the fit is better than that of 99 in 100 random sets of offsets."""
    left = np.clip((0.005 / elements) ** (1 / (elements - 1.5)), 0.02, 0.2)
    paths = fits.counts
    needed = np.where(paths > 1, 0.97, 1 - left * elements / (elements - 1))
    return np.asarray((fits.fit > needed) & (fits.status != POOR))
