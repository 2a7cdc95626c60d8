"""Transmitter."""

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.pulse import root_raised_cosine
from ...errors import one_of, whole
from ...sim.parameters import numbers
from ...sim.transmitter import MODULATIONS, SymbolStream, pulse_shaper
from ..runtime.base import Block, complexes
from ..runtime.hier import Hier

_CHUNK = 2**15  # samples made in one call, few enough to stay in the cache


class Transmitter(Hier):
    """Sends frames: random symbols during the sweep, then blocks of pilots and data.

    Where the frame has pulses, symbol j peaks at the sample j·sps, and a frame's first pilot is
    the symbol nearest to the end of its gap. With `acquire`, blocks just follow each other.

    Input, only with the modulation "input": the data symbols.
    Outputs: 0 complex samples. Optional: 1 the data symbols sent, for a Link Meter.

    codebook: gives the length of a held symbol.
    modulation: "bpsk", "qpsk", "8psk", "16qam", "32qam", "64qam", "256qam", "gaussian", or "input".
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
        core = _Modulator(
            frame,
            SymbolStream(frame, codebook.cycle, "qpsk" if has_input else modulation, seed),
            None if has_input else numbers("the data symbols", data, complex),
            whole("the number of frames", frames, 0) * frame.length or 2**62,
        )
        Hier.__init__(self, "Transmitter", core.input_ports, core.output_ports)
        if has_input:
            self.chain(self, core)
        self.chain(core, self)
        self.offer((core, 1), 1)


class _Modulator(Block):
    """data: the data symbols to repeat. None takes them from the input; empty draws them."""

    def __init__(
        self, frame: Frame, stream: SymbolStream, data: np.ndarray | None, samples: int
    ) -> None:
        Block.__init__(self, "Transmitter", [complexes()] * (data is None), 2 * [complexes()])
        self._stream, self._data, self._data_sent, self._left = stream, data, 0, samples
        self._shaper = pulse_shaper(frame) if frame.sps > 1 else None
        self._tail = np.zeros(root_raised_cosine(frame.rolloff).margin, np.complex64)
        self.flushes, self._has_tail = frame.sps > 1, False
        self._frame = frame

    def resume(self) -> None:
        """Go on at the start of a frame, as the channel and the front end do."""
        self._left -= self._left % self._frame.length
        self.is_finished = not self._left
        self._stream.clock = self._data_sent = 0
        self._has_tail = False
        self._shaper = self._shaper and pulse_shaper(self._frame)

    def process(self, offered: np.ndarray | None = None) -> int:
        count, shaper = min(self.room(), _CHUNK, self._left), self._shaper
        wanted = shaper.needs(count) if shaper else count
        sent = self._data_sent
        samples = self._symbols(wanted, None if offered is None else offered[:, 0])
        if shaper:
            shaper.feed(samples)
            if self.input_has_ended and not self._has_tail:
                self._has_tail = True
                shaper.feed(self._tail)
                shaper.finish()
            samples = shaper.read(min(count, shaper.available))
        self.emit(0, samples)
        self._left -= len(samples)
        self.is_finished = not self._left
        self.is_holding = bool(shaper and shaper.available)
        return self._data_sent - sent

    def _symbols(self, count: int, offered: np.ndarray | None) -> np.ndarray:
        slots, data = np.flatnonzero(self._stream.data_slots(count)), None
        if offered is not None:
            if len(offered) <= len(slots):  # the stream may end here, with its last data symbol
                slots = slots[: len(offered)]
                count = int(slots[-1]) + 1 if len(slots) else 0
            data = offered[: len(slots)]
        elif self._data is not None and len(self._data):
            data = self._data[(self._data_sent + np.arange(len(slots))) % len(self._data)]
        self._data_sent += len(slots)
        symbols = self._stream.take(count, data)
        self.emit(1, symbols[slots])
        return symbols
