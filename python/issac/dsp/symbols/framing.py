"""Cutting the steered part of a stream into coherence blocks."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import IssacError
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.frame import Frame
from ..timing.events import Beams, Event, Restart
from ..timing.timeline import Timeline
from .acquisition import BoundaryFinder, CarrierEstimator
from .gains import Projection

_WINDOW = 8  # blocks that acquisition looks at together


@dataclass(frozen=True)
class Blocks:
    """Consecutive whole blocks, (blocks, pilots + data, chains), all under the same beams."""

    samples: np.ndarray
    sample: int
    clock: int
    beams: Beams | None
    projection: Projection


class BlockCutter:
    """Yields the blocks that one set of beams received from first sample to last, and no others.

    Beams count from their tag, once settled, until the next sweep, gap or restart.
    """

    def __init__(
        self, array: Array, codebook: Codebook, frame: Frame, timing: str = "auto"
    ) -> None:
        self.time = Timeline(codebook, frame, timing)
        self.array, self._codebook, self._frame = array, codebook, frame
        self._unsteered = Projection(array, codebook.chains) if self.time.counts else None
        self._beams: Beams | None = None
        self._projection = self._unsteered
        self._settled = 0
        self._held: list[np.ndarray] = []  # the samples just before the present one
        self._held_length = 0
        self._boundary = BoundaryFinder(frame.pilots, frame.block_length) if frame.acquire else None
        self._carrier = CarrierEstimator(frame.pilots)

    def apply(self, event: Event) -> Iterator[Blocks]:
        """Take note of an event at the next sample."""
        yield from self.finish()
        self.time.apply(event)
        self._beams, self._projection = None, self._unsteered
        if isinstance(event, Restart) and self._boundary:
            self._boundary.reset()
            self._carrier = CarrierEstimator(self._frame.pilots)
        if isinstance(event, Beams):
            if event.weights.shape != self._codebook.weights.shape[1:]:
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
        if self._boundary and self._held_length >= self._frame.block_length:
            yield from self._acquired()
        self._keep([])

    def without_straddling(self, available: int) -> int:
        """How many of so many samples to take, if the rest can wait, so that no block is split."""
        frame, start = self._frame, self.time.frame_start
        if start is None or self._boundary or available < 2 * frame.block_length:
            return available
        position = (self.time.clock + available - start) % frame.length
        return available - max(0, position - frame.first_block) % frame.block_length

    def cut(self, samples: np.ndarray) -> Iterator[Blocks]:
        """Divide the next chunk."""
        while len(samples):
            idle, usable = self._ahead()
            if idle:
                used = min(idle, len(samples))
                self.time.advance(used)
            elif self._boundary:
                used = min(
                    len(samples), usable, _WINDOW * self._frame.block_length - self._held_length
                )
                self._hold(samples[:used])
                if used == usable:
                    yield from self.finish()
                elif self._held_length == _WINDOW * self._frame.block_length:
                    yield from self._acquired()
            else:
                used = yield from self._scheduled(samples[:usable])
            samples = samples[used:]

    def _ahead(self) -> tuple[int, int]:
        """How many samples to pass over from here, or else how many are usable."""
        frame, clock, start = self._frame, self.time.clock, self.time.frame_start
        if start is None or self._projection is None:
            return 2**62, 0
        first, end = start + frame.first_block, start + frame.length
        begin = max(clock, first, self._settled)
        if not (self._boundary or self._held):
            begin += (first - begin) % frame.block_length
        return min(begin, end) - clock, end - clock

    def _scheduled(self, samples: np.ndarray) -> Generator[Blocks, None, int]:
        length = self._frame.block_length
        if self._held or len(samples) < length:
            used = min(len(samples), length - self._held_length)
            self._hold(samples[:used])
            if self._held_length == length:
                yield self._blocks(np.concatenate(self._held), length)
                self._keep([])
            return used
        used = len(samples) - len(samples) % length
        self.time.advance(used)
        yield self._blocks(samples[:used], used)
        return used

    def _acquired(self) -> Iterator[Blocks]:
        assert self._boundary and self._projection
        length, window = self._frame.block_length, np.concatenate(self._held)
        white = (
            np.where(np.isfinite(window).all(axis=1, keepdims=True), window, 0)
            @ self._projection.whitener.T
        )
        first = self._boundary(white, self.time.clock - len(window))
        if first is None:
            self._keep([window[1 - length :]])
            return
        end = len(window) - (len(window) - first) % length
        self._keep([window[end:]])
        if end > first:
            offset = self._carrier(white[first:end].reshape(-1, length, white.shape[1]))
            turns = np.exp(-2j * np.pi * offset * (np.arange(end - first) % length))
            with np.errstate(invalid="ignore"):
                steady = window[first:end] * turns[:, None].astype(np.complex64)
            yield self._blocks(steady, len(window) - first)

    def _blocks(self, samples: np.ndarray, ago: int) -> Blocks:
        assert self._projection
        blocks = samples.reshape(-1, self._frame.block_length, samples.shape[1])
        return Blocks(
            blocks, self.time.sample - ago, self.time.clock - ago, self._beams, self._projection
        )

    def _hold(self, samples: np.ndarray) -> None:
        self._held.append(samples.copy())
        self._held_length += len(samples)
        self.time.advance(len(samples))

    def _keep(self, pieces: list[np.ndarray]) -> None:
        self._held, self._held_length = pieces, sum(map(len, pieces))
