"""Recognising VITA-49 (VRT) packets, so that their headers are never read as samples."""

from collections import Counter
from itertools import pairwise
from typing import Literal, NamedTuple

from ..errors import IssacError
from .storage import Span

_VRL_MAGIC = (b"VRLP", b"PLRV")  # the link layer of VITA 49.1, in either byte order
_PCAP_MAGIC = tuple(
    bytes.fromhex(magic) for magic in ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a")
)
_WORD = 4  # bytes
_LAST_DATA_TYPE, _LAST_TYPE = 3, 7  # context and command packets follow the data packets' types
_PACKETS_CHECKED = 64
_MIN_DATA_WORDS = 8  # shorter packets are matched by chance in noise of a few integer steps


class _Packet(NamedTuple):
    """The fields of a header word, and the stream identifier if the type has one."""

    start: int
    kind: int
    flags: int
    counter: int
    size: int
    stream: bytes


def refuse_packets(span: Span) -> None:
    """Raise if the file is a capture of packets."""
    magic = span.read(0, _WORD)
    if magic in _PCAP_MAGIC:
        what = "a network capture (pcap), perhaps of VITA-49 packets"
    elif magic in _VRL_MAGIC or _is_vrt(span, "big") or _is_vrt(span, "little"):
        what = "a capture of VITA-49 (VRT) packets"
    else:
        return
    raise IssacError(
        f"this is {what}, whose headers are not samples: extract each stream's payloads into a "
        "raw file or SigMF"
    )


def _is_vrt(span: Span, order: Literal["big", "little"]) -> bool:
    """Whether the headers form a chain, in which most data packets have one format and size."""
    data = [packet for packet in _packets(span, order) if packet.kind <= _LAST_DATA_TYPE]
    if len(data) < 2 or data[0].size < _MIN_DATA_WORDS * _WORD:
        return False
    formats = Counter((packet.kind, packet.flags, packet.size) for packet in data)
    is_uniform = max(formats.values()) > max(1, len(data) / 2)
    stream = [packet for packet in data if packet.stream == data[0].stream]
    increments = sum((b.counter - a.counter) % 16 == 1 for a, b in pairwise(stream))
    if increments >= max(3, len(stream) / 2):
        return True
    # Some writers never count. Constant or periodic samples also form a uniform chain, but then
    # the supposed header recurs within its own packet.
    first = span.read(data[0].start, data[0].size)
    return is_uniform and bool(data[0].kind or data[0].flags) and first.count(first[:_WORD]) == 1


def _packets(span: Span, order: Literal["big", "little"]) -> list[_Packet]:
    """The first packets, or none if one of their headers is impossible."""
    packets: list[_Packet] = []
    start = 0
    while start + 2 * _WORD <= span.size and len(packets) < _PACKETS_CHECKED:
        words = span.read(start, 2 * _WORD)
        header = int.from_bytes(words[:_WORD], order)
        kind, size = header >> 28, (header & 0xFFFF) * _WORD
        if kind > _LAST_TYPE or size < 2 * _WORD:
            return packets if len(packets) > 8 else []  # a damaged or padded end
        stream = b"" if kind in (0, 2) else words[_WORD:]
        packets.append(_Packet(start, kind, header >> 20 & 0xFF, header >> 16 & 0xF, size, stream))
        start += size
    return packets
