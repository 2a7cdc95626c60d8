"""Recording Sink."""

import math
import sys
from os import PathLike
from typing import Any

import numpy as np
import pmt

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Poll
from ...errors import IssacError
from ...recordings import Mark, Note, Setup, SigmfWriter
from ...recordings.marks import ANNOTATION
from ..runtime.base import Block, complexes
from ..runtime.live import kept_if_refused
from ..runtime.readers import EventReader, Rate, Tune
from ..runtime.tags import FREQUENCY, End


class RecordingSink(Block):
    """Writes SigMF that replays with no further settings: samples, sweeps, beams and gaps.

    Input: vectors of the codebook's chains or, with no codebook, of the array's elements.

    sample_rate, frequency: in Hz; 0 takes them from a radio's tags.
    overwrite: replace a recording of that name.
    receiver: options of the live receiver, such as `method`, for a replay to default to.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        array: Array,
        codebook: Codebook | None = None,
        frame: Frame | None = None,
        *,
        sample_rate: float = 0.0,
        frequency: float = 0.0,
        overwrite: bool = False,
        receiver: dict[str, Any] | None = None,
    ) -> None:
        channels = codebook.chains if codebook else array.elements
        Block.__init__(self, "Recording Sink", [complexes(channels)], [])
        self._writer = SigmfWriter(
            path,
            channels,
            sample_rate=sample_rate or None,
            frequency=frequency or None,
            setup=Setup(array, codebook, frame, receiver or {}),
            overwrite=overwrite,
        )
        #: The metadata's file.
        self.path = self._writer.files[0]
        self._events, self._first = EventReader(), 0
        self._stored, self._tagged_rate = array, 0.0

    def set_array(self, array: Array) -> None:
        """Refuse another geometry, since a recording has one."""
        with kept_if_refused(self.name()):
            if not np.array_equal(array.positions, self._stored.positions):
                raise IssacError("a recording has one geometry, so record again for the new one")

    def resume(self) -> None:
        self._first = self._writer.length
        self._writer.reopen()

    def process(self, samples: np.ndarray) -> int:
        self._events.scan(self, len(samples))
        marks = [
            Mark(
                self._first + at,
                Note(FREQUENCY, event.carrier) if isinstance(event, Tune) else event,
            )
            for at, event in self._events.pending
            if not isinstance(event, Poll | End | Rate)
        ]
        self._events.pending.clear()
        for tag in self.get_tags_in_window(0, 0, len(samples), pmt.intern(ANNOTATION)):
            marks.append(Mark(self._first + tag.offset, Note(ANNOTATION, pmt.to_python(tag.value))))
        self._store_rate(self._events.radio.rate)
        for mark in sorted(marks, key=lambda mark: mark.sample):
            self._writer.mark(mark)
        self._writer.write(samples)
        return len(samples)

    def _store_rate(self, rate: float | None) -> None:
        if not rate or rate == self._tagged_rate:
            return
        self._tagged_rate, stored = rate, self._writer.sample_rate
        if stored is None:
            self._writer.set_sample_rate(rate)
        elif not math.isclose(rate, stored, rel_tol=1e-6):
            print(
                f"Note: the recording keeps its sample rate of {stored:g} Hz, though the stream's "
                f"tags say {rate:g} Hz.",
                file=sys.stderr,
            )

    def close(self) -> None:
        self._writer.close()
