"""Analog Devices' Phaser (CN0566). It has never run on the board: see docs/radios.md."""

import sys
from typing import Any

import numpy as np

from ..dsp.model.array import SPEED_OF_LIGHT, Array
from ..dsp.model.codebook import Codebook
from ..errors import IssacError, number, whole
from .iio_link import Link, checked_uri
from .pluto import GAINS_DB, MAX_BUFFER, RATES, Pluto
from .radio import Radio

FREQUENCY, SAMPLE_RATE, GAIN_DB = 10.525e9, 30e6, 10.0
STALE_BUFFERS = 4  # the kernel's default queue
LEAST_DWELL = 64
_MAX_STALE = 16  # that the test at the start can find
_MIN_COHERENCE = 0.5  # of the chains, for that test: an SNR of 0 dB on each
_INVERTED = -0.7  # the coherence has turned by 180°, within 45°
_PITCH = 0.014  # metres
_IF = 2.2e9
_STEP_DEG = 360 / 128
#: For elements 1 to 8: the beamformer, and its channel.
_WIRING = ((1, 2), (1, 3), (1, 0), (1, 1), (0, 2), (0, 3), (0, 0), (0, 1))
_SUBARRAYS = np.repeat(np.eye(2), 4, axis=0)
_ADDRESS_HINT = "is this the address of the Phaser's Raspberry Pi, with the CN0566 overlay loaded?"

#: Receive only, with beams and biases from the registers and not from the chip's memory.
_RECEIVING = {
    "tx_en": 0,
    "tr_source": 0,
    "tr_spi": 0,
    "sequencer_enable": 0,
    "beam_mem_enable": 0,
    "bias_mem_enable": 0,
    "pol": 0,
    "sw_drv_en_pol": 0,
    "sw_drv_en_tr": 1,
    "sw_drv_tr_state": 1,
    "lna_bias_out_enable": 0,  # the board's amplifiers bias themselves
    "bias_current_rx_lna": 8,
    "bias_current_rx": 22,
    "rx_lna_enable": 1,
    "rx_vm_enable": 1,
    "rx_vga_enable": 1,
    "rx_en": 1,
}
#: The board's own oscillator, and not its transmit path. Nothing else loads or switches the beams.
_PINS = {"VCTRL_2": 0, "VCTRL_1": 1, "TR": 0, "RX_LOAD": 0}


def checked_frequency(frequency: float) -> float:
    """The oscillator lies 2.2 GHz above the carrier, and reaches 13 GHz."""
    return number("the Phaser's frequency in Hz", frequency, 9.5e9, 10.8e9)


def phaser_array(frequency: float) -> Array:
    """The board's eight elements at this carrier."""
    return Array(8, _PITCH * checked_frequency(frequency) / SPEED_OF_LIGHT)


