"""What the readers of channel files are given, and what they return."""

import sys
from dataclasses import dataclass

import numpy as np

from ...errors import IssacError

MAX_GAIN_DB = 300  # a larger value is a linear one under the wrong name


@dataclass(frozen=True, eq=False)
class RayPaths:
    """A channel at one time step. The complex gains include each delay's phase at the carrier.

    Each array has a value for each path. Where the file holds each element's own response,
    `gains` is (paths, elements), `delays_s` may be too, and the angles are NaN.

    directions_deg: (2, paths) azimuths and elevations, for an array that searches both.
    ranges: in wavelengths, if the file has them.
    delays: in samples, if the file has those in place of seconds.
    is_centred: the gains hold at the middle of the array, as Sionna's do, and not at element 0.
    """

    angles_deg: np.ndarray
    gains: np.ndarray
    delays_s: np.ndarray
    dopplers_hz: np.ndarray
    directions_deg: np.ndarray | None = None
    ranges: np.ndarray | None = None
    delays: np.ndarray | None = None
    is_centred: bool = False


@dataclass(frozen=True)
class Options:
    """The arguments of `load_ray_paths`."""

    link: int
    boresight_deg: float
    frequency: float | None
    step_s: float
    phase_has_delay: bool | None
    variable: str | None
    array_at: str | None
    matrix: str | None
    elements: int | None
    rows: int

    def check_link(self, links: int) -> None:
        if self.link >= links:
            raise IssacError(
                f"the link (--ray-link) must be from 0 to {links - 1:,}, not {self.link:,}"
            )

    def note_unused(self, kind: str, *used: str) -> None:
        """Tell the user of those options that were given, and that this kind of file ignores."""
        for name, flag in _FLAGS.items():
            value = getattr(self, name)
            if name not in used and (value or value is False):
                note(f"{flag} ({name}) has no effect on {kind}")


_FLAGS = {
    "boresight_deg": "--ray-boresight",
    "step_s": "--ray-step",
    "phase_has_delay": "--ray-phase",
    "variable": "--ray-variable",
    "array_at": "--ray-array-at",
    "matrix": "--ray-matrix",
}


def note(text: str) -> None:
    print(f"Note: {text}.", file=sys.stderr)


def line_angles(azimuths_deg: np.ndarray, elevations_deg: np.ndarray) -> np.ndarray:
    """The cone angles at which a line array sees these directions."""
    sines = np.cos(np.radians(elevations_deg)) * np.sin(np.radians(azimuths_deg))
    return np.degrees(np.arcsin(sines))


def traced_paths(
    gains: np.ndarray,
    delays_s: np.ndarray,
    dopplers_hz: np.ndarray,
    azimuths_deg: np.ndarray,
    zeniths_deg: np.ndarray,
    boresight_deg: float,
) -> RayPaths:
    """From a ray tracer's angles: azimuths anticlockwise from +X, and angles from the zenith."""
    directions = np.array([(boresight_deg - azimuths_deg + 180) % 360 - 180, 90 - zeniths_deg])
    return RayPaths(line_angles(*directions), gains, delays_s, dopplers_hz, directions)
