"""Spatial Smoothing."""

import numpy as np

from ...dsp.angles.methods import smooth, subarray_size
from ...dsp.model.array import Array
from ..runtime.base import RESULTS, Block, complexes
from ..runtime.readers import unstamped_estimates


class SpatialSmoothing(Block):
    """Forward-backward smoothing, which lets subspace methods see coherent paths.

    Input: a uniform line's or grid's elements × elements covariance.
    Output: subarray × subarray, with the array's calibration taken out.

    subarray: elements in each subarray; 0 takes about two thirds of the array.
    """

    takes = gives = RESULTS

    def __init__(self, array: Array, *, subarray: int = 0) -> None:
        self.subarray = subarray_size(array, 1, subarray)
        ports = [complexes(array.elements**2)], [complexes(self.subarray**2)]
        Block.__init__(self, "Spatial Smoothing", *ports, array=array)
        self._stamps = unstamped_estimates()

    def check_array(self, array: Array) -> None:
        subarray_size(array, 1, self.subarray)

    def process(self, covariances: np.ndarray) -> int:
        count, size = min(len(covariances), self.room()), self.array.elements
        for run, stamp in self._stamps.runs(self, count):
            self.emit(
                0,
                smooth(covariances[run].reshape(-1, size, size), self.array, self.subarray),
                stamp,
            )
        return count
