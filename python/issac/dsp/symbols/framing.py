"""Cutting the steered part of a stream into coherence blocks."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import IssacError
from ..beams.selection import SELECTION_SAMPLES
from ..equalise.weights import Combiner
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.frame import Frame
from ..timing.continuity import Continuity
from ..timing.events import Beams, Event, Restart
from ..timing.timeline import Timeline
from .model_check import LEAST_PILOTS, ModelCheck
from .projection import Projection
from .reception import Synchronised, synchronised
from .synchroniser import Run, Synchroniser


@dataclass(frozen=True)
class Blocks:
    """Consecutive whole blocks, all under the same beams.

    content: their (blocks, pilots + data, chains) samples, or what the synchroniser made of them.
    is_narrowed: only some chains received them, while the others searched or moved.
    """

    content: np.ndarray | Synchronised
    sample: int
    clock: int
    beams: Beams | None
    projection: Projection
    is_narrowed: bool = False


class BlockCutter:
    """Yields the blocks that one set of beams received from first sample to last, and no others.

    Beams count from their tag, once settled, until the next sweep, gap or restart. Blocks are cut
    by the frame's schedule where the paper's model holds, and are else left to the synchroniser.

    Chains that keep their beams through a sweep or a change go on alone. Their stretch overlaps
    the one before and the one after, so that no block falls between.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        frame: Frame,
        gains: str,
        combiner: Combiner,
        timing: str,
        dc: str,
    ) -> None:
        self.time = Timeline(codebook, frame, timing)
        self.array, self._codebook, self._frame = array, codebook, frame
        self._unsteered = Projection(array, codebook.chains) if self.time.counts else None
        self._beams: Beams | None = None
        self._projection = self._unsteered
        self._settled = 0
        self._held: list[np.ndarray] = []  # the samples just before the present one
        self._held_length = 0
        self.synchroniser = Synchroniser(frame, gains == "semi-blind", combiner, dc)
        self._is_synchronised = frame.acquire or frame.sps > 1 or not frame.sweep
        self._is_synchronised |= dc == "remove" and len(frame.pilots) >= LEAST_PILOTS
        self._model_check, self._gains = ModelCheck(frame, gains), gains
        self._continuity = Continuity(codebook, self.synchroniser.overlap * frame.acquire)
        self._is_narrowed = self._overlaps = False
        # The first samples under new beams wait here, uncounted, until there are enough to judge
        # candidate beams by, and to end a narrowed stretch with.
        self._opening: list[np.ndarray] | None = None
        self._coming: Beams | None = None

    def apply(self, event: Event) -> Iterator[Blocks]:
        """Take note of an event at the next sample."""
        if isinstance(event, Beams) and not self.array:
            raise IssacError("the stream is steered: give the front end's array and codebook")
        yield from self._open()
        unbroken, lead_in = self._continuity.apply(event)
        self._overlaps = bool(unbroken.any())
        if not (self._overlaps and self._beams):
            yield from self._end_stretch()
            self._use(None)
        elif not (self._is_narrowed and np.array_equal(unbroken, self._beams.weights.any(axis=0))):
            yield from self._end_stretch()
            self._use(replace(self._beams, weights=self._beams.weights * unbroken), narrowed=True)
            yield from self._pushed(lead_in)
        self.time.apply(event)
        if isinstance(event, Restart):
            self.synchroniser.forget()
        if isinstance(event, Beams):
            self._settled, self._coming = self.time.clock + self._codebook.settle, event
            if not self._is_narrowed:
                self._use(event)
            if self._projection and (self._is_narrowed or self._selects):
                self._opening = []

    def finish(self) -> Iterator[Blocks]:
        """Yield the whole blocks that are still held, at the stream's end."""
        yield from self._open()
        self._overlaps = False
        yield from self._end_stretch()

    def without_straddling(self, available: int) -> int:
        """How many of so many samples to take, if the rest can wait, so that no block is split."""
        frame, start = self._frame, self.time.frame_start
        if start is None or self._is_synchronised or available < 2 * frame.block_length:
            return available
        position = (self.time.clock + available - start) % frame.length
        return available - max(0, position - frame.first_block) % frame.block_length

    def cut(self, samples: np.ndarray) -> Iterator[Blocks]:
        """Cut the next (time, chains) samples."""
        self._continuity.remember(samples)
        yield from self._cut(samples)

    def _cut(self, samples: np.ndarray) -> Iterator[Blocks]:
        while len(samples):
            idle, usable = self._ahead()
            used = min(idle or usable, len(samples))
            if self._opening is not None and not idle:
                wanted = min(usable, max(SELECTION_SAMPLES, self._bridge)) - sum(
                    map(len, self._opening)
                )
                self._opening.append(samples[:wanted].copy())
                if len(samples) >= wanted:
                    yield from self._open()
                samples = samples[wanted:]
                continue
            if idle:
                self.time.advance(used)
            elif self._is_synchronised:
                self.time.advance(used)
                yield from self._pushed(samples[:used])
            else:
                used = yield from self._scheduled(samples[:used])
            if used == usable and not idle:
                yield from self._end_stretch()
                self._model_check.count_frame()
            samples = samples[used:]

    def _use(self, beams: Beams | None, narrowed: bool = False) -> None:
        self._beams, self._is_narrowed = beams, narrowed
        self._projection = None if beams else self._unsteered
        if beams and beams.weights.any():
            self._projection = Projection(self.array, self._codebook.chains, beams)

    @property
    def _selects(self) -> bool:
        """Whether there are candidate beams to judge. The synchroniser takes them all: they may
        hold a delayed path or an interferer, and with decisions an idle one costs nothing."""
        return bool(self._projection and self._projection.candidates and not self._is_synchronised)

    @property
    def _bridge(self) -> int:
        """For how many samples after new beams the narrowed stretch goes on."""
        return (self._codebook.settle + self.synchroniser.overlap) * self._is_narrowed

    def _open(self) -> Iterator[Blocks]:
        opening, self._opening = self._opening, None
        if opening is None:
            return
        samples = np.concatenate(opening or [np.empty((0, self._codebook.chains), np.complex64)])
        if self._is_narrowed:
            yield from self._pushed(samples[: self._bridge], self.time.clock)
            yield from self._end_stretch()
            self._use(self._coming)
        if self._projection and self._selects:
            settled = samples[max(0, self._settled - self.time.clock) :]
            self._projection.select_candidates(settled, self._frame, self._gains)
        yield from self._cut(samples)

    def _end_stretch(self) -> Iterator[Blocks]:
        if self._held_length >= self._frame.block_length:
            yield from self._release()
        self._held, self._held_length = [], 0
        if self._is_synchronised and self._projection:
            runs = self.synchroniser.finish(self._projection.whitener, self._overlaps)
            yield from self._synchronised(runs)

    def _ahead(self) -> tuple[int, int]:
        """How many samples to pass over from here, or else how many are usable."""
        frame, clock, start = self._frame, self.time.clock, self.time.frame_start
        if start is None or self._projection is None:
            return 2**62, 0
        if self._is_narrowed or not frame.first_block:
            return 0, 2**62
        first = start + (frame.sweep if self._overlaps else frame.first_block)
        end = start + frame.length
        begin = max(clock, first, self._settled)
        if not (self._is_synchronised or self._held):
            begin += (first - begin) % frame.block_length
        return min(begin, end) - clock, end - clock

    def _scheduled(self, samples: np.ndarray) -> Generator[Blocks, None, int]:
        length = self._frame.block_length
        wanted = length * max(1, self._model_check.blocks)
        if self._held or self._model_check.blocks or len(samples) < length:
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
        self._is_synchronised = bool(self._model_check.blocks) and self._model_check.fails(
            blocks, self._projection
        )
        if self._is_synchronised:
            yield from self._pushed(held)
        else:
            yield self._blocks(blocks, len(held))

    def _pushed(self, samples: np.ndarray, clock: int | None = None) -> Iterator[Blocks]:
        """Hand the synchroniser the samples from this clock, or those that have just passed."""
        assert self._projection
        clock, frame = self.time.clock - len(samples) if clock is None else clock, self._frame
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
        sample, clock = self.time.sample - ago, self.time.clock - ago
        return Blocks(content, sample, clock, self._beams, self._projection, self._is_narrowed)
