"""Stream Receiver."""

from typing import Any

from numpy.typing import ArrayLike

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.beams.design import BeamDesign
from ...dsp.equalise.weights import Combiner
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import require_fit
from ...errors import IssacError
from ..angles.angle_finder import AngleFinder
from ..runtime.hier import Hier
from ..symbols.beam_steering import BeamSteering
from .stream_combiner import (
    CSI_PORT,
    DEFAULT_LATENCY,
    DEFAULT_PATIENCE,
    REPORT_PORT,
    StreamCombiner,
)


class StreamReceiver(Hier):
    """An analog array in front of any demodulator: it sweeps, forms beams and combines.

    The beams point at the paths where those explain the channel, and are learnt from the signal
    where they do not.

    Input: vectors of chains. Message output `command`: to the front end.
    Outputs, all optional, and message outputs `report` and `csi`: those of `StreamCombiner`.

    array: None if the geometry is unknown or uncalibrated, so that all beams are learnt.
    frame: when to sweep, as from `Frame.holding(sweep, hold)`.
    transmitters, training, latency, patience, dc, squelch, wanted, combiner, subcarriers: as for
        `StreamCombiner`.
    memory, search, beams: as for `BeamSteering`. With `search` the streams go on through the
        sweeps, and the other chains measure the channel against the held ones. True holds one
        chain, or one for each transmitter with no array or with `subcarriers`.
    options: those of `Estimator`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array | None,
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
        squelch: bool = True,
        wanted: str | float | None = None,
        combiner: str | Combiner = "mmse",
        beams: str | BeamDesign = "auto",
        subcarriers: int = 0,
        **options: Any,
    ) -> None:
        if (require_fit(array, codebook) if array else codebook).is_digital:
            raise IssacError("a digital array has nothing to steer: use the Stream Combiner alone")
        if not frame.blocks:
            raise IssacError("this frame never holds its beams: use Frame.holding(sweep, hold)")
        self.combiner = core = StreamCombiner(
            array,
            codebook,
            transmitters=transmitters,
            training=training,
            latency=latency,
            patience=patience,
            dc=dc,
            squelch=squelch,
            wanted=wanted,
            combiner=combiner,
            subcarriers=subcarriers,
            **{name: options[name] for name in ("sample_rate", "frequency") if name in options},
        )
        self._finder = array and AngleFinder(
            array, codebook, frame, slots=codebook.chains, dc=dc, **options
        )
        served = transmitters + (core.combining.wanted is not None)
        steering = BeamSteering(
            array,
            codebook,
            memory=memory,
            search=served if search is True and (subcarriers or not array) else search,
            streams=served,
            frame=frame,
            beams=beams,
        )
        Hier.__init__(self, "Stream Receiver", core.input_ports, core.output_ports)
        self.chain(self, core)
        if self._finder:
            self.chain(self, self._finder)
        steering.follow(self._finder, self)
        for port in range(transmitters):
            self.offer((core, port), port)
        self.send_commands_from(steering)
        for name in (REPORT_PORT, CSI_PORT):
            self.message_port_register_hier_out(name)
            self.msg_connect(core, name, self, name)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep."""
        if self._finder:
            self._finder.set_paths(paths)
