"""Sink blocks that keep a stream's latest items for a plot, without blocking the stream.

Each input has a tap of its own, since a single block would make a fast input wait for a slow one.
"""

import bisect
from collections import deque
from typing import Any, Generic

import numpy as np
import pmt

from ..blocks.runtime.base import Block, Port, floats
from ..blocks.runtime.live import kept_if_refused
from ..blocks.runtime.readers import Stamp, StampReader
from ..blocks.runtime.tags import COMMAND_PORT, KEYS, decode, decode_command
from ..dsp.model.array import Array
from ..dsp.timing.events import Steer
from ..errors import IssacError
from ..sim.channel import Truth

_TRUTH_DEPTH = 2**14  # intervals: the truth runs ahead of a receiver by the buffers between them


class Tap(Block, Generic[Stamp]):
    """Keeps the last `depth` items, each with its stamp."""

    def __init__(
        self, port: Port, stamps: StampReader[Stamp], depth: int = 1, array: Array | None = None
    ) -> None:
        Block.__init__(self, "Qt Sink", [port], [], array=array)
        self._stamps: StampReader[Stamp] = stamps
        self._depth = depth
        self._kept: deque[tuple[Stamp, np.ndarray]] = deque(maxlen=depth)
        #: Items so far.
        self.received = 0

    def use_array(self, array: Array) -> None:
        while len(self._kept) > 1:  # the older items are for the old sector
            self._kept.popleft()

    def process(self, items: np.ndarray) -> int:
        oldest = len(items) - self._depth
        for run, stamp in self._stamps.runs(self, len(items)):
            for index in range(max(run.start, oldest), run.stop):
                self._kept.append((stamp.after(index - run.start), items[index].copy()))
        self.received += len(items)
        return len(items)

    def latest(self) -> list[tuple[Stamp, np.ndarray]]:
        """Oldest first. Copying a deque is atomic, so any thread may ask."""
        return list(self._kept.copy())


class CommandTap(Block):
    """Keeps the last beams that came to its message input `command`. It has no stream ports."""

    def __init__(self, array: Array) -> None:
        Block.__init__(self, "Qt Sink", [], [], array=array)
        self.last: Steer | None = None
        #: Sets of beams so far.
        self.received = 0
        self.message_port_register_in(pmt.intern(COMMAND_PORT))
        self.set_msg_handler(pmt.intern(COMMAND_PORT), self._take)

    def use_array(self, array: Array) -> None:
        """The beams stay as they are."""

    def _take(self, message: Any) -> None:
        with kept_if_refused(self.name()):
            self.follow_array()
            command = decode_command(message)
            if not isinstance(command, Steer):
                return
            if len(command.weights) != self.array.elements:
                raise IssacError(
                    f"the beams are for {len(command.weights)} elements, but its array has "
                    f"{self.array.elements}: give it the receiver's array"
                )
            self.last = command
            self.received += 1


class TruthTap(Block):
    """Keeps the simulator's recent angles, to be looked up by their time."""

    def __init__(self, slots: int) -> None:
        Block.__init__(self, "Qt Sink", [floats(slots)], [])
        self._slots = slots
        self._kept: deque[tuple[int, np.ndarray]] = deque(maxlen=_TRUTH_DEPTH)

    def resume(self) -> None:
        self._kept.clear()

    def process(self, angles: np.ndarray) -> int:
        tags = self.get_tags_in_window(0, 0, len(angles), pmt.intern(KEYS[Truth]))
        if len(tags) != len(angles):
            raise IssacError("a Qt sink's true angles must come from a Multipath Channel")
        for tag, row in zip(tags, angles, strict=True):
            truth, both = decode(Truth, tag.value), np.array([row, np.full_like(row, np.nan)])
            elevations = truth.elevations_deg[: self._slots]
            both[1, : len(elevations)] = elevations
            self._kept.append((truth.clock, both))
        return len(angles)

    def at(self, clocks: list[int], elevations: bool = False) -> np.ndarray:
        """The angles that held at these samples: (clocks, slots), NaN where they are unknown."""
        kept = list(self._kept.copy())
        angles = np.full((len(clocks), self._slots), np.nan)
        for row, clock in zip(angles, clocks, strict=True):
            if begun := bisect.bisect_right(kept, clock, key=lambda entry: entry[0]):
                row[:] = kept[begun - 1][1][int(elevations)]
        return angles
