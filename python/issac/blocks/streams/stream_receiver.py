"""Stream Receiver."""

from typing import Any

from numpy.typing import ArrayLike

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...errors import IssacError
from ..angles.angle_finder import AngleFinder
from ..runtime.hier import Hier
from ..symbols.beam_steering import BeamSteering
from .stream_combiner import DEFAULT_LATENCY, DEFAULT_PATIENCE, REPORT_PORT, StreamCombiner


class StreamReceiver(Hier):
    """An analog array in front of any demodulator: it finds the angles, steers and combines.

    Input: vectors of chains. Message output `command`: to the front end.
    Outputs, all optional, and message output `report`: those of `StreamCombiner`.

    frame: when to sweep, as from `Frame.holding(sweep, hold)`.
    transmitters, training, latency, patience, dc: as for `StreamCombiner`.
    memory, search: as for `BeamSteering`. With `search` the streams go on through the sweeps.
    options: those of `Estimator`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        *,
        transmitters: int = 1,
        training: ArrayLike | None = None,
        latency: int = DEFAULT_LATENCY,
        patience: int = DEFAULT_PATIENCE,
        memory: int = DEFAULT_MEMORY,
        search: bool | int = False,
        dc: str = "auto",
        **options: Any,
    ) -> None:
        if require_fit(array, codebook).is_digital:
            raise IssacError("a digital array has nothing to steer: use the Stream Combiner alone")
        if not frame.blocks:
            raise IssacError("this frame never holds its beams: use Frame.holding(sweep, hold)")
        self.combiner = combiner = StreamCombiner(
            array,
            codebook,
            transmitters=transmitters,
            training=training,
            latency=latency,
            patience=patience,
            dc=dc,
        )
        self._finder = finder = AngleFinder(
            array, codebook, frame, slots=codebook.chains, dc=dc, **options
        )
        steering = BeamSteering(array, codebook, memory=memory, search=search, streams=transmitters)
        Hier.__init__(self, "Stream Receiver", combiner.input_ports, combiner.output_ports)
        self.chain(self, combiner)
        self.chain(self, finder)
        steering.follow(finder, self)
        for port in range(transmitters):
            self.offer((combiner, port), port)
        self.send_commands_from(steering)
        self.message_port_register_hier_out(REPORT_PORT)
        self.msg_connect(combiner, REPORT_PORT, self, REPORT_PORT)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep."""
        self._finder.set_paths(paths)
