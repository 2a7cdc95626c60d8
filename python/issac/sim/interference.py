"""The waveforms of interfering transmitters."""

import numpy as np

from ..dsp.model.frame import Frame
from .randomness import generator
from .transmitter import pulse_shaper, random_symbols


class Interferer:
    """Random QPSK of unit power with no pilots, in the frame's pulses at a timing of its own."""

    def __init__(self, frame: Frame, seed: int, index: int) -> None:
        self._rng = generator(seed, "interferer", index)
        self._shaper = pulse_shaper(frame, 1) if frame.sps > 1 else None
        self._delay = self._rng.random()

    def take(self, count: int) -> np.ndarray:
        """The next samples."""
        if not self._shaper:
            return random_symbols("qpsk", self._rng, count)
        self._shaper.feed(random_symbols("qpsk", self._rng, self._shaper.needs(count)))
        return self._shaper.read(count, self._delay)[:, 0]
