"""Transmitter."""

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...errors import one_of, whole
from ...sim.scene import numbers
from ...sim.transmitter import MODULATIONS, SymbolStream
from ..runtime.base import Block, complexes

_CHUNK = 2**15


class Transmitter(Block):
    """Sends frames: random symbols during the sweep, then blocks of pilots and data.

    Input, only with the modulation "input": the data symbols.
    Output: complex symbols.

    codebook: gives the length of a held symbol.
    modulation: "qpsk", "gaussian", or "input".
    data: symbols to repeat in the data slots, in place of random ones.
    frames: stop after so many; 0 never stops.
    """

    def __init__(
        self,
        codebook: Codebook,
        frame: Frame,
        *,
        modulation: str = "qpsk",
        data: ArrayLike | None = None,
        frames: int = 0,
        seed: int = 0,
    ) -> None:
        has_input = one_of("the modulation", modulation, [*MODULATIONS, "input"]) == "input"
        Block.__init__(self, "Transmitter", [complexes()] * has_input, [complexes()])
        self._stream = SymbolStream(
            frame, codebook.cycle, "qpsk" if has_input else modulation, seed
        )
        self._data, self._data_sent = numbers("the data symbols", data, complex), 0
        self._end = whole("the number of frames", frames, 0) * frame.length or 2**62

    def process(self, offered: np.ndarray | None = None) -> int:
        count = min(self.room(), _CHUNK, self._end - self._stream.clock)
        data = None
        if offered is not None or len(self._data):
            slots = np.flatnonzero(self._stream.data_slots(count))
            if offered is None:
                data = self._data[(self._data_sent + np.arange(len(slots))) % len(self._data)]
            else:
                data = offered[: len(slots), 0]
                count = int(slots[len(data) - 1]) + 1 if len(offered) <= len(slots) else count
            self._data_sent += len(data)
        self.emit(0, self._stream.take(count, data))
        self.is_finished = self._stream.clock == self._end
        return 0 if data is None else len(data)
