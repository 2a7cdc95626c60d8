"""The phase between the transmitter's carrier and the receiver's."""

import numpy as np

from ..errors import number
from .randomness import generator


class Oscillator:
    """A carrier offset in cycles a sample, and Wiener phase noise in RMS degrees a symbol."""

    def __init__(self, offset: float, phase_noise_deg: float, sps: float, seed: int) -> None:
        self._offset = number("the carrier offset in cycles a sample", offset, -0.5, 0.5)
        step_deg = number("the phase noise in degrees a symbol", phase_noise_deg, 0, 180)
        self._step, self._phase = step_deg / 360 / sps**0.5, 0.0  # in cycles
        self._rng = generator(seed, "phase noise")

    def cycles(self, clocks: range) -> np.ndarray | None:
        """(time, 1) phases of the next samples, or None if they are always 0."""
        if not (self._offset or self._step):
            return None
        cycles = self._offset * np.arange(clocks.start, clocks.stop)
        if self._step:
            steps = self._step * self._rng.standard_normal(len(clocks))
            walk = np.cumsum(np.append(self._phase, steps))
            cycles, self._phase = cycles + walk[:-1], walk[-1]
        return cycles[:, None]


def phasors(cycles: np.ndarray) -> np.ndarray:
    """exp(2πj·cycles), in single precision."""
    return np.exp(2j * np.pi * (cycles % 1)).astype(np.complex64)
