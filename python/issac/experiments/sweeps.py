"""The first stage of a trial: sweep, and estimate the angles."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..dsp.angles.estimator import Estimator
from ..dsp.angles.paths import Paths
from ..dsp.angles.planning import BeamPlanner
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.holding import Held
from ..dsp.timing.events import Steer
from ..sim.randomness import gaussian, generator
from .scenario import Receiver, Scenario


def sweep_truth(scenario: Scenario, seed: int, frame: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The angles and the (paths, transmitters) gains that `Channel` has during a frame's sweep."""
    angles, gains = scenario.scene.at(seed, frame, frame * (1 + scenario.blocks))
    return angles, np.diag(gains) if scenario.independent else gains[:, None]


def sweep_samples(scenario: Scenario, receiver: Receiver, seed: int, frame: int = 0) -> np.ndarray:
    """What the chains receive of Gaussian symbols: (time, chains).

    The noise is drawn on the chains, with the correlation that the beams give it. That has the
    distribution of noise drawn on the elements, at K/M of the cost.
    """
    codebook, rng = scenario.codebook(receiver), generator(seed, "sweep", frame)
    angles, gains = sweep_truth(scenario, seed, frame)
    responses = codebook.weights.conj().swapaxes(1, 2) @ (scenario.array.steering(angles) @ gains)
    cycles = -(-scenario.sweep // codebook.states)
    noise = _colouring(codebook) @ gaussian(rng, codebook.states, codebook.chains, cycles)
    symbols = gaussian(rng, 1 if receiver.held else codebook.states, gains.shape[1], cycles)
    samples = responses.astype(np.complex64) @ symbols + noise * scenario.snr**-0.5
    return samples.transpose(2, 0, 1).reshape(-1, codebook.chains)[: scenario.sweep]


def found_paths(scenario: Scenario, receiver: Receiver, seed: int) -> list[Paths]:
    """What each frame's sweep finds. Receivers that differ only after it share the work."""
    return _found_paths(
        replace(scenario, pilots=1), replace(receiver, gains="pilots", memory=0), seed
    )


@lru_cache(64)
def _found_paths(scenario: Scenario, receiver: Receiver, seed: int) -> list[Paths]:
    codebook = scenario.codebook(receiver)
    estimate = estimator_for(scenario.array, codebook, receiver)
    return [
        estimate(sweep_samples(scenario, receiver, seed, frame)) for frame in range(scenario.frames)
    ]


def answer(planner: BeamPlanner, number: int, paths: Paths, held: Held | None = None) -> Steer:
    """What Beam Steering makes of one sweep's paths."""
    found = np.isfinite(paths.angles_deg)
    seen = paths.angles_deg[found], 10 ** (paths.snr_db[found] / 10), paths.std_deg[found]
    return planner.answer(number, seen, held, paths.evidence.get(0, ()))


@lru_cache(256)
def estimator_for(array: Array, codebook: Codebook, receiver: Receiver) -> Estimator:
    return Estimator(
        array,
        codebook,
        method=receiver.method,
        paths=receiver.paths,
        slots=None if codebook.is_digital else codebook.chains,
        false_alarm=receiver.false_alarm,
        held=receiver.held,
        subarray=receiver.subarray,
        guess=not codebook.is_digital,
    )


@lru_cache(256)
def _colouring(codebook: Codebook) -> np.ndarray:
    """(VᴴV)^½ of each state."""
    gram = codebook.weights.conj().swapaxes(1, 2) @ codebook.weights
    return (gram @ codebook.whiteners).astype(np.complex64)
