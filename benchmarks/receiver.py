"""The whole receiver on a 4-chain stream."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, issac
from gnuradio.issac.blocks.runtime.base import RESULTS, Block, Port, complexes, floats
from gnuradio.issac.dsp.beams.steering import steer
from gnuradio.issac.dsp.timing.events import Beams, Sweep
from gnuradio.issac.sim.randomness import gaussian
from gnuradio.issac.sim.transmitter import SymbolStream

from .common import seconds
from .figures import note, show

ARRAY, CODEBOOK = issac.Array(64), issac.Codebook.staggered(64, 4)
FRAME = issac.Frame(sweep=1600, pilots=4, data=996, blocks=998, gap=400)  # a million samples
RADIO_RATE = 30.72e6


class Radio(Block):
    """Repeats one frame from memory with a front end's tags, flat out or paced."""

    def __init__(self, frame: issac.Frame, frames: int, paced: bool = False) -> None:
        Block.__init__(self, "Radio", [], [complexes(4)])
        rng, angles = np.random.default_rng(0), np.array([-41.0, -12.0, 17.0, 48.0])
        channel = ARRAY.steering(angles) @ gaussian(rng, 4) * 0.1**0.5
        self._weights, self._angles = steer(ARRAY, CODEBOOK, angles), angles
        gains = np.tile(channel @ self._weights.conj(), (frame.length, 1))
        gains[: frame.sweep] = (channel @ CODEBOOK.weights.conj())[np.arange(frame.sweep) % 32]
        symbols = SymbolStream(frame, CODEBOOK.cycle).take(frame.length)
        self._samples = (gains * symbols[:, None] + gaussian(rng, frame.length, 4)).astype(
            np.complex64
        )
        self._frame, self._end, self._paced, self.clock = frame, frames * frame.length, paced, 0
        self.sweep_ends: list[float] = []
        self._began = 0.0

    def process(self) -> int:
        number, position = divmod(self.clock, self._frame.length)
        in_sweep = position < self._frame.sweep
        count = min(self.room(), (self._frame.sweep if in_sweep else self._frame.length) - position)
        if self._paced:
            self._began = self._began if self.clock else time.perf_counter()
            time.sleep(
                max(0, self._began + (self.clock + count) / RADIO_RATE - time.perf_counter())
            )
        if position in (0, self._frame.sweep):
            self.tag(
                0, 0, Sweep(number) if in_sweep else Beams(number, self._weights, self._angles)
            )
        self.emit(0, self._samples[position : position + count])
        if position + count == self._frame.sweep:
            self.sweep_ends.append(time.perf_counter())
        self.clock += count
        self.is_finished = self.clock >= self._end
        return 0


class Stopwatch(gr.basic_block):
    """Notes when each message comes."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, "Stopwatch", None, None)
        self.times: list[float] = []
        self.message_port_register_in(pmt.intern("command"))
        self.set_msg_handler(pmt.intern("command"), self.note)

    def note(self, message: Any) -> None:
        self.times.append(time.perf_counter())


class Idle(Block):
    """Consumes and produces at a real block's rates, and touches no sample."""

    def __init__(
        self, inputs: Sequence[Port], outputs: Sequence[Port], *samples_an_item: float
    ) -> None:
        Block.__init__(self, "Idle", inputs, outputs)
        self._divisors, self._seen = samples_an_item, 0

    def process(self, first: np.ndarray) -> int:
        count = (
            min(len(first), int(self.room() * self._divisors[0])) if self._divisors else len(first)
        )
        for port, divisor in enumerate(self._divisors):
            self.wrote(int((self._seen + count) // divisor - self._seen // divisor), port)
        self._seen += count
        return count


class SlowIdle(Idle):
    gives = RESULTS


def _idle_receiver(top: Any, radio: Radio) -> list[Block]:
    chains, block = complexes(4), FRAME.block_length
    covariance = SlowIdle([chains], [complexes(512)], FRAME.length)
    estimator, steering = SlowIdle([complexes(512)], [floats(4)], 1), Idle([floats(4)], [])
    correlator = Idle([chains], [complexes(), chains, floats(), chains], 1, block, block, block)
    top.connect(radio, covariance, estimator, steering)
    top.connect(radio, correlator)
    for port, item in enumerate(correlator.output_ports):
        top.connect((correlator, port), blocks.null_sink(item.itemsize))
    return [covariance, estimator, steering, correlator]


def real_receiver(top: Any, radio: Radio) -> issac.Receiver:
    receiver = issac.Receiver(ARRAY, CODEBOOK, FRAME)
    top.connect(radio, receiver, blocks.null_sink(8))
    return receiver


def against_idle_blocks(frames: int = 300) -> None:
    def time_a_frame(build: Any) -> float:
        top, radio = gr.top_block(), Radio(FRAME, frames)
        parts = build(top, radio)
        elapsed = seconds(lambda: issac.run(top, 300))
        if build is real_receiver and parts.tally.blocks != frames * FRAME.blocks:
            raise RuntimeError("the receiver did not receive every block")
        return elapsed / frames

    ours, idle = time_a_frame(real_receiver), time_a_frame(_idle_receiver)
    show("Whole receiver, 10⁶ samples on 4 chains", ours, "idle blocks", idle, 0.4)
    rate = FRAME.length / ours
    note("  that is {} MS/s a chain, {} times 30.72 MS/s", rate / 1e6, rate / RADIO_RATE)


def latency(frames: int = 200) -> None:
    top, radio, stopwatch = gr.top_block(), Radio(FRAME, frames, paced=True), Stopwatch()
    receiver = real_receiver(top, radio)
    top.msg_connect(receiver, "command", stopwatch, "command")
    issac.run(top, 300)
    delays = [answer - end for answer, end in zip(stopwatch.times, radio.sweep_ends, strict=False)]
    note(
        "A sweep's last sample to its command at 30.72 MS/s: median {} ms, 99th percentile {} ms",
        *1e3 * np.percentile(delays, [50, 99]),
    )
