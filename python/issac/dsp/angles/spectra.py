"""A method's spectrum at the directions of a display."""

from functools import lru_cache

import numpy as np

from ... import _kernels
from ..model.array import Array
from ..model.sky import angles_of

MAX_SKY_POINTS = 361
_MOST_KEPT = 2**22  # values of steering vectors in one table


def levels(
    array: Array,
    grid: "_kernels.Spectrum",
    form: np.ndarray,
    angles_deg: np.ndarray,
    elevations_deg: np.ndarray | None,
) -> np.ndarray:
    """|aᴴ·Q·a| at these azimuths, for a (1, size, size) form Q of the array or of a subarray.

    With elevations the result is (elevations, azimuths). Without, an array that searches them
    shows each azimuth at its best one.
    """
    if elevations_deg is not None:
        values = found = _on_sky_grid(array, form[0], angles_deg, elevations_deg)
    elif array.sky:
        values = found = np.interp(angles_deg, *_best_over_elevation(array, grid, form))
    else:
        values = grid.on_grid(form)[0]
        found = np.interp(array.to_coordinates(angles_deg), grid.grid, values)
    return np.maximum(np.abs(found), 1e-9 * np.abs(values).max())  # a range of 90 dB


def sky_axes(array: Array, points: int) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and the elevations of a sky map: so many of each, evenly over their range."""
    low, high = array.elevation_deg or (0, 0)
    return np.linspace(*array.sector_deg, points), np.linspace(low, high, points)


def _best_over_elevation(
    array: Array, grid: "_kernels.Spectrum", form: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths, and the form's highest value at each. They include the exact peaks."""
    assert array.sky
    azimuths, elevations = (
        np.linspace(low, high, int(np.clip(4 * (high - low) / np.degrees(array.beamwidth), *most)))
        for (low, high), most in (
            (array.sector_deg, (91, 721)),
            (array.sky.elevation_deg, (9, 181)),
        )
    )
    heights = _on_sky_grid(array, form[0], azimuths, elevations).max(axis=0)
    peaks = angles_of(array.sky.to_directions(grid.peaks(form, 4).reshape(-1, 2)))
    tops = _quadratic(form[0], _ideal(array, form.shape[-1]).steering(*peaks))
    tops = np.maximum(tops, np.interp(peaks[0], azimuths, heights))
    order = np.argsort(azimuths := np.append(azimuths, peaks[0]))
    return azimuths[order], np.append(heights, tops)[order]


def _on_sky_grid(
    array: Array, form: np.ndarray, azimuths: np.ndarray, elevations: np.ndarray
) -> np.ndarray:
    ideal, scale = _ideal(array, len(form)), np.abs(form).max() or 1.0
    single = (form / scale).astype(np.complex64)
    if len(form) * len(azimuths) * len(elevations) <= _MOST_KEPT:
        values = _quadratic(single, _steering_table(ideal, tuple(azimuths), tuple(elevations)))
    else:
        rows = (ideal.steering(azimuths, row).astype(np.complex64) for row in elevations)
        values = np.array([_quadratic(single, steering) for steering in rows])
    return scale * values.reshape(len(elevations), -1).astype(float)


def _quadratic(form: np.ndarray, steering: np.ndarray) -> np.ndarray:
    return (steering.conj() * (form @ steering)).sum(axis=0).real


@lru_cache(maxsize=4)
def _ideal(array: Array, elements: int) -> Array:
    return array.ideal(elements)


@lru_cache(maxsize=4)
def _steering_table(
    array: Array, azimuths: tuple[float, ...], elevations: tuple[float, ...]
) -> np.ndarray:
    """Cached, since every frame uses the same directions, and they cost more than the form."""
    pairs = np.meshgrid(azimuths, elevations)
    return array.steering(pairs[0].ravel(), pairs[1].ravel()).astype(np.complex64)
