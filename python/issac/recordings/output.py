"""Atomic output files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import IssacError
from .problems import NO_ROOM, about

_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


@contextmanager
def atomic_output(
    path: str | os.PathLike[str], *, overwrite: bool = False, mode: str = "wb"
) -> Iterator[IO[Any]]:
    """An open file that takes the name `path` on success, and is removed on failure.

    Text is UTF-8. Devices and pipes are written directly.
    """
    path = Path(os.path.expanduser(path))
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    target = Path(os.path.realpath(path))  # a symbolic link stays one
    draft = None
    file: IO[Any] | None = None
    try:
        with about(path):
            if _is_stream(path):
                file = open(path, mode.replace("w", "a"), **options)  # noqa: SIM115
            else:
                _check_writable(target, overwrite)
                draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
                file = open(draft, mode.replace("w", "x"), **options)  # noqa: SIM115
        with _naming_a_full_disk(path):
            yield file
        with about(path):
            file.close()
            if draft:
                _check_writable(target, overwrite)
                draft.replace(target)
    finally:
        with suppress(OSError):
            if file:
                file.close()
        with suppress(OSError):
            if draft:
                draft.unlink()


def check_writable(path: str | os.PathLike[str], overwrite: bool) -> None:
    """Raise now, before any work, if `path` cannot or should not become a new file."""
    with about(path):
        _check_writable(Path(os.path.expanduser(path)), overwrite)


def _check_writable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IssacError("this is a folder: name a file")
    if path.exists() and not overwrite:
        raise IssacError("the file exists: choose another name, or overwrite it with --force")
    if not path.parent.is_dir():
        raise IssacError("its folder does not exist: create it, or write elsewhere")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise IssacError("its folder is not writable: write elsewhere")


def _is_stream(path: Path) -> bool:
    is_special = path.exists() and not (path.is_file() or path.is_dir())
    return is_special or str(path).startswith(_STREAMS)


@contextmanager
def _naming_a_full_disk(path: Path) -> Iterator[None]:
    """Name this file in a disk-full error. The caller's other errors pass unchanged."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        with about(path):
            raise
