"""Combine a recording of any waveform into one stream for each transmitter, as if from one very
good antenna. The file has a row for each input sample and a column for each transmitter."""

import argparse
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...blocks.recordings.recording_source import RecordingSource
from ...blocks.runtime.tags import COMMAND_PORT
from ...blocks.streams.stream_combiner import DEFAULT_LATENCY, DEFAULT_PATIENCE, StreamCombiner
from ...blocks.streams.stream_receiver import StreamReceiver
from ...dsp.angles.estimator import AUTO_PATHS
from ...dsp.angles.paths import OK
from ...dsp.model.frame import Frame
from ...dsp.streams.separator import PathReport
from ...errors import IssacError
from ...recordings import atomic_output, load_training
from ...recordings.problems import listed
from .. import inputs, options
from ..flowgraph import Flowgraph
from ..pictures import Thinned, picture
from ..report import Column, Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    add = parser.add_argument_group("combining").add_argument
    count = partial(add, type=options.count, metavar="N")
    count("--transmitters", help="columns, strongest first at the start (default: 1)")
    add("--training", metavar="FILE", help="(samples, transmitters) known waveforms, in any place")
    add("--training-variable", metavar="NAME", help="the array to take from the training's file")
    count("--sweep", help="with --rf-chains: samples in a sweep (default: 1600)")
    count("--hold", help="and those for which the beams are then held (default: 30000)")
    count("--latency", help=f"samples to learn from at a time (default: {DEFAULT_LATENCY})")
    count("--patience", help=f"samples of silence that free a column (default: {DEFAULT_PATIENCE})")
    options.add_search(options.add_estimator(parser))
    add = options.add_output(parser)
    add("--out", type=options.symbols_file, metavar="S.cf32", required=True, help="complex float32")
    add("--plot", metavar="FILE.png", help="draw the paths' angles against their delays")


def main(args: argparse.Namespace) -> None:
    source = inputs.Input(args, least_channels=1)
    source.protect(args.out)
    source.protect(args.plot)
    frame, settings = _frame(args, source), _settings(args)
    columns, shown = settings["transmitters"], None
    with (
        picture(args.plot, args.force) as figure,
        atomic_output(args.out, overwrite=args.force) as out,
    ):
        for stretch in source.stretches():
            graph = Flowgraph()
            chain, combiner = _blocks(args, source, stretch, frame, settings)
            graph.chain(*chain)
            if isinstance(chain[-1], StreamReceiver):
                graph.msg_connect(chain[-1], COMMAND_PORT, chain[-2], COMMAND_PORT)
            shown = shown or _Shown(args.style, source, combiner)
            combiner.listeners.append(partial(shown.add, stretch[0]))
            graph.collect(
                chain[-1], range(columns), lambda _, *rows: out.write(np.hstack(rows).data)
            )
            had_geometry = combiner.geometry
            graph.play(chain[0])
            if had_geometry and not combiner.geometry:
                inputs.notice(
                    "Note: the samples do not fit the geometry, so they were combined without it, "
                    "and have no angles. Check --spacing, or calibrate."
                )
            elif combiner.is_misled:
                inputs.notice(
                    "Warning: the samples do not fit the geometry, so the transmitters may leak "
                    "into each other. Check --spacing, calibrate, or give --training."
                )
            shown.invalid += combiner.segmenter.invalid
        assert shown
        if figure:
            shown.draw(figure)
        _conclude(shown, source, settings, frame)


def _frame(args: argparse.Namespace, source: inputs.Input) -> Frame | None:
    """The schedule of the front end that is to be emulated, if there is one."""
    if source.is_capture and not source.is_tagged:
        raise IssacError(
            "this recording was made behind a front end, and does not say how its beams were "
            "held: record with a frame that holds them, or give the elements' own samples"
        )
    if source.held:
        raise IssacError("any waveform changes from sample to sample: drop --reconstruction")
    if source.is_capture or source.codebook.is_digital:
        if args.sweep or args.hold:
            raise IssacError("--sweep and --hold are for an emulated front end: give --rf-chains")
        if args.search:
            inputs.notice("Note: --search changes nothing here, since no beams are being steered.")
        return None
    frame = Frame.holding(**options.given(args, "sweep", "hold"))
    if source.length <= frame.first_block:
        raise IssacError(
            f"{source.length:,} samples end within the first sweep of {frame.first_block:,}: give "
            "more, or a shorter --sweep"
        )
    return frame


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    settings = {"transmitters": 1} | options.given(args, "latency", "patience", "dc")
    if args.training:
        training = inputs.with_variable(
            "--training-variable", load_training, args.training, variable=args.training_variable
        )
        settings |= {"training": training, "transmitters": training.shape[1]}
    return settings | options.given(args, "transmitters")


