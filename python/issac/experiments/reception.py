"""The second stage of a trial: steer, estimate each block's channel, and combine."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp.model.frame import Frame
from ..dsp.symbols.gains import GainEstimator, Projection
from ..dsp.symbols.spares import TRIAL
from ..dsp.timing.events import Beams
from ..sim.channel import Channel
from ..sim.scoring import combining_gain
from ..sim.transmitter import SymbolStream
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Reception:
    """A frame's (blocks, pilots + data, elements) samples and (blocks, elements) true channels."""

    samples: np.ndarray
    channels: np.ndarray
    pilots: np.ndarray


@lru_cache(4)
def receptions(scenario: Scenario, seed: int) -> list[Reception]:
    """Each frame at the elements, so that all receivers meet the same channels and noise."""
    # One sample stands for the sweep, which is drawn on the chains.
    frame = Frame(1, scenario.pilots, scenario.data, scenario.blocks)
    symbols = SymbolStream(frame, 1, "gaussian", seed)
    channel = Channel(scenario.array, frame, scenario.scene, snr_db=scenario.snr_db, seed=seed)
    frames = []
    for _ in range(scenario.frames):
        samples = np.empty((frame.length, scenario.elements), np.complex64)
        intervals = channel.propagate(symbols.take(frame.length), samples)
        blocks = samples[1:].reshape(frame.blocks, frame.block_length, -1)
        frames.append(Reception(blocks, np.array([h for _, h in intervals[1:]]), frame.pilots))
    return frames


def receive(
    scenario: Scenario, reception: Reception, beams: Beams | None, gains: str
) -> dict[str, float]:
    """Means over the blocks of ‖h‖² (`power`), ‖ĥ − h‖² (`error`) and |vᴴh|² (`gain`).

    beams: None for a chain on every element. Chains that are all off receive nothing, which counts.
    """
    channels, samples = reception.channels, reception.samples
    weights = None if beams is None else beams.weights
    estimates = np.zeros_like(channels)
    if weights is None or weights.any():
        chains = samples if weights is None else samples @ weights.conj()
        projection = Projection(scenario.array, chains.shape[-1], beams)
        if projection.spares.size:
            frame = Frame(1, scenario.pilots, scenario.data, scenario.blocks)
            projection = projection.tried(np.concatenate(chains)[:TRIAL], frame, gains)
        estimate_gains = GainEstimator(reception.pilots, gains)
        estimates = projection.channel(estimate_gains(chains, projection).paths)
    combined = [combining_gain(h, e, weights) for h, e in zip(channels, estimates, strict=True)]
    return {
        "power": float(np.linalg.norm(channels.astype(complex))) ** 2 / len(channels),
        "error": float(np.linalg.norm(estimates - channels)) ** 2 / len(channels),
        "gain": sum(combined) / len(channels),
    }
