"""The baselines that, like ours, choose their beams with no pilots in the sweep."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...dsp.beams.steering import steer
from ...dsp.frontend.covariance import frame_moments
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.timing.events import Steer
from ..scenario import Draw, Interval
from .base import Receiver, Reception
from .dictionary import dictionary, strongest_first
from .steered import estimate_blocks
from .textbook import somp


@dataclass(frozen=True)
class BeamSearch(Receiver):
    """Exhaustive search: the chains hold those beams of the codebook that had the most power.

    It needs no pilots in the sweep. Each block's pilots give the chains' gains by least squares.
    """

    def receive(self, draw: Draw) -> Iterator[Reception]:
        scenario, grid = draw.scenario, dictionary(draw.scenario.array)
        front_end = draw.front_end(scenario.codebook(), scenario.frame.held)
        for frame in range(scenario.frames):
            beams = strongest_beams(front_end.codebook, front_end.sweep())
            blocks = front_end.hold(Steer(frame, beams, np.empty(0)))
            peaks = np.abs(beams[:, beams.any(axis=0)].conj().T @ grid.steering).argmax(axis=1)
            estimates = estimate_blocks(scenario, blocks, "pilots", test_spares=False)
            yield Reception(estimates, *grid.directions(peaks))


@dataclass(frozen=True)
class CovarianceOmp(Receiver):
    """OMP with no pilots in the sweep: it fits the states' covariances with one path at a time.

    Its atoms are Vᴴ·a·aᴴ·V, so it takes the paths to be uncorrelated. The second stage is the
    paper's.

    paths: how many it is told to find.
    """

    paths: int = 1

    def receive(self, draw: Draw) -> Iterator[Reception]:
        scenario, grid = draw.scenario, dictionary(draw.scenario.array)
        front_end = draw.front_end(scenario.codebook(), scenario.frame.held)
        codebook = front_end.codebook
        for frame in range(scenario.frames):
            sweep, weights = front_end.sweep(), codebook.weights
            noise = weights.conj().swapaxes(1, 2) @ weights / scenario.snr
            covariances, counts = _covariances(codebook, sweep)
            excess = (covariances - noise) * (counts > 0)[:, None, None]
            atoms = _covariance_atoms(scenario.array, codebook)
            powers = np.abs(somp(atoms, excess.reshape(-1, 1), self.paths)[:, 0])
            order = strongest_first(powers)
            angles, elevations = grid.directions(order)
            beams = steer(scenario.array, codebook, angles, powers[order], elevations)
            blocks = front_end.hold(Steer(frame, beams, angles, elevations))
            yield Reception(estimate_blocks(scenario, blocks, "pilots"), angles, elevations)


def strongest_beams(codebook: Codebook, sweep: Interval) -> np.ndarray:
    """(elements, chains): for each chain in turn, the strongest free beam that it is wired for."""
    covariances, counts = _covariances(codebook, sweep)
    every = codebook.weights.transpose(0, 2, 1).reshape(-1, codebook.elements)
    _, first, index = np.unique(every.round(4), axis=0, return_index=True, return_inverse=True)
    samples = np.repeat(counts, codebook.chains)
    energies = np.bincount(index.ravel(), np.einsum("ikk->ik", covariances).real.ravel() * samples)
    noise = np.bincount(index.ravel(), samples) * np.linalg.norm(every[first], axis=1) ** 2
    powers = energies / np.where(noise > 0, noise, np.inf)
    beams = np.zeros(codebook.weights.shape[1:], np.complex64)
    for chain, wired in enumerate(codebook.wiring.T):
        allowed = powers * ~every[first][:, ~wired].any(axis=1)
        if allowed.any():
            beams[:, chain], powers[allowed.argmax()] = every[first[allowed.argmax()]], 0
    return beams


def _covariances(codebook: Codebook, sweep: Interval) -> tuple[np.ndarray, np.ndarray]:
    """Each state's (chains, chains) sample covariance, and its number of samples."""
    covariances, counts, *_ = frame_moments(sweep.samples, codebook, len(sweep.samples))
    return np.nan_to_num(covariances[0]), counts[0]


@lru_cache(4)
def _covariance_atoms(array: Array, codebook: Codebook) -> np.ndarray:
    seen = codebook.weights.conj().swapaxes(1, 2) @ dictionary(array).steering
    return (seen[:, :, None] * seen[:, None].conj()).reshape(-1, seen.shape[-1])
