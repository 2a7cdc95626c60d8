"""Ray-traced paths in the JSON form of NIST's Q-D software: a link to a line."""

import os
from dataclasses import dataclass

import numpy as np

from ..errors import IssacError, number, whole
from .fields import Fields
from .problems import about
from .text import parse_json, read_text

_COLUMNS = ("Gain", "Phase", "Delay", "AOAAZ", "AOAEL")
_STRONGEST_DB = 300


@dataclass(frozen=True, eq=False)
class RayPaths:
    """The paths at one time step. The complex gains include the phase of each delay."""

    angles_deg: np.ndarray
    gains: np.ndarray
    delays_s: np.ndarray


def load_ray_paths(
    path: str | os.PathLike[str],
    link: int = 0,
    *,
    boresight_deg: float = 0.0,
    frequency: float = 60e9,
) -> list[RayPaths]:
    """Each time step's paths, as a horizontal line array sees them at the link's receiver.

    boresight_deg: the azimuth that the array faces, anticlockwise from +X as in the file.
    The angles are cone angles within ±90°, so a path from behind appears as its mirror image.
    """
    boresight_deg = number("the boresight in degrees", boresight_deg)
    frequency = number("the carrier in Hz", frequency, 1, 1e15)
    with about(path):
        lines = [line for line in read_text(path).split("\n") if line.strip()]
        # One link may be spread over many lines by an editor.
        links = lines if lines[0].rstrip().endswith("}") else ["\n".join(lines)]
        fields = Fields(parse_json(links[whole("the link", link, 0, len(links) - 1)]), "the link")
        columns = [_steps(fields, key) for key in _COLUMNS]
        if len({tuple(map(len, column)) for column in columns}) > 1:
            raise IssacError(f"{', '.join(_COLUMNS)} list different paths: export them again")
        if any((gains_db > _STRONGEST_DB).any() for gains_db in columns[0]):
            raise fields.wrong("Gain", "in decibels")
    return [_paths(np.array(step), boresight_deg, frequency) for step in zip(*columns, strict=True)]


def _steps(link: Fields, key: str) -> list[np.ndarray]:
    steps = link.entries(key)
    # MATLAB writes a list of one as a bare number, so a flat list could be steps or paths.
    if not (len(steps) == 1 or any(isinstance(step, list) for step in steps)):
        raise link.wrong(key, "a list of time steps, each a list of paths")
    lists = (step if isinstance(step, list) else [step] for step in steps)
    return [Fields({key: step}, f"time step {n}").numbers(key, -1) for n, step in enumerate(lists)]


def _paths(step: np.ndarray, boresight_deg: float, frequency: float) -> RayPaths:
    gains_db, phases, delays, azimuths, from_zenith = step
    # The file's azimuths run anticlockwise, and ours clockwise.
    sines = np.sin(np.radians(from_zenith)) * np.sin(np.radians(boresight_deg - azimuths))
    gains = 10 ** (gains_db / 20) * np.exp(1j * (phases - 2 * np.pi * frequency * delays))
    return RayPaths(np.degrees(np.arcsin(sines)), gains, delays)
