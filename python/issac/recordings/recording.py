"""An open recording, in any format."""

from __future__ import annotations

import threading

import numpy as np

from ..dsp.model.array import SPEED_OF_LIGHT, Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError, whole
from .marks import Mark, in_order
from .problems import about
from .reader import Contents, Request


class Recording:
    """Snapshots on disk, read on demand. `open_recording` makes one. Use it from one thread.

    sample_rate, frequency: in Hz, or None. The frequency is the carrier at the start.
    positions_m: where each channel's element is, (channels, 3), or None.
    setup: what the `issac` extension holds, or None.
    exponent: the file's values are 2^exponent times those read; 0 unless it was conditioned.
    warnings: what the user should be told.
    files: every file that is read.
    """

    def __init__(self, name: str, contents: Contents, request: Request) -> None:
        self.channels = contents.samples.channels
        self.length = contents.samples.length
        self._reading = threading.Lock()  # a flowgraph's blocks may share it
        self.sample_rate = contents.sample_rate
        self.frequency = contents.frequency
        self.positions_m = contents.positions_m
        self.setup = contents.setup
        self.exponent = contents.exponent
        self.warnings = request.warnings
        self.files = list(request.inputs.paths)
        self._name = name
        self._contents = contents
        self._inputs = request.inputs
        self._closed = False

    @property
    def array(self) -> Array | None:
        """The geometry that the metadata gives, at the first carrier."""
        if self.positions_m is not None and self.frequency and not self.codebook:
            return self.placed(self.frequency).at_carrier(self.frequency)
        return self.setup.array if self.setup else None

    def placed(self, carrier: float) -> Array:
        """The stored positions in metres as an `Array` at this carrier in Hz."""
        array = Array.at(np.asarray(self.positions_m) * carrier / SPEED_OF_LIGHT)
        if self.setup and (own := self.setup.array) and own.elements == array.elements:
            return array.with_elevations(*own.elevation_deg or (0, 0))
        return array

    @property
    def codebook(self) -> Codebook | None:
        """The stored codebook, if the channels are its chains."""
        stored = self.setup.codebook if self.setup else None
        return (
            stored if stored and not stored.is_digital and stored.chains == self.channels else None
        )

    @property
    def frame(self) -> Frame | None:
        """The frame, if the recording holds it."""
        return self.setup.frame if self.setup else None

    def read_into(self, start: int, out: np.ndarray) -> None:
        """Fill a C-contiguous complex64 (count, channels) array with the snapshots from `start`."""
        fits = out.dtype == np.complex64 and out.shape[1:] == (self.channels,)
        if not (fits and out.flags.c_contiguous and out.flags.writeable):
            raise IssacError(f"out must be a contiguous complex64 (count, {self.channels}) array")
        with about(self._name), self._reading:
            self._check_open()
            if not 0 <= start <= self.length - len(out):
                raise IssacError(
                    f"samples {start:,} to {start + len(out):,} are not all among its "
                    f"{self.length:,}: start earlier or read fewer"
                )
            if len(out):
                self._contents.samples.read_into(int(start), out)

    def read(self, start: int, count: int) -> np.ndarray:
        """`count` snapshots from `start`, or as many as there are: (count, channels)."""
        start = whole("the first sample", start, 0, self.length)
        count = min(whole("the number of samples", count, 0), self.length - start)
        out = np.empty((count, self.channels), np.complex64)
        self.read_into(start, out)
        return out

    def marks(self, start: int, stop: int) -> list[Mark]:
        """The marks from `start` up to `stop`, in order. At one sample, breaks come first."""
        with about(self._name):
            self._check_open()
            return in_order(self._contents.marks(max(start, 0), min(stop, self.length)))

    def close(self) -> None:
        """Release the files."""
        self._closed = True
        self._inputs.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self._closed:
            raise IssacError("the recording is closed: open it again")
