"""Analog Front End."""

import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Gap, Restart
from ...errors import IssacError, number
from ...sim.arrival import Elements
from ...sim.faults import Faults
from ...sim.front_end import FrontEnd, Step
from ..runtime.base import Block, Port, complexes
from ..runtime.readers import EventReader
from ..runtime.runner import report_failure
from ..runtime.tags import decode_command, time_tags

_HINT_AFTER = 5  # seconds without a first command
_LONGEST_WAIT = 0.01  # seconds in one call, so that the flowgraph can be stopped promptly


class FrontEndBlock(Block):
    """Takes a `FrontEnd`'s commands, waits for them, and tags its chains on output 0."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        front_end: FrontEnd,
        sample_rate: float,
        patience: float = 60.0,
        array: Array | None = None,
    ) -> None:
        Block.__init__(self, name, inputs, outputs, array=array)
        self._front_end = front_end
        self._rate = number("the sample rate", sample_rate, 1)
        self._patience = number("the patience in seconds", patience, 0)
        self._time_tag_due = front_end.tags_time
        self._waiting_since: float | None = None
        self._hint_due = True
        self.take_commands(self.take_command)

    def resume(self) -> None:
        self.is_finished, self._waiting_since = False, None
        self._time_tag_due = self._front_end.tags_time

    def take_command(self, message: Any) -> None:
        """Handle one message."""
        self._hint_due = False
        try:
            self._front_end.command(decode_command(message))
        except IssacError as error:
            report_failure(self.name(), error)
            self.is_finished = True

    def _step(self, elements: Elements, may_wait: bool) -> Step:
        """The front end's next step. If it is stalled and `may_wait`, wait for a command first."""
        step = self._front_end.step(elements, self.space())
        if not step.consumed and may_wait and self._await_command():
            step = self._front_end.step(elements, self.space())
        if step.consumed:
            self._waiting_since = None
        return step

    def _send(self, step: Step) -> None:
        if self._time_tag_due or any(isinstance(event, Gap) for event in step.events):
            for tag in time_tags(self._front_end.clock - step.produced, self._rate):
                self.tag(0, 0, tag)
            self._time_tag_due = False
        for event in step.events:
            if not isinstance(event, Gap):
                self.tag(0, 0, event)
        if step.poll:
            self.tag(0, step.produced - 1, step.poll)
        self.wrote(step.produced)

    def _await_command(self) -> bool:
        """Wait briefly for a command, and take any that came. Return whether one did.

        The scheduler would deliver it only between two calls, which costs a further round.
        """
        self.is_finished |= self.is_abandoned
        self._waiting_since = self._waiting_since or time.monotonic()
        waited = time.monotonic() - self._waiting_since
        if self._hint_due and waited > _HINT_AFTER:
            self._hint_due = False
            print(
                "Note: the front end waits for its first command. Is its port connected?",
                file=sys.stderr,
            )
        if waited > self._patience:
            raise IssacError(
                f"the front end has had no answer to its sweep for {self._patience:g} s: connect "
                "the receiver's command port to it, or let it run free"
            )
        messages = self.wait_for_commands(_LONGEST_WAIT)
        for message in messages:
            self.take_command(message)
        return bool(messages)


class AnalogFrontEnd(FrontEndBlock):
    """Emulates phase shifters and RF chains: it sweeps the codebook, then holds commanded beams.

    Input: vectors of elements. Message input `command`: from Beam Steering and Pilot Correlator.
    Output: vectors of chains, tagged where a sweep starts and where beams take hold.

    free_running: keep streaming like a radio, rather than wait for each sweep's answer.
    faults: late and lost commands, and overflows.
    sample_rate: for the `rx_time` tags that show overflows and restarts.
    patience: seconds to wait for an answer before giving up with an error.
    """

    def __init__(
        self,
        codebook: Codebook,
        frame: Frame,
        *,
        free_running: bool = False,
        faults: Faults | None = None,
        sample_rate: float = 1e6,
        patience: float = 60.0,
    ) -> None:
        ports = [complexes(codebook.elements)], [complexes(codebook.chains)]
        front_end = FrontEnd(codebook, frame, free_running, faults)
        FrontEndBlock.__init__(self, "Analog Front End", *ports, front_end, sample_rate, patience)
        self._events = EventReader()

    def process(self, elements: np.ndarray) -> int:
        self._events.scan(self, len(elements))
        first, pending, used = self.nitems_read(0), self._events.pending, 0
        while used < len(elements) and self.room():
            while pending and pending[0][0] <= first + used:
                if isinstance(event := pending.popleft()[1], Gap | Restart):
                    self._front_end.interrupt(event)
            stop = pending[0][0] - first if pending else len(elements)
            step = self._step(elements[used:stop], may_wait=not used)
            if not step.consumed:
                break
            if step.produced:
                for tag in self.get_tags_in_window(0, used, used + step.produced):
                    self.tag(0, tag.offset - first - used, (str(tag.key), tag.value))
                self._send(step)
            used += step.consumed
        return used
