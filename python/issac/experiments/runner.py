"""Running trials on any number of workers, with results that depend on the seed alone."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from functools import partial

import joblib
import numpy as np
from joblib.externals.loky import get_reusable_executor

from ..errors import whole
from ..progress import progress
from .results import Cell, Evaluate, Measure
from .trials import Outcome, Trial

MAX_TRIALS = 1_000_000
_CHUNKS = 200  # enough for a smooth progress bar and a large cluster

#: Like `map`: applies a function to every chunk of seeds, somewhere, and keeps their order.
Workers = Callable[[Callable[[range], list[Outcome]], Sequence[range]], Iterable[list[Outcome]]]


def local_workers(jobs: int | None = None) -> Workers:
    """So many processes on this machine; by default, one for each core."""
    count = joblib.cpu_count() if jobs is None else whole("the number of jobs", jobs, 1, 1024)
    return map if count == 1 else get_reusable_executor(count).map


class Runner:
    """Runs each kind of trial once, however many figures show it.

    Trial n has the seed `seed`·2³² + n at every point and for every receiver, so that they all
    meet the same channels.
    """

    def __init__(self, trials: int, seed: int = 0, workers: Workers = map) -> None:
        self.trials = whole("the number of trials", trials, 1, MAX_TRIALS)
        self._first_seed = whole("the seed", seed, 0) << 32
        self._workers = workers
        self._outcomes: dict[tuple[Trial, int], Outcome] = {}

    def run(self, cells: Iterable[Cell], label: str = "", channels_per_trial: int = 1) -> Evaluate:
        """Run what these cells need, with a progress bar if there is a label for it."""
        count = -(-self.trials // channels_per_trial)
        needed = (trial for cell in cells if isinstance(cell, Measure) for trial in cell.trials)
        if new := [each for each in dict.fromkeys(needed) if (each, count) not in self._outcomes]:
            self._run(new, count, label)

        def evaluate(cell: Cell) -> str | float:
            if not isinstance(cell, Measure):
                return cell
            return float(cell.reduce(*(self._outcomes[trial, count] for trial in cell.trials)))

        return evaluate

    def _run(self, trials: list[Trial], count: int, label: str) -> None:
        seeds, size = range(self._first_seed, self._first_seed + count), -(-count // _CHUNKS)
        chunks = [seeds[start : start + size] for start in range(0, count, size)]
        done = []
        with progress(count, "trial", label) if label else nullcontext(lambda _: None) as show:
            outcomes = self._workers(partial(_run_chunk, trials), chunks)
            for chunk, outcome in zip(chunks, outcomes, strict=True):
                done.append(outcome)
                show(chunk.stop - seeds.start)
        for trial, parts in zip(trials, zip(*done, strict=True), strict=True):
            self._outcomes[trial, count] = _joined(parts, np.concatenate)


def _run_chunk(trials: list[Trial], seeds: range) -> list[Outcome]:
    # Trials of one seed and scenario run together, and so find their shared work still cached.
    scenarios = {trial.scenario: place for place, trial in enumerate(trials)}
    ordered = sorted(trials, key=lambda trial: scenarios[trial.scenario])
    by_seed = [{trial: trial(seed) for trial in ordered} for seed in seeds]
    return [_joined([outcomes[trial] for outcomes in by_seed], np.stack) for trial in trials]


def _joined(parts: Sequence[Outcome], join: Callable[[list[np.ndarray]], np.ndarray]) -> Outcome:
    return {name: join([part[name] for part in parts]) for name in parts[0]}
