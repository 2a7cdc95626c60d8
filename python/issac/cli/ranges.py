"""The ranges in `analyze`'s rows, and their map."""

from typing import Any

import numpy as np

from ..blocks.runtime.tags import EstimateStamp
from ..dsp.angles.positions import CONFIDENCE, Positions, element_positions, map_unit
from ..dsp.model.array import Array
from .report import Column

_MOST_ELLIPSES = 40  # frames whose ellipses are drawn; more would hide the tracks
_TABLE_APERTURE = 4  # wavelengths; a smaller array is in its far field beyond 32 wavelengths


def from_stamp(stamp: EstimateStamp, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The (frames, slots) ranges and their deviations of a run of frames, in wavelengths."""
    return [np.full(shape, row or np.nan) for row in (stamp.ranges, stamp.range_std)]


class RangeColumns:
    """JSON and CSV have wavelengths, and also metres if the carrier is known.

    A table has one of the two, and neither for a small array whose first row has no range.
    """

    def __init__(self, style: str, array: Array, first: EstimateStamp, slots: int) -> None:
        self._array = array
        self.columns = [
            Column("ranges", "range λ", "%8.1f", "%.6g", slots),
            Column("range_std", "± λ", "%7.2f", "%.4g", slots),
        ]
        if self._carrier(first):
            self.columns += [
                Column("ranges_m", "range m", "%8.3f", "%.6g", slots),
                Column("range_std_m", "± m", "%7.3f", "%.4g", slots),
            ]
        if style == "table":
            is_large = array.aperture >= _TABLE_APERTURE and not array.pattern
            self.columns = self.columns[-2:] if is_large or first.ranges else []

    def values(self, stamp: EstimateStamp, shape: tuple[int, ...]) -> list[np.ndarray]:
        """A (frames, slots) array for each column."""
        ranges, deviations = from_stamp(stamp, shape)
        metres = map_unit(carrier)[0] if (carrier := self._carrier(stamp)) else np.nan
        named = {"ranges": ranges, "range_std": deviations}
        named |= {"ranges_m": metres * ranges, "range_std_m": metres * deviations}
        return [named[column.name] for column in self.columns]

    def _carrier(self, stamp: EstimateStamp) -> float:
        return stamp.carrier or self._array.carrier


def draw_map(axes: Any, array: Array, positions: Positions, carrier: float) -> None:
    """The array and its near paths from above. The last frame's far paths are bearings."""
    scale, unit = map_unit(carrier)
    frames, points = len(positions.ranges), positions.points()
    ellipses = positions.ellipses(slice(None, None, -(-frames // _MOST_ELLIPSES)))
    reach = 1.1 * np.nanmax(np.linalg.norm(points, axis=-1))

    def draw(line: np.ndarray, *marker: str, **style: Any) -> None:
        if len(line):
            axes.plot(*scale * line.T, *marker, **style)

    draw(element_positions(array), "s", color="#222222", markersize=2, label="array")
    draw(positions.tracks(), color="#56b4e9", linewidth=1, label="track")
    draw(points.reshape(-1, 2), ".", color="#0072b2", markersize=4, label="position")
    draw(ellipses, color="#d55e00", linewidth=0.8, label=f"{CONFIDENCE:.0%} ellipse")
    draw(positions.bearings(-1, reach), "--", color="#009e73", linewidth=1, label="far path")
    axes.set(title="Positions", xlabel=f"to the right ({unit})", ylabel=f"ahead ({unit})")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
