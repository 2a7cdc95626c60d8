"""Beam-Switching Source."""

from typing import Any

import numpy as np
from gnuradio import blocks

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...dsp.timing.events import Restart
from ...errors import number, one_of
from ...sim.arrival import Elements
from ...sim.channel import Channel
from ...sim.faults import Faults
from ...sim.front_end import FrontEnd
from ...sim.scene import Scene
from ...sim.transmitter import MODULATIONS
from ..runtime.base import Port, complexes
from ..runtime.hier import Hier
from ..runtime.tags import COMMAND_PORT
from .analog_front_end import FrontEndBlock
from .propagation import ChannelBlock, ChannelControls
from .transmitter import Transmitter

_NAME = "Beam-Switching Source"
_ELEMENTS = 3  # the output port of the elements


class BeamSwitchingSource(ChannelControls, Hier):
    """A Transmitter, a Multipath Channel and an Analog Front End in one.

    Unless the elements are read, it draws noise only for the chains, which is much faster. That
    noise has the same distribution, but other values.

    Message input `command`: from the receiver.
    Outputs: 0 chains. Optional: 1 the true channel and 2 the true angles, for each coherence
    interval; 3 the elements, for a fully digital receiver to compare with; 4 the data symbols sent.

    rate: samples a second to slow down to, for a live display; 0 runs at full speed.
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
        ChannelControls.__init__(self, _NAME, array, frame, scene, seed=seed, **channel)
        outputs = [complexes(codebook.chains), *self._truth_ports, complexes(array.elements)]
        tagged_rate = self._first_scene.sample_rate or rate or 1e6
        front_end = FrontEnd(codebook, frame, free_running, faults)
        core = _Emulator(self._channel, outputs, front_end, tagged_rate)
        Hier.__init__(self, _NAME, [], [*outputs, complexes()])

        sender = transmitter
        if rate:
            sender = blocks.throttle(complexes().itemsize, rate)
            sender.set_max_noutput_items(max(1, int(rate / 20)))  # no bursts
            self.chain(transmitter, sender)
        self.chain(sender, core)
        self.chain(core, self)
        for port in (1, 2, _ELEMENTS):
            self.offer((core, port), port)
        self.offer((transmitter, 1), 4)
        self.message_port_register_hier_in(COMMAND_PORT)
        self.msg_connect(self, COMMAND_PORT, core, COMMAND_PORT)

    @property
    def channel(self) -> ChannelControls:
        """The part that a Multipath Channel has too."""
        return self


class _Emulator(ChannelBlock, FrontEndBlock):
    """The channel and the front end as one block, so that no stream need carry the elements."""

    def __init__(
        self, channel: Channel, outputs: list[Port], front_end: FrontEnd, rate: float
    ) -> None:
        ports = [complexes()], outputs
        FrontEndBlock.__init__(self, _NAME, *ports, front_end, rate, array=channel.array)
        self._attach(channel)
        self._arrived: Elements = np.empty(0)

    def resume(self) -> None:
        ChannelBlock.resume(self)
        FrontEndBlock.resume(self)
        self._arrived = np.empty(0)
        self._front_end.interrupt(Restart())
        for port in (0, _ELEMENTS):
            self.tag(port, 0, Restart())

    def process(self, samples: np.ndarray) -> int:
        taken = self._feed(samples)
        has_worked = False  # its samples reach the receiver only when this call returns
        while self.room() and (len(self._arrived) or self._arrive()):
            step = self._step(self._arrived, may_wait=not has_worked)
            if not step.consumed:
                break
            if step.produced:
                self._send(step)
            self._arrived, has_worked = self._arrived[step.consumed :], True
        self.is_holding = bool(len(self._arrived) or self._channel.available)
        return taken

    def _arrive(self) -> bool:
        """Take the channel's next samples for the front end. Return whether there were any."""
        with_elements = self._is_read[_ELEMENTS]
        most = min(self._channel.available, self.room(_ELEMENTS * with_elements))
        if not most:
            return False
        arrival, truths = self._channel.arrive(most, self._with_truth)
        for truth, h in truths:
            self._emit_truth(truth, h)
        self._arrived = arrival
        if with_elements:
            self._arrived = np.empty((len(arrival), self.array.elements), np.complex64)
            arrival.on_elements(self._arrived)
            self.emit(_ELEMENTS, self._arrived)
        return True
