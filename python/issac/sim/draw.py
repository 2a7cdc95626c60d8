"""A scene's paths at one time. They depend on the seed alone, so any time can be drawn directly."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.path_set import PathSet
from ..dsp.model.sky import directions
from ..errors import IssacError
from .antenna import element_fields, linear_fields, sector_amplitude
from .cdl import Cdl
from .randomness import gaussian, generator
from .traced import ElementPaths

if TYPE_CHECKING:
    from .scene import Scene

_VERTICAL = np.array([[1.0, 0.0]])


def draw_paths(scene: Scene, array: Array, seed: int, frames: float, interval: int) -> PathSet:
    """As `Scene.draw`. Elevations, delays and Doppler shifts are never None."""
    array = without_calibration(array)
    if scene.cdl:
        return _cdl_paths(scene, scene.cdl, array, seed, frames, interval)
    angles, gains = angles_and_gains(scene, seed, frames, interval)
    if scene.snapshots:
        return _traced_paths(scene, array, int(frames), gains)
    dopplers = scene.dopplers
    if scene.most_doppler:  # Clarke's model: each path leaves the user in a random direction
        headings = generator(seed, "headings", int(frames) * scene.redraw).random(len(angles))
        dopplers = dopplers + scene.most_doppler * np.cos(2 * np.pi * headings)
    angles, ranges = _walked(scene, angles, frames)
    elevations = _elevations(scene, seed, frames)
    paths = PathSet(array, angles, gains, elevations, scene.delays, dopplers, ranges, scene.squint)
    return _at_antennas(scene, paths, linear_fields(scene.polarisations_deg))


def draw_interferers(scene: Scene, array: Array) -> PathSet:
    """One vertically polarised plane wave for each interferer."""
    paths = PathSet(
        without_calibration(array),
        scene.interferers_deg,
        10 ** (scene.interferers_db / 20),
        scene.interferer_elevations_deg,
        squint=scene.squint,
    )
    return _at_antennas(scene, paths, _VERTICAL)


def without_calibration(array: Array) -> Array:
    """A calibration describes a real array's errors, which a simulated one does not have."""
    return array.ideal(array.elements) if array.is_calibrated else array


