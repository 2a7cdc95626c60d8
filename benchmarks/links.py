"""The Stream Combiner and the pulsed receiver, against GNU Radio's stock blocks."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, digital, filter, gr, issac
from gnuradio.issac.blocks.runtime.base import Block, complexes
from gnuradio.issac.blocks.streams.stream_combiner import DEFAULT_LATENCY
from gnuradio.issac.dsp.model.pulse import band_limited, root_raised_cosine
from gnuradio.issac.dsp.timing.events import Beams, Sweep
from gnuradio.issac.sim.randomness import gaussian

from .common import peak_megabytes
from .figures import note

ARRAY, CODEBOOK = issac.Array(32), issac.Codebook.staggered(32, 4)
ANGLES, GAINS = np.array([-31.0, 8.0, 44.0]), np.array([1, 0.8j, -0.6])
BEAMS = (ARRAY.steering([*ANGLES, -60]) / np.sqrt(32)).astype(np.complex64)
THROUGH = BEAMS.conj().T @ ARRAY.steering(ANGLES)  # (chains, paths)
RADIO_RATE = 30.72e6
_CHECKED = 2**15  # items at the end of a run


class Loop(Block):
    """Repeats samples from memory. With a `sweep`, each repeat is a front end's frame."""

    def __init__(self, samples: np.ndarray, repeats: int, sweep: int = 0) -> None:
        Block.__init__(self, "Loop", [], [complexes(samples.shape[1])])
        self._samples, self._end = samples.astype(np.complex64), repeats * len(samples)
        self._sweep, self._clock = sweep, 0

    def process(self) -> int:
        while self.room() and not self.is_finished:
            number, position = divmod(self._clock, len(self._samples))
            stop = self._sweep if position < self._sweep else len(self._samples)
            if self._sweep and position in (0, self._sweep):
                self.tag(0, 0, Beams(number, BEAMS, ANGLES) if position else Sweep(number))
            count = min(self.room(), stop - position)
            self.emit(0, self._samples[position : position + count])
            self._clock += count
            self.is_finished = self._clock >= self._end
        return 0


class Tail(Block):
    """Keeps a stream's last items, so that a fast wrong answer does not count."""

    def __init__(self) -> None:
        Block.__init__(self, "Tail", [complexes()], [])
        self.items = np.empty(0, np.complex64)

    def process(self, items: np.ndarray) -> int:
        self.items = np.append(self.items, items[-_CHECKED:])[-_CHECKED:]
        return len(items)


def _timed(source: Loop, build: Callable[[Any, Loop], Any]) -> tuple[np.ndarray, np.ndarray]:
    """Seconds on the clock and of processor time, and the last items put out."""
    top, tail = gr.top_block(), Tail()
    top.connect(build(top, source), tail)
    began = np.array([time.perf_counter(), time.process_time()])
    issac.run(top, 300)
    return np.array([time.perf_counter(), time.process_time()]) - began, tail.items


def _series(*parts: Any) -> Callable[[Any, Loop], Any]:
    def build(top: Any, source: Loop) -> Any:
        top.connect(source, *parts)
        return parts[-1]

    return build


def _compare(
    work: str, samples: int, ours: np.ndarray, stock: np.ndarray, target: float = 1
) -> None:
    rates, ratios = samples / 1e6 / np.array([ours[0], stock[0]]), stock / ours
    text = f"{work}: {{}} MS/s | stock blocks {{}} MS/s | ratio in processor time {{}} | ratio {{}}"
    note(text, *rates, ratios[1], ratios[0], target=target)


def _received(
    signal: np.ndarray, delays: Sequence[float], snr_db: float, turns: int = 0
) -> np.ndarray:
    """The chains, for a signal that repeats."""
    shifts = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(signal)), delays))
    paths = np.fft.ifft(np.fft.fft(signal)[:, None] * shifts, axis=0) * GAINS
    paths[:, 1] *= np.exp(2j * np.pi * turns * np.arange(len(signal)) / len(signal))
    level = np.sqrt(10 ** (snr_db / 10) / 32) / np.linalg.norm(GAINS)
    return level * paths @ THROUGH.T + gaussian(np.random.default_rng(1), len(signal), 4)


def _wideband(length: int = 31600, turns: int = 0) -> tuple[np.ndarray, np.ndarray, list[float]]:
    spectrum = gaussian(np.random.default_rng(0), length) * (abs(np.fft.fftfreq(length)) < 0.4)
    signal, delays = np.fft.ifft(spectrum), [0, 11.4, 29.7]
    return signal, _received(signal / signal.std(), delays, 22, turns), delays


def combiner_against_stock_blocks() -> None:
    """The stock blocks are told the weights and the delays, and follow no Doppler shift."""
    _race_the_combiner(31_600, DEFAULT_LATENCY)
    _race_the_combiner(126_400, 2**17)
    _race_blindly(0)
    _race_blindly(2)


