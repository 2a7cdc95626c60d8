"""Find the angles in each frame of a recording, strongest path first."""

import argparse
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...blocks.angles.angle_finder import AngleFinder
from ...blocks.runtime.readers import unstamped_estimates
from ...blocks.runtime.tags import EstimateStamp
from ...dsp.angles.paths import OK
from ...dsp.model.frame import Frame
from ...errors import IssacError, whole
from .. import inputs, options
from ..flowgraph import Flowgraph
from ..pictures import Thinned, draw_spectrum, picture
from ..report import Column, Report

_POINTS = 1441


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    add = options.add_estimator(parser)
    add("--frame", type=options.count, metavar="N", help="samples an estimate (default: all)")
    add("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    options.add_output(parser)(
        "--plot", metavar="FILE", help="draw the spectrum, and angle against time"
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
    stored = {
        name: value
        for name, value in source.setup.receiver.items()
        if name in options.ESTIMATOR_OPTIONS
    }
    estimator: dict[str, Any] = stored | options.given(args, *options.ESTIMATOR_OPTIONS)
    results = _Results(args.style)
    with picture(args.plot, args.force) as figure:
        for stretch in source.stretches():
            array, chain = source.blocks(stretch, frame)
            finder = AngleFinder(
                array, source.codebook, frame, points=_POINTS * bool(figure), **estimator
            )
            graph = Flowgraph()
            graph.chain(*chain, finder)
            take = partial(results.take, stretch[0], np.linspace(*array.sector_deg, _POINTS))
            graph.collect(finder, range(len(finder.output_ports)), take, unstamped_estimates())
            graph.play(chain[0])
        if not results.statuses:
            raise IssacError(
                "no sweep starts in these samples: give an earlier --start or a longer --length"
            )
        if figure:
            results.draw(figure, source.recording.sample_rate)
    if not args.calibration:
        source.warn_of_dead_channels()
    if results.invalid:
        hint = " Is --format right?" if args.format else ""
        inputs.notice(
            f"Warning: {results.invalid:,} samples with NaN or infinity were left out.{hint}"
        )
    if estimator.get("paths", "auto") == "auto" and 2 * results.full > results.statuses[OK]:
        inputs.notice(
            "Warning: auto found as many paths as it can count, which also happens when the model "
            "does not fit. Check the format, the channels and the front end, calibrate, or give "
            "--paths."
        )


class _Results:
    def __init__(self, style: str) -> None:
        self._style = style
        self._report: Report | None = None
        self.statuses: Counter[str] = Counter()
        self.invalid = 0
        self.full = 0  # frames with three or more slots, and a path in each
        self._history, self._sector = Thinned(), np.empty(0)
        self._power = np.zeros(_POINTS)

    def take(
        self,
        start: int,
        sector: np.ndarray,
        stamp: EstimateStamp,
        angles: np.ndarray,
        snr_db: np.ndarray,
        std_deg: np.ndarray,
        spectra: np.ndarray | None = None,
    ) -> None:
        frames = len(angles)
        samples = start + stamp.sample + stamp.stride * np.arange(frames)
        self._report = self._report or Report(
            self._style, _columns(angles.shape[1]), beside_file=spectra is not None
        )
        self._report.write(
            samples,
            [stamp.status] * frames,
            snr_db[:, 0],
            [stamp.invalid] * frames,
            angles,
            snr_db - snr_db[:, :1],
            std_deg,
        )
        self.statuses[stamp.status] += frames
        self.invalid += stamp.invalid * frames
        if angles.shape[1] > 2:
            self.full += np.count_nonzero(np.isfinite(angles[:, -1]))
        if spectra is not None:
            self._sector = self._sector if len(self._sector) else sector
            self._history.add(np.column_stack([samples, angles]))
            power = np.nansum(10 ** (spectra / 10), axis=0)
            self._power += np.interp(self._sector, sector, power)

    def draw(self, figure: Any, sample_rate: float | None) -> None:
        left, right = figure.subplots(1, 2)
        history = self._history.table()
        level = 10 * np.log10(np.maximum(self._power / (self._power.max() or 1), 1e-9))
        draw_spectrum(
            left, self._sector, level, history[0, 1:] if len(history) == 1 else np.empty(0)
        )
        left.set_title("Mean spectrum")
        for slot, angles in enumerate(history[:, 1:].T):
            if np.isfinite(angles).any():
                right.plot(
                    history[:, 0] / (sample_rate or 1), angles, ".", label=f"path {slot + 1}"
                )
        right.set(
            title="Angles, strongest first",
            xlabel="time (s)" if sample_rate else "sample",
            ylabel="angle (°)",
            ylim=self._sector[[0, -1]],
        )
        if self.statuses[OK]:
            right.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _columns(slots: int) -> list[Column]:
    return [
        Column("sample", "sample", "%10d", "%d"),
        Column("status", "status", "%-15s", "%s"),
        Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        Column("invalid", "invalid", "%7d", "%d"),
        Column("angles_deg", "angle °", "%7.2f", "%.5f", slots),
        Column("powers_db", "power dB", "%8.1f", "%.3f", slots),
        Column("std_deg", "± °", "%6.3f", "%.4g", slots),
    ]
