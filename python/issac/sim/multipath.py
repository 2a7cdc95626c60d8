"""Two ways to send a waveform over paths: one wave for each path, or one filter for each element.

The first suits a few paths, and lets a front end skip the elements. The cost of the second does not
grow with the paths, and it alone has squint.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.frame import Frame
from ..dsp.model.path_set import PathSet
from ..dsp.model.pulse import band_limited
from .blockage import Blockage
from .interference import Interferer
from .oscillator import phasors
from .path_filter import SEGMENT, PathFilter
from .resampler import Resampler
from .scene import Scene

_FEW_PATHS = 32  # a filter is faster for more, unless its taps are drawn anew for every block
_LONGEST_FILTER = 4096  # samples of delay, beyond which most of its taps would be zero
_MOST_VALUES = 2**21  # of all waves at a time

#: (time, sources) waves, their (sources, elements) responses, and (time, elements) samples to add.
Waves = tuple[np.ndarray, np.ndarray, np.ndarray | None]


def multipath_for(
    scene: Scene, array: Array, frame: Frame, clock_ratio: float, others: list[Interferer]
) -> "PathWaves | ElementFilters":
    """The way that suits this scene. `clock_ratio` is the transmitter's rate over ours."""
    steps = scene.snapshots
    has_lags = any(step.lags is not None for step in steps)
    moves = scene.most_doppler or scene.dopplers.any() or any(s.dopplers.any() for s in steps)
    is_dense = (
        scene.most_paths > _FEW_PATHS
        and (scene.longest_delay or moves)
        and scene.longest_delay < _LONGEST_FILTER
        and not scene.changes_within_frames
    )
    if scene.squint or has_lags or scene.shortest_delay < 0 or is_dense:
        return ElementFilters(scene, array, frame, clock_ratio, others)
    return PathWaves(scene, clock_ratio, others)


class _Input:
    """The transmitter's samples: as they are, or through a delay line at the receiver's rate."""

    def __init__(self, clock_ratio: float, longest_delay: float) -> None:
        is_needed = clock_ratio != 1 or longest_delay > 0
        self.line = Resampler(band_limited(), clock_ratio, longest_delay) if is_needed else None
        self._waiting = np.empty(0, np.complex64)

    @property
    def available(self) -> int:
        return self.line.available if self.line else len(self._waiting)

    def feed(self, samples: np.ndarray) -> None:
        if self.line:
            self.line.feed(samples)
        else:
            self._waiting = np.concatenate([self._waiting, samples], dtype=np.complex64)

    def finish(self) -> None:
        if self.line:
            self.line.finish()

    def read(self, count: int, delays: np.ndarray | float = 0.0) -> np.ndarray:
        if self.line:
            return self.line.read(count, delays)
        sent, self._waiting = self._waiting[:count, None], self._waiting[count:]
        return sent


