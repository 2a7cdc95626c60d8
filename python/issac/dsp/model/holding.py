"""The states of a search: a sweep during which some chains hold their beams."""

from collections.abc import Collection, Mapping

import numpy as np

from ...errors import IssacError
from .codebook import Codebook, spans_most

#: The weights that each of some chains keeps.
Held = Mapping[int, np.ndarray]

_MOST_OVERLAP = 0.02  # the share of a held beam's power that lies within a state's other beams


def held_beams(codebook: Codebook, weights: np.ndarray, chains: Collection[int]) -> Held:
    """These chains' columns of (elements, chains) weights."""
    known = range(codebook.chains)
    if not set(chains) < set(known) or weights.shape != codebook.weights.shape[1:]:
        raise IssacError(
            f"the chains {list(chains)} of {weights.shape} beams cannot be held: the codebook has "
            f"{codebook.elements} elements and {codebook.chains} chains, which count from 0, and "
            "one of them must sweep"
        )
    return {chain: weights[:, chain] for chain in sorted(set(chains))}


def applied_states(codebook: Codebook, held: Held) -> np.ndarray:
    """The (states, elements, chains) weights of such a sweep."""
    weights = codebook.weights.copy() if held else codebook.weights
    for chain, beam in held.items():
        weights[:, :, chain] = beam
    return weights


def sweeping_states(codebook: Codebook, held: Held) -> Codebook:
    """The states of the other chains alone."""
    return Codebook(_without(codebook, held), dwell=codebook.dwell, settle=codebook.settle)


def referenced_states(codebook: Codebook, held: Held) -> Codebook:
    """The states with each held chain as a phase reference in them.

    Where it overlaps the state's other beams it is left out. How much noise they share depends
    on whether the amplifiers come before the phase shifters, and an error would look like a path.
    """
    weights, sweeping = applied_states(codebook, held), _without(codebook, held)
    norms = np.maximum((np.abs(sweeping) ** 2).sum(axis=1), 1e-30)
    for chain, beam in held.items():
        shared = (np.abs(beam.conj() @ sweeping) ** 2 / norms).sum(axis=1)
        weights[shared > _MOST_OVERLAP * np.vdot(beam, beam).real, :, chain] = 0
    return Codebook(weights, dwell=codebook.dwell, settle=codebook.settle)


def can_spare(codebook: Codebook, chains: Collection[int]) -> bool:
    """Whether the other chains alone span nearly all that the codebook does, on their elements."""
    others = _without(codebook, chains)
    elements = others.any(axis=(0, 2))
    return bool(elements.any()) and spans_most(others[:, elements], codebook.weights[:, elements])


def _without(codebook: Codebook, chains: Collection[int]) -> np.ndarray:
    return np.delete(codebook.weights, list(chains), axis=2)
