"""Spatial Smoothing."""

from dataclasses import replace

import numpy as np

from ...dsp.angles.carrier import CarrierTest
from ...dsp.angles.methods import smooth, subarray_size
from ...dsp.frontend.dc import DC_CHOICES, remove_dc
from ...dsp.frontend.diagnostics import TAG_FIGURES, Diagnostics
from ...dsp.model.array import Array
from ...errors import one_of
from ..runtime.base import RESULTS, Block, complexes
from ..runtime.readers import unstamped_estimates


class SpatialSmoothing(Block):
    """Forward-backward smoothing, which lets subspace methods resolve coherent paths.

    Input: a uniform line's or grid's elements × elements covariance.
    Output: subarray × subarray, with the array's calibration taken out.

    subarray: elements in each subarray; 0 takes about two thirds of the array.
    dc: as for `Estimator`, which could no longer tell offsets from a carrier after smoothing.
    """

    takes = gives = RESULTS

    def __init__(self, array: Array, *, subarray: int = 0, dc: str = "auto") -> None:
        self._dc, self._is_carrier = one_of("dc", dc, DC_CHOICES), CarrierTest.digital(array)
        self.subarray = subarray_size(array, 1, subarray)
        ports = [complexes(array.elements**2)], [complexes(self.subarray**2)]
        Block.__init__(self, "Spatial Smoothing", *ports, array=array)
        self._stamps = unstamped_estimates()

    def check_array(self, array: Array) -> None:
        subarray_size(array, 1, self.subarray)

    def use_array(self, array: Array) -> None:
        self._is_carrier = CarrierTest.digital(array)

    def process(self, covariances: np.ndarray) -> int:
        count, size = min(len(covariances), self.room()), self.array.elements
        for run, stamp in self._stamps.runs(self, count):
            frames = covariances[run].reshape(-1, 1, size, size)
            counts = np.full((len(frames), 1), stamp.counts[0])
            diagnostics = Diagnostics.from_tag(stamp.traits, *counts.shape)
            frames = remove_dc(frames, counts, diagnostics, self._dc, self._is_carrier)
            stamp = replace(stamp, traits=stamp.traits[:TAG_FIGURES])
            self.emit(0, smooth(frames[:, 0], self.array, self.subarray), stamp)
        return count