def _race_the_combiner(length: int, latency: int) -> None:
    (signal, chains, delays), frames = _wideband(length), 63_200_000 // length

    def stock(top: Any, source: Loop) -> Any:
        weights = GAINS.conj()[:, None] * np.linalg.pinv(THROUGH)
        split, total = blocks.vector_to_streams(8, 4), blocks.add_cc()
        beams = blocks.multiply_matrix_cc(weights.tolist(), gr.TPP_DONT)
        top.connect(source, split)
        for chain in range(4):
            top.connect((split, chain), (beams, chain))
        for path, delay in enumerate(delays):
            whole, fraction = divmod(48 - delay, 1)
            taps = band_limited().at(np.arange(-16, 17) - fraction).tolist()
            parts = [blocks.delay(8, int(whole) - 16 * bool(fraction))]
            parts += [filter.fir_filter_ccf(1, taps)] * bool(fraction)
            top.connect((beams, path), *parts, (total, path))
        return total

    times = []
    for build in (_series(issac.StreamCombiner(ARRAY, CODEBOOK, latency=latency)), stock):
        seconds, last = _timed(Loop(chains, frames, 1600), build)
        _require_combined(last, signal)
        times.append(seconds)
    _compare(f"Stream Combiner, a sweep in {length:,}", frames * length, *times, target=2)
    note(f"  {length:,}: {{}} times 30.72 MS/s", frames * length / times[0][0] / RADIO_RATE)


def _race_blindly(turns: int) -> None:
    """Against a 64-tap FFT filter on each channel and an adder, which are told the matched filter.

    turns: of the second path against the first in each repeat, which the stock blocks ignore.
    """
    (signal, chains, delays), frames = _wideband(turns=turns), 2000 // (1 + 2 * turns)

    def stock(top: Any, source: Loop) -> Any:
        split, total = blocks.vector_to_streams(8, 4), blocks.add_cc()
        pulses = band_limited().at(np.arange(64)[:, None] - 47 + np.array(delays))
        top.connect(source, split)
        for chain, taps in enumerate((THROUGH * GAINS).conj() @ pulses.T):
            top.connect((split, chain), filter.fft_filter_ccc(1, taps.tolist()), (total, chain))
        return total

    times = []
    for build in (_series(issac.StreamCombiner(None, issac.Codebook.digital(4))), stock):
        seconds, last = _timed(Loop(chains, frames), build)
        if build is not stock or not turns:
            _require_combined(last, signal)
        times.append(seconds)
    _compare(f"Blind on 4 channels{', a moving path' * bool(turns)}", frames * len(signal), *times)


def _require_combined(last: np.ndarray, signal: np.ndarray) -> None:
    last = last[-20_000:]
    sums = np.fft.ifft(np.fft.fft(last, len(signal)) * np.fft.fft(signal).conj())
    if np.abs(sums).max() ** 2 < 0.97 * np.vdot(last, last).real * len(last) * signal.var():
        raise RuntimeError("the paths were not combined")


def _combine(frames: int) -> None:
    _timed(Loop(_wideband()[1], frames, 1600), _series(issac.StreamCombiner(ARRAY, CODEBOOK)))
    print(frames)


def combiner_memory() -> None:
    scripts = (f"from benchmarks.links import _combine; _combine({n})" for n in (3_165, 31_650))
    peaks = [peak_megabytes([sys.executable, "-c", script])[0] for script in scripts]
    note("Stream Combiner's peak after 10⁸ and 10⁹ samples: {} MB and {} MB", *peaks)


def receiver_against_stock_blocks(repeats: int = 200) -> None:
    """The stock blocks get one path on one channel."""
    frame = issac.Frame(0, 32, 992, 1, acquire=True, sps=2)
    data = np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=(50, 992)) + 0.5))
    symbols = np.hstack([np.tile(frame.pilots, (50, 1)), data]).astype(np.complex64).reshape(-1, 1)
    pulse, count = root_raised_cosine(frame.rolloff), 2 * len(symbols)
    signal = pulse.read(np.tile(symbols, (3, 1)), len(symbols), 0.5, count).ravel()
    taps = root_raised_cosine(frame.rolloff, 2).at(np.arange(-12, 13)).tolist()
    slicer = digital.constellation_qpsk().base()
    stock = _series(
        filter.fir_filter_ccf(1, taps),
        digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.01, 1, 1, 0.01, 1, slicer),
        digital.costas_loop_cc(0.01, 4),
    )
    noisy = signal[:, None] + 0.14 * gaussian(np.random.default_rng(1), count, 1)
    for name, delays in (("one delay", [0, 0, 0]), ("3 delays", [0, 6.6, 15.6])):
        ours = _series(issac.Receiver(None, issac.Codebook.digital(4), frame))
        times = []
        for samples, build in ((_received(signal, delays, 17), ours), (noisy, stock)):
            seconds, last = _timed(Loop(samples, repeats), build)
            if len(last) < _CHECKED or abs(np.mean((last / np.abs(last)) ** 4)) < 0.8:
                raise RuntimeError("the symbols were not received")
            times.append(seconds)
        _compare(f"Pulsed receiver, 4 chains and {name}", repeats * count, *times)
