"""Checked access to the values in parsed JSON metadata."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import IssacError
from .problems import shown

_LARGEST = 1e15
_NUMERAL = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?([eE][+-]?[0-9]+)?")


class Fields:
    """A JSON object, called `where` in messages. A null counts as absent."""

    def __init__(self, values: object, where: str) -> None:
        if not isinstance(values, dict):
            raise IssacError(f"{where} must be a JSON object, not {shown(values)}: correct it")
        self.values: dict[str, Any] = values
        self._where = where

    def __contains__(self, key: str) -> bool:
        return self.values.get(key) is not None

    def whole(
        self, key: str, default: int | None = None, *, least: int = 0, most: int = 2**63 - 1
    ) -> int:
        """A whole number, which may be written as 4.0."""
        value = _unquoted(self._value(key, default))
        if _is_number(value) and least <= value <= most and value == int(value):
            return int(value)
        raise self.wrong(key, f"a whole number from {least:,} to {most:,}")

    def number(
        self,
        key: str,
        default: float | None = None,
        *,
        least: float = -_LARGEST,
        most: float = _LARGEST,
    ) -> float:
        """A finite number."""
        value = _unquoted(self._value(key, default))
        if _is_number(value) and least <= value <= most:
            return float(value)
        raise self.wrong(key, f"a number from {least:g} to {most:g}")

    def optional_number(self, key: str, *, least: float = -_LARGEST) -> float | None:
        """A finite number, if there is one."""
        return self.number(key, least=least) if key in self else None

    def numbers(self, key: str, *shape: int) -> np.ndarray:
        """Nested lists of finite numbers. A length of -1 in `shape` may be any."""
        value = self._value(key, None)
        if _has_shape(value, shape):
            return np.array(value, float)
        lengths = " × ".join("n" if length < 0 else str(length) for length in shape)
        raise self.wrong(key, f"a list of {lengths} finite numbers")

    def text(self, key: str, default: str | None = None) -> str:
        """A string."""
        return str(self._typed(key, default, str, "text"))

    def flag(self, key: str) -> bool:
        """True or false, and false if absent."""
        return bool(self._typed(key, False, bool, "true or false"))

    def entries(self, key: str) -> list[Any]:
        """A list, and an empty one if absent."""
        return list(self._typed(key, [], list, "a list"))

    def child(self, key: str) -> Fields:
        """An object."""
        return Fields(self._value(key, None), key)

    def children(self, key: str) -> Iterator[Fields]:
        """The objects in a list."""
        return (Fields(entry, f"{key}[{n}]") for n, entry in enumerate(self.entries(key)))

    def check_version(self, key: str, what: str, ours: str) -> None:
        """Refuse a version whose major number is above that of `ours`."""
        version = str(self._value(key, None))
        major = re.match(r"\s*v?([0-9]{1,9})", version)
        if not major:
            raise self.wrong(key, f"a version such as {ours}")
        if int(major[1]) > int(ours.partition(".")[0]):
            raise IssacError(
                f"{what} has version {shown(version)}, and this release reads {ours}: "
                "upgrade gr-issac"
            )

    def wrong(self, key: str, wanted: str) -> IssacError:
        """The error for a value that is not what is `wanted`."""
        found = shown(self.values.get(key))
        return IssacError(f"{key} in {self._where} must be {wanted}, not {found}: correct it")

    def _typed(self, key: str, default: object, kind: type, wanted: str) -> Any:
        value = self._value(key, default)
        if not isinstance(value, kind):
            raise self.wrong(key, wanted)
        return value

    def _value(self, key: str, default: object) -> Any:
        if key not in self and default is None:
            raise IssacError(f"{self._where} has no {key}: add it, or check the file's name")
        return self.values[key] if key in self else default


def _unquoted(value: Any) -> Any:
    """Metadata that is written by hand often has its numbers in quotes."""
    if isinstance(value, str) and _NUMERAL.fullmatch(value):
        return int(value) if value.isdigit() else float(value)
    return value


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _has_shape(value: Any, shape: tuple[int, ...]) -> bool:
    if not shape:
        return _is_number(_unquoted(value)) and abs(_unquoted(value)) <= _LARGEST
    is_list = isinstance(value, list) and shape[0] in (-1, len(value))
    return is_list and all(_has_shape(entry, shape[1:]) for entry in value)
