"""Phaser Source."""

import weakref

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...errors import IssacError
from ...radios import phaser
from ...radios.phaser_emulator import PhaserEmulator
from ..runtime.live import kept_if_refused
from .radio_source import RadioSource

_TOLERANCE = 0.005  # relative; it accepts a spacing typed with three digits


class PhaserSource(RadioSource):
    """A `RadioSource` for Analog Devices' Phaser (CN0566). It has never run on the board.

    array: that of the blocks that follow. It is refused unless its elements are 14 mm apart.
    uri, pluto_uri: libiio's addresses of the board's Raspberry Pi and of its Pluto.
    emulate_deg: in place of those, start a `PhaserEmulator` with a tone from these angles.
    frequency: the middle of the received band, in Hz.
    gain_db: the Pluto's.
    flip: count the elements from the other end, if left and right are swapped.
    mirror: mirror the spectrum, if a tone above `frequency` shows below it.
    stale_buffers: how many to discard after each switch; more, if a test at the start shows more.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        *,
        uri: str = "",
        pluto_uri: str = "",
        emulate_deg: ArrayLike | None = None,
        frequency: float = phaser.FREQUENCY,
        sample_rate: float = phaser.SAMPLE_RATE,
        gain_db: float = phaser.GAIN_DB,
        flip: bool = False,
        mirror: bool = False,
        stale_buffers: int = phaser.STALE_BUFFERS,
        frames: int = 0,
        patience: float = 1.0,
    ) -> None:
        require_fit(array, codebook)
        _require_phaser_array(array, frequency)
        emulator = None
        if emulate_deg is not None and np.size(emulate_deg):
            if uri or pluto_uri:
                raise IssacError("give either the addresses or an angle to emulate, not both")
            emulator = PhaserEmulator(emulate_deg, frequency=frequency)
            uri, pluto_uri = emulator.uri, emulator.pluto_uri
            weakref.finalize(self, emulator.close)
        radio = phaser.Phaser(
            uri,
            pluto_uri,
            frequency=frequency,
            sample_rate=sample_rate,
            gain_db=gain_db,
            flip=flip,
            mirror=mirror,
            stale_buffers=stale_buffers,
        )
        RadioSource.__init__(self, codebook, frame, radio, frames=frames, patience=patience)
        self._emulator = emulator

    def set_emulate_deg(self, emulate_deg: ArrayLike | None) -> None:
        """Move the emulated source. With a real board, it does nothing."""
        if self._emulator and emulate_deg is not None:
            with kept_if_refused(self.name()):
                self._emulator.angles_deg = emulate_deg


def _require_phaser_array(array: Array, frequency: float) -> None:
    spacing = phaser.phaser_array(frequency).spacing
    if array.elements != 8 or abs(array.at_carrier(frequency).spacing / spacing - 1) > _TOLERANCE:
        raise IssacError(
            f"at {frequency / 1e9:g} GHz a Phaser is a line of 8 elements {spacing:.4f} "
            f"wavelengths apart, and this is {array!r}: change the Array"
        )
