"""The description of a simulated channel: its paths, and how they change."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.model.array import SPEED_OF_LIGHT, Array
from ..dsp.model.path_set import PathSet
from ..errors import IssacError, number, one_of, whole
from .antenna import ELEMENT_PATTERNS
from .cdl import NOMINAL_DELAY_SPREAD, Cdl
from .cdl_tables import CDL_TABLES
from .draw import angles_and_gains, draw_paths
from .parameters import (
    for_each,
    numbers,
    path_ranges,
    schedule,
    walk_ends,
    with_paths_unpacked,
)
from .traced import MAX_DELAY, Rays, Snapshot, from_rays, from_taps

FADINGS = ("none", "frame", "block")
MAX_PATHS = 4096
MAX_INTERFERERS = 64
_MOST_BLOCKAGES_AT_ONCE = 100  # of one path on average; a rate above it has the wrong unit
_LONGEST_SPREAD = 1e-3  # seconds; a longer one was meant in ns or µs
_OF_EACH_PATH = (
    *("gains", "drift_deg", "delays", "dopplers", "elevations_deg", "elevation_drift_deg"),
    *("ranges", "walk_to", "polarisations_deg"),
)


class Scene:
    """The paths between one transmitter and the array, and what disturbs them.

    angles_deg: the paths' angles; without them, `paths` angles are drawn within ±`spread_deg`.
    paths: or a list of them, each a tuple or dictionary of angle_deg, gain, delay, doppler,
        elevation_deg, range, polarisation_deg. Only the angle is needed.
    gains: complex, one for each path; without them, they are drawn from CN(0, 1).
    fading: "none" keeps the gains. "frame" and "block" draw them anew that often, with `gains`
        as their RMS values; the sweep counts as a block.
    redraw: draw new random angles for every frame, as a Monte Carlo run needs.
    drift_deg: how far all paths, or each, move in a frame. They turn back at the spread's edge.
    rays: a list of paths for each frame, repeated, in place of angles and gains. Gains are scaled
        so that the first frame's have a total power of 1.
    delays: in samples, for all paths or each. They need not be whole.
    dopplers: in cycles a sample, for all paths or each.
    sample_rate: in Hz. Without it, rays and a CDL have neither delays nor Doppler shifts.
    interferers_deg: other transmitters, which send random QPSK in the frame's pulses.
    interferers_db: the power of all of them or each, over that of a path of unit gain.
    blockages: (path, start, stop) for each time that a path is gone. Paths count from 0, rays and a
        CDL's clusters from the strongest, and times in samples. A path that appears is blocked from
        0, and one that never returns until infinity.
    blockage_rate: further blockages of each path, per sample, at random times. Each lasts
        `blockage_length` samples.
    ramp: the samples over which a path's amplitude falls from a blockage's start, and rises from
        its stop.
    elevations_deg: of all paths or each. The angles are then azimuths. Rays have their own.
    elevation_spread_deg: how far from those the elevations of random paths are drawn, and at which
        drifting ones turn back.
    elevation_drift_deg: how far all paths, or each, rise in a frame.
    interferer_elevations_deg: of all interferers or each.
    channel: "cdl-a" to "cdl-e", for 3GPP TR 38.901's clusters at the base station, with a mean
        power of 1 on an element. One angle and one elevation turn them all.
    delay_spread: a CDL's RMS delay spread in seconds; by default 100 ns.
    frequency: the carrier in Hz. With it and `sample_rate`, the array squints.
    speed: the user's, in m/s, which adds to each path's Doppler shift. Its heading is random.
    ranges: in wavelengths from the array's centroid, for all paths or each; infinity is far.
    walk_to: (angle_deg, range) for each path. Its source walks there in a straight line within
        `walk_frames` frames, and back. Its gain stays the same.
    element_pattern: "isotropic", or "38.901" for that standard's sector element with a gain of 1 on
        the boresight. By default "38.901" for a CDL.
    slants_deg: the elements' linear polarisations from the vertical, repeated along the elements.
    polarisations_deg: likewise, of all paths or each; with a CDL, of the user's antenna.
    taps, subcarriers: in place of paths, each element's response: (elements, taps), or (elements,
        subcarriers) in the order of `numpy.fft.fftfreq`. A first axis of frames is repeated. They
        are scaled as rays are.
    """

    def __init__(
        self,
        angles_deg: Any = None,
        gains: Any = None,
        *,
        paths: Any = 4,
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
        channel: str | None = None,
        delay_spread: float | None = None,
        frequency: float = 0.0,
        speed: float = 0.0,
        ranges: ArrayLike | None = None,
        walk_to: ArrayLike | None = None,
        walk_frames: int = 100,
        element_pattern: str | None = None,
        slants_deg: ArrayLike | None = None,
        polarisations_deg: ArrayLike = 0.0,
        taps: ArrayLike | None = None,
        subcarriers: ArrayLike | None = None,
    ) -> None:
        given = with_paths_unpacked(
            {key: value for key, value in locals().items() if key != "self"}
        )
        self._given = given
        self.fading, self.redraw = one_of("the fading", fading, FADINGS), redraw
        self.sample_rate = number("the sample rate in Hz", sample_rate, 0)
        self.frequency = number("the carrier in Hz", frequency, 0)
        if 0 < self.frequency < self.sample_rate:
            raise IssacError(
                f"a carrier of {frequency:g} Hz is below the sample rate of {sample_rate:g} Hz: "
                "give both in Hz, such as 28e9"
            )
        #: The sample rate over the carrier, or 0.
        self.squint = self.sample_rate / self.frequency if self.frequency else 0.0
        #: The largest Doppler shift that the user's speed gives, in cycles a sample.
        self.most_doppler = self._doppler_at(speed)
        if not isinstance(channel, str | None):
            raise IssacError("the channel is a CDL's name: give a matrix as taps or subcarriers")
        self.cdl = Cdl(one_of("the channel", channel.lower(), CDL_TABLES)) if channel else None
        self._take_paths(given)
        #: Each frame's paths, if they come from rays, taps or subcarriers.
        self.snapshots = self._take_model(given)
        self.rays = given["rays"]
        drifts = self.drift_deg.any() or self.elevation_drift_deg.any() or self.walk_to is not None
        #: Whether each coherence interval of a frame may have other angles or gains.
        self.changes_within_frames = bool(drifts or fading == "block")
        #: Whether every frame has the same paths.
        self.is_static = not (drifts or redraw or fading != "none" or self.snapshots[1:])

        pattern = element_pattern or ("38.901" if self.cdl else "isotropic")
        self.element_pattern = one_of("the element pattern", str(pattern), ELEMENT_PATTERNS)
        self.slants_deg = numbers("the elements' slants", slants_deg, float)
        self.interferers_deg = numbers("the interferers' angles", interferers_deg, float)
        count = whole("the number of interferers", len(self.interferers_deg), 0, MAX_INTERFERERS)
        self.interferers_db = for_each(
            "the interferers' powers in dB", interferers_db, count, -200, 200
        )
        self.interferer_elevations_deg = for_each(
            "the interferers' elevations", interferer_elevations_deg, count, -90, 90
        )
        clusters = self.cdl.clusters[-1] + 1 if self.cdl else self.most_paths
        self.blockages = schedule(blockages, int(clusters))
        self.blockage_rate = number("the blockages of a path per sample", blockage_rate, 0, 0.1)
        self.blockage_length = whole("a blockage's length in samples", blockage_length, 1, 2**53)
        self.ramp = whole("the ramp in samples", ramp, 0, 2**53)
        if self.blockage_rate * (self.blockage_length + self.ramp) > _MOST_BLOCKAGES_AT_ONCE:
            raise IssacError(
                f"at {blockage_rate:g} blockages per sample, a path would never be clear: the rate "
                "is per sample, not per second, so lower it, or shorten their length and ramp"
            )

    def _doppler_at(self, speed: float) -> float:
        if not number("the speed in m/s", speed, 0):
            return 0.0
        if not self.squint:
            raise IssacError(
                "a speed gives Doppler shifts only with the carrier and the sample rate: add "
                "frequency and sample_rate (--frequency, --rate)"
            )
        name = "the Doppler shift at this speed, in cycles a sample,"
        return number(name, speed / SPEED_OF_LIGHT / self.squint, 0, 0.5)

    def _take_paths(self, given: dict[str, Any]) -> None:
        """Check what is given for each path. A CDL counts as one, and is turned as a whole."""
        self.angles_deg = numbers("the paths' angles", given["angles_deg"], float)
        self.gains = numbers("the paths' gains", given["gains"], complex)
        listed = len(self.angles_deg) or len(self.gains)
        if self.cdl and listed > 1:
            raise IssacError("a CDL has its own paths: give at most one angle and one gain")
        wanted = given["paths"] if self.cdl else listed or given["paths"]
        self.paths = whole("the number of paths", wanted, 1, MAX_PATHS)
        count = 1 if self.cdl else self.paths
        self.spread_deg = number("the spread of angles in degrees", given["spread_deg"], 0, 180)
        self.drift_deg = numbers("the drift", given["drift_deg"], float)
        if len(self.gains) not in (0, count) or len(self.drift_deg) not in (0, 1, count):
            raise IssacError(f"{count} paths need {count} gains and drifts, or none")

        def each(name: str, key: str, least: float, most: float) -> np.ndarray:
            return for_each(name, given[key], count, least, most)

        self.delays = each("the delays in samples", "delays", 0, MAX_DELAY)
        self.dopplers = each("the Doppler shifts in cycles a sample", "dopplers", -0.5, 0.5)
        self.polarisations_deg = each("the polarisations", "polarisations_deg", -360, 360)
        self.elevations_deg = each("the elevations", "elevations_deg", -90, 90)
        self.elevation_drift_deg = each("the elevations' drift", "elevation_drift_deg", -90, 90)
        spread = given["elevation_spread_deg"]
        self.elevation_spread_deg = number("the spread of elevations", spread, 0, 90)
        if self.elevation_drift_deg.any() and not spread:
            raise IssacError("drifting elevations turn back at the edge of their spread: give one")
        self.ranges = path_ranges(given["ranges"], count)
        self.walk_to = walk_ends(given["walk_to"], self.ranges)
        self.walk_frames = whole("the frames of a walk", given["walk_frames"], 1)

    def _take_model(self, given: dict[str, Any]) -> list[Snapshot]:
        """Check the CDL, rays, taps or subcarriers, and note the most paths and their delays."""
        models = [key for key in ("rays", "taps", "subcarriers") if given[key] is not None]
        if len(both := ["channel"] * bool(self.cdl) + models) > 1:
            raise IssacError(f"{both[0]} and {both[1]} each describe the whole channel: give one")
        spread, snapshots, delays = given["delay_spread"], [], [self.delays]
        if spread is not None and not (self.cdl and self.sample_rate):
            raise IssacError(
                "a delay spread needs a CDL and a sample rate: add channel and sample_rate "
                "(--channel, --rate)"
            )
        if self.cdl:
            spread = NOMINAL_DELAY_SPREAD if spread is None else spread
            spread = number("the delay spread in seconds", spread, 0, _LONGEST_SPREAD)
            self.delays = self.delays + self.cdl.delays * spread * self.sample_rate
            number("the longest delay, in samples at this rate,", self.delays.max(), 0, MAX_DELAY)
            delays = [self.delays]
        elif models:
            if self.delays.any() or self.dopplers.any() or self.most_doppler:
                raise IssacError(
                    f"{models[0]} have their own delays and Doppler shifts"
                    + ": give a sample rate" * (models == ["rays"])
                )
            if self.ranges is not None:
                raise IssacError(f"{models[0]} take no ranges: leave them out")
            if models == ["rays"]:
                snapshots = from_rays(given["rays"], self.sample_rate)
            else:
                snapshots = from_taps(given[models[0]], models == ["subcarriers"])
            delays = [snapshot.delays for snapshot in snapshots]
        #: In any frame. Delays are in samples.
        self.most_paths = max(map(len, delays))
        self.shortest_delay = float(min(map(np.min, delays)))
        self.longest_delay = float(max(map(np.max, delays)))
        return snapshots

    def __repr__(self) -> str:
        if self.cdl:
            return f"<Scene: {self._given['channel'].upper()}>"
        if self.snapshots:
            return f"<Scene: {len(self.snapshots)} steps of {'rays' if self.rays else 'taps'}>"
        angles = ", ".join(f"{angle:g}°" for angle in self.angles_deg)
        return f"<Scene: {self.paths} path{'s' * (self.paths > 1)} at {angles or 'random'}>"

    def draw(self, array: Array, seed: int = 0, frame: float = 0, interval: int = 0) -> PathSet:
        """The paths that a simulation with this seed has at this array, so many frames into a run.

        Their `response(frequencies, time)` is the true H(f), without blockages or the errors of
        elements and oscillators. Time counts from the run's start, and for rays from the frame's.

        interval: counts sweeps and blocks, and matters only for fading by "block".
        """
        return draw_paths(self, array, seed, frame, interval)

    def at(self, seed: int, frames: float, interval: int) -> tuple[np.ndarray, np.ndarray]:
        """The angles and gains of `draw`, for a scene of plain paths or rays."""
        return angles_and_gains(self, seed, frames, interval)

    def moved_to(self, angles_deg: ArrayLike, elevations_deg: ArrayLike | None = None) -> "Scene":
        """The same scene with other angles. Further paths are otherwise like the last."""
        changes: dict[str, Any] = {"angles_deg": angles_deg}
        count = len(numbers("the paths' angles", angles_deg, float))
        if not self.cdl and (count or not self.snapshots):
            count = count or self.paths
            for name in _OF_EACH_PATH:
                if (values := getattr(self, name)) is not None and len(values):
                    changes[name] = values[np.minimum(np.arange(count), len(values) - 1)]
            changes |= dict.fromkeys(("rays", "taps", "subcarriers"))
            changes |= {"paths": count, "blockages": [b for b in self.blockages if b[0] < count]}
        if elevations_deg is not None:
            changes["elevations_deg"] = elevations_deg
        return Scene(**self._given | changes)
