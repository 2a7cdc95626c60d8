"""Reading a stream's tags in step with its items."""

from collections import deque
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np
import pmt

from ...dsp.timing.events import Beams, Event, Gap, Poll, Restart, Sweep
from ...errors import IssacError
from .tags import KEYS, RATE, TIME, BlockStamp, End, EstimateStamp, decode, key_of

Stamp = TypeVar("Stamp", EstimateStamp, BlockStamp)
Happening = Event | Poll | End

# In the order in which they count at one place. The first two tag the sample before that place.
_ORDER = (Poll, End, Restart, Gap, Sweep, Beams)
_KINDS: dict[str, Any] = {KEYS[kind]: kind for kind in _ORDER}


class EventReader:
    """Turns the tags on a block's first input into events.

    An `rx_time` tag becomes a `Gap` if it shows lost samples, a `Restart` if time has gone back or
    cannot be compared, and nothing if it agrees with the samples that came.
    """

    def __init__(self) -> None:
        self.pending: deque[tuple[int, Happening]] = deque()
        self._scanned = 0
        self._rate: float | None = None
        self._time: tuple[int, float, int] | None = None  # seconds, their fraction, and the offset

    def scan(self, block: Any, count: int) -> None:
        """Look at the tags on the next `count` items, each only once."""
        stop = block.nitems_read(0) + count
        if stop <= self._scanned:
            return
        by_offset: dict[int, dict[str, Any]] = {}
        for tag in block.get_tags_in_range(0, self._scanned, stop):
            by_offset.setdefault(tag.offset, {})[key_of(tag)] = tag.value
        self._scanned = stop
        found = [
            entry for offset in sorted(by_offset) for entry in self._at(offset, by_offset[offset])
        ]
        self.pending.extend(
            sorted(found, key=lambda entry: (entry[0], _ORDER.index(type(entry[1]))))
        )

    def walk(self, block: Any, samples: np.ndarray) -> Iterator[np.ndarray | Happening]:
        """All of `samples`, in stretches, with the events between them."""
        self.scan(block, len(samples))
        first, start = block.nitems_read(0), 0
        while self.pending:
            offset, event = self.pending.popleft()
            if offset - first > start:
                yield samples[start : offset - first]
                start = offset - first
            yield event
        if start < len(samples):
            yield samples[start:]

    def _at(self, offset: int, values: dict[str, Any]) -> Iterator[tuple[int, Happening]]:
        for key in values.keys() & _KINDS.keys():
            event = decode(_KINDS[key], values[key])
            if isinstance(event, Gap) and self._time:
                self._time = (*self._time[:2], self._time[2] - event.lost)
            yield offset + isinstance(event, Poll | End), event
        try:
            if TIME in values and (event := self._jump(offset, *pmt.to_python(values[TIME]))):
                yield offset, event
            if RATE in values:
                self._rate = float(pmt.to_python(values[RATE]))
        except (TypeError, ValueError, OverflowError):
            raise IssacError(
                "rx_time must be (whole seconds, fraction), and rx_rate a number"
            ) from None

    def _jump(self, offset: int, seconds: int, fraction: float) -> Gap | Restart | None:
        before, self._time = self._time, (seconds, fraction, offset)
        if before is None or not self._rate:
            return Restart() if offset else None
        # Seconds and fractions are subtracted apart: their sum cannot resolve a sample.
        elapsed = (seconds - before[0]) * self._rate + (fraction - before[1]) * self._rate
        lost = round(elapsed) - (offset - before[2])
        return None if lost == 0 else Gap(lost) if lost > 0 else Restart()


class StampReader(Generic[Stamp]):
    """Follows the stamps on one of a block's inputs. `first` stands in until one comes."""

    def __init__(self, first: Stamp, port: int = 0) -> None:
        self._next: Stamp = first
        self._port = port

    def runs(self, block: Any, count: int) -> Iterator[tuple[slice, Stamp]]:
        """Divide the next `count` items, which must then be consumed, into runs under one stamp."""
        kind, first, start = type(self._next), block.nitems_read(self._port), 0
        tags: list[Any] = block.get_tags_in_window(self._port, 0, count, pmt.intern(KEYS[kind]))
        for tag in [*sorted(tags, key=lambda tag: tag.offset), None]:
            stop = tag.offset - first if tag else count
            if stop > start:
                yield slice(start, stop), self._next
            self._next = decode(kind, tag.value) if tag else self._next.after(stop - start)
            start = stop


def unstamped_estimates(counts: tuple[int, ...] = (1,)) -> StampReader[EstimateStamp]:
    """A reader for which items from other people's blocks count up from sweep 0."""
    return StampReader(EstimateStamp(sample=0, stride=1, number=0, counts=counts))


def unstamped_blocks(port: int = 0) -> StampReader[BlockStamp]:
    return StampReader(BlockStamp(0, 1, 0, -1, (), np.empty((0, 1))), port)
