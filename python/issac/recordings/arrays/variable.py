"""An array in a file, whose shape is known before it is read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import IssacError
from ..datatypes import Values

MAX_LOADED = 2**24  # values
_GATHERED = 2**18  # values read at a time
_MAX_AXES = 8


@dataclass(frozen=True)
class Variable:
    """`open` gives its values, in which the first axis runs fastest if it is `column_major`."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    column_major: bool
    open: Callable[[], Values]

    @property
    def size(self) -> int:
        """How many values it has."""
        return math.prod(self.shape)

    def squeezed(self) -> "Variable":
        """The same values without the axes of length 1."""
        return replace(self, shape=tuple(length for length in self.shape if length != 1) or (1,))

    def load(self, picks: Mapping[int, Any] | None = None) -> np.ndarray:
        """The values as complex64 or float32: all, or those at an index on each axis in `picks`."""
        picks = picks or {}
        shape = tuple(length for axis, length in enumerate(self.shape) if axis not in picks)
        if not (self.size and math.prod(shape) <= MAX_LOADED and len(self.shape) <= _MAX_AXES):
            raise IssacError(
                f"a table has 1 to {MAX_LOADED:,} values on a few axes, and this has the shape "
                f"{self.shape}: check the file's name"
            )
        values, order = self.open(), "F" if self.column_major else "C"
        if values.count < self.size:
            raise IssacError("the array is cut off: save or copy it again")
        flat = np.empty(math.prod(shape), np.complex64)
        if picks:
            axes = ([picks[n]] if n in picks else range(size) for n, size in enumerate(self.shape))
            places = np.ravel_multi_index(np.ix_(*axes), self.shape, order=order)  # type: ignore
            _gather(values, np.sort(places, axis=None), flat)
        else:
            values.fill(0, flat)
        array = flat.reshape(shape, order=order)  # type: ignore[call-overload]
        return array if self.is_complex else array.real


def _gather(values: Values, places: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the values at these rising places, in bounded memory."""
    done = 0
    while done < len(places):
        first = int(places[done])
        end = int(np.searchsorted(places, first + _GATHERED))
        run = np.empty(places[end - 1] + 1 - first, np.complex64)
        values.fill(first, run)
        out[done:end], done = run[places[done:end] - first], end
