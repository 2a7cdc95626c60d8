"""Paths as one array for each quantity: DeepMIMO's scenarios, and Sionna RT's gains and angles."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import IssacError
from .. import arrays
from ..arrays.variable import Variable
from ..problems import about, listed
from ..storage import Inputs
from .record import MAX_GAIN_DB, Options, RayPaths, traced_paths

#: As in power_t000_tx000_r000.npz: the quantity, then the transmitter and the set of receivers.
DEEPMIMO_NAME = re.compile(r"([a-z_]+)(_t\d{3,}_tx\d{3,}_r\d{3,}\.(?:npz|mat|npy|npz\.npy))")


def deepmimo_file(folder: Path) -> Path:
    """A file of a scenario that has one transmitter and one set of receivers."""
    names = sorted(f.name for f in folder.glob("power_*") if DEEPMIMO_NAME.fullmatch(f.name))
    if len(names) == 1:
        return folder / names[0]
    if names:
        raise IssacError(f"it has several transmitters or sets: name one of {listed(names, 4)}")
    raise IssacError(
        "this folder has no DeepMIMO 4 file such as power_t000_tx000_r000.npz: name a file"
    )


def deepmimo_variables(path: Path, inputs: Inputs, options: Options) -> dict[str, Variable]:
    """The arrays in the files that differ from `path` only in their quantity."""
    ending, found = DEEPMIMO_NAME.sub(r"\2", path.name), {}
    for key in (*_deepmimo_keys(options), "doppler"):
        file = path.with_name(key + ending)
        if key != "doppler" or file.exists():
            with about(file.name):
                found[key] = arrays.find_variable(file, inputs, None, complex_only=False)
    return found


def read_deepmimo(variables: dict[str, Variable], options: Options) -> list[RayPaths]:
    """[receiver, path] arrays, padded with NaN: power in dBW, degrees and seconds."""
    options.note_unused("a DeepMIMO scenario", "boresight_deg", "array_at")
    power, phase, delay, azimuth, zenith, doppler = _link(
        variables, _deepmimo_keys(options), options
    )
    if (power.real > MAX_GAIN_DB).any():
        raise IssacError("its power is not in dBW: export it again")
    gains = 10 ** (power.real / 20) * np.exp(1j * np.radians(phase.real))
    return [_valid_paths(gains, np.real([delay, doppler, azimuth, zenith]), options)]


def read_sionna(variables: dict[str, Variable], options: Options) -> list[RayPaths]:
    """[link, path] arrays of baseband gains, and of Sionna's delays and angles in radians."""
    options.note_unused("a list of paths", "boresight_deg", "array_at", "variable")
    end = "t" if options.array_at == "transmitter" else "r"
    keys = ("gain", "delay" if "delay" in variables else "tau", f"phi_{end}", f"theta_{end}")
    gains, delay, azimuth, zenith, doppler = _link(variables, keys, options)
    columns = [delay.real, doppler.real, np.degrees(azimuth.real), np.degrees(zenith.real)]
    return [replace(_valid_paths(gains, np.array(columns), options), is_centred=True)]


def _deepmimo_keys(options: Options) -> tuple[str, ...]:
    angle = "aod" if options.array_at == "transmitter" else "aoa"
    return "power", "phase", "delay", f"{angle}_az", f"{angle}_el"


def _link(variables: dict[str, Variable], keys: tuple[str, ...], options: Options) -> np.ndarray:
    """One link's values, (quantities, paths), with its Doppler shifts as a last row."""
    if missing := [key for key in keys if key not in variables]:
        raise IssacError(f"it has no {listed(missing)}: save {', '.join(keys)} together")
    chosen = [variables[key] for key in (*keys, "doppler") if key in variables]
    shape = chosen[0].shape
    if not (shape and chosen[0].size) or any(variable.shape != shape for variable in chosen):
        shapes = listed(f"{key} {variables[key].shape}" for key in keys)
        raise IssacError(f"its arrays need one shape, [link, path], but are {shapes}")
    options.check_link(chosen[0].size // shape[-1])
    picks = dict(enumerate(np.unravel_index(options.link, shape[:-1]))) if shape[:-1] else {}
    rows = [variable.load(picks) for variable in chosen]
    return np.array(rows + [np.zeros(shape[-1])] * ("doppler" not in variables), complex)


def _valid_paths(gains: np.ndarray, columns: np.ndarray, options: Options) -> RayPaths:
    """columns: delays, Doppler shifts, azimuths and zenith angles. NaN or a delay of -1 pads."""
    is_path = np.isfinite(gains) & (gains != 0) & (columns[0] >= 0)
    if not is_path.any():
        raise IssacError(f"link {options.link:,} has no path: choose another with --ray-link")
    if not np.isfinite(columns[:, is_path]).all():
        raise IssacError(f"a path of link {options.link:,} lacks an angle: export it again")
    delays, dopplers, azimuths, zeniths = columns[:, is_path]
    return traced_paths(gains[is_path], delays, dopplers, azimuths, zeniths, options.boresight_deg)
