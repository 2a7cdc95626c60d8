"""Tables of numbers, as spreadsheets and scripts save them."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from ..errors import IssacError
from .problems import shown

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}|(?:[+-]?{_REAL}(?=[+-]))?[+-]?(?:{_REAL})?j")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "i": "j", "*": None, "°": None})
_COUNTER = re.compile(r"(|#|n|k|no\.?|id|idx|index|row|unnamed.*|(state|beam|symbol|pilot).*)")
_DELIMITERS = ("\t", ";", "|", ",", " ")

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Table:
    """Real or complex values. `heading` is whatever stood above them, in lower case."""

    values: np.ndarray
    heading: str = ""


def parse_table(text: str) -> Table:
    """The numbers, without titles, header rows, empty cells or a first column of labels."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.I) if lines else None
    lines = lines[bool(stated) :]
    rows = _split(lines, stated[1] if stated else _delimiter(lines))
    first = next((n for n, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    first += first + 1 < len(rows) and _numbers_the_columns(rows[first][1])
    body = [row for row in rows[first:] if not _is_comment(row[1][0])]
    if not body:
        raise IssacError("there are no rows of numbers: save the table as CSV")
    header = rows[first - 1][1] if first else []
    heading = " ".join(cell for _, cells in rows[:first] for cell in cells).lower()
    if any("°" in cell for _, cells in body for cell in cells):
        heading += " °"
    return Table(_values(_without_labels(body, header)), heading.strip())


def _delimiter(lines: list[tuple[int, str]]) -> str:
    """Judged by the last lines, since a title may hold anything."""
    last = [line.strip() for _, line in lines if not _is_comment(line)][-3:]
    last = [line for line in last if re.search("[0-9]", line)] or last
    unquoted = re.sub(r'"[^"]*"', "0", last[-1]) if last else ""
    delimiter = next((mark for mark in _DELIMITERS if mark in unquoted), ",")
    # One column of complex numbers may hold decimal commas, or spaces round its signs.
    is_one_column = all(_number(line) is not None for line in last)
    if is_one_column and any(
        re.search(r"[+-]\s*[0-9]+,[0-9]+\s*[ij]|[0-9] [+-] ", s) for s in last
    ):
        return "\t"
    return delimiter


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if delimiter == " ":
            line = re.sub(r"(?<=[0-9.]) ([+-]) (?=[0-9.])", r"\1", line.strip())
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except (csv.Error, ValueError):
            raise IssacError(f"line {number} is not a row of a table: save it as CSV") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [(number, cells)] if cells else []
    while rows and not any(cells[0] for _, cells in rows):
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows


def _number(cell: str) -> complex | None:
    # A comma that the delimiter left in a cell is a decimal one.
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.lower().translate(_LOOK_ALIKES)).replace(",", ".")
    text = re.sub(r"\s+j", "j", text.strip("()' \xa0")).replace("+-", "-")
    return complex(text) if _NUMBER.fullmatch(text) else None


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%")) and not re.match(r"\s*#[A-Z/0]+[!?]|\s*#N/A", text)


def _is_data(cells: list[str]) -> bool:
    """One number is enough, so that a first row with a typing error is not taken for a header."""
    # In a header, I is the in-phase column and not the imaginary unit.
    numbers = (cell for cell in cells if cell.lower() not in ("i", "j") or len(set(cells)) == 1)
    return not _is_comment(cells[0]) and any(_number(cell) is not None for cell in numbers)


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a row is a header of 0, 1, 2 and so on, as pandas writes."""
    has_corner = _number(cells[0]) is None
    return len(cells) >= 3 and _counts(cells[has_corner:])


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _without_labels(body: list[Row], header: list[str]) -> list[Row]:
    column = [cells[0] for _, cells in body]
    is_named = all(re.match(r"[^\W\d]", cell) and _number(cell) is None for cell in column)
    is_numbered = bool(header) and _COUNTER.fullmatch(header[0].lower()) and _counts(column)
    if (is_named or is_numbered) and len(body[0][1]) > 1:
        return [(number, cells[1:]) for number, cells in body]
    return body


def _values(body: list[Row]) -> np.ndarray:
    width = len(body[0][1])
    values = np.empty((len(body), width), complex)
    is_complex = False
    for row, (line, cells) in enumerate(body):
        if len(cells) != width:
            raise IssacError(
                f"line {line} has {len(cells)} values and line {body[0][0]} has {width}: "
                "give every row as many, with semicolons between numbers that have decimal commas"
            )
        for column, cell in enumerate(cells):
            value = _number(cell)
            if value is None:
                raise IssacError(f"line {line} has {shown(cell)} in place of a number: correct it")
            values[row, column] = value
            is_complex = is_complex or bool(re.search("[ij]", cell, re.I))
    return values if is_complex else values.real
