"""Cutting the steered part of a stream into coherence blocks."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import IssacError
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.frame import Frame
from ..timing.events import Beams, Event, Restart
from ..timing.timeline import Timeline
from .audit import Audit
from .gains import Projection
from .reception import Synchronised, synchronised
from .synchroniser import Run, Synchroniser


@dataclass(frozen=True)
class Blocks:
    """Consecutive whole blocks, all under the same beams.

    content: their (blocks, pilots + data, chains) samples, or what the synchroniser made of them.
    """

    content: np.ndarray | Synchronised
    sample: int
    clock: int
    beams: Beams | None
    projection: Projection


class BlockCutter:
    """Yields the blocks that one set of beams received from first sample to last, and no others.

    Beams count from their tag, once settled, until the next sweep, gap or restart. Blocks are cut
    by the frame's schedule where the paper's model holds, and are else left to the synchroniser.
    """

    def __init__(
        self, array: Array | None, codebook: Codebook, frame: Frame, gains: str, timing: str
    ) -> None:
        self.time = Timeline(codebook, frame, timing)
        self.array, self._codebook, self._frame = array, codebook, frame
        self._unsteered = Projection(array, codebook.chains) if self.time.counts else None
        self._beams: Beams | None = None
        self._projection = self._unsteered
        self._settled = 0
        self._held: list[np.ndarray] = []  # the samples just before the present one
        self._held_length = 0
        self.synchroniser = Synchroniser(frame, gains == "semi-blind")
        self._is_synchronised = frame.acquire or frame.sps > 1 or not frame.sweep
        self._audit = Audit(frame, gains)

    def apply(self, event: Event) -> Iterator[Blocks]:
        """Take note of an event at the next sample."""
        yield from self.finish()
        self.time.apply(event)
        self._beams, self._projection = None, self._unsteered
        if isinstance(event, Restart):
            self.synchroniser.forget()
        if isinstance(event, Beams):
            if event.weights.shape != self._codebook.weights.shape[1:] or not self.array:
                raise IssacError(
                    f"the stream's beams have the shape {event.weights.shape}, but the codebook "
                    f"has {self._codebook.elements} elements and {self._codebook.chains} chains: "
                    "use the front end's array and codebook"
                )
            self._beams, self._projection = event, None
            self._settled = self.time.clock + self._codebook.settle
            if len(event.angles_deg) and event.weights.any():
                self._projection = Projection(self.array, self._codebook.chains, event)

    def finish(self) -> Iterator[Blocks]:
        """Give up what is held, less any block that is not whole."""
        if self._held_length >= self._frame.block_length:
            yield from self._release()
        self._held, self._held_length = [], 0
        if self._is_synchronised and self._projection:
            yield from self._synchronised(self.synchroniser.finish(self._projection.whitener))

    def without_straddling(self, available: int) -> int:
        """How many of so many samples to take, if the rest can wait, so that no block is split."""
        frame, start = self._frame, self.time.frame_start
        if start is None or self._is_synchronised or available < 2 * frame.block_length:
            return available
        position = (self.time.clock + available - start) % frame.length
        return available - max(0, position - frame.first_block) % frame.block_length

    def cut(self, samples: np.ndarray) -> Iterator[Blocks]:
        """Divide the next chunk."""
        while len(samples):
            idle, usable = self._ahead()
            used = min(idle or usable, len(samples))
            if idle:
                self.time.advance(used)
            elif self._is_synchronised:
                self.time.advance(used)
                yield from self._pushed(samples[:used])
            else:
                used = yield from self._scheduled(samples[:used])
            if used == usable and not idle:
                yield from self.finish()
                self._audit.count_frame()
            samples = samples[used:]

    def _ahead(self) -> tuple[int, int]:
        """How many samples to pass over from here, or else how many are usable."""
        frame, clock, start = self._frame, self.time.clock, self.time.frame_start
        if start is None or self._projection is None:
            return 2**62, 0
        if not frame.first_block:
            return 0, 2**62
        first, end = start + frame.first_block, start + frame.length
        begin = max(clock, first, self._settled)
        if not (self._is_synchronised or self._held):
            begin += (first - begin) % frame.block_length
        return min(begin, end) - clock, end - clock

    def _scheduled(self, samples: np.ndarray) -> Generator[Blocks, None, int]:
        length = self._frame.block_length
        wanted = length * max(1, self._audit.blocks)
        if self._held or self._audit.blocks or len(samples) < length:
            used = min(len(samples), wanted - self._held_length)
            self._held.append(samples[:used].copy())
            self._held_length += used
            self.time.advance(used)
            if self._held_length == wanted:
                yield from self._release()
            return used
        used = len(samples) - len(samples) % length
        self.time.advance(used)
        yield self._blocks(samples[:used].reshape(-1, length, samples.shape[1]), used)
        return used

    def _release(self) -> Iterator[Blocks]:
        assert self._projection
        held, length = np.concatenate(self._held), self._frame.block_length
        blocks = held[: len(held) // length * length].reshape(-1, length, held.shape[1])
        self._held, self._held_length = [], 0
        self._is_synchronised = bool(self._audit.blocks) and self._audit.fails(
            blocks, self._projection
        )
        if self._is_synchronised:
            yield from self._pushed(held)
        else:
            yield self._blocks(blocks, len(held))

    def _pushed(self, samples: np.ndarray) -> Iterator[Blocks]:
        """Hand the synchroniser the samples that have just passed."""
        assert self._projection
        clock, frame = self.time.clock - len(samples), self._frame
        due = None if frame.acquire else self.time.frame_start_at(clock) + frame.first_block
        runs = self.synchroniser.push(samples, clock, self._projection.whitener, due)
        yield from self._synchronised(runs)

    def _synchronised(self, runs: Iterable[Run]) -> Iterator[Blocks]:
        assert self._projection
        for run in runs:
            for part in synchronised(run, self._projection):
                yield self._blocks(part, self.time.clock - part.clock)

    def _blocks(self, content: np.ndarray | Synchronised, ago: int) -> Blocks:
        assert self._projection
        return Blocks(
            content, self.time.sample - ago, self.time.clock - ago, self._beams, self._projection
        )
