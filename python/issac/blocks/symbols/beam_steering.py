"""Beam Steering."""

import numpy as np
import pmt

from ...dsp.angles.steering import steer
from ...dsp.angles.tracking import DEFAULT_MEMORY, Tracker
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.identifiability import require_fit
from ...dsp.timing.events import Steer
from ...errors import whole
from ..runtime.base import Block, floats
from ..runtime.readers import unstamped_estimates
from ..runtime.tags import COMMAND_PORT, encode_command


class BeamSteering(Block):
    """Answers every sweep with a command that points the chains at the strongest paths.

    Inputs, `slots` values each: 0 angles in degrees. Optional, for better tracking: 1 the paths'
    SNRs in dB; 2 the angles' standard deviations. For an array that searches elevations: 3 those,
    without which it steers along the horizon; 4 their standard deviations.
    Message output `command`: to the front end.

    slots: the inputs' width; by default the number of chains.
    memory: sweeps over which paths are tracked; 0 uses each sweep alone.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        *,
        slots: int | None = None,
        memory: int = DEFAULT_MEMORY,
    ) -> None:
        require_fit(array, codebook)
        width = whole("the slots", slots or codebook.chains, 1)
        inputs = (5 if array.sky else 3) * [floats(width)]
        Block.__init__(self, "Beam Steering", inputs, [], len(inputs) - 1, array=array)
        self._codebook, self._memory = codebook, memory
        self._tracker, self._stamps = Tracker(array, memory), unstamped_estimates()
        self._beams = min(width, codebook.chains)
        self.message_port_register_out(pmt.intern(COMMAND_PORT))

    def use_array(self, array: Array) -> None:
        self._tracker = Tracker(array, self._memory)

    def process(self, angles: np.ndarray, *quality: np.ndarray) -> int:
        count = min(map(len, (angles, *quality)))
        snr_db = quality[0] if quality else np.zeros_like(angles)
        std_deg = quality[1] if len(quality) > 1 else np.full_like(angles, np.nan)
        for run, stamp in self._stamps.runs(self, count):
            for number, item in enumerate(range(run.start, run.stop), stamp.number):
                found = np.isfinite(angles[item])
                aims, powers, elevations = self._tracker.update(
                    angles[item, found].astype(float),
                    10 ** (snr_db[item, found] / 10.0),
                    std_deg[item, found],
                    *(np.nan_to_num(port[item, found]).astype(float) for port in quality[2:]),
                )
                aims, elevations = aims[: self._beams], elevations[: self._beams]
                weights = steer(self.array, self._codebook, aims, powers, elevations)
                command = Steer(number, weights, aims, elevations)
                self.message_port_pub(pmt.intern(COMMAND_PORT), encode_command(command))
        return count
