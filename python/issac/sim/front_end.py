"""An emulated analog front end: phase shifters that sweep, and then take commands."""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.model.holding import applied_states, held_beams
from ..dsp.timing.events import Beams, Command, Gap, Poll, Restart, Resweep, Steer, Sweep
from ..dsp.timing.timeline import require_schedule
from .arrival import Arrival, Elements, beamform
from .faults import Faults
from .hold_selection import HoldSelector

_POLL_SAMPLES = 1000  # between checks for an early sweep; one block if that is longer
_MOST_EARLY_ANSWERS = 8192  # commands kept for sweeps still to come, which bounds the memory


@dataclass
class Step:
    """The result of `FrontEnd.step`. With nothing consumed, it waits for a command.

    events: at the first sample produced. A `Gap` is an overflow.
    poll: at the last sample produced.
    """

    consumed: int = 0
    produced: int = 0
    events: list[Sweep | Beams | Gap] = field(default_factory=list)
    poll: Poll | None = None


class FrontEnd:
    """Sweeps at the start of each frame, and holds the commanded beams for the rest of it.

    By default it stops at the sweep's end until that sweep is answered, so a run is repeatable.
    With `free_running` it goes back to its last beams and applies an answer when it comes.

    The chains that the last answer asked it to hold keep their beams through a sweep, unless
    their paths are fading and another's is not.
    """

    def __init__(
        self,
        codebook: Codebook,
        frame: Frame,
        free_running: bool = False,
        faults: Faults | None = None,
    ) -> None:
        require_schedule(codebook, frame)
        self._codebook, self._frame, self._waits = codebook, frame, not free_running
        self._faults = faults or Faults()
        #: Whether its samples need `rx_time` tags, as a real radio's do.
        self.tags_time = free_running or bool(self._faults.overflow_rate)
        self.clock = 0
        self._number = -1
        self._beams = Beams(-1, np.zeros(codebook.weights.shape[1:], np.complex64), np.empty(0))
        self._before = self._beams.weights  # what the shifters are settling from
        self._switched = 0
        self._states = codebook.weights  # of the present sweep
        self._selector = HoldSelector((), codebook.chains)
        self._answers: dict[int, Steer] = {}
        # The last sweeps, whose answers are not yet due.
        self._unanswered: deque[int] = deque(maxlen=self._faults.latency)
        self._has_answer = False
        self._delayed: list[tuple[int, Steer]] = []
        self._overflow = self._faults.overflow_after(0)
        self._lost = 0
        self._failed_sweep: int | None = None
        self._awaited_poll: Poll | None = None
        self._frame_end: float = 0
        self._sweep_end: float | None = None
        self._sweep_start = self._next_poll = 0
        self._wants_sweep = self._beams_tag_due = self._sweep_has_gap = False

    def command(self, command: Command) -> None:
        """Take a command from the receiver."""
        if isinstance(command, Steer):
            weights = self._codebook.applied(command.weights)
            hold = tuple(held_beams(self._codebook, weights, command.hold))
            command = replace(command, weights=weights, hold=hold)
            if not self._waits:
                self._schedule(command)
            elif self._oldest_open <= command.number < self._number + _MOST_EARLY_ANSWERS:
                self._answers[command.number] = command
        elif isinstance(command, Resweep):
            self._failed_sweep = command.number
        elif command == self._awaited_poll:
            self._awaited_poll = None
        # A waiting front end acts on a resweep only at a poll, so thread timing cannot move it.
        if not self._waits or isinstance(command, Poll):
            self._wants_sweep = self._failed_sweep == self._number

    @property
    def _oldest_open(self) -> int:
        """The earliest sweep whose answer may still be used."""
        return self._unanswered[0] if self._unanswered else self._number

    def interrupt(self, event: Gap | Restart) -> None:
        """Take note that the input skips or starts afresh at the next sample."""
        self._sweep_has_gap |= self._sweep_end is not None and self.clock < self._sweep_end
        self._beams_tag_due = True
        if isinstance(event, Gap):
            self.clock += event.lost
        else:
            self._frame_end, self._sweep_end, self._awaited_poll = self.clock, None, None
            self._lost = 0
            self._unanswered.clear()

    def step(self, elements: Elements, out: np.ndarray) -> Step:
        """Beamform (time, elements) samples into `out`, up to the next change of beams."""
        if self._awaited_poll:
            return Step()
        if self.clock >= self._overflow[0]:
            return self._drop_overflow(len(elements))
        step = Step()
        if self._sweep_end is not None and self.clock >= self._sweep_end and not self._end_sweep():
            return step
        if self._lost:
            step.events.append(Gap(self._lost))
            self._lost = 0
        self._start_sweep_if_due(step)
        until = min(self._frame_end, self._overflow[0], self.clock + min(len(elements), len(out)))
        if self._sweep_end is not None:
            count = int(min(until, self._sweep_end)) - self.clock
            self._sweep(elements[:count], out[:count])
        else:
            count = self._steer_until(until, step) - self.clock
            self._hold(elements[:count], out[:count])
        self.clock += count
        step.consumed = step.produced = count
        return step

    def _drop_overflow(self, available: int) -> Step:
        count = int(min(available, max(1, self._overflow[1] - self.clock)))
        self.interrupt(Gap(count))
        self._lost += count
        if self.clock >= self._overflow[1]:
            self._overflow = self._faults.overflow_after(self.clock)
        return Step(consumed=count)

    def _start_sweep_if_due(self, step: Step) -> None:
        frame = self._frame
        if self.clock >= self._frame_end:
            start = self.clock - int(self.clock - self._frame_end) % frame.length
            self._frame_end = math.inf if frame.is_all_sweep else start + frame.length
            self._start_sweep(start, step, early=False)
        elif self._wants_sweep and self._sweep_end is None:
            self._wants_sweep, self._failed_sweep = False, None
            if frame.acquire:  # nothing ties the frame to the transmitter, so a new one begins
                self._frame_end = self.clock + frame.length
            if self.clock + frame.first_block + frame.block_length < self._frame_end:
                self._start_sweep(self.clock, step, early=not frame.acquire)

    def _start_sweep(self, start: int, step: Step, early: bool) -> None:
        self._number += 1
        self._sweep_start, self._wants_sweep = start, False
        self._sweep_end = math.inf if self._frame.is_all_sweep else start + self._frame.sweep
        self._sweep_has_gap = start < self.clock
        held = held_beams(self._codebook, self._beams.weights, self._selector.chains_to_hold())
        self._states = applied_states(self._codebook, held)
        if not self._sweep_has_gap:
            step.events.append(Sweep(self._number, early, tuple(held)))
        elif self.clock >= self._sweep_end:
            self._end_sweep()

    def _end_sweep(self) -> bool:
        if self._waits and self._frame.blocks and not self._sweep_has_gap:
            if len(self._unanswered) == self._faults.latency or not self._has_answer:
                if self._oldest_open not in self._answers:
                    return False
                self._schedule(self._answers[self._oldest_open])
                self._has_answer = True
            self._unanswered.append(self._number)
        oldest = self._unanswered[0] if self._unanswered else self._number + 1
        self._answers = {n: answer for n, answer in self._answers.items() if n >= oldest}
        last_state = (self._frame.sweep - 1) // self._codebook.dwell % self._codebook.states
        self._before, self._switched = self._states[last_state], self.clock
        self._sweep_end, self._beams_tag_due = None, True
        self._next_poll = self.clock
        return True

    def _schedule(self, answer: Steer) -> None:
        delay = self._faults.delay(answer.number) if 0 <= answer.number <= self._number else None
        if delay is not None:
            self._delayed.append((self.clock + delay, answer))

    def _steer_until(self, until: float, step: Step) -> int:
        for due, answer in self._delayed:
            if due <= self.clock and answer.number >= self._beams.number:
                if self._switched != self.clock:
                    self._before, self._switched = self._beams.weights, self.clock
                self._beams = answer.as_beams()
                self._selector = HoldSelector(answer.hold, self._codebook.chains)
                self._beams_tag_due = True
        self._delayed = [entry for entry in self._delayed if entry[0] > self.clock]
        if self._beams_tag_due and self._frame.blocks:
            step.events.append(self._beams)
        self._beams_tag_due = False
        until = int(min([until, *(due for due, _ in self._delayed)]))

        if self._waits and self._frame.resweep_db:
            if self._next_poll <= self.clock:
                self._next_poll = self.clock + max(_POLL_SAMPLES, self._frame.block_length)
            if self._next_poll <= until:
                until = self._next_poll
                step.poll = self._awaited_poll = Poll(until)
        return until

    def _sweep(self, elements: Elements, out: np.ndarray) -> None:
        book, phase = self._codebook, self.clock - self._sweep_start
        if not book.is_digital:
            beamform(elements, self._states, out, book.dwell, phase)
        elif isinstance(elements, Arrival):
            elements.on_elements(out)
        else:
            out[:] = elements
        if book.settle:  # those samples still come through the state before
            late = np.empty_like(out)
            beamform(elements, self._states, late, book.dwell, phase + book.cycle - book.dwell)
            is_unsettled = (phase + np.arange(len(out))) % book.dwell < book.settle
            out[is_unsettled] = late[is_unsettled]

    def _hold(self, elements: Elements, out: np.ndarray) -> None:
        beamform(elements, self._beams.weights, out)
        unsettled = max(0, self._switched + self._codebook.settle - self.clock)
        if unsettled:
            beamform(elements[:unsettled], self._before, out[:unsettled])
        self._selector.observe(out)
