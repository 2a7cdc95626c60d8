"""Ray-traced paths in the JSON form of NIST's Q-D software: a link to a line."""

import itertools

import numpy as np

from ...errors import IssacError
from ..fields import Fields
from ..text import parse_json
from .record import MAX_GAIN_DB, Options, RayPaths, note, traced_paths

_COLUMNS = ("Gain", "Phase", "Delay", "AOAAZ", "AOAEL")
_FREQUENCY = 60e9  # the software's default carrier
_PHASE_TOLERANCE = 0.005  # radians


def read(text: str, options: Options) -> list[RayPaths]:
    """Each time step's paths at the link's receiver."""
    options.note_unused("a NIST Q-D file", "boresight_deg", "step_s", "phase_has_delay")
    frequency, step_s = options.frequency or _FREQUENCY, options.step_s
    lines = [line for line in text.split("\n") if line.strip()]
    # One link may be spread over many lines by an editor.
    links = lines if lines[0].rstrip().endswith("}") else ["\n".join(lines)]
    options.check_link(len(links))
    fields = Fields(parse_json(links[options.link]), "the link")
    spelt = {key.casefold(): key for key in fields.values}
    keys = [spelt.get(key.casefold(), key) for key in _COLUMNS]
    columns = [_steps(fields, key) for key in keys]
    if len({tuple(map(len, column)) for column in columns}) > 1:
        raise IssacError(f"{', '.join(_COLUMNS)} list different paths: export them again")
    if any((gains_db > MAX_GAIN_DB).any() for gains_db in columns[0]):
        raise fields.wrong(keys[0], "in decibels")
    steps = [np.array(step) for step in zip(*columns, strict=True)]
    sign = _sign_of_delay(np.hstack(steps), frequency, options.phase_has_delay)
    for step in steps:  # from here on, the phase of each gain
        step[1] = -sign * step[1] if sign else step[1] - 2 * np.pi * frequency * step[2]
    dopplers = [np.zeros(step.shape[1]) for step in steps]
    if step_s and len(steps) > 1:
        changes = [_lengthening(*pair) for pair in itertools.pairwise(steps)]
        changes.append(-_lengthening(steps[-1], steps[-2]))
        dopplers = [-frequency * change / step_s for change in changes]
    return [_paths(*each, options.boresight_deg) for each in zip(steps, dopplers, strict=True)]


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
        note(
            f"at {frequency / 1e9:g} GHz the rays' phases do not show whether they hold that "
            "of the delay, so it is added. If the file was made with enablePhaseOutput, give "
            "--ray-phase with-delay, or phase_has_delay"
        )
    return signs[0]


def _lengthening(step: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How much longer each path's delay is in the other step, which lists paths in any order.

    Paths are matched by their image sources. All images move at about the same speed, so a path
    whose nearest match is much further away has ended, and takes its nearest neighbour's change.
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
    gains = 10 ** (gains_db / 20) * np.exp(1j * phases)
    return traced_paths(gains, delays, dopplers, azimuths, from_zenith, boresight_deg)
