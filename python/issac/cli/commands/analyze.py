"""Find the angles in each frame of a recording, strongest path first."""

import argparse
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ...blocks.angles.angle_finder import AngleFinder
from ...blocks.angles.band_finder import BandFinder
from ...blocks.runtime.hier import Hier
from ...blocks.runtime.readers import unstamped_estimates
from ...blocks.runtime.tags import EstimateStamp
from ...dsp.angles.paths import HINTS, OK, POOR_FIT
from ...dsp.angles.positions import Positions
from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...errors import IssacError, whole
from .. import bands, flags, inputs, options, ranges, unused
from ..flowgraph import Flowgraph
from ..pictures import Thinned, draw_sky, draw_spectrum, picture
from ..report import Column, Report

_POINTS, _SKY_POINTS = 1441, 181


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    add = options.add_estimator(parser)
    add(
        "--no-corrections",
        dest="corrections",
        action="store_false",
        help="the textbook method: correct no DC, I/Q image, noise or gain, and do not smooth",
    )
    add("--frame", type=options.count, metavar="N", help="samples an estimate (default: all)")
    add("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    bands.add_arguments(parser)
    options.add_output(parser)(
        "--plot",
        metavar="FILE",
        help="draw the spectrum or the bands, angle against time, and a map of near sources",
    )


def sweep_frame(source: inputs.Input, samples: int | None) -> Frame:
    """The frame for finding angles alone: the recording's own, or one of so many samples."""
    stored = source.recording.frame
    if source.is_tagged and stored:
        if samples not in (None, stored.sweep):
            raise IssacError(f"this recording's sweeps have {stored.sweep} samples: drop --frame")
        return Frame(**vars(stored) | {"held": source.held})
    if samples is None and stored and not stored.acquire:
        return Frame(stored.sweep, blocks=0, gap=stored.length - stored.sweep, held=source.held)
    return Frame(
        source.length if samples is None else whole("--frame", samples, 1),
        blocks=0,
        held=source.held,
    )


def main(args: argparse.Namespace) -> None:
    source = inputs.Input(args)
    source.protect(args.plot)
    frame = sweep_frame(source, args.frame)
    estimator = options.over_stored(args, source.setup.receiver, *options.ESTIMATOR_OPTIONS)
    estimator["corrections"] = args.corrections
    by_band = bands.finder_options(args, source.recording)
    flags.note_unused(args, "stored", when="on angles, since no beams are steered")
    if not (by_band or args.plot or source.frequency):
        flags.note_unused(args, "sample_rate", when="without --frequency, --band or --plot")
    rate = by_band.get("sample_rate", source.recording.sample_rate)
    results = BandResults(args.style, rate, bool(args.plot)) if by_band else Results(args.style)
    with picture(args.plot, args.force) as figure:
        for stretch in source.stretches():
            array, chain = source.blocks(stretch, frame)
            unused.note_estimator_flags(args, estimator, array, source.codebook, source.held)
            shown: dict[str, Any] = (
                {"sky_points": _SKY_POINTS} if array.sky else {"points": _POINTS}
            )
            finder: Hier
            if by_band:
                array = array.at_carrier(args.frequency or 0)
                finder = BandFinder(array, source.codebook, frame, **estimator | by_band)
            else:
                chosen = estimator | (shown if figure else {})
                finder = AngleFinder(array, source.codebook, frame, **chosen)
            graph = Flowgraph()
            graph.chain(*chain, finder)
            results.collect(graph, finder, array, stretch[0])
            graph.play(chain[0])
        if not results.statuses:
            raise IssacError(
                "no sweep starts in these samples: give an earlier --start or a longer --length"
            )
        if figure:
            results.draw(figure, rate)
    if not args.calibration:
        source.warn_of_dead_channels()
    if results.invalid:
        hint = " Is --format right?" if args.format else ""
        inputs.notice(
            f"Warning: {results.invalid:,} samples with NaN or infinity were left out.{hint}"
        )
    results.give_hints()
    if estimator.get("paths", "auto") == "auto" and 2 * results.full > results.answered:
        inputs.notice(
            "Warning: auto found as many paths as it can count, which also happens when the model "
            "does not fit. Check the format, the channels and the front end, calibrate, or give "
            "--paths."
        )


class Results:
    """Prints an Angle Finder's rows as they come. `issac phaser` reports through it too."""

    _row = "frame"

    def __init__(self, style: str) -> None:
        self._style = style
        self._report: Report | None = None
        self._ranges: ranges.RangeColumns
        self._carrier = 0.0
        self.statuses: Counter[str] = Counter()
        self._causes: Counter[tuple[str, str]] = Counter()
        self.invalid = 0
        self.full = 0  # frames with three or more slots, and a path in each
        self._history, self._sector = Thinned(), np.empty(0)
        self._power: Any = 0
        self._array: Array | None = None

    @property
    def answered(self) -> int:
        """Frames with angles."""
        return self.statuses[OK] + self.statuses[POOR_FIT]

    def give_hints(self) -> None:
        for (status, cause), frames in self._causes.most_common():
            inputs.notice(
                f"Warning: {status} in {frames:,} of {self.statuses.total():,} {self._row}s: "
                f"{HINTS[cause]}."
            )

    def collect(self, graph: Flowgraph, finder: Hier, array: Array, start: int = 0) -> None:
        """Take the results of a finder whose stream begins at sample `start`."""
        ports = [port for port in range(len(finder.output_ports)) if port != 3 or not array.sky]
        graph.collect(finder, ports, partial(self.take, start, array), unstamped_estimates())

    def take(
        self,
        start: int,
        array: Array,
        stamp: EstimateStamp,
        angles: np.ndarray,
        snr_db: np.ndarray,
        std_deg: np.ndarray,
        *rest: np.ndarray,
    ) -> None:
        heights = rest[:2] if array.sky else ()
        spectra = rest[-1] if len(rest) > len(heights) else None
        if not self._report:
            self._report = Report(
                self._style,
                self._columns(array, stamp, angles.shape[1]),
            )
        samples = self._write(self._report, start, stamp, (), angles, snr_db, std_deg, *heights)
        if spectra is not None:
            sector = np.linspace(*array.sector_deg, _POINTS)
            if not self._array:
                self._array, self._sector = array, sector
                self._carrier = stamp.carrier or array.carrier
            near = ranges.from_stamp(stamp, angles.shape)
            up = heights[0] if heights else np.zeros_like(angles)
            self._history.add(np.column_stack([samples, angles, std_deg, *near, up]))
            power = np.nansum(10 ** (spectra / 10), axis=0)
            self._power += power if array.sky else np.interp(self._sector, sector, power)

    def _columns(self, array: Array, first: EstimateStamp, slots: int) -> list[Column]:
        self._ranges = ranges.RangeColumns(self._style, array, first, slots)
        return _columns(slots, bool(array.sky), self._style) + self._ranges.columns

    def _write(
        self,
        report: Report,
        start: int,
        stamp: EstimateStamp,
        frequencies: Iterable[np.ndarray],
        *figures: np.ndarray,
    ) -> np.ndarray:
        """Returns each row's first sample."""
        angles, snr_db, std_deg, *heights = figures
        frames = len(angles)
        samples = start + stamp.sample + stamp.stride * np.arange(frames)
        report.write(
            samples,
            *frequencies,
            [stamp.status] * frames,
            snr_db[:, 0],
            [stamp.invalid] * frames,
            np.where(np.isfinite(angles[:, 0]), stamp.fit, np.nan),
            *[[stamp.cause] * frames] * (self._style != "table"),
            angles,
            snr_db - snr_db[:, :1],
            std_deg,
            *heights,
            *self._ranges.values(stamp, angles.shape),
        )
        self.statuses[stamp.status] += frames
        if stamp.cause:
            self._causes[stamp.status, stamp.cause] += frames
        self.invalid += stamp.invalid * frames
        if angles.shape[1] > 2:
            self.full += np.count_nonzero(np.isfinite(angles[:, -1]))
        return samples

    def draw(self, figure: Any, sample_rate: float | None) -> None:
        history = self._history.table()
        positions = Positions(*np.hsplit(history[:, 1:], 5))
        has_map = bool(np.isfinite(positions.ranges).any())
        left, right, *more = figure.subplots(1, 2 + has_map)
        if has_map and self._array:
            figure.set_figwidth(1.5 * figure.get_figwidth())
            ranges.draw_map(more[0], self._array, positions, self._carrier)
        level = 10 * np.log10(np.maximum(self._power / (self._power.max() or 1), 1e-9))
        times, found = history[:, 0] / (sample_rate or 1), positions.angles_deg
        limits = self._sector[[0, -1]]
        if self._array and self._array.sky:
            elevations = positions.elevations_deg
            draw_sky(left, self._array, level.reshape(_SKY_POINTS, -1), found, elevations)
            for slot, column in enumerate(elevations.T):
                right.plot(
                    times, column, "+", color=f"C{slot}", label=None if slot else "elevation"
                )
            limits = np.array([min(limits[0], -90), max(limits[1], 90)])
        else:
            draw_spectrum(left, self._sector, level, found[0] if len(found) == 1 else np.empty(0))
        left.set_title("Mean spectrum")
        for slot, angles in enumerate(found.T):
            if np.isfinite(angles).any():
                right.plot(times, angles, ".", color=f"C{slot}", label=f"path {slot + 1}")
        right.set(
            title="Angles, strongest first",
            xlabel="time (s)" if sample_rate else "sample",
            ylabel="angle (°)",
            ylim=limits,
        )
        if self.answered:
            right.legend(loc="upper left", bbox_to_anchor=(1, 1))


class BandResults(Results):
    """The same for a Band Finder, with a row for each band of each frame."""

    _row = "row"

    def __init__(self, style: str, sample_rate: float | None, draws: bool) -> None:
        Results.__init__(self, style)
        self._draws, self._last_sample = draws, -1
        shown, exact, unit = ("%12.0f", "%.8g", " Hz") if sample_rate else ("%9.4f", "%.6f", "")
        self._frequencies = [
            Column(name, name + unit, shown, exact) for name in ("frequency", "low", "high")
        ]

    def collect(self, graph: Flowgraph, finder: Hier, array: Array, start: int = 0) -> None:
        self._sector = np.array(array.sector_deg)
        ports = [3, 0, 1, 2, *range(4, len(finder.output_ports))]
        graph.collect(finder, ports, partial(self._take_bands, start, array), unstamped_estimates())

    def _take_bands(
        self,
        start: int,
        array: Array,
        stamp: EstimateStamp,
        frequencies: np.ndarray,
        *figures: np.ndarray,
    ) -> None:
        angles = figures[0]
        if not self._report:
            columns = self._columns(array, stamp, angles.shape[1])
            columns[1:1] = self._frequencies
            self._report = Report(self._style, columns)
        samples = self._write(self._report, start, stamp, frequencies.T, *figures)
        if samples[0] == self._last_sample:  # its frame's invalid samples were counted
            self.invalid -= stamp.invalid
        self._last_sample = samples[-1]
        if self._draws:
            self._history.add(np.column_stack([samples, frequencies, angles]))

    def draw(self, figure: Any, sample_rate: float | None) -> None:
        bands.draw(figure, self._history.table(), self._sector, sample_rate)


def _columns(slots: int, has_elevations: bool, style: str) -> list[Column]:
    heights = [
        Column("elevations_deg", "elevation °", "%11.2f", "%.5f", slots),
        Column("elevation_std_deg", "± °", "%6.3f", "%.4g", slots),
    ]
    return [
        Column("sample", "sample", "%10d", "%d"),
        Column("status", "status", "%-15s", "%s"),
        Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        Column("invalid", "invalid", "%7d", "%d"),
        Column("fit", "fit", "%5.2f", "%.3f"),
        *[Column("cause", "cause", "%s", "%s")] * (style != "table"),
        Column("angles_deg", "angle °", "%7.2f", "%.5f", slots),
        Column("powers_db", "power dB", "%8.1f", "%.3f", slots),
        Column("std_deg", "± °", "%6.3f", "%.4g", slots),
        *heights * has_elevations,
    ]
