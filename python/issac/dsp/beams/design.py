"""The analog beams that capture the most of a channel: hybrid combining."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ...steps import UserFunction, chosen
from ..channel.cross_spectra import power
from ..channel.model import Channel
from ..model.codebook import Codebook
from .steering import point

BeamDesign = Callable[[Channel, Codebook], np.ndarray]

_GREEDY_ROUNDS, _JOINT_ROUNDS = 3, 12  # more gain under 0.02 dB on clustered channels
# Of a beam's power. It keeps two beams from becoming nearly equal, since only a noiseless front
# end could use their difference.
_RIDGE = 0.03


def best_beams(
    channel: Channel,
    codebook: Codebook,
    fixed: Mapping[int, np.ndarray] | None = None,
    lead: int = 1,
) -> np.ndarray:
    """(elements, chains) weights that the front end can form, for a channel to the elements.

    They minimise ‖H − V·B‖² over the beams V and a digital matrix B for each bin, by alternating
    least squares, with each beam projected on the phase shifters' constraints. Noise is taken to
    be white.

    fixed: beams that some chains must keep.
    lead: the first so many beams, fixed ones included, are each the best by itself.
    """
    modes = principal_modes(np.hstack(list(channel.response)), 2 * codebook.chains + 2)
    fixed, weights = fixed or {}, np.zeros(codebook.weights.shape[1:], np.complex64)
    for chain, beam in fixed.items():
        weights[:, chain] = beam
    free = [chain for chain in range(codebook.chains) if chain not in fixed]
    wiring = codebook.wiring | codebook.is_digital
    for chain in free:
        left = (modes - weights @ _digital(weights, modes)) * wiring[:, [chain]]
        beam = _first_guess(codebook, left)
        for _ in range(_GREEDY_ROUNDS):
            beam = point(codebook, left @ (left.conj().T @ beam), {chain: 0})[:, [chain]]
        weights[:, [chain]] = beam
    for chain in free[max(lead - len(fixed), 0) :] * _JOINT_ROUNDS:
        digital = _digital(weights, modes)
        left = modes - weights @ digital + np.outer(weights[:, chain], digital[chain])
        weights[:, chain] = point(codebook, left @ digital[[chain]].conj().T, {chain: 0})[:, chain]
    return weights


def beam_design(choice: str | BeamDesign) -> BeamDesign | None:
    """None for "auto", which is ours; else a user's function with its result checked."""
    function = chosen(choice, {"auto": None}, "choice of beams")
    return function and partial(_checked, function)


def captured(weights: np.ndarray, modes: np.ndarray) -> float:
    """The power of (elements, columns) that these beams and an optimal combiner keep."""
    through = weights.conj().T @ modes
    gram = weights.conj().T @ weights + 1e-3 * np.eye(weights.shape[1])
    return float(np.vdot(through, np.linalg.solve(gram, through)).real)


def principal_modes(columns: np.ndarray, most: int) -> np.ndarray:
    """At most so many orthogonal columns F, the strongest first, with F·Fᴴ nearest to theirs.

    The cost is linear in the longer of the two axes.
    """
    if columns.shape[1] > len(columns):
        sizes, axes = np.linalg.eigh(columns @ columns.conj().T)
        return np.asarray(axes * np.sqrt(np.maximum(sizes, 0)))[:, : -most - 1 : -1]
    return np.asarray(columns @ np.linalg.eigh(columns.conj().T @ columns)[1][:, : -most - 1 : -1])


def _first_guess(codebook: Codebook, modes: np.ndarray) -> np.ndarray:
    """An (elements, 1) beam for these modes: the strongest, or the best that is stored."""
    if not codebook.stored:
        return principal_modes(modes, 1)
    table = codebook.stored.beams
    powers = power(table.conj() @ modes).sum(axis=1) / (power(table).sum(axis=1) + 1e-30)
    return table[[powers.argmax()]].T


def _digital(weights: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """B, the ridge least-squares coefficients of the modes in these beams."""
    gram = weights.conj().T @ weights + _RIDGE * np.eye(weights.shape[1])
    return np.asarray(np.linalg.solve(gram, weights.conj().T @ modes))


def _checked(function: UserFunction, channel: Channel, codebook: Codebook) -> np.ndarray:
    shape = (codebook.elements, codebook.chains)
    weights = function.shaped(shape, "(elements, chains)", channel, codebook)
    return codebook.applied(weights.astype(np.complex64))
