"""Checks of the lists that describe a scene, in the forms in which users type them."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import IssacError, number, whole

#: A path's entries in their order, each with its `Scene` parameter and its default.
_PATH_ENTRIES = {
    "angle_deg": ("angles_deg", None),
    "gain": ("gains", 1),
    "delay": ("delays", 0),
    "doppler": ("dopplers", 0),
    "elevation_deg": ("elevations_deg", 0),
    "range": ("ranges", math.inf),
    "polarisation_deg": ("polarisations_deg", 0),
}


def as_array(values: Any, kind: type) -> np.ndarray | None:
    """Numbers of any shape, also from text such as "1, 0.5-2i"; None if they are not that."""
    if isinstance(values, str):
        values = values.strip("[]() ").split(",")
    try:
        array = np.array([] if values is None else values, ndmin=1)
        if array.dtype.kind == "U":  # MATLAB writes i for j, and people write spaces
            array = np.char.replace(np.char.replace(array, " ", ""), "i", "j")
            array = np.vectorize(complex)(np.char.replace(array, "jnf", "inf"))
        if array.dtype.kind == "O":
            array = np.array([math.nan if v is None else v for v in array.flat]).reshape(
                array.shape
            )
        array = array.astype(complex)
    except (TypeError, ValueError, OverflowError):
        return None
    if kind is complex:
        return array
    return None if array.imag.any() else array.real.copy()


def numbers(name: str, values: Any, kind: type) -> np.ndarray:
    """A flat array of finite numbers, which is empty for None."""
    array = as_array(values, kind)
    if array is None or array.ndim != 1 or not np.isfinite(array).all():
        what = "finite numbers, such as [1, 0.5j]" if kind is complex else "finite numbers"
        raise IssacError(f"{name} must be a list of {what}, not {reprlib.repr(values)}")
    return array


def for_each(name: str, values: Any, count: int, least: float, most: float) -> np.ndarray:
    """One value for each of `count` things, from as many, one or none."""
    given = np.array([number(name, v, least, most) for v in numbers(name, values, float).tolist()])
    if len(given) not in (0, 1, count):
        raise IssacError(f"{name} must be one for all or {count}, one for each, not {len(given)}")
    return np.resize(given, count)


def path_ranges(values: Any, count: int) -> np.ndarray | None:
    """A range for each path, where infinity, NaN or None is a plane wave; None if all are."""
    ranges = as_array(values, float)
    if ranges is not None and not (ranges < np.inf).any():
        return None
    far = float(np.finfo(float).max)
    finite = values if ranges is None else np.nan_to_num(ranges, nan=far)
    ranges = for_each("the ranges in wavelengths", finite, count, 1, math.inf)
    return np.where(ranges < far, ranges, np.inf)


def walk_ends(values: Any, ranges: np.ndarray | None) -> np.ndarray | None:
    """(paths, 2) angles and ranges at which sources that start at these ranges turn back."""
    ends = as_array(values, float)
    if ends is not None and not ends.size:
        return None
    if ranges is None or not np.isfinite(ranges).all():
        raise IssacError("a walk starts from each path's angle and range: add ranges (--ranges)")
    if ends is None or ends.size != 2 * len(ranges) or not np.isfinite(ends).all():
        raise IssacError(
            f"a walk needs an angle and a range for each of {len(ranges)} paths, such as "
            f"[(40, 120)], not {reprlib.repr(values)}"
        )
    path_ranges(ends.ravel()[1::2], len(ranges))
    return ends.reshape(-1, 2)


def schedule(blockages: ArrayLike | None, paths: int) -> list[tuple[int, float, float]]:
    """Blockages as (path, start, stop)."""
    spans = as_array(blockages, float)
    spans = np.zeros(1) if spans is None else np.atleast_2d(spans)
    if not spans.size:
        return []
    if spans.shape[1:] != (3,) or not all(0 <= a < b <= math.inf for a, b in spans[:, 1:]):
        raise IssacError(
            "blockages must be a list of (path, start, stop), in samples with the start before the "
            f"stop, not {blockages!r}"
        )
    name = "a blocked path, counting from 0,"
    return [(whole(name, path, 0, paths - 1), start, stop) for path, start, stop in spans.tolist()]


def with_paths_unpacked(given: dict[str, Any]) -> dict[str, Any]:
    """`Scene`'s parameters, with a list of paths turned into their angles, gains and so on."""
    for name, default in (("angles_deg", None), ("paths", 4), ("rays", None)):
        listed = given[name]
        if _is_path_list(listed):
            columns = _path_columns(listed)
        elif name == "paths" and isinstance(listed, list | tuple) and len(listed):
            columns = {"angles_deg": list(listed)}
        else:
            continue
        given = given | {name: default}
        if twice := [key for key in columns if np.any(given[key])]:
            raise IssacError(f"the list of paths gives `{twice[0]}` already: leave one out")
        given |= columns
    return given


def _is_path_list(values: Any) -> bool:
    """Whether this is a list of paths, each a row of numbers or a dictionary of `_PATH_ENTRIES`."""
    if isinstance(values, np.ndarray):
        # One real row is more likely a list of angles, as MATLAB saves it.
        is_table = values.ndim == 2 and (len(values) > 1 or np.iscomplexobj(values))
        return is_table and 2 <= values.shape[1] <= len(_PATH_ENTRIES)
    return (
        isinstance(values, list | tuple)
        and len(values) > 0
        and all(
            isinstance(path, list | tuple) or (isinstance(path, Mapping) and "gains" not in path)
            for path in values
        )
    )


def _path_columns(paths: Any) -> dict[str, list[Any]]:
    """The `Scene` parameters that a list of paths stands for."""
    entries, rows = ", ".join(_PATH_ENTRIES), []
    for index, path in enumerate(paths):
        row = dict(path if isinstance(path, Mapping) else zip(_PATH_ENTRIES, path, strict=False))
        if len(row) < len(path) or "angle_deg" not in row or row.keys() - _PATH_ENTRIES.keys():
            raise IssacError(
                f"path {index} (counting from 0) is {reprlib.repr(path)}: write a tuple or a "
                f"dictionary of {entries}. Only the angle is needed"
            )
        rows.append(row)
    return {
        parameter: [row.get(entry, default) for row in rows]
        for entry, (parameter, default) in _PATH_ENTRIES.items()
        if any(entry in row for row in rows)
    }
