"""Beam Steering."""

from collections import deque
from typing import Any

import numpy as np
import pmt

from ...dsp.angles.paths import OK, POOR_FIT
from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.beams.design import BeamDesign
from ...dsp.beams.planning import BeamPlanner
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...dsp.timing.events import Poll, Resume, Steer
from ...dsp.timing.timeline import Piece, SweepCutter
from ...errors import IssacError, whole
from ..runtime.base import Block, complexes, floats
from ..runtime.readers import Drained, EventReader, StampReader
from ..runtime.tags import COMMAND_PORT, End, EstimateStamp, encode_command

_MOST_LEARNT = 2**14  # samples of a sweep; more would add time, and little accuracy


class BeamSteering(Block):
    """Answers every sweep with a command that points the chains at the strongest paths.

    Spare chains go to candidate directions, if the estimator sends its evidence for them.

    Inputs, `slots` values each: 0 angles in degrees. Optional, for better tracking: 1 the paths'
    SNRs in dB; 2 the angles' standard deviations. For an array that searches elevations: 3 those,
    without which it steers along the horizon; 4 their standard deviations.
    Message output `command`: to the front end.

    slots: the inputs' width; by default the number of chains.
    memory: sweeps over which paths are tracked; 0 uses each sweep alone.
    search: ask the front end to keep a chain on the best path through each sweep, while the others
        search. A number holds up to so many chains.
    streams: the outputs of a Stream Combiner behind these beams. With any, a path keeps its chain
        from sweep to sweep. With several, subarrays go to the weak paths too.
    frame: with it, the beams are also learnt from the sweeps' samples. Input 0 then takes the
        chains, and all the others follow it. With no `array` there are no others.
    beams: a function of a `Channel` to the elements and the codebook, or FILE.py:function, that
        returns (elements, chains) weights. The channel has one bin, and a column for each path or
        learnt mode.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        *,
        slots: int | None = None,
        memory: int = DEFAULT_MEMORY,
        search: bool | int = False,
        streams: int = 0,
        frame: Frame | None = None,
        beams: str | BeamDesign = "auto",
    ) -> None:
        if not (array or frame):
            raise IssacError("with no array, the beams must be learnt: give the frame")
        inputs = [complexes(codebook.chains)] * bool(frame)
        if array:
            require_fit(array, codebook)
            width = whole("the slots", slots or codebook.chains, 1)
            inputs += (5 if array.sky else 3) * [floats(width)]
        optional = len(inputs) - bool(frame) - bool(array)
        Block.__init__(self, "Beam Steering", inputs, [], optional, array=array)
        self._settings = codebook, memory, search, streams, beams
        self._planner = BeamPlanner(array, *self._settings)
        self._stamps = StampReader(EstimateStamp(0, 1, 0, (1,)), port=int(bool(frame)))
        self._cutter, self._events = frame and SweepCutter(codebook, frame), EventReader()
        self._parts: list[tuple[np.ndarray, Piece]] = []
        self._unanswered: deque[tuple[np.ndarray, Piece]] = deque()
        self.message_port_register_out(pmt.intern(COMMAND_PORT))

    def follow(self, finder: Any, within: Any) -> None:
        """Within a hierarchical block, connect an Angle Finder's results, and the chains if it
        learns from them."""
        ports = list(range(len(self.input_ports)))
        if self._cutter:
            within.chain(within, (self, ports.pop(0)))
        for port, result in zip(ports, (0, 1, 2, 4, 5), strict=False):
            within.chain((finder, result), (self, port))

    def use_array(self, array: Array) -> None:
        self._planner = BeamPlanner(array, *self._settings)

    def resume(self) -> None:
        self._unanswered.clear()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """A learner needs only the angles while a sweep waits for them, and else only chains."""
        needs = Block.forecast(self, noutput_items, ninputs)
        if not self._cutter:
            return needs
        return [0] + [1] * (ninputs - 1) if self._unanswered else needs[:1] + [0] * (ninputs - 1)

    def process(self, *inputs: np.ndarray) -> int | list[int]:
        if not self._cutter:
            return self._answer(inputs, min(map(len, inputs)))
        chains, *results = inputs
        if self._unanswered:
            chains = chains[:0]
        else:
            self._collect(chains, self._cutter)
        count = min([len(self._unanswered), *map(len, results)])
        if results:
            self._answer(results, count)
        for _ in range(0 if results else count):
            piece = self._learn()
            self._send(self._planner.answer(piece.number, (), piece.held))
        return [len(chains)] + [count] * len(results)

    def _collect(self, chains: np.ndarray, cutter: SweepCutter) -> None:
        for part in self._events.walk(self, chains):
            if isinstance(part, Poll | Drained):
                continue
            samples = part if isinstance(part, np.ndarray) else chains[:0]
            if isinstance(part, np.ndarray):
                pieces = cutter.cut(len(part))
            else:
                pieces = cutter.finish() if isinstance(part, End) else cutter.apply(part)
            for piece in pieces:
                room = _MOST_LEARNT - sum(len(kept) for kept, _ in self._parts)
                if room:
                    self._parts.append((samples[piece.start : piece.stop][:room].copy(), piece))
                if piece.ends and not isinstance(part, Resume):
                    sweep = np.concatenate([kept for kept, _ in self._parts])
                    self._unanswered.append(
                        (sweep[:0] if piece.damaged else sweep, self._parts[0][1])
                    )
                if piece.ends:
                    self._parts = []

    def _learn(self) -> Piece:
        samples, piece = self._unanswered.popleft()
        self._planner.learn(samples, piece.phase, piece.held)
        return piece

    def _answer(self, results: Any, count: int) -> int:
        angles, *quality = results
        snr_db = quality[0] if quality else np.zeros_like(angles)
        std_deg = quality[1] if len(quality) > 1 else np.full_like(angles, np.nan)
        for run, stamp in self._stamps.runs(self, count):
            for number, item in enumerate(range(run.start, run.stop), stamp.number):
                found = np.isfinite(angles[item])
                paths = (
                    angles[item, found].astype(float),
                    10 ** (snr_db[item, found] / 10.0),
                    std_deg[item, found],
                    *(np.nan_to_num(port[item, found]).astype(float) for port in quality[2:]),
                )
                self._send(self._plan(number, paths, stamp))
        return count

    def _plan(self, number: int, paths: tuple[np.ndarray, ...], stamp: EstimateStamp) -> Steer:
        gains = stamp.chain_gains if stamp.status == OK else ()
        if self._cutter:
            self._planner.use_chain_gains(number, gains, stamp.held_beams)
            self._learn()
        fits = stamp.status != POOR_FIT
        return self._planner.answer(
            number, paths, stamp.held_beams, stamp.evidence, gains, stamp.ranges, fits
        )

    def _send(self, command: Steer) -> None:
        self.message_port_pub(pmt.intern(COMMAND_PORT), encode_command(command))
