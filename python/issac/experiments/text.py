"""A table as CSV and as text."""

import csv
from pathlib import Path

from ..recordings import atomic_output
from .results import Evaluate, Table


def write_csv(path: Path, table: Table, evaluate: Evaluate) -> None:
    with atomic_output(path, overwrite=True, mode="w") as file:
        csv.writer(file, lineterminator="\n").writerows(_words(table, evaluate, ".6g"))


def as_text(table: Table, evaluate: Evaluate) -> str:
    """Aligned columns, which are also a Markdown table."""
    rows = _words(table, evaluate, ".4g")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    return "\n\n".join(filter(None, [table.title, "\n".join(lines), table.note]))


def _words(table: Table, evaluate: Evaluate, precision: str) -> list[list[str]]:
    return [
        [cell if isinstance(cell, str) else format(cell, precision) for cell in map(evaluate, row)]
        for row in (table.columns, *table.rows)
    ]
