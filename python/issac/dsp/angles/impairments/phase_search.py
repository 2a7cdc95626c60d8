"""A quick search over the chains' phases, for each path as if it were alone near its place."""

from dataclasses import dataclass

import numpy as np

from ...model.array import Array
from ..fits import PathFits

#: Wrong phases break a path into others, the nearest and the farthest within so many beamwidths.
CLOSE, CLUSTER = 1.9, 2.6

_LEADERS = 4
_STARTS = 3
_TIED = 6.0  # nats for a radian


@dataclass(frozen=True)
class Start:
    """phases: each chain's unit phasor. step: the carrier's radians from one state to the next.
    score: the nats that the paths would then explain.
    """

    phases: np.ndarray
    step: float
    score: float


def clusters(array: Array, fits: PathFits) -> tuple[np.ndarray, np.ndarray]:
    """One frame's paths as (dimensions, paths) coordinates, and the beamwidths from each to
    every stronger one; infinity for the rest."""
    found = np.isfinite(fits.angles_deg)
    angles = fits.angles_deg[found]
    heights = () if fits.elevations_deg is None else fits.elevations_deg[found]
    places = array.to_places(angles, heights)
    distances = np.linalg.norm(array.offsets(places, places), axis=2)
    distances = np.where(np.tri(len(places), k=-1), distances, np.inf)
    if array.sky:
        return array.sky.to_coordinates(angles, heights).T, distances
    return places.T * array.beamwidth, distances


def are_tied(powers: np.ndarray, counts: np.ndarray) -> bool:
    """Whether paths with these (states, chains, paths) SNRs show every chain's phase."""
    weights = counts[:, None, None] / (1 + powers.sum(axis=1, keepdims=True))
    ties = np.tensordot(powers * weights, powers, ((0, 2), (0, 2)))
    return bool(
        np.linalg.eigvalsh(np.diag(ties.sum(axis=1)) - ties)[1:2].min(initial=np.inf) > _TIED
    )


def windows(array: Array, centres: np.ndarray) -> np.ndarray:
    """(dimensions, centres, points): as far around each as wrong phases can move a path."""
    centres = centres[:, :_LEADERS, None]
    if not array.sky:
        return array.wrapped(centres + np.arange(-1.6, 1.65, 0.1) * array.beamwidth)
    steps = np.stack(np.meshgrid(*2 * [np.arange(-1.4, 1.5, 0.2)])).reshape(2, 1, -1)
    return np.asarray(centres + steps * np.reshape(array.sky.beamwidths, (2, 1, 1)))


def searched(forms: np.ndarray, offsets: np.ndarray, step: float) -> list[Start]:
    """Equal phases, then the best few others. With phases d, a path explains dᴴ·F·d + offset.

    forms: (windows, points, chains, chains). offsets: (windows, points).
    """
    count, points, chains, _ = forms.shape
    rows = np.arange(count)[:, None]
    bounds = np.abs(forms).sum(axis=(2, 3)) + offsets
    likeliest = np.argsort(-bounds, axis=1)[:, : max(6, points // 4)]
    flat = forms.reshape(count, points, -1)

    def scores(phases: np.ndarray) -> np.ndarray:
        outers = (phases.conj()[:, :, None] * phases[:, None]).reshape(len(phases), -1)
        return np.asarray((flat @ outers.T).real + offsets[..., None])

    sums = forms[rows, likeliest].reshape(-1, chains, chains)
    phases = sums[np.arange(len(sums)), :, np.einsum("ckk->ck", sums).real.argmax(axis=1)]
    phases = np.vstack([np.exp(1j * np.angle(phases)), np.ones(chains)])
    for _ in range(3):
        sums = forms[rows, scores(phases).argmax(axis=1)].sum(axis=0) * (1 - np.eye(chains))
        for chain in range(chains):
            phases[:, chain] = np.exp(1j * np.angle((sums[:, chain] * phases).sum(axis=1)))
    phases = np.vstack([np.ones(chains), phases])
    totals = scores(phases).max(axis=1).sum(axis=0)
    found, left = [Start(phases[0], step, totals[0])], totals.copy()
    while len(found) <= _STARTS and left.max() > -np.inf:
        best = left.argmax()
        found.append(Start(phases[best], step, totals[best]))
        left[np.abs(phases @ phases[best].conj()) > 0.85 * chains] = -np.inf
    return found


def unlike(starts: list[Start]) -> list[Start]:
    """The best few that differ."""
    kept: list[Start] = []
    for new in sorted(starts, key=lambda start: -start.score):
        if all(
            abs(np.vdot(old.phases, new.phases)) < 0.85 * len(new.phases)
            or np.cos(new.step - old.step) < 0.7
            for old in kept
        ):
            kept.append(new)
        if len(kept) == _STARTS:
            break
    return kept
