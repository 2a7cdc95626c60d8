"""The directions that an array searches when they have an elevation as well as an azimuth."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError

TOLERANCE = 2e-3  # wavelengths: geometry in metadata is rounded, and this is under 1° of phase
_THIN = 0.02  # wavelengths RMS off a plane: too little to tell its two sides apart in practice
_LEVEL_DEG = 10  # a plane that is tilted less than this lies flat
_MOST_CELLS = 1_500_000  # beams in the sky × elements, which sizes the search's tables


def directions(azimuths_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> np.ndarray:
    """Unit vectors, with x, y and z along the last axis."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuths_deg), np.radians(elevations_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), -level * np.sin(azimuth), np.sin(elevation)], -1)


def angles_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and elevations of vectors of any length, in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(-y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def arc_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle between unit vectors."""
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1)))


class Sky:
    """The two coordinates of a direction, for elements that do not lie on a line.

    A plane cannot tell its two sides apart, so it looks to one, and its coordinates are the
    direction's cosines with two axes in it. Any other array's are azimuth and elevation in radians.
    """

    def __init__(self, positions: np.ndarray, elevation_deg: tuple[float, float]) -> None:
        self.elevation_deg = elevation_deg
        centred = positions - positions.mean(axis=0)
        _, sizes, principal = np.linalg.svd(centred, full_matrices=False)
        self.is_plane = bool(sizes[2] < min(_THIN * np.sqrt(len(centred)), 0.1 * sizes[1]))
        #: Columns: the plane's two axes, and the normal on the side that it looks to.
        self.axes = _axes(principal[2], elevation_deg) if self.is_plane else np.eye(3)
        #: Along the axes, from element 0.
        self.positions = (positions - positions[0]) @ self.axes
        #: From a beam's peak to its first null, in each coordinate.
        self.beamwidths = 1 / np.maximum(1, _extents(self.positions, self.is_plane))
        #: Rows: the shifts of the coordinates that change no element's phase.
        self.aliases = _aliases(self.positions) if self.is_plane else np.empty((0, 2))
        low, high = np.sin(np.radians(elevation_deg))
        area = np.pi if self.is_plane else 2 * np.pi * (high - low)
        self._beams = area / self.beamwidths.prod()
        if self.is_plane:
            self.elevation_deg = self._in_view(*elevation_deg)

    def require_searchable(self) -> None:
        """Refuse an array so sparse and wide that its sky has too many beams to search."""
        most = _MOST_CELLS // max(len(self.positions), 16)
        if self._beams > most:
            raise IssacError(
                f"these {len(self.positions)} elements resolve {self._beams:,.0f} directions, and "
                f"at most {most:,} can be searched: check that the positions are in wavelengths, "
                "leave out the furthest elements, or search the horizon alone (elevations 0 to 0)"
            )

    @property
    def sector_deg(self) -> tuple[float, float]:
        """The azimuths that can be reported."""
        if not self.is_plane or abs(self.axes[2, 2]) > 1e-3:
            return -180.0, 180.0
        facing = round(float(angles_of(self.axes[:, 2])[0]), 9) + 0.0
        return facing - 90, facing + 90

    def to_coordinates(self, azimuths_deg: ArrayLike, elevations_deg: ArrayLike) -> np.ndarray:
        """Coordinates, along the last axis."""
        vectors = directions(azimuths_deg, elevations_deg)
        if self.is_plane:
            return vectors @ self.axes[:, :2]
        return np.radians(np.stack(angles_of(vectors), -1))

    def to_directions(self, coordinates: np.ndarray) -> np.ndarray:
        """Unit vectors from coordinates."""
        if not self.is_plane:
            return directions(*np.moveaxis(np.degrees(coordinates), -1, 0))
        depth = np.sqrt(np.maximum(0, 1 - (coordinates**2).sum(axis=-1, keepdims=True)))
        return np.concatenate([coordinates, depth], -1) @ self.axes.T

    def to_places(self, azimuths_deg: ArrayLike, elevations_deg: ArrayLike) -> np.ndarray:
        """Directions as points whose distances are in beamwidths, with no seam and no pole."""
        vectors = directions(azimuths_deg, elevations_deg)
        if self.is_plane:
            return vectors @ self.axes[:, :2] / self.beamwidths
        return vectors / self.beamwidths[0]

    def from_places(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Azimuths and elevations."""
        return angles_of(self.to_directions(places * self.beamwidths) if self.is_plane else places)

    def shortest(self, offsets: np.ndarray) -> np.ndarray:
        """Differences of places, to the nearest alias."""
        if not len(self.aliases):
            return offsets
        options = offsets[..., None, :] + np.vstack([[0, 0], self.aliases / self.beamwidths])
        nearest = (options**2).sum(axis=-1).argmin(axis=-1)
        return np.take_along_axis(options, nearest[..., None, None], axis=-2)[..., 0, :]

    def _in_view(self, low: float, high: float) -> tuple[float, float]:
        tilt = round(float(angles_of(self.axes[:, 2])[1]), 6)
        if high <= tilt - 90 or low >= tilt + 90:
            raise IssacError(
                f"this array faces away from the elevations {low:g}° to {high:g}°: search others, "
                "or check the positions' signs"
            )
        return max(low, tilt - 90), min(high, tilt + 90)


def _axes(normal: np.ndarray, elevation_deg: tuple[float, float]) -> np.ndarray:
    if abs(normal[2]) > np.cos(np.radians(_LEVEL_DEG)):
        normal = normal * np.sign(normal[2]) * (1 if elevation_deg[1] > 0 else -1)
        across = np.array([0.0, -1, 0]) + normal[1] * normal
    else:
        # The side that holds the boresight, or else the one that a line along it would take.
        normal = normal * np.sign(normal[0] if abs(normal[0]) > 1e-9 else -normal[1])
        across = np.cross(normal, [0, 0, 1])
    across /= np.linalg.norm(across)
    return np.column_stack([across, np.cross(across, normal), normal])


def _extents(positions: np.ndarray, is_plane: bool) -> np.ndarray:
    """The length in wavelengths of an evenly filled aperture with the same spread."""
    spreads = np.sqrt(12) * positions.std(axis=0)
    return spreads[:2] if is_plane else np.full(2, spreads.max())


def _aliases(positions: np.ndarray) -> np.ndarray:
    """Elements on a common lattice, even with holes, repeat their phases at its reciprocal."""
    if np.abs(positions[:, 2]).max() > TOLERANCE:
        return np.empty((0, 2))
    flat = positions[:, :2]
    gaps = (flat[:64, None] - flat).reshape(-1, 2)
    gaps = gaps[np.argsort(np.hypot(*gaps.T), kind="stable")]
    gaps = gaps[np.hypot(*gaps.T) > 10 * TOLERANCE]
    if not len(gaps):
        return np.empty((0, 2))
    askew = gaps[np.abs(gaps @ [gaps[0, 1], -gaps[0, 0]]) > 0.3 * (gaps[0] ** 2).sum()]
    if not len(askew):
        return np.empty((0, 2))
    steps = np.round(flat @ np.linalg.inv([gaps[0], askew[0]]))
    basis = np.linalg.lstsq(steps, flat, rcond=None)[0]
    if np.abs(steps @ basis - flat).max() > TOLERANCE:
        return np.empty((0, 2))
    orders = [order for order in itertools.product(range(-3, 4), repeat=2) if any(order)]
    shifts = np.array(orders) @ np.linalg.inv(basis).T
    return shifts[np.hypot(*shifts.T) < 2.05]


def grid_shape(positions: np.ndarray) -> tuple[int, int] | None:
    """(rows, columns) if the elements run row by row over a uniform grid of at least 2 × 2."""
    offsets = positions - positions[0]
    for columns in range(2, len(offsets) // 2 + 1):
        rows, rest = divmod(len(offsets), columns)
        if rest:
            continue
        steps = [offsets[-columns] / (rows - 1), offsets[columns - 1] / (columns - 1)]
        places = np.indices((rows, columns)).reshape(2, -1).T
        if np.abs(places @ steps - offsets).max() < TOLERANCE:
            return rows, columns
    return None
