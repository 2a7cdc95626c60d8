"""The symbols of a frame: anything during the sweep, then blocks of pilots and data."""

from collections.abc import Callable

import numpy as np

from ..dsp.model.frame import Frame
from ..errors import one_of
from .randomness import gaussian, generator, qpsk

MODULATIONS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "gaussian": gaussian,
    "qpsk": qpsk,
}


class SymbolStream:
    """cycle: the samples for which a symbol lasts during the sweep, if the frame holds them."""

    def __init__(self, frame: Frame, cycle: int, modulation: str = "qpsk", seed: int = 0) -> None:
        self._frame = frame
        self._hold = cycle if frame.held else 1
        self._draw = MODULATIONS[one_of("the modulation", modulation, MODULATIONS)]
        self._filler, self._data = generator(seed, "sweep symbols"), generator(seed, "data symbols")
        self._last = np.zeros(1, np.complex64)
        self.clock = 0

    def data_slots(self, count: int) -> np.ndarray:
        """Which of the next samples carry data."""
        return self._layout(count)[1] >= len(self._frame.pilots)

    def take(self, count: int, data: np.ndarray | None = None) -> np.ndarray:
        """The next samples. `data` fills their data slots in place of random symbols."""
        pilots = self._frame.pilots
        position, in_block = self._layout(count)
        is_filler, is_data = in_block < 0, in_block >= len(pilots)
        symbols = pilots[np.clip(in_block, 0, len(pilots) - 1)]
        symbols[is_data] = self._draw(self._data, int(is_data.sum())) if data is None else data

        position = position[is_filler]
        is_held = (position < self._frame.sweep) | self._frame.is_all_sweep
        is_new = ~is_held | (position % self._hold == 0)
        drawn = np.concatenate([self._last, self._draw(self._filler, int(is_new.sum()))])
        symbols[is_filler] = drawn[np.cumsum(is_new)]
        self._last = drawn[-1:]
        self.clock += count
        return symbols

    def _layout(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's position in the frame, and in its block (-1 outside the blocks)."""
        frame, clock = self._frame, self.clock + np.arange(count)
        if frame.acquire:
            return clock, clock % frame.block_length
        if frame.is_all_sweep:
            return clock, np.full(count, -1)
        position = clock % frame.length
        in_block = (position - frame.first_block) % frame.block_length
        return position, np.where(position < frame.first_block, -1, in_block)
