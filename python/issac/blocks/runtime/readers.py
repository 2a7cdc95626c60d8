"""Reading a stream's tags in step with its items."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pmt

from ...dsp.timing.events import Beams, Break, Event, Gap, Poll, Restart, Resume, Sweep
from ...dsp.timing.radio import RadioClock
from ...errors import IssacError
from .tags import (
    FREQUENCY,
    KEYS,
    RATE,
    TIME,
    BlockStamp,
    End,
    EstimateStamp,
    decode,
    key_of,
    symbol,
)

Stamp = TypeVar("Stamp", EstimateStamp, BlockStamp)
Happening = Event | Poll | End


@dataclass(frozen=True)
class Tune:
    """The carrier in Hz from here on."""

    carrier: float


@dataclass(frozen=True)
class Rate:
    """The sample rate in Hz from here on."""

    sample_rate: float


@dataclass(frozen=True)
class Drained(End):
    """The end of a stream that has no tag to say so, such as a File Source's or a Head's."""


# The order of events that fall between the same two samples. Poll and End are tagged on the earlier
# sample, and the others on the later one.
_ORDER = (Poll, End, Resume, Break, Restart, Tune, Rate, Gap, Sweep, Beams)
_RANKS = {kind: rank for rank, kind in enumerate(_ORDER)}
_KINDS: dict[str, Any] = {KEYS[kind]: kind for kind in _ORDER if kind in KEYS}


class EventReader:
    """Turns the tags on a block's first input into events, with `RadioClock` for a radio's.

    A flowgraph that was stopped or locked goes on with a `Resume`.
    """

    def __init__(self) -> None:
        self.pending: deque[tuple[int, Happening | Tune | Rate]] = deque()
        self.radio = RadioClock()
        #: In Hz, where `walk` has got to; 0 until a tag gives it.
        self.sample_rate = 0.0
        self._scanned = 0
        self._run: int | None = None
        self._has_ended = False

    def scan(self, block: Any, count: int) -> None:
        """Look at the tags on the next `count` items, each only once."""
        if block.run != self._run:
            self.pending = deque([] if self._run is None else [(0, Resume())])
            self._run, self._scanned = block.run, 0
            self.radio.forget_time()
        stop = block.nitems_read(0) + count
        if stop <= self._scanned:
            return
        by_offset: dict[int, dict[str, Any]] = {}
        for tag in block.get_tags_in_range(0, self._scanned, stop):
            by_offset.setdefault(tag.offset, {})[key_of(tag)] = tag.value
        self._scanned = stop
        found = [
            entry for offset, tags in sorted(by_offset.items()) for entry in self._at(offset, tags)
        ]
        found.sort(key=lambda entry: (entry[0], _RANKS[type(entry[1])]))
        self.pending.extend(found)

    def walk(self, block: Any, samples: np.ndarray) -> Iterator[np.ndarray | Happening]:
        """Yield `samples` in slices, with the events between them, and set the block's carrier.

        A finite stream's last event is one `End`, whether or not it is tagged.
        """
        block.flushes = True
        self.scan(block, len(samples))
        first, start = block.nitems_read(0), 0
        while self.pending:
            offset, event = self.pending.popleft()
            if offset - first > start:
                yield samples[start : offset - first]
                start = offset - first
            self._has_ended = isinstance(event, End)
            if isinstance(event, Tune):
                block.tune(event.carrier)
            elif isinstance(event, Rate):
                self.sample_rate = event.sample_rate
            elif isinstance(event, Resume):
                with block.muted():  # results from before the stop are discarded
                    yield event
            else:
                yield event
        if start < len(samples):
            self._has_ended = False
            yield samples[start:]
        if block.input_has_ended and not self._has_ended:
            self._has_ended = True
            yield Drained()

    def _at(
        self, offset: int, values: dict[str, Any]
    ) -> Iterator[tuple[int, Happening | Tune | Rate]]:
        events = [decode(_KINDS[key], values[key]) for key in values.keys() & _KINDS.keys()]
        for event in events:
            yield offset + isinstance(event, Poll | End), event
        time, rate, carrier = _radio_tags(values)
        for event in self.radio.read(offset, time, rate, carrier, events):
            yield offset, event
        if carrier is not None:
            yield offset, Tune(carrier)
        if rate and rate > 0:
            yield offset, Rate(rate)


def _radio_tags(
    values: dict[str, Any],
) -> tuple[tuple[int, float] | None, float | None, float | None]:
    time = rate = carrier = None
    try:
        if TIME in values:
            seconds, fraction = pmt.to_python(values[TIME])
            time = int(seconds), float(fraction)
        if RATE in values:
            rate = float(pmt.to_python(values[RATE]))
        if not math.isfinite((time[1] if time else 0) + (rate or 0)):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise IssacError(
            "rx_time must be (whole seconds, fraction), and rx_rate a number"
        ) from None
    # Many tools say "baseband" by 0 Hz.
    frequency = pmt.to_python(values[FREQUENCY]) if FREQUENCY in values else None
    if isinstance(frequency, int | float) and 0 <= frequency < math.inf:
        carrier = float(frequency)
    return time, rate, carrier


class StampReader(Generic[Stamp]):
    """Reads the stamps (`issac_estimate` or `issac_block` tags) on one of a block's inputs.

    first: the stamp to assume until a tag comes.
    """

    def __init__(self, first: Stamp, port: int = 0) -> None:
        self._next: Stamp = first
        self._port = port

    def runs(self, block: Any, count: int) -> Iterator[tuple[slice, Stamp]]:
        """Divide the next `count` items, which must then be consumed, into runs under one stamp.

        It sets the block's carrier to each run's.
        """
        kind, first, start = type(self._next), block.nitems_read(self._port), 0
        tags: list[Any] = block.get_tags_in_range(
            self._port, first, first + count, symbol(KEYS[kind])
        )
        for tag in [*sorted(tags, key=lambda tag: tag.offset), None]:
            stop = tag.offset - first if tag else count
            if stop > start:
                block.tune(self._next.carrier)
                yield slice(start, stop), self._next
            self._next = decode(kind, tag.value) if tag else self._next.after(stop - start)
            start = stop


def unstamped_estimates(counts: tuple[int, ...] = (1,)) -> StampReader[EstimateStamp]:
    """A reader that numbers untagged items, as from other modules' blocks, from sweep 0."""
    return StampReader(EstimateStamp(sample=0, stride=1, number=0, counts=counts))


def unstamped_blocks(port: int = 0) -> StampReader[BlockStamp]:
    return StampReader(BlockStamp(0, 1, 0, -1, (), np.empty((0, 1))), port)
