"""An array in the form that the kernels take."""

import numpy as np

from ... import _kernels
from .array import Array


def manifold(array: Array) -> "_kernels.Manifold":
    """The kernels' view of an array, in which element 0 has the phase 0."""
    if array.spacing:
        positions = array.spacing * np.arange(array.elements)[:, None]
    else:
        positions = array.along[:, None] if array.is_line else array.positions - array.positions[0]
    return _kernels.Manifold(
        positions,
        array.response,
        array.spacing,
        array.reach,
        array.beamwidth,
        float(array.to_degrees(np.zeros(()))),
    )


def spectrum_grid(array: Array) -> "_kernels.Spectrum":
    """A search grid finer than 0.1° at broadside, with at least eight points in a beamwidth."""
    span = 2 * array.reach
    points = max(span / np.radians(0.1), 8 * span / array.beamwidth)
    return _kernels.Spectrum(manifold(array), int(min(points, 2**15)) + 1)
