"""Analog beams for a set of paths. `pointing.py` decides which chain follows which path."""

from collections.abc import Sequence

import numpy as np

from ..model.array import Array
from ..model.codebook import Codebook

_COMMON_PHASES = 8


def steer(
    array: Array,
    codebook: Codebook,
    angles_deg: np.ndarray,
    powers: np.ndarray | None = None,
    elevations_deg: Sequence[float] | np.ndarray = (),
) -> np.ndarray:
    """(elements, chains) weights that the front end can apply, for paths in order of strength.

    It has no memory, and serves the experiments. Receivers steer through `PathPointer`.
    """
    steering = array.steering(angles_deg[: codebook.chains], elevations_deg[: codebook.chains])
    chosen = share_out(codebook, np.ones(len(angles_deg)) if powers is None else powers)
    return point(codebook, steering, dict(enumerate(chosen)))


def share_out(codebook: Codebook, powers: np.ndarray, serves_all: bool = False) -> list[int]:
    """Which paths get a beam, for as many chains as there is use for.

    A chain that reaches every element takes one path. A subarray that was off would waste its
    share of the aperture, so subarrays take the strong paths in turn, or all if it `serves_all`.
    """
    paths = min(len(powers), codebook.chains)
    if not (paths and has_subarrays(codebook)):
        return list(range(paths))
    is_served = powers[:paths] > 0 if serves_all else powers[:paths] >= powers[0] / 2
    strong = int(is_served.sum()) if powers[0] else 1
    return [chain % strong for chain in range(codebook.chains)]


def has_subarrays(codebook: Codebook) -> bool:
    """Whether each chain has elements of its own."""
    return not codebook.is_digital and bool((codebook.wiring.sum(axis=1) <= 1).all())


def point(codebook: Codebook, steering: np.ndarray, paths: dict[int, int]) -> np.ndarray:
    """Weights that point these chains each at a column of `steering`, and turn the others off.

    A front end with stored beams gets the best of those.
    """
    wiring = np.ones_like(codebook.wiring) if codebook.is_digital else codebook.wiring
    weights, chains = np.zeros(wiring.shape, np.complex64), list(paths)
    if not paths:
        return weights
    wiring = wiring[:, chains]
    steering = steering[:, list(paths.values())] * wiring
    if codebook.stored:
        weights[:, chains] = codebook.stored.best(steering, chains)
        return weights
    ideal = np.exp(1j * np.angle(steering)) * wiring / np.sqrt(np.maximum(wiring.sum(axis=0), 1))

    # A beam's common phase is free, and coarse phase shifters fit some better than others.
    offsets = np.arange(_COMMON_PHASES if codebook.bits else 1) / _COMMON_PHASES
    options = codebook.quantise(
        ideal * np.exp(2j * np.pi * offsets / 2**codebook.bits)[:, None, None]
    )
    best = np.abs((options.conj() * steering).sum(axis=1)).argmax(axis=0)
    weights[:, chains] = options[best, :, np.arange(len(chains))].T
    return weights
