"""Carrying what one sweep found into the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import whole
from ..model.array import Array

DEFAULT_MEMORY = 8

# In beamwidths, and beamwidths a sweep.
_GATE = 0.7  # further than this from its prediction, a path is another path
_INITIAL_SPEED = 0.15
_ACCELERATION = 0.1  # for a memory of one sweep; a longer memory expects steadier motion
_PRECISE = 0.03  # a deviation that costs a beam 0.01 dB, so that smoothing could only add lag
_VAGUE = 0.07  # a deviation that noise gives too, to an estimator that is asked for too many paths
_LEAST_LEAD = 0.1  # slower than this, a path stays within its beam until the next sweep


@dataclass(frozen=True)
class Aims:
    """Directions, the most worth a beam first. There are no elevations unless they are searched.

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
    def at(cls, array: Array, places: Sequence[np.ndarray], powers: Sequence[float]) -> "Aims":
        if not len(places):
            return cls(*np.empty((3, 0)))
        angles, elevations = array.from_places(np.array(places))
        return cls(angles, np.array(powers, float), elevations)


@dataclass
class _Track:
    """A constant-velocity Kalman filter on one path's place, in beamwidths.

    The state's rows are the place and its velocity. All their dimensions share one covariance.
    """

    state: np.ndarray
    covariance: np.ndarray
    power: float
    mean_power: float
    hits: int = 1
    misses: int = 0
    correction: np.ndarray | float = 0.0  # from the filter's place to where the beam should point

    def predict(self, acceleration: float) -> None:
        step = np.array([[1.0, 1.0], [0.0, 1.0]])
        self.state = step @ self.state
        self.covariance = step @ self.covariance @ step.T
        self.covariance += acceleration**2 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]])
        self.misses, self.power, self.correction = self.misses + 1, 0.0, 0.0

    def correct(self, surprise: np.ndarray, variance: float, power: float, memory: int) -> None:
        square = surprise @ surprise
        if square > 9 * (self.covariance[0, 0] + variance):  # it turned or jumped
            self.covariance += square * np.array([[1, 0.5], [0.5, 1]])
        gain = self.covariance[0] / (self.covariance[0, 0] + variance)
        measured, self.state = self.state[0] + surprise, self.state + gain[:, None] * surprise
        self.correction = (measured - self.state[0]) * (variance < _PRECISE**2)
        self.covariance = self.covariance - np.outer(gain, self.covariance[0])
        self.hits, self.misses, self.power = self.hits + 1, 0, power
        self.mean_power += (power - self.mean_power) / min(self.hits, memory)

    @property
    def is_leaving(self) -> bool:
        """Whether it clearly moves, and so fast that its beam will lose some of it."""
        least = max(9 * self.covariance[1, 1], _LEAST_LEAD**2)
        return bool(self.hits >= 3 and not self.misses and self.state[1] @ self.state[1] > least)


class Tracker:
    """Follows paths from sweep to sweep, and keeps one in mind while it fades.

    What it only remembers or predicts ranks below all that the latest sweep found, unless that is
    new and could be noise. So it adds beams to those of that sweep alone, and takes none away.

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
            strays = (
                array.to_places(angles_deg + np.minimum(std_deg, 30), elevations_deg),
                array.to_places(angles_deg, elevations_deg + np.minimum(rise, 30)),
            )
            variances = np.max([((stray - places) ** 2).sum(axis=1) for stray in strays], axis=0)
        else:
            slopes = array.degrees_per_coordinate(places[:, 0] * array.beamwidth)
            variances = (std_deg / slopes / array.beamwidth) ** 2
        variances = np.clip(np.nan_to_num(variances, nan=0.01), 1e-12, 1)
        for track in self._tracks:
            track.predict(_ACCELERATION / self._memory)

        matches = self._match(places)
        if sum(powers[path] for path in matches) < powers.sum() / 2:  # a new scene
            self._tracks, matches = [], {}
        for path, (place, variance, power) in enumerate(
            zip(places, variances, powers, strict=True)
        ):
            if path in matches:
                track, surprise = matches[path]
                track.correct(surprise, variance, power, self._memory)
            else:
                covariance = np.diag([variance, _INITIAL_SPEED**2])
                self._tracks.append(_Track(np.array([place, 0 * place]), covariance, power, power))

        # What was seen only once may have been noise, and is soon forgotten.
        self._tracks = [t for t in self._tracks if t.misses <= min(self._memory, 2 * t.hits - 1)]
        self._tracks.sort(key=self._worth, reverse=True)
        aims = [track.state[0] + track.correction for track in self._tracks]
        return Aims.at(array, aims, [track.power for track in self._tracks])

    def ahead(self) -> Aims:
        """Where the paths that are leaving their beams will be at the next sweep."""
        places = [track.state.sum(axis=0) for track in self._tracks if track.is_leaving]
        return Aims.at(self._array, places, [0.0] * len(places))

    def _worth(self, track: _Track) -> tuple[float, float]:
        is_vague = track.hits == 1 and track.covariance[0, 0] > _VAGUE**2
        doubt = 1e-3 if track.hits == 1 and track.misses else 1
        remembered = doubt * track.mean_power * np.exp(-2 * track.misses / self._memory)
        return track.power * (not is_vague), remembered

    def _match(self, places: np.ndarray) -> dict[int, tuple[_Track, np.ndarray]]:
        predicted = np.array([track.state[0] for track in self._tracks])
        surprises = self._array.offsets(places, predicted.reshape(-1, places.shape[1]))
        distances = np.sqrt((surprises**2).sum(axis=2))
        matches = {}
        while distances.size and distances.min() < _GATE:
            path, index = np.unravel_index(distances.argmin(), distances.shape)
            matches[int(path)] = self._tracks[index], surprises[path, index]
            distances[path] = distances[:, index] = np.inf
        return matches
