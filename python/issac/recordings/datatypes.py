"""How complex numbers are packed into bytes, by SigMF's names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import IssacError
from .problems import shown
from .storage import CHUNK, Span

_NAME = re.compile(r"([cr])(?:(f32|f64|[iu]32|[iu]16)_([lb])e|([iu]8)(?:_[lb]e)?)")
REAL_VALUED = "the samples are real-valued, and angles need their phases: record complex IQ"


@dataclass(frozen=True)
class Datatype:
    """I then Q, each a `component` that stands for (stored - offset) × scale."""

    component: np.dtype
    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def named(cls, name: str) -> Datatype:
        """From a name such as ci16_le. Integers are scaled to ±1."""
        match = _NAME.fullmatch(name.strip().lower())
        if not match:
            raise IssacError(
                f"unknown datatype {shown(name)}: use ci8, cu8, or one of cf32, cf64, ci16, cu16, "
                "ci32 and cu32 followed by _le or _be"
            )
        if match[1] == "r":
            raise IssacError(f"with the datatype {match[0]} {REAL_VALUED}")
        code = match[2] or match[4]
        kind, bits = code[0], int(code[1:])
        component = np.dtype(f"{'>' if match[3] == 'b' else '<'}{kind}{bits // 8}")
        full_scale = 1 if kind == "f" else 2 ** (bits - 1)
        return cls(component, full_scale if kind == "u" else 0, 1 / full_scale)

    @property
    def size(self) -> int:
        """Bytes in one complex value."""
        return 2 * self.component.itemsize


class Values(Protocol):
    """A flat run of numbers, in the order in which they are stored."""

    count: int

    def fill(self, first: int, out: np.ndarray) -> None:
        """Fill a flat, contiguous complex64 or complex128 array with the values from `first` on."""


class Packed:
    """Values whose I and Q alternate."""

    def __init__(self, span: Span, datatype: Datatype) -> None:
        self.count = span.size // datatype.size
        self._span = span
        self._datatype = datatype

    def fill(self, first: int, out: np.ndarray) -> None:
        datatype, components = self._datatype, out.view(out.real.dtype)
        if datatype.component == components.dtype:
            self._span.read_into(first * datatype.size, components.view(np.uint8).data)
        else:
            _convert(self._span, datatype, 2 * first, components)


class Split:
    """Values whose real parts are stored apart from their imaginary parts, if they have any."""

    def __init__(self, *parts: tuple[Span, np.dtype]) -> None:
        self.count = min(span.size // dtype.itemsize for span, dtype in parts)
        self._parts = parts

    def fill(self, first: int, out: np.ndarray) -> None:
        out.imag = 0
        for (span, dtype), target in zip(self._parts, (out.real, out.imag), strict=False):
            _convert(span, Datatype(dtype), first, target)


def _convert(span: Span, datatype: Datatype, first: int, out: np.ndarray) -> None:
    width = datatype.component.itemsize
    step = CHUNK // width
    for done in range(0, len(out), step):
        target = out[done : done + step]
        stored = np.empty(len(target), datatype.component)
        span.read_into((first + done) * width, stored.view(np.uint8).data)
        # Doubles too large for a float become infinite, which the receiver counts and leaves out.
        with np.errstate(all="ignore"):
            target[:] = stored - np.float64(datatype.offset) if datatype.offset else stored
            target *= datatype.scale
