"""GNU Radio's File Meta Sink: segments whose headers are inline, or in a .hdr file beside them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from ..errors import IssacError
from .datatypes import REAL_VALUED, Datatype
from .fields import Fields
from .marks import FREQUENCY, MarkCollector, finder
from .pmt_bytes import DAMAGED, parse_dictionary
from .reader import Contents, Request
from .storage import Span

_FIXED = 149  # bytes in a header before its extra dictionary
_LONGEST = 2**24  # bytes in a header
_ROUNDING = 1e-6  # relative, of time stamps that the sink has added up
_DEFAULT_SEGMENT = 10**6  # items
_BY_TYPE = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


class _Header(NamedTuple):
    size: int
    data_size: int
    item: tuple[int, int, bool]  # bytes, type, whether complex
    rate: float
    time: tuple[int, float]
    frequency: float | None

    def samples_since(self, other: _Header) -> float:
        # One double cannot hold the seconds of a date to within a sample.
        seconds = (self.time[0] - other.time[0]) + (self.time[1] - other.time[1])
        return seconds * self.rate


def main_file(path: Path) -> Path:
    """The data file, if `path` is its detached header."""
    return path.with_suffix("") if path.suffix == ".hdr" else path


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file starts with a header or has one beside it."""
    return _is_header(head) or Path(f"{path}.hdr").is_file()


