"""A list of paths in CSV: a row for each path, under a header that names the columns."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ...dsp.model.array import SPEED_OF_LIGHT
from ...errors import IssacError
from ..problems import listed, shown
from ..spreadsheet import Table
from .record import MAX_GAIN_DB, Options, RayPaths, line_angles, note

#: Each quantity, and the words that name it. The first that a column's name has counts.
_WORDS = {
    "imag": "im imag imaginary",
    "real": "re real",
    "phase": "phase phases",
    "zenith": "zenith zoa",
    "elevation": "elevation elevations elev el eoa",
    "angle": "angle angles azimuth azimuths az aoa doa",
    "delay": "delay delays tau toa",
    "doppler": "doppler dopplers",
    "range": "range ranges distance",
    "loss": "loss pathloss attenuation",
    "power": "power powers",
    "gain": "gain gains amplitude amplitudes amp magnitude mag",
    "step": "step frame snapshot time",
    "link": "link user ue",
}
_RADIANS = {"rad", "radian", "radians"}
_DEGREES = {"deg", "degree", "degrees"}
_DECIBELS = {"db", "dbm", "dbw"}
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_HERTZ = {"hz": 1, "khz": 1e3}
_METRES = {"m": 1, "metres": 1, "meters": 1, "cm": 0.01, "km": 1e3}
_MAX_BARE_DELAY = 1e-3  # up to this, a delay with no unit can only be in seconds


class _Column(NamedTuple):
    name: str
    words: set[str]
    values: np.ndarray

    def factor(self, units: dict[str, float]) -> float | None:
        return next((units[word] for word in self.words if word in units), None)

    def needs(self, units: str) -> IssacError:
        return IssacError(f"the column {shown(self.name)} needs its unit: add {units} to its name")


def is_path_list(table: Table) -> bool:
    """Whether the header names an angle, as that of a matrix does not."""
    return any(_quantity(_words(name)) == "angle" for name in table.names)


def read(table: Table, options: Options) -> list[RayPaths]:
    """Angles are in this module's convention. Rows with the same step make one record."""
    options.note_unused("a CSV list of paths")
    columns = _columns(table)
    count = len(table.values)
    angles, gains = _degrees(columns["angle"]), _gains(columns, count)
    directions = None
    if height := columns.get("elevation") or columns.get("zenith"):
        elevations = _degrees(height) if "elevation" in columns else 90 - _degrees(height)
        if np.abs(elevations).max() > 90:
            raise IssacError("elevations lie within ±90°: name a column of others `zenith`")
        angles, directions = line_angles(angles, elevations), np.array([angles, elevations])
    seconds, samples = _delays(columns.get("delay"), count)
    doppler, ranges = columns.get("doppler"), _ranges(columns.get("range"), options.frequency)
    dopplers = doppler.values * (doppler.factor(_HERTZ) or 1) if doppler else np.zeros(count)
    links, steps = (
        np.unique(columns[key].values, return_inverse=True)[1]
        if key in columns
        else np.zeros(count)
        for key in ("link", "step")
    )
    options.check_link(int(links.max()) + 1)
    is_link, records = links == options.link, []
    for step in np.unique(steps[is_link]):
        rows = is_link & (steps == step)
        paths = angles[rows], gains[rows], seconds[rows], dopplers[rows]
        both, far, lags = (
            None if v is None else v[..., rows] for v in (directions, ranges, samples)
        )
        records.append(RayPaths(*paths, directions_deg=both, ranges=far, delays=lags))
    return records


def _words(name: str) -> set[str]:
    text = unicodedata.normalize("NFKC", name).replace("μ", "u").replace("°", " deg ")
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|dB)", " ", text.replace("dB", " db"))  # as in gainDb
    return set(re.findall("[a-z]+", text.lower()))


def _quantity(words: set[str]) -> str | None:
    if words & {"aod", "zod", "departure"}:
        return None
    return next((key for key, names in _WORDS.items() if words & set(names.split())), None)


