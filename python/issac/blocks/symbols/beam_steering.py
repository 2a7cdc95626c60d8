"""Beam Steering."""

from typing import Any

import numpy as np
import pmt

from ...dsp.angles.paths import OK
from ...dsp.angles.planning import BeamPlanner
from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.identifiability import require_fit
from ...errors import whole
from ..runtime.base import Block, floats
from ..runtime.readers import unstamped_estimates
from ..runtime.tags import COMMAND_PORT, encode_command


class BeamSteering(Block):
    """Answers every sweep with a command that points the chains at the strongest paths.

    Spare chains go to the best guesses, if the estimator sends its evidence for them.

    Inputs, `slots` values each: 0 angles in degrees. Optional, for better tracking: 1 the paths'
    SNRs in dB; 2 the angles' standard deviations. For an array that searches elevations: 3 those,
    without which it steers along the horizon; 4 their standard deviations.
    Message output `command`: to the front end.

    slots: the inputs' width; by default the number of chains.
    memory: sweeps over which paths are tracked; 0 uses each sweep alone.
    search: ask the front end to keep a chain on the best path through each sweep, while the others
        search. A number holds up to so many chains.
    streams: the outputs of a Stream Combiner behind these beams. With any, a path keeps its chain
        from sweep to sweep. With several, subarrays go to the weak paths too.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        *,
        slots: int | None = None,
        memory: int = DEFAULT_MEMORY,
        search: bool | int = False,
        streams: int = 0,
    ) -> None:
        require_fit(array, codebook)
        width = whole("the slots", slots or codebook.chains, 1)
        inputs = (5 if array.sky else 3) * [floats(width)]
        Block.__init__(self, "Beam Steering", inputs, [], len(inputs) - 1, array=array)
        self._settings, self._stamps = (
            (codebook, memory, search, streams),
            unstamped_estimates(),
        )
        self._planner = BeamPlanner(array, *self._settings)
        self.message_port_register_out(pmt.intern(COMMAND_PORT))

    def follow(self, finder: Any, within: Any) -> None:
        """Connect an Angle Finder's results to the inputs that take them, in some flowgraph."""
        for port, result in enumerate((0, 1, 2, 4, 5)[: len(self.input_ports)]):
            within.chain((finder, result), (self, port))

    def use_array(self, array: Array) -> None:
        self._planner = BeamPlanner(array, *self._settings)

    def process(self, angles: np.ndarray, *quality: np.ndarray) -> int:
        count = min(map(len, (angles, *quality)))
        snr_db = quality[0] if quality else np.zeros_like(angles)
        std_deg = quality[1] if len(quality) > 1 else np.full_like(angles, np.nan)
        for run, stamp in self._stamps.runs(self, count):
            for number, item in enumerate(range(run.start, run.stop), stamp.number):
                found = np.isfinite(angles[item])
                paths = (
                    angles[item, found].astype(float),
                    10 ** (snr_db[item, found] / 10.0),
                    std_deg[item, found],
                    *(np.nan_to_num(port[item, found]).astype(float) for port in quality[2:]),
                )
                gains = stamp.chain_gains if stamp.status == OK else ()
                command = self._planner.answer(
                    number, paths, stamp.held_beams, stamp.evidence, gains
                )
                self.message_port_pub(pmt.intern(COMMAND_PORT), encode_command(command))
        return count
