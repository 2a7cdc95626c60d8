"""Paths fitted to a frequency response at the elements, by nonlinear least squares."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from ..model.path_set import PathSet
from ..timing.delay import peak_delay
from .cross_spectra import power

_FREQUENCIES = 48  # at which the fit is made
_BAND_EDGE = 0.45  # cycles a sample, beyond which a response from taps is not exact
_WEAKEST = 0.003  # a path's share of the power
_EXPLAINED = 0.7  # the share that the paths must explain, to be of use
_MOST_STEPS = 8


def fit_paths(start: PathSet, response: np.ndarray, spectrum: np.ndarray) -> PathSet | None:
    """Refine the directions of `start`, and find the delays and gains; None if they explain little.

    response: (bins, elements) in FFT order. spectrum: (bins,) where it was measured.
    A squint of 0 counts as unknown, and is fitted too.
    """
    every = np.fft.fftfreq(len(response), 1.0)
    weights = spectrum * (np.abs(every) < _BAND_EDGE)
    matched = np.einsum("fmp,fm->pf", start.steering(every).conj(), response) * weights
    profiles, delays = power(fft.ifft(matched)), np.empty(len(start))
    for path, profile in enumerate(profiles):
        delays[path] = peak_delay(matched[path], every[profile.argmax()] * len(every))
    is_kept = profiles.max(axis=1) > _WEAKEST * profiles.max()
    count, has_heights = int(is_kept.sum()), start.elevations_deg is not None
    heights = start.elevations_deg[is_kept] if start.elevations_deg is not None else []
    first = np.r_[start.angles_deg[is_kept], delays[is_kept], heights, [0.0][: not start.squint]]

    # Irregular bins, so that no two delays look alike.
    places = np.arange(_FREQUENCIES) * 0.6180339887 % 1 + 1e-9
    bins = np.unique(np.searchsorted(np.cumsum(weights) / weights.sum(), places))
    observed = response[bins].ravel() / (np.linalg.norm(response[bins]) + 1e-300)

    def fitted(values: np.ndarray) -> tuple[PathSet, np.ndarray]:
        paths = replace(
            start,
            angles_deg=values[:count],
            gains=np.ones(count),
            delays=values[count : 2 * count],
            elevations_deg=values[2 * count : 3 * count] if has_heights else None,
            squint=start.squint or values[-1] / 100,
        )
        columns = (
            paths.steering(every[bins])
            * np.exp(-2j * np.pi * np.outer(every[bins], values[count : 2 * count]))[:, None]
        )
        columns = columns.reshape(-1, count)
        gram = columns.conj().T @ columns
        gains = np.linalg.solve(
            gram + 1e-4 * gram[0, 0] * np.eye(count), columns.conj().T @ observed
        )
        return replace(
            paths, gains=gains * np.linalg.norm(response[bins])
        ), observed - columns @ gains

    best = least_squares(lambda values: fitted(values)[1].view(float), first, max_nfev=_MOST_STEPS)
    paths, left = fitted(best.x)
    return paths if power(left).sum() < 1 - _EXPLAINED else None
