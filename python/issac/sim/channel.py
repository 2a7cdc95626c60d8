"""What the elements receive."""

from dataclasses import dataclass

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.frame import Frame
from ..errors import number
from .randomness import gaussian, generator
from .scene import Scene


@dataclass(frozen=True, eq=False)
class Truth:
    """What holds from sample `clock` until the next coherence interval."""

    clock: int
    angles_deg: np.ndarray
    noise_power: float


def noise_power(snr_db: float) -> float:
    """The noise on each element for a path of unit gain. An infinite SNR turns it off."""
    return 0.0 if snr_db == np.inf else 10 ** (-number("the SNR in dB", snr_db, -200, 200) / 10)


class Channel:
    """x = h·s + noise, with h = A(θ)·α constant over a block, and over the sweep and its gap.

    `scene` and `noise_power` may be replaced at any time, and count from the next frame.
    """

    def __init__(
        self,
        array: Array,
        frame: Frame,
        scene: Scene,
        *,
        snr_db: float = -10.0,
        carrier_offset: float = 0.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.scene, self.noise_power = scene, noise_power(snr_db)
        self._array, self._frame, self._seed = array.ideal(array.elements), frame, seed
        self._offset = number("the carrier offset in cycles a sample", carrier_offset, -0.5, 0.5)
        gain, phase = generator(seed, "element errors").standard_normal((2, array.elements))
        gain *= number("the elements' gain error in dB", gain_error_db, 0, 20)
        phase *= number("the elements' phase error in degrees", phase_error_deg, 0, 360)
        #: Each element's own complex gain, which a calibration should find.
        self.response = 10 ** (gain / 20) * np.exp(1j * np.radians(phase))
        self._noise = generator(seed, "noise")
        self._clock = self._interval_end = self._intervals = 0
        self._frame_index = -1

    def propagate(self, symbols: np.ndarray, out: np.ndarray) -> list[tuple[Truth, np.ndarray]]:
        """Fill (time, elements) samples, and return each interval begun in them, with its h."""
        begun, start = [], 0
        while start < len(symbols):
            if self._clock == self._interval_end:
                begun.append(self._begin_interval())
            stop = min(len(symbols), start + self._interval_end - self._clock)
            sent = symbols[start:stop, None] * self._channel
            if self._offset:
                sent *= self._turn(self._clock + np.arange(stop - start))[:, None]
            np.multiply(
                gaussian(self._noise, *sent.shape),
                np.float32(self._power**0.5),
                out=out[start:stop],
            )
            out[start:stop] += sent
            self._clock += stop - start
            start = stop
        return begun

    def _begin_interval(self) -> tuple[Truth, np.ndarray]:
        frame, clock = self._frame, self._clock
        if clock // frame.length != self._frame_index:
            self._frame_index = clock // frame.length
            self._scene, self._power = self.scene, self.noise_power
        is_sweep = clock % frame.length == 0 and not frame.acquire
        self._interval_end += frame.first_block if is_sweep else frame.block_length
        angles, gains = self._scene.at(self._seed, clock / frame.length, self._intervals)
        self._intervals += 1
        self._channel = (self.response * (self._array.steering(angles) @ gains)).astype(
            np.complex64
        )
        return Truth(clock, angles, self._power), self._channel * self._turn(np.array([clock]))

    def _turn(self, clocks: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * (self._offset * clocks % 1)).astype(np.complex64)
