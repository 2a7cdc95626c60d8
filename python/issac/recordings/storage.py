"""Random access to the bytes of files, archive members and parts of files."""

from __future__ import annotations

import os
import stat
import tempfile
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ..errors import IssacError
from .problems import about

CHUNK = 2**20  # bytes
MAX_UNPACKED = 2**32  # bytes
_MOST_OPEN = 256  # a recording may have more files than a process may hold open


class Span:
    """Byte ranges of a file, read as if they were contiguous."""

    def __init__(self, name: str, descriptor: Callable[[], int]) -> None:
        self.name = name
        self.size = 0
        self._descriptor = descriptor
        self._starts = array("q", [0])  # of each run in the span, and the end of the last
        self._offsets = array("q")  # of each run in the file

    def part(self, start: int, size: int | None = None, name: str | None = None) -> Span:
        """Up to `size` bytes from `start`."""
        return self.parts([(start, self.size if size is None else size)], name)

    def parts(self, runs: Iterable[tuple[int, int]], name: str | None = None) -> Span:
        """These (start, size) ranges joined, each cut to this span."""
        joined = Span(name or self.name, self._descriptor)
        for start, size in runs:
            for offset, count in self._runs(start, size):
                joined._append(offset, count)
        return joined

    def read(self, start: int, size: int) -> bytes:
        """Up to `size` bytes."""
        data = bytearray(max(0, min(size, self.size - start)))
        self.read_into(start, memoryview(data))
        return bytes(data)

    def read_into(self, start: int, out: memoryview) -> None:
        """Fill `out` straight from the file."""
        for offset, count in self._runs(start, len(out)):
            while count:
                got = os.preadv(self._descriptor(), [out[:count]], offset)
                if not got:
                    raise IssacError("the file shrank while it was being read: open it again")
                out, offset, count = out[got:], offset + got, count - got

    def chunks(self) -> Iterator[bytes]:
        """All the bytes, in pieces of at most `CHUNK`."""
        return (self.read(start, CHUNK) for start in range(0, self.size, CHUNK))

    def _append(self, offset: int, size: int) -> None:
        self.size += size
        self._offsets.append(offset)
        self._starts.append(self.size)

    def _runs(self, start: int, size: int) -> Iterator[tuple[int, int]]:
        stop = min(start + size, self.size)
        while 0 <= start < stop:
            run = bisect_right(self._starts, start) - 1
            count = min(stop, self._starts[run + 1]) - start
            yield self._offsets[run] + start - self._starts[run], count
            start += count


def check_unpacked(size: int) -> None:
    """Refuse compressed data that would fill the temporary folder."""
    if size > MAX_UNPACKED:
        raise IssacError(
            f"compressed data may unpack to {MAX_UNPACKED >> 30} GiB, and this needs "
            f"{size / 2**30:.1f}: save it uncompressed, which has no limit"
        )


class Inputs(ExitStack):
    """The open files of one recording or table, which are closed together."""

    def __init__(self) -> None:
        super().__init__()
        self.paths: dict[Path, None] = {}  # an ordered set
        self._descriptors: dict[Path, int] = {}
        self._unpacked: IO[bytes] | None = None
        self.callback(self._close_descriptors)

    def open(self, path: Path) -> Span:
        """The whole of a file."""
        with about(path):
            if "\0" in str(path):
                raise IssacError("this is not a file's name: check the path")
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
                raise IssacError(f"this is {kind}: name a regular file")
            absolute = path.absolute()
            self._descriptor(absolute)
        self.paths[path] = None
        span = Span(str(path), lambda: self._descriptor(absolute))
        span._append(0, status.st_size)
        return span

    def unpack(self, name: str, size: int, chunks: Iterable[bytes]) -> Span:
        """Compressed data has no random access, so `size` bytes of it go to a temporary file."""
        check_unpacked(size)
        with about(f"unpacking into {tempfile.gettempdir()}"):
            file = self._unpacked or self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            self._unpacked, start = file, file.tell()
            for chunk in chunks:
                file.write(chunk)
                if file.tell() - start > size:
                    break
            file.flush()
        span = Span(name, file.fileno)
        span._append(start, min(size, file.tell() - start))
        return span

    def _descriptor(self, path: Path) -> int:
        if path not in self._descriptors:
            if len(self._descriptors) == _MOST_OPEN:
                os.close(self._descriptors.popitem()[1])
            self._descriptors[path] = os.open(path, os.O_RDONLY)
        return self._descriptors[path]

    def _close_descriptors(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])
