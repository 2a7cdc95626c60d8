"""Combine a recording of any waveform into one stream for each transmitter, as if from one very
good antenna. The file has a row for each input sample and a column for each transmitter."""

import argparse
from collections import Counter
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...api.combine import (
    ANGLE_OPTIONS,
    STEERING_OPTIONS,
    at_input_level,
    receiver_for,
    require_a_hold,
    warnings_of,
)
from ...blocks.recordings.recording_source import RecordingSource
from ...blocks.streams.stream_combiner import DEFAULT_LATENCY, DEFAULT_PATIENCE
from ...dsp.angles.estimator import AUTO_PATHS
from ...dsp.angles.paths import OK
from ...dsp.equalise.weights import COMBINERS
from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...dsp.streams.association import WEAKER
from ...dsp.streams.reports import PathReport
from ...errors import IssacError
from ...recordings import atomic_output, load_training
from .. import flags, inputs, options
from ..channel_pictures import draw_channel, draw_paths
from ..csi_file import csi_file
from ..flowgraph import Flowgraph
from ..pictures import Thinned, picture
from ..report import Column, Report
from ..unused import note_estimator_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    add = parser.add_argument_group("combining").add_argument
    count = partial(add, type=options.count, metavar="N")
    count("--transmitters", help="columns, strongest first at the start (default: 1)")
    add("--training", metavar="FILE", help="(samples, transmitters) known waveforms, in any place")
    add("--training-variable", metavar="NAME", help="the array to take from the training's file")
    add(
        "--wanted",
        type=_wanted,
        metavar="weaker|DEGREES",
        help="null a stronger source, and put out the weaker one or the one at this angle",
    )
    add(
        "--no-squelch",
        dest="squelch",
        action="store_false",
        default=None,
        help="never put out zeros because no transmitter is detected",
    )
    add("--combiner", metavar="NAME|FILE.py:function", help="mmse (default), zf, mrc or your own")
    add("--beams", metavar="FILE.py:function", help="with --rf-chains: your own choice of beams")
    count("--sweep", help="with --rf-chains: samples in a sweep (default: 1600)")
    count("--hold", help="and those for which the beams are then held (default: 30000)")
    count("--latency", help=f"samples to learn from at a time (default: {DEFAULT_LATENCY})")
    count("--patience", help=f"samples of silence that free a column (default: {DEFAULT_PATIENCE})")
    add(
        "--search",
        action="store_true",
        default=None,
        help="keep one chain on the link through each sweep, and learn the beams against it",
    )
    options.add_estimator(parser)
    add = options.add_output(parser)
    add("--out", type=options.symbols_file, metavar="S.cf32", help="complex float32")
    add("--csi", metavar="H.npy", help="channel estimates from the training, at every element")
    add("--subcarriers", type=options.count, metavar="N", help="of those (default: 64)")
    add("--plot", metavar="FILE.png", help="draw the paths, and any channel estimate")


def _wanted(text: str) -> str | float:
    try:
        return text if text in (WEAKER, "strongest") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give weaker or an angle, not {text!r}") from None


def main(args: argparse.Namespace) -> None:
    if not (args.out or args.csi):
        raise IssacError("give --out for the streams, or --csi for channel estimates")
    source = inputs.Input(args, least_channels=1)
    outputs = [path for path in (args.out, args.csi, args.plot) if path]
    if len(set(outputs)) < len(outputs):
        raise IssacError("--out, --csi and --plot must name different files")
    for path in outputs:
        source.protect(path)
    frame, settings = _frame(args, source), _settings(args, source)
    columns, shown, warnings = settings["transmitters"], None, list[str]()
    source.needs_geometry = _needs_geometry(source, settings)
    _note_unused_tuning(args, source)
    with ExitStack() as files:
        figure = files.enter_context(picture(args.plot, args.force))
        out = args.out and files.enter_context(atomic_output(args.out, overwrite=args.force))
        csi = args.csi and files.enter_context(csi_file(args.csi, args.force))

        def write(_: object, *rows: np.ndarray) -> None:
            if out:
                out.write(at_input_level(np.hstack(rows), source.recording.exponent).data)

        for stretch in source.stretches():
            array, chain = _sources(args, source, stretch, frame, settings)
            last, combiner = receiver_for(array, source.codebook, frame, settings)
            shown = shown or _Shown(args.style, source, array, bool(csi))
            combiner.listeners.append(partial(shown.add, stretch[0]))
            combiner.csi_listeners += [csi.add] if csi else []
            graph = Flowgraph()
            graph.feed(chain, last)
            graph.collect(last, range(columns), write)
            graph.play(chain[0])
            # What has not been heard may yet be, so only the last stretch says so.
            warnings = [each for each in warnings if "in column" not in each]
            warnings += warnings_of(combiner, shown.heard, frame, settings)
        assert shown
        if figure:
            axes = figure.subplots(1, 3 if csi and csi.last else 1, squeeze=False)[0]
            draw_paths(axes[0], shown.paths.table().reshape(-1, 4), source.sample_rate)
            if csi and csi.last:
                draw_channel(axes[1:], csi.last.response, array, source.sample_rate)
    if out:
        inputs.notice(f"Wrote {source.length:,} samples of {columns} stream{'s' * (columns > 1)}.")
    for line in [*dict.fromkeys(warnings), *([csi.summary()] if csi else [])]:
        inputs.notice(line)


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
        flags.note_unused(args, "search", "beams", when="where no beams are being steered")
        return None
    frame = Frame.holding(**options.given(args, "sweep", "hold"))
    require_a_hold(frame, source.length, "give more, or a shorter --sweep")
    return frame


