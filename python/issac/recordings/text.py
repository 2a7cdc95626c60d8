"""Decoding text and JSON files."""

import codecs
import json
import os
from pathlib import Path
from typing import Any

from ..errors import IssacError
from .storage import Inputs, Span

MAX_TEXT = 2**28  # bytes
# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file."""
    with Inputs() as inputs:
        return text_of(inputs.open(Path(os.path.expanduser(path))))


def text_of(span: Span) -> str:
    """Text in UTF-8, -16 or -32 or a Western code page, with or without a byte-order mark."""
    if span.size > MAX_TEXT:
        raise IssacError(
            f"a text file may have {MAX_TEXT >> 20} MiB at most: check the file's name"
        )
    data = span.read(0, span.size)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # A wrong code page affects only labels, since keys and numbers are ASCII.
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise IssacError("this is not a text file: check its name, or save it as UTF-8")
    if not text.strip():
        raise IssacError("the file is empty: save or copy it again")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str | bytes) -> Any:
    """A JSON value. An error gives the line and the column."""
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except IssacError:
        raise
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        cause = "a value is undecodable, too long or nested too deeply"
    raise IssacError(f"not valid JSON ({cause}): correct it, and save it as UTF-8")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values = dict(pairs)
    if len(values) < len(pairs):
        for key, value in pairs:
            if value is not values[key] and value != values[key]:
                raise IssacError(f"the key {key[:60]!r} has two different values: remove one")
    return values


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, the zeros in the first ASCII letters show a wide encoding.
    return json.detect_encoding(data)
