"""Cutting a stream of chains into segments, each under one set of beams."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..frontend.chain_gains import corrections
from ..model.codebook import Codebook
from ..timing.continuity import beams_after
from ..timing.events import Beams, Event, Gap, Resume, Sweep

#: Samples on either side of a segment that delays and their filters may reach.
MARGIN = 384
_CHANGED = 0.4  # of a chain's gain
# A sample is wild if it has this many times the mean power of the blocks on either side of its
# own. No modulation peaks so high, and a burst would fill the next block too.
_WILD, _BLOCK, _MOST_WILD = 400.0, 64, 4


@dataclass(frozen=True)
class Segment:
    """Rows `start` to `stop` of (time, chains) `samples` are due, and those up to `end` share
    their beams. The first that is due is the stream's `sample`, at the radio's `clock`.

    beams: None for a digital array's elements, and while the chains are `is_deaf`. Their weights
        include the chains' own gains.
    before, after: for each chain, whether it goes on unbroken before `start` and after `end`.
    """

    samples: np.ndarray
    start: int
    stop: int
    end: int
    sample: int
    clock: int
    beams: Beams | None
    is_deaf: bool
    before: np.ndarray
    after: np.ndarray
    starts_sweep: bool
    in_sweep: bool

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def is_searching(self) -> bool:
        """Whether some chains hold their beams while the others sweep."""
        return bool(self.beams and self.in_sweep)

    def with_samples(self, samples: np.ndarray) -> "Segment":
        return self if samples is self.samples else replace(self, samples=samples)

    @property
    def seen(self) -> np.ndarray:
        """The samples to learn from: those that are due, and what lies ahead under these beams."""
        return self.samples[self.start : self.end]


@dataclass(frozen=True)
class _Change:
    sample: int
    beams: Beams | None
    is_deaf: bool
    unbroken: np.ndarray
    cause: Event | None = None
    lost: int = 0


class Segmenter:
    """Yields a sample at the latest when `latency` more have come, `ahead` of which it has seen.

    Segments start at places that depend on the events alone, and so does every result.
    """

    def __init__(self, codebook: Codebook, latency: int, ahead: int) -> None:
        self._codebook, self._latency, self._ahead = codebook, latency, ahead
        self._buffer = np.zeros((2 * (latency + MARGIN), codebook.chains), np.complex64)
        self._start = self._filled = MARGIN
        self._sample = self._clock = 0  # of the buffer's row `_start`
        self._first = 0  # the sample from which the flowgraph counts
        self._all = np.ones(codebook.chains, bool)
        self._state = self._latest = _Change(0, None, not codebook.is_digital, ~self._all)
        self._changes: deque[_Change] = deque()
        self._weights = np.zeros(codebook.weights.shape[1:], np.complex64)
        self._gains, self._has_beams = np.ones(codebook.chains, complex), False
        #: Samples so far that had NaN, infinity or a wild value, and count as 0.
        self.invalid = 0

    def apply(self, event: Event) -> Iterator[Segment]:
        """Take note of an event at the next sample."""
        if isinstance(event, Resume):
            yield from self.finish()
            self._first = self._sample
        if isinstance(event, Beams):
            self._gains = _steadied(self._gains, event.chain_gains, not self._has_beams)
            self._has_beams = True
        book, beams = self._codebook, event if isinstance(event, Beams) else self._latest.beams
        if isinstance(event, Sweep) and book.is_digital and not beams:
            return
        now = self._sample + self._filled - self._start
        self._weights, unbroken = beams_after(book, self._weights, event)
        weights = self._weights * self._gains.conj()
        if beams and unbroken.any():
            self._change(
                _Change(now, replace(beams, weights=weights * unbroken), False, unbroken, event)
            )
        else:
            is_deaf = not book.is_digital or isinstance(event, Beams)
            lost = event.lost if isinstance(event, Gap) else 0
            self._change(_Change(now, None, is_deaf, unbroken, event, lost))
        if isinstance(event, Beams):
            beams = replace(event, weights=weights, chain_gains=tuple(self._gains.tolist()))
            self._change(_Change(now + book.settle, beams, not weights.any(), unbroken))

    def push(self, samples: np.ndarray) -> Iterator[Segment]:
        """The next samples. A segment is valid until the next one is asked for."""
        while len(samples):
            if self._start + self._latency > len(self._buffer):
                kept = self._buffer[self._start - MARGIN : self._filled]
                self._buffer[: len(kept)] = kept
                self._start, self._filled = MARGIN, len(kept)
            count = min(len(samples), self._start + self._latency - self._filled)
            fresh = self._buffer[self._filled : self._filled + count]
            fresh[:], samples = samples[:count], samples[count:]
            parts = fresh.view(np.float32).ravel()
            with np.errstate(over="ignore", invalid="ignore"):
                energy = parts @ parts
            if not np.isfinite(energy):
                is_invalid = ~np.isfinite(fresh).all(axis=1)
                fresh[is_invalid], self.invalid = 0, self.invalid + int(is_invalid.sum())
            self._filled += count
            yield from self._due(is_last=False)

    def finish(self) -> Iterator[Segment]:
        """The stream has ended."""
        yield from self._due(is_last=True)

    def _change(self, change: _Change) -> None:
        while self._changes and self._changes[-1].sample >= change.sample:
            earlier = self._changes.pop()
            unbroken = change.unbroken & earlier.unbroken
            change = replace(change, unbroken=unbroken, lost=change.lost + earlier.lost)
        self._changes.append(change)
        self._latest = change

    def _due(self, is_last: bool) -> Iterator[Segment]:
        while (held := self._filled - self._start) > 0:
            if self._changes and self._changes[0].sample <= self._sample:
                self._state = self._changes.popleft()
                self._clock += self._state.lost
            change = self._changes[0] if self._changes else None
            until = change.sample - self._sample if change else 2**62
            needed = min(until + MARGIN, self._latency)
            if held < needed and not is_last:
                return
            if until + MARGIN <= self._latency or held < self._latency:
                count = min(until, held)
            else:
                count = self._latency - self._ahead
            state, seen = self._state, min(until, held, needed)
            after = change.unbroken if change and until < needed else self._all & (held > seen)
            samples = self._buffer[self._start - MARGIN : self._start + min(held, needed)]
            self.invalid += _blank_impulses(samples)
            yield Segment(
                samples,
                MARGIN,
                MARGIN + count,
                MARGIN + seen,
                self._sample - self._first,
                self._clock,
                state.beams,
                state.is_deaf,
                state.unbroken if state.sample == self._sample else self._all,
                after,
                isinstance(state.cause, Sweep) and state.sample == self._sample,
                state.cause is not None,
            )
            self._start += count
            self._sample += count
            self._clock += count


def _blank_impulses(samples: np.ndarray) -> int:
    """Set wild values of (time, chains) samples to 0, and return how many rows had any."""
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK * samples.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        energies = np.einsum("bn,bn->b", *2 * [blocks.view(np.float32)]).astype(float)
        beside, count = np.zeros_like(energies), 0
        beside[1:] = energies[:-1] / _BLOCK
        np.maximum(beside[:-1], energies[1:] / _BLOCK, out=beside[:-1])
        for block in np.flatnonzero((energies > _WILD * beside) & (beside > 0)):
            rows = samples[block * _BLOCK :][:_BLOCK]
            is_wild = np.abs(rows).astype(float) ** 2 > _WILD * beside[block] / 2
            if is_wild.any(axis=1).sum() <= _MOST_WILD:
                rows[is_wild], count = 0, count + int(is_wild.any(axis=1).sum())
    return count


def _steadied(gains: np.ndarray, shown: tuple[complex, ...], is_first: bool) -> np.ndarray:
    """The chains' gains to go on with, after a sweep that has `shown` these.

    The elements' errors pass for small gains that differ from sweep to sweep. Following those
    would put steps in the streams.
    """
    # Errors of the elements can also pass for a dead chain, which the combiner sees for itself.
    if len(shown) != len(gains) or not corrections(shown).all():
        return gains
    fresh = np.array(shown, complex)
    if is_first:
        return fresh
    fresh *= gains[0] / fresh[0]  # chain 0 was given the strongest path
    has_changed = (np.abs(fresh - gains) > _CHANGED * np.abs(gains)).any()
    return fresh if has_changed else gains