def _settings(args: argparse.Namespace, source: inputs.Input) -> dict[str, Any]:
    names = "latency", "patience", "dc", "squelch", "wanted", "combiner"
    settings = {"transmitters": 1} | options.given(args, *names)
    settings |= options.given(args, *(name for name in STEERING_OPTIONS if name != "memory"))
    if args.training:
        training = inputs.with_variable(
            "--training-variable", load_training, args.training, variable=args.training_variable
        )
        settings |= {"training": training, "transmitters": training.shape[1]}
    else:
        flags.note_unused(args, "training_variable", when="without --training")
        flags.refuse_unused(args, "csi", when="without known samples: give --training")
    if args.csi:
        settings["subcarriers"] = args.subcarriers or 64
    else:
        flags.note_unused(args, "subcarriers", when="without --csi")
    if args.combiner in COMBINERS.keys() - {"mmse"} and source.codebook.chains == 1:
        flags.note_unused(args, "combiner", when="on one channel")
    return settings | options.given(args, "transmitters")


def _needs_geometry(source: inputs.Input, settings: dict[str, Any]) -> bool:
    """Whether a line with half a wavelength's spacing is assumed, if no geometry is given."""
    if source.codebook.chains == 1 or not source.codebook.is_digital:
        return not source.codebook.is_digital
    has_several = settings["transmitters"] > 1 and "training" not in settings
    return has_several or isinstance(settings.get("wanted"), float)


def _note_unused_tuning(args: argparse.Namespace, source: inputs.Input) -> None:
    """The rate and the carrier give the squint together, and each has other uses by itself."""
    if (source.has_geometry or source.needs_geometry) and source.sample_rate and source.frequency:
        return
    if not args.plot:
        flags.note_unused(args, "sample_rate", when="without --plot, or a geometry and --frequency")
    if not (source.recording.positions_m is not None or args.pattern or args.calibration):
        flags.note_unused(args, "frequency", when="without a geometry and --sample-rate")


def _sources(
    args: argparse.Namespace,
    source: inputs.Input,
    stretch: tuple[int, int, float | None],
    frame: Frame | None,
    settings: dict[str, Any],
) -> tuple[Array | None, list[Any]]:
    """The geometry to go by, and the blocks from the file to the chains. It adds the options of
    the angle estimator to the settings, if one will run."""
    if source.codebook.elements == 1:
        flags.note_unused(args, "calibration", *ANGLE_OPTIONS, when="on one channel")
        return None, [RecordingSource(source.recording, start=stretch[0], length=stretch[1])]
    array, chain = source.blocks(stretch, frame or Frame())
    if not (source.has_geometry or source.needs_geometry):
        when = "without a geometry: give --spacing"
        flags.note_unused(args, *ANGLE_OPTIONS, "elevation", when=when)
        return None, chain
    if source.is_capture:
        flags.note_unused(args, *ANGLE_OPTIONS, when="on beams that were recorded")
    else:
        settings |= options.given(args, *ANGLE_OPTIONS)
        note_estimator_flags(args, settings, array, source.codebook, held=False)
    if source.sample_rate and stretch[2]:
        settings |= {"sample_rate": source.sample_rate, "frequency": stretch[2]}
    return array, chain


class _Shown:
    """Prints the reports, and keeps what the picture and the closing notes need."""

    def __init__(
        self, style: str, source: inputs.Input, array: Array | None, has_csi: bool
    ) -> None:
        self._slots = min(max(source.codebook.chains, 4), 2 * AUTO_PATHS)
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
            *[Column("csi_error_db", "CSI error dB", "%12.1f", "%.2f")] * has_csi,
        ]
        self._single, self._lists = ([column.name for column in side] for side in (single, lists))
        self._report = Report(style, single + lists)
        self.paths, self.heard = Thinned(), Counter[int]()

    def add(self, start: int, report: PathReport) -> None:
        lists = np.full((len(self._lists), 1, self._slots), np.nan)
        for row, name in zip(lists, self._lists, strict=True):
            values = getattr(report, name)[: self._slots]
            row[0, : len(values)] = values
        single = [[getattr(report, name)] for name in self._single[1:]]
        self._report.write([start + report.sample], *single, *lists)
        self.heard[report.transmitter] += report.status == OK
        paths = np.transpose([report.angles_deg, report.delays, report.powers_db])
        self.paths.add(np.column_stack([paths, np.full(len(paths), report.transmitter)]))