def _columns(table: Table) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    unknown = []
    for name, values in zip(table.names, table.values.T, strict=True):
        words = _words(name)
        key = _quantity(words)
        if key is None:
            unknown += [name] if words - {"path", "ray", "index", "id", "no", "number"} else []
        elif key in columns:
            raise IssacError(
                f"the columns {shown(columns[key].name)} and {shown(name)} both give the {key}: "
                "remove one"
            )
        elif not np.isfinite(values).all() or (key != "gain" and values.imag.any()):
            raise IssacError(f"the column {shown(name)} must hold finite, real numbers")
        elif key == "elevation" and "aoa" in words:
            raise IssacError(
                f"ray tracers measure {shown(name)} from the zenith, and others from the horizon: "
                "name it `zenith` or `elevation`"
            )
        else:
            columns[key] = _Column(name, words, values if values.imag.any() else values.real)
    if unknown:
        note(f"these columns of the list of paths are not used: {listed(unknown)}")
    return columns


def _degrees(column: _Column) -> np.ndarray:
    return np.degrees(column.values) if column.words & _RADIANS else column.values


def _gains(columns: dict[str, _Column], count: int) -> np.ndarray:
    """From complex gains, their two parts, or a level and a phase. Without any, all are 1."""
    levels = [key for key in ("real", "gain", "power", "loss") if key in columns]
    if len(levels) > 1 or ("real" in columns) != ("imag" in columns):
        raise IssacError(
            "give the gains once: as `gain`, as `real` and `imag`, or as `power_db` and `phase_deg`"
        )
    gains = _amplitudes(levels[0], columns) if levels else np.ones(count)
    if phase := columns.get("phase"):
        is_clear = phase.words & (_DEGREES | _RADIANS) or not 0 < np.abs(phase.values).max() < 7
        if not is_clear:  # values within 2π may be either
            raise phase.needs("deg or rad")
        gains = gains * np.exp(1j * np.radians(_degrees(phase)))
    return gains.astype(complex)


def _amplitudes(key: str, columns: dict[str, _Column]) -> np.ndarray:
    column = columns[key]
    values = column.values
    if key == "real":
        return values + 1j * columns["imag"].values
    if column.words & _DECIBELS or key == "loss":
        if np.iscomplexobj(values) or values.max() > MAX_GAIN_DB:
            raise IssacError(f"the column {shown(column.name)} does not hold decibels")
        return 10 ** ((-values if key == "loss" else values) / 20)
    is_linear = "linear" in column.words or np.iscomplexobj(values)
    if key == "gain" and (is_linear or (values.min() >= -1 and values.all() and values.max() > 0)):
        return values
    if key == "power" and is_linear and values.min() >= 0:
        return np.sqrt(values)
    raise column.needs("db or linear")


def _delays(column: _Column | None, count: int) -> tuple[np.ndarray, np.ndarray | None]:
    """In seconds, and in samples if the column is in those."""
    if column is None:
        return np.zeros(count), None
    if column.words & {"sample", "samples", "taps"}:
        return np.zeros(count), column.values
    factor = column.factor(_SECONDS)
    if factor is None and np.abs(column.values).max() > _MAX_BARE_DELAY:
        raise column.needs("s, us, ns or samples")
    return column.values * (factor or 1), None


def _ranges(column: _Column | None, frequency: float | None) -> np.ndarray | None:
    """In wavelengths. A range of 0 stands for a plane wave."""
    if column is None:
        return None
    ranges = np.where(column.values == 0, np.inf, column.values)
    if column.words & {"wavelength", "wavelengths", "lambda"}:
        return ranges
    metres = column.factor(_METRES)
    if metres is None:
        raise column.needs("wavelengths or m")
    if not frequency:
        raise IssacError("ranges in metres need the carrier: give --frequency")
    return ranges * metres * frequency / SPEED_OF_LIGHT
