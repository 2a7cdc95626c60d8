"""Getting and keeping a lock on the wanted transmitter, across windows, sweeps and gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..model.frame import MAX_DELAY, Frame
from .acquisition import at_their_rate, has_its_rate, surplus, verified
from .demodulation import Demodulated, Demodulator
from .search import Search
from .window import TIMING_SPREAD, Lock, Window, matched_filter, without_offsets

_WINDOW = 8192  # symbols
_MOST_BLOCKS = 64
_MOST_GROWTH = 8  # of a window under a steady lock, since each costs a fixed time too
_STEADY_WINDOWS = 4  # after which it doubles
_MOST_VALUES = 2**19  # of all chains, in a window that has grown
_PROMPT_BLOCKS = 8  # where an early sweep waits for the result
_SURVEY_EVERY = 16  # windows
_SURVEY_AFTER_LOSS = 1.25  # times the error
_MOST_MISSES = 8  # windows without the pilots, after which a lock is forgotten
_CLOCK_WANDER, _DELAY_WANDER = 5e-7, 0.02  # from one window to the next


@dataclass(frozen=True)
class Run:
    """Consecutive blocks of a window, from its block `first` on. The window began at `clock`."""

    window: Window
    clock: int
    demodulated: Demodulated
    blocks: slice


class Synchroniser:
    """Takes a stretch of samples under one set of beams in pieces, and yields its blocks.

    Windows start at places that depend on the samples alone, and so does every result.
    """

    def __init__(self, frame: Frame, semi_blind: bool, dc: str) -> None:
        self._frame, self._semi_blind, self._dc = frame, semi_blind, dc
        most = _PROMPT_BLOCKS if frame.resweep_db else _MOST_BLOCKS
        least = 4 if frame.block_length <= 2**16 else 2
        self._blocks = int(np.clip(_WINDOW // frame.block_symbols, least, most))
        self._margin = matched_filter(frame).margin + int((MAX_DELAY + 1) * frame.sps)
        #: Samples that two stretches must share, for every block to be whole in one of them.
        self.overlap = frame.block_length + 3 * self._margin
        self._delivered = -np.inf  # the clock before which no block is wanted again
        self._held = np.empty((0, 0), np.complex64)  # its first `_length` rows, from `_clock` on
        self._length = self._clock = 0
        self._next = 0.0  # the clock before which all blocks have been dealt with
        self._lock: Lock | None = None  # its start is a clock
        self._due: int | None = None
        self._late = 0.0  # samples after that, at which the blocks came
        self._until_survey, self._least_error, self._is_running = 0, np.inf, False
        self._misses = self._steady = 0  # windows in a row
        self._is_last = False
        #: Windows so far in which blocks should have been, and no pilots were.
        self.missed = 0

    def forget(self) -> None:
        """Start afresh, after a break of unknown length."""
        self._lock, self._delivered = None, -np.inf

    def push(
        self, samples: np.ndarray, clock: int, whitener: np.ndarray, due: int | None = None
    ) -> Iterator[Run]:
        """The next samples of a stretch. A transmitter that knows the frame has a block `due`.

        A run is valid until the next one is asked for.
        """
        if not self._length:
            self._due = due
            if self._lock and due is not None:
                self._lock = replace(self._lock, start=due + self._late, anchor=0)
                self._lock.timing_spread = TIMING_SPREAD
            self._clock, self._until_survey, self._steady = clock, 0, 0
            self._is_running &= clock < self._delivered + self._frame.block_length / 2
            self._next = max(clock - 0.5 * self._frame.sps, self._delivered)
        # Half a window stays behind, so that the last one is not too short to learn from.
        behind = self._blocks // 2 * self._frame.block_length
        while True:
            span = self._span(samples.shape[1])
            samples = self._fill(samples, span + behind)
            if self._length < span + behind:
                return
            yield from self._work(self._held[:span], whitener, is_last=False, edge=self._margin)
            used = max(1, int(self._next) - self._margin - self._clock)
            rest = self._held[used : self._length]
            self._held[: len(rest)], self._length, self._clock = rest, len(rest), self._clock + used

    def finish(self, whitener: np.ndarray, overlaps: bool = False) -> Iterator[Run]:
        """The stretch has ended. If the next `overlaps` it, pulses at its edge are left to that."""
        if self._length:
            held, before = self._held[: self._length], -np.inf
            while self._next > before and self._room(self._next - self._clock, len(held), 0):
                before, used = self._next, max(0, int(self._next) - self._margin - self._clock)
                held, self._clock = held[used:], self._clock + used
                yield from self._work(held, whitener, is_last=True, edge=self._margin * overlaps)
        self._length = 0

    def _fill(self, samples: np.ndarray, length: int) -> np.ndarray:
        """Hold up to this length, and return the samples that are left."""
        if len(self._held) < length:
            self._held = np.resize(self._held, (length, samples.shape[1]))
        taken, left = np.split(samples, [max(0, length - self._length)])
        self._held[self._length : self._length + len(taken)] = taken
        self._length += len(taken)
        return left

    def _span(self, chains: int) -> int:
        """The next window's samples."""
        length = self._frame.block_length
        most = 1 if self._frame.resweep_db else _MOST_VALUES // (self._blocks * length * chains)
        growth = max(1, min(2 ** min(self._steady // _STEADY_WINDOWS, 8), _MOST_GROWTH, most))
        return (self._blocks * growth + 1) * length + 2 * self._margin

    def _work(
        self, samples: np.ndarray, whitener: np.ndarray, is_last: bool, edge: int
    ) -> Iterator[Run]:
        if self._dc == "remove" or (self._dc == "auto" and len(whitener) == 1):
            samples = without_offsets(samples, self._frame, self._lock, self._dc == "remove")
        window, self._is_last = Window(samples, whitener, self._frame), is_last
        steady, self._steady = self._steady, 0
        end = len(samples) - edge
        # Whatever starts before this is whole in this window.
        limit = self._clock + end - self._frame.block_length - self._margin
        if self._frame.bursts:
            yield from self._bursts(window, whitener, end)
        elif run := self._followed(window, end, steady) or self._acquired(window, end):
            self._misses = 0
            yield run
            return
        else:
            is_miss = self._room(self._next - self._clock, end, MAX_DELAY) > 1
            self._misses, self.missed = self._misses + is_miss, self.missed + is_miss
            self._lock, self._is_running = (
                self._lock if self._misses < _MOST_MISSES else None,
                False,
            )
        self._next = max(self._next, self._clock + end if is_last else limit)

    def _room(self, start: float, end: int, latest: float, step: float = 0.0) -> int:
        """How many blocks from `start` have their last symbol, so much later, before `end`."""
        step = step or self._frame.sps
        if not self._frame.acquire:  # a block that is whole by the schedule counts, however late
            most = min(MAX_DELAY, self._frame.block_symbols / 4) * self._is_last
            latest = -float(np.clip(self._lateness(start, step) / step, 0, most))
        last = start + (latest - 1) * step
        return max(0, int((end - 0.5 - last) // (self._frame.block_symbols * step)))

    def _lateness(self, start: float, step: float) -> float:
        """The samples by which a block at this place in the window follows the nearest one due."""
        if self._due is None:
            return 0.0
        half = self._frame.block_symbols * step / 2
        return (self._clock + start - self._due + half) % (2 * half) - half

    def _in_window(self, lock: Lock, end: int) -> tuple[Lock, int]:
        """A lock in the window's samples, moved to the first block that is due, and their count."""
        lock, length = replace(lock), self._frame.block_symbols
        earliest = lock.start + lock.delays.min() * lock.step * self._frame.acquire
        lock.advance(
            length * int(np.ceil((self._next - self._clock - earliest) / (length * lock.step)))
        )
        return lock, self._room(lock.start, end, lock.delays.max(), lock.step)

    def _followed(self, window: Window, end: int, steady: int) -> Run | None:
        if not self._lock:
            return None
        lock, blocks = self._in_window(
            replace(self._lock, start=self._lock.start - self._clock), end
        )
        if not blocks or surplus(window, lock, blocks, chances=1) < 0:
            return None
        lock.clock_spread = float(np.hypot(lock.clock_spread, _CLOCK_WANDER))
        lock.timing_spread = float(np.hypot(lock.timing_spread, _DELAY_WANDER))
        lock.carrier_spread = float(np.hypot(lock.carrier_spread, 0.01 / self._frame.block_symbols))
        demodulate, survey = Demodulator(window, blocks, self._semi_blind), self._until_survey <= 0
        result, after = demodulate(lock, False, survey)
        if not survey and np.median(result.error) > _SURVEY_AFTER_LOSS * self._least_error:
            steady, survey, (result, after) = -1, True, demodulate(after, False, survey=True)
        error = float(np.median(result.error))
        self._until_survey = _SURVEY_EVERY if survey else self._until_survey - 1
        self._least_error = error if survey else min(error, self._least_error)
        present = _present(result, window.pilots, self._is_running)
        self._steady = (steady + 1) * bool(result.lock.alphabet and present.stop == blocks)
        return self._run(window, result, after, present) if present.stop else None

    def _acquired(self, window: Window, end: int) -> Run | None:
        guesses = Search(window).repeating()
        if self._due is not None:
            guesses.append(Lock.expected(self._due - self._clock, self._frame))
        tried = [self._in_window(lock, end) for lock in guesses]
        locks = [self._in_window(lock, end) for lock in verified(window, tried)]
        if not (found := self._first_to_decide(window, locks)):
            return None
        result, blocks = found[0], len(found[0].error)
        present = _present(result, window.pilots, from_first=False)
        if present.stop - present.start < min(2, blocks):
            return None
        self._until_survey, self._least_error = _SURVEY_EVERY, float(np.median(result.error))
        return (
            self._run(window, *found, present)
            if has_its_rate(window, result.lock, blocks)
            else None
        )

    def _first_to_decide(
        self, window: Window, locks: list[tuple[Lock, int]]
    ) -> tuple[Demodulated, Lock] | None:
        """Zadoff-Chu pilots fit a symbol off too, with another carrier. Only the data can tell."""
        tried = []
        for lock, blocks in (entry for entry in locks if entry[1]):
            tried.append(Demodulator(window, blocks, self._semi_blind)(lock, True, survey=True))
            if tried[-1][0].lock.alphabet:
                return tried[-1]
        return tried[0] if tried else None

    def _run(self, window: Window, result: Demodulated, after: Lock, present: slice) -> Run:
        self._late = self._lateness(after.start, after.step)
        after.advance(present.stop * self._frame.block_symbols)
        after.start += self._clock
        self._lock, self._is_running = after, True
        self._next = self._delivered = after.start - self._frame.block_length / 2
        return Run(window, self._clock, result, present)

    def _bursts(self, window: Window, whitener: np.ndarray, end: int) -> Iterator[Run]:
        frame, runs = self._frame, []
        apart = (frame.block_symbols - min(MAX_DELAY, frame.block_symbols // 2)) * frame.sps
        taken: list[float] = []
        for locks in Search(window).alone():
            if any(abs(locks[0].start - start) < apart for start in taken):
                continue
            first = max(0, int(min(lock.start for lock in locks)) - self._margin)
            stop = int(max(lock.start for lock in locks)) + frame.block_length + self._margin
            stop += frame.block_length // 16  # for a symbol rate that is lower than stated
            own = Window(window.chains[first:stop], whitener, frame)
            own.invalid = window.invalid - first
            locks = [replace(lock, start=lock.start - first) for lock in locks]
            locks = at_their_rate(own, locks) if frame.sps > 1 else locks
            if not (locks := verified(own, [(lock, 1) for lock in locks])):
                continue
            taken.append(start := first + locks[0].start)
            is_due = self._clock + start >= self._next and self._room(start, end, 0)
            if is_due and (found := self._first_to_decide(own, [(lock, 1) for lock in locks])):
                runs.append((start, Run(own, self._clock + first, found[0], slice(0, 1))))
        for start, run in sorted(runs, key=lambda entry: entry[0]):
            self._next = self._delivered = self._clock + start + apart
            yield run


def _present(result: Demodulated, pilots: np.ndarray, from_first: bool) -> slice:
    """The blocks between the transmitter's start and its end. Those in a fade count."""
    received = result.symbols[:, : len(pilots)]
    energy = len(pilots) * (np.abs(received) ** 2).sum(axis=1) + 1e-20
    match = np.minimum(np.abs(received @ pilots.conj()) ** 2 / energy, 0.99)
    evidence = -(len(pilots) - 1) * np.log1p(-match)
    least = np.clip(0.3 * np.quantile(evidence, 0.75), 2, 12 + len(pilots) / 8)
    sums = np.concatenate([[0], np.cumsum(evidence - least)])
    lowest = np.zeros(len(sums)) if from_first else np.minimum.accumulate(sums)
    stop = int((sums - lowest).argmax())
    return slice(0 if from_first else int(sums[: stop + 1].argmin()), stop)
