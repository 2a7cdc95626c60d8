"""Files that describe an antenna: its elements' positions, or their measured responses."""

import os
import re
from pathlib import Path

import numpy as np

from ..dsp.model.array import Array
from ..errors import IssacError
from . import arrays
from .arrays.axes import without_extra_axes
from .output import atomic_output
from .problems import about, listed
from .storage import Inputs
from .weights import load_table

PATTERN_VERSION = 1
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z]| ?[0-9])")  # not the x of a title's 4 x 4
_METRIC = re.compile(r"[xyz][ _]*[(\[/_ ] *([cm]?m|(centi|milli)?met(re|er)s?)(?![a-z])")


def load_positions(path: str | os.PathLike[str], *, variable: str | None = None) -> np.ndarray:
    """(elements, 3) positions in wavelengths, from an array file or a table with a row for each.

    A header may name the columns x, y and z. Two columns without one are x and y.
    """
    with about(path):
        table = load_table(path, variable)
        values = table.values.reshape(without_extra_axes(table.values.shape, 2))
        if _METRIC.search(table.heading):
            raise IssacError("its header gives metric lengths: divide them by the wavelength")
        if values.ndim == 2 and len(values) in (2, 3) and values.shape[1] > 4:
            values = values.T
        if np.iscomplexobj(values) or values.ndim != 2:
            raise IssacError("positions are a table of real numbers, with x, y and z in each row")
        names = list(dict.fromkeys(_AXIS.findall(table.heading)[::-1]))[::-1]
        names = names if len(names) > 1 else list("xyz"[: max(2, values.shape[1])])
        if values.shape[1] == len(names) + 1 and (np.diff(values[:, 0]) == 1).all():
            values = values[:, 1:]  # the elements' numbers
        if values.shape[1] != len(names):
            raise IssacError(
                f"it has {values.shape[1]} columns of numbers: give each element a row of "
                f"{', '.join(names)}"
            )
        positions = np.zeros((len(values), 3))
        positions[:, ["xyz".index(name) for name in names]] = values
        return positions


def load_pattern(path: str | os.PathLike[str]) -> Array:
    """The array whose `angles_deg` (n) and `responses` (n, elements) a .npz or .mat file holds."""
    file = Path(os.path.expanduser(path))
    with about(path), Inputs() as inputs:
        is_arrays = arrays.recognises(file, inputs.open(file).read(0, 16))
        found = {v.name: v for v in arrays.variables_of(file, inputs)} if is_arrays else {}
        if "version" in found and (version := found["version"].load().real.max()) > PATTERN_VERSION:
            raise IssacError(
                f"this pattern has version {version:g}, and versions up to {PATTERN_VERSION} can "
                "be read: update gr-issac"
            )
        if not {"angles_deg", "responses"} <= set(found):
            held = f", not {listed(found)}" if any(found) else ""
            raise IssacError(
                f"a pattern is a .npz or .mat file with the arrays angles_deg and responses{held}: "
                "save them so, or make one with `issac calibrate`"
            )
        if "elevations_deg" in found and np.ptp(found["elevations_deg"].load().real):
            raise IssacError("a pattern over elevations is not supported: save one azimuth cut")
        responses = found["responses"].load()
        responses = responses.reshape(without_extra_axes(responses.shape, 2))
        array = Array.measured(found["angles_deg"].load(), responses)
        if "frequency_hz" in found:
            return array.at_carrier(float(found["frequency_hz"].load().real.max()))
        return array


def save_pattern(path: str | os.PathLike[str], array: Array, *, overwrite: bool = False) -> None:
    """Write a measured array, completely or not at all."""
    assert array.pattern
    contents = {
        "version": np.array(PATTERN_VERSION),
        "angles_deg": array.pattern.angles_deg,
        "responses": array.pattern.responses.astype(np.complex64),
    }
    if array.carrier:
        contents["frequency_hz"] = np.array(array.carrier)
    with atomic_output(path, overwrite=overwrite) as file:
        np.savez(file, **contents)
