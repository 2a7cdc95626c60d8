"""The baselines that estimate the whole channel from pilots, and the one that is told it.

They are told what their definitions assume: the noise power, the longest delay, and whether the
channel has changed since the earlier pilots.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dsp.beams.design import best_beams
from ...dsp.channel.model import Channel
from ...dsp.model.codebook import Codebook
from ...dsp.timing.events import Steer
from ...errors import IssacError
from ...sim.channel import TruePaths
from ..scenario import Draw
from ..simulation import SimulatedDraw, SimulatedScenario
from .base import Estimate, Receiver, Reception
from .dictionary import dictionary, strongest_first
from .pilots import Measurement, PilotPool, distinct_beams
from .textbook import lmmse, noise_threshold, somp

# Pilots are pooled until the channel has changed by this share of its power.
_SAME_CHANNEL = 1e-3
# Beams for the sweep's estimate serve up to this change, which costs them under 0.5 dB.
_SAME_BEAMS = 0.1
# Atoms that noise alone adds to a pursuit, about. From 0.02 to 8, the NMSE was lowest under 0.1.
_FALSE_ATOMS = 0.05


class Fit(NamedTuple):
    """A channel as a sum of waves: (elements, waves) responses and (waves, taps) gains.

    atoms: the waves' places in the `dictionary`, strongest first, if they come from it.
    """

    waves: np.ndarray
    gains: np.ndarray
    atoms: np.ndarray | None = None

    @property
    def taps(self) -> np.ndarray:
        """(taps, elements)."""
        return (self.waves @ self.gains).T


@dataclass(frozen=True)
class PilotAided(Receiver):
    """Estimates the channel from the sweep's pilots and forms the best beams for that estimate.

    Each block's pilots then join those. If the channel changes before the blocks, the beams cover
    the waves that the sweep showed, and each block's own pilots give those waves' gains.
    """

    @abstractmethod
    def fit(self, draw: SimulatedDraw, truth: TruePaths, seen: Measurement) -> Fit:
        """From the pilots of one or more sweeps, and of any blocks."""

    def refit(self, draw: SimulatedDraw, truth: TruePaths, seen: Measurement, swept: Fit) -> Fit:
        """From blocks alone: LMMSE, with the covariance that the sweep showed."""
        waves = self.spread(draw, truth, swept) / seen.values.shape[1] ** 0.5
        return Fit(waves, lmmse(seen.sensing @ waves, seen.values))

    def spread(self, draw: SimulatedDraw, truth: TruePaths, swept: Fit) -> np.ndarray:
        """F, such that F·Fᴴ is the elements' covariance over the waves' phases."""
        return swept.waves * np.linalg.norm(swept.gains, axis=1)

    def receive(self, draw: Draw) -> Iterator[Reception]:
        assert isinstance(draw, SimulatedDraw)
        scenario, band = draw.scenario, draw.scenario.band
        front_end = draw.front_end(scenario.codebook(), scenario.frame.held)
        pools = _Pools(draw, front_end.codebook)
        for frame, truths in enumerate(draw.block_truths):
            truth = draw.sweep_truths[frame]
            (pool := pools.at(truth)).add_sweep(front_end.sweep())
            swept = self.fit(draw, truth, pool.measurement())
            if pools.holds_at(truths[0], _SAME_BEAMS) and scenario.sweep_pilots:
                wanted = band.response(swept.taps).T
            else:
                wanted = self.spread(draw, truth, swept)
            command = Steer(frame, _beams_for(front_end.codebook, wanted), np.empty(0))
            estimates = []
            for block, truth in zip(front_end.hold(command), truths, strict=True):
                (pool := pools.at(truth)).add_block(block)
                if frame >= scenario.warm_up:
                    given = draw, truth, pool.measurement()
                    fit = self.fit(*given) if pool.has_sweep else self.refit(*given, swept)
                    response = band.response(fit.taps) * block.is_whole
                    estimates.append(Estimate(block.weights, response))
            if swept.atoms is None:
                yield Reception(estimates)
            else:
                strongest = swept.atoms[: front_end.codebook.chains]
                yield Reception(estimates, *dictionary(scenario.array).directions(strongest))


@dataclass(frozen=True)
class Pursuit(PilotAided):
    """OMP or SOMP over a grid of angles, until the next atom explains no more than noise would.

    is_simultaneous: all taps, and so all subcarriers, share their angles (SOMP). Otherwise each tap
        has its own pursuit (OMP). On a flat channel the two are the same.
    """

    is_simultaneous: bool = False

    def fit(self, draw: SimulatedDraw, truth: TruePaths, seen: Measurement) -> Fit:
        _require_sweep_pilots(self.name, draw.scenario)
        steering = dictionary(draw.scenario.array).steering
        sensed, rows = seen.sensing @ steering, len(seen.values)
        groups = (
            [seen.values] if self.is_simultaneous else np.hsplit(seen.values, seen.values.shape[1])
        )
        threshold = noise_threshold(groups[0].shape[1], _FALSE_ATOMS / rows)
        # One atom is better than none, unless most pursuits are of taps that hold no path.
        least = int(len(groups) == 1)
        gains = np.hstack([somp(sensed, values, rows, threshold, least) for values in groups])
        order = strongest_first(np.linalg.norm(gains, axis=1))
        return Fit(steering[:, order], gains[order], order)


@dataclass(frozen=True)
class Lmmse(PilotAided):
    """LMMSE over all elements and taps together, with the true covariance.

    It is told each path's direction, delay and power, and only the phases are unknown to it.
    """

    def refit(self, draw: SimulatedDraw, truth: TruePaths, seen: Measurement, swept: Fit) -> Fit:
        return self.fit(draw, truth, seen)

    def fit(self, draw: SimulatedDraw, truth: TruePaths, seen: Measurement) -> Fit:
        paths = truth.paths
        responses, lags = paths.wavefronts()
        delays = np.zeros(len(paths)) if paths.delays is None else paths.delays
        delays = delays[None] if lags is None else delays + lags
        # (taps, elements, paths)
        factor = draw.scenario.band.coefficients(delays) * responses * np.abs(paths.gains)
        sensed = (seen.sensing @ factor).reshape(-1, len(paths))
        taps = factor @ lmmse(sensed, seen.values.T.ravel())
        return Fit(taps.T, np.eye(len(taps)))

    def spread(self, draw: SimulatedDraw, truth: TruePaths, swept: Fit) -> np.ndarray:
        return truth.paths.wavefronts()[0] * np.abs(truth.paths.gains)


@dataclass(frozen=True)
class Digital(Receiver):
    """A chain on every element, and least squares on all pilots since the channel last changed."""

    def receive(self, draw: Draw) -> Iterator[Reception]:
        assert isinstance(draw, SimulatedDraw)
        pools = _Pools(draw, _digital(draw.scenario.array.elements))
        for frame, truths in enumerate(draw.block_truths):
            pools.at(draw.sweep_truths[frame]).add_sweep(draw.sweep(frame))
            estimates = []
            for block, truth in zip(draw.blocks(frame), truths, strict=True):
                (pool := pools.at(truth)).add_block(block)
                taps = np.linalg.solve(*pool.measurement()).T
                estimates.append(Estimate(None, draw.scenario.band.response(taps)))
            yield Reception(estimates)


@dataclass(frozen=True)
class KnownChannel(Receiver):
    """The best beams for the true H(f) of each frame's blocks: what the front end alone costs."""

    def receive(self, draw: Draw) -> Iterator[Reception]:
        front_end = draw.front_end(draw.scenario.codebook(), draw.scenario.frame.held)
        for frame in range(draw.scenario.frames):
            front_end.sweep()
            responses = draw.responses(frame)
            beams = _beams_for(front_end.codebook, np.concatenate(responses).T)
            blocks = front_end.hold(Steer(frame, beams, np.empty(0)))
            yield Reception(
                [
                    Estimate(block.weights, response * block.is_whole)
                    for block, response in zip(blocks, responses, strict=True)
                ]
            )


