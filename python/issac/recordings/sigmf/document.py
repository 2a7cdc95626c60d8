"""The layout in which metadata is written: ordinary JSON, with one annotation to a line.

A long run has more annotations than memory holds. In this layout they are written as a stream,
and read a page at a time.
"""

import json
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import IO, Any

from ..fields import Fields
from ..marks import Mark, MarkFinder, finder
from ..storage import Span
from ..text import MAX_TEXT, parse_json, text_of
from .extension import START, decode_annotation

SIGMF_VERSION = "1.2.5"
_PAGE = 2**18  # bytes
_OPENING = b'{"global": {\n'
_BEFORE_ANNOTATIONS = b'\n],\n"annotations": [\n'
_LINE_OPENING = f'{{"{START}": '.encode()
_ENDING = b"\n]}\n"


def line_of(entry: dict[str, Any]) -> bytes:
    """A capture or an annotation as one line, without its end."""
    return json.dumps(entry, allow_nan=False).encode()


def start_of(line: bytes) -> int:
    """The sample of a line from `line_of`, whose first key it is."""
    return int(line[len(_LINE_OPENING) : line.index(b",")])


def write(
    file: IO[bytes], header: dict[str, Any], captures: Iterable[bytes], annotations: Iterable[bytes]
) -> None:
    """Write metadata from its global object and the lines of its two lists."""
    keys = (b"  " + line_of({key: value})[1:-1] for key, value in header.items())
    for before, lines in (
        (_OPENING, keys),
        (b'\n},\n"captures": [\n', captures),
        (_BEFORE_ANNOTATIONS, annotations),
    ):
        file.write(before)
        file.writelines(b",\n" + line if n else line for n, line in enumerate(lines))
    file.write(_ENDING)


def written_lines(file: IO[bytes]) -> Iterator[tuple[bool, bytes]]:
    """The lines that `write` was given, each with whether it is an annotation."""
    is_annotation = False
    for line in file:
        is_annotation |= _BEFORE_ANNOTATIONS.endswith(b"\n" + line)
        if line.startswith(_LINE_OPENING):
            yield is_annotation, line.rstrip(b",\n")


def read(meta: Span) -> tuple[Fields, Span | None]:
    """The metadata and, if it is long and in this layout, its annotations' lines left unread."""
    is_ours = meta.read(0, len(_OPENING)) == _OPENING
    if is_ours and meta.size > _PAGE and meta.read(meta.size - len(_ENDING), _PAGE) == _ENDING:
        start = _after(meta.part(0, MAX_TEXT), _BEFORE_ANNOTATIONS, 0)
        lines = meta.part(start, meta.size - start - len(_ENDING) + 1)
        if lines.read(0, len(_LINE_OPENING)) == _LINE_OPENING:
            return Fields(parse_json(meta.read(0, start) + _ENDING), "the metadata"), lines
    return Fields(parse_json(text_of(meta)), "the metadata"), None


def entries(lines: Span, what: str) -> Iterator[Fields]:
    """The object on each whole line. A writer that was cut off may leave half of one more."""
    rest = b""
    for chunk in lines.chunks():
        *whole, rest = (rest + chunk).split(b"\n")
        yield from (Fields(parse_json(line.removesuffix(b",")), what) for line in whole)


class PagedMarks:
    """Finds marks among sorted lines of annotations, with one page of them in memory."""

    def __init__(self, lines: Span, offset: int) -> None:
        self._offset = offset
        self._pages: list[Span] = []
        self._firsts: list[int] = []
        self._loaded: tuple[int, MarkFinder] = (-1, finder([]))
        start = 0
        while start < lines.size:
            stop = _after(lines, b"\n", start + _PAGE)
            page = lines.part(start, stop - start)
            for first in entries(page.part(0, _after(page, b"\n", 0)), "an annotation"):
                self._pages.append(page)
                self._firsts.append(first.whole(START) - offset)
            start = stop

    def __call__(self, start: int, stop: int) -> list[Mark]:
        first, last = max(0, bisect_left(self._firsts, start) - 1), bisect_left(self._firsts, stop)
        return [mark for page in range(first, last) for mark in self._page(page)(start, stop)]

    def _page(self, number: int) -> MarkFinder:
        if self._loaded[0] != number:
            annotations = entries(self._pages[number], "an annotation")
            marks = finder(decode_annotation(entry, self._offset) for entry in annotations)
            self._loaded = (number, marks)
        return self._loaded[1]


def _after(span: Span, pattern: bytes, start: int, step: int = 2**13) -> int:
    """The position just after the next `pattern`, or the span's end."""
    for position in range(start, span.size, step):
        found = span.read(position, step + len(pattern)).find(pattern)
        if found >= 0:
            return position + found + len(pattern)
    return span.size
