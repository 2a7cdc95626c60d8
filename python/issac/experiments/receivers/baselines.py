"""The baselines. All but `Digital` use the same front end and the same samples as our receiver.

They are told what their definitions assume: the noise power, the longest delay, and whether the
channel has changed since the earlier pilots.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...dsp.angles.likelihood import scanned_directions
from ...dsp.angles.steering import point, steer
from ...dsp.frontend.covariance import frame_moments
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.timing.events import Steer
from ...errors import IssacError
from ...sim.channel import TruePaths
from ..scenario import Draw, Interval
from ..simulation import SimulatedDraw, SimulatedScenario
from .base import Estimate, Receiver, Reception
from .pilots import Measurement, PilotPool, distinct_beams
from .steered import estimate_blocks
from .textbook import lmmse, noise_threshold, somp

# Pilots are pooled until the channel has changed by this share of its power.
_SAME_CHANNEL = 1e-3
_ATOMS_PER_BEAMWIDTH = 16  # an atom then misses at most -25 dB of a path, and -30 dB on average
# Atoms that noise alone may add to a pursuit, on average.
_FALSE_ATOMS = 0.3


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
            if pools.holds_at(truths[0]) and scenario.sweep_pilots:
                wanted = band.response(swept.taps).T
            else:
                wanted = self.spread(draw, truth, swept)
            command = Steer(frame, best_beams(front_end.codebook, wanted), np.empty(0))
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
        order = _strongest_first(np.linalg.norm(gains, axis=1))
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
            beams = best_beams(front_end.codebook, np.concatenate(responses).T)
            blocks = front_end.hold(Steer(frame, beams, np.empty(0)))
            yield Reception(
                [
                    Estimate(block.weights, response * block.is_whole)
                    for block, response in zip(blocks, responses, strict=True)
                ]
            )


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
            order = _strongest_first(powers)
            angles, elevations = grid.directions(order)
            beams = steer(scenario.array, codebook, angles, powers[order], elevations)
            blocks = front_end.hold(Steer(frame, beams, angles, elevations))
            yield Reception(estimate_blocks(scenario, blocks, "pilots"), angles, elevations)


def best_beams(codebook: Codebook, wanted: np.ndarray) -> np.ndarray:
    """(elements, chains) beams for the columns of `wanted`, chosen greedily."""
    beams = np.zeros(codebook.weights.shape[1:], np.complex64)
    covariance = wanted @ wanted.conj().T
    left = covariance
    for chain in range(codebook.chains * bool(wanted.any())):
        wired = codebook.wiring[:, chain] | codebook.is_digital
        vector = np.linalg.eigh(left * np.outer(wired, wired))[1][:, -1:]
        beams += point(codebook, vector, {chain: 0})
        outside = np.eye(len(beams)) - beams @ np.linalg.pinv(beams.astype(complex), 1e-3)
        left = outside @ covariance @ outside
    return beams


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


class Dictionary(NamedTuple):
    """A grid of directions, and its (elements, atoms) steering vectors."""

    angles_deg: np.ndarray
    elevations_deg: np.ndarray
    steering: np.ndarray

    def directions(self, atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        elevations = self.elevations_deg
        return self.angles_deg[atoms], elevations[atoms] if elevations.size else elevations


@lru_cache(16)
def dictionary(array: Array) -> Dictionary:
    """Even in the sine for a line. A panel has the coarser grid that our own estimator scans."""
    if array.sky:
        angles, elevations = scanned_directions(array)
    else:
        count = round(2 * array.reach / array.beamwidth * _ATOMS_PER_BEAMWIDTH)
        coordinates = np.linspace(-array.reach, array.reach, count, endpoint=False)
        angles, elevations = array.to_degrees(coordinates), np.empty(0)
    return Dictionary(angles, elevations, array.steering(angles, elevations))


class _Pools:
    """Starts a new `PilotPool` whenever the true channel has changed."""

    def __init__(self, draw: SimulatedDraw, codebook: Codebook) -> None:
        self._draw, self._codebook = draw, codebook
        self._start(draw.sweep_truths[0])

    def _start(self, truth: TruePaths) -> None:
        scenario, self._response = self._draw.scenario, self._draw.response(truth)
        self._pool = PilotPool(self._codebook, scenario.band.taps, 1 / scenario.snr)

    def holds_at(self, truth: TruePaths) -> bool:
        change = np.linalg.norm(self._draw.response(truth) - self._response)
        return bool(change**2 <= _SAME_CHANNEL * np.linalg.norm(self._response) ** 2)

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


def _covariances(codebook: Codebook, sweep: Interval) -> tuple[np.ndarray, np.ndarray]:
    """Each state's (chains, chains) sample covariance, and its number of samples."""
    covariances, counts, *_ = frame_moments(sweep.samples, codebook, len(sweep.samples))
    return np.nan_to_num(covariances[0]), counts[0]


@lru_cache(4)
def _covariance_atoms(array: Array, codebook: Codebook) -> np.ndarray:
    seen = codebook.weights.conj().swapaxes(1, 2) @ dictionary(array).steering
    return (seen[:, :, None] * seen[:, None].conj()).reshape(-1, seen.shape[-1])


def _strongest_first(sizes: np.ndarray) -> np.ndarray:
    """The indices of those that are not zero."""
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]


_digital = lru_cache(4)(Codebook.digital)
