"""Radio Source."""

import time
from collections.abc import Callable
from typing import Any

import pmt

from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...errors import IssacError, whole
from ...radios.radio import Radio
from ...radios.sequencer import Sequencer
from ..runtime.base import Block, complexes
from ..runtime.runner import report_failure
from ..runtime.tags import FREQUENCY, End, decode_command, time_tags

_POLL_SECONDS = 1e-3  # the scheduler delivers messages only between calls


class RadioSource(Block):
    """A real analog array: it sweeps the codebook, then holds the commanded beams.

    Message input `command`: from the receiver.
    Output: vectors of chains, tagged where a sweep starts and where beams take hold. Each dwell
    and each hold is an unbroken run of samples, but time passes between them.

    radio: the driver, which is opened at once.
    frames: how many to capture; 0 never ends.
    patience: seconds to wait for a sweep's answer, before holding the last beams again.
    """

    def __init__(
        self,
        codebook: Codebook,
        frame: Frame,
        radio: Radio,
        *,
        frames: int = 0,
        patience: float = 1.0,
    ) -> None:
        if not isinstance(radio, Radio):
            raise IssacError(f"the radio must be an issac.Radio, not {type(radio).__name__}")
        Block.__init__(self, f"{type(radio).__name__} Source", [], [complexes(codebook.chains)])
        self.radio, self._frames = radio, whole("the number of frames", frames, 0)
        self._sequencer = Sequencer(radio, codebook, frame, patience)
        self._sequencer.open()
        self.take_commands(self.take_command)
        #: If set, it is given the radio's failure, and the blocks that follow finish their work.
        self.on_failure: Callable[[IssacError], None] | None = None

    def take_command(self, message: Any) -> None:
        """Handle one message."""
        try:
            self._sequencer.command(decode_command(message))
        except IssacError as error:
            report_failure(self.name(), error)
            self.is_finished = True

    def process(self) -> int:
        try:
            capture = self._sequencer.step()
        except IssacError as error:
            if not self.on_failure:
                raise
            self.on_failure(error)
            self.is_finished = True
            return 0
        if capture is None:
            self.is_finished |= self.is_abandoned
            time.sleep(_POLL_SECONDS)
            return 0
        events, samples = capture
        for record in (*(() if self.nitems_written(0) else self._opening_tags()), *events):
            self.tag(0, 0, record)
        if 0 < self._frames <= self._sequencer.sweeps and self._sequencer.is_between_frames:
            self.tag(0, len(samples) - 1, End())
            self.is_finished = True
        self.emit(0, samples)
        return 0

    def close(self) -> None:
        self._sequencer.close()

    def _opening_tags(self) -> list[tuple[str, Any]]:
        tuned = [(FREQUENCY, pmt.from_double(self.radio.frequency))] if self.radio.frequency else []
        return time_tags(0, self.radio.sample_rate) + tuned
