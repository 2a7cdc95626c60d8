"""An emulated Phaser, served on loopback: its array, mixer, converter and buffers.

It shares no constant with the driver, so that it is an independent check. It starts in the
board's power-up state: elements off, no oscillator, and automatic gain.
"""

import errno
import threading
import time
from collections import deque
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.model.array import SPEED_OF_LIGHT
from ..errors import IssacError, number, whole
from . import phaser_devices
from .iio_link import takes_ports
from .iiod import Server

#: The elements on each beamformer's channels. BEAM0 feeds the Pluto's first receiver.
_ELEMENTS = {"BEAM0": [7, 8, 5, 6], "BEAM1": [3, 4, 1, 2]}
_NOISE = 1.6  # of one element, in the converter's steps at a gain of 0 dB
_LATENCY = 1e-3  # seconds that a buffer takes to come


class PhaserEmulator:
    """Serves the Raspberry Pi at `uri` and the Pluto at `pluto_uri`, until it is closed.

    angles_deg: where the paths come from. It may be set at any time.
    frequency: the transmitter's carrier in Hz.
    waveform: what it repeats, at the Pluto's rate: (samples), or (samples, paths). By default, a
        tone a thirtieth of that rate above the carrier.
    snr_db: on one element, for a path of unit power.
    gain_error_db, phase_error_deg: of the elements, RMS. The seed fixes them.
    stale: so many buffers after each switch still show the old beams, beyond the kernel's queue.
    overflow_rate: the share of buffers that lose samples in their middle.
    receivers: the Pluto's; it has one as it leaves the factory.
    without: the labels or names of devices to leave out.
    """

    def __init__(
        self,
        angles_deg: ArrayLike,
        *,
        frequency: float = 10.525e9,
        waveform: ArrayLike | None = None,
        snr_db: float = 10.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        stale: int = 0,
        overflow_rate: float = 0.0,
        receivers: int = 2,
        without: Collection[str] = (),
        seed: int = 0,
    ) -> None:
        self.angles_deg = angles_deg
        self._carrier = number("the emulated carrier in Hz", frequency, 1)
        tone = np.exp(2j * np.pi * np.arange(30) / 30)
        symbols = np.asarray(tone if waveform is None else waveform, complex)
        amplitude = 10 ** (number("the emulated SNR in dB", snr_db, -200, 200) / 20)
        self._waveform = amplitude * symbols.reshape(len(symbols), -1)
        self._random = np.random.default_rng(whole("the seed", seed, 0))
        self.errors = 10 ** (
            self._random.normal(0, number("the gain error in dB", gain_error_db, 0, 20), 8) / 20
        ) * np.exp(
            1j
            * np.radians(self._random.normal(0, number("the phase error", phase_error_deg, 0), 8))
        )
        self._stale = whole("the stale buffers", stale, 0)
        self.overflow_rate = number("the overflow rate", overflow_rate, 0, 1)
        #: Called before each buffer is sent: a test can break the link here.
        self.on_buffer: Callable[[], None] = lambda: None
        self._clock = self._count = 0
        self._queue: deque[np.ndarray] = deque()  # the beams of buffers that are filled already
        self._lagging: deque[np.ndarray] = deque()
        self._is_first = True

        self._chips = {
            label: phaser_devices.Beamformer(label, self._note_switch) for label in _ELEMENTS
        }
        self._pluto = phaser_devices.Transceiver(whole("the receivers", receivers, 1, 2), self)
        board = [phaser_devices.pins(), phaser_devices.monitor(), phaser_devices.synthesiser()]
        board += [chip.device for chip in reversed(self._chips.values())]
        pluto = [self._pluto.phy, self._pluto.dds, self._pluto.adc]
        self.devices = {device.label or device.name: device for device in (*board, *pluto)}
        lock = threading.Lock()
        self.servers = [
            Server([d for d in devices if (d.label or d.name) not in without], lock, takes_ports())
            for devices in (board, pluto)
        ]
        self.uri, self.pluto_uri = (server.uri for server in self.servers)

    @property
    def angles_deg(self) -> ArrayLike:
        return self._angles_deg

    @angles_deg.setter
    def angles_deg(self, angles_deg: ArrayLike) -> None:
        angles = np.ravel(angles_deg).tolist()
        if not angles:
            raise IssacError("give at least one angle to emulate")
        self._angles_deg = [number("an emulated angle in degrees", a, -90, 90) for a in angles]

    def close(self) -> None:
        for server in self.servers:
            server.close()

    def __enter__(self) -> "PhaserEmulator":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self, count: int, mask: int, queue: int) -> None:
        """Start the kernel's buffers, which all fill at once."""
        if not 0 < count <= 2**21 or not 0 < queue <= 64:
            raise OSError(errno.ENOMEM, "")
        self._count, self._parts = count, [part for part in range(4) if mask >> part & 1]
        self._queue, self._is_first = deque([self._beams()] * queue), True

    def refill(self) -> bytes:
        """Hand the last buffer back to the kernel, which fills it now, and take the oldest."""
        self.on_buffer()
        time.sleep(_LATENCY)
        if not self._is_first:
            self._queue.append(self._beams())
        beams, self._is_first = self._queue.popleft(), False
        samples = self._amplified(self._mixed(self._lagging.popleft() if self._lagging else beams))
        parts = np.stack([samples.real, samples.imag], axis=2).reshape(-1, 4)[:, self._parts]
        return np.clip(np.round(parts), -2048, 2047).astype("<i2").tobytes()

    def _beams(self) -> np.ndarray:
        """(elements, receivers) gains."""
        beams = np.zeros((8, 2), complex)
        for receiver, (label, elements) in enumerate(_ELEMENTS.items()):
            beams[np.subtract(elements, 1), receiver] = self._chips[label].gains
        return beams

    def _note_switch(self) -> None:
        old = self._lagging[0] if self._lagging else self._beams()
        self._lagging = deque([old] * self._stale)

    def _mixed(self, beams: np.ndarray) -> np.ndarray:
        """One buffer at the mixer's output, (samples, receivers), with noise of unit power."""
        times = self._clock + self._random.integers(10**4, 10**5) + np.arange(self._count)
        if self._random.random() < self.overflow_rate:
            times[self._count // 2 :] += self._random.integers(1, 1000)
            self._pluto.status |= 0b100
        self._clock = times[-1]

        places = 0.014 * np.arange(8) * self._carrier / SPEED_OF_LIGHT
        paths = np.exp(2j * np.pi * np.outer(np.sin(np.radians(self._angles_deg)), places))
        sent = self._waveform[times % len(self._waveform)] * np.ones(len(paths))
        oscillator = 4 * self._value("adf4159", "OUTPUT altvoltage0", "frequency")
        tuned = self._value("ad9361-phy", "OUTPUT altvoltage0", "frequency")
        offset = (abs(oscillator - self._carrier) - tuned) / self._pluto.rate
        has_oscillator = self._value("one-bit-adc-dac", "OUTPUT voltage6", "raw")
        is_heard = abs(offset) < 0.5 and has_oscillator and self._pluto.is_receiving
        signal = sent @ (paths * self.errors) @ beams * is_heard
        if oscillator > self._carrier:
            signal = signal.conj()
        noise = self._random.normal(0, 0.5**0.5, (self._count, 4)).view(complex)
        sizes = np.maximum(np.linalg.norm(beams, axis=0), 0.3)  # the Pluto has noise of its own
        return np.asarray(signal * np.exp(2j * np.pi * offset * times)[:, None] + noise * sizes)

    def _amplified(self, samples: np.ndarray) -> np.ndarray:
        """The samples in the converter's steps, after manual or automatic gain."""
        values = self.devices["ad9361-phy"].values
        for receiver, column in enumerate(samples.T):
            place = f"INPUT voltage{receiver}"
            if values.get((place, "gain_control_mode")) == "manual":
                column *= _NOISE * 10 ** (float(values[place, "hardwaregain"]) / 20)
            else:
                column *= 500 / np.sqrt(np.mean(np.abs(column) ** 2))
        return samples

    def _value(self, device: str, place: str, name: str) -> float:
        return float(self.devices[device].values[place, name])
