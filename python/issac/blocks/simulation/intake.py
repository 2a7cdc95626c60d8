"""Blocks that hold samples inside, and still deliver the last of a finite stream."""

import threading
from typing import Any

import numpy as np

from ..runtime.base import Block, Hier, complexes

_PATIENCE = 0.02  # seconds, after which the scheduler gets its thread back


class Intake:
    """A block's input of single samples.

    The scheduler ends a block that has consumed all of a finished input, and gives it no last call.
    So one item stays unconsumed while the block holds anything.

    looks_ahead: the block holds its last results until it knows that no more input will come.
    """

    def __init__(self, name: str, looks_ahead: bool) -> None:
        self._watcher = _Watcher(name) if looks_ahead else None
        self._taken = self._consumed = 0
        self._is_open = looks_ahead

    def resume(self) -> None:
        self._taken = self._consumed = 0
        self._is_open = self._watcher is not None

    def connect(self, hier: Hier, source: Any, block: Block) -> None:
        hier.chain(source, block)
        if self._watcher:
            hier.chain(source, self._watcher)

    def fresh(self, items: np.ndarray) -> np.ndarray:
        """Those of the block's input items that it has not taken yet."""
        return items[self._taken - self._consumed :, 0]

    def took(self, count: int) -> None:
        self._taken += count

    def has_just_ended(self) -> bool:
        """For a block with nothing fresh and nothing to do. It waits a little for more."""
        if self._watcher and self._is_open and self._watcher.ends_at(self._taken):
            self._is_open = False
            return True
        return False

    def consumed(self, is_holding: bool) -> int:
        """What `process` returns."""
        before = self._consumed
        self._consumed = max(before, self._taken - (is_holding or self._is_open))
        return self._consumed - before


class _Watcher(Block):
    """A sink on the same input, since a sink is told of the end."""

    def __init__(self, name: str) -> None:
        Block.__init__(self, name, [complexes()], [])
        self._changed, self._seen, self._has_ended = threading.Condition(), 0, False

    def process(self, samples: np.ndarray) -> int:
        with self._changed:
            self._seen += len(samples)
            self._changed.notify()
        return len(samples)

    def resume(self) -> None:
        self._seen, self._has_ended = 0, False

    def close(self) -> None:
        with self._changed:
            self._has_ended = True
            self._changed.notify()

    def ends_at(self, count: int) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._has_ended or self._seen > count, _PATIENCE)
            return self._has_ended and self._seen == count
