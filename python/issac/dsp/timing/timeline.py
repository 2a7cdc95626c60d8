"""Where a stream of chain samples stands in the frame, across tags and lost samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import IssacError, one_of
from ..model.codebook import Codebook
from ..model.frame import Frame
from ..model.holding import Held, held_beams
from .events import Beams, Break, Event, Gap, Restart, Resume, Sweep

TIMINGS = ("auto", "tags", "count")


def require_schedule(codebook: Codebook, frame: Frame) -> None:
    """Refuse a frame that this codebook cannot work in."""
    if frame.blocks and frame.gap < codebook.settle and not frame.acquire:
        raise IssacError(
            f"the beams need {codebook.settle} samples to settle before the first block: make the "
            "frame's gap at least that long"
        )
    if codebook.is_digital and not frame.sweep:
        return
    visited = np.arange(codebook.states) < frame.sweep // codebook.dwell
    if frame.blocks and not (visited.all() or (not frame.held and codebook.covers(visited))):
        raise IssacError(
            f"a sweep of {frame.sweep} samples does not get through the codebook's "
            f"{codebook.states} states: make it at least {codebook.cycle}"
        )


class Timeline:
    """Counts samples, and knows when the present frame began.

    timing: "tags" takes sweeps and beams from the front end's tags alone. "count" also expects a
        frame every `frame.length` samples from the stream's start. "auto" counts unless analog
        beams are being steered.
    """

    def __init__(self, codebook: Codebook, frame: Frame, timing: str = "auto") -> None:
        require_schedule(codebook, frame)
        is_steered = frame.blocks > 0 and not codebook.is_digital
        one_of("the timing", timing, TIMINGS)
        self.counts = timing == "count" or (timing == "auto" and not is_steered)
        self.sample = 0  # in the stream
        self.clock = 0  # at the radio, which also counts lost samples
        self._length = frame.length
        # With no states to tell apart and no pilots to meet, a frame may begin anywhere.
        self._may_start_anywhere = codebook.states == 1 and (frame.acquire or not frame.blocks)
        self._origin: int | None = 0 if self.counts else None

    @property
    def frame_start(self) -> int | None:
        """The clock at the present frame's start, or None until a tag gives one."""
        return None if self._origin is None else self.frame_start_at(self.clock)

    def frame_start_at(self, clock: int) -> int:
        return clock - (clock - (self._origin or 0)) % self._length

    def advance(self, samples: int) -> None:
        self.sample += samples
        self.clock += samples

    def apply(self, event: Event) -> None:
        if isinstance(event, Resume):
            self.sample = self.clock = 0
        if isinstance(event, Gap):
            self.clock += event.lost
        elif isinstance(event, Restart):
            is_placed = self._may_start_anywhere or not isinstance(event, Break)
            self._origin = self.clock if self.counts and is_placed else None
        elif isinstance(event, Sweep) and not event.early:
            self._origin = self.clock


@dataclass(frozen=True)
class Piece:
    """Samples `start` to `stop` of a chunk belong to a sweep, or make up `whole` whole sweeps.

    phase: the first sample's position in the cycle of states.
    sample, number: where the (first) sweep began in the stream, and which it is.
    ends: the sweep is over. It is `damaged` if it was cut short and must not be steered by, or if
        it held beams that are unknown.
    held: the beams that some chains keep through it.
    """

    start: int
    stop: int
    phase: int
    sample: int
    number: int
    ends: bool
    whole: int = 0
    damaged: bool = False
    held: Held = field(default_factory=dict)


class SweepCutter:
    """Finds the sweeps in a stream."""

    def __init__(self, codebook: Codebook, frame: Frame, timing: str = "auto") -> None:
        self._time = Timeline(codebook, frame, timing)
        self._frame, self._has_states = frame, codebook.states > 1
        self._number = -1
        self._state_origin = 0  # a clock at which state 0 began
        self._first_sample = self._left = 0  # of the sweep in progress
        self._codebook = codebook
        self._weights: np.ndarray | None = None  # of the last beams
        self._held: Held | None = {}  # None if they are unknown

    def apply(self, event: Event) -> Iterator[Piece]:
        """Take note of an event at the next sample, which may end the sweep in progress."""
        # A driver may report a loss late, so the states before a break are uncertain too.
        yield from self.finish(damaged=isinstance(event, Break) and self._has_states)
        self._time.apply(event)
        if isinstance(event, Restart | Sweep):
            self._state_origin = self._time.clock
        if isinstance(event, Beams | Restart):
            self._weights = event.weights if isinstance(event, Beams) else None
        if isinstance(event, Sweep):
            self._begin(event.number)
            if event.held:
                weights = self._weights
                self._held = (
                    None if weights is None else held_beams(self._codebook, weights, event.held)
                )

    @property
    def has_lost_count(self) -> bool:
        """Whether it would count frames, but a break has left the frame's start unknown."""
        return self._time.counts and self._time.frame_start is None

    def finish(self, damaged: bool = False) -> Iterator[Piece]:
        """End the sweep in progress early."""
        if self._left and self._time.sample > self._first_sample:
            damaged |= self._frame.blocks > 0 or self._held is None
            yield Piece(
                0, 0, 0, self._first_sample, self._number, True, 0, damaged, self._held or {}
            )
        self._left = 0

    def cut(self, samples: int, batch: bool = False) -> Iterator[Piece]:
        """Divide the next chunk. With `batch`, whole sweeps in a row stay together."""
        time, sweep, start = self._time, self._frame.sweep, 0
        while start < samples:
            if not self._left:
                idle = min(self._until_next_sweep(), samples - start)
                time.advance(idle)
                start += idle
                if start == samples:
                    return
                self._begin(self._number + 1)
            whole = 0
            if batch and self._left == sweep and samples - start >= sweep:
                whole = (samples - start) // sweep if self._is_endless else 1
            length = whole * sweep or min(self._left, samples - start)
            self._left = 0 if whole else self._left - length
            phase = time.clock - self._state_origin
            yield Piece(
                start,
                start + length,
                phase,
                self._first_sample,
                self._number,
                not self._left,
                whole,
                self._held is None,
                self._held or {},
            )
            self._number += max(0, whole - 1)
            time.advance(length)
            start += length

    @property
    def _is_endless(self) -> bool:
        return self._time.counts and self._frame.is_all_sweep

    def _until_next_sweep(self) -> int:
        if not self._time.counts or self._time.frame_start is None:
            return 2**62
        if self._is_endless:
            return 0
        return (self._time.frame_start - self._time.clock) % self._frame.length

    def _begin(self, number: int) -> None:
        self._number, self._left, self._first_sample = number, self._frame.sweep, self._time.sample
        self._held = {}
        if not self._is_endless:  # else the states keep cycling from one frame into the next
            self._state_origin = self._time.clock
