"""An array in the form that the kernels take."""

import numpy as np

from ... import _kernels
from .geometry import Geometry
from .sky import TOLERANCE

_SKY_DENSITY = 5  # points in a beamwidth of each coordinate


def manifold(array: Geometry) -> _kernels.Manifold:
    """The kernels' view of an array. With a geometry, element 0 has the phase 0."""
    shapes, sky = _kernels.Shape, array.sky
    if sky:
        sky.require_searchable()
        is_flat = sky.is_plane and np.abs(sky.positions[:, 2]).max() < TOLERANCE
        return _kernels.Manifold(
            shapes.plane if sky.is_plane else shapes.sphere,
            sky.positions[:, : 2 if is_flat else 3],
            array.response,
            spacing=0,
            reach=1 if sky.is_plane else np.pi,
            beamwidth=sky.beamwidths,
            facing=0,
            axes=sky.axes,
            aliases=sky.aliases.T,
            elevations=np.radians(sky.elevation_deg),
        )
    shape, positions = shapes.ring, (array.positions - array.positions[0])[:, :2]
    if array.is_line:
        along = array.spacing * np.arange(array.elements) if array.spacing else array.along
        shape, positions = shapes.line, along[:, None]
    return _kernels.Manifold(
        shapes.measured if array.pattern else shape,
        positions,
        array.response,
        array.spacing,
        array.reach,
        np.array([array.beamwidth]),
        float(array.to_degrees(np.zeros(()))),
        table=array.pattern.table if array.pattern else np.empty((0, 0)),
    )


def spectrum_grid(array: Geometry) -> _kernels.Spectrum:
    """A search grid finer than 0.1° at broadside, with at least eight points in a beamwidth.

    Over two coordinates it is coarse, and only shows where to climb.
    """
    if array.sky:
        return _kernels.Spectrum(manifold(array), _SKY_DENSITY if array.elements <= 256 else 3)
    span = 2 * array.reach
    points = max(span / np.radians(0.1), 8 * span / array.beamwidth)
    return _kernels.Spectrum(manifold(array), int(min(points, 2**15)) + 1)
