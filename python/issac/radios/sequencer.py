"""A radio's frame schedule: sweep the codebook, wait for beams, and hold them."""

import time
from dataclasses import replace

import numpy as np

from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.timing.events import Beams, Break, Command, Event, Steer, Sweep
from ..dsp.timing.timeline import require_schedule
from ..errors import IssacError, number
from .radio import Dwell, Radio

MAX_CAPTURE = 2**24  # samples in a sweep or a hold, which is in memory until it is whole

#: Samples, and the events at the first of them.
Capture = tuple[list[Event], np.ndarray]


class Sequencer:
    """Captures one whole sweep or hold at a time.

    Captures are not contiguous, so waiting for the receiver's beams costs no continuity. After
    `patience` seconds without new beams, the previous ones are held.
    """

    def __init__(self, radio: Radio, codebook: Codebook, frame: Frame, patience: float) -> None:
        _require_possible(codebook, frame)
        self._radio, self._codebook, self._frame = radio, codebook, frame
        self._patience = number("the patience in seconds", patience, 0)
        self._beams = Beams(-1, np.zeros(codebook.weights.shape[1:], np.complex64), np.empty(0))
        self._hold_deadline: float | None = None  # None while a sweep comes next
        self._is_open = False
        self.sweeps = 0

    @property
    def is_between_frames(self) -> bool:
        return self._hold_deadline is None

    def open(self) -> None:
        """Connect, unless that is done."""
        if self._is_open:
            return
        self._is_open = True
        try:
            self._radio.open(self._codebook)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._is_open:
            self._is_open, self._hold_deadline = False, None
            self._radio.close()

    def command(self, command: Command) -> None:
        """Take the beams of a `Steer` command.

        Its request to hold chains, and other commands, are ignored: a full sweep follows every
        hold, since a link cannot stay up between captures.
        """
        if isinstance(command, Steer):
            weights = self._radio.nearest(self._codebook.applied(command.weights))
            if self._beams.number <= command.number < self.sweeps:
                self._beams = replace(command, weights=weights).as_beams()

    def step(self) -> Capture | None:
        """The next sweep or hold, or None while the answer is awaited."""
        self.open()
        if self._hold_deadline is None:
            return self._sweep()
        is_answered = self._beams.number == self.sweeps - 1 or not self._frame.blocks
        return self._hold() if is_answered or time.monotonic() >= self._hold_deadline else None

    def _sweep(self) -> Capture:
        book, length = self._codebook, self._frame.sweep
        dwells = [
            (book.weights[index % book.states], min(book.dwell, length - start))
            for index, start in enumerate(range(0, length, book.dwell))
        ]
        samples = self._capture(dwells)
        events: list[Event] = [Break(), Sweep(self.sweeps)] if self.sweeps else [Sweep(0)]
        self.sweeps += 1
        if not self._frame.is_all_sweep:
            self._hold_deadline = time.monotonic() + self._patience
        return events, samples

    def _hold(self) -> Capture:
        beams, self._hold_deadline = self._beams, None
        samples = self._capture([(beams.weights, self._frame.length - self._frame.sweep)])
        samples[:, ~beams.weights.any(axis=0)] = 0
        return [beams] if self._frame.blocks else [], samples

    def _capture(self, dwells: list[Dwell]) -> np.ndarray:
        samples = np.array(self._radio.capture(dwells), np.complex64)
        wanted = (sum(count for _, count in dwells), self._codebook.chains)
        if samples.shape != wanted:
            raise IssacError(
                f"the driver gave samples of the shape {samples.shape} for {wanted}: its read() "
                "must return (count, chains)"
            )
        return samples


def _require_possible(codebook: Codebook, frame: Frame) -> None:
    if frame.held:
        raise IssacError(
            "time passes between a radio's captures, so no transmitter can hold its symbols for "
            "the sweep: use changing symbols (covariance reconstruction)"
        )
    if frame.blocks and not frame.acquire:
        raise IssacError(
            "a radio's captures start at any point of the transmitter's blocks: give the Frame "
            "acquire, or 0 blocks for angles alone"
        )
    require_schedule(codebook, frame)
    if not frame.sweep or max(frame.sweep, frame.length - frame.sweep) > MAX_CAPTURE:
        raise IssacError(f"a radio's sweep has 1 to {MAX_CAPTURE:,} samples, and its hold no more")
