"""Analog beams for a set of paths."""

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

    A chain that reaches every element takes one path, and is off if there is none left for it. A
    subarray that was off would waste its share of the aperture, so subarrays take the strong paths
    in turn. A front end with stored beams gets the best of those.
    """
    wiring = np.ones_like(codebook.wiring) if codebook.is_digital else codebook.wiring
    weights = np.zeros(wiring.shape, np.complex64)
    paths = min(len(angles_deg), codebook.chains)
    if not paths:
        return weights
    chosen = np.arange(paths)
    if (wiring.sum(axis=1) <= 1).all():
        strong = paths if powers is None else int((powers[:paths] >= powers[0] / 2).sum())
        chosen = np.arange(codebook.chains) % strong
    wiring = wiring[:, : len(chosen)]
    steering = array.steering(angles_deg[:paths], elevations_deg[:paths])[:, chosen] * wiring
    if codebook.stored:
        weights[:, : len(chosen)] = codebook.stored.best(steering)
        return weights
    ideal = np.exp(1j * np.angle(steering)) * wiring / np.sqrt(np.maximum(wiring.sum(axis=0), 1))

    # A beam's common phase is free, and coarse phase shifters fit some better than others.
    offsets = np.arange(_COMMON_PHASES if codebook.bits else 1) / _COMMON_PHASES
    options = codebook.quantise(
        ideal * np.exp(2j * np.pi * offsets / 2**codebook.bits)[:, None, None]
    )
    best = np.abs((options.conj() * steering).sum(axis=1)).argmax(axis=0)
    weights[:, : len(chosen)] = options[best, :, np.arange(len(chosen))].T
    return weights
