"""AoA Estimator."""

import itertools
import math
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...dsp.angles.estimator import AngleFunction, Estimator
from ...dsp.angles.paths import OK, Paths
from ...dsp.angles.searching import SearchEstimator
from ...dsp.angles.spectra import MAX_SKY_POINTS, sky_axes
from ...dsp.frontend.diagnostics import Diagnostics
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.holding import Held
from ...errors import IssacError, whole
from ..runtime.base import RESULTS, Block, complexes, floats
from ..runtime.hier import Hier
from ..runtime.live import kept_if_refused
from ..runtime.readers import unstamped_estimates
from ..runtime.tags import EstimateStamp
from .spatial_smoothing import SpatialSmoothing

_MOST_AT_ONCE = 2**18  # frames × elements², so that a call ends soon and Ctrl-C is prompt


class AoaEstimator(Hier):
    """Finds the paths' angles in each covariance.

    Input: a covariance for each state of the codebook, or between elements if there is none.
    Outputs, `slots` values each, strongest path first and NaN for a missing one: 0 angles in
    degrees, tagged with the status, the fit and any ranges. Optional: 1 each path's SNR per element
    in dB; 2 each angle's standard deviation in degrees. With `points`, 3 the spectrum in dB, evenly
    over the sector.
    For an array that searches elevations the angles are azimuths, and there are also: 4 the
    elevations; 5 their standard deviations; with `sky_points`, 6 the sky map in dB.

    sky_points: the map's rows, from the lowest elevation up, and its columns over the sector.
    snapshots: the samples behind each covariance, if it does not come from this module's blocks.
    smooth: put the elements' covariance through `SpatialSmoothing` first. Counting paths needs that
        behind Covariance Reconstruction, whose errors the likelihood would take for paths.
    options: those of `Estimator`, such as `method` and `paths`. Unless they give the sample rate
        and the carrier, those come from the stream's `rx_rate` and `rx_freq` tags.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None = None,
        *,
        points: int = 0,
        snapshots: int = 100,
        sky_points: int = 0,
        smooth: bool = False,
        **options: Any,
    ) -> None:
        if whole("the spectrum's points", points, 0, 2**16) == 1:
            raise IssacError("a spectrum needs at least 2 points; 0 turns it off")
        if whole("the sky map's points", sky_points, 0, MAX_SKY_POINTS) == 1:
            raise IssacError("a sky map needs at least 2 points; 0 turns it off")
        if smooth:
            settings = {name: options[name] for name in ("subarray", "dc") if name in options}
            smoothing = SpatialSmoothing(array, **settings)
            options |= {"smoothed": True, "subarray": smoothing.subarray}
        self._core = _Estimation(
            array,
            {"codebook": codebook, **options},
            int(points),
            whole("the snapshots", snapshots, 1),
            int(sky_points),
        )
        stages: list[Block] = [smoothing, self._core] if smooth else [self._core]
        Hier.__init__(self, "AoA Estimator", stages[0].input_ports, self._core.output_ports)
        self.offer_all(*stages)

    def set_method(self, method: str | AngleFunction) -> None:
        """Change the method, from the next sweep."""
        with kept_if_refused(self.name()):
            self._core.change(method=method)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep. The outputs keep their width."""
        with kept_if_refused(self.name()):
            self._core.change(paths=paths)
            if paths != "auto" and int(paths) > (slots := self._core.estimator.slots):
                print(
                    f"Note: {self.name()} now finds {paths} paths, but its ports have {slots} "
                    "slots, so only the strongest come out. Build it with more slots.",
                    file=sys.stderr,
                )


def _stream_estimator(array: Array, options: dict[str, Any]) -> Estimator:
    estimator = Estimator(array, **options)
    estimator.is_stream = bool(options.get("guess"))  # a front end waits for these fits
    return estimator


