"""Frame synchronisation: acquiring a lock on the pilots, and keeping it through sweeps and gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..equalise.weights import Combiner
from ..frontend.dc import power
from ..model.frame import MAX_DELAY, Frame
from .acquisition import at_measured_rate, has_its_rate, pilot_evidence, verified
from .demodulation import Demodulated, Demodulator
from .search import Search
from .window import TIMING_SPREAD, Lock, Window, matched_filter, without_dc

_WINDOW, _MOST_BLOCKS = 8192, 64  # symbols, which set the latency; blocks
_PROMPT_BLOCKS = 8  # where an early sweep waits for the result
_MOST_GROWTH = 8  # of a window under a steady lock, since each costs a fixed time too
_STEADY_WINDOWS = 4  # after which it doubles
_MOST_VALUES = 2**19  # of all chains, in a window that has grown
_SURVEY_EVERY = 16  # windows, or twice as many while the equaliser is kept
_CLEARLY_WORSE = 1.25  # times the error, or 1 dB
_MOST_MISSES = 8  # windows without the pilots, after which a lock is forgotten
_CLOCK_WANDER, _DELAY_WANDER = 5e-7, 0.02  # from one window to the next; the second in symbols
_CARRIER_WANDER = 0.01  # turns over a block, likewise
_CONFIRMING_PILOTS = 15  # which random BPSK matches once in 2¹⁵


@dataclass(frozen=True)
class Run:
    """Consecutive `blocks` of a window that began at `clock`."""

    window: Window
    clock: int
    demodulated: Demodulated
    blocks: slice


class Synchroniser:
    """Takes a stretch of samples under one set of beams in pieces, and yields its blocks.

    Windows start at places that depend on the samples alone, and so does every result.
    """

    def __init__(self, frame: Frame, semi_blind: bool, combiner: Combiner, dc: str) -> None:
        self._frame, self._dc, self._method = frame, dc, (semi_blind, combiner)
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
        self._until_survey, self._least_error, self._is_running = 0.0, np.inf, False
        self._misses = self._steady = 0  # windows in a row
        self._is_last = False
        self._designed: Run | None = None  # the last whose equaliser was designed, in this stretch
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
                start = due + self._late
                self._lock = replace(self._lock, start=start, anchor=0, timing_spread=TIMING_SPREAD)
            self._clock, self._until_survey, self._steady, self._designed = clock, 0, 0, None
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
        most = _MOST_VALUES // (self._blocks * length * chains)
        most *= self._until_survey > 0 and not self._frame.resweep_db
        growth = max(1, min(2 ** min(self._steady // _STEADY_WINDOWS, 8), _MOST_GROWTH, most))
        return (self._blocks * growth + 1) * length + 2 * self._margin

    def _work(
        self, samples: np.ndarray, whitener: np.ndarray, is_last: bool, edge: int
    ) -> Iterator[Run]:
        """Receive one window, but no symbol in its last `edge` samples."""
        if self._dc == "remove" or (self._dc == "auto" and len(whitener) == 1):
            samples = without_dc(samples, self._frame, self._lock, self._dc)  # else it is nulled
        self._is_last, end = is_last, len(samples) - edge
        # Whatever starts before this is whole in this window.
        limit = self._clock + end - self._frame.block_length - self._margin
        if self._frame.bursts:
            yield from self._bursts(Window.of(samples, whitener, self._frame), whitener, end)
        elif run := self._resumed(samples, end) or self._received(samples, whitener, end):
            self._misses = 0
            yield run
            return
        else:
            is_miss = self._room(self._next - self._clock, end, MAX_DELAY) > 1
            self._misses, self.missed = self._misses + is_miss, self.missed + is_miss
            self._lock = self._lock if self._misses < _MOST_MISSES else None
            self._is_running, self._steady, self._designed = False, 0, None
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
        period = self._frame.block_symbols
        earliest = lock.start + lock.delays.min() * lock.step * self._frame.acquire
        passed = np.ceil((self._next - self._clock - earliest) / (period * lock.step))
        lock = lock.advanced(period * int(passed))
        return lock, self._room(lock.start, end, lock.delays.max(), lock.step)

    def _predicted(self, last: Lock, end: int) -> tuple[Lock, int]:
        """The same for the last window's lock, which is less certain by now."""
        lock, blocks = self._in_window(replace(last, start=last.start - self._clock), end)
        wander = _CARRIER_WANDER / self._frame.block_symbols
        lock.clock_spread = float(np.hypot(lock.clock_spread, _CLOCK_WANDER))
        lock.timing_spread = float(np.hypot(lock.timing_spread, _DELAY_WANDER))
        lock.carrier_spread = float(np.hypot(lock.carrier_spread, wander))
        return lock, blocks

    def _resumed(self, samples: np.ndarray, end: int) -> Run | None:
        """With the last equaliser, while the channel stays as it was."""
        if not (self._lock and self._designed and self._until_survey > 0):
            return None
        (lock, blocks), before = self._predicted(self._lock, end), self._designed.demodulated
        if not (blocks and lock.alphabet) or (taps := before.last_taps) is None:
            return None
        window = self._designed.window.combined(samples, taps)
        if not (found := Demodulator(window, blocks, *self._method).resume(lock, before)):
            return None
        self._until_survey, self._steady = self._until_survey - 0.5, self._steady + 1
        return self._run(window, found, slice(0, blocks))

    def _received(self, samples: np.ndarray, whitener: np.ndarray, end: int) -> Run | None:
        """With a new equaliser: by the last lock if the pilots are there, or else by a search."""
        window, found, is_new = Window.of(samples, whitener, self._frame), None, False
        is_survey = self._until_survey <= 0
        if self._lock:
            lock, blocks = self._predicted(self._lock, end)
            is_proven = pilot_evidence(window, lock, max(blocks, 1), chances=1) > 0
            if is_proven and not blocks:  # a search would find a false timing that lets it fit
                return None
            if blocks and (is_proven or lock.alphabet):
                demodulate = Demodulator(window, blocks, *self._method)
                found = demodulate(lock, False, is_survey)
                if np.median(found.error) > _CLEARLY_WORSE * self._least_error and not is_survey:
                    self._steady, is_survey, found = -1, True, demodulate(found.after, False, True)
                found = found if is_proven or self._is_confirmed(found) else None
        # A lock under which the data do not decide may be a symbol off, so a search checks it.
        if not found or (is_survey and not found.after.alphabet):
            other = self._acquired(window, end)
            if other and (not found or other.after.alphabet):
                found, is_new, is_survey = other, True, True
        if not found:
            return None
        blocks, error = len(found.error), float(np.median(found.error))
        present = _present(found, window.pilots, self._is_running and not is_new)
        if present.stop - present.start < min(1 + is_new, blocks):
            return None
        self._until_survey = _SURVEY_EVERY if is_survey else self._until_survey - 1
        self._least_error = error if is_survey else min(error, self._least_error)
        is_steady = bool(found.after.alphabet and present.stop == blocks and not is_new)
        self._steady = (self._steady + 1) * is_steady
        self._designed = self._run(window, found, present)
        return self._designed

    def _acquired(self, window: Window, end: int) -> Demodulated | None:
        candidates = Search(window).repeating()
        if self._due is not None:
            expected = Lock.expected(self._due - self._clock, self._frame)
            candidates.append(self._in_window(expected, end)[0])
        latest = max((lock.start for lock in candidates), default=0)
        pilots_end = latest + len(window.pilots) * self._frame.sps
        blocks = 1 + max(0, int((len(window.samples) - pilots_end) // self._frame.block_length))
        locks, is_proven = verified(window, candidates, blocks)
        tried = [self._in_window(lock, end) for lock in locks]
        found = self._first_to_decide(window, tried, is_proven)
        return found if found and has_its_rate(window, found.after, len(found.error)) else None

    def _first_to_decide(
        self, window: Window, locks: list[tuple[Lock, int]], is_proven: bool
    ) -> Demodulated | None:
        """By the likeliest of these locks under which the data decide. If there is none, by the
        likeliest, unless another leaves clearly less error once all paths are fitted."""
        best = None
        for lock, blocks in locks:
            if not blocks:
                return best
            found = Demodulator(window, blocks, *self._method)(lock, is_new=True, surveys=True)
            if found.after.alphabet or not is_proven:
                return found if is_proven or self._is_confirmed(found) else None
            if not best or np.median(found.error) * _CLEARLY_WORSE < np.median(best.error):
                best = found
        return best

    def _is_confirmed(self, result: Demodulated) -> bool:
        """Whether most blocks decide, with so many pilots in place that chance is ruled out."""
        locked = result.recovered.decisions.is_locked.sum() if result.recovered.decisions else 0
        pilots = locked * (len(self._frame.pilots) - 1)
        return bool(2 * locked >= len(result.error) and pilots >= _CONFIRMING_PILOTS)

    def _run(self, window: Window, result: Demodulated, present: slice) -> Run:
        self._late = self._lateness(result.after.start, result.after.step)
        after = result.after.advanced(present.stop * self._frame.block_symbols)
        after.start += self._clock
        self._lock, self._is_running = after, True
        self._next = self._delivered = after.start - self._frame.block_length / 2
        return Run(window, self._clock, result, present)

    def _bursts(self, window: Window, whitener: np.ndarray, end: int) -> Iterator[Run]:
        """Each burst is acquired by itself, in a window of its own."""
        frame, runs = self._frame, []
        apart = (frame.block_symbols - min(MAX_DELAY, frame.block_symbols // 2)) * frame.sps
        taken: list[float] = []
        for locks in Search(window).bursts():
            if any(abs(locks[0].start - start) < apart for start in taken):
                continue
            first = max(0, int(min(lock.start for lock in locks)) - self._margin)
            stop = int(max(lock.start for lock in locks)) + frame.block_length + self._margin
            stop += frame.block_length // 16  # for a symbol rate that is lower than stated
            own = Window.of(window.chains[first:stop], whitener, frame)
            own = replace(own, invalid=window.invalid - first)
            locks = [replace(lock, start=lock.start - first) for lock in locks]
            locks += at_measured_rate(own, locks) if frame.sps > 1 else []
            locks, is_proven = verified(own, locks, 1)
            if not locks:
                continue
            start, found = first + locks[0].start, None
            if self._clock + start >= self._next and self._room(start, end, 0):
                found = self._first_to_decide(own, [(lock, 1) for lock in locks], is_proven)
            taken += [start] * bool(found or is_proven)
            if found:
                runs.append((start, Run(own, self._clock + first, found, slice(0, 1))))
        for start, run in sorted(runs, key=lambda entry: entry[0]):
            self._next = self._delivered = self._clock + start + apart
            yield run


def _present(result: Demodulated, pilots: np.ndarray, from_first: bool) -> slice:
    """The blocks between the transmitter's start and its end, by a CUSUM of their pilots' evidence.
    Those in a fade between good ones count."""
    received = result.recovered.symbols[:, : len(pilots)]
    energy = len(pilots) * power(received) + 1e-20
    match = np.minimum(np.abs(received @ pilots.conj()) ** 2 / energy, 0.99)
    evidence = -(len(pilots) - 1) * np.log1p(-match)
    # Noise gives 1 nat. A block counts from 2, or from more where the others show far more.
    least = np.clip(0.3 * np.quantile(evidence, 0.75), 2, 12 + len(pilots) / 8)
    sums = np.concatenate([[0], np.cumsum(evidence - least)])
    lowest = np.zeros(len(sums)) if from_first else np.minimum.accumulate(sums)
    stop = int((sums - lowest).argmax())
    return slice(0 if from_first else int(sums[: stop + 1].argmin()), stop)
