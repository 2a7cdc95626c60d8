"""Paths as positions on a map, seen from above, with error ellipses and tracks.

The origin is the elements' centroid. The first coordinate runs to the right of the boresight, and
the second along it.
"""

from dataclasses import dataclass

import numpy as np

from ..model.array import SPEED_OF_LIGHT, Array

#: An error ellipse holds the true position with this probability.
CONFIDENCE = 0.95
_SIGMAS = np.sqrt(-2 * np.log(1 - CONFIDENCE))  # chi-squared with two degrees of freedom
_OUTLINE = np.append(np.linspace(0, 2 * np.pi, 33), np.nan)
_LONGEST_STEP = 0.25  # of the range; a longer move between two frames starts a new track


def map_unit(carrier: float) -> tuple[float, str]:
    """One wavelength in the map's unit, and that unit's name: metres if the carrier is known."""
    return (SPEED_OF_LIGHT / carrier, "m") if carrier else (1.0, "wavelengths")


def element_positions(array: Array) -> np.ndarray:
    """(elements, 2), in wavelengths."""
    offsets = array.positions - array.positions.mean(axis=0)
    return np.column_stack([-offsets[:, 1], offsets[:, 0]])


@dataclass(frozen=True)
class Positions:
    """Arrays of (frames, slots), as in `Paths`. A path with an angle but no range is far.

    The lines that it gives are (points, 2), with rows of NaN between their pieces.
    """

    angles_deg: np.ndarray
    std_deg: np.ndarray
    ranges: np.ndarray
    range_std: np.ndarray
    elevations_deg: np.ndarray

    def points(self) -> np.ndarray:
        """(frames, slots, 2); NaN for a far or missing path."""
        return np.asarray(self._ground(self.ranges)[..., None] * self._outward())

    def ellipses(self, frames: slice) -> np.ndarray:
        """The outlines for these frames, with the errors of range and azimuth as their axes."""
        outward = self._outward()[frames].reshape(-1, 1, 2)
        radial = self._ground(self.range_std)[frames].reshape(-1, 1, 1) * outward
        arcs = (self._ground(self.ranges) * np.radians(self.std_deg))[frames].reshape(-1, 1, 1)
        sideways = arcs * outward[..., ::-1] * [1, -1]
        offsets = radial * np.cos(_OUTLINE)[:, None] + sideways * np.sin(_OUTLINE)[:, None]
        outlines = self.points()[frames].reshape(-1, 1, 2) + _SIGMAS * offsets
        return np.asarray(outlines[np.isfinite(outlines[:, 0, 0])].reshape(-1, 2))

    def tracks(self) -> np.ndarray:
        """Lines between the positions of successive frames that are each other's nearest."""
        points = self.points()
        steps = np.linalg.norm(points[1:, :, None] - points[:-1, None], axis=-1)
        steps[~(steps < _LONGEST_STEP * self.ranges[1:, :, None])] = np.inf
        nearest = np.minimum(steps.min(axis=1, keepdims=True), steps.min(axis=2, keepdims=True))
        frames, later, earlier = np.nonzero(np.isfinite(steps) & (steps == nearest))
        return _segments(points[frames, earlier], points[frames + 1, later])

    def bearings(self, frame: int, length: float) -> np.ndarray:
        """Lines from the origin towards one frame's far paths."""
        is_far = np.isfinite(self.angles_deg[frame]) & ~np.isfinite(self.ranges[frame])
        ends = length * self._outward()[frame, is_far]
        return _segments(np.zeros_like(ends), ends)

    def _outward(self) -> np.ndarray:
        radians = np.radians(self.angles_deg)
        return np.stack([np.sin(radians), np.cos(radians)], axis=-1)

    def _ground(self, lengths: np.ndarray) -> np.ndarray:
        return np.asarray(lengths * np.cos(np.radians(self.elevations_deg)))


def _segments(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.stack([starts, ends, np.full_like(ends, np.nan)], axis=1).reshape(-1, 2)
