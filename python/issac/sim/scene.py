"""Where the paths come from, and how strong they are, as time goes by."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import IssacError, number, one_of, whole
from .randomness import gaussian, generator

FADINGS = ("none", "frame", "block")
MAX_PATHS = 4096
MAX_DELAY = 2**20  # samples
MAX_INTERFERERS = 64


class Rays(Protocol):
    """One time step of a ray tracer's output."""

    @property
    def angles_deg(self) -> np.ndarray: ...
    @property
    def gains(self) -> np.ndarray: ...
    @property
    def delays_s(self) -> np.ndarray: ...
    @property
    def dopplers_hz(self) -> np.ndarray: ...


class Scene:
    """The paths between one transmitter and the array, and what disturbs them.

    angles_deg: the paths' angles; without them, `paths` angles are drawn within ±`spread_deg`.
    gains: complex, one for each path; without them, they are drawn from CN(0, 1).
    fading: "none" keeps the gains. "frame" and "block" draw them anew that often, with `gains`
        as their RMS values; the sweep counts as a block.
    redraw: draw new random angles for every frame, as a Monte Carlo run needs.
    drift_deg: how far all paths, or each, move in a frame. They turn back at the spread's edge.
    rays: a list of paths for each frame, repeated, in place of angles and gains. Gains are scaled
        so that the first frame's have a total power of 1.
    delays: in samples, for all paths or each. They need not be whole.
    dopplers: in cycles a sample, for all paths or each.
    sample_rate: in Hz. With it, rays keep their Doppler shifts, and their delays after the first.
    interferers_deg: other transmitters, which send random QPSK in the frame's pulses.
    interferers_db: the power of all of them or each, over that of a path of unit gain.
    blockages: (path, start, stop) for each time that a path is gone. Paths count from 0, rays from
        the strongest, and times in samples. A path that appears is blocked from 0, and one that
        never returns until infinity.
    blockage_rate: further blockages of each path, per sample, at random times. Each lasts
        `blockage_length` samples.
    ramp: the samples over which a path's amplitude falls from a blockage's start, and rises from
        its stop.
    elevations_deg: of all paths or each. The angles are then azimuths. Rays have their own.
    elevation_spread_deg: how far from those the elevations of random paths are drawn, and at which
        drifting ones turn back.
    elevation_drift_deg: how far all paths, or each, rise in a frame.
    interferer_elevations_deg: of all interferers or each.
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
        delays: ArrayLike = 0.0,
        dopplers: ArrayLike = 0.0,
        sample_rate: float = 0.0,
        interferers_deg: ArrayLike | None = None,
        interferers_db: ArrayLike = 0.0,
        blockages: Sequence[Sequence[float]] | None = None,
        blockage_rate: float = 0.0,
        blockage_length: int = 100_000,
        ramp: int = 4096,
        elevations_deg: ArrayLike = 0.0,
        elevation_spread_deg: float = 0.0,
        elevation_drift_deg: ArrayLike = 0.0,
        interferer_elevations_deg: ArrayLike = 0.0,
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

        self.delays = _for_each("the delays in samples", delays, self.paths, 0, MAX_DELAY)
        self.dopplers = _for_each(
            "the Doppler shifts in cycles a sample", dopplers, self.paths, -0.5, 0.5
        )
        self.sample_rate = number("the sample rate in Hz", sample_rate, 0)
        #: In samples, at any time.
        self.longest_delay = float(self.delays.max())
        if rays is not None:
            if self.delays.any() or self.dopplers.any():
                raise IssacError(
                    "rays have their own delays and Doppler shifts: give a sample rate"
                )
            if self.sample_rate:
                self.longest_delay = self._check_rays(rays)

        self.interferers_deg = numbers("the interferers' angles", interferers_deg, float)
        count = whole("the number of interferers", len(self.interferers_deg), 0, MAX_INTERFERERS)
        self.interferers_db = _for_each(
            "the interferers' powers in dB", interferers_db, count, -200, 200
        )
        self.interferer_elevations_deg = _for_each(
            "the interferers' elevations", interferer_elevations_deg, count, -90, 90
        )
        self.elevations_deg = _for_each("the elevations", elevations_deg, self.paths, -90, 90)
        self.elevation_spread_deg = number("the spread of elevations", elevation_spread_deg, 0, 90)
        self.elevation_drift_deg = _for_each(
            "the elevations' drift", elevation_drift_deg, self.paths, -90, 90
        )
        if self.elevation_drift_deg.any() and not self.elevation_spread_deg:
            raise IssacError("drifting elevations turn back at the edge of their spread: give one")
        most_paths = self.paths if rays is None else max(len(step.gains) for step in rays)
        self.blockages = _schedule(blockages, most_paths)
        self.blockage_rate = number("the blockages of a path per sample", blockage_rate, 0, 0.1)
        self.blockage_length = whole("a blockage's length in samples", blockage_length, 1, 2**53)
        self.ramp = whole("the ramp in samples", ramp, 0, 2**53)
        if self.blockage_rate * (self.blockage_length + self.ramp) > 100:
            raise IssacError(
                f"at {blockage_rate:g} blockages per sample, a path would never be clear: the rate "
                "is per sample, not per second, so lower it, or shorten their length and ramp"
            )

    def __repr__(self) -> str:
        if self.rays is not None:
            return f"<Scene: {len(self.rays)} steps of rays>"
        angles = ", ".join(f"{angle:g}°" for angle in self.angles_deg)
        paths = f"{self.paths} path{'s' * (self.paths > 1)}"
        return f"<Scene: {paths} at {angles or 'random'}>"

    @property
    def changes_within_frames(self) -> bool:
        """Whether `at` may give each coherence interval of a frame other angles or gains."""
        return self.fading == "block" or bool(
            self.drift_deg.any() or self.elevation_drift_deg.any()
        )

    def at(self, seed: int, frames: float, interval: int) -> tuple[np.ndarray, np.ndarray]:
        """Angles and gains for the coherence interval of this index, so many frames into a run."""
        frame = int(frames)
        angles, gains = self.angles_deg, self.gains
        if self.rays is not None:
            step = self.rays[frame % len(self.rays)]
            order = _strongest_first(step)
            angles, gains = step.angles_deg[order], step.gains[order] * self._ray_scale
        elif not len(angles):
            rng = generator(seed, "angles", frame if self.redraw else 0)
            angles = rng.uniform(-self.spread_deg, self.spread_deg, self.paths)
        if self.drift_deg.any() and self.rays is None:
            edge = np.maximum(np.abs(angles), max(self.spread_deg, 1))
            moved = angles + self.drift_deg * (frames - frame if self.redraw else frames)
            angles = _turned_back(moved, edge)
        if self.fading == "none" and len(gains) == len(angles):
            return angles, gains
        draw = {"none": 0, "frame": frame, "block": interval}[self.fading]
        drawn = gaussian(generator(seed, "gains", draw), len(angles))
        return angles, drawn * gains if len(gains) else drawn

    def directions(
        self, seed: int, frames: float, angles_deg: np.ndarray, sees_sky: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The azimuths and elevations of the paths whose angles `at` gave at this time.

        Rays keep those angles, which are a line's, unless the array searches elevations.
        """
        frame = int(frames)
        if self.rays is not None:
            step = self.rays[frame % len(self.rays)]
            if sees_sky and (both := getattr(step, "directions_deg", None)) is not None:
                return tuple(both[:, _strongest_first(step)])
            return angles_deg, np.zeros(len(angles_deg))
        elevations = self.elevations_deg
        if spread := self.elevation_spread_deg:
            rise = self.elevation_drift_deg * (frames - frame if self.redraw else frames)
            if not len(self.angles_deg):
                rng = generator(seed, "elevations", frame if self.redraw else 0)
                rise = rise + rng.uniform(-spread, spread, self.paths)
            elevations = _turned_back(elevations + _turned_back(rise, spread), 90)
        return angles_deg, elevations

    def motion(self, frame: int, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """The delays and Doppler shifts of the paths that `at` gives in this frame."""
        if self.rays is None:
            return self.delays, self.dopplers
        if not (self.sample_rate and paths):
            return np.zeros(paths), np.zeros(paths)
        step = self.rays[frame % len(self.rays)]
        order = _strongest_first(step)
        delays = (step.delays_s[order] - step.delays_s.min()) * self.sample_rate
        return delays, step.dopplers_hz[order] / self.sample_rate

    def _check_rays(self, rays: Sequence[Rays]) -> float:
        """The longest delay of any of them."""
        motions = [self.motion(frame, len(step.gains)) for frame, step in enumerate(rays)]
        delay, doppler = (np.abs(np.concatenate(each)).max() for each in zip(*motions, strict=True))
        number("the rays' fastest Doppler shift, in cycles a sample at this rate,", doppler, 0, 0.5)
        return number("the rays' longest delay, in samples at this rate,", delay, 0, MAX_DELAY)

    def moved_to(self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None) -> "Scene":
        """The same scene with other angles. Further paths are otherwise like the last."""
        count = len(numbers("the paths' angles", angles_deg, float)) or self.paths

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
            delays=resized(self.delays),
            dopplers=resized(self.dopplers),
            interferers_deg=self.interferers_deg,
            interferers_db=self.interferers_db,
            blockages=[span for span in self.blockages if span[0] < count],
            blockage_rate=self.blockage_rate,
            blockage_length=self.blockage_length,
            ramp=self.ramp,
            elevations_deg=resized(self.elevations_deg)
            if elevations_deg is None
            else elevations_deg,
            elevation_spread_deg=self.elevation_spread_deg,
            elevation_drift_deg=resized(self.elevation_drift_deg),
            interferer_elevations_deg=self.interferer_elevations_deg,
        )