def _beams_for(codebook: Codebook, wanted: np.ndarray) -> np.ndarray:
    """The beams that capture the most of these (elements, any) responses, by our own design."""
    if not wanted.any():
        return np.zeros(codebook.weights.shape[1:], np.complex64)
    return best_beams(Channel(wanted[None], np.eye(len(wanted))[None]), codebook)


class _Pools:
    """Starts a new `PilotPool` whenever the true channel has changed."""

    def __init__(self, draw: SimulatedDraw, codebook: Codebook) -> None:
        self._draw, self._codebook = draw, codebook
        self._start(draw.sweep_truths[0])

    def _start(self, truth: TruePaths) -> None:
        scenario, self._response = self._draw.scenario, self._draw.response(truth)
        self._pool = PilotPool(self._codebook, scenario.band.taps, 1 / scenario.snr)

    def holds_at(self, truth: TruePaths, share: float = _SAME_CHANNEL) -> bool:
        change = np.linalg.norm(self._draw.response(truth) - self._response)
        return bool(change**2 <= share * np.linalg.norm(self._response) ** 2)

    def at(self, truth: TruePaths) -> PilotPool:
        if not self.holds_at(truth):
            self._start(truth)
        return self._pool


def _require_sweep_pilots(name: str, scenario: SimulatedScenario) -> None:
    codebook, taps = scenario.codebook(), scenario.band.taps
    beams = distinct_beams(codebook).beams.shape[1]
    # A flat channel can be measured through few beams, as compressed sensing has it.
    needed = 1 if taps == 1 else (taps + 1) * beams * codebook.dwell / codebook.chains
    needed = int(np.ceil(needed / (codebook.dwell - codebook.settle)))
    if scenario.sweep_pilots < needed:
        raise IssacError(
            f"{name} needs at least {needed} pilots in the sweep here, and has "
            f"{scenario.sweep_pilots}: raise --sweep and --sweep-pilots, or use covariance-omp"
        )


_digital = lru_cache(4)(Codebook.digital)
