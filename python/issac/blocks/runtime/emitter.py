"""Sending a block's results and tags, and queuing what does not fit."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .tags import KEYS, BlockStamp, EstimateStamp, encode, symbol


class Emitter:
    """Writes items and tags to the output buffers, which `Block` sets before each call."""

    carrier: float
    add_item_tag: Callable[..., None]

    def __init__(self, ports: Sequence[np.dtype]) -> None:
        self.output_ports = ports
        #: Outputs that only a Null Sink of our own reads. `emit` sends nothing to them.
        self.discarded: set[int] = set()
        self._is_muted = False
        self._stamped: tuple[Any, float, Any] = None, 0.0, None  # a stamp, its carrier, its PMT
        self._outputs: list[np.ndarray] = []
        self._written: list[int] = []
        self._clear_outputs()

    def room(self, port: int = 0) -> int:
        """How many more items this call can write directly."""
        return len(self._outputs[port]) - self._written[port]

    def space(self, port: int = 0) -> np.ndarray:
        """The output buffer's free part, for a block that writes in place and calls `wrote`."""
        return self._outputs[port][self._written[port] :]

    def wrote(self, count: int, port: int = 0) -> None:
        if self._is_muted:
            return
        self._written[port] += count
        self._emitted[port] += count

    def emit(
        self, port: int, items: np.ndarray, stamp: EstimateStamp | BlockStamp | None = None
    ) -> None:
        """Send or queue items. A stamp becomes a tag unless it follows from the previous one."""
        if self._is_muted:
            return
        length = self.output_ports[port].shape[0]
        count = items.size // length
        if stamp is not None:
            if port not in self.discarded and not self.is_expected(port, stamp):
                self.tag(port, 0, stamp)
            self._expected[port] = self._with_carrier(stamp).after(count)
        if port in self.discarded:
            return
        self._emitted[port] += count
        if not self._backlog[port] and count <= self.room(port):
            self.space(port)[:count].reshape(items.shape)[...] = items
            self._written[port] += count
        else:
            self._backlog[port].append(np.array(items).reshape(count, length))

    def is_expected(self, port: int, stamp: EstimateStamp | BlockStamp) -> bool:
        """Whether a reader of this port would infer the stamp for the next item."""
        return bool(self._with_carrier(stamp) == self._expected[port])

    def tag(self, port: int, index: int, record: Any) -> None:
        """Tag the item `index` places after the last one sent, with a record or (key, PMT)."""
        if self._is_muted:
            return
        if isinstance(record, EstimateStamp | BlockStamp):
            # One stamp often goes on several ports.
            if record is not self._stamped[0] or self.carrier != self._stamped[1]:
                self._stamped = record, self.carrier, encode(self._with_carrier(record))
            record = KEYS[type(record)], self._stamped[2]
        key, value = record if isinstance(record, tuple) else (KEYS[type(record)], encode(record))
        self.add_item_tag(port, self._emitted[port] + index, symbol(key), value)

    @contextmanager
    def muted(self) -> Iterator[None]:
        """Discard whatever is emitted meanwhile."""
        self._is_muted = True
        try:
            yield
        finally:
            self._is_muted = False

    def _with_carrier(self, stamp: Any) -> Any:
        """The stamp with this block's carrier frequency, for the blocks downstream."""
        if self.carrier in (0, stamp.carrier):
            return stamp
        return replace(stamp, carrier=self.carrier)

    def _clear_outputs(self) -> None:
        self._backlog: list[deque[np.ndarray]] = [deque() for _ in self.output_ports]
        self._emitted = [0] * len(self.output_ports)
        self._expected: list[Any] = [None] * len(self.output_ports)

    def _drain_backlog(self) -> None:
        for port, backlog in enumerate(self._backlog):
            while backlog and self.room(port):
                if len(rest := self._write(port, backlog.popleft())):
                    backlog.appendleft(rest)

    def _write(self, port: int, items: np.ndarray) -> np.ndarray:
        count = min(len(items), self.room(port))
        self.space(port)[:count] = items[:count]
        self._written[port] += count
        return items[count:]
