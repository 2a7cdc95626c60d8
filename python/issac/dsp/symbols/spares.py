"""Beams that point at guesses. One that holds no signal would only add noise to the gains."""

import numpy as np

from ..model.codebook import whiteners
from ..model.frame import Frame

#: Samples that show what the beams hold, far better than the few that a sweep spends on each.
TRIAL = 1024

_LONGEST_RUN, _SHORTEST_RUN = 256, 16  # samples over which the gains are taken to hold still
_DISTINCT = 1e-2  # the least share of a beam that the others must leave
_CLEAR = 5  # standard deviations of a power


def spare_beams(steering: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those columns of the weights that no path needs, on the scale of the paths' steering."""
    beams = weights[:, weights.any(axis=0)].astype(complex)
    if steering.shape[1] >= beams.shape[1]:
        return beams[:, :0]
    # Subarrays all join in one guess. On a path, each is a spare, in case its chain has a phase
    # that no sweep showed.
    if not steering.size and ((beams != 0).sum(axis=1) <= 1).all():
        beams = beams.sum(axis=1, keepdims=True)[:, : int(beams.any())]
    beams *= np.sqrt(len(beams)) / np.linalg.norm(beams, axis=0)
    for path in steering.T:
        beams = np.delete(beams, np.abs(path.conj() @ beams).argmax(), axis=1)
    return beams


def worth_combining(
    samples: np.ndarray, steering: np.ndarray, weights: np.ndarray, frame: Frame, semi_blind: bool
) -> np.ndarray:
    """The spare beams that bring more signal than noise, by (time, chains) samples under them.

    With no path, the strongest of them stands in for one.
    """
    spares = spare_beams(steering, weights)
    samples = samples[np.isfinite(samples).all(axis=1)].astype(complex)
    run = int(np.clip(frame.block_length, _SHORTEST_RUN, _LONGEST_RUN))
    run = min(run, len(samples))
    if run < _SHORTEST_RUN or not (spares.size and samples.any()):
        return spares[:, : int(not steering.size)]
    white = whiteners(weights, 1e-4)
    runs = (samples[: len(samples) // run * run] @ white.T).reshape(-1, run, len(white))
    scatters = runs.swapaxes(1, 2) @ runs.conj()
    total = scatters.sum(axis=0)
    seen, guessed = (white @ weights.conj().T @ beams for beams in (steering, spares))
    guessed /= np.linalg.norm(guessed, axis=0)
    order = np.argsort(-_forms(total, guessed)).tolist()
    chosen = [] if steering.size else [order.pop(0)]
    basis = seen if steering.size else guessed[:, chosen]
    basis = basis @ whiteners(basis, 1e-4)

    # Only the part of a beam that the paths leave can add to them.
    guessed -= basis @ (basis.conj().T @ guessed)
    shares = np.linalg.norm(guessed, axis=0) ** 2
    order = [beam for beam in order if shares[beam] > _DISTINCT]
    guessed = guessed[:, order] / np.sqrt(shares[order])
    cross = basis.conj().T @ scatters @ guessed
    inverse = np.linalg.pinv(basis.conj().T @ scatters @ basis, 1e-12, hermitian=True)
    explained = (cross.conj() * (inverse @ cross)).sum(axis=1).real
    # Noise gives 1 for each path. Beyond that, 1 is a gain as large as its error from one run.
    coherence = run * np.mean(explained / np.maximum(_forms(scatters, guessed), 1e-300), axis=0)
    coherence -= np.linalg.norm(basis) ** 2
    learnt_from = (frame.block_symbols if semi_blind else len(frame.pilots)) * frame.sps
    # A path with a delay of its own shows only in its power.
    powers = _forms(total, guessed)
    floor = powers.min(initial=np.inf) * (1 + _CLEAR * np.sqrt(2 / len(samples)))
    is_useful = (coherence > max(run / learnt_from, 1)) | (powers > floor)
    return spares[:, chosen + np.compress(is_useful, order).astype(int).tolist()]


def _forms(scatters: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """vᴴ·S·v for each column v."""
    return np.asarray((vectors.conj() * (scatters @ vectors)).sum(axis=-2).real)