class _Estimation(Block):
    takes = gives = RESULTS

    def __init__(
        self, array: Array, options: dict[str, Any], points: int, snapshots: int, sky_points: int
    ) -> None:
        self.estimator = estimator = _stream_estimator(array, options)
        outputs = 3 * [floats(estimator.slots)] + [floats(points)] * bool(points)
        if array.sky:
            outputs += [floats()] * (not points)  # it stays silent, and keeps the others' numbers
            outputs += 2 * [floats(estimator.slots)] + [floats(sky_points**2)] * bool(sky_points)
        elif sky_points:
            raise IssacError("a sky map needs an array that searches elevations: give 0 points")
        self._sky_points = sky_points
        inputs = [complexes(int(np.prod(estimator.shape)))]
        Block.__init__(self, "AoA Estimator", inputs, outputs, array=array)
        self._options, self._points = options | {"slots": estimator.slots}, points
        self._changing, self._is_narrow = threading.Lock(), False
        self._search: SearchEstimator | None = None
        self._tagged = 0.0, 0.0  # the stream's sample rate and carrier
        self._stamps = unstamped_estimates((snapshots,) * estimator.shape[0])
        self._note_if_narrow()

    def change(self, **change: Any) -> None:
        with self._changing:
            # One assignment, which the work thread sees whole.
            self.estimator = self._fitting(self.array, self._options | change)
            self._options |= change

    def check_array(self, array: Array) -> None:
        self._fitting(array, self._options)

    def use_array(self, array: Array) -> None:
        self.change()
        self._note_if_narrow()

    def _fitting(self, array: Array, options: dict[str, Any]) -> Estimator:
        rate, carrier = self._tagged
        given_carrier = options.get("frequency") or array.carrier
        band: dict[str, Any] = {
            "sample_rate": options.get("sample_rate") or rate,
            "frequency": given_carrier or carrier,
        }
        estimator = _stream_estimator(array, options | band)
        if estimator.shape != self.estimator.shape:
            raise IssacError("that would change the size of the input")
        if bool(array.sky) != bool(self.estimator.array.sky):
            raise IssacError("that would add or remove the elevations' ports")
        return estimator

    def _note_if_narrow(self) -> None:
        was_narrow = self._is_narrow
        self._is_narrow = self.array.is_line and self.array.reach < 0.999
        if self._is_narrow and not was_narrow:
            low, high = self.array.sector_deg
            print(
                f"Note: the elements are over half a wavelength apart, so only {low:.1f}° to "
                f"{high:.1f}° is unambiguous. A source outside appears inside it.",
                file=sys.stderr,
            )

    def _searching(self, estimator: Estimator, held: Held) -> SearchEstimator:
        if not (self._search and self._search.serves(estimator, held)):
            self._search = SearchEstimator(estimator, held)
        return self._search

    def process(self, items: np.ndarray) -> int:
        count = min(
            len(items), self.room(), max(1, _MOST_AT_ONCE // max(16, self.array.elements) ** 2)
        )
        count = min(count, 4) if self._sky_points else count
        for run, stamp in self._stamps.runs(self, count):
            if (stamp.sample_rate, stamp.carrier) != self._tagged:
                self._tagged = stamp.sample_rate, stamp.carrier
                self.change()
            estimator = self.estimator
            finder = self._searching(estimator, stamp.held_beams) if stamp.held else estimator
            covariances = items[run].reshape(-1, *estimator.shape)
            counts = np.array([stamp.counts]).repeat(len(covariances), axis=0)
            if stamp.status == OK:
                diagnostics = Diagnostics.from_tag(stamp.traits, *counts.shape)
                paths = finder.from_covariances(covariances, counts, diagnostics)
            else:
                paths = estimator.unanswered(len(covariances), stamp.status)
            results = [paths.angles_deg, paths.snr_db, paths.std_deg]
            if self._points:
                grid = np.linspace(*estimator.array.sector_deg, self._points)
                results.append(finder.spectra(covariances, counts, paths, grid))
            if paths.elevations_deg is not None and paths.elevation_std_deg is not None:
                results += [np.empty((len(covariances), 0))] * (not self._points)
                results += [paths.elevations_deg, paths.elevation_std_deg]
            if self._sky_points:
                axes = sky_axes(estimator.array, self._sky_points)
                results.append(finder.spectra(covariances, counts, paths, *axes))
            for alike, tag in stamped(paths, stamp):
                self.emit(0, results[0][alike], tag)
                tag = replace(tag, evidence=()) if tag.evidence else tag
                for port, result in enumerate(results[1:], 1):
                    if result.size:
                        self.emit(port, result[alike], tag)
        return count


def stamped(paths: Paths, stamp: EstimateStamp) -> Iterator[tuple[slice, EstimateStamp]]:
    """The runs of frames that share one tag, with that tag."""
    fits = np.fmin(paths.fit, 1).round(3).tolist()
    entries: list[dict[str, Any]] = [{"cause": ""}] * len(fits)  # few frames have more
    for frame, cause in paths.causes.items():
        entries[frame] = {"cause": cause}
    lists = {"chain_gains": paths.chain_gains, "evidence": paths.evidence}
    if math.isfinite(np.fmin.reduce(paths.ranges, None, initial=np.inf)):
        near = np.flatnonzero(np.isfinite(paths.ranges).any(axis=1)).tolist()
        lists["ranges"] = {frame: paths.ranges[frame] for frame in near}
        lists["range_std"] = {frame: paths.range_std[frame] for frame in near}
    for key, by_frame in lists.items():
        for frame, values in by_frame.items():
            entries[frame] = entries[frame] | {key: tuple(values.tolist())}
    start = 0
    for (status, fit, own), run in itertools.groupby(zip(paths.status, fits, entries, strict=True)):
        stop, tag = start + len(list(run)), replace(stamp, status=status, traits=(), fit=fit, **own)
        yield slice(start, stop), tag.after(start)
        start = stop
