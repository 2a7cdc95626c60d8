"""Deciding which axis of an array is time, and which the channels."""

from collections.abc import Sequence

from ...dsp.model.array import MAX_ELEMENTS
from ...errors import IssacError


def without_extra_axes(shape: tuple[int, ...], axes: int) -> tuple[int, ...]:
    """The shape with axes of length 1 removed, from the first on, until only `axes` remain."""
    lengths = list(shape)
    while len(lengths) > axes and 1 in lengths:
        lengths.remove(1)
    return tuple(lengths)


def channels_are_columns(
    rows: int, columns: int, channels: int | None, expected: Sequence[int]
) -> bool:
    """Whether the shape is (time, channel), and not (channel, time)."""
    if channels is not None:
        if channels not in (rows, columns):
            raise IssacError(
                f"neither axis of its {rows:,} × {columns:,} array has {channels} channel(s): "
                "correct --channels, and with several files, give each one channel"
            )
        return channels == columns
    if columns in expected and (rows not in expected or rows >= columns):
        return True
    if rows in expected and columns not in expected:
        return False
    if max(rows, columns) > MAX_ELEMENTS:
        return rows > columns
    if 1 in (rows, columns):  # one snapshot, since one channel alone shows no angle
        return rows == 1
    if rows < columns:
        raise IssacError(
            f"its {rows} × {columns} array may hold {columns} channels or {rows}: "
            f"give --channels {columns} or --channels {rows}"
        )
    return True
