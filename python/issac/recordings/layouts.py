"""Memory layouts of (time, channel) samples, and views that join, slice or reorder them."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Protocol

import numpy as np

from .datatypes import Values


class Samples(Protocol):
    """Random access to `length` snapshots, each with one value for each of `channels`."""

    channels: int
    length: int

    def read_into(self, start: int, out: np.ndarray) -> None:
        """Fill a contiguous complex (count, channels) array. The caller checks the range."""


class Interleaved:
    """Stored snapshot by snapshot."""

    def __init__(self, values: Values, channels: int) -> None:
        self.channels = channels
        self.length = values.count // channels
        self._values = values

    def read_into(self, start: int, out: np.ndarray) -> None:
        self._values.fill(start * self.channels, out.reshape(-1))


class Planar:
    """Stored channel by channel, `stride` values apart. The last channel may be truncated."""

    def __init__(self, values: Values, channels: int, stride: int) -> None:
        self.channels = channels
        self.length = max(0, min(stride, values.count - (channels - 1) * stride))
        self._values = values
        self._stride = stride

    def read_into(self, start: int, out: np.ndarray) -> None:
        column = np.empty(len(out), out.dtype)
        for channel in range(self.channels):
            self._values.fill(channel * self._stride + start, column)
            out[:, channel] = column


class SideBySide:
    """The channels of several parts together, cut to the length of the shortest."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self.channels = sum(part.channels for part in parts)
        self.length = min(part.length for part in parts)
        self._parts = parts

    def read_into(self, start: int, out: np.ndarray) -> None:
        first = 0
        for part in self._parts:
            columns = np.empty((len(out), part.channels), out.dtype)
            part.read_into(start, columns)
            out[:, first : first + part.channels] = columns
            first += part.channels


class Sliced:
    """The snapshots from `start` up to `stop`."""

    def __init__(self, samples: Samples, start: int, stop: int) -> None:
        self.channels = samples.channels
        self.length = stop - start
        self._samples = samples
        self._start = start

    def read_into(self, start: int, out: np.ndarray) -> None:
        self._samples.read_into(self._start + start, out)


class EndToEnd:
    """Parts with the same channels, concatenated in time."""

    def __init__(self, parts: Sequence[Samples]) -> None:
        self.starts = [0, *accumulate(part.length for part in parts)]
        self._parts = parts
        self.channels = parts[0].channels
        self.length = self.starts[-1]

    def read_into(self, start: int, out: np.ndarray) -> None:
        for index, within, rows in _segments(self.starts, start, out):
            self._parts[index].read_into(within, rows)


class Rotated:
    """Samples multiplied by `factors[i]` from `starts[i]` on. The first start is 0."""

    def __init__(self, samples: Samples, starts: list[int], factors: list[complex]) -> None:
        self.channels = samples.channels
        self.length = samples.length
        self._samples = samples
        self._starts = [*starts, samples.length]
        self._factors = factors

    def read_into(self, start: int, out: np.ndarray) -> None:
        self._samples.read_into(start, out)
        with np.errstate(all="ignore"):
            for index, _, rows in _segments(self._starts, start, out):
                rows *= self._factors[index]


class Reordered:
    """Channel m is the source's channel `order[m]`."""

    def __init__(self, samples: Samples, order: list[int]) -> None:
        self.channels = samples.channels
        self.length = samples.length
        self._samples = samples
        self._order = order

    def read_into(self, start: int, out: np.ndarray) -> None:
        self._samples.read_into(start, out)
        out[:] = out[:, self._order]


def _segments(
    starts: list[int], start: int, out: np.ndarray
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each segment that a read touches: its index, the first sample in it, its rows of `out`."""
    while len(out):
        index = bisect_right(starts, start) - 1
        count = min(len(out), starts[index + 1] - start)
        yield index, start - starts[index], out[:count]
        start, out = start + count, out[count:]
