"""The methods that go by the elements' covariance: its reconstruction, smoothing and peaks."""

from functools import cached_property

import numpy as np

from ... import _kernels
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.manifold import spectrum_grid
from .methods import Method, equalise, smooth, subarray_size
from .reconstruction import CovarianceReconstructor
from .spectra import levels


class SpectralSearch:
    """view: the states whose covariances it gets. The rest is as for `Estimator`."""

    def __init__(
        self,
        array: Array,
        view: Codebook,
        method: Method,
        subarray: int,
        smoothed: bool,
        loading: float,
    ) -> None:
        self._array, self._view, self._method = array, view, method
        self._subarray, self._smoothed, self._loading = subarray, smoothed, loading
        self._grids: dict[int, _kernels.Spectrum] = {}

    def elements(self, covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(frames, M, M) from (frames, states, chains, chains)."""
        if self._view.is_digital:
            return covariances[:, 0]
        return self._rebuild(covariances, np.ceil(counts))

    def locate(self, elements: np.ndarray, paths: int) -> np.ndarray:
        """Each frame's coordinates, path after path."""
        prepared, grid = self._prepared(elements, paths)
        if self._method.solve:
            steps = self._method.solve(prepared, paths)
            return np.clip(steps / (2 * np.pi * self._array.spacing), -1, 1)
        return grid.peaks(self._method.form(prepared, paths), paths)

    def spectrum(
        self,
        elements: np.ndarray,
        paths: int,
        angles_deg: np.ndarray,
        elevations_deg: np.ndarray | None,
    ) -> np.ndarray:
        """Of one frame's (1, M, M), in dB below its peak."""
        prepared, grid = self._prepared(elements, paths)
        form = self._method.form(prepared, paths)
        values = levels(self._array, grid, form, np.asarray(angles_deg), elevations_deg)
        decibels = 10 * np.log10(values if self._method.is_power else 1 / values)
        return np.asarray(decibels - decibels.max())

    def _prepared(self, elements: np.ndarray, paths: int) -> tuple[np.ndarray, "_kernels.Spectrum"]:
        """The covariances as the method wants them, and the grid of the array that they are of."""
        array = self._array
        if self._method.smooths and (array.spacing or array.shape) and not self._smoothed:
            elements = smooth(elements, array, self._subarray or subarray_size(array, paths))
        elif not self._smoothed:
            elements = equalise(elements.astype(complex), array)
        size = elements.shape[-1]
        if size not in self._grids:
            self._grids[size] = spectrum_grid(array.ideal(size))
        return elements, self._grids[size]

    @cached_property
    def _rebuild(self) -> CovarianceReconstructor:
        return CovarianceReconstructor(self._view, self._loading)
