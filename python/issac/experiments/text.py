"""A table as CSV and as text."""

import csv
import math
from pathlib import Path

from ..recordings import atomic_output
from ..recordings.problems import printable
from .results import Evaluate, Table, as_given


def write_csv(path: Path, table: Table, evaluate: Evaluate = as_given) -> None:
    """A number that does not exist is an empty cell."""
    with atomic_output(path, overwrite=True, mode="w") as file:
        csv.writer(file, lineterminator="\n").writerows(_words(table, evaluate, ".6g"))


def as_text(table: Table, evaluate: Evaluate = as_given) -> str:
    """Aligned columns, which are also a Markdown table."""
    rows = _words(table, evaluate, ".4g")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    return "\n\n".join(filter(None, [table.title, "\n".join(lines), table.note]))


def inert(cell: str | float) -> str | float:
    """An apostrophe keeps a spreadsheet from running a user's text that starts like a formula."""
    return "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell


def _words(table: Table, evaluate: Evaluate, precision: str) -> list[list[str]]:
    def word(cell: str | float) -> str:
        if isinstance(cell, str):
            return printable(cell)
        return "" if math.isnan(cell) else format(cell + 0, precision)

    return [[word(evaluate(cell)) for cell in row] for row in (table.columns, *table.rows)]
