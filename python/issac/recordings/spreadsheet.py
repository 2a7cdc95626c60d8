"""Tables of numbers, as spreadsheets and scripts save them."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..errors import IssacError
from .problems import shown

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}|(?:[+-]?{_REAL}(?=[+-]))?[+-]?(?:{_REAL})?j")
#: Thousands are told from decimals only if the number has both marks, as in 1,250.5.
_GROUPED = re.compile(r"[+-]?[0-9]{1,3}([,. '])[0-9]{3}(?:\1[0-9]{3})*(?!\1)[.,][0-9]+")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "i": "j", "*": None, "°": None})
_COUNTER = re.compile(
    r"(|#|n|k|no\.?|id|idx|index|row|unnamed.*|(state|beam|symbol|pilot).*)", re.I
)
_SPACED_OR_DECIMAL = re.compile(r"[0-9][+-][0-9]+,[0-9]+[ij]|[0-9] [+-] [0-9]")
# A cell that was meant as a number: a missing value, a formula's error or a typo.
_BAD_NUMBER = re.compile(r"[+-]?(nan|inf|n/?a|[0-9.]+[^\s-]?[0-9.]*)|#[a-z/0]+[!?]|#n/a", re.I)
_UNIT = re.compile(
    r"[(\[]?(|-|°|deg\w*|rad\w*|db[mw]?|linear|[mµμunp]?s|samples|k?hz|[ck]?m|wavelengths)[)\]]?",
    re.I,
)
_DELIMITERS = ("\t", ";", "|", ",", " ")

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Table:
    """Real or complex values. `heading` is all the text above them, in lower case.

    names: each column's header, with any row of units below it, if every column has one.
    """

    values: np.ndarray
    heading: str = ""
    names: tuple[str, ...] = ()


def refuse_workbook(path: Path) -> None:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise IssacError("workbooks are not read: save the sheet as CSV")


def parse_table(text: str, *, has_names: bool = False) -> Table:
    """The numbers, without titles, header rows, empty cells or outer columns of labels.

    has_names: the header names each column, so a row of 0, 1, 2 is data, and labels may stand in
        any column.
    """
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.I) if lines else None
    lines = lines[bool(stated) :]
    delimiter = stated[1] if stated else _delimiter(lines)
    rows = _split(lines, delimiter)
    first = next((n for n, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    first += not has_names and first + 1 < len(rows) and _numbers_the_columns(rows[first][1])
    body = [row for row in rows[first:] if not _is_comment(row[1][0])]
    if not body:
        raise IssacError("there are no rows of numbers: save the table as CSV")
    header = rows[first - 1][1] if first else []
    heading = " ".join(cell for _, cells in rows[:first] for cell in cells).lower()
    if any("°" in cell for _, cells in body for cell in cells):
        heading += " °"
    columns = _columns(body, header, has_names)
    names = _names([cells for _, cells in rows[:first]], len(body[0][1]))
    if delimiter != " ":  # rows have lost their empty last cells, which may have had names
        names = names[: len(body[0][1])]
    kept = tuple(names[column] for column in columns) if len(names) == len(body[0][1]) else ()
    return Table(_values(body, columns), heading.strip(), kept)


def _names(headers: list[list[str]], width: int) -> list[str]:
    """From the last row above the numbers, or from the last two if that one only has units."""
    # numpy.savetxt starts the header with a comment sign.
    rows = [row[1:] if len(row) > width and row[0] in ("#", "%") else row for row in headers[-2:]]
    if len(rows) == 2 and len(rows[0]) == width and all(map(_UNIT.fullmatch, rows[1])):
        return [" ".join(pair) for pair in zip_longest(*rows, fillvalue="")]
    return rows[-1] if rows else []


def _delimiter(lines: list[tuple[int, str]]) -> str:
    rows = [line.strip() for _, line in lines if re.search("[0-9]", line) and not _is_comment(line)]
    # One column of complex numbers may hold decimal commas, or spaces round its signs.
    if any(_SPACED_OR_DECIMAL.search(row) and _number(row) is not None for row in rows):
        return "\t"
    # The last row decides, since a title may hold anything.
    unquoted = re.sub(r'"[^"]*"', "0", rows[-1]) if rows else ""
    return next((mark for mark in _DELIMITERS if mark in unquoted), ",")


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
    text = unicodedata.normalize("NFKC", cell).lower().translate(_LOOK_ALIKES)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")  # a comma that the delimiter left in a cell is a decimal one
    text = re.sub(r" (?=[+j-])|(?<=[+-]) ", "", " ".join(text.split())).replace("+-", "-")
    # Python brackets complex numbers. Around a real one, brackets may mean a minus sign.
    text = text[1:-1] if text.startswith("(") and text.endswith("j)") else text
    return complex(text) if _NUMBER.fullmatch(text) else None


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%", "```")) and not _BAD_NUMBER.match(text.lstrip())


def _is_label(cell: str) -> bool:
    return _number(cell) is None and not _BAD_NUMBER.fullmatch(cell)


def _is_data(cells: list[str]) -> bool:
    """Whether a row has a number. One suffices, so that a row with a typo is not a header."""
    if len(cells) == 1:
        return not _is_label(cells[0])
    # In a header, I is the in-phase column and not the imaginary unit.
    numbers = (cell for cell in cells if cell.lower() not in ("i", "j") or len(set(cells)) == 1)
    return not _is_comment(cells[0]) and any(_number(cell) is not None for cell in numbers)


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a row is a header of 0, 1, 2 and so on, as pandas writes."""
    has_corner = _number(cells[0]) is None
    return len(cells) >= 3 and _is_index(cells[has_corner:])


