"""A method's spectrum at the directions that a display wants."""

import numpy as np

from ... import _kernels
from ..model.array import Array
from ..model.sky import angles_of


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
    if array.sky or elevations_deg is not None:
        array = array.ideal(form.shape[-1])
    if elevations_deg is not None:
        return _floored(np.array([_at(array, form[0], angles_deg, row) for row in elevations_deg]))
    values = grid.on_grid(form)[0]
    if not array.sky:
        found = np.interp(array.to_coordinates(angles_deg), grid.grid, values)
        return np.maximum(np.abs(found), 1e-9 * np.abs(values).max())

    # The grid shows roughly where each azimuth's best elevation is, and the peaks show it exactly.
    peaks = grid.peaks(form, 8)[0].reshape(-1, 2)
    azimuths, elevations = angles_of(array.sky.to_directions(grid.grid.reshape(-1, 2)))
    apart = np.abs((angles_deg[:, None] - azimuths + 180) % 360 - 180)
    near = apart * np.cos(np.radians(elevations)) < np.degrees(array.beamwidth) / 3
    rough = elevations[np.where(near & (apart < 30), values, -np.inf).argmax(axis=1)]
    exact = np.unique(angles_of(array.sky.to_directions(peaks))[1])
    options = np.vstack([rough, np.broadcast_to(exact[:, None], (len(exact), len(rough)))])
    return _floored(np.max([_at(array, form[0], angles_deg, row) for row in options], axis=0))


def _at(array: Array, form: np.ndarray, azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    steering = array.steering(azimuths, elevations)
    return (steering.conj() * (form @ steering)).sum(axis=0).real


def _floored(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(values), 1e-9 * np.abs(values).max())
