"""Digital Receiver."""

from typing import Any

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ..runtime.base import complexes, floats
from ..runtime.hier import Hier
from ..runtime.tags import COMMAND_PORT
from ..simulation.analog_front_end import AnalogFrontEnd
from .hybrid_combiner import HybridCombiner
from .pilot_correlator import PilotCorrelator
from .receiver import Receiver


class DigitalReceiver(Hier):
    """The paper's two receivers with a chain for every element.

    Input: vectors of elements.
    Outputs, all optional: 0 data symbols; 1 each block's SNR in dB; 2 each block's ĥ.

    angle_aided: find the angles during the sweep, and estimate only the paths' gains. Without it,
        this is conventional least squares, which ignores the sweep.
    gains: "pilots" is the paper's; "semi-blind" also learns from the data symbols.
    options: for the angle-aided one, those of `Receiver`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array,
        frame: Frame,
        *,
        angle_aided: bool = False,
        gains: str = "pilots",
        **options: Any,
    ) -> None:
        codebook, elements = Codebook.digital(array.elements), complexes(array.elements)
        Hier.__init__(self, "Digital Receiver", [elements], [complexes(), floats(), elements])
        if angle_aided:
            # Digital beams follow the same rules as analog ones, so the same loop serves.
            beams = AnalogFrontEnd(codebook, frame)
            receiver = Receiver(
                array, codebook, frame, gains=gains, diagnostics=True, points=2, **options
            )
            self.chain(self, beams, receiver)
            self.msg_connect(receiver, COMMAND_PORT, beams, COMMAND_PORT)
            results = [(receiver, 0), (receiver, 2), (receiver, 3)]
        else:
            correlator = PilotCorrelator(array, codebook, frame, gains=gains)
            combiner = HybridCombiner(codebook, frame)
            self.chain(self, correlator, combiner)
            self.chain((correlator, 1), (combiner, 1))
            results = [(combiner, 0), (correlator, 2), (correlator, 4)]
        for port, result in enumerate(results):
            self.offer(result, port)
