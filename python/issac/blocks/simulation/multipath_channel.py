"""Multipath Channel."""

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...errors import whole
from ...sim.channel import Channel, noise_power
from ...sim.scene import Scene
from ..runtime.base import Block, Hier, complexes, floats
from ..runtime.live import kept_if_refused


class MultipathChannel(Hier):
    """Turns a transmitter's symbols into what the array's elements receive, with noise.

    Input: complex symbols, starting at a frame's start.
    Outputs: 0 a vector of elements for each symbol. The truth, optional, one item for the sweep
    and one for each block: 1 the channel h; 2 the first `slots` angles in degrees.

    scene: the paths. By default four random ones.
    snr_db: per element, for a path of unit gain; infinity turns the noise off.
    carrier_offset: in cycles a sample.
    gain_error_db, phase_error_deg: standard deviations of each element's fixed error.
    """

    def __init__(
        self,
        array: Array,
        frame: Frame,
        scene: Scene | None = None,
        *,
        snr_db: float = -10.0,
        carrier_offset: float = 0.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        slots: int | None = None,
        seed: int = 0,
    ) -> None:
        scene = scene or Scene()
        self._channel = Channel(
            array,
            frame,
            scene,
            snr_db=snr_db,
            carrier_offset=carrier_offset,
            gain_error_db=gain_error_db,
            phase_error_deg=phase_error_deg,
            seed=seed,
        )
        self._first_scene = scene
        #: Each element's own complex gain, which a calibration should find.
        self.response = self._channel.response
        core = _Propagation(self._channel, whole("the slots", slots or scene.paths, 1))
        Hier.__init__(self, "Multipath Channel", core.input_ports, core.output_ports)
        self.offer_all(core)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, from the next frame."""
        with kept_if_refused(self.name()):
            self._channel.noise_power = noise_power(snr_db)

    def set_angles_deg(self, angles_deg: ArrayLike) -> None:
        """Change the paths' angles, and with that their number, from the next frame."""
        with kept_if_refused(self.name()):
            self._channel.scene = self._first_scene.moved_to(angles_deg)


class _Propagation(Block):
    def __init__(self, channel: Channel, slots: int) -> None:
        elements = complexes(len(channel.response))
        Block.__init__(
            self, "Multipath Channel", [complexes()], [elements, elements, floats(slots)]
        )
        self._channel, self._slots = channel, slots

    def process(self, symbols: np.ndarray) -> int:
        count = min(len(symbols), self.room())
        for truth, channel in self._channel.propagate(symbols[:count, 0], self.space()[:count]):
            angles = np.full(self._slots, np.nan)
            angles[: len(truth.angles_deg)] = truth.angles_deg[: self._slots]
            for port, item in ((1, channel), (2, angles)):
                self.tag(port, 0, truth)
                self.emit(port, item)
        self.wrote(count)
        return count
