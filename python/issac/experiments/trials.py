"""The kinds of trial. Each is a pure function of its seed, and small enough to send to a worker."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..dsp.angles.planning import BeamPlanner
from ..dsp.angles.steering import steer
from ..dsp.timing.events import Beams
from ..sim.bounds import cramer_rao_bound
from .reception import receive, receptions
from .scenario import GIVEN_ANGLES, NO_ANGLES, Receiver, Scenario
from .sweeps import answer, found_paths, sweep_truth

#: Named results. Those of many trials are stacked, so that the first axis is the trial.
Outcome = dict[str, np.ndarray]


@dataclass(frozen=True)
class Trial(ABC):
    scenario: Scenario
    receiver: Receiver

    @abstractmethod
    def __call__(self, seed: int) -> Outcome: ...


class Link(Trial):
    """The whole receiver. Gives `power`, `error` and `gain` for each frame, as `receive` does."""

    def __call__(self, seed: int) -> Outcome:
        frames = [
            receive(self.scenario, reception, beams, self.receiver.gains)
            for reception, beams in zip(
                receptions(self.scenario, seed), self._beams(seed), strict=True
            )
        ]
        return {name: np.array([frame[name] for frame in frames]) for name in frames[0]}

    def _beams(self, seed: int) -> list[Beams | None]:
        if self.receiver.method == NO_ANGLES:
            return [None] * self.scenario.frames
        array, codebook = self.scenario.array, self.scenario.codebook(self.receiver)
        if self.receiver.method == GIVEN_ANGLES:
            return [
                Beams(number, steer(array, codebook, angles, powers), angles[: codebook.chains])
                for number, (angles, powers) in enumerate(self._true(seed))
            ]
        planner = BeamPlanner(array, codebook, self.receiver.memory)
        sweeps = enumerate(found_paths(self.scenario, self.receiver, seed))
        answers = (answer(planner, number, paths) for number, paths in sweeps)
        return [Beams(each.number, each.weights, each.angles_deg) for each in answers]

    def _true(self, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for frame in range(self.scenario.frames):
            angles, gains = sweep_truth(self.scenario, seed, frame)
            powers = np.abs(gains[:, 0]) ** 2
            order = np.argsort(-powers)
            yield angles[order], powers[order]


class Angles(Trial):
    """One sweep. Gives the `count` of paths found, and each true path's `error` in degrees.

    An estimate serves one path only. A path left without one is as wrong as can be.
    """

    def __call__(self, seed: int) -> Outcome:
        true = sweep_truth(self.scenario, seed)[0]
        found = found_paths(self.scenario, self.receiver, seed)[0].angles_deg
        found = found[np.isfinite(found)]
        distances = np.abs(true[:, None] - found)
        # A concave cost, so that one stray estimate does not shift the good ones along.
        paths, estimates = linear_sum_assignment(np.sqrt(distances))
        errors = 90 + np.abs(true)
        errors[paths] = distances[paths, estimates]
        return {"count": np.array(len(found)), "error": errors}


class Bound(Trial):
    """Each path's Cramér-Rao `bound` in degrees, for the receiver's codebook and symbols."""

    def __call__(self, seed: int) -> Outcome:
        scenario = self.scenario
        bound = cramer_rao_bound(
            scenario.array,
            scenario.codebook(self.receiver),
            *sweep_truth(scenario, seed),
            scenario.snr_db,
            scenario.sweep,
            held=self.receiver.held,
        )
        return {"bound": bound}
