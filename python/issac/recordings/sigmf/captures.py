"""SigMF capture segments: their header bytes, time stamps, carriers and phase offsets."""

import cmath
import math
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from fractions import Fraction
from itertools import pairwise

from ...dsp.timing.events import Break
from ..fields import Fields
from ..layouts import Rotated, Samples
from ..marks import MarkCollector
from ..reader import Date, Stretch
from ..storage import Span
from .extension import BREAK, RESTART, START
from .spatial import CALIBRATION

_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d):(\d\d)(?:[.,](\d{1,30}))?(?:Z|([+-]\d\d:\d\d))?", re.I | re.A
)


class Captures:
    """The segments in order. Of several that start at one sample, the last one counts."""

    def __init__(self, captures: Iterable[Fields], offset: int) -> None:
        listed = [(capture.whole(START, 0), capture) for capture in captures]
        listed.sort(key=lambda entry: entry[0])
        # Indices should include core:offset, but some writers count from the file's start.
        self.offset = offset if not listed or listed[0][0] >= offset else 0
        self._stated_offset = offset
        self._all = [(start - self.offset, capture) for start, capture in listed]
        self.segments = dict(self._all) or {0: Fields({}, "captures")}

    def origin(self) -> tuple[int, Date | None]:
        """The first sample's index in the radio's stream, and its time if that is stated."""
        start, capture = next(iter(self.segments.items()))
        index = capture.whole("core:global_index", start + self._stated_offset) - start
        return index, None if start else _date(capture)

    def calibrations(self, length: int) -> list[Stretch]:
        """The segments that hold a calibration signal."""
        bounds = pairwise([*self.segments, length])
        return [bound for bound in bounds if CALIBRATION in self.segments[bound[0]]]

    def sample_bytes(self, dataset: Span, snapshot_size: int) -> Span:
        """The dataset without the header before each segment."""
        return dataset.parts(self._runs(snapshot_size, dataset.size))

    def marks(self, rate: float | None, counts_from_zero: bool) -> MarkCollector:
        """The carriers, gaps and restarts. A first global index is no gap unless counted from 0."""
        collector = MarkCollector()
        lost = 0
        dated = None
        for number, (start, capture) in enumerate(self.segments.items()):
            date = _date(capture)
            if capture.flag(BREAK):
                collector.restart(start, Break())
            if "core:global_index" in capture:
                before, lost = lost, capture.whole("core:global_index") - start - self.offset
                if number or counts_from_zero:
                    collector.skip(start, lost - before)
                dated = None
            elif date and dated and rate and not _follows(dated, (start, *date), rate):
                collector.restart(start)
            dated = (start, *date) if date else dated
            if capture.flag(RESTART):
                collector.restart(start)
            collector.tune(start, capture.optional_number("core:frequency"))
        return collector

    def aligned(self, samples: Samples) -> Samples:
        """The samples with each segment's `spatial:phase_offset` removed."""
        degrees = {0: 0.0} | {
            start: capture.number("spatial:phase_offset", 0)
            for start, capture in self.segments.items()
            if start < samples.length
        }
        if not any(degrees.values()):
            return samples
        factors = [cmath.exp(-1j * math.radians(offset)) for offset in degrees.values()]
        return Rotated(samples, list(degrees), factors)

    def _runs(self, snapshot_size: int, size: int) -> Iterator[tuple[int, int]]:
        position = sample = 0
        for start, capture in self._all:
            if header := capture.whole("core:header_bytes", 0):
                run = (start - sample) * snapshot_size
                yield position, run
                position, sample = position + run + header, start
        yield position, size


def _date(capture: Fields) -> Date | None:
    """A segment's time in seconds and its resolution, if it states one that can be read."""
    match = _DATETIME.fullmatch(str(capture.values.get("core:datetime")).strip())
    if not match:
        return None
    try:
        minute = datetime.fromisoformat(f"{match[1]}T{match[2]}{match[5] or '+00:00'}")
    except ValueError:
        return None
    digits = match[4] or ""
    seconds = Fraction(int(match[3] + digits), 10 ** len(digits))
    return int(minute.timestamp()) + seconds, 10.0 ** -len(digits)


def _follows(
    earlier: tuple[int, Fraction, float], later: tuple[int, Fraction, float], rate: float
) -> bool:
    error = float(later[1] - earlier[1]) - (later[0] - earlier[0]) / rate
    # Writers drop trailing zeros, so few digits need not mean a coarse clock.
    resolution = min(earlier[2], later[2], 1e-3)
    return abs(error) <= max(resolution, 0.5 / rate)
