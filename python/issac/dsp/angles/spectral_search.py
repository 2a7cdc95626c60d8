"""What the spectral methods share: covariance reconstruction, smoothing and the peak search."""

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
    """Runs one of the `METHODS` on the covariances of a codebook's states.

    subarray, smoothed, loading: as in `Settings`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        method: Method,
        subarray: int | None,
        smoothed: bool,
        loading: float,
    ) -> None:
        self._array, self._codebook, self._method = array, codebook, method
        self._subarray, self._smoothed, self._loading = subarray, smoothed, loading
        self._grids: dict[int, _kernels.Spectrum] = {}
        self._plans: dict[int, tuple[int, _kernels.Spectrum]] = {}

    def locate(self, covariances: np.ndarray, counts: np.ndarray, paths: int) -> np.ndarray:
        """Each frame's coordinates, path after path, from (frames, states, chains, chains)."""
        prepared, grid = self._prepared(covariances, counts, paths)
        if self._method.solve:
            steps = self._method.solve(prepared, paths)
            return np.clip(steps / (2 * np.pi * self._array.spacing), -1, 1)
        return grid.peaks(self._method.form(prepared, paths), paths)

    def spectrum(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        paths: int,
        angles_deg: np.ndarray,
        elevations_deg: np.ndarray | None,
    ) -> np.ndarray:
        """The spectrum of one frame's (states, chains, chains), in dB below its peak."""
        prepared, grid = self._prepared(covariances[None], counts[None], paths)
        form = self._method.form(prepared, paths)
        values = levels(self._array, grid, form, np.asarray(angles_deg), elevations_deg)
        decibels = 10 * np.log10(values if self._method.is_power else 1 / values)
        return np.asarray(decibels - decibels.max())

    def _prepared(
        self, covariances: np.ndarray, counts: np.ndarray, paths: int
    ) -> tuple[np.ndarray, "_kernels.Spectrum"]:
        """The covariances between the elements of an ideal array or subarray, and its grid."""
        elements = covariances[:, 0]
        if not self._codebook.is_digital:
            elements = self._rebuild(covariances, np.ceil(counts))
        if paths not in self._plans:
            self._plans[paths] = self._plan(paths)
        subarray, grid = self._plans[paths]
        if subarray:
            return smooth(elements, self._array, subarray), grid
        return elements if self._smoothed else equalise(elements.astype(complex), self._array), grid

    def _plan(self, paths: int) -> tuple[int, "_kernels.Spectrum"]:
        """The size of the subarrays to smooth over, or 0, and the grid."""
        array, subarray = self._array, 0
        smooths = self._method.smooths and self._subarray is not None and not self._smoothed
        if smooths and (array.spacing or array.shape):
            subarray = self._subarray or subarray_size(array, paths)
        size = (self._subarray if self._smoothed else subarray) or array.elements
        if size not in self._grids:
            self._grids[size] = spectrum_grid(array.ideal(size))
        return subarray, self._grids[size]

    @cached_property
    def _rebuild(self) -> CovarianceReconstructor:
        return CovarianceReconstructor(self._codebook, self._loading)
