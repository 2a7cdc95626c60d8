"""A scenario that is simulated sample by sample on every element, as in `issac simulate`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.model.path_set import PathSet
from ..dsp.timing.events import Beams, Steer
from ..errors import IssacError, number, whole
from ..sim import front_end
from ..sim.channel import Channel, TruePaths
from ..sim.faults import Faults
from ..sim.scene import Scene
from ..sim.traced import ElementPaths
from ..sim.transmitter import SymbolStream, pulse_shaper
from .band import Band
from .scenario import Draw, FrontEnd, Interval, Scenario

MAX_VALUES = 2**26  # samples times elements in a trial, which each process holds: 512 MiB
MAX_DELAY = 256  # samples; the basis of taps takes a second to find at that
MAX_SCORED_PATHS = 32  # more than this are clusters, whose rays no receiver tells apart
_TAIL = 512  # samples sent after the last frame, which the filters' precursors reach back from


class SimulatedScenario(Scenario):
    """Each trial is `frames` frames over a newly drawn scene.

    sweep_pilots: how many of each sweep's first samples are known to the receivers that use them.
    seed: the study's. It moves every trial's seed as the `Runner`'s own does.
    modulation: as for `SymbolStream`.
    faults, channel: keywords of `Faults` and of the simulator's `Channel`, without the seed.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        scene: Scene,
        *,
        snr_db: float,
        frames: int = 1,
        warm_up: int = 0,
        sweep_pilots: int | None = None,
        seed: int = 0,
        modulation: str = "qpsk",
        faults: dict[str, Any] | None = None,
        **channel: float,
    ) -> None:
        self._array, self._codebook, self._frame, self.scene = array, codebook, frame, scene
        self.snr_db = number("the SNR in dB", snr_db, -100, 100)
        self.frames = whole("the number of frames", frames, 1)
        self.warm_up = whole(f"the warm-up of {frames} frames", warm_up, 0, frames - 1)
        sweep = whole("the sweep's length", frame.sweep, 1)
        known = sweep if sweep_pilots is None else sweep_pilots
        self.sweep_pilots = whole("the sweep's pilots", known, 0, sweep)
        self._first_seed = whole("the seed", seed, 0) << 32
        self.modulation, self.faults, self.channel = modulation, faults or {}, channel
        if frames * frame.length * array.elements > MAX_VALUES:
            raise IssacError(
                f"a trial holds at most {MAX_VALUES:,} samples of all elements together, and this "
                f"one has {frames * frame.length * array.elements:,}: use fewer or shorter frames"
            )
        self._band = Band(delay_span(array, scene), frame.sps, frame.rolloff)
        if self.block_pilots < self.band.taps:
            raise IssacError(
                f"this channel has {self.band.taps} taps, which {len(frame.pilots)} pilots cannot "
                f"measure: give --pilots {2 * self.band.taps} or more"
            )
        is_clustered = scene.most_paths > MAX_SCORED_PATHS or isinstance(
            scene.draw(array), ElementPaths
        )
        self.scored_paths = 0 if is_clustered else min(scene.most_paths, codebook.chains)
        #: For the receivers that are told how many paths to find.
        self.paths = min(codebook.chains if is_clustered else scene.most_paths, array.elements // 2)

    @property
    def has_angle_bound(self) -> bool:
        """Whether the model of `cramer_rao_bound` holds: steady plane waves in white noise."""
        scene, frame, is_impaired = self.scene, self.frame, self.channel.copy()
        for harmless in ("carrier_offset", "phase_noise_deg"):  # the symbols are unknown anyway
            is_impaired.pop(harmless, None)
        paths = scene.draw(self.array)
        return bool(self.scored_paths and self.band.is_flat and frame.sps == 1) and not (
            self.array.sky
            or any(is_impaired.values())
            or np.asarray(paths.dopplers).any()
            or paths.ranges is not None
            or paths.element_gains is not None
            or len(scene.interferers_deg)
            or scene.snapshots
            or scene.blockages
            or scene.blockage_rate
        )

    @property
    def array(self) -> Array:
        return self._array

    @property
    def frame(self) -> Frame:
        return self._frame

    @property
    def band(self) -> Band:
        return self._band

    @property
    def block_pilots(self) -> int:
        """The samples that a block's pilots last."""
        return int(len(self.frame.pilots) * self.frame.sps)

    def codebook(self, method: object = "ml", held: bool = False) -> Codebook:
        return self._codebook

    def _new_draw(self, seed: int) -> "SimulatedDraw":
        return SimulatedDraw(self, self._first_seed + seed)


def delay_span(array: Array, scene: Scene) -> tuple[float, float]:
    """The shortest and the longest delay to any element, in samples."""
    lags = [np.abs(step.lags).max() for step in scene.snapshots if step.lags is not None]
    radius = np.linalg.norm(array.positions - array.positions.mean(axis=0), axis=1).max()
    spread = float(max([scene.squint * radius, *lags]))
    shortest, longest = min(scene.shortest_delay, 0) - spread, scene.longest_delay + spread
    number("a study's span of delays in samples", longest - shortest, 0, MAX_DELAY)
    return shortest, longest


class SimulatedDraw(Draw):
    """elements: the (time, elements) samples of all frames.
    sweep_truths, block_truths: for each frame, the simulator's record of its sweep and its blocks.
    """

    scenario: SimulatedScenario

    def __init__(self, scenario: SimulatedScenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        array, frame = scenario.array, scenario.frame
        self.elements = np.empty((scenario.frames * frame.length, array.elements), np.complex64)
        self._signal = self._transmit(len(self.elements) + _TAIL)
        channel = Channel(
            array, frame, scenario.scene, snr_db=scenario.snr_db, seed=seed, **scenario.channel
        )
        channel.feed(self._signal)
        channel.finish()
        truths = [truth for truth, _ in channel.fill(self.elements)]
        others = truths[0].interferers
        self.interferers = others.steering(scenario.band.frequencies) * others.gains
        self.sweep_truths = truths[:: 1 + frame.blocks]
        self.block_truths = [
            truths[first + 1 : first + 1 + frame.blocks]
            for first in range(0, len(truths), 1 + frame.blocks)
        ]
        self._responses: dict[TruePaths, np.ndarray] = {}

    def _transmit(self, count: int) -> np.ndarray:
        scenario, frame = self.scenario, self.scenario.frame
        symbols = SymbolStream(frame, scenario.codebook().cycle, scenario.modulation, self.seed)
        if frame.sps == 1:
            return symbols.take(count)
        shaper = pulse_shaper(frame)
        shaper.feed(symbols.take(shaper.needs(count)))
        return shaper.read(count).ravel()

    def front_end(self, codebook: Codebook, held: bool) -> FrontEnd:
        return _EmulatedFrontEnd(self, codebook)

    def sweep(self, frame: int, samples: np.ndarray | None = None) -> Interval:
        """A frame's sweep on the elements, or in other samples of the whole trial."""
        start, scenario = frame * self.scenario.frame.length, self.scenario
        return self._cut(samples, start, scenario.frame.sweep, scenario.sweep_pilots)

    def blocks(self, frame: int, samples: np.ndarray | None = None) -> list[Interval]:
        layout, pilots = self.scenario.frame, self.scenario.block_pilots
        length = int(layout.block_symbols * layout.sps) - (layout.sps > 1)
        # With pulses, a block starts half a symbol before its first pilot's peak, in the sweep.
        earliest = frame * layout.length + layout.first_block
        starts = [max(truth.clock, earliest) for truth in self.block_truths[frame]]
        stop = (frame + 1) * layout.length
        return [self._cut(samples, start, min(length, stop - start), pilots) for start in starts]

    def _cut(self, samples: np.ndarray | None, start: int, length: int, known: int) -> Interval:
        samples = self.elements if samples is None else samples
        pilots = self.scenario.band.filtered(self._signal, start, known)
        return Interval(samples[start : start + length], pilots, start=start)

    def response(self, truth: TruePaths) -> np.ndarray:
        """The (subcarriers, elements) H(f) at the start of a sweep or a block."""
        if truth not in self._responses:
            self._responses[truth] = truth.paths.response(self.scenario.band.frequencies)
        return self._responses[truth]

    def responses(self, frame: int) -> np.ndarray:
        return np.array([self.response(truth) for truth in self.block_truths[frame]])

    def sweep_paths(self, frame: int) -> PathSet:
        return self.sweep_truths[frame].paths


class _EmulatedFrontEnd(FrontEnd):
    """The simulator's front end, with its settling, late and lost commands, and overflows."""

    def __init__(self, draw: SimulatedDraw, codebook: Codebook) -> None:
        self._draw, self.codebook, self._frame = draw, codebook, draw.scenario.frame
        faults = Faults(**draw.scenario.faults, seed=draw.seed)
        self._emulator = front_end.FrontEnd(codebook, self._frame, faults=faults)
        self._chains = np.full((len(draw.elements), codebook.chains), np.nan, np.complex64)
        off = np.zeros(codebook.weights.shape[1:], np.complex64)
        self._beams_since = {0: Beams(-1, off, np.empty(0))}
        self._index = -1

    def sweep(self) -> Interval:
        self._index += 1
        self._run_until(self._index * self._frame.length + self._frame.sweep)
        return self._draw.sweep(self._index, self._chains)

    def hold(self, command: Steer) -> list[Interval]:
        self._emulator.command(command)
        self._run_until((self._index + 1) * self._frame.length)
        return [
            replace(block, beams=self._beams_at(block.start))
            for block in self._draw.blocks(self._index, self._chains)
        ]

    def _beams_at(self, clock: int) -> Beams:
        return self._beams_since[max(since for since in self._beams_since if since <= clock)]

    def _run_until(self, stop: int) -> None:
        while (clock := self._emulator.clock) < stop:
            step = self._emulator.step(self._draw.elements[clock:stop], self._chains[clock:])
            for event in step.events:
                if isinstance(event, Beams):
                    self._beams_since[clock] = event
