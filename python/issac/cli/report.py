"""Rows of results as a table, JSON lines or CSV."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Column:
    """name: the JSON key. heading, shown: the table's title and format. exact: JSON's and CSV's.

    A column with `slots` holds a list, one value for each path. Such columns come last. If there
    are several, a table gives each path a line.
    """

    name: str
    heading: str
    shown: str
    exact: str
    slots: int = 0


class Report:
    """Prints rows as they come. Text is not escaped, so it must not come from the user."""

    def __init__(self, style: str, columns: Sequence[Column]) -> None:
        self._style, self._columns = style, columns
        self._templates: dict[int, str] = {}
        self._lists = [column for column in columns if column.slots]
        self._line_a_path = style == "table" and len(self._lists) > 1
        self.rows, self.lists = 0, len(self._lists)

    def write(self, *values: Sequence[object] | np.ndarray) -> None:
        """One argument a column. Lists are (rows, slots) arrays, in which NaN marks no path."""
        cells = [np.asarray(value).tolist() for value in values]
        lists: list[Any] = [
            value for value, column in zip(values, self._columns, strict=True) if column.slots
        ]
        paths = np.isfinite(lists[0]).sum(axis=1).tolist() if lists else [0] * len(cells[0])
        lines = [] if self.rows else [self._header()]
        for found, row in zip(paths, zip(*cells, strict=True), strict=True):
            first = len(row) - len(lists)
            by_column = [cell[:found] for cell in row[first:]]
            groups = zip(*by_column, strict=True) if self._line_a_path else by_column
            lines.append(self._template(found) % (*row[:first], *chain.from_iterable(groups)))
        text = "".join(lines)
        if "nan" in text or "inf" in text:  # a value that is not known
            blank = {"json": "null", "csv": "", "table": "  -"}[self._style]
            text = re.sub(r"-?\b(nan|inf)\b", blank, text)
        sys.stdout.write(text)
        self.rows += len(paths)

    def _header(self) -> str:
        if self._style == "json":
            return ""
        if self._style == "csv":
            names = [
                f"{column.name}_{slot + 1}" if column.slots else column.name
                for column in self._columns
                for slot in range(column.slots or 1)
            ]
            return ",".join(names) + "\n"
        titles = [
            (str.ljust if "-" in column.shown else str.rjust)(column.heading, len(column.shown % 0))
            for column in self._columns
        ]
        return "  ".join(titles).rstrip() + "\n"

    def _template(self, found: int) -> str:
        if found not in self._templates:
            cells = [self._cell(column, found) for column in self._columns]
            joined = {
                "json": "{" + ", ".join(cells) + "}",
                "csv": ",".join(cells),
                "table": self._table_lines(found),
            }
            self._templates[found] = joined[self._style] + "\n"
        return self._templates[found]

    def _table_lines(self, found: int) -> str:
        single = [column.shown for column in self._columns if not column.slots]
        path = "".join("  " + column.shown for column in self._lists)
        indent = "  ".join(" " * len(shown % 0) for shown in single)
        between = "\n" + indent if self._line_a_path else ""
        return "  ".join(single) + between.join([path] * found)

    def _cell(self, column: Column, found: int) -> str:
        exact = column.exact
        if self._style == "csv":
            return (
                ",".join([exact] * found + [""] * (column.slots - found)) if column.slots else exact
            )
        value = (
            "[" + ", ".join([exact] * found) + "]" if column.slots else exact.replace("%s", '"%s"')
        )
        return f'"{column.name}": {value}'
