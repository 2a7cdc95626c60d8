"""Recording Sink."""

from os import PathLike
from typing import Any

import numpy as np
import pmt

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Poll
from ...recordings import Mark, Note, Setup, SigmfWriter
from ..runtime.base import Block, complexes
from ..runtime.readers import EventReader
from ..runtime.tags import FREQUENCY, End, key_of


class RecordingSink(Block):
    """Writes SigMF that replays with no further settings: samples, sweeps, beams and gaps.

    Input: vectors of the codebook's chains or, with no codebook, of the array's elements.

    sample_rate, frequency: in Hz; 0 if unknown.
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
        self._events = EventReader()

    def process(self, samples: np.ndarray) -> int:
        self._events.scan(self, len(samples))
        marks = [
            Mark(at, event)
            for at, event in self._events.pending
            if not isinstance(event, Poll | End)
        ]
        self._events.pending.clear()
        for tag in self.get_tags_in_window(0, 0, len(samples)):
            if key_of(tag) in (FREQUENCY, "annotation"):
                marks.append(Mark(tag.offset, Note(key_of(tag), pmt.to_python(tag.value))))
        for mark in sorted(marks, key=lambda mark: mark.sample):
            self._writer.mark(mark)
        self._writer.write(samples)
        return len(samples)

    def close(self) -> None:
        self._writer.close()
