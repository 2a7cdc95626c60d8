"""Where the paths come from, and how strong they are, as time goes by."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import IssacError, number, one_of, whole
from .randomness import gaussian, generator

FADINGS = ("none", "frame", "block")
MAX_PATHS = 4096


class Rays(Protocol):
    """One time step of a ray tracer's output."""

    @property
    def angles_deg(self) -> np.ndarray: ...
    @property
    def gains(self) -> np.ndarray: ...


class Scene:
    """The paths between one transmitter and the array.

    angles_deg: the paths' angles; without them, `paths` angles are drawn within ±`spread_deg`.
    gains: complex, one for each path; without them, they are drawn from CN(0, 1).
    fading: "none" keeps the gains. "frame" and "block" draw them anew that often, with `gains`
        as their RMS values; the sweep counts as a block.
    redraw: draw new random angles for every frame, as a Monte Carlo run needs.
    drift_deg: how far all paths, or each, move in a frame. They turn back at the spread's edge.
    rays: a list of paths for each frame, repeated, in place of angles and gains. Gains are scaled
        so that the first frame's have a total power of 1.
    """

    def __init__(
        self,
        angles_deg: ArrayLike | None = None,
        gains: ArrayLike | None = None,
        *,
        paths: int = 4,
        spread_deg: float = 60.0,
        fading: str = "none",
        redraw: bool = False,
        drift_deg: ArrayLike = 0.0,
        rays: Sequence[Rays] | None = None,
    ) -> None:
        self.angles_deg = numbers("the paths' angles", angles_deg, float)
        self.gains = numbers("the paths' gains", gains, complex)
        given = self.angles_deg if len(self.angles_deg) else self.gains
        self.paths = whole("the number of paths", len(given) or paths, 1, MAX_PATHS)
        self.spread_deg = number("the spread of angles in degrees", spread_deg, 0, 180)
        self.fading, self.redraw = one_of("the fading", fading, FADINGS), redraw
        self.drift_deg = numbers("the drift", drift_deg, float)
        if len(self.gains) not in (0, self.paths) or len(self.drift_deg) not in (0, 1, self.paths):
            raise IssacError(f"{self.paths} paths need {self.paths} gains and drifts, or none")
        self.rays = rays
        if rays is not None:
            powers = [np.linalg.norm(step.gains) for step in rays if len(step.gains)]
            if not (powers and powers[0] > 0):
                raise IssacError("the list of rays has no path with any power")
            self._ray_scale = 1 / powers[0]

    def at(self, seed: int, frames: float, interval: int) -> tuple[np.ndarray, np.ndarray]:
        """Angles and gains for the coherence interval of this index, so many frames into a run."""
        frame = int(frames)
        angles, gains = self.angles_deg, self.gains
        if self.rays is not None:
            step = self.rays[frame % len(self.rays)]
            order = np.argsort(-np.abs(step.gains))
            angles, gains = step.angles_deg[order], step.gains[order] * self._ray_scale
        elif not len(angles):
            rng = generator(seed, "angles", frame if self.redraw else 0)
            angles = rng.uniform(-self.spread_deg, self.spread_deg, self.paths)
        if self.drift_deg.any() and self.rays is None:
            edge = np.maximum(np.abs(angles), max(self.spread_deg, 1))
            moved = angles + self.drift_deg * (frames - frame if self.redraw else frames)
            angles = edge - np.abs((moved + edge) % (4 * edge) - 2 * edge)
        if self.fading == "none" and len(gains) == len(angles):
            return angles, gains
        draw = {"none": 0, "frame": frame, "block": interval}[self.fading]
        drawn = gaussian(generator(seed, "gains", draw), len(angles))
        return angles, drawn * gains if len(gains) else drawn

    def moved_to(self, angles_deg: ArrayLike) -> "Scene":
        """The same scene with other angles. Further paths get the last path's gain and drift."""
        count = len(numbers("the paths' angles", angles_deg, float))

        def resized(values: np.ndarray) -> np.ndarray:
            return values[np.minimum(np.arange(count), len(values) - 1)] if len(values) else values

        return Scene(
            angles_deg,
            resized(self.gains),
            paths=self.paths,
            spread_deg=self.spread_deg,
            fading=self.fading,
            redraw=self.redraw,
            drift_deg=resized(self.drift_deg),
        )


def numbers(name: str, values: ArrayLike | None, kind: type) -> np.ndarray:
    """A flat array of finite numbers, which is empty for None."""
    try:
        array: np.ndarray = np.atleast_1d(np.array([] if values is None else values, kind))
    except (TypeError, ValueError):
        array = np.full(1, np.nan)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise IssacError(f"{name} must be a list of finite numbers, not {values!r}")
    return array
