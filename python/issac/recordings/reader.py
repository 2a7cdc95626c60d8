"""What every format's reader is given, and what it gives back.

A reader is a function `(path: Path, request: Request) -> Contents`. To add a format, write one
and name it in `opening._reader_for`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..dsp.model.array import MAX_ELEMENTS, Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError
from .datatypes import Datatype, Packed
from .layouts import Interleaved, Samples
from .marks import MarkFinder, Plain, finder
from .problems import printable
from .storage import Inputs, Span

Stretch = tuple[int, int]  # a first sample, and the one after the last
Date = tuple[Fraction, float]  # seconds, and their resolution


@dataclass(frozen=True)
class Setup:
    """The array, codebook, frame and receiver options with which a recording was made."""

    array: Array | None = None
    codebook: Codebook | None = None
    frame: Frame | None = None
    receiver: dict[str, Plain] = field(default_factory=dict)

    def has_elements_as(self, channels: int) -> bool:
        """Whether a recording of so many channels holds elements, and not a front end's chains."""
        if self.codebook and self.codebook.chains == channels and not self.codebook.is_digital:
            return False
        return self.array is None or self.array.elements == channels


@dataclass
class Contents:
    """A recording's samples and metadata, as a reader returns them.

    first_element: the element number of its first channel, if the array has more channels.
    first_index, first_date: the sample count and the time at its first sample.
    calibrations: the sample ranges that hold a calibration signal in place of data.
    exponent: the file's values are 2^exponent times the samples.
    """

    samples: Samples
    marks: MarkFinder = field(default_factory=lambda: finder([]))
    sample_rate: float | None = None
    frequency: float | None = None
    positions_m: np.ndarray | None = None
    setup: Setup | None = None
    first_element: int | None = None
    first_index: int = 0
    first_date: Date | None = None
    calibrations: list[Stretch] = field(default_factory=list)
    exponent: int = 0


@dataclass(frozen=True)
class Request:
    """The user's options, the files opened so far, and the warnings for the user."""

    inputs: Inputs
    warnings: list[str]
    datatype: Datatype | None
    channels: int | None
    variable: str | None
    verify: bool
    expected_channels: Sequence[int]

    def warn(self, name: object, message: str) -> None:
        """Tell the user something about a file, once."""
        warning = f"{printable(name)}: {message}"
        if warning not in self.warnings:
            self.warnings.append(warning)

    def check_datatype(self, stated: Datatype) -> None:
        """Refuse a --format that contradicts the file."""
        if self.datatype and self.datatype.component != stated.component:
            raise IssacError("the file states another datatype than --format: leave --format out")

    def interleaved(self, span: Span, datatype: Datatype, channels: int) -> Interleaved:
        """The whole snapshots in `span`, with a warning if it ends within one."""
        samples = Interleaved(Packed(span, datatype), checked_channels(channels))
        excess = span.size % (channels * datatype.size)
        if excess:
            self.warn(
                span.name,
                f"ends {excess:,} bytes into a sample, so it was cut off or has another layout; "
                f"reading the {samples.length:,} whole samples",
            )
        return samples


def checked_channels(channels: int) -> int:
    """Refuse more channels than an array may have."""
    if not 1 <= channels <= MAX_ELEMENTS:
        raise IssacError(
            f"a recording has 1 to {MAX_ELEMENTS:,} channels, not {channels:,}: "
            "check its layout, or keep fewer"
        )
    return channels
