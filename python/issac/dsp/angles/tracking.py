"""Path tracking from sweep to sweep: a Kalman filter for each path, and gated association."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import whole
from ..model.array import Array

DEFAULT_MEMORY = 8  # sweeps

# In beamwidths, and beamwidths a sweep.
_GATE = 0.7  # a path further from a track's prediction starts a new track
_INITIAL_SPEED = 0.15
_ACCELERATION = 0.1  # for a memory of one sweep; a longer memory expects steadier motion
_PRECISE = 0.03  # a deviation that costs a beam 0.01 dB, so that smoothing could only add lag
_NOISE_LIKE = 0.07  # the deviation of a path that was fitted to noise
_WEAK = 0.05  # of a track's power: so weak a find may be a false alarm in a pause
_LEAST_LEAD = 0.1  # slower than this, a path stays within its beam until the next sweep
_SIGNIFICANT = 9  # variances: three standard deviations
_UNKNOWN_VARIANCE = 0.01  # for an angle that comes with no deviation


@dataclass(frozen=True)
class Aims:
    """Directions for beams, in order of priority. Elevations are empty unless they are searched.

    powers: as this sweep found them, and 0 for a path that it missed.
    """

    angles_deg: np.ndarray
    powers: np.ndarray
    elevations_deg: np.ndarray

    def __len__(self) -> int:
        return len(self.angles_deg)

    def __getitem__(self, these: slice | np.ndarray) -> "Aims":
        heights = self.elevations_deg[these] if len(self.elevations_deg) else self.elevations_deg
        return Aims(self.angles_deg[these], self.powers[these], heights)

    def __add__(self, more: "Aims") -> "Aims":
        return Aims(
            *map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True))
        )

    @classmethod
    def at(
        cls, array: Array, places: Sequence[np.ndarray] | np.ndarray, powers: Sequence[float]
    ) -> "Aims":
        if not len(places):
            return cls(*np.empty((3, 0)))
        angles, elevations = array.from_places(np.array(places))
        return cls(angles, np.array(powers, float), elevations)


@dataclass
class _Track:
    """A constant-velocity Kalman filter on one path's place, in beamwidths.

    A place's one or two dimensions are the parts of a complex number, and share one covariance:
    `variance` of the place, `velocity_variance`, and `cross` between them. Python's scalars are
    several times faster than arrays of this size.
    """

    place: complex
    variance: float
    power: float
    mean_power: float
    velocity: complex = 0
    velocity_variance: float = _INITIAL_SPEED**2
    cross: float = 0.0
    hits: int = 1
    misses: int = 0
    correction: complex = 0  # from the filter's place to where the beam should point

    def predict(self, acceleration: float) -> None:
        """One sweep ahead, with white acceleration of this RMS value."""
        self.place += self.velocity
        self.variance += 2 * self.cross + self.velocity_variance + acceleration**2 / 3
        self.cross += self.velocity_variance + acceleration**2 / 2
        self.velocity_variance += acceleration**2
        self.misses, self.power, self.correction = self.misses + 1, 0.0, 0

    def correct(self, innovation: complex, variance: float, power: float, memory: int) -> None:
        """Take in a measurement of this variance, which lies `innovation` from the prediction."""
        square = abs(innovation) ** 2
        if square > _SIGNIFICANT * (self.variance + variance):  # the path turned or jumped
            self.variance += square
            self.cross += square / 2
            self.velocity_variance += square
        gain = self.variance / (self.variance + variance)
        velocity_gain = self.cross / (self.variance + variance)
        self.place += gain * innovation
        self.velocity += velocity_gain * innovation
        self.correction = (1 - gain) * innovation * (variance < _PRECISE**2)
        self.velocity_variance -= velocity_gain * self.cross
        self.variance, self.cross = (1 - gain) * self.variance, (1 - gain) * self.cross
        self.hits, self.misses, self.power = self.hits + 1, 0, power
        self.mean_power += (power - self.mean_power) / min(self.hits, memory)

    @property
    def is_leaving(self) -> bool:
        """Whether it clearly moves, and so fast that its beam will lose some of it."""
        least = max(_SIGNIFICANT * self.velocity_variance, _LEAST_LEAD**2)
        return self.hits >= 3 and not self.misses and abs(self.velocity) ** 2 > least


class Tracker:
    """Tracks paths from sweep to sweep, and keeps a track while its path fades.

    Missed and predicted paths rank below those that the latest sweep found, except new ones that
    could be noise. So tracking only adds to the beams that the sweep alone would give.

    memory: the sweeps over which evidence is averaged, and for which an unseen path is kept.
        0 uses each sweep alone.
    """

    def __init__(self, array: Array, memory: int) -> None:
        self._array = array
        self._memory = whole("the tracker's memory in sweeps", memory, 0, 10_000)
        self._tracks: list[_Track] = []

    def update(
        self,
        angles_deg: np.ndarray,
        powers: np.ndarray,
        std_deg: np.ndarray,
        elevations_deg: np.ndarray | None = None,
        elevation_std_deg: np.ndarray | None = None,
    ) -> Aims:
        """Take in one sweep's paths, and say where all paths are now."""
        array = self._array
        if elevations_deg is None:
            elevations_deg = np.zeros(len(angles_deg) if array.sky else 0)
        if not self._memory:
            return Aims(angles_deg, powers, elevations_deg)
        places = array.to_places(angles_deg, elevations_deg)
        if array.sky:
            rise = std_deg if elevation_std_deg is None else elevation_std_deg
            shifted = (
                array.to_places(angles_deg + np.minimum(std_deg, 30), elevations_deg),
                array.to_places(angles_deg, elevations_deg + np.minimum(rise, 30)),
            )
            variances = np.max([((moved - places) ** 2).sum(axis=1) for moved in shifted], axis=0)
        else:
            slopes = array.degrees_per_coordinate(places[:, 0] * array.beamwidth)
            variances = (std_deg / slopes / array.beamwidth) ** 2
        for track in self._tracks:
            track.predict(_ACCELERATION / self._memory)

        matches, strengths = self._match(places), powers.tolist()
        is_strong = sum(strengths) > _WEAK * max((t.mean_power for t in self._tracks), default=0)
        if is_strong and sum(strengths[i] for i in matches) < sum(strengths) / 2:  # a new scene
            self._tracks, matches = [], {}
        found = zip(places.tolist(), variances.tolist(), strengths, strict=True)
        for path, (place, variance, power) in enumerate(found):
            variance = _UNKNOWN_VARIANCE if math.isnan(variance) else min(max(variance, 1e-12), 1)
            if path in matches:
                track, innovation = matches[path]
                track.correct(innovation, variance, power, self._memory)
            else:
                self._tracks.append(_Track(complex(*place), variance, power, power))

        # What was seen only once may have been noise, and is soon forgotten.
        self._tracks = [t for t in self._tracks if t.misses <= min(self._memory, 2 * t.hits - 1)]
        self._tracks.sort(key=self._priority, reverse=True)
        aims = self._places([track.place + track.correction for track in self._tracks])
        return Aims.at(array, aims, [track.power for track in self._tracks])

    def ahead(self) -> Aims:
        """Where the paths that are leaving their beams will be at the next sweep."""
        places = self._places([t.place + t.velocity for t in self._tracks if t.is_leaving])
        return Aims.at(self._array, places, [0.0] * len(places))

    def _priority(self, track: _Track) -> tuple[float, float]:
        may_be_noise = track.hits == 1 and track.variance > _NOISE_LIKE**2
        weight = 1e-3 if track.hits == 1 and track.misses else 1
        remembered = weight * track.mean_power * math.exp(-2 * track.misses / self._memory)
        return track.power * (not may_be_noise), remembered

    def _places(self, numbers: list[complex]) -> np.ndarray:
        """(tracks, dimensions), as the array takes them."""
        return np.array(numbers, complex)[:, None].view(float)[:, : 2 if self._array.sky else 1]

    def _match(self, places: np.ndarray) -> dict[int, tuple[_Track, complex]]:
        """Greedy nearest-neighbour association: each path's track, and its offset from that."""
        predicted = self._places([track.place for track in self._tracks])
        offsets = {
            (path, index): complex(*offset)
            for path, row in enumerate(self._array.offsets(places, predicted).tolist())
            for index, offset in enumerate(row)
            if math.hypot(*offset) < _GATE
        }
        matches, taken = {}, set()
        for path, index in sorted(offsets, key=lambda pair: abs(offsets[pair])):
            if path not in matches and index not in taken:
                matches[path] = self._tracks[index], offsets[path, index]
                taken.add(index)
        return matches
