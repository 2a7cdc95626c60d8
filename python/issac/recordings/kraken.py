"""KrakenSDR (Heimdall) frames: a 1,024-byte header, then each channel's samples in turn."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import IssacError
from .datatypes import Datatype, Packed
from .layouts import EndToEnd, Planar
from .marks import MarkCollector, finder
from .problems import about
from .reader import Contents, Request, checked_channels
from .storage import CHUNK, Span

_SYNC = struct.pack("<I", 0x2BF7B95A)
_HEADER = struct.Struct("<4xI20xI8xQ8xQI12xII12xII128xII4xI772x")
_DATA_FRAME = 0
_BY_BITS = {32: Datatype(np.dtype("<f4")), 8: Datatype(np.dtype("u1"), 127.5, 1 / 127.5)}


class _Header(NamedTuple):
    frame_type: int
    channels: int
    frequency: int
    sample_rate: int
    length: int
    block_index: int
    frame_index: int
    bits: int
    overdriven: int
    delays_aligned: int
    phases_aligned: int
    noise_source_on: int

    @property
    def is_usable(self) -> bool:
        is_aligned = bool(self.delays_aligned and self.phases_aligned)
        return self.frame_type == _DATA_FRAME and is_aligned and not self.noise_source_on

    def follows(self, other: "_Header") -> bool:
        # Frames taken before the decimator are counted by the block index alone.
        step = self.frame_index - other.frame_index or self.block_index - other.block_index
        return step % 2**32 <= 1


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file starts with the sync word, or has the ending .iqf."""
    return head.startswith(_SYNC) or path.suffix.lower() == ".iqf"


def read(path: Path, request: Request) -> Contents:
    """The frames in one file."""
    return read_all([path], request)


def read_all(paths: Sequence[Path], request: Request) -> Contents:
    """The synchronised data frames in these files, end to end."""
    collector = MarkCollector()
    parts: list[Planar] = []
    first = previous = None
    length = lost = skipped = 0
    is_broken = False
    for header, samples in _frames(paths, request):
        is_broken |= previous is not None and not header.follows(previous)
        previous = header
        if not (header.is_usable and samples and samples.length):
            # Other kinds of frame have their own rates, and do not say how long they took.
            is_broken |= header.frame_type != _DATA_FRAME
            lost, skipped = lost + header.length, skipped + 1
            continue
        first = first or header
        if (header.channels, header.sample_rate) != (first.channels, first.sample_rate):
            raise IssacError("the frames differ in channels or sample rate: name those of one run")
        if parts and is_broken:
            collector.restart(length)
        elif parts:
            collector.skip(length, lost)
        collector.tune(length, float(header.frequency))
        if header.overdriven:
            request.warn(paths[0], "some frames were overdriven, which biases the angles")
        parts.append(samples)
        length, lost, is_broken = length + samples.length, header.length - samples.length, False
    if first is None:
        raise IssacError(
            "there is no whole, synchronised data frame: record after the receiver has calibrated"
        )
    if skipped:
        request.warn(paths[0], f"left out {skipped:,} frames that are not synchronised data")
    rate = float(first.sample_rate) or None
    return Contents(EndToEnd(parts), finder(collector.marks), rate, collector.first_frequency)


def _frames(paths: Sequence[Path], request: Request) -> Iterator[tuple[_Header, Planar | None]]:
    for path in paths:
        with about(path):
            yield from _frames_of(path, request)


def _frames_of(path: Path, request: Request) -> Iterator[tuple[_Header, Planar | None]]:
    span = request.inputs.open(path)
    position = 0
    while position < span.size:
        packed = span.read(position, _HEADER.size)
        if not _SYNC.startswith(packed[:4]):
            raise IssacError(
                f"no KrakenSDR frame starts at byte {position:,}: the file is damaged or of "
                "another kind, so copy it again or rename it"
            )
        position += _HEADER.size
        if position > span.size:
            break
        header = _Header(*_HEADER.unpack(packed))
        size = header.channels * header.length * header.bits // 4
        samples = None
        if header.is_usable and header.length:
            if header.bits not in _BY_BITS:
                raise IssacError(
                    f"a frame has {header.bits}-bit samples, not 8 or 32: copy it again"
                )
            request.check_datatype(_BY_BITS[header.bits])
            values = Packed(span.part(position, size), _BY_BITS[header.bits])
            samples = Planar(values, checked_channels(header.channels), header.length)
        yield header, samples
        position = _after_zeros(span, position + size)
    if position > span.size or not span.size:
        request.warn(path, "its last frame is cut off; reading as far as all channels are whole")


def _after_zeros(span: Span, position: int) -> int:
    """Heimdall's recorder writes its whole buffer, which is longer than the frame."""
    size = len(_SYNC)
    while (chunk := span.read(position, size)) and not chunk.lstrip(b"\0"):
        position, size = position + len(chunk), CHUNK
    return position + len(chunk) - len(chunk.lstrip(b"\0"))
