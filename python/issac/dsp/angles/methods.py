"""The spectral methods: Bartlett, Capon (MVDR), MUSIC, root-MUSIC and ESPRIT, and smoothing.

To add one, write its `form` or its `solve` and list it in `METHODS`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...errors import IssacError, whole
from ..model.array import Array

_CAPON_LOADING = 1e-5  # of the mean eigenvalue: well above single precision's rounding


@dataclass(frozen=True)
class Method:
    """A method's functions take (frames, elements, elements) covariances and the number of paths.

    form: gives Q such that aᴴ·Q·a peaks at the paths. Unless `is_power`, that value is minus the
        spectrum's reciprocal.
    solve: gives a uniform line's phase steps between elements, (frames, paths), with no search.
    smooths: whether coherent paths defeat the method unless the covariance is smoothed first.
    """

    form: Callable[[np.ndarray, int], np.ndarray]
    solve: Callable[[np.ndarray, int], np.ndarray] | None = None
    smooths: bool = True
    is_power: bool = False


def _bartlett(covariances: np.ndarray, paths: int) -> np.ndarray:
    """The delay-and-sum power aᴴ·R·a."""
    return covariances


def _capon(covariances: np.ndarray, paths: int) -> np.ndarray:
    """Minus R⁻¹: the MVDR spectrum is 1 / (aᴴ·R⁻¹·a)."""
    powers, directions = np.linalg.eigh(covariances)
    # Few snapshots give zero eigenvalues, and covariance reconstruction negative ones.
    loading = _CAPON_LOADING * powers.mean(axis=1) + 2 * np.maximum(-powers[:, 0], 0)
    return -(directions / (powers + loading[:, None])[:, None]) @ directions.conj().swapaxes(1, 2)


def _music(covariances: np.ndarray, paths: int) -> np.ndarray:
    """Minus the projector Eₙ·Eₙᴴ on the noise subspace: the spectrum is 1 / ‖Eₙᴴ·a‖²."""
    return _kernels.music_forms(covariances, paths)


def _root_music(covariances: np.ndarray, paths: int) -> np.ndarray:
    """The roots of MUSIC's polynomial that are nearest to the unit circle."""
    size = covariances.shape[-1]
    steps = np.empty((len(covariances), paths))
    for frame, form in enumerate(_music(covariances, paths)):
        zeros = np.roots([form.trace(lag) for lag in range(size - 1, -size, -1)])
        # Roots pair up across the unit circle. Without noise, both of a pair lie on it.
        roots = list(zeros[np.argsort(np.abs(np.log(np.abs(zeros) + 1e-300)))])
        for path in range(paths):
            root = roots.pop(0) if roots else 1
            steps[frame, path] = np.angle(root)
            if roots:
                roots.pop(int(np.argmin(np.abs(np.conj(roots) * root - 1))))
    return steps


def _esprit(covariances: np.ndarray, paths: int) -> np.ndarray:
    """Least-squares ESPRIT: the rotation between the signal subspaces of two shifted subarrays."""
    signal = _kernels.signal_subspaces(covariances, paths)
    return np.angle(np.linalg.eigvals(np.linalg.pinv(signal[:, :-1]) @ signal[:, 1:]))


METHODS = {
    "bartlett": Method(_bartlett, smooths=False, is_power=True),
    "capon": Method(_capon),
    "music": Method(_music),
    "root-music": Method(_music, _root_music),
    "esprit": Method(_music, _esprit),
}


def subarray_size(array: Array, paths: int, asked: int = 0) -> int:
    """Elements in each subarray of spatial smoothing: those asked for, or the array's choice."""
    if not (array.spacing or array.shape):
        raise IssacError(
            "spatial smoothing needs a uniform line or grid: leave it out for this array"
        )
    if asked:
        size = whole(f"the subarray's size for {paths} paths", asked, paths + 1, array.elements)
        return array.subarrays(size).shape[1] if array.shape else size
    return array.subarray_size(paths)


def equalise(covariances: np.ndarray, array: Array) -> np.ndarray:
    """Take the elements' own gains out, which restores a uniform line's shift invariance."""
    if not array.is_calibrated:
        return covariances
    return covariances / np.outer(array.response, array.response.conj())


def smooth(covariances: np.ndarray, array: Array, subarray: int) -> np.ndarray:
    """Forward-backward spatial smoothing, which restores the rank that coherent paths lack."""
    covariances = equalise(covariances, array)
    if not array.shape:
        return _kernels.smooth(covariances, subarray)
    subarrays = array.subarrays(subarray)
    forward = np.zeros((len(covariances), subarray, subarray), complex)
    for elements in subarrays:
        forward += covariances[:, elements[:, None], elements]
    return (forward + forward[:, ::-1, ::-1].conj()) / (2 * len(subarrays))
