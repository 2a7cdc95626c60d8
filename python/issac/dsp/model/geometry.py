"""What follows from where an array's elements are: the directions that it can tell apart."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError
from .pattern import Pattern
from .sky import TOLERANCE, Sky, grid_shape

MAX_APERTURE = 4096  # wavelengths


class Geometry:
    """The sector, the beamwidth and the coordinates of elements at some positions.

    Estimators search over a *coordinate*: the angle's sine on a line, its radians otherwise. An
    array that searches elevations too has two, which its `sky` describes.
    """

    #: The measured responses that stand in for a geometry, if any.
    pattern: Pattern | None = None
    #: The directions searched, if they leave the horizon.
    sky: Sky | None = None
    #: (rows, columns) of a uniform grid that searches elevations.
    shape: tuple[int, int] | None = None

    def _place(
        self, positions: np.ndarray, elevation_deg: tuple[float, float] | None = None
    ) -> None:
        # NumPy adds in the order of memory, so equal positions in another layout would round apart.
        self.positions = positions = np.ascontiguousarray(positions)
        self.elements = len(positions)
        vars(self).pop("reach", None)
        centred = (positions - positions.mean(axis=0))[:, :2]
        self.aperture = 2 * float(np.hypot(*centred.T).max())
        if not 1e-4 < self.aperture <= MAX_APERTURE:
            raise IssacError(
                f"the elements span {self.aperture:g} wavelengths horizontally, and an azimuth "
                f"needs more than 0 and at most {MAX_APERTURE}: check their units and the carrier"
            )
        normal = np.linalg.svd(centred, full_matrices=False)[2][1]
        tolerance = TOLERANCE * min(1.0, self.aperture)
        self.sky, self.shape = None, None
        if elevation_deg and any(elevation_deg):
            self.sky = Sky(np.pad(positions, ((0, 0), (0, 3 - positions.shape[1]))), elevation_deg)
            self.shape = grid_shape(positions)
        self.is_line = not self.sky and bool(np.abs(centred @ normal).max() < tolerance)
        # A line cannot tell front from back, so it looks to the side that holds the boresight.
        facing = np.arctan2(-normal[1], normal[0]) if self.is_line else 0.0
        self._facing = np.pi / 2 - (np.pi / 2 - facing + 1e-9) % np.pi + 1e-9
        self._facing = round(float(self._facing), 12)
        self.along = (positions - positions[0])[:, :2] @ level_directions(self._facing + np.pi / 2)
        step = self.along[-1] / (self.elements - 1)
        is_even = np.abs(self.along - step * np.arange(self.elements)).max() < tolerance
        #: Wavelengths between the elements of a uniform line, else 0. Negative if it runs to +Y.
        self.spacing = float(step) if self.is_line and is_even else 0.0

    def _measure(self, pattern: Pattern) -> None:
        self.pattern, self.elements = pattern, len(pattern.table)
        self.positions, self.along = np.zeros((self.elements, 2)), np.zeros(self.elements)
        self.is_line, self.spacing, self.aperture = False, 0.0, 1 / pattern.beamwidth
        self._facing = float(pattern.facing)

    def _can_see_elevation(self) -> bool:
        centred = self.positions - self.positions.mean(axis=0)
        axis = np.linalg.svd(centred, full_matrices=False)[2][0]
        return bool(np.abs(centred - np.outer(centred @ axis, axis)).max() > TOLERANCE)

    @property
    def elevation_deg(self) -> tuple[float, float] | None:
        """The lowest and highest elevation searched, or None on the horizon."""
        return self.sky.elevation_deg if self.sky else None

    @cached_property
    def response(self) -> np.ndarray:
        """Each element's complex gain in the model."""
        return np.ones(self.elements, complex)

    @cached_property
    def reach(self) -> float:
        """The largest coordinate that the array can tell from all smaller ones."""
        if not self.is_line:
            return float(self.pattern.reach) if self.pattern else np.pi
        # Elements on a common grid, even with holes, repeat their phases at that grid's period.
        gaps = np.diff(np.sort(self.along))
        pitch = abs(self.spacing) or gaps[gaps > 1e-3 * gaps.max()].min()
        on_grid = np.abs(self.along - pitch * np.round(self.along / pitch)).max() < TOLERANCE
        return min(1.0, 0.5 / pitch) if self.spacing or on_grid else 1.0

    @property
    def sector_deg(self) -> tuple[float, float]:
        """The unambiguous sector, in which all angles are reported."""
        if self.sky:
            return self.sky.sector_deg
        low, high = self.to_degrees(np.array([-self.reach, self.reach]))
        return float(low), float(high)

    @property
    def beamwidth(self) -> float:
        """From a beam's peak to its first null, in the coordinate."""
        if self.sky:
            return float(self.sky.beamwidths.min())
        if self.pattern:
            return self.pattern.beamwidth
        return min(1.0, (self.elements - 1) / (self.elements * self.aperture))

    def wrapped(self, differences: np.ndarray) -> np.ndarray:
        """Differences of coordinates, the short way round where the sector's ends meet."""
        if self.is_line and self.reach == 1 and abs(self.spacing) < 0.5:
            return differences
        if self.pattern and not self.pattern.is_closed:
            return differences
        return (differences + self.reach) % (2 * self.reach) - self.reach

    def to_places(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = ()) -> np.ndarray:
        """(angles, dimensions): directions as points whose `offsets` are in beamwidths."""
        if self.sky:
            return self.sky.to_places(angles_deg, elevations_deg if np.size(elevations_deg) else 0)
        return self.to_coordinates(angles_deg)[:, None] / self.beamwidth

    def from_places(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Angles and elevations; none of the latter if they are not searched."""
        if self.sky:
            return self.sky.from_places(places)
        return self.to_degrees(self.wrapped(places[:, 0] * self.beamwidth)), np.empty(0)

    def offsets(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(first, second, dimensions): from places to places, the short way."""
        apart = first[:, None] - second
        if self.sky:
            return self.sky.shortest(apart)
        return self.wrapped(apart * self.beamwidth) / self.beamwidth

    def to_degrees(self, coordinates: np.ndarray) -> np.ndarray:
        """Angles from coordinates."""
        if self.is_line:
            return np.degrees(self._facing + np.arcsin(np.minimum(np.maximum(coordinates, -1), 1)))
        return np.degrees(self._facing + coordinates)

    def to_coordinates(self, angles_deg: ArrayLike) -> np.ndarray:
        """Coordinates from angles."""
        radians = np.radians(np.asarray(angles_deg, float))
        if self.pattern:
            return (radians - self._facing + np.pi) % (2 * np.pi) - np.pi
        return np.sin(radians - self._facing) if self.is_line else radians

    def degrees_per_coordinate(self, coordinates: np.ndarray) -> np.ndarray:
        """The slope of `to_degrees`, which turns a small error into degrees."""
        if self.is_line:
            return np.degrees(1 / np.sqrt(np.maximum(1 - coordinates**2, 1e-6)))
        return np.full(np.shape(coordinates), np.degrees(1))


def level_directions(radians: ArrayLike) -> np.ndarray:
    """Unit vectors along the horizon, with x and y along the first axis."""
    return np.array([np.cos(radians), -np.sin(radians)])
