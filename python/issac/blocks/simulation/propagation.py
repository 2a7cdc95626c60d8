"""What the Multipath Channel and the Beam-Switching Source share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...errors import whole
from ...sim.channel import Channel, TruePaths, Truth, noise_power
from ...sim.parameters import numbers
from ...sim.scene import MAX_PATHS, Scene
from ..runtime import wiring
from ..runtime.base import Block, Port, complexes, floats
from ..runtime.live import kept_if_refused
from ..runtime.tags import KEYS, encode

_CHUNK = 2**16  # samples fed at a time, which bounds the memory


class ChannelControls:
    """A `Channel`, and what may be changed in it while the flowgraph runs."""

    def __init__(
        self,
        name: str,
        array: Array,
        frame: Frame,
        scene: Scene | None,
        *,
        slots: int | None = None,
        blocked: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        self._title, self._first_scene = name, scene or Scene()
        self._channel = Channel(array, frame, self._first_scene, **options)
        self._channel.blocked = _path_numbers(blocked)
        slots = whole("the slots", slots or self._first_scene.paths, 1)
        self._truth_ports: list[Port] = [complexes(array.elements), floats(slots)]
        #: Each element's own complex gain, which a calibration should find.
        self.response = self._channel.response

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR, from the next frame."""
        with kept_if_refused(self._title):
            self._channel.noise_power = noise_power(snr_db)

    def set_angles_deg(
        self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None
    ) -> None:
        """Change the paths' angles, and with that their number, from the next frame."""
        with kept_if_refused(self._title):
            self._channel.scene = self._first_scene.moved_to(angles_deg, elevations_deg)

    def set_blocked(self, blocked: ArrayLike | None) -> None:
        """Block these paths and clear the others, from the next sample, over the scene's ramp."""
        with kept_if_refused(self._title):
            self._channel.blocked = _path_numbers(blocked)


def _path_numbers(paths: ArrayLike | None) -> frozenset[int]:
    given = numbers("the blocked paths", paths, float).tolist()
    return frozenset(whole("a blocked path, counting from 0,", p, 0, MAX_PATHS) for p in given)


class ChannelBlock(Block):
    """Feeds its input to a `Channel`, and puts the true h and angles on outputs 1 and 2."""

    def _attach(self, channel: Channel) -> None:
        self._channel, self.flushes = channel, channel.looks_ahead

    def use_array(self, array: Array) -> None:
        self._channel.array = array

    def start(self) -> bool:
        ports = range(len(self.output_ports))
        self._is_read = [bool(list(wiring.readers(self, port))) for port in ports]
        self._with_truth = any(self._is_read[1:3])
        return Block.start(self)

    def resume(self) -> None:
        self._channel.rewind()

    def _feed(self, samples: np.ndarray) -> int:
        """Feed the channel if it has run empty, and return the samples taken."""
        if self.input_has_ended:
            self._channel.finish()
        if self._channel.available:
            return 0
        self._channel.feed(fresh := samples[:_CHUNK, 0])
        return len(fresh)

    def _emit_truth(self, truth: TruePaths, h: np.ndarray) -> None:
        angles = np.full(self.output_ports[2].shape, np.nan)
        angles[: len(truth.angles_deg)] = truth.angles_deg[: len(angles)]
        tag = (KEYS[Truth], encode(truth.for_tag()))
        for port, item in ((1, h), (2, angles)):
            self.tag(port, 0, tag)
            self.emit(port, item)