def _turned_back(angles: np.ndarray, edge: np.ndarray | float) -> np.ndarray:
    return edge - np.abs((angles + edge) % (4 * edge) - 2 * edge)


def _strongest_first(step: Rays) -> np.ndarray:
    return np.argsort(-np.abs(step.gains), kind="stable")


def _for_each(name: str, values: ArrayLike, count: int, least: float, most: float) -> np.ndarray:
    """One value for each of `count` things, from as many, one or none."""
    given = np.array([number(name, v, least, most) for v in numbers(name, values, float).tolist()])
    if len(given) not in (0, 1, count):
        raise IssacError(f"{name} must be one for all or {count}, one for each, not {len(given)}")
    return np.resize(given, count)


def _schedule(blockages: ArrayLike | None, paths: int) -> list[tuple[int, float, float]]:
    try:
        spans = np.array([] if blockages is None else blockages, float, ndmin=2)
    except (TypeError, ValueError):
        spans = np.zeros(1)
    if not spans.size:
        return []
    if spans.shape[1:] != (3,) or not all(0 <= a < b <= math.inf for a, b in spans[:, 1:]):
        raise IssacError(
            "blockages must be a list of (path, start, stop), in samples with the start before the "
            f"stop, not {blockages!r}"
        )
    name = "a blocked path, counting from 0,"
    return [(whole(name, path, 0, paths - 1), start, stop) for path, start, stop in spans.tolist()]


def numbers(name: str, values: ArrayLike | None, kind: type) -> np.ndarray:
    """A flat array of finite numbers, which is empty for None."""
    try:
        array: np.ndarray = np.atleast_1d(np.array([] if values is None else values, kind))
    except (TypeError, ValueError):
        array = np.full(1, np.nan)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise IssacError(f"{name} must be a list of finite numbers, not {values!r}")
    return array
