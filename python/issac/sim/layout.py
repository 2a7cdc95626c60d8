"""Where a transmitter's blocks lie, in symbols and in a receiver's samples."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ..dsp.model.frame import Frame


class Interval(NamedTuple):
    """A coherence interval, in samples: a block, or a sweep and its gap.

    block: counts the blocks sent, and is -1 for a sweep.
    is_due: the block lies outside the scheduled sweeps, so a receiver should deliver it.
    """

    start: int
    stop: int
    block: int = -1
    is_due: bool = False


def first_symbol(frame: Frame, index: int) -> int:
    """The first pilot of the frame of this index. Symbol j peaks at the sample j·sps."""
    return math.floor((index * frame.length + frame.first_block) / frame.sps + 0.5)


def intervals(frame: Frame, clock_ratio: float = 1.0) -> Iterator[Interval]:
    """Every interval in turn. `clock_ratio` is the transmitter's clock rate over the receiver's."""

    def sample(symbol: int) -> int:  # half-way between its peak and the one before
        return math.ceil((symbol - 0.5) * frame.sps / clock_ratio)

    size, length, start = frame.block_symbols, frame.length, 0
    if frame.acquire:
        for block in itertools.count():
            stop = sample((block + 1) * size)
            is_due = frame.first_block <= start % length <= length - (stop - start)
            yield Interval(start, stop, block, is_due)
            start = stop
    for index in itertools.count():
        first, end = first_symbol(frame, index), (index + 1) * length
        for block in range(-bool(frame.first_block), frame.blocks):
            stop = end if block == frame.blocks - 1 else sample(first + (block + 1) * size)
            stop = max(stop, start + 1)
            number = -1 if block < 0 else index * frame.blocks + block
            yield Interval(start, stop, number, block >= 0)
            start = stop
