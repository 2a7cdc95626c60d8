"""What the elements receive."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.frame import Frame
from ..dsp.model.pulse import band_limited
from ..errors import IssacError, number
from .arrival import Arrival, Noise
from .blockage import Blockage
from .interference import Interferer
from .layout import Interval, intervals
from .randomness import generator
from .resampler import Resampler
from .scene import Scene
from .theory import matched_filter_bound

MAX_CLOCK_OFFSET_PPM = 10_000
_MOST_VALUES = 2**21  # of all paths' waves at a time


@dataclass(frozen=True, eq=False)
class Truth:
    """What holds from sample `clock` until the next coherence interval.

    angles_deg: NaN for a path that is blocked.
    bound: the SNR of a symbol, not in dB, for a receiver that knows all but the symbols.
    block, is_due: as in `Interval`.
    elevations_deg: none unless the array searches them.
    """

    clock: int
    angles_deg: np.ndarray
    noise_power: float
    bound: float = np.nan
    block: int = -1
    is_due: bool = False
    elevations_deg: tuple[float, ...] = ()


#: The intervals that begin in a stretch of samples, each with its h.
Truths = list[tuple[Truth, np.ndarray]]


def noise_power(snr_db: float) -> float:
    """The noise on each element for a path of unit gain. An infinite SNR turns it off."""
    return 0.0 if snr_db == np.inf else 10 ** (-number("the SNR in dB", snr_db, -200, 200) / 10)


class Channel:
    """x(t) = Σ a(θ)·α·s(t − τ) + interferers + noise, for any waveform s.

    Angles and gains are constant over a block, and over the sweep and its gap. A gain that is drawn
    for each block changes as late as its path is. Doppler shifts, blockages and the oscillators act
    on every sample.

    `array`, `scene` and `noise_power` may be replaced at any time, and count from the next frame.
    `blocked`, the paths that are blocked by hand, counts from the next sample.
    """

    def __init__(
        self,
        array: Array,
        frame: Frame,
        scene: Scene,
        *,
        snr_db: float = -10.0,
        carrier_offset: float = 0.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        clock_offset_ppm: float = 0.0,
        phase_noise_deg: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.scene, self.noise_power = scene, noise_power(snr_db)
        self.blocked: frozenset[int] = frozenset()
        self.array, self._frame, self._seed = array, frame, seed
        self._offset = number("the carrier offset in cycles a sample", carrier_offset, -0.5, 0.5)
        gain, phase = generator(seed, "element errors").standard_normal((2, array.elements))
        gain *= number("the elements' gain error in dB", gain_error_db, 0, 20)
        phase *= number("the elements' phase error in degrees", phase_error_deg, 0, 360)
        #: Each element's own complex gain, which a calibration should find.
        self.response = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))

        most = MAX_CLOCK_OFFSET_PPM
        speed = 1 + 1e-6 * number("the clock offset in ppm", clock_offset_ppm, -most, most)
        if speed != 1 and frame.blocks and not frame.acquire:
            raise IssacError(
                "with a clock offset the transmitter's blocks drift out of the receiver's frame, "
                "so the receiver must find them: add acquire (--acquire)"
            )
        self._speed = speed

        step_deg = number("the phase noise in degrees a symbol", phase_noise_deg, 0, 180)
        self._wander, self._phase = step_deg / 360 / frame.sps**0.5, 0.0  # in cycles
        self._noise, self._drawn, self._steps = Noise(seed), 0, generator(seed, "phase noise")
        self._others = [Interferer(frame, seed, n) for n in range(len(scene.interferers_deg))]
        self._place(array)
        self.rewind()

    def rewind(self) -> None:
        """Go back to the scene's first frame, with nothing in flight. The noise goes on."""
        speed, delay = self._speed, self.scene.longest_delay
        self._line = Resampler(band_limited(), speed, delay) if speed != 1 or delay > 0 else None
        self._waiting = np.empty(0, np.complex64)  # the input, where there is no delay line
        self._blockage = Blockage(self.scene, self._seed)
        self._intervals = intervals(self._frame, speed)
        self._next, self._begun = next(self._intervals), 0
        self._clock, self._frame_index, self._steady_until = 0, -1, 0
        self._gains_since: list[tuple[int, np.ndarray]] = []

    def _place(self, array: Array) -> None:
        self._placed, self._array = array, array.ideal(array.elements)
        scene = self.scene
        self._interference = self._steering(
            scene.interferers_deg, scene.interferer_elevations_deg
        ) * np.power(10, scene.interferers_db[:, None] / 20)
        self._angles = np.empty((2, 0))  # azimuths and elevations
        self._directions = self._steering(*self._angles)

    @property
    def looks_ahead(self) -> bool:
        """Whether the last samples arrive only after `finish`."""
        return self._line is not None

    @property
    def available(self) -> int:
        """How many samples can arrive before more are fed."""
        return self._line.available if self._line else len(self._waiting)

    def feed(self, samples: np.ndarray) -> None:
        """Take the transmitter's next samples."""
        if self._line:
            self._line.feed(samples)
        else:
            self._waiting = np.concatenate([self._waiting, samples], dtype=np.complex64)

    def finish(self) -> None:
        """Take note that the transmitter has ended."""
        if self._line:
            self._line.finish()

    def propagate(self, samples: np.ndarray, out: np.ndarray) -> Truths:
        """Fill (time, elements) samples, and return each interval begun in them, with its h."""
        self.feed(samples)
        return list(self.fill(out[: self.available]))

    def fill(self, out: np.ndarray, with_truth: bool = True) -> Iterator[tuple[Truth, np.ndarray]]:
        """The same for samples that are available."""
        while len(out):
            arrival, truths = self.arrive(len(out), with_truth)
            arrival.on_elements(out[: len(arrival)])
            out = out[len(arrival) :]
            yield from truths

    def arrive(self, most: int, with_truth: bool = True) -> tuple[Arrival, Truths]:
        """The next available samples, up to the next change of angles or gains."""
        clock, begun = self._clock, []
        if self._next.start == clock:
            begun.append(self._begin())
        self._blockage.block(self.blocked, clock)
        if self._blockage.has_begun and not self._is_by_path:
            self._gather()
        stop = clock + min(most, self.available, max(1, _MOST_VALUES // len(self._paths)))
        while self._next.start < stop and not self._changes_at(self._next):
            begun.append(self._begin())
        clocks = range(clock, min(stop, self._next.start))
        self._clock = clocks.stop

        waves, turns = self._sent(len(clocks)), self._turns(clocks)
        strengths = self._blockage.strengths(len(self._paths), clocks)
        for factor in (turns, strengths, self._lingering(clocks)):
            waves = waves if factor is None else waves * factor
        if self._is_by_path:
            waves = np.broadcast_to(waves, (len(clocks), len(self._paths)))
        if self._others:
            waves = np.column_stack([waves, *(other.take(len(clocks)) for other in self._others)])
        waves = np.ascontiguousarray(waves, np.complex64)
        arrival = Arrival(waves, self._responses, self._noise, self._power, self._drawn)
        self._drawn += len(waves)
        return arrival, [
            self._truth(interval, 1 if turns is None else turns[interval.start - clock])
            for interval in begun * with_truth
        ]

    def _changes_at(self, interval: Interval) -> bool:
        return interval.stop > self._steady_until

    def _begin(self) -> Interval:
        interval = self._next
        if self._changes_at(interval):
            length = self._frame.length
            # A block that runs into a sweep counts to the new frame, whose paths that must find.
            if (index := (interval.stop - 1) // length) != self._frame_index:
                self._frame_index = index
                self._scene, self._power = self.scene, self.noise_power
                is_steady = not self._scene.changes_within_frames
                self._steady_until = (self._frame_index + 1) * length * is_steady
                if self.array is not self._placed:
                    self._place(self.array)
            scene, frames = self._scene, max(interval.start / length, index)
            angles, gains = scene.at(self._seed, frames, self._begun)
            angles = np.array(scene.directions(self._seed, frames, angles, bool(self._array.sky)))
            self._delays, self._dopplers = scene.motion(self._frame_index, len(gains))
            if not len(gains):  # a ray tracer found no path
                angles, (gains, self._delays, self._dopplers) = np.zeros((2, 1)), np.zeros((3, 1))
            if not np.array_equal(angles, self._angles):
                self._angles, self._directions = angles, self._steering(*angles)
            self._paths = self._directions * gains[:, None]
            self._remember(interval.start, gains)
            self._gather()
        self._next, self._begun = next(self._intervals), self._begun + 1
        return interval

    def _remember(self, start: int, gains: np.ndarray) -> None:
        past = [entry for entry in self._gains_since if len(entry[1]) == len(gains)]
        over = sum(since <= start - self._delays.max() for since, _ in past[1:])
        self._gains_since = [*past[over:], (start, gains)]

    def _lingering(self, clocks: range) -> np.ndarray | None:
        """(time, paths) gains of the blocks that are arriving, over those of the newest."""
        if self._scene.fading != "block" or not self._delays.any():
            return None
        starts, gains = map(np.array, zip(*self._gains_since, strict=True))
        ratios = (gains / np.where(gains[-1], gains[-1], 1)).astype(np.complex64)
        sent = np.arange(clocks.start, clocks.stop)[:, None] - self._delays
        return np.take_along_axis(ratios, np.searchsorted(starts[1:], sent, "right"), axis=0)

    def _gather(self) -> None:
        """Paths that carry one wave are summed first, which spares work on every sample."""
        self._is_by_path = bool(self._line or self._dopplers.any() or self._blockage.has_begun)
        paths = self._paths if self._is_by_path else self._paths.sum(axis=0)
        self._responses = np.vstack([paths, self._interference]).astype(np.complex64)

    def _steering(self, angles_deg: np.ndarray, elevations_deg: np.ndarray) -> np.ndarray:
        if self._array.pattern and elevations_deg.any():
            raise IssacError("a measured pattern holds azimuths only: leave the elevations at 0")
        heights = elevations_deg if elevations_deg.any() else None
        return self._array.steering(angles_deg, heights).T * self.response

    def _sent(self, count: int) -> np.ndarray:
        if self._line:
            return self._line.read(count, self._delays)
        sent, self._waiting = self._waiting[:count, None], self._waiting[count:]
        return sent

    def _turns(self, clocks: range) -> np.ndarray | None:
        """(time, 1 or paths) phasors of the oscillators and the Doppler shifts, if any."""
        if not (self._offset or self._wander or self._dopplers.any()):
            return None
        times = np.arange(clocks.start, clocks.stop)[:, None]
        cycles = self._offset * times
        if self._wander:
            steps = self._wander * self._steps.standard_normal(len(clocks))
            walk = np.cumsum(np.append(self._phase, steps))
            cycles, self._phase = cycles + walk[:-1, None], walk[-1]
        if self._dopplers.any():
            # The gains of each time step of rays hold the phase that has built up by then.
            origin = 0 if self._scene.rays is None else self._frame_index * self._frame.length
            cycles = cycles + self._dopplers * (times - origin)
        return np.exp(2j * np.pi * (cycles % 1)).astype(np.complex64)

    def _truth(self, interval: Interval, turn: np.ndarray | int) -> tuple[Truth, np.ndarray]:
        start, stop = interval.start, interval.stop
        paths = self._paths * np.reshape(turn, (-1, 1))
        is_there = paths.any(axis=1)
        probes = range(start, stop, max(1, (stop - start) // 16))
        if (strengths := self._blockage.strengths(len(paths), probes)) is not None:
            strength = np.sqrt(np.mean(strengths**2, axis=0))
            paths, is_there = paths * strength[:, None], is_there & (strength > 0.5)
        bound = matched_filter_bound(
            self._frame, paths, self._delays, self._interference, self._power or 1e-20
        )
        angles, elevations = np.where(is_there, self._angles, np.nan)
        heights = tuple(elevations) if self._array.sky else ()
        truth = Truth(start, angles, self._power, bound, interval.block, interval.is_due, heights)
        return truth, paths.sum(axis=0).astype(np.complex64)
