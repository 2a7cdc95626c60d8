"""Ray-traced paths in the JSON form of NIST's Q-D software: a link to a line."""

import itertools
import os
import sys
from dataclasses import dataclass

import numpy as np

from ..errors import IssacError, number, whole
from .fields import Fields
from .problems import about
from .text import parse_json, read_text

_COLUMNS = ("Gain", "Phase", "Delay", "AOAAZ", "AOAEL")
_STRONGEST_DB = 300
_PHASE_TOLERANCE = 0.005  # radians


@dataclass(frozen=True, eq=False)
class RayPaths:
    """The paths at one time step. The complex gains include the phase of each delay.

    directions_deg: (2, paths) azimuths and elevations, for an array that searches both.
    """

    angles_deg: np.ndarray
    gains: np.ndarray
    delays_s: np.ndarray
    dopplers_hz: np.ndarray
    directions_deg: np.ndarray | None = None


def load_ray_paths(
    path: str | os.PathLike[str],
    link: int = 0,
    *,
    boresight_deg: float = 0.0,
    frequency: float = 60e9,
    step_s: float = 0.0,
    phase_has_delay: bool | None = None,
) -> list[RayPaths]:
    """Each time step's paths, as an array at the link's receiver sees them.

    boresight_deg: the azimuth that the array faces, anticlockwise from +X as in the file.
        A line's angles are cone angles within ±90°, so a path from behind appears as its mirror
        image. An array that searches elevations gets the true directions.
    step_s: the seconds between time steps, which the file does not hold. With it, each path gets
        the Doppler shift that the change in its delay implies.
    phase_has_delay: whether the file was made with `enablePhaseOutput`. None tells by its phases.
    """
    boresight_deg = number("the boresight in degrees", boresight_deg)
    frequency = number("the carrier in Hz", frequency, 1, 1e15)
    step_s = number("the seconds between time steps", step_s, 0)
    with about(path):
        lines = [line for line in read_text(path).split("\n") if line.strip()]
        # One link may be spread over many lines by an editor.
        links = lines if lines[0].rstrip().endswith("}") else ["\n".join(lines)]
        fields = Fields(parse_json(links[whole("the link", link, 0, len(links) - 1)]), "the link")
        spelt = {key.casefold(): key for key in fields.values}
        keys = [spelt.get(key.casefold(), key) for key in _COLUMNS]
        columns = [_steps(fields, key) for key in keys]
        if len({tuple(map(len, column)) for column in columns}) > 1:
            raise IssacError(f"{', '.join(_COLUMNS)} list different paths: export them again")
        if any((gains_db > _STRONGEST_DB).any() for gains_db in columns[0]):
            raise fields.wrong(keys[0], "in decibels")
    steps = [np.array(step) for step in zip(*columns, strict=True)]
    sign = _sign_of_delay(np.hstack(steps), frequency, phase_has_delay)
    for step in steps:  # from here on, the phase of each gain
        step[1] = -sign * step[1] if sign else step[1] - 2 * np.pi * frequency * step[2]
    dopplers = [np.zeros(step.shape[1]) for step in steps]
    if step_s and len(steps) > 1:
        changes = [_lengthening(*pair) for pair in itertools.pairwise(steps)]
        changes.append(-_lengthening(steps[-1], steps[-2]))
        dopplers = [-frequency * change / step_s for change in changes]
    return [_paths(*each, boresight_deg) for each in zip(steps, dopplers, strict=True)]


def _steps(link: Fields, key: str) -> list[np.ndarray]:
    steps = link.entries(key)
    # MATLAB writes a list of one as a bare number, so a flat list could be steps or paths.
    if not (len(steps) == 1 or any(isinstance(step, list) for step in steps)):
        raise link.wrong(key, "a list of time steps, each a list of paths")
    lists = (step if isinstance(step, list) else [step] for step in steps)
    return [Fields({key: step}, f"time step {n}").numbers(key, -1) for n, step in enumerate(lists)]


def _sign_of_delay(paths: np.ndarray, frequency: float, phase_has_delay: bool | None) -> int:
    """How Phase holds the phase of the delay: not at all, as +2πfτ as NIST writes it, or as -2πfτ.

    Without it, the direct path and each mirror reflection have a multiple of π.
    """
    phases, delays = np.unique(paths[1:3], axis=1)
    turns = 2 * np.pi * frequency * delays
    tolerances = _PHASE_TOLERANCE + 2e-7 * np.abs(turns)  # delays have single precision
    chance = np.sum(tolerances) * 2 / np.pi
    signs = {None: (0, 1, -1), True: (1, -1), False: (0,)}[phase_has_delay]
    fits = {s: np.sum(np.abs(np.sin(phases - s * turns)) < tolerances) for s in signs}
    best = max(fits, key=fits.__getitem__)
    if fits[best] > chance + 4 * np.sqrt(chance):
        return best
    if phase_has_delay is None and len(phases):
        print(
            f"Note: at {frequency / 1e9:g} GHz the rays' phases do not show whether they hold that "
            "of the delay, so it is added. If the file was made with enablePhaseOutput, give "
            "--ray-phase with-delay, or phase_has_delay.",
            file=sys.stderr,
        )
    return signs[0]


def _lengthening(step: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How much longer each path's delay is in the other step, which lists paths in any order.

    A path is known by its image: the point that it seems to come from. All images move about as
    fast, so a path whose nearest one is much further has ended, and follows its nearest neighbour.
    """
    from scipy.spatial import KDTree  # slow to import

    if not (step.size and other.size):
        return np.zeros(step.shape[1])
    images = _images(step)
    distances, nearest = KDTree(_images(other)).query(images)
    goes_on = distances <= 3 * np.median(distances[np.argsort(-step[0])[:3]]) + 1e-13
    changes = (other[2, nearest] - step[2])[goes_on]
    return changes[KDTree(images[goes_on]).query(images)[1]]


def _images(step: np.ndarray) -> np.ndarray:
    azimuths, from_zenith = np.radians(step[3:])
    flat = np.sin(from_zenith) * np.exp(1j * azimuths)
    return step[2, :, None] * np.column_stack([flat.real, flat.imag, np.cos(from_zenith)])


def _paths(step: np.ndarray, dopplers: np.ndarray, boresight_deg: float) -> RayPaths:
    gains_db, phases, delays, azimuths, from_zenith = step
    # The file's azimuths run anticlockwise, and ours clockwise.
    sines = np.sin(np.radians(from_zenith)) * np.sin(np.radians(boresight_deg - azimuths))
    gains = 10 ** (gains_db / 20) * np.exp(1j * phases)
    directions = np.array([(boresight_deg - azimuths + 180) % 360 - 180, 90 - from_zenith])
    return RayPaths(np.degrees(np.arcsin(sines)), gains, delays, dopplers, directions)