class PathWaves(_Input):
    """Delays and turns the waveform for each path. Paths that carry the same wave are summed."""

    def __init__(self, scene: Scene, clock_ratio: float, others: list[Interferer]) -> None:
        super().__init__(clock_ratio, scene.longest_delay)
        self.looks_ahead, self._others = self.line is not None, others
        self._fades_by_block = scene.fading == "block"
        self._gains_since: list[tuple[int, np.ndarray]] = []

    @property
    def most_at_once(self) -> int:
        return max(1, _MOST_VALUES // len(self._rows))

    def use(self, paths: PathSet, interferers: PathSet, start: int, origin: int) -> None:
        """Take these paths from the sample `start` on. `origin` is their time 0."""
        self._delays, self._dopplers = np.asarray(paths.delays), np.asarray(paths.dopplers)
        self._origin, self._moves = origin, bool(self._dopplers.any())
        self._rows, self._interference = path_rows(paths), path_rows(interferers)
        self._responses: np.ndarray | None = None
        past = [entry for entry in self._gains_since if len(entry[1]) == len(paths)]
        over = sum(since <= start - self._delays.max() for since, _ in past[1:])
        self._gains_since = [*past[over:], (start, paths.gains)]

    def refresh(self) -> None:
        """Take note that paths were blocked or cleared by hand."""
        self._responses = None

    def waves(self, clocks: range, cycles: np.ndarray | None, blockage: Blockage) -> Waves:
        """The next samples, turned by the oscillator's (time, 1) `cycles`."""
        count, is_by_path = len(clocks), self.line or self._moves or blockage.has_begun
        if self._responses is None:
            rows = self._rows if is_by_path else self._rows.sum(axis=0)
            self._responses = np.vstack([rows, self._interference]).astype(np.complex64)
        if self._moves:
            turned = self._dopplers * (np.arange(clocks.start, clocks.stop)[:, None] - self._origin)
            cycles = turned if cycles is None else cycles + turned
        waves = self.read(count, self._delays)
        turns = None if cycles is None else phasors(cycles)
        for factor in (turns, blockage.strengths(len(self._rows), clocks), self._late(clocks)):
            waves = waves if factor is None else waves * factor
        if is_by_path:
            waves = np.broadcast_to(waves, (count, len(self._rows)))
        if self._others:
            waves = np.column_stack([waves, *(other.take(count) for other in self._others)])
        return np.ascontiguousarray(waves, np.complex64), self._responses, None

    def _late(self, clocks: range) -> np.ndarray | None:
        """(time, paths) gains of the blocks that are still arriving, over those of the newest."""
        if not (self._fades_by_block and self._delays.any()):
            return None
        starts, gains = map(np.array, zip(*self._gains_since, strict=True))
        ratios = (gains / np.where(gains[-1], gains[-1], 1)).astype(np.complex64)
        sent = np.arange(clocks.start, clocks.stop)[:, None] - self._delays
        return np.take_along_axis(ratios, np.searchsorted(starts[1:], sent, "right"), axis=0)


class ElementFilters:
    """One `PathFilter` for the transmitter, and one for each interferer. It acts as `PathWaves`."""

    looks_ahead = True

    def __init__(
        self, scene: Scene, array: Array, frame: Frame, clock_ratio: float, others: list[Interferer]
    ) -> None:
        lags = [np.abs(step.lags).max() for step in scene.snapshots if step.lags is not None]
        # Four times the present squint, since the array may grow while the flowgraph runs.
        squint = 4 * scene.squint * np.linalg.norm(np.ptp(array.positions, axis=0)) / 2
        margin = band_limited().margin + math.ceil(max([squint, *lags])) + 1
        reach = math.ceil(max(scene.longest_delay, 0)), math.ceil(max(-scene.shortest_delay, 0))
        self._input = _Input(clock_ratio, 0)
        self._filter = PathFilter(margin + reach[0], margin + reach[1])
        self._others = [(other, PathFilter(margin, margin)) for other in others]
        self._lifetime = frame.block_length if scene.changes_within_frames else SEGMENT
        self._silence = np.zeros((1, array.elements), np.complex64)
        self._interferers: PathSet | None = None
        self.most_at_once = SEGMENT

    @property
    def available(self) -> int:
        return self._filter.available

    def feed(self, samples: np.ndarray) -> None:
        self._input.feed(samples)
        self._filter.feed(self._input.read(self._input.available)[:, 0])

    def finish(self) -> None:
        self._input.finish()
        self.feed(np.empty(0, np.complex64))
        self._filter.finish()

    def use(self, paths: PathSet, interferers: PathSet, start: int, origin: int) -> None:
        self._paths = len(paths)
        self._filter.use(paths, origin, self._lifetime)
        if interferers is not self._interferers:
            self._interferers = interferers
            for index, (_, own_filter) in enumerate(self._others):
                only = np.arange(len(interferers)) == index
                own_filter.use(replace(interferers, gains=interferers.gains * only))

    def refresh(self) -> None:
        self._filter.refresh()

    def waves(self, clocks: range, cycles: np.ndarray | None, blockage: Blockage) -> Waves:
        count = len(clocks)
        samples = self._filter.read(count, partial(blockage.strengths, self._paths))
        if cycles is not None:
            samples = samples * phasors(cycles)
        for other, own_filter in self._others:
            own_filter.feed(other.take(max(0, own_filter.needs(count))))
            samples = samples + own_filter.read(count)
        return np.zeros((count, 1), np.complex64), self._silence, samples


def path_rows(paths: PathSet) -> np.ndarray:
    """(paths, elements) responses at the carrier and the time 0."""
    return paths.wavefronts()[0].T * paths.gains[:, None]
