"""The parametric channel model: a sum of plane or spherical waves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .array import Array
from .sky import directions

_MOST_VALUES = 2**20  # of steering vectors at a time, which bounds the memory of `response`
_NEAREST = 1e-3  # of its range: keeps a source on top of an element finite


@dataclass(frozen=True)
class PathSet:
    """One transmitter's paths to an array. Each array has one value for each path.

    gains: complex amplitudes at time 0.
    elevations_deg, delays, dopplers: None for 0. Delays are in samples at the centroid of the
        elements, and Doppler shifts in cycles a sample.
    ranges: in wavelengths from that centroid, which the angles are then seen from. None, NaN or
        infinity is a plane wave.
    squint: the sample rate over the carrier frequency; 0 for a narrowband array.
    element_gains: (elements, paths or 1) further factors, such as of polarisation. None for 1.
    """

    array: Array
    angles_deg: np.ndarray
    gains: np.ndarray
    elevations_deg: np.ndarray | None = None
    delays: np.ndarray | None = None
    dopplers: np.ndarray | None = None
    ranges: np.ndarray | None = None
    squint: float = 0.0
    element_gains: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.angles_deg)

    def wavefronts(self) -> tuple[np.ndarray, np.ndarray | None]:
        """(elements, paths) responses to unit waves at the carrier, and how many samples later
        than `delays` each wave reaches each element; None where there is no squint.

        A measured pattern has no positions, so it has neither squint nor curvature.
        """
        array, lags = self.array, None
        if array.pattern or not (self.squint or self.ranges is not None):
            responses = array.steering(self.angles_deg, self.elevations_deg)
        else:
            has_heights = self.elevations_deg is not None and np.size(self.elevations_deg)
            heights = np.asarray(self.elevations_deg if has_heights else 0.0)
            offsets = array.positions - array.positions.mean(axis=0)
            # In wavelengths: how much shorter each element's path is than the centroid's.
            leads = offsets @ directions(self.angles_deg, heights).T[: offsets.shape[1]]
            reference, spreading = leads[0], 1.0
            if self.ranges is not None:
                curvatures = np.nan_to_num(1 / np.asarray(self.ranges, float))
                squares = (offsets**2).sum(axis=1, keepdims=True)
                ratios = 1 - 2 * curvatures * leads + curvatures**2 * squares
                ratios = np.sqrt(np.maximum(ratios, _NEAREST**2))  # of distance to range
                # Range minus distance, in a form that holds for a plane wave too.
                leads, spreading = (2 * leads - curvatures * squares) / (1 + ratios), 1 / ratios
            phasors = np.exp(2j * np.pi * (leads - reference))
            responses = array.response[:, None] * spreading * phasors
            lags = -self.squint * leads if self.squint else None
        return responses if self.element_gains is None else responses * self.element_gains, lags

    def steering(self, frequencies: ArrayLike = 0.0) -> np.ndarray:
        """(frequencies, elements, paths) responses to unit waves; frequencies in cycles a sample.

        For a plane wave at the frequency 0 this is `Array.steering`.
        """
        frequencies = np.atleast_1d(np.asarray(frequencies, float))
        responses, lags = self.wavefronts()
        if lags is None:
            return np.broadcast_to(responses, (len(frequencies), *responses.shape))
        return responses * np.exp(-2j * np.pi * frequencies[:, None, None] * lags)

    def amplitudes(self, time: float | np.ndarray) -> np.ndarray:
        """The gains after their Doppler shifts, at a time in samples or a column of times."""
        if self.dopplers is None:
            return np.asarray(self.gains)
        return self.gains * np.exp(2j * np.pi * (time * np.asarray(self.dopplers) % 1))

    def response(self, frequencies: ArrayLike = 0.0, time: float = 0.0) -> np.ndarray:
        """H(f), (frequencies, elements), at a time in samples."""
        frequencies = np.atleast_1d(np.asarray(frequencies, float))
        delays = np.zeros(len(self)) if self.delays is None else self.delays
        amplitudes = self.amplitudes(time) * np.exp(-2j * np.pi * np.outer(frequencies, delays))
        responses, lags = self.wavefronts()
        if lags is None:
            return amplitudes @ responses.T
        pieces = 1 + len(frequencies) * lags.size // _MOST_VALUES
        return np.concatenate(
            [
                (self.steering(frequencies[rows]) @ amplitudes[rows, :, None])[:, :, 0]
                for rows in np.array_split(np.arange(len(frequencies)), pieces)
            ]
        )
