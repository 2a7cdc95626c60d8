"""What the elements receive: paths, interferers, oscillators and noise, as time goes by."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.frame import Frame
from ..dsp.model.path_set import PathSet
from ..errors import IssacError, number
from .arrival import Arrival, Noise
from .blockage import Blockage
from .draw import draw_interferers
from .interference import Interferer
from .layout import Interval, intervals
from .multipath import multipath_for, path_rows
from .oscillator import Oscillator
from .randomness import generator
from .scene import Scene
from .theory import matched_filter_bound

MAX_CLOCK_OFFSET_PPM = 10_000
_BLOCKAGE_PROBES = 16  # times in an interval at which its truth looks at the blockages
_LEAST_NOISE = 1e-20  # keeps the bound of a noiseless channel finite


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


@dataclass(frozen=True, eq=False, kw_only=True)
class TruePaths(Truth):
    """A `Truth` with what its tag leaves out.

    paths: with the time 0 at `clock`, and with the elements' errors, blockages and the oscillator.
    interferers: one path for each.
    """

    paths: PathSet
    interferers: PathSet

    def for_tag(self) -> Truth:
        return Truth(*(getattr(self, field.name) for field in fields(Truth)))


#: The intervals that begin in a stretch of samples, each with its h: the response at the carrier.
Truths = list[tuple[TruePaths, np.ndarray]]


def noise_power(snr_db: float) -> float:
    """The noise on each element for a path of unit gain. An infinite SNR turns it off."""
    return 0.0 if snr_db == np.inf else 10 ** (-number("the SNR in dB", snr_db, -200, 200) / 10)


class Channel:
    """x(t) = Σ a(θ)·α·s(t − τ) + interferers + noise, for any waveform s.

    Angles and gains are constant over a block, and over the sweep and its gap. Doppler shifts,
    blockages and the oscillators act on every sample.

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
        self._oscillator = Oscillator(carrier_offset, phase_noise_deg, frame.sps, seed)
        gain, phase = generator(seed, "element errors").standard_normal((2, array.elements))
        gain *= number("the elements' gain error in dB", gain_error_db, 0, 20)
        phase *= number("the elements' phase error in degrees", phase_error_deg, 0, 360)
        #: Each element's own complex gain, which a calibration should find.
        self.response = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))

        most = MAX_CLOCK_OFFSET_PPM
        ppm = number("the clock offset in ppm", clock_offset_ppm, -most, most)
        if ppm and frame.blocks and not frame.acquire:
            raise IssacError(
                "with a clock offset the transmitter's blocks drift out of the receiver's frame, "
                "so the receiver must find them: add acquire (--acquire)"
            )
        self._clock_ratio = 1 + 1e-6 * ppm
        self._noise, self._drawn = Noise(seed), 0
        self._others = [Interferer(frame, seed, n) for n in range(len(scene.interferers_deg))]
        self.rewind()

    def rewind(self) -> None:
        """Go back to the scene's first frame, with nothing in flight. The noise goes on."""
        scene, ratio = self.scene, self._clock_ratio
        self._multipath = multipath_for(scene, self.array, self._frame, ratio, self._others)
        self._blockage = Blockage(scene, self._seed)
        self._intervals = intervals(self._frame, ratio)
        self._next, self._begun = next(self._intervals), 0
        self._clock, self._frame_index, self._steady_until = 0, -1, 0
        self._scene: Scene | None = None
        # A scene that does not fit the array is refused now, not when the flowgraph runs.
        self._draw(self._next)
        self._frame_index, self._steady_until = -1, 0

    @property
    def looks_ahead(self) -> bool:
        """Whether the last samples arrive only after `finish`."""
        return self._multipath.looks_ahead

    @property
    def available(self) -> int:
        """How many samples can arrive before more are fed."""
        return self._multipath.available

    def feed(self, samples: np.ndarray) -> None:
        """Take the transmitter's next samples."""
        self._multipath.feed(samples)

    def finish(self) -> None:
        """Take note that the transmitter has ended."""
        self._multipath.finish()

    def propagate(self, samples: np.ndarray, out: np.ndarray) -> Truths:
        """Feed samples, fill as many (time, elements) as are then available, and return each
        interval begun in those."""
        self.feed(samples)
        return list(self.fill(out[: self.available]))

    def fill(
        self, out: np.ndarray, with_truth: bool = True
    ) -> Iterator[tuple[TruePaths, np.ndarray]]:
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
        if self._blockage.block(self.blocked, clock):
            self._multipath.refresh()
        stop = clock + min(most, self.available, self._multipath.most_at_once)
        while self._next.start < stop and self._next.stop <= self._steady_until:
            begun.append(self._begin())
        clocks = range(clock, min(stop, self._next.start))
        self._clock = clocks.stop

        cycles = self._oscillator.cycles(clocks)
        waves, responses, filtered = self._multipath.waves(clocks, cycles, self._blockage)
        arrival = Arrival(waves, responses, self._noise, self._power, self._drawn, filtered)
        self._drawn += len(waves)
        return arrival, [
            self._truth(interval, 0.0 if cycles is None else cycles[interval.start - clock, 0])
            for interval in begun * with_truth
        ]

    def _begin(self) -> Interval:
        interval = self._next
        if interval.stop > self._steady_until:
            self._draw(interval)
        self._next, self._begun = next(self._intervals), self._begun + 1
        return interval

    def _draw(self, interval: Interval) -> None:
        """Take up the paths of this interval, and at a frame's start any new settings."""
        length, scene = self._frame.length, self._scene
        # A block that runs into a sweep counts to the new frame, whose paths that sweep must find.
        index = (interval.stop - 1) // length
        if scene is None or index != self._frame_index:
            self._frame_index, self._power = index, self.noise_power
            is_same = scene is self.scene and self._array is self.array
            self._scene = scene = self.scene
            self._steady_until = 0 if scene.changes_within_frames else (index + 1) * length
            if not is_same:
                self._array: Array = self.array
                self._interferers = self._with_errors(draw_interferers(scene, self._array))
            elif scene.is_static:
                return
        frames = max(interval.start / length, index)
        self._paths = self._with_errors(scene.draw(self._array, self._seed, frames, self._begun))
        # The gains of each time step of rays hold the phase that has built up by then.
        self._origin = index * length if scene.snapshots[1:] else 0
        self._multipath.use(self._paths, self._interferers, interval.start, self._origin)
        self._rows: np.ndarray | None = None

    def _with_errors(self, paths: PathSet) -> PathSet:
        others = 1 if paths.element_gains is None else paths.element_gains
        return replace(paths, element_gains=self.response[:, None] * others)

    def _truth(self, interval: Interval, cycles: float) -> tuple[TruePaths, np.ndarray]:
        start, stop, paths = interval.start, interval.stop, self._paths
        if self._rows is None:
            self._rows, self._interference = path_rows(paths), path_rows(self._interferers)
        turned = cycles + np.asarray(paths.dopplers) * (start - self._origin)
        factors, is_there = np.exp(2j * np.pi * (turned % 1)), paths.gains != 0
        probes = range(start, stop, max(1, (stop - start) // _BLOCKAGE_PROBES))
        if (strengths := self._blockage.strengths(len(paths), probes)) is not None:
            strength = np.sqrt(np.mean(strengths**2, axis=0))
            factors, is_there = factors * strength, is_there & (strength > 0.5)
        rows, noise = self._rows * factors[:, None], self._power or _LEAST_NOISE
        delays = np.asarray(paths.delays)
        bound = matched_filter_bound(self._frame, rows, delays, self._interference, noise)
        directions = np.where(is_there, np.array([paths.angles_deg, paths.elevations_deg]), np.nan)
        if self._scene and self._scene.cdl:  # each cluster's first ray lies at its centre
            directions = directions[:, np.diff(self._scene.cdl.clusters, prepend=-1) > 0]
        truth = TruePaths(
            start,
            directions[0],
            self._power,
            bound,
            interval.block,
            interval.is_due,
            tuple(directions[1]) if self._array.sky else (),
            paths=replace(paths, gains=paths.gains * factors),
            interferers=self._interferers,
        )
        return truth, rows.sum(axis=0).astype(np.complex64)
