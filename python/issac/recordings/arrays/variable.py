"""An array in a file, known by its shape before any of it is read."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import IssacError
from ..datatypes import Values

MAX_LOADED = 2**24  # values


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

    def load(self) -> np.ndarray:
        """All of it in memory, as complex64 or float32."""
        if not 0 < self.size <= MAX_LOADED or len(self.shape) > 8:
            raise IssacError(
                f"a table has 1 to {MAX_LOADED:,} values on a few axes, and this has the shape "
                f"{self.shape}: check the file's name"
            )
        values = self.open()
        if values.count < self.size:
            raise IssacError("the array is cut off: save or copy it again")
        flat = np.empty(self.size, np.complex64)
        values.fill(0, flat)
        array = flat.reshape(self.shape, order="F" if self.column_major else "C")
        return array if self.is_complex else array.real
