"""MATLAB's level 5 files, which `save -v6` and `save -v7` write.

They are parsed here because SciPy loads a variable whole, and can crash on a damaged one.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import IssacError
from ..datatypes import Split, Values
from ..problems import damaged_if_raising
from ..storage import CHUNK, Inputs, Span
from .variable import Variable

_FILE_HEADER = 128
_LONGEST_HEADER = 1024  # bytes of a variable's flags, shape and name
_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_DAMAGED = "the MATLAB file is damaged or cut off: save or copy it again"


def variables(path: Path, inputs: Inputs) -> list[Variable]:
    """The numeric arrays at the top of the file."""
    file = inputs.open(path)
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(file.read(_FILE_HEADER - 4, 4))
    if order is None:
        raise IssacError("not a MATLAB file of version 5 or later: save it with -v7 or -v7.3")
    found = []
    position = _FILE_HEADER
    while position < file.size:
        kind, start, size, _ = _tag(file.read(position, 8), 0, order)
        if kind == _COMPRESSED:
            packed = file.part(position + start, size)
            head = next(_inflated(packed, _LONGEST_HEADER), b"")
            unpacked_size = 8 + _tag(head, 0, order)[2]
            contents = partial(inputs.unpack, file.name, unpacked_size, _inflated(packed, CHUNK))
            found += _described(head, order, contents)
        else:
            head = file.read(position, _LONGEST_HEADER)
            found += _described(head, order, partial(file.part, position, start + size))
        position += start + size
    return found


def _described(head: bytes, order: str, contents: Callable[[], Span]) -> list[Variable]:
    """The array that starts with `head`, or none if it does not hold numbers."""
    kind, position, _, _ = _tag(head, 0, order)
    if kind != _MATRIX:
        raise IssacError(_DAMAGED)
    flags, position = _element(head, position, order)
    flag_word = int.from_bytes(flags[:4], "little" if order == "<" else "big")
    if flag_word & 0xFF not in _NUMERIC_CLASSES:
        return []
    lengths, position = _element(head, position, order)
    name, position = _element(head, position, order)
    shape = struct.unpack_from(f"{order}{len(lengths) // 4}I", lengths)
    is_complex = bool(flag_word & _COMPLEX_FLAG)

    def values() -> Values:
        span, parts, offset = contents(), [], position
        for _ in range(1 + is_complex):
            kind, start, size, end = _tag(span.read(offset, 8), 0, order)
            if kind not in _TYPES or size != variable.size * int(_TYPES[kind][1]):
                raise IssacError(_DAMAGED)
            parts.append((span.part(offset + start, size), np.dtype(order + _TYPES[kind])))
            offset += end
        return Split(*parts)

    variable = Variable(name.decode("latin-1"), shape, is_complex, True, values)
    # MATLAB keeps its own data about objects in a nameless array.
    return [variable] if name else []


def _tag(data: bytes, position: int, order: str) -> tuple[int, int, int, int]:
    """An element's type, where its data starts, its size, and where the next element starts."""
    if position + 8 > len(data):
        raise IssacError(_DAMAGED)
    kind, size = struct.unpack_from(f"{order}II", data, position)
    if kind >> 16:  # up to four bytes share a word with their type
        return kind & 0xFFFF, position + 4, kind >> 16, position + 8
    return kind, position + 8, size, position + 8 + size + -size % 8


def _element(data: bytes, position: int, order: str) -> tuple[bytes, int]:
    _, start, size, end = _tag(data, position, order)
    if start + size > len(data):
        raise IssacError(_DAMAGED)
    return data[start : start + size], end


def _inflated(packed: Span, step: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    with damaged_if_raising("MATLAB file"):
        for chunk in packed.chunks():
            while unpacked := inflater.decompress(chunk, step):
                yield unpacked
                chunk = inflater.unconsumed_tail
