"""Multipath Channel."""

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Restart
from ...errors import whole
from ...sim.channel import Channel, Truth, noise_power
from ...sim.scene import MAX_PATHS, Scene, numbers
from ..runtime.base import Block, Hier, complexes, floats
from ..runtime.live import kept_if_refused
from .intake import Intake

_CHUNK = 2**16


class MultipathChannel(Hier):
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
        scene = scene or Scene()
        self._channel = Channel(
            array,
            frame,
            scene,
            snr_db=snr_db,
            carrier_offset=carrier_offset,
            gain_error_db=gain_error_db,
            phase_error_deg=phase_error_deg,
            clock_offset_ppm=clock_offset_ppm,
            phase_noise_deg=phase_noise_deg,
            seed=seed,
        )
        self._channel.blocked = _path_numbers(blocked)
        self._first_scene = scene
        #: Each element's own complex gain, which a calibration should find.
        self.response = self._channel.response
        core = _Propagation(array, self._channel, whole("the slots", slots or scene.paths, 1))
        Hier.__init__(self, "Multipath Channel", core.input_ports, core.output_ports)
        core.intake.connect(self, self, core)
        self.chain(core, self)
        for port in (1, 2):
            self.offer((core, port), port)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, from the next frame."""
        with kept_if_refused(self.name()):
            self._channel.noise_power = noise_power(snr_db)

    def set_angles_deg(
        self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None
    ) -> None:
        """Change the paths' angles, and with that their number, from the next frame."""
        with kept_if_refused(self.name()):
            self._channel.scene = self._first_scene.moved_to(angles_deg, elevations_deg)

    def set_blocked(self, blocked: ArrayLike | None) -> None:
        """Block these paths and clear the others, from the next sample, over the scene's ramp."""
        with kept_if_refused(self.name()):
            self._channel.blocked = _path_numbers(blocked)


def _path_numbers(paths: ArrayLike | None) -> frozenset[int]:
    given = numbers("the blocked paths", paths, float).tolist()
    return frozenset(whole("a blocked path, counting from 0,", p, 0, MAX_PATHS) for p in given)


class _Propagation(Block):
    def __init__(self, array: Array, channel: Channel, slots: int) -> None:
        elements = complexes(len(channel.response))
        Block.__init__(
            self,
            "Multipath Channel",
            [complexes()],
            [elements, elements, floats(slots)],
            array=array,
        )
        self._channel, self._slots = channel, slots
        self.intake = Intake("Multipath Channel", channel.looks_ahead)

    def use_array(self, array: Array) -> None:
        self._channel.array = array

    def resume(self) -> None:
        self._channel.rewind()
        self.intake.resume()
        self.tag(0, 0, Restart())

    def process(self, samples: np.ndarray) -> int:
        channel = self._channel
        if not channel.available:
            fresh = self.intake.fresh(samples)[:_CHUNK]
            self.intake.took(len(fresh))
            channel.feed(fresh)
            if not len(fresh) and self.intake.has_just_ended():
                channel.finish()
        count = min(channel.available, self.room())
        for truth, h in channel.fill(self.space()[:count]):
            self._tell(truth, h)
        self.wrote(count)
        return self.intake.consumed(is_holding=channel.available > 0)

    def _tell(self, truth: Truth, h: np.ndarray) -> None:
        angles = np.full(self._slots, np.nan)
        angles[: len(truth.angles_deg)] = truth.angles_deg[: self._slots]
        for port, item in ((1, h), (2, angles)):
            self.tag(port, 0, truth)
            self.emit(port, item)
