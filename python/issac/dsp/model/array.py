"""Where the elements are, and how they respond to a wave from an angle."""

from __future__ import annotations

import copy

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError, number, whole
from .geometry import MAX_APERTURE, Geometry, level_directions
from .manifold import manifold
from .pattern import Pattern
from .sky import TOLERANCE, directions

SPEED_OF_LIGHT = 299_792_458.0
MAX_ELEMENTS = 1024


class Array(Geometry):
    """An antenna array. `Array(elements, spacing)` is a uniform line, spaced in wavelengths.

    Angles are degrees clockwise from the boresight, +X. A line runs towards -Y, so that element m
    has the phase +2π·spacing·m·sin(angle). Elevations are degrees above the horizon, towards +Z.
    """

    #: The frequency in Hz whose wavelengths these are, or 0. With it, the size is known in metres.
    carrier = 0.0
    #: Whether `response` holds a calibration.
    is_calibrated = False

    def __init__(self, elements: int = 64, spacing: float = 0.5) -> None:
        elements = whole("the number of elements", elements, 2, MAX_ELEMENTS)
        spacing = number("the spacing in wavelengths", spacing, 1e-3, MAX_APERTURE)
        self._place(np.outer(np.arange(elements), [0.0, -spacing]))

    @classmethod
    def circle(cls, elements: int, radius: float) -> Array:
        """A uniform circle, radius in wavelengths. It runs clockwise from the boresight."""
        elements = whole("the number of elements on a circle", elements, 3, MAX_ELEMENTS)
        radius = number("the radius in wavelengths", radius, 1e-3, MAX_APERTURE)
        return cls.at(radius * level_directions(2 * np.pi * np.arange(elements) / elements).T)

    @classmethod
    def grid(
        cls, rows: int, columns: int, spacing: float = 0.5, row_spacing: float | None = None
    ) -> Array:
        """An upright panel that faces the boresight, numbered row by row from the bottom.

        Element (r, c) has the phase 2π·spacing·(c·sin az·cos el + r·sin el). The rows may have a
        spacing of their own.
        """
        rows = whole("the number of rows", rows, 1, MAX_ELEMENTS)
        columns = whole("the number of columns", columns, 2, MAX_ELEMENTS)
        whole(f"the number of elements in {rows} × {columns}", rows * columns, 2, MAX_ELEMENTS)
        across = number("the spacing in wavelengths", spacing, 1e-3, MAX_APERTURE)
        up = number("the rows' spacing in wavelengths", row_spacing or across, 1e-3, MAX_APERTURE)
        places = np.indices((rows, columns)).reshape(2, -1).T
        return cls.at(places @ [[0, 0, up], [0, -across, 0]])

    @classmethod
    def measured(cls, angles_deg: ArrayLike, responses: ArrayLike) -> Array:
        """An array known by its responses, (angles, elements), in place of a geometry.

        Each row may have any common phase and level. The sector is what the angles span.
        """
        array = cls.__new__(cls)
        array._measure(Pattern(angles_deg, responses))
        whole("the number of elements", array.elements, 2, MAX_ELEMENTS)
        return array

    @classmethod
    def at(cls, positions: ArrayLike) -> Array:
        """Elements at any (x, y) or (x, y, z), in wavelengths.

        If they differ in height, and do not lie on a line, the array searches every elevation.
        """
        try:
            points = np.array(positions, dtype=float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
            raise IssacError(
                "positions must be a list of finite (x, y) or (x, y, z), in wavelengths"
            )
        whole("the number of elements", len(points), 2, MAX_ELEMENTS)
        array = cls.__new__(cls)
        has_height = points.shape[1] == 3 and np.ptp(points[:, 2]) > TOLERANCE
        array._place(points if has_height else points[:, :2])
        return (
            array.with_elevations(-90, 90) if has_height and array._can_see_elevation() else array
        )

    def with_elevations(self, low_deg: float, high_deg: float) -> Array:
        """The same array, searching these elevations. From 0 to 0, it keeps to the horizon."""
        low = number("the lowest elevation in degrees", low_deg, -90, 90)
        high = number("the highest elevation in degrees", high_deg, -90, 90)
        if low >= high and (low or high):
            raise IssacError(
                f"the elevations must run from a lower to a higher one, not {low:g} to {high:g}"
            )
        if (low or high) and not self._can_see_elevation():
            raise IssacError(
                "a measured pattern holds azimuths only: leave the elevations out"
                if self.pattern
                else "a line of elements measures only the angle to its own axis, so it cannot "
                "search elevations: leave them out, or use a panel or a circle"
            )
        array = copy.copy(self)
        if not self.pattern:
            array._place(self.positions, (low, high))
        return array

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
        if self.carrier and not self.pattern:  # a pattern holds only where it was measured
            array._place(self.positions * (frequency / self.carrier), self.elevation_deg or (0, 0))
        array.carrier = float(frequency)
        return array

    def reordered(self, order: list[int]) -> Array:
        """The array whose element m is this one's `order[m]`, without a calibration."""
        if self.pattern:
            array = Array.measured(self.pattern.angles_deg, self.pattern.responses[:, order])
        else:
            array = Array.at(self.positions[order]).with_elevations(*self.elevation_deg or (0, 0))
        return array.at_carrier(self.carrier)

    def __repr__(self) -> str:
        size = f"{self.spacing:.3g} λ apart" if self.spacing else f"across {self.aperture:.3g} λ"
        if self.pattern:
            size = f"measured at {len(self.pattern.angles_deg)} angles"
        elif self.shape:
            size = f"in {self.shape[0]} rows of {self.shape[1]}"
        carrier = f" at {self.carrier / 1e6:g} MHz" if self.carrier else ""
        state = ", calibrated" if self.is_calibrated else ""
        return f"<Array: {self.elements} elements {size}{carrier}{state}>"

    def ideal(self, elements: int) -> Array:
        """A subarray of so many elements, or all of them, without their own gains."""
        if not self.spacing:
            array = copy.copy(self)
            if elements < self.elements:
                kept = self.subarrays(elements)[0] if self.shape else slice(elements)
                array._place(self.positions[kept], self.elevation_deg or (0, 0))
            array.response, array.is_calibrated = np.ones(array.elements, complex), False
            return array
        step = self.spacing * level_directions(self._facing + np.pi / 2)
        return Array.at(np.outer(np.arange(elements), step))

    def subarray_size(self, paths: int = 1) -> int:
        """Elements in each subarray of spatial smoothing, unless the user chooses.

        A line has about M/3 subarrays. A grid's are about a quarter shorter than it each way.
        """
        if self.shape:
            rows, columns = (max(2, length - max(1, length // 4)) for length in self.shape)
            return rows * columns if rows * columns > paths else self.elements
        return self.elements + 1 - min(max(round(self.elements / 3), paths), self.elements - paths)

    def subarrays(self, elements: int) -> np.ndarray:
        """(shifts, elements): a uniform grid's subarrays of this size and nearest its own shape."""
        rows, columns = self.shape or (1, self.elements)
        heights = [
            r for r in range(2, rows + 1) if elements % r == 0 and 2 <= elements // r <= columns
        ]
        if not heights:
            raise IssacError(
                f"no subarray of a {rows} × {columns} grid has {elements} elements: give the "
                "product of its rows and columns, at least 2 × 2"
            )
        height = min(heights, key=lambda r: abs(np.log(r * r / elements * columns / rows)))
        numbers = np.arange(self.elements).reshape(rows, columns)
        windows = np.lib.stride_tricks.sliding_window_view(numbers, (height, elements // height))
        return windows.reshape(-1, elements)

    def steering(
        self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None
    ) -> np.ndarray:
        """The response to unit waves from these directions: (elements, angles).

        Without elevations, the waves come along the horizon.
        """
        angles = np.atleast_1d(np.asarray(angles_deg, float))
        if self.pattern:
            coordinates = self.to_coordinates(angles)
            return (
                manifold(self).steering(coordinates) if angles.size else self.pattern.table[:, :0]
            )
        offsets = self.positions - self.positions[0]
        if elevations_deg is None or not np.size(elevations_deg):
            phases = 2 * np.pi * offsets[:, :2] @ level_directions(np.radians(angles))
        else:
            phases = 2 * np.pi * offsets @ directions(angles, elevations_deg).T[: offsets.shape[1]]
        return self.response[:, None] * np.exp(1j * phases)