def read(path: Path, request: Request) -> Contents:
    """The segments' samples end to end, with marks where their times or carriers jump."""
    file = request.inputs.open(path)
    if _is_header(file.read(0, _FIXED)):
        segments = _inline(file, request)
    else:
        segments = _detached(file, request.inputs.open(Path(f"{path}.hdr")), request)
    times = _SegmentTimes()
    segments = _with_true_rate(list(segments), path, request)
    data = file.parts(times.follow(*segment) for segment in segments if segment[0].data_size)
    if times.first is None:
        raise IssacError("the recording is empty, with headers but no samples: record it again")
    item_size, item_type, is_complex = times.first.item
    if item_type not in _BY_TYPE:
        raise IssacError(f"unknown datatype {item_type} in its header: record complex floats")
    if not (is_complex or request.datatype):
        raise IssacError(f"{REAL_VALUED}, or give --format if I and Q alternate in a vector")
    datatype = Datatype.named(_BY_TYPE[item_type])
    request.check_datatype(datatype)
    if item_size % datatype.size:
        raise IssacError(f"its {item_size}-byte items are not IQ pairs: record complex vectors")
    samples = request.interleaved(data, datatype, item_size // datatype.size)
    collector = times.collector
    rate = times.first.rate or None
    return Contents(samples, finder(collector.marks), rate, collector.first_frequency)


def _with_true_rate(
    segments: list[tuple[_Header, int]], path: Path, request: Request
) -> Iterator[tuple[_Header, int]]:
    """Until an rx_rate tag comes, the sink states its rate without its Relative Rate Change."""
    untagged = list(takewhile(lambda h: h.rate == segments[0][0].rate, (h for h, _ in segments)))
    rate = _implied_rate(untagged) if untagged else None
    if rate:
        request.warn(
            path,
            f"its headers state {untagged[0].rate:g} Hz, but their times run at {rate:g} Hz; "
            "taking that for the sink's Relative Rate Change, and not for gaps",
        )
    for number, (header, start) in enumerate(segments):
        yield header._replace(rate=rate) if rate and number < len(untagged) else header, start


def _implied_rate(headers: list[_Header]) -> float | None:
    """The rate at which the sink's own clock ran over its full segments, if not the stated one."""
    first, full = headers[0], max(header.data_size for header in headers)
    is_from_radio = first.frequency is not None and first.time != (0, 0)
    if is_from_radio or not 0 < full > headers[-1].data_size:  # a full one is never the last
        return None
    steps = [b.samples_since(a) for a, b in pairwise(headers) if a.data_size == full]
    steps = [step for step in steps if step]
    items = full // first.item[0]
    if not (steps and items and steps[0] > 0) or max(steps) - min(steps) > _ROUNDING * steps[0]:
        return None
    ratio = max(items / steps[0], steps[0] / items)
    # One step could as well be a gap, unless it is by a whole factor or over the default segment.
    is_unambiguous = (
        len(steps) > 1 or items == _DEFAULT_SEGMENT or abs(ratio - round(ratio)) < _ROUNDING
    )
    if not is_unambiguous or abs(steps[0] - items) < 0.5:
        return None
    return float(f"{first.rate * items / steps[0]:.10g}")


class _SegmentTimes:
    """Finds gaps from a radio's time stamps, and ignores those that the sink extrapolated."""

    def __init__(self) -> None:
        self.collector = MarkCollector()
        self.first: _Header | None = None
        self._sample = 0
        self._previous: tuple[int, _Header]
        self._stamped: tuple[int, _Header]

    def follow(self, header: _Header, start: int) -> tuple[int, int]:
        """Add a segment, and return the (start, size) of its bytes."""
        if self.first is None:
            self.first, self._stamped = header, (0, header)
        elif header.item != self.first.item:
            raise IssacError(DAMAGED)
        else:
            self._compare(header)
        self.collector.tune(self._sample, header.frequency)
        self._previous = (self._sample, header)
        self._sample += header.data_size // header.item[0]
        return start, header.data_size

    def _compare(self, header: _Header) -> None:
        # The sink repeats the last time at a tag, and advances it by one segment at a full one.
        previous = self._previous[1]
        if header.rate != previous.rate:
            self.collector.restart(self._sample)
        elif header.time == previous.time or not self._lost(header, *self._previous):
            return
        else:
            self.collector.skip(self._sample, self._lost(header, *self._stamped))
        self._stamped = (self._sample, header)

    def _lost(self, header: _Header, sample: int, earlier: _Header) -> int:
        return round(header.samples_since(earlier)) - (self._sample - sample)


def _inline(file: Span, request: Request) -> Iterator[tuple[_Header, int]]:
    position = 0
    while header := _header_at(file, position):
        start = position + header.size
        # The sink fills in a segment's size when it ends, which a killed one never does.
        if not header.data_size and not _is_header(file.read(start, _FIXED)):
            header = header._replace(data_size=file.size - start)
            if header.data_size:
                request.warn(file.name, "its last segment was never closed; reading it to the end")
        yield header, start
        position = start + header.data_size
    if position != file.size:
        request.warn(file.name, "it is cut off; reading as far as it is whole")


def _detached(file: Span, headers: Span, request: Request) -> Iterator[tuple[_Header, int]]:
    position = start = 0
    last = None
    while header := _header_at(headers, position):
        yield header, start
        position, start, last = position + header.size, start + header.data_size, header
    if last is None:
        raise IssacError("its .hdr file is empty or cut off: remove it and give --format")
    if start < file.size:
        request.warn(file.name, "its headers end before its samples do; reading it to the end")
        yield last._replace(data_size=file.size - start), start
    elif start > file.size:
        request.warn(file.name, "it is cut off; reading as far as it is whole")


def _is_header(head: bytes) -> bool:
    return head[1:3] == b"\x07\x02" and b"\x02\x00\x04strt" in head[:_FIXED]


def _header_at(span: Span, position: int) -> _Header | None:
    """The header here, or None if the file ends before it does."""
    if position + _FIXED > span.size:
        return None
    values = parse_dictionary(span.read(position, _FIXED))
    fields = Fields(values, "a File Meta Sink header")
    size = fields.whole("strt", least=_FIXED, most=_LONGEST)
    if position + size > span.size:
        return None
    extras = parse_dictionary(span.read(position + _FIXED, size - _FIXED) or b"\x06")
    match values.get("rx_time"):
        case (int(seconds), float(fraction)) if abs(fraction) < 2**63:
            return _Header(
                size,
                fields.whole("bytes"),
                (fields.whole("size", least=1), fields.whole("type"), fields.flag("cplx")),
                fields.number("rx_rate", least=0),
                (seconds, fraction),
                _carrier(extras.get(FREQUENCY)),
            )
    raise IssacError(DAMAGED)


def _carrier(tagged: object) -> float | None:
    return float(tagged) if isinstance(tagged, int | float) and 0 <= tagged < 1e15 else None
