"""An ADALM-Pluto as a receiver of two channels."""

import sys

import numpy as np

from ..errors import IssacError
from .iio_link import Link

MAX_BUFFER = 2**21  # samples
RATES = (2.1e6, 30.72e6)  # with two channels and no FIR filter
GAINS_DB = (-3, 70)
_FULL_SCALE = 2048
_STATUS, _OVERFLOW = 0x80000088, 0b100
_TRIES = 4
_ADDRESS_HINT = "is this the Pluto's address, and not the Raspberry Pi's?"
#: An earlier program may have left time-division duplex or a loopback on. The duplex mode changes
#: only when the transceiver is initialised again.
_RESTART_IN_FDD: dict[str, object] = {
    "loopback": 0,
    "adi,frequency-division-duplex-mode-enable": 1,
    "adi,ensm-enable-txnrx-control-enable": 0,
    "initialize": 1,
}


class Pluto:
    """Tunes both receivers alike, with fixed gains, and silences the transmitters."""

    def __init__(self, link: Link, frequency: float, sample_rate: float, gain_db: float) -> None:
        self._link = link
        self._phy = link.device("ad9361-phy", fix=_ADDRESS_HINT)
        self._adc = link.device("cf-ad9361-lpc", fix=_ADDRESS_HINT)
        parts = [self._adc.find_channel(f"voltage{index}") for index in range(4)]  # I, Q, I, Q
        if not all(parts):
            raise IssacError(
                f"{link.name} has one receive channel, and the Phaser needs two: set it to 2r2t "
                "mode, as the Phaser's quick-start guide shows, and restart it"
            )
        self._silence()
        link.write_debug(self._phy, _RESTART_IN_FDD)
        self._silence()  # the restart has restored the transmit gains
        self.sample_rate = self._tune(frequency, sample_rate, gain_db)
        # The FPGA decimates by 8 if its rate was last set to an eighth of the transceiver's.
        link.write_known(parts[0], sampling_frequency=round(self.sample_rate))
        for part in parts:
            part.enabled = True
        with link.attempting("keep a single buffer"):
            self._adc.set_kernel_buffers_count(1)
        self._watches_overflows = "direct_reg_access" in self._adc.debug_attrs
        self._has_seen_flag_clear = False
        self.overflows = self.clipped = 0

    def skip(self, buffers: int, count: int) -> None:
        """Throw away so many buffers of `count` samples."""
        for _ in range(buffers):
            self._link.refill(self._adc, count)

    def read(self, count: int) -> np.ndarray:
        """One buffer, (count, 2), in which full scale is 1."""
        parts = np.frombuffer(self._refill_without_overflow(count), "<i2")
        if len(parts) != 4 * count:
            raise IssacError(f"{self._link.name} cut a buffer short: restart it")
        if clipped := int(np.count_nonzero((parts >= _FULL_SCALE - 1) | (parts <= -_FULL_SCALE))):
            if not self.clipped:
                print("Warning: the Pluto's samples clip: lower its gain.", file=sys.stderr)
            self.clipped += clipped
        return (
            (parts / np.float32(_FULL_SCALE)).astype(np.float32).view(np.complex64).reshape(-1, 2)
        )

    def _refill_without_overflow(self, count: int) -> bytearray:
        """A buffer for which the overflow flag stayed clear."""
        for _ in range(_TRIES):
            if not self._watches_overflows:
                break
            with self._link.attempting("report overflows"):
                self._adc.reg_write(_STATUS, _OVERFLOW)
                buffer = self._link.refill(self._adc, count)
                if not self._adc.reg_read(_STATUS) & _OVERFLOW:
                    self._has_seen_flag_clear = True
                    return buffer
            self.overflows += 1
        if self._has_seen_flag_clear:
            raise IssacError(
                f"{self._link.name} overflowed in {_TRIES} buffers in a row: lower the sample rate"
            )
        # If the flag is never clear, it is set by the breaks between buffers, and is ignored.
        self._watches_overflows, self.overflows = False, 0
        return self._link.refill(self._adc, count)

    def _silence(self) -> None:
        """Turn the transmitters down and their tones off, since a program may have left them on."""
        for name in ("voltage0", "voltage1"):
            self._link.write_known(self._phy.find_channel(name, True), hardwaregain=-88)
        if tones := self._link.find("cf-ad9361-dds-core-lpc"):
            for tone in tones.channels:
                if tone.id.startswith("altvoltage"):
                    self._link.write_known(tone, scale=0)

    def _tune(self, frequency: float, sample_rate: float, gain_db: float) -> float:
        link = self._link
        first, second = (link.channel(self._phy, name) for name in ("voltage0", "voltage1"))
        filters = self._phy.find_channel("out")
        if filters and link.read(filters, "voltage_filter_fir_en") != "0":
            # The FIR filter was made for another rate. It cannot be disabled at a low rate.
            link.write(first, sampling_frequency=3_000_000)
            link.write(filters, voltage_filter_fir_en=0)
        link.write(first, sampling_frequency=round(sample_rate))
        link.write_known(first, rf_bandwidth=round(sample_rate))
        link.write_known(self._phy, ensm_mode="fdd")
        oscillator = link.channel(self._phy, "altvoltage0", output=True)
        link.write_known(oscillator, powerdown=0)
        link.write(oscillator, frequency=round(frequency))
        for receiver in (first, second):  # a gain is refused until the mode is manual
            link.write(receiver, gain_control_mode="manual", hardwaregain=round(gain_db))
        return float(link.read(first, "sampling_frequency"))
