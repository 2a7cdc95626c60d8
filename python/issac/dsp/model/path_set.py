"""The parametric channel model: a sum of plane or spherical waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .array import Array
from .sky import directions


@dataclass(frozen=True)
class PathSet:
    """One transmitter's paths to an array. Each array has one value for each path.

    gains: complex amplitudes at time 0.
    elevations_deg, delays, dopplers: None for 0. Delays are in samples at the centroid of the
        elements, and Doppler shifts in cycles a sample.
    ranges: in wavelengths from that centroid, which the angles are then seen from. None, NaN or
        infinity is a plane wave.
    squint: the sample rate over the carrier frequency; 0 for a narrowband array.
    """

    array: Array
    angles_deg: np.ndarray
    gains: np.ndarray
    elevations_deg: np.ndarray | None = None
    delays: np.ndarray | None = None
    dopplers: np.ndarray | None = None
    ranges: np.ndarray | None = None
    squint: float = 0.0

    def __len__(self) -> int:
        return len(self.angles_deg)

    def steering(self, frequencies: ArrayLike = 0.0) -> np.ndarray:
        """(frequencies, elements, paths) responses to unit waves; frequencies in cycles a sample.

        For a plane wave at the frequency 0 this is `Array.steering`. A measured pattern has no
        positions, so it has neither squint nor curvature.
        """
        array, frequencies = self.array, np.atleast_1d(np.asarray(frequencies, float))
        if array.pattern or not (self.squint or self.ranges is not None):
            flat = array.steering(self.angles_deg, self.elevations_deg)
            return np.broadcast_to(flat, (len(frequencies), *flat.shape))
        heights = np.zeros(len(self)) if self.elevations_deg is None else self.elevations_deg
        offsets = array.positions - array.positions.mean(axis=0)
        leads = offsets @ directions(self.angles_deg, heights).T[: offsets.shape[1]]
        reference, spreading = leads[0], 1.0
        if self.ranges is not None:
            curvatures = np.nan_to_num(1 / np.asarray(self.ranges, float))
            squares = (offsets**2).sum(axis=1, keepdims=True)
            distances = np.sqrt(1 - 2 * curvatures * leads + curvatures**2 * squares)  # in ranges
            # Range minus distance, in a form that holds for a plane wave too.
            leads, spreading = (2 * leads - curvatures * squares) / (1 + distances), 1 / distances
        cycles = (1 + self.squint * frequencies)[:, None, None] * leads - reference
        return array.response[:, None] * spreading * np.exp(2j * np.pi * cycles)

    def response(self, frequencies: ArrayLike = 0.0, time: float = 0.0) -> np.ndarray:
        """H(f), (frequencies, elements), at a time in samples."""
        frequencies = np.atleast_1d(np.asarray(frequencies, float))
        cycles = np.zeros((len(frequencies), len(self)))
        if self.dopplers is not None:
            cycles += time * self.dopplers
        if self.delays is not None:
            cycles -= np.outer(frequencies, self.delays)
        amplitudes = self.gains * np.exp(2j * np.pi * cycles)
        return (self.steering(frequencies) @ amplitudes[:, :, None])[:, :, 0]
