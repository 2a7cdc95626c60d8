"""Standard output and error that may be closed, full, or a pipe with no reader."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class OutputError(Exception):
    """Standard output failed. It is no `OSError`, so that no file is blamed for it."""


class GuardedStream:
    """A text stream that discards everything after its first failed write.

    is_essential: that failure raises `OutputError`. Otherwise it is only kept in `error`.
    """

    def __init__(self, stream: TextIO, is_essential: bool) -> None:
        self._stream, self.is_essential = stream, is_essential
        self.error: OSError | None = None

    def write(self, text: str) -> int:
        with self._guard():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = error
            _point_at_null(self._stream.fileno())
            if self.is_essential:
                raise OutputError from error


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard stdout and stderr, and yield stdout. A closed one is treated as /dev/null."""
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            # Otherwise the next file opened gets this descriptor, and libraries log into it.
            _point_at_null(descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w", closefd=False))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII locale has no degree sign
    originals = sys.stdout, sys.stderr
    stdout = GuardedStream(sys.stdout, is_essential=True)
    sys.stdout, sys.stderr = stdout, GuardedStream(sys.stderr, is_essential=False)
    try:
        yield stdout
    finally:
        stdout.is_essential = False
        stdout.flush()
        sys.stdout, sys.stderr = originals


def is_stdout(path: object) -> bool:
    """Whether this output file is the pipe or the file that standard output goes to."""
    try:
        status = os.stat(str(path))
        return not stat.S_ISCHR(status.st_mode) and os.path.samestat(status, os.fstat(1))
    except (OSError, ValueError):
        return False


def _point_at_null(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
