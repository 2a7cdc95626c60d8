"""Sinks that buffer a Link Meter's inputs, so that no input has to wait for another."""

import threading
from collections import deque
from collections.abc import Callable

import numpy as np
import pmt

from ...errors import IssacError
from ...sim.channel import Truth
from ..runtime.base import Block, Port, complexes
from ..runtime.tags import KEYS, decode

_LOG_BYTES = 2**27  # the truth runs ahead of a receiver by no more than the buffers between them
_LONGEST_WAIT = 60  # seconds for an item that is due, after which it counts as missing

Entry = tuple[Truth, np.ndarray]


class _Log(Block):
    def __init__(self, port: Port) -> None:
        Block.__init__(self, "Link Meter", [port], [])
        self._changed, self._has_ended = threading.Condition(), False
        #: The stream came to its end, rather than being stopped.
        self.is_complete = False

    def resume(self) -> None:
        self._has_ended = self.is_complete = False

    def close(self) -> None:
        with self._changed:
            self._has_ended, self.is_complete = True, self.detail().done()
            self._changed.notify()

    def _await(self, condition: Callable[[], object]) -> None:
        self._changed.wait_for(lambda: self._has_ended or condition(), _LONGEST_WAIT)


class TruthLog(_Log):
    """Keeps each interval's truth. It calls `on_skipped` for those that are never taken."""

    def __init__(self, elements: int, on_skipped: Callable[[Truth, np.ndarray], None]) -> None:
        _Log.__init__(self, complexes(elements))
        self._entries: deque[Entry] = deque()
        self._most, self._on_skipped = _LOG_BYTES // (8 * elements + 512), on_skipped

    def resume(self) -> None:
        super().resume()
        self._entries.clear()

    def process(self, channels: np.ndarray) -> int:
        tags = self.get_tags_in_window(0, 0, len(channels), pmt.intern(KEYS[Truth]))
        if len(tags) != len(channels):
            raise IssacError("the Link Meter's first input must be a Multipath Channel's truth")
        entries = [
            (decode(Truth, tag.value), h.copy()) for tag, h in zip(tags, channels, strict=True)
        ]
        with self._changed:
            self._entries.extend(entries)
            while len(self._entries) > self._most:
                self._on_skipped(*self._entries.popleft())
            self._changed.notify()
        return len(channels)

    def take(self, clock: int) -> Entry | None:
        """The interval that holds this clock, if it is still here. Earlier ones are dropped."""
        entries = self._entries
        with self._changed:
            self._await(lambda: entries and entries[-1][0].clock >= clock)
            while len(entries) > 1 and entries[1][0].clock <= clock:
                self._on_skipped(*entries.popleft())
            return entries.popleft() if entries and entries[0][0].clock <= clock else None

    def drop_all(self) -> None:
        with self._changed:
            while self._entries:
                self._on_skipped(*self._entries.popleft())


class SymbolLog(_Log):
    def __init__(self) -> None:
        _Log.__init__(self, complexes())
        self._pieces: deque[tuple[int, np.ndarray]] = deque()
        self._end = 0

    def resume(self) -> None:
        super().resume()
        self._pieces.clear()
        self._end = 0

    def process(self, symbols: np.ndarray) -> int:
        with self._changed:
            self._pieces.append((self._end, symbols[:, 0].copy()))
            self._end += len(symbols)
            self._drop_before(self._end - _LOG_BYTES // symbols.itemsize)
            self._changed.notify()
        return len(symbols)

    def take(self, start: int, count: int) -> np.ndarray | None:
        """These symbols, or None if some are missing. Earlier ones are dropped."""
        with self._changed:
            self._await(lambda: self._end >= start + count)
            self._drop_before(start)
            if self._end < start + count or self._pieces[0][0] > start:
                return None
            found = []
            for first, piece in self._pieces:
                if first >= start + count:
                    break
                found.append(piece[max(0, start - first) : start + count - first])
            return np.concatenate(found)

    def _drop_before(self, index: int) -> None:
        while len(self._pieces) > 1 and self._pieces[1][0] <= index:
            self._pieces.popleft()
