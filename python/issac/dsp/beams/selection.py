"""Selecting the candidate beams, which point at no known path, that are worth combining.

A beam that holds no signal only adds noise to the estimate of a block's gains.
"""

import numpy as np

from ..model.codebook import whiteners

#: Samples by which candidate beams are judged: far more than a sweep spends on each beam.
SELECTION_SAMPLES = 1024
#: Beams or paths whose difference holds less than this share of the power count as one.
#: Separating them would amplify noise that the model does not know of.
DISTINCT = 1e-4

_SHORTEST_RUN, _LONGEST_RUN = 16, 256  # samples over which the gains are taken to be constant
_LEAST_NEW_SHARE = 1e-2  # of a candidate's power, outside the span of the paths
_SIGNIFICANT = 5  # standard deviations of a measured power


def candidate_beams(steering: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The columns of (elements, chains) weights that none of the (elements, paths) steering vectors
    needs, on the scale of those."""
    beams = weights[:, weights.any(axis=0)].astype(complex)
    if steering.shape[1] >= beams.shape[1]:
        return beams[:, :0]
    # Subarrays with no path usually form one beam together, so their sum replaces the first.
    if not steering.size and ((beams != 0).sum(axis=1) <= 1).all():
        beams[:, 0] = beams.sum(axis=1)
    beams *= np.sqrt(len(beams)) / np.linalg.norm(beams, axis=0)
    for path in steering.T:
        beams = np.delete(beams, np.abs(path.conj() @ beams).argmax(), axis=1)
    return beams


def useful_candidates(
    samples: np.ndarray, paths: np.ndarray, candidates: np.ndarray, block: int, training: int
) -> list[int]:
    """The candidates that bring more signal than estimation noise. With no path, at least one.

    samples: (time, dimensions), with white noise.
    paths, candidates: their (dimensions, count) responses in those coordinates.
    block: samples over which the gains are constant. training: samples that estimate them.
    """
    samples = samples[np.isfinite(samples).all(axis=1)]
    run = min(max(block, _SHORTEST_RUN), _LONGEST_RUN, len(samples))
    if run < _SHORTEST_RUN or not samples.any():
        return [] if paths.size else [0]
    runs = samples[: len(samples) // run * run].reshape(-1, run, samples.shape[1])
    scatters = runs.swapaxes(1, 2) @ runs.conj()
    total = scatters.sum(axis=0)
    candidates = candidates / (np.linalg.norm(candidates, axis=0) + 1e-300)
    order = np.argsort(-_powers(total, candidates)).tolist()
    chosen = [] if paths.size else [order.pop(0)]
    basis = paths if paths.size else candidates[:, chosen]
    basis = basis @ whiteners(basis, DISTINCT)

    # Only the part of a beam outside the paths' span can add to them.
    outside = candidates - basis @ (basis.conj().T @ candidates)
    shares = np.linalg.norm(outside, axis=0) ** 2
    order = [beam for beam in order if shares[beam] > _LEAST_NEW_SHARE]
    outside = outside[:, order] / np.sqrt(shares[order])
    cross = basis.conj().T @ scatters @ outside
    inverse = np.linalg.pinv(basis.conj().T @ scatters @ basis, 1e-12, hermitian=True)
    explained = (cross.conj() * (inverse @ cross)).sum(axis=1).real
    # The coherence with the paths' signal, times the run. Noise gives 1 for each path. An excess
    # of 1 is a gain as large as the error of its estimate from one run.
    coherence = run * np.mean(explained / np.maximum(_powers(scatters, outside), 1e-300), axis=0)
    coherence -= np.linalg.norm(basis) ** 2
    # A delayed path is not coherent with the others, and shows only in its power.
    powers = _powers(total, outside)
    floor = powers.min(initial=np.inf) * (1 + _SIGNIFICANT * np.sqrt(2 / len(samples)))
    is_useful = (coherence > max(run / training, 1)) | (powers > floor)
    return chosen + [beam for beam, useful in zip(order, is_useful, strict=True) if useful]


def _powers(scatters: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """vᴴ·S·v for each column v."""
    return np.asarray((vectors.conj() * (scatters @ vectors)).sum(axis=-2).real)
