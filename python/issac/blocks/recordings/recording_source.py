"""Recording Source."""

import sys
from collections.abc import Sequence
from os import PathLike
from typing import Any

import pmt

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Break, Gap, Restart, Sweep
from ...errors import IssacError, whole
from ...recordings import Note, Recording, open_recording
from ...recordings.agreement import require_agreement
from ...recordings.marks import MARK_CHUNK
from ..runtime.base import Block, complexes
from ..runtime.live import kept_if_refused
from ..runtime.tags import FREQUENCY, RATE, End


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
        self._opening_tags = self._tags_at_start(self._first)
        for warning in recording.warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    @property
    def position(self) -> int:
        """The next sample of the recording."""
        return self._position

    def set_array(self, array: Array | None) -> None:
        """Check a new array against the recording's."""
        with kept_if_refused(self.name()):
            require_agreement(self.recording, array, None, None)

    def resume(self) -> None:
        if not self.is_finished:
            self._opening_tags = self._tags_at_start(self._position, Restart())

    def process(self) -> int:
        count = min(self.room(), self._end - self._position)
        self.recording.read_into(self._position, self.space()[:count])
        for record in self._opening_tags:
            self.tag(0, 0, record)
        opened_at, self._opening_tags = self._position if self._opening_tags else self._first, []
        for mark in self.recording.marks(self._position, self._position + count):
            what = mark.what
            if mark.sample > opened_at or not isinstance(what, Gap):
                record = (what.key, pmt.to_pmt(what.value)) if isinstance(what, Note) else what
                self.tag(0, mark.sample - self._position, record)
        self._position += count
        if self._position == self._end:
            self.is_finished = not self._loops
            if self._loops:
                self._position = self._first
                self._opening_tags = self._tags_at_start(self._first, Restart())
            else:
                self.tag(0, count - 1, End())
        self.wrote(count)
        return 0

    def _tags_at_start(self, position: int, *first: Restart) -> list[Any]:
        """The tags that give a block starting at `position` its place in the frame, rate and
        carrier.

        A recording that stores its frame keeps that timing. Otherwise a frame starts at `start`.
        """
        recording, tags = self.recording, list[Any](first)
        earliest = 0 if recording.frame else self._first
        origin, is_position_unknown, carrier = earliest, False, None
        for chunk in range(0, position + 1 if position else 0, MARK_CHUNK):
            for mark in recording.marks(chunk, min(chunk + MARK_CHUNK, position + 1)):
                what = mark.what
                if isinstance(what, Note) and what.key == FREQUENCY:
                    carrier = what.value if mark.sample < position else None
                elif earliest and mark.sample <= earliest:
                    continue
                elif isinstance(what, Gap):
                    origin -= what.lost
                elif isinstance(what, Restart) or (isinstance(what, Sweep) and not what.early):
                    origin, is_position_unknown = mark.sample, isinstance(what, Break)
        if is_position_unknown:
            tags = [Break()]
        elif position > origin and position:
            tags.append(Gap(position - origin))
        radio = ((RATE, recording.sample_rate), (FREQUENCY, carrier))
        return tags + [(key, pmt.to_pmt(value)) for key, value in radio if value]
