"""Between this module's vector streams and the one port a channel of UHD and Soapy blocks."""

import numpy as np
from gnuradio import blocks

from ...dsp.model.array import MAX_ELEMENTS
from ...errors import whole
from ..runtime.base import Block, complexes
from ..runtime.hier import Hier


class ChannelsToVector(Block):
    """Joins one complex stream a channel into vectors.

    Tags are kept. One that a radio repeats on every channel appears once, which is the difference
    from the stock Streams to Vector.
    """

    def __init__(self, channels: int) -> None:
        channels = whole("the number of channels", channels, 1, MAX_ELEMENTS)
        Block.__init__(self, "Channels to Vector", channels * [complexes()], [complexes(channels)])

    def process(self, *channels: np.ndarray) -> int:
        count = min(self.room(), *map(len, channels))
        out, tags = self.space(), {}
        for port, channel in enumerate(channels):
            out[:count, port] = channel[:count, 0]
            for tag in self.get_tags_in_window(port, 0, count):
                tags[tag.offset, str(tag.key), str(tag.value)] = tag.value
        for (offset, key, _), value in tags.items():
            self.tag(0, offset - self.nitems_read(0), (key, value))
        self.wrote(count)
        return count


class VectorToChannels(Hier):
    """Splits vectors into one complex stream a channel, each with all the tags."""

    def __init__(self, channels: int) -> None:
        channels = whole("the number of channels", channels, 1, MAX_ELEMENTS)
        Hier.__init__(self, "Vector to Channels", [complexes(channels)], channels * [complexes()])
        split = blocks.vector_to_streams(complexes().itemsize, channels)
        self.chain(self, split)
        for port in range(channels):
            self.offer((split, port), port)
