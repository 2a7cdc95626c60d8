"""The `spatial` extension: where the elements are."""

from typing import Any

import numpy as np

from ...dsp.model.array import SPEED_OF_LIGHT, Array
from ...errors import IssacError
from ..fields import Fields

NAME = "spatial"
VERSION = "1.1.0"
GEOMETRY = "spatial:element_geometry"
CHANNEL_INDEX = "spatial:channel_index"
CALIBRATION = "spatial:calibration"


def positions(holder: Fields, first: int, channels: int) -> np.ndarray | None:
    """The places in metres of `channels` elements from `first` on, if all are known."""
    points = list(holder.children(GEOMETRY))
    if not points:
        return None
    # The list covers either this recording's channels or the whole array.
    if len(points) != channels:
        if first + channels > len(points):
            raise IssacError(
                f"{GEOMETRY} has {len(points)} points, too few for channels {first} to "
                f"{first + channels - 1}: give a point for each element"
            )
        points = points[first : first + channels]
    if any(point.flag("unknown") for point in points):
        return None
    return np.array([point.numbers("point", 3) for point in points])


def geometry(array: Array, frequency: float) -> dict[str, Any]:
    """The capture's key for this array at this carrier."""
    metres = array.positions * (SPEED_OF_LIGHT / (array.carrier or frequency))
    return {GEOMETRY: [{"point": [*point, 0.0][:3]} for point in metres.tolist()]}
