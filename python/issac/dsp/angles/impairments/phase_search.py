"""A coarse search for the chains' phases, which treats each path as if it were alone."""

from dataclasses import dataclass

import numpy as np

from ...frontend.chain_gains import least_phase_information
from ...model.array import Array
from ..fit_status import places
from ..fits import PathFits

#: Wrong phases split a path into a cluster. Its nearest and farthest members are within so many
#: beamwidths of it.
CLOSE, CLUSTER = 1.9, 2.6

_MOST_WINDOWS, _MOST_STARTS, _ROUNDS = 4, 3, 3  # these bound the time
_LEAST_INFORMATION = 6.0  # on every phase difference: a standard deviation of about 0.3 radians
_ALIKE = 0.85  # two sets of phases that correlate this well lead to the same fit
_LINE_WINDOW = np.arange(-1.6, 1.65, 0.1)  # beamwidths
_SKY_WINDOW = np.stack(np.meshgrid(*2 * [np.arange(-1.4, 1.5, 0.2)])).reshape(2, 1, -1)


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
    points = places(array, fits)
    distances = np.linalg.norm(array.offsets(points, points), axis=2)
    distances = np.where(np.tri(len(points), k=-1), distances, np.inf)
    if array.sky:
        return array.sky.to_coordinates(*array.from_places(points)).T, distances
    return points.T * array.beamwidth, distances


def show_all_phases(powers: np.ndarray, counts: np.ndarray) -> bool:
    """Whether paths with these (states, chains, paths) SNRs determine every chain's phase."""
    weights = counts[:, None, None] / (1 + powers.sum(axis=1, keepdims=True))
    ties = np.tensordot(powers * weights, powers, ((0, 2), (0, 2)))
    return least_phase_information(ties) > _LEAST_INFORMATION


def windows(array: Array, centres: np.ndarray) -> np.ndarray:
    """(dimensions, centres, points): the coordinates to which wrong phases can move each path."""
    centres = centres[:, :_MOST_WINDOWS, None]
    if not array.sky:
        return array.wrapped(centres + _LINE_WINDOW * array.beamwidth)
    return np.asarray(centres + _SKY_WINDOW * np.reshape(array.sky.beamwidths, (2, 1, 1)))


def search_phases(forms: np.ndarray, offsets: np.ndarray, step: float) -> list[Start]:
    """Equal phases, then the best few others, by coordinate ascent from the most likely points.

    With phases d, a path at a point explains dᴴ·F·d + offset nats.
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
    for _ in range(_ROUNDS):
        sums = forms[rows, scores(phases).argmax(axis=1)].sum(axis=0) * (1 - np.eye(chains))
        for chain in range(chains):
            phases[:, chain] = np.exp(1j * np.angle((sums[:, chain] * phases).sum(axis=1)))
    phases = np.vstack([np.ones(chains), phases])
    totals = scores(phases).max(axis=1).sum(axis=0)
    found, left = [Start(phases[0], step, totals[0])], totals.copy()
    while len(found) <= _MOST_STARTS and left.max() > -np.inf:
        best = left.argmax()
        found.append(Start(phases[best], step, totals[best]))
        left[np.abs(phases @ phases[best].conj()) > _ALIKE * chains] = -np.inf
    return found


def distinct(starts: list[Start]) -> list[Start]:
    """The best few that differ in their phases, or by over 45° in their steps."""
    kept: list[Start] = []
    for new in sorted(starts, key=lambda start: -start.score):
        if all(
            abs(np.vdot(old.phases, new.phases)) < _ALIKE * len(new.phases)
            or np.cos(new.step - old.step) < 0.7
            for old in kept
        ):
            kept.append(new)
        if len(kept) == _MOST_STARTS:
            break
    return kept
