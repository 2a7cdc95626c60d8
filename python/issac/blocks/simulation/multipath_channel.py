"""Multipath Channel."""

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Restart
from ...sim.channel import Channel
from ...sim.scene import Scene
from ..runtime.base import Block, Port, complexes
from ..runtime.hier import Hier
from .propagation import ChannelBlock, ChannelControls


class MultipathChannel(ChannelControls, Hier):
    """Turns any waveform into what the array's elements receive, with noise.

    For several users, give each a channel with a seed of its own, turn the noise off in all but
    one, and add their elements with a stock Add.

    Input: complex samples, starting at a frame's start.
    Outputs: 0 a vector of elements for each sample, unless there is a clock offset. The truth,
    optional, one item for the sweep and one for each block: 1 the channel h, summed over the paths
    as if they had no delays; 2 the first `slots` angles in degrees.

    frame: says when the scene changes, and what pulses the interferers send.
    scene: the paths. By default four random ones.
    snr_db: per element and sample, for a path of unit gain; infinity turns the noise off.
    carrier_offset: in cycles a sample.
    gain_error_db, phase_error_deg: standard deviations of each element's fixed error.
    clock_offset_ppm: how much faster the transmitter's sample clock runs than the receiver's.
    phase_noise_deg: the RMS step of the carrier's random walk, in one of the frame's symbols.
    blocked: the paths to block, counting from 0, as in `set_blocked`.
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
        clock_offset_ppm: float = 0.0,
        phase_noise_deg: float = 0.0,
        blocked: ArrayLike | None = None,
    ) -> None:
        ChannelControls.__init__(
            self,
            "Multipath Channel",
            array,
            frame,
            scene,
            slots=slots,
            blocked=blocked,
            snr_db=snr_db,
            carrier_offset=carrier_offset,
            gain_error_db=gain_error_db,
            phase_error_deg=phase_error_deg,
            clock_offset_ppm=clock_offset_ppm,
            phase_noise_deg=phase_noise_deg,
            seed=seed,
        )
        core = _Propagation(self._channel, self._truth_ports)
        Hier.__init__(self, "Multipath Channel", core.input_ports, core.output_ports)
        self.chain(self, core)
        self.chain(core, self)
        for port in (1, 2):
            self.offer((core, port), port)


class _Propagation(ChannelBlock):
    def __init__(self, channel: Channel, truth_ports: list[Port]) -> None:
        outputs = [complexes(channel.array.elements), *truth_ports]
        Block.__init__(self, "Multipath Channel", [complexes()], outputs, array=channel.array)
        self._attach(channel)

    def resume(self) -> None:
        ChannelBlock.resume(self)
        self.tag(0, 0, Restart())

    def process(self, samples: np.ndarray) -> int:
        taken = self._feed(samples)
        count = min(self._channel.available, self.room())
        for truth, h in self._channel.fill(self.space()[:count], self._with_truth):
            self._emit_truth(truth, h)
        self.wrote(count)
        self.is_holding = self._channel.available > 0
        return taken