def _blocks(
    args: argparse.Namespace,
    source: inputs.Input,
    stretch: tuple[int, int, float | None],
    frame: Frame | None,
    settings: dict[str, Any],
) -> tuple[list[Any], StreamCombiner]:
    """The blocks from the file to the streams, and the one that combines."""
    is_blind = settings["transmitters"] == 1 and not source.has_geometry
    if source.codebook.is_digital and (is_blind or args.training or source.codebook.chains == 1):
        combiner = StreamCombiner(None, source.codebook, **settings)
        return [
            RecordingSource(source.recording, start=stretch[0], length=stretch[1]),
            combiner,
        ], combiner
    array, chain = source.blocks(stretch, frame or Frame())
    if not frame:
        combiner = StreamCombiner(array, source.codebook, **settings)
        return [*chain, combiner], combiner
    finding = options.given(args, *options.ESTIMATOR_OPTIONS, "search")
    receiver = StreamReceiver(array, source.codebook, frame, **settings | finding)
    return [*chain, receiver], receiver.combiner


class _Shown:
    """Prints the reports, and keeps what the picture and the closing notes need."""

    def __init__(self, style: str, source: inputs.Input, combiner: StreamCombiner) -> None:
        array, self._rate = combiner.geometry, source.recording.sample_rate
        self._slots = min(source.codebook.chains, 2 * AUTO_PATHS)
        lists = [Column("delays", "delay", "%8.2f", "%.4f", self._slots)]
        lists.append(Column("dopplers", "Doppler", "%10.2e", "%.6e", self._slots))
        lists.append(Column("powers_db", "power dB", "%8.1f", "%.2f", self._slots))
        if array:
            lists.append(Column("angles_deg", "angle °", "%8.2f", "%.5f", self._slots))
        if array and array.sky:
            lists.append(Column("elevations_deg", "elevation °", "%11.2f", "%.5f", self._slots))
        single = [
            Column("sample", "sample", "%10d", "%d"),
            Column("transmitter", "transmitter", "%11d", "%d"),
            Column("status", "status", "%-9s", "%s"),
            Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        ]
        self._names = [column.name for column in lists]
        self._report = Report(style, single + lists, beside_file=True)
        self._paths, self.heard, self.invalid = Thinned(), Counter[int](), 0

    def add(self, start: int, report: PathReport) -> None:
        lists = np.full((len(self._names), 1, self._slots), np.nan)
        for row, name in zip(lists, self._names, strict=True):
            values = getattr(report, name)[: self._slots]
            row[0, : len(values)] = values
        single = [start + report.sample], [report.transmitter], [report.status], [report.snr_db]
        self._report.write(*single, *lists)
        self.heard[report.transmitter] += report.status == OK
        paths = np.transpose([report.angles_deg, report.delays, report.powers_db])
        self._paths.add(np.column_stack([paths, np.full(len(paths), report.transmitter)]))

    def draw(self, figure: Any) -> None:
        axes, table = figure.subplots(), self._paths.table().reshape(-1, 4)
        has_angles = "angles_deg" in self._names
        for transmitter in np.unique(table[:, 3]):
            angles, delays, powers_db, _ = table[table[:, 3] == transmitter].T
            delays = delays * 1e6 / self._rate if self._rate else delays
            sizes, label = 15 + 200 * 10 ** (powers_db / 10), f"transmitter {transmitter:.0f}"
            axes.scatter(delays, angles if has_angles else powers_db, sizes, alpha=0.5, label=label)
        axes.set(xlabel=f"delay after its stream ({'µs' if self._rate else 'samples'})")
        axes.set(ylabel="angle (°)" if has_angles else "power (dB)", title="Paths, sized by power")
        axes.margins(0.1)
        if len(table):
            figure.legend(loc="center right", markerscale=0.6)
            figure.get_layout_engine().set(rect=(0, 0, 0.86, 1))


def _conclude(
    shown: _Shown, source: inputs.Input, settings: dict[str, Any], frame: Frame | None
) -> None:
    columns = settings["transmitters"]
    inputs.notice(f"Wrote {source.length:,} samples of {columns} stream{'s' * (columns > 1)}.")
    if shown.invalid:
        inputs.notice(f"Warning: {shown.invalid:,} samples with NaN or infinity were taken as 0.")
    if silent := [str(column) for column in range(columns) if not shown.heard[column]]:
        cause = (
            "its training was not found" if "training" in settings else "no transmitter was found"
        )
        if frame:
            cause += f". It must be on during a sweep, which comes every {frame.length:,} samples"
        inputs.notice(
            f"Warning: only zeros are in column {listed(silent)} (counting from 0): {cause}."
        )
