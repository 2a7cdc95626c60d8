"""Recording Source."""

import sys
from collections.abc import Sequence
from os import PathLike
from typing import Any

import pmt

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Gap, Restart, Sweep
from ...errors import IssacError, whole
from ...recordings import Note, Recording, open_recording
from ...recordings.agreement import require_agreement
from ..runtime.base import Block, complexes
from ..runtime.tags import RATE, End


class RecordingSource(Block):
    """Streams a recording, in constant memory.

    Output: vectors of channels. Captures, annotations, gaps, retunes and a recorded front end's
    sweeps and beams become tags.

    recording: a path, one path a channel, or what `open_recording` returned.
    array, codebook, frame: those of the blocks that follow. A recording that says otherwise is
        refused; None skips the check.
    start, length: in samples; a length of 0 goes to the end.
    repeat: start again at the end, with a new frame.
    options: those of `open_recording`, such as `format` and `channels`.
    """

    def __init__(
        self,
        recording: Recording | str | PathLike[str] | Sequence[str],
        array: Array | None = None,
        codebook: Codebook | None = None,
        frame: Frame | None = None,
        *,
        start: int = 0,
        length: int = 0,
        repeat: bool = False,
        **options: Any,
    ) -> None:
        if not isinstance(recording, Recording):
            recording = open_recording(recording, **options)
        require_agreement(recording, array, codebook, frame)
        self.recording = recording
        self._first = whole("the start", start, 0)
        if self._first >= recording.length:
            raise IssacError(
                f"the start {start:,} is past the recording's {recording.length:,} samples"
            )
        self._end = min(
            recording.length, self._first + (whole("the length", length, 0) or recording.length)
        )
        self.length = self._end - self._first
        Block.__init__(self, "Recording Source", [], [complexes(recording.channels)])
        self._position, self._loops = self._first, repeat
        self._opening_tags: list[Any] = self._timing_at_start()
        if recording.sample_rate:
            self._opening_tags.append((RATE, pmt.from_double(recording.sample_rate)))
        for warning in recording.warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    @property
    def position(self) -> int:
        """The next sample of the recording."""
        return self._position

    def process(self) -> int:
        count = min(self.room(), self._end - self._position)
        self.recording.read_into(self._position, self.space()[:count])
        for record in self._opening_tags:
            self.tag(0, 0, record)
        self._opening_tags = []
        for mark in self.recording.marks(self._position, self._position + count):
            what = mark.what
            if mark.sample > self._first or not isinstance(what, Gap):
                record = (what.key, pmt.to_pmt(what.value)) if isinstance(what, Note) else what
                self.tag(0, mark.sample - self._position, record)
        self._position += count
        if self._position == self._end:
            self.is_finished = not self._loops
            if self._loops:
                self._position = self._first
                self._opening_tags = [Restart(), *self._timing_at_start()]
            else:
                self.tag(0, count - 1, End())
        self.wrote(count)
        return 0

    def _timing_at_start(self) -> list[Any]:
        """A recording that knows its frame keeps it, wherever the playing starts."""
        if not (self._first and self.recording.frame):
            return []
        origin = 0
        for chunk in range(0, self._first + 1, 2**22):
            for mark in self.recording.marks(chunk, min(chunk + 2**22, self._first + 1)):
                if isinstance(mark.what, Gap):
                    origin -= mark.what.lost
                elif mark.what == Restart() or (
                    isinstance(mark.what, Sweep) and not mark.what.early
                ):
                    origin = mark.sample
        return [Gap(self._first - origin)] if self._first > origin else []
