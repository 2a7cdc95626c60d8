"""The paper's two-stage receiver: angles from the sweep, then gains from each block's pilots."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from ...dsp.angles.estimator import Estimator
from ...dsp.angles.paths import Paths
from ...dsp.beams.planning import BeamPlanner
from ...dsp.beams.steering import steer
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.holding import Held
from ...dsp.symbols.narrowband import NarrowbandReceiver
from ...dsp.symbols.projection import Projection
from ...dsp.timing.events import Steer
from ..scenario import Draw, Interval, Scenario
from .base import Estimate, Receiver, Reception


@dataclass(frozen=True)
class Steered(Receiver):
    """Beams on the angles that an `Estimator` finds. The sweep's symbols are not known to it.

    method, held, paths: as for `Estimator`. options: its other keywords, as (name, value) pairs.
    gains: as for `NarrowbandReceiver`.
    memory: as for `BeamPlanner`.
    codebook: in place of the scenario's.
    """

    method: Any = "ml"
    held: bool = False
    paths: int | str = "auto"
    gains: str = "semi-blind"
    memory: int = 0
    options: tuple[tuple[str, Any], ...] = ()
    codebook: Codebook | None = None

    def with_options(self, **options: Any) -> "Steered":
        """The same with further keywords for its `Estimator`."""
        return replace(self, options=tuple((dict(self.options) | options).items()))

    def codebook_in(self, scenario: Scenario) -> Codebook:
        return self.codebook or scenario.codebook(self.method, self.held)

    def estimator(self, scenario: Scenario) -> Estimator:
        options = ("method", self.method), ("held", self.held), ("paths", self.paths), *self.options
        return _estimator(scenario.array, self.codebook_in(scenario), options)

    def find_paths(self, scenario: Scenario, sweep: Interval) -> Paths:
        """Receivers and scenarios that differ only after the sweep share this work."""
        return _find_paths(self.estimator(scenario), sweep.samples.tobytes(), len(sweep.samples))

    def receive(self, draw: Draw) -> Iterator[Reception]:
        scenario = draw.scenario
        front_end = draw.front_end(self.codebook_in(scenario), self.held)
        planner = BeamPlanner(scenario.array, front_end.codebook, self.memory)
        for frame in range(scenario.frames):
            command = plan_beams(planner, frame, self.find_paths(scenario, front_end.sweep()))
            estimates = estimate_blocks(scenario, front_end.hold(command), self.gains)
            yield Reception(estimates, command.angles_deg, command.elevations_deg)


@dataclass(frozen=True)
class TrueAngles(Receiver):
    """The same with beams on the strongest true paths, as the paper's theorems assume."""

    gains: str = "pilots"

    def receive(self, draw: Draw) -> Iterator[Reception]:
        scenario = draw.scenario
        front_end = draw.front_end(scenario.codebook(method=None), scenario.frame.held)
        for frame in range(scenario.frames):
            front_end.sweep()
            paths = draw.sweep_paths(frame)
            order = np.argsort(-np.abs(paths.gains))[: front_end.codebook.chains]
            angles, powers = paths.angles_deg[order], np.abs(paths.gains[order]) ** 2
            beams = steer(scenario.array, front_end.codebook, angles, powers)
            blocks = front_end.hold(Steer(frame, beams, angles))
            yield Reception(estimate_blocks(scenario, blocks, self.gains))


@dataclass(frozen=True)
class LeastSquares(Receiver):
    """The paper's baseline: a chain on every element, and least squares on each block's pilots."""

    def receive(self, draw: Draw) -> Iterator[Reception]:
        for frame in range(draw.scenario.frames):
            yield Reception(estimate_blocks(draw.scenario, draw.blocks(frame), "pilots"))


def plan_beams(planner: BeamPlanner, number: int, paths: Paths, held: Held | None = None) -> Steer:
    """The command that Beam Steering sends for the paths of one sweep."""
    found = np.isfinite(paths.angles_deg)
    seen = [paths.angles_deg, 10 ** (paths.snr_db / 10), paths.std_deg]
    if paths.elevations_deg is not None:
        seen += [paths.elevations_deg, paths.elevation_std_deg]
    return planner.answer(number, [each[found] for each in seen], held, paths.evidence.get(0, ()))


def estimate_blocks(
    scenario: Scenario, blocks: list[Interval], method: str, test_spares: bool = True
) -> list[Estimate]:
    """Each block's channel, within the space of the paths that its beams point at.

    A flat channel's gains are found by `method`, and a wideband one's by least squares on the
    pilots, tap by tap. A block with lost samples, or with all chains off, gives zeros.

    test_spares: use a beam that points at no path only if it holds signal.
    """
    array, band, estimates = scenario.array, scenario.band, []
    for beams, group in groupby(blocks, lambda block: block.beams):
        run = list(group)
        weights = run[0].weights
        nothing = Estimate(weights, np.zeros((len(band.frequencies), array.elements), complex))
        if weights is not None and not weights.any():
            estimates += [nothing] * len(run)
            continue
        space = Projection(array, run[0].samples.shape[1], beams)
        if test_spares and space.candidates:
            first = np.concatenate([block.samples for block in run])
            space.select_candidates(first, scenario.frame, method)
        for block in run:
            if not block.is_whole:
                estimates.append(nothing)
                continue
            if band.is_flat:
                gains = NarrowbandReceiver(block.pilots[:, 0], method)(
                    block.samples[None], space
                ).paths
            else:
                taps = np.linalg.lstsq(block.pilots, block.samples[: len(block.pilots)], None)[0]
                gains = band.response(taps) @ (space.to_gains @ space.whitener).T
            estimates.append(Estimate(weights, space.channel(gains)))
    return estimates


@lru_cache(256)
def _estimator(array: Array, codebook: Codebook, options: tuple[tuple[str, Any], ...]) -> Estimator:
    slots = None if codebook.is_digital else codebook.chains
    return Estimator(array, codebook, slots=slots, guess=bool(slots), **dict(options))


@lru_cache(64)
def _find_paths(estimator: Estimator, samples: bytes, length: int) -> Paths:
    return estimator(np.frombuffer(samples, np.complex64).reshape(length, -1).copy())
