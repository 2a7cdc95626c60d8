"""Error messages that name the file, in one line."""

import errno
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..errors import IssacError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_short = reprlib.Repr()
_short.maxstring = 60
#: A value from a file, short and safe to print.
shown = _short.repr


@contextmanager
def about(name: object) -> Iterator[None]:
    """Prefix `name` to any `IssacError` raised within, and turn an `OSError` into one."""
    try:
        yield
    except IssacError as error:
        prefix = f"{printable(name)}: "
        raise IssacError(prefix + str(error).removeprefix(prefix)) from None
    except OSError as error:
        raise IssacError(f"{printable(name)}: {_explained(error)}") from None


@contextmanager
def damaged_if_raising(kind: str) -> Iterator[None]:
    """Turn any exception from a file library into an `IssacError` about a damaged `kind`."""
    try:
        yield
    except IssacError:
        raise
    except Exception as error:
        cause = printable(error)[:100] or type(error).__name__
        raise IssacError(f"not a readable {kind} ({cause}): save or copy it again") from None


def printable(name: object) -> str:
    """A name with no line breaks or terminal controls."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(name))


def listed(names: Iterable[str], most: int = 8) -> str:
    """The first few names, for a message."""
    every = [printable(name)[:60] for name in names]
    return ", ".join(every[:most]) + (", ..." if len(every) > most else "")


def _explained(error: OSError) -> str:
    cause = (error.strerror or printable(error)).lower()
    if error.errno in NO_ROOM:
        return f"the disk is full ({cause}): free some space or write elsewhere"
    return f"{cause}: check the path and its permissions"
