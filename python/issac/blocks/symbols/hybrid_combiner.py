"""Hybrid Combiner."""

import numpy as np

from ... import _kernels
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ..runtime.base import Block, complexes


class HybridCombiner(Block):
    """Combines the chains into data symbols on the pilots' scale.

    Inputs: the Pilot Correlator's 0 data samples and 1 weights.
    Output: complex symbols. The weights' tags move to the first symbol of their block.
    """

    def __init__(self, codebook: Codebook, frame: Frame) -> None:
        Block.__init__(self, "Hybrid Combiner", 2 * [complexes(codebook.chains)], [complexes()])
        self._length, self._offset = frame.data, 0

    def resume(self) -> None:
        self._offset = 0

    def process(self, data: np.ndarray, weights: np.ndarray) -> tuple[int, int]:
        count = min(len(data), self.room(), len(weights) * self._length - self._offset)
        _kernels.combine(data[:count], weights, self._length, self._offset, self.space()[:count, 0])
        begun = -(-(self._offset + count) // self._length)
        for tag in self.get_tags_in_window(1, int(self._offset > 0), begun):
            block = tag.offset - self.nitems_read(1)
            self.tag(0, block * self._length - self._offset, (str(tag.key), tag.value))
        self.wrote(count)
        finished, self._offset = divmod(self._offset + count, self._length)
        return count, finished
