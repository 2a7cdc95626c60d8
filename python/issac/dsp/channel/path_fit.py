"""Paths fitted to a frequency response at the elements, by nonlinear least squares."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from ..model.path_set import PathSet
from ..timing.delay import peak_delay
from .cross_spectra import power

_FREQUENCIES = 48  # at which the fit is made
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread those irregularly, so no two delays look alike
_BAND_EDGE = 0.45  # cycles a sample, beyond which a response from taps is not exact
_WEAKEST = 0.003  # a path's share of the power
_PROMISING, _EXPLAINED = 0.45, 0.7  # the shares that paths must explain, before and after the fit
_SQUINT_UNIT = 0.01  # in which a step of the squint is as large as one of a degree
_MOST_STEPS = 8


def fit_paths(start: PathSet, response: np.ndarray, spectrum: np.ndarray) -> PathSet | None:
    """Refine the directions of `start`, and find the delays and gains; None if they explain little.

    The gains are solved for at each step (variable projection). A squint of 0 counts as unknown,
    and is fitted too.

    response: (bins, elements) in FFT order. spectrum: (bins,) where it was measured.
    """
    frequencies = np.fft.fftfreq(len(response), 1.0)
    weights = spectrum * (np.abs(frequencies) < _BAND_EDGE)
    if not response.any():
        return None
    first = _with_delays(start, response, weights)
    places = np.arange(1, _FREQUENCIES + 1) * _GOLDEN % 1
    bins = np.unique(np.searchsorted(np.cumsum(weights) / weights.sum(), places))
    size, count = np.linalg.norm(response[bins]), len(first)
    observed, frequencies = response[bins] / size, frequencies[bins]

    def fitted(steps: np.ndarray) -> tuple[PathSet, np.ndarray]:
        """The paths after these steps in the delays, angles, any elevations and any squint."""
        heights = first.elevations_deg
        paths = replace(
            first,
            delays=first.delays + steps[:count],
            angles_deg=first.angles_deg + steps[count : 2 * count],
            elevations_deg=None if heights is None else heights + steps[2 * count : 3 * count],
            squint=first.squint or _SQUINT_UNIT * steps[-1],
        )
        gains, left = _gains(paths, frequencies, observed)
        return replace(paths, gains=gains * size), left

    steps = np.zeros(count * (2 if first.elevations_deg is None else 3) + (not first.squint))
    if power(fitted(steps)[1]).sum() > 1 - _PROMISING:
        return None
    best = least_squares(lambda steps: fitted(steps)[1].view(float), steps, max_nfev=_MOST_STEPS)
    paths, left = fitted(best.x)
    return paths if power(left).sum() < 1 - _EXPLAINED else None


def _with_delays(paths: PathSet, response: np.ndarray, weights: np.ndarray) -> PathSet:
    """Those of the paths that hold any power, each at its matched filter's peak."""
    frequencies = np.fft.fftfreq(len(response), 1.0)
    matched = np.einsum("fmp,fm->pf", paths.steering(frequencies).conj(), response) * weights
    profiles = power(fft.ifft(matched))
    kept = np.flatnonzero(profiles.max(axis=1) >= _WEAKEST * profiles.max())
    peaks = frequencies[profiles.argmax(axis=1)] * len(response)
    return replace(
        paths,
        angles_deg=paths.angles_deg[kept],
        gains=np.ones(len(kept)),
        elevations_deg=None if paths.elevations_deg is None else paths.elevations_deg[kept],
        delays=np.array([peak_delay(matched[path], peaks[path]) for path in kept]),
    )


def _gains(
    paths: PathSet, frequencies: np.ndarray, observed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The paths' least-squares gains for a (frequencies, elements) response, and the residual."""
    shifts = np.exp(-2j * np.pi * np.outer(frequencies, np.asarray(paths.delays)))
    columns = (paths.steering(frequencies) * shifts[:, None]).reshape(-1, len(paths))
    gram = columns.conj().T @ columns
    loading = 1e-4 * gram[0, 0] * np.eye(len(paths))  # for two paths that coincide
    gains = np.linalg.solve(gram + loading, columns.conj().T @ observed.ravel())
    return gains, observed.ravel() - columns @ gains