def angles_and_gains(
    scene: Scene, seed: int, frames: float, interval: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of plain paths or rays, after drift and fading."""
    frame, gains = int(frames), scene.gains
    if scene.snapshots:
        angles, gains = scene.snapshots[frame % len(scene.snapshots)][:2]
    else:
        angles = scene.angles_deg
        if not len(angles):
            rng = generator(seed, "angles", frame * scene.redraw)
            angles = rng.uniform(-scene.spread_deg, scene.spread_deg, scene.paths)
        angles = _drifted(scene, angles, frames)
    if scene.fading == "none" and len(gains) == len(angles):
        return angles, gains
    drawn = gaussian(generator(seed, "gains", _fade(scene, frame, interval)), len(angles))
    return angles, drawn * gains if len(gains) else drawn


def _fade(scene: Scene, frame: int, interval: int) -> int:
    """The index of the random gains in use."""
    return {"none": 0, "frame": frame, "block": interval}[scene.fading]


def _traced_paths(scene: Scene, array: Array, frame: int, gains: np.ndarray) -> PathSet:
    step = scene.snapshots[frame % len(scene.snapshots)]
    angles, elevations = step.angles_deg, np.zeros(len(gains))
    fields = (array, angles, gains, elevations, step.delays, step.dopplers, step.ranges)
    if step.responses is not None:
        if len(step.responses) != array.elements:
            raise IssacError(
                f"the channel is given for {len(step.responses)} elements, but the array has "
                f"{array.elements}: use an array of that size, or check the order of the axes"
            )
        return ElementPaths(*fields, element_gains=step.responses, lags=step.lags)
    if step.is_centred is not None and not array.pattern:
        seen = step.directions_deg if array.sky and step.directions_deg is not None else (angles, 0)
        first = array.positions[0] - array.positions.mean(axis=0)
        gains = gains * np.exp(2j * np.pi * directions(*seen)[:, : len(first)] @ first)
    paths = replace(PathSet(*fields, scene.squint), gains=gains)
    # A ray's own angle is the one that a line measures, which hides its elevation.
    if step.directions_deg is not None and (array.sky or scene.element_pattern != "isotropic"):
        azimuths, elevations = step.directions_deg
        paths = replace(paths, angles_deg=azimuths, elevations_deg=elevations)
        return _as_measured(_at_antennas(scene, paths, _VERTICAL))
    return _at_antennas(scene, paths, _VERTICAL)


def _cdl_paths(
    scene: Scene, cdl: Cdl, array: Array, seed: int, frames: float, interval: int
) -> PathSet:
    if array.pattern:
        raise IssacError("a CDL's rays come from all directions, so the array needs positions")
    frame = int(frames)
    rays = cdl.draw(
        generator(seed, "cdl angles", frame * scene.redraw),
        generator(seed, "cdl phases", _fade(scene, frame, interval)),
        linear_fields(scene.polarisations_deg)[0],
    )
    turn = _drifted(scene, np.resize(scene.angles_deg, 1), frames)
    turn, ranges = _walked(scene, turn, frames)
    azimuths = (rays.azimuths_deg + turn + 180) % 360 - 180
    elevations = rays.elevations_deg + _elevations(scene, seed, frames)

    receivers = element_fields(scene.slants_deg, array.elements)
    levels = _pattern(scene, azimuths, elevations)
    power = levels**2 @ rays.mean_powers @ np.mean(receivers**2, axis=0)
    gains = levels * (scene.gains if len(scene.gains) else 1) / np.sqrt(power)
    is_vertical = not len(scene.slants_deg)
    paths = PathSet(
        array,
        azimuths,
        gains * (rays.fields[:, 0] if is_vertical else 1 + 0j),
        elevations,
        scene.delays,
        scene.dopplers + scene.most_doppler * rays.approach,
        None if ranges is None else np.resize(ranges, len(azimuths)),
        scene.squint,
        None if is_vertical else receivers @ rays.fields.T,
    )
    return _as_measured(paths)


def _at_antennas(scene: Scene, paths: PathSet, fields: np.ndarray) -> PathSet:
    """The paths behind the elements' pattern and polarisations, for waves of these `fields`."""
    elevations = np.asarray(paths.elevations_deg)
    if paths.array.pattern and elevations.any():
        raise IssacError("a measured pattern holds azimuths only: leave the elevations at 0")
    if paths.array.pattern and paths.ranges is not None:
        raise IssacError("a measured pattern holds plane waves only: leave the ranges out")
    if scene.element_pattern != "isotropic":
        paths = replace(paths, gains=paths.gains * _pattern(scene, paths.angles_deg, elevations))
    if len(scene.slants_deg) or fields[:, 1].any():
        receivers = element_fields(scene.slants_deg, paths.array.elements)
        paths = replace(paths, element_gains=receivers @ fields.T)
    return paths


def _pattern(scene: Scene, azimuths_deg: np.ndarray, elevations_deg: np.ndarray) -> np.ndarray:
    if scene.element_pattern == "isotropic":
        return np.ones(len(azimuths_deg))
    return sector_amplitude(azimuths_deg, elevations_deg)


def _as_measured(paths: PathSet) -> PathSet:
    """The same paths. For a level line, with the angles to its axis in place of both angles."""
    array = paths.array
    if not array.is_line or array.positions.shape[1] > 2:
        return paths
    sines = array.to_coordinates(paths.angles_deg) * np.cos(
        np.radians(np.asarray(paths.elevations_deg))
    )
    return replace(paths, angles_deg=array.to_degrees(sines), elevations_deg=np.zeros(len(paths)))


def _elapsed(scene: Scene, frames: float) -> float:
    """Frames since the angles were drawn."""
    return frames - int(frames) if scene.redraw else frames


def _drifted(scene: Scene, angles: np.ndarray, frames: float) -> np.ndarray:
    if not scene.drift_deg.any():
        return angles
    edge = np.maximum(np.abs(angles), max(scene.spread_deg, 1))
    return _turned_back(angles + scene.drift_deg * _elapsed(scene, frames), edge)


def _elevations(scene: Scene, seed: int, frames: float) -> np.ndarray:
    spread = scene.elevation_spread_deg
    if not spread:
        return scene.elevations_deg
    rise = scene.elevation_drift_deg * _elapsed(scene, frames)
    if not len(scene.angles_deg):
        rng = generator(seed, "elevations", int(frames) * scene.redraw)
        rise = rise + rng.uniform(-spread, spread, len(rise))
    return _turned_back(scene.elevations_deg + _turned_back(rise, spread), 90)


def _walked(
    scene: Scene, angles: np.ndarray, frames: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """The angles and ranges of sources that started from these angles."""
    if scene.walk_to is None:
        return angles, scene.ranges
    start = scene.ranges * np.exp(1j * np.radians(angles))
    end = scene.walk_to[:, 1] * np.exp(1j * np.radians(scene.walk_to[:, 0]))
    places = start + (end - start) * (1 - abs(frames / scene.walk_frames % 2 - 1))
    return np.angle(places, deg=True), np.maximum(np.abs(places), 1)


def _turned_back(angles: np.ndarray, edge: np.ndarray | float) -> np.ndarray:
    """Reflected at ±edge, as often as it takes."""
    return edge - np.abs((angles + edge) % (4 * edge) - 2 * edge)
