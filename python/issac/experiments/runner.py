"""Running trials on any number of workers, with results that depend on the seed alone."""

import pickle
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import lru_cache, partial
from pathlib import Path

import joblib
import numpy as np

from ..errors import IssacError, whole
from ..progress import progress
from .checkpoint import Checkpoint, joined
from .results import Cell, Evaluate, Measure
from .trials import Outcome, Trial
from .workers import Workers

MAX_TRIALS = 1_000_000
_CHUNKS = 200  # enough for a smooth progress bar and a large cluster
_LONGEST_CHUNK = 50  # trials; an interruption loses the chunks that are running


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

    def outcomes(
        self,
        trials: Iterable[Trial],
        label: str = "",
        checkpoint: Path | None = None,
        channels_per_trial: int = 1,
    ) -> dict[Trial, Outcome]:
        """The stacked outcomes of each kind of trial.

        label: of a progress bar; none is shown without it.
        checkpoint: a file in which finished trials are kept, and from which a run resumes. The
            caller deletes it once the results are written.
        channels_per_trial: how many channels one trial goes through, so that fewer trials do.
        """
        count, kinds = -(-self.trials // channels_per_trial), list(dict.fromkeys(trials))
        if new := [kind for kind in kinds if (kind, count) not in self._outcomes]:
            seeds = range(self._first_seed, self._first_seed + count)
            for kind, outcome in zip(new, self._run(new, seeds, label, checkpoint), strict=True):
                self._outcomes[kind, count] = outcome
        return {kind: self._outcomes[kind, count] for kind in kinds}

    def run(
        self,
        cells: Iterable[Cell],
        label: str = "",
        checkpoint: Path | None = None,
        channels_per_trial: int = 1,
    ) -> Evaluate:
        """Run the trials that these cells need, and return the function that gives their values."""
        needed = (trial for cell in cells if isinstance(cell, Measure) for trial in cell.trials)
        outcomes = self.outcomes(needed, label, checkpoint, channels_per_trial)

        def evaluate(cell: Cell) -> str | float:
            if not isinstance(cell, Measure):
                return cell
            return float(cell.reduce(*(outcomes[trial] for trial in cell.trials)))

        return evaluate

    def _run(
        self, kinds: list[Trial], seeds: range, label: str, path: Path | None
    ) -> list[Outcome]:
        is_local = self._workers is map
        packed = b"" if is_local and not path else _packed(kinds)
        run = partial(_run_chunk, kinds) if is_local else partial(_run_packed, packed)
        # The first trial runs here. It shows a fault in a user's function at once, and a
        # checkpoint is used only if it began with the same outcome.
        with Checkpoint(path, packed, _run_chunk(kinds, seeds[:1]), seeds, label) as done:
            left, size = seeds[done.trials :], min(-(-len(seeds) // _CHUNKS), _LONGEST_CHUNK)
            chunks = [left[start : start + size] for start in range(0, len(left), size)]
            bar = progress(len(seeds), "trial", label) if label else nullcontext(lambda _: None)
            with bar as show:
                show(done.trials)
                for outcomes in self._workers(run, chunks):
                    done.add(outcomes)
                    show(done.trials)
            return done.outcomes()


def _packed(kinds: list[Trial]) -> bytes:
    """The trials with the code of users' functions, lambdas included, for other processes."""
    try:
        return pickle.dumps(joblib.wrap_non_picklable_objects(kinds, keep_wrapper=False))
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError) as error:
        raise IssacError(
            f"a function cannot be copied to other processes ({error}): put it in a file, and name "
            "it as FILE.py:function"
        ) from None


def _run_packed(packed: bytes, seeds: range) -> list[Outcome]:
    return _run_chunk(_unpacked(packed), seeds)


# A worker keeps the same objects from chunk to chunk, and with them all that is cached for them.
_unpacked = lru_cache(1)(pickle.loads)


def _run_chunk(kinds: Sequence[Trial], seeds: range) -> list[Outcome]:
    # Trials of one scenario run one after another, so that they share its draw.
    scenarios = {kind.scenario: place for place, kind in enumerate(kinds)}
    ordered = sorted(kinds, key=lambda kind: scenarios[kind.scenario])
    by_seed = [{kind: kind(seed) for kind in ordered} for seed in seeds]
    return [joined([outcomes[kind] for outcomes in by_seed], np.stack) for kind in kinds]