def _is_index(cells: list[str]) -> bool:
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _columns(body: list[Row], header: list[str], has_names: bool) -> list[int]:
    """The indices of the columns of values, sorted by number if named like Ant1 and Ant2."""
    line, width = body[0][0], len(body[0][1])
    columns = list(range(width))
    names = [re.fullmatch(r"([^0-9]+)([0-9]{1,9})([^0-9]*)", name) for name in header]
    numbered = {column: name for column, name in enumerate(names) if name}
    is_series = len(numbered) > 1 and len({name.group(1, 3) for name in numbered.values()}) == 1
    if is_series and max(numbered) >= width:
        raise IssacError(f"line {line} has no value under {shown(header[-1])}: fill it in")
    for column in range(width) if has_names else {0, width - 1} if width > 1 else ():
        cells = [row[column] if column < len(row) else "" for _, row in body]
        is_text = all(_is_label(cell) and not re.match(r"[-+(.0-9]", cell) for cell in cells)
        is_count = header and not column and _COUNTER.fullmatch(header[0]) and _is_index(cells)
        if (is_text or is_count) and not (is_series and column in numbered):
            columns.remove(column)
    if is_series and set(columns) == set(numbered):
        columns.sort(key=lambda column: int(numbered[column][2]))
    return columns


def _values(body: list[Row], columns: list[int]) -> np.ndarray:
    if not columns:
        raise IssacError("there are no columns of numbers: save the table as CSV")
    width = len(body[0][1])
    values = np.empty((len(body), len(columns)), complex)
    is_complex = False
    for row, (line, cells) in enumerate(body):
        if len(cells) != width:
            raise IssacError(
                f"line {line} has {len(cells)} values and line {body[0][0]} has {width}: "
                "give every row as many, with semicolons between numbers that have decimal commas"
            )
        for column, cell in enumerate(cells[column] for column in columns):
            value = _number(cell)
            if value is None:
                raise IssacError(f"line {line} has {shown(cell)} in place of a number: correct it")
            values[row, column] = value
            is_complex = is_complex or bool(re.search("[ij]", cell, re.I))
    _refuse_mixed_marks(body, columns)
    return values if is_complex else values.real


def _refuse_mixed_marks(body: list[Row], columns: list[int]) -> None:
    """1,250 is no decimal in a table that also has 12.5, and likewise with the marks swapped."""
    cells = [(line, row[column]) for line, row in body for column in columns]
    for mark, other in (",.", ".,"):
        thousands = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
        if any(other in cell and mark not in cell for _, cell in cells):
            for line, cell in cells:
                if thousands.fullmatch(cell):
                    raise IssacError(
                        f"line {line} has {shown(cell)}, which may be thousands or a decimal: "
                        "save the numbers without thousands separators"
                    )