class Phaser(Radio):
    """Element 0 is the board's first, and chain 0 has elements 0 to 3. See `PhaserSource`."""

    def __init__(
        self,
        uri: str,
        pluto_uri: str,
        *,
        frequency: float = FREQUENCY,
        sample_rate: float = SAMPLE_RATE,
        gain_db: float = GAIN_DB,
        flip: bool = False,
        mirror: bool = False,
        stale_buffers: int = STALE_BUFFERS,
    ) -> None:
        self._uris = checked_uri("Phaser", uri), checked_uri("Pluto", pluto_uri)
        self.frequency = checked_frequency(frequency)
        self.sample_rate = number("the Pluto's sample rate in Hz", sample_rate, *RATES)
        self._gain_db = number("the Pluto's gain in dB", gain_db, *GAINS_DB)
        self._flip, self._mirror = bool(flip), bool(mirror)
        self._stale = whole("the number of stale buffers", stale_buffers, 1, 64)
        self._links: list[Link] = []

    def open(self, codebook: Codebook) -> None:
        self._require_sweepable(codebook)
        self._dwell = codebook.dwell
        for owner, uri in zip(("Phaser", "Pluto"), self._uris, strict=True):
            self._links.append(Link(owner, uri))
        board = self._links[0]
        chips = [board.device(f"BEAM{n}", f"adar1000_{n}", fix=_ADDRESS_HINT) for n in range(2)]
        synthesiser = board.device("adf4159", fix=_ADDRESS_HINT)
        self.pluto = Pluto(self._links[1], _IF, self.sample_rate, self._gain_db)
        self.sample_rate = self.pluto.sample_rate
        self._start_oscillator(board, synthesiser)
        elements = [board.channel(chips[chip], f"voltage{n}") for chip, n in _WIRING]
        for chip in chips:
            board.write_known(chip, **_RECEIVING)
        for element in elements:  # an attenuation of 1 bypasses the attenuator
            board.write_known(element, powerdown=0, attenuation=1, hardwaregain=127)
        self._chips, self._elements = chips, elements[:: -1 if self._flip else 1]
        self._measure_stale_buffers(codebook)

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """Phase-only weights. The gain steps are not characterised well enough for a taper."""
        sizes = np.linalg.norm(weights * _SUBARRAYS, axis=0) / 2 * _SUBARRAYS
        return np.asarray(sizes * np.exp(1j * np.radians(_degrees(weights))), np.complex64)

    def point(self, weights: np.ndarray) -> None:
        self._latch(weights)
        self.pluto.skip(self._stale, self._dwell)

    def _latch(self, weights: np.ndarray) -> None:
        board, shifts = self._links[0], _degrees((weights * _SUBARRAYS).sum(axis=1).conj())
        for element, shift in zip(self._elements, shifts, strict=True):
            board.write(element, phase=f"{shift:.4f}")
        for chip in self._chips:
            board.write(chip, rx_load_spi=1)

    def read(self, count: int) -> np.ndarray:
        if count > MAX_BUFFER:
            raise IssacError(
                f"a hold is one buffer of the Pluto, of at most {MAX_BUFFER:,} samples, not "
                f"{count:,}: shorten the frame"
            )
        samples = self.pluto.read(max(count, self._dwell))[:count]
        # The Pluto's first channel has the last four elements.
        samples = samples if self._flip else samples[:, ::-1]
        # An oscillator above the signal mirrors the spectrum.
        return samples if self._mirror else samples.conj()

    def close(self) -> None:
        while self._links:
            self._links.pop().close()
        self._chips = self._elements = []
        vars(self).pop("pluto", None)  # libiio hangs up when the last of its objects goes

    def _start_oscillator(self, board: Link, synthesiser: Any) -> None:
        if pins := board.find("one-bit-adc-dac"):
            by_label = {board.read(pin, "label"): pin for pin in pins.channels if pin.output}
            for label, level in _PINS.items():
                board.write_known(by_label.get(label), raw=level)
        output = board.channel(synthesiser, "altvoltage0", output=True)
        board.write_known(output, ramp_mode="disabled")
        board.write(output, frequency=round((self.frequency + _IF) / 4))
        board.write_known(output, powerdown=0)  # last, since it loads the other settings

    def _measure_stale_buffers(self, codebook: Codebook) -> None:
        """Invert one chain's phase, and count the buffers until the samples show it.

        This needs a signal. Samples that lag by a whole state would give a wrong angle with a
        good fit.
        """
        for weights in codebook.weights[:4]:
            self._latch(weights)
            self.pluto.skip(_MAX_STALE, self._dwell)
            if abs(before := self._coherence()) > _MIN_COHERENCE:
                break
        else:
            return
        self._latch(weights * [1, -1])
        for stale in range(_MAX_STALE + 1):
            if (self._coherence() / before).real < _INVERTED:
                self._stale = max(self._stale, stale)
                return
        print(
            "Warning: the samples did not follow a switch of the beams, so the angles may be "
            "wrong. Check that the source is steady, and that both addresses are one board's.",
            file=sys.stderr,
        )

    def _coherence(self) -> complex:
        samples = self.read(self._dwell)
        first, second = (samples - samples.mean(axis=0)).T
        size = np.linalg.norm(first) * np.linalg.norm(second)
        return complex(np.vdot(first, second) / size) if size else 0j

    def _require_sweepable(self, codebook: Codebook) -> None:
        if codebook.weights.shape[1:] != (8, 2) or not all(
            np.abs(self.nearest(state) - state).max() <= 1e-3 * np.abs(state).max()
            for state in codebook.weights
        ):
            raise IssacError(
                "a Phaser has 2 chains of 4 adjacent elements, with equal gains and 7 bits of "
                "phase, and this codebook needs more: use the Phaser's"
            )
        if not LEAST_DWELL <= codebook.dwell <= MAX_BUFFER:
            raise IssacError(
                f"each dwell is one buffer of the Pluto, of {LEAST_DWELL} to {MAX_BUFFER:,} "
                f"samples, not {codebook.dwell:,}: try a dwell of 1024 and a sweep of 8192"
            )


def _degrees(weights: np.ndarray) -> np.ndarray:
    """The nearest of the shifters' phases, from 0 to 360."""
    return np.round(np.degrees(np.angle(weights)) / _STEP_DEG).astype(int) % 128 * _STEP_DEG
