"""Pulses, and reading a stream between its samples through one."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels

_PHASES = 1024  # in one period of the pulse: rounding to these errs by -56 dB at most


class Pulse:
    """A real `shape` of the time in periods of `period` samples, cut off `reach` periods away."""

    def __init__(
        self, shape: Callable[[np.ndarray], np.ndarray], period: float, reach: float
    ) -> None:
        self._shape, self._period, self._reach = shape, period, reach
        #: Samples on either side of an instant that reading it may touch.
        self.margin = 2 * int(np.ceil(reach * period / 2))

    def read(
        self,
        samples: np.ndarray,
        starts: ArrayLike,
        step: float,
        count: int,
        delays: ArrayLike = 0.0,
        frequency: float = 0.0,
    ) -> np.ndarray:
        """Filter (time, channel) samples, and read `count` instants `step` apart from each start.

        Returns (starts, count, delays × channels): all channels so many samples later, for each
        delay. A carrier `frequency`, in cycles a sample, is taken out first, with the phase 0 at
        each start. Samples that are missing or not finite count as 0.
        """
        return _kernels.interpolate(
            samples, self._table, np.ravel(starts), step, count, np.ravel(delays), frequency
        )

    def at(self, times: np.ndarray) -> np.ndarray:
        """Its values so many samples from its middle."""
        times = times / self._period
        return np.where(np.abs(times) <= self._reach, self._shape(times), 0).astype(np.float32)

    @cached_property
    def _table(self) -> np.ndarray:
        phases = np.linspace(0, 1, max(2, round(_PHASES / self._period)) + 1)
        return self.at(phases[:, None] + self.margin - 1 - np.arange(2 * self.margin))


@lru_cache(16)
def root_raised_cosine(rolloff: float, period: float = 1.0) -> Pulse:
    """With a `period` of 1 it shapes symbols, and keeps their power. With the samples in a symbol
    it is the matched filter, which returns the symbols."""

    def shape(times: np.ndarray) -> np.ndarray:
        # This form has no poles.
        edges = (
            np.sinc(rolloff * times + side) * np.cos(np.pi * (times + side))
            for side in (0.25, -0.25)
        )
        return ((1 - rolloff) * np.sinc((1 - rolloff) * times) + rolloff * sum(edges)) / period

    return Pulse(shape, period, np.clip(np.ceil(2 / max(rolloff, 0.01)), 6, 48))


@lru_cache(4)
def band_limited(reach: int = 16) -> Pulse:
    """Delays or resamples any waveform. With 16, it is exact to -55 dB over 85% of the band."""

    def shape(times: np.ndarray) -> np.ndarray:
        window = np.i0(7 * np.sqrt(np.maximum(1 - (times / reach) ** 2, 0))) / np.i0(7)
        return np.sinc(times) * window

    return Pulse(shape, 1.0, reach)


def raised_cosine(times: np.ndarray, rolloff: float) -> np.ndarray:
    """A pulse after its matched filter, and so also how white noise correlates behind that."""
    edges = np.sinc(rolloff * times + 0.5) + np.sinc(rolloff * times - 0.5)
    return np.sinc(times) * edges * np.pi / 4


def raised_cosine_spectrum(frequencies: np.ndarray, rolloff: float) -> np.ndarray:
    """That pulse's Fourier transform, at frequencies in cycles a symbol."""
    across = np.clip((np.abs(frequencies) - 0.5) / max(rolloff, 1e-9), -0.5, 0.5)
    return np.asarray(1 - np.sin(np.pi * across)) / 2


@lru_cache(16)
def nyquist_pulse(rolloff: float) -> Pulse:
    """Shapes symbols as they are behind the matched filter."""
    reach = np.clip(np.ceil(1.3 / max(rolloff, 0.01)), 4, 16)  # where its tails reach -45 dB
    return Pulse(lambda times: raised_cosine(times, rolloff), 1.0, reach)


#: Reads the nearest sample, for symbols that are timed already.
UNSHAPED = Pulse(lambda times: (times > -0.5) & (times <= 0.5), 1.0, 0.5)
