"""Channels from elsewhere: a ray tracer's paths, or each element's taps or subcarriers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..dsp.model.path_set import PathSet
from ..errors import IssacError, number
from .parameters import as_array, path_ranges

MAX_DELAY = 2**20  # samples
MAX_TAPS = 2**15


class Rays(Protocol):
    """One time step of a ray tracer's output. Each array has a value for each path.

    Where the tool has applied the array, `gains` is (paths, elements), and `delays_s` may be too.
    Optional: `directions_deg`, `ranges` and `is_centred` as in `Snapshot`; `delays` in samples,
    for `delays_s`.
    """

    @property
    def angles_deg(self) -> np.ndarray: ...
    @property
    def gains(self) -> np.ndarray: ...
    @property
    def delays_s(self) -> np.ndarray: ...
    @property
    def dopplers_hz(self) -> np.ndarray: ...


class Snapshot(NamedTuple):
    """One time step's paths, strongest first, with delays and Doppler shifts in samples.

    directions_deg: (2, paths) azimuths and elevations, if known. ranges: in wavelengths, if known.
    responses, lags: as `PathSet.wavefronts` gives them, where they are known for each element.
    is_centred: whether each gain holds at the elements' centroid, and not at element 0.
    """

    angles_deg: np.ndarray
    gains: np.ndarray
    delays: np.ndarray
    dopplers: np.ndarray
    directions_deg: np.ndarray | None = None
    ranges: np.ndarray | None = None
    responses: np.ndarray | None = None
    lags: np.ndarray | None = None
    is_centred: np.ndarray | None = None


@dataclass(frozen=True)
class ElementPaths(PathSet):
    """Paths whose responses, `element_gains`, and `lags` are given, and need no geometry."""

    lags: np.ndarray | None = None

    def wavefronts(self) -> tuple[np.ndarray, np.ndarray | None]:
        return np.asarray(self.element_gains), self.lags


def from_rays(rays: Any, sample_rate: float) -> list[Snapshot]:
    """From one `Rays` or a list of them, or dictionaries with their fields."""
    steps = rays if isinstance(rays, Sequence) else [rays]
    snapshots = [_ray_snapshot(step, sample_rate) for step in steps]
    for snapshot in snapshots:
        delay, doppler = (np.abs(v).max(initial=0) for v in (snapshot.delays, snapshot.dopplers))
        number("the rays' fastest Doppler shift, in cycles a sample at this rate,", doppler, 0, 0.5)
        number("the rays' longest delay, in samples at this rate,", delay, 0, MAX_DELAY)
    return _normalised(snapshots, "the list of rays has no path with any power")


def from_taps(values: Any, are_subcarriers: bool) -> list[Snapshot]:
    """From (elements, taps), or (elements, subcarriers) in `fftfreq` order, or frames of either."""
    name = "subcarriers" if are_subcarriers else "taps"
    frames = as_array(values, complex)
    if frames is None or frames.ndim > 3 or not frames.size or not np.isfinite(frames).all():
        raise IssacError(
            f"the {name} must be finite numbers of the shape (elements, {name}), or (frames, "
            f"elements, {name})"
        )
    frames = frames.reshape(-1, *frames.shape[-2:]) if frames.ndim > 1 else frames[None, :, None]
    count, snapshots = frames.shape[-1], []
    if count > MAX_TAPS:
        raise IssacError(f"a channel has at most {MAX_TAPS:,} {name}, not {count:,}")
    for frame in frames:
        taps, delays = (
            subcarrier_taps(frame) if are_subcarriers else (frame, np.arange(count) + 0.0)
        )
        snapshots.append(_sorted(Snapshot(np.full(count, np.nan), taps.T, delays, np.zeros(count))))
    return _normalised(snapshots, f"the {name} are all zero")


def subcarrier_taps(responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(elements, taps) and their delays in samples, from subcarriers in `fftfreq` order."""
    taps, count = np.fft.ifft(responses), responses.shape[-1]
    # The inverse DFT is periodic. The period around the strongest tap is the smoothest between
    # the subcarriers; a tap in the last quarter is taken to be early.
    peak = (np.linalg.norm(taps, axis=0).argmax() + count // 4) % count - count // 4
    return taps, (np.arange(count, dtype=float) - peak + count // 2) % count + peak - count // 2


def _ray_snapshot(step: Any, sample_rate: float) -> Snapshot:
    def field(key: str) -> Any:
        return step.get(key) if isinstance(step, Mapping) else getattr(step, key, None)

    gains = as_array(field("gains"), complex)
    if field("gains") is None or gains is None or gains.ndim > 2 or not np.isfinite(gains).all():
        raise IssacError(
            "rays must be a list of time steps, as from load_ray_paths, each with finite complex "
            "`gains`. Give a list of (angle, gain, delay) as `paths`, and a matrix of gains as "
            "`taps` or `subcarriers`"
        )
    count = len(gains)

    def column(key: str, *shapes: tuple[int, ...], missing: float = 0.0) -> np.ndarray:
        values = np.full(shapes[0], missing) if field(key) is None else as_array(field(key), float)
        if values is None or values.shape not in shapes or not np.isfinite(values).all():
            raise IssacError(f"{count} rays need finite, real `{key}` of the shape {shapes[0]}")
        return values

    if field("delays") is None:
        seconds = column("delays_s", (count,), gains.shape)
        delays = (seconds - seconds.min(initial=np.inf)) * sample_rate
    else:
        delays = column("delays", (count,), gains.shape)
    is_geometric = gains.ndim == 1
    return _sorted(
        Snapshot(
            column("angles_deg", (count,), missing=np.nan)
            if is_geometric
            else np.full(count, np.nan),
            gains,
            delays,
            column("dopplers_hz", (count,)) / (sample_rate or np.inf),
            None if field("directions_deg") is None else column("directions_deg", (2, count)),
            path_ranges(field("ranges"), count),
            is_centred=np.ones(count, bool) if field("is_centred") else None,
        )
    )


def _sorted(step: Snapshot) -> Snapshot:
    """Strongest first, with what differs between elements moved to `responses` and `lags`."""
    gains, delays, responses, lags = step.gains, step.delays, None, None
    if gains.ndim == 2:
        levels = np.sqrt(np.mean(np.abs(gains) ** 2, axis=1))
        responses, gains = gains.T / np.where(levels, levels, 1), levels + 0j
    if delays.ndim == 2:
        middles = (delays.max(axis=1) + delays.min(axis=1)) / 2
        lags, delays = delays.T - middles, middles
    order = np.argsort(-np.abs(gains), kind="stable")
    split = step._replace(gains=gains, delays=delays, responses=responses, lags=lags)
    return Snapshot._make(None if values is None else values[..., order] for values in split)


def _normalised(snapshots: list[Snapshot], complaint: str) -> list[Snapshot]:
    """Scaled so that the paths of the first step that has any add up to a power of 1."""
    norms = [np.linalg.norm(step.gains) for step in snapshots if len(step.gains)]
    if not (norms and norms[0] > 0):
        raise IssacError(complaint)
    outage = Snapshot(np.zeros(1), np.zeros(1, complex), np.zeros(1), np.zeros(1))
    return [
        step._replace(gains=step.gains * (1 / norms[0])) if len(step.gains) else outage
        for step in snapshots
    ]
