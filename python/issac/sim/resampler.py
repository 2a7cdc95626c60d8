"""A streaming polyphase resampler with fractional delays, whose bits do not depend on chunks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.model.pulse import Pulse

_TILE = 4096  # outputs whose instants count from one origin, which bounds their rounding error
_GRID = 2.0**-30  # sums of instants on this grid are exact, wherever the buffer starts


class Resampler:
    """Output n is the input, through the pulse, at the instant n·`step` less a delay.

    It looks ahead, so the last outputs come only after `finish`.

    longest_delay: in input samples.
    """

    def __init__(self, pulse: Pulse, step: float, longest_delay: float = 0.0) -> None:
        self._pulse, self._step = pulse, step
        self._history = math.ceil(longest_delay) + pulse.margin + 2
        self._samples, self._first = np.empty((0, 1), np.complex64), 0
        self._lookahead = pulse.margin + 1
        self._fed = self._read = 0

    @property
    def available(self) -> int:
        """How many outputs can be read now."""
        return max(0, math.ceil((self._fed - self._lookahead) / self._step - 1e-6) - self._read)

    def needs(self, count: int) -> int:
        """How many more inputs make that many outputs available."""
        return max(0, math.ceil((self._read + count) * self._step) + self._lookahead - self._fed)

    def feed(self, samples: np.ndarray) -> None:
        stale = max(0, int(self._read * self._step) - self._history - self._first)
        self._samples = np.concatenate([self._samples[stale:], samples[:, None]])
        self._first += stale
        self._fed += len(samples)

    def finish(self) -> None:
        """Take the input to be zero from here on."""
        self._lookahead = 0

    def read(self, count: int, delays: ArrayLike = 0.0) -> np.ndarray:
        """The next outputs, with a column for each delay."""
        later, step = -_on_grid(delays), float(_on_grid(self._step))
        pieces, end = [np.empty((0, later.size), np.complex64)], self._read + count
        while self._read < end:
            into = self._read % _TILE
            anchor = _on_grid((self._read - into) * self._step) - self._first
            length = min(_TILE - into, end - self._read)
            pieces += [*self._pulse.read(self._samples, anchor + into * step, step, length, later)]
            self._read += length
        return np.concatenate(pieces)


def _on_grid(values: ArrayLike) -> np.ndarray:
    return np.round(np.divide(values, _GRID)) * _GRID
