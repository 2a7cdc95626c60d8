"""What is sent: anything during the sweep, then blocks of pilots and data, perhaps as pulses."""

import numpy as np

from ..dsp.model.constellations import POINTS
from ..dsp.model.frame import Frame
from ..dsp.model.pulse import root_raised_cosine
from ..errors import IssacError, one_of
from .layout import first_symbol
from .randomness import gaussian, generator
from .resampler import Resampler

MODULATIONS = (*POINTS, "gaussian")


def random_symbols(modulation: str, rng: np.random.Generator, count: int) -> np.ndarray:
    """Equally likely points of a constellation, or Gaussian ones, of unit mean power."""
    if modulation == "gaussian":
        return gaussian(rng, count)
    points = POINTS[modulation].astype(np.complex64)
    return points[(len(points) * rng.random(count)).astype(np.intp)]


def pulse_shaper(frame: Frame, longest_delay: float = 0.0) -> Resampler:
    """Takes symbols, and gives the frame's pulses. Symbol j peaks at the sample j·sps."""
    return Resampler(root_raised_cosine(frame.rolloff), 1 / frame.sps, longest_delay)


class SymbolStream:
    """A frame's symbols in order: random ones in the sweep and gap, then pilots and data.

    cycle: the samples for which a symbol lasts during the sweep, if the frame holds them.
    """

    def __init__(self, frame: Frame, cycle: int, modulation: str = "qpsk", seed: int = 0) -> None:
        if frame.held and frame.sps > 1:
            raise IssacError(
                "a pulse does not hold still for a pass through the codebook: use changing "
                "symbols (covariance reconstruction), or one sample a symbol"
            )
        self._frame = frame
        self._hold = cycle if frame.held else 1
        self._modulation = one_of("the modulation", modulation, MODULATIONS)
        self._filler, self._data = generator(seed, "sweep symbols"), generator(seed, "data symbols")
        self._last = np.zeros(1, np.complex64)
        self._ahead = 0, np.empty(0, int)  # a clock, and the cached `_in_block` from there
        #: Symbols so far.
        self.clock = 0

    def data_slots(self, count: int) -> np.ndarray:
        """Which of the next symbols carry data."""
        self._ahead = self.clock, self._in_block(count)
        return self._ahead[1] >= len(self._frame.pilots)

    def take(self, count: int, data: np.ndarray | None = None) -> np.ndarray:
        """The next symbols. `data` fills their data slots in place of random ones."""
        frame, (since, ahead) = self._frame, self._ahead
        is_known = since == self.clock and count <= len(ahead)
        in_block = ahead[:count] if is_known else self._in_block(count)
        is_filler, is_data = in_block < 0, in_block >= len(frame.pilots)
        symbols = frame.pilots.take(in_block, mode="clip")
        symbols[is_data] = self._draw(self._data, is_data) if data is None else data
        if self._hold == 1:
            symbols[is_filler] = self._draw(self._filler, is_filler)
        else:
            position = self.clock + np.flatnonzero(is_filler)
            position = position if frame.is_all_sweep else position % frame.length
            is_held = (position < frame.sweep) | frame.is_all_sweep
            is_new = ~is_held | (position % self._hold == 0)
            drawn = np.concatenate([self._last, self._draw(self._filler, is_new)])
            symbols[is_filler] = drawn[np.cumsum(is_new)]
            self._last = drawn[-1:]
        self.clock += count
        return symbols

    def _draw(self, rng: np.random.Generator, slots: np.ndarray) -> np.ndarray:
        return random_symbols(self._modulation, rng, np.count_nonzero(slots))

    def _in_block(self, count: int) -> np.ndarray:
        """Each symbol's position in its block, or -1 outside the blocks."""
        frame, clock = self._frame, self.clock + np.arange(count)
        if frame.acquire:
            return _remainder(clock, frame.block_symbols)
        if not frame.blocks:
            return np.full(count, -1)
        first, last = (int(j * frame.sps // frame.length) for j in (self.clock, self.clock + count))
        starts = np.array([first_symbol(frame, index) for index in range(first - 2, last + 2)])
        since = clock - np.repeat(starts[:-1], np.diff(starts.clip(self.clock, self.clock + count)))
        in_block = _remainder(since, frame.block_symbols)
        in_block[since >= frame.blocks * frame.block_symbols] = -1
        return in_block


def _remainder(numbers: np.ndarray, divisor: int) -> np.ndarray:
    return numbers - numbers // divisor * divisor  # NumPy vectorises // but not %
