"""Where the elements are, and how they respond to a wave from an angle."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError, number, whole

SPEED_OF_LIGHT = 299_792_458.0
MAX_ELEMENTS = 1024
MAX_APERTURE = 4096  # wavelengths
_TOLERANCE = 2e-3  # wavelengths: geometry in metadata is rounded, and this is under 1° of phase


class Array:
    """An antenna array. `Array(elements, spacing)` is a uniform line, spaced in wavelengths.

    Angles are degrees clockwise from the boresight, +X. A line runs towards -Y, so that element m
    has the phase +2π·spacing·m·sin(angle).

    Estimators search over a *coordinate*: the angle's sine on a line, its radians otherwise.
    """

    #: The frequency in Hz whose wavelengths these are, or 0. With it, the size is known in metres.
    carrier = 0.0

    def __init__(self, elements: int = 64, spacing: float = 0.5) -> None:
        elements = whole("the number of elements", elements, 2, MAX_ELEMENTS)
        spacing = number("the spacing in wavelengths", spacing, 1e-3, MAX_APERTURE)
        self._place(np.outer(np.arange(elements), [0.0, -spacing]))

    @classmethod
    def circle(cls, elements: int, radius: float) -> Array:
        """A uniform circle, radius in wavelengths. It runs clockwise from the boresight."""
        elements = whole("the number of elements on a circle", elements, 3, MAX_ELEMENTS)
        radius = number("the radius in wavelengths", radius, 1e-3, MAX_APERTURE)
        return cls.at(radius * _directions(2 * np.pi * np.arange(elements) / elements).T)

    @classmethod
    def at(cls, positions: ArrayLike) -> Array:
        """Elements at any (x, y) or (x, y, z), in wavelengths. Height does not affect azimuth."""
        try:
            points = np.array(positions, dtype=float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
            raise IssacError("positions must be a list of finite (x, y) pairs, in wavelengths")
        whole("the number of elements", len(points), 2, MAX_ELEMENTS)
        array = cls.__new__(cls)
        array._place(points[:, :2])
        return array

    def _place(self, positions: np.ndarray) -> None:
        # NumPy adds in the order of memory, so equal positions in another layout would round apart.
        self.positions = positions = np.ascontiguousarray(positions)
        self.elements = len(positions)
        self.response = np.ones(self.elements, complex)
        self.is_calibrated = False
        centred = positions - positions.mean(axis=0)
        self.aperture = 2 * float(np.hypot(*centred.T).max())
        if not 1e-4 < self.aperture <= MAX_APERTURE:
            raise IssacError(
                f"the elements span {self.aperture:g} wavelengths horizontally, and an azimuth "
                f"needs more than 0 and at most {MAX_APERTURE}: check their units and the carrier"
            )
        normal = np.linalg.svd(centred, full_matrices=False)[2][1]
        tolerance = _TOLERANCE * min(1.0, self.aperture)
        self.is_line = bool(np.abs(centred @ normal).max() < tolerance)
        # A line cannot tell front from back, so it looks to the side that holds the boresight.
        facing = np.arctan2(-normal[1], normal[0]) if self.is_line else 0.0
        self._facing = np.pi / 2 - (np.pi / 2 - facing + 1e-9) % np.pi + 1e-9
        self._facing = round(float(self._facing), 12)
        self.along = (positions - positions[0]) @ _directions(self._facing + np.pi / 2)
        step = self.along[-1] / (self.elements - 1)
        is_even = np.abs(self.along - step * np.arange(self.elements)).max() < tolerance
        #: Wavelengths between the elements of a uniform line, else 0. Negative if it runs to +Y.
        self.spacing = float(step) if self.is_line and is_even else 0.0

    def calibrated(self, response: ArrayLike) -> Array:
        """The same array with each element's complex gain in its model."""
        gains = np.asarray(response, complex)
        if gains.shape != (self.elements,):
            raise IssacError(
                f"the calibration is for {gains.size} elements but the array has {self.elements}: "
                "calibrate this array"
            )
        if not (np.isfinite(gains).all() and gains.all()):
            raise IssacError("a calibration's gains must be finite and not zero: calibrate again")
        array = copy.copy(self)
        array.response, array.is_calibrated = gains / np.sqrt(np.mean(np.abs(gains) ** 2)), True
        return array

    def at_carrier(self, frequency: float) -> Array:
        """The same antenna at this carrier in Hz. Blocks then follow a radio's retunes.

        An array with no carrier yet keeps its size in wavelengths, and 0 changes nothing.
        """
        if number("the carrier in Hz", frequency, 0) in (0, self.carrier):
            return self
        array = copy.copy(self)
        if self.carrier:
            vars(array).pop("reach", None)
            array._place(self.positions * (frequency / self.carrier))
            array.response, array.is_calibrated = self.response, self.is_calibrated
        array.carrier = float(frequency)
        return array

    def __repr__(self) -> str:
        size = f"{self.spacing:.3g} λ apart" if self.spacing else f"across {self.aperture:.3g} λ"
        carrier = f" at {self.carrier / 1e6:g} MHz" if self.carrier else ""
        state = ", calibrated" if self.is_calibrated else ""
        return f"<Array: {self.elements} elements {size}{carrier}{state}>"

    def ideal(self, elements: int) -> Array:
        """The first so many elements, without their own gains."""
        if not self.spacing:
            return Array.at(self.positions[:elements])
        step = self.spacing * _directions(self._facing + np.pi / 2)
        return Array.at(np.outer(np.arange(elements), step))

    def steering(self, angles_deg: ArrayLike) -> np.ndarray:
        """The response to unit waves from these angles: (elements, angles)."""
        directions = _directions(np.radians(np.atleast_1d(np.asarray(angles_deg, float))))
        phases = 2 * np.pi * (self.positions - self.positions[0]) @ directions
        return self.response[:, None] * np.exp(1j * phases)

    @cached_property
    def reach(self) -> float:
        """The largest coordinate that the array can tell from all smaller ones."""
        if not self.is_line:
            return np.pi
        # Elements on a common grid, even with holes, repeat their phases at that grid's period.
        gaps = np.diff(np.sort(self.along))
        pitch = abs(self.spacing) or gaps[gaps > 1e-3 * gaps.max()].min()
        on_grid = np.abs(self.along - pitch * np.round(self.along / pitch)).max() < _TOLERANCE
        return min(1.0, 0.5 / pitch) if self.spacing or on_grid else 1.0

    @property
    def sector_deg(self) -> tuple[float, float]:
        """The unambiguous sector, in which all angles are reported."""
        low, high = self.to_degrees(np.array([-self.reach, self.reach]))
        return float(low), float(high)

    @property
    def beamwidth(self) -> float:
        """From a beam's peak to its first null, in the coordinate."""
        return min(1.0, (self.elements - 1) / (self.elements * self.aperture))

    def wrapped(self, differences: np.ndarray) -> np.ndarray:
        """Differences of coordinates, the short way round where the sector's ends meet."""
        if self.is_line and self.reach == 1 and abs(self.spacing) < 0.5:
            return differences
        return (differences + self.reach) % (2 * self.reach) - self.reach

    def to_degrees(self, coordinates: np.ndarray) -> np.ndarray:
        """Angles from coordinates."""
        if self.is_line:
            return np.degrees(self._facing + np.arcsin(np.minimum(np.maximum(coordinates, -1), 1)))
        return np.degrees(coordinates)

    def to_coordinates(self, angles_deg: ArrayLike) -> np.ndarray:
        """Coordinates from angles."""
        radians = np.radians(np.asarray(angles_deg, float))
        return np.sin(radians - self._facing) if self.is_line else radians

    def degrees_per_coordinate(self, coordinates: np.ndarray) -> np.ndarray:
        """The slope of `to_degrees`, which turns a small error into degrees."""
        if self.is_line:
            return np.degrees(1 / np.sqrt(np.maximum(1 - coordinates**2, 1e-6)))
        return np.full(np.shape(coordinates), np.degrees(1))


def _directions(radians: ArrayLike) -> np.ndarray:
    return np.array([np.cos(radians), -np.sin(radians)])
