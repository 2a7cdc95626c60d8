"""Parsing serialised PMTs. GNU Radio's own parser does not check the lengths in a file."""

import struct
from typing import Any

from ..errors import IssacError

_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">2d", 11: ">Q", 13: ">q"}
_UNIFORM_WIDTHS = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
_DEEPEST = 32
DAMAGED = "a File Meta Sink header is damaged: copy the file again"


def parse_dictionary(data: bytes) -> dict[str, Any]:
    """The dictionary at the start of `data`, with its numbers, symbols, booleans and tuples."""
    try:
        entries = _Parser(data).value(0)
        return (
            {key: value for key, value in entries[:-1] if isinstance(key, str)} if entries else {}
        )
    except (struct.error, IndexError, TypeError, ValueError):
        raise IssacError(DAMAGED) from None


class _Parser:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def value(self, depth: int) -> Any:
        tag = self._take("B")
        if depth > _DEEPEST:
            raise ValueError("nested too deeply")
        if tag in (_TRUE, _FALSE, _NULL):
            return {_TRUE: True, _FALSE: False}.get(tag)
        if tag in _NUMBERS:
            return self._take(_NUMBERS[tag])
        if tag == _SYMBOL:
            return self._take(f"{self._take('>H')}s").decode(errors="replace")
        if tag in (_PAIR, _DICT):
            return self._chain(depth)
        if tag in (_VECTOR, _TUPLE):
            return tuple(self.value(depth + 1) for _ in range(self._take(">I")))
        if tag == _UNIFORM:
            kind, count, padding = self._take(">BIB")
            self._position += padding + count * _UNIFORM_WIDTHS[kind & 0x7F]
            return None
        raise ValueError("unknown type")

    def _chain(self, depth: int) -> list[Any]:
        """A dictionary's entries and then None, or a pair's two values."""
        is_dictionary = self._data[self._position - 1] == _DICT or not depth
        items = [self.value(depth + 1)]
        # Older releases wrote a dictionary as a chain of plain pairs.
        while is_dictionary and self._data[self._position] in (_PAIR, _DICT):
            self._position += 1
            items.append(self.value(depth + 1))
        return [*items, self.value(depth + 1)]

    def _take(self, layout: str) -> Any:
        values = struct.unpack_from(layout, self._data, self._position)
        self._position += struct.calcsize(layout)
        return values[0] if len(values) == 1 else values
