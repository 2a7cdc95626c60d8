"""Beam-Switching Source."""

from typing import Any

from gnuradio import blocks
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...errors import number, one_of
from ...sim.faults import Faults
from ...sim.scene import Scene
from ...sim.transmitter import MODULATIONS
from ..runtime.base import Hier, complexes
from ..runtime.tags import COMMAND_PORT
from .analog_front_end import AnalogFrontEnd
from .multipath_channel import MultipathChannel
from .transmitter import Transmitter


class BeamSwitchingSource(Hier):
    """A Transmitter, a Multipath Channel and an Analog Front End in one.

    Message input `command`: from the receiver.
    Outputs: 0 chains. Optional: 1 the true channel and 2 the true angles, for each coherence
    interval; 3 the elements, for a fully digital receiver to compare with; 4 the data symbols sent.

    rate: samples a second to slow down to, for a live display; 0 runs flat out.
    channel: the further options of `MultipathChannel`, such as `snr_db`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        scene: Scene | None = None,
        *,
        modulation: str = "qpsk",
        frames: int = 0,
        rate: float = 0.0,
        free_running: bool = False,
        faults: Faults | None = None,
        seed: int = 0,
        **channel: Any,
    ) -> None:
        require_fit(array, codebook)
        one_of("the modulation", modulation, MODULATIONS)
        number("the rate in samples a second", rate, 0)
        transmitter = Transmitter(codebook, frame, modulation=modulation, frames=frames, seed=seed)
        self.channel = MultipathChannel(array, frame, scene, seed=seed, **channel)
        front_end = AnalogFrontEnd(
            codebook, frame, free_running=free_running, faults=faults, sample_rate=rate or 1e6
        )
        elements, true_channel, true_angles = self.channel.output_ports
        outputs = [complexes(codebook.chains), true_channel, true_angles, elements, complexes()]
        Hier.__init__(self, "Beam-Switching Source", [], outputs)

        brakes = []
        if rate:
            brakes.append(blocks.throttle(complexes().itemsize, rate))
            brakes[0].set_max_noutput_items(max(1, int(rate / 20)))  # no bursts
        self.chain(transmitter, *brakes, self.channel, front_end, self)
        for source_port, port in ((1, 1), (2, 2), (0, 3)):
            self.offer((self.channel, source_port), port)
        self.offer((transmitter, 1), 4)
        self.message_port_register_hier_in(COMMAND_PORT)
        self.msg_connect(self, COMMAND_PORT, front_end, COMMAND_PORT)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, from the next frame."""
        self.channel.set_snr_db(snr_db)

    def set_angles_deg(
        self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None
    ) -> None:
        """Change the paths' angles, and with that their number, from the next frame."""
        self.channel.set_angles_deg(angles_deg, elevations_deg)

    def set_blocked(self, blocked: ArrayLike | None) -> None:
        """Block these paths and clear the others, from the next sample, over the scene's ramp."""
        self.channel.set_blocked(blocked)
