"""Run the whole receiver on a recording, and write its data symbols on the pilots' scale."""

import argparse
import os
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from ...api.receive import BlockReports, Reception, assess, require_a_block
from ...blocks.recordings.calibration import calibrated
from ...blocks.recordings.recording_source import RecordingSource
from ...dsp.equalise.weights import COMBINERS
from ...dsp.model.array import Array
from ...dsp.model.frame import Frame
from ...dsp.symbols.reception import Tally
from ...errors import IssacError
from ...recordings import atomic_output, load_pilots
from .. import flags, inputs, options
from ..flowgraph import Flowgraph
from ..report import Column, Report
from ..unused import note_estimator_flags

_ANGLE_FLAGS = tuple(name for name in options.ESTIMATOR_OPTIONS if name != "dc")
_GEOMETRY_FLAGS = ("spacing", "radius", "positions", "pattern", "elevation", "calibration")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    add = parser.add_argument_group(
        "frame",
        "A recording from this module holds these. A digital array, or one channel, needs no "
        "--sweep or --blocks.",
    ).add_argument
    add("--pilots", metavar="FILE|zc:N", help="the pilot symbols, or N Zadoff-Chu ones")
    add("--pilots-variable", metavar="NAME", help="the array to take from the pilots' file")
    add("--sweep", type=options.count, metavar="N", help="samples in a sweep")
    add("--gap", type=options.count, metavar="N", help="samples after it (default: 0)")
    add("--data", type=options.count, metavar="N", help="data symbols in a block")
    add("--blocks", type=options.count, metavar="N", help="blocks in a frame")
    add("--sps", type=float, metavar="N", help="samples a symbol, of root-raised-cosine pulses")
    add("--rolloff", type=float, metavar="B", help="of those pulses (default: 0.35)")
    add(
        "--bursts",
        action="store_true",
        default=None,
        help="with --acquire: each block stands alone, at any time",
    )
    options.add_receiver(parser)
    options.add_beams(parser)
    parser.add_argument_group("combiner").add_argument(
        "--combiner",
        metavar="NAME|FILE.py:function",
        help="mmse, zf, mrc, or your own function from a Channel to weights (default: mmse)",
    )
    options.add_output(parser)(
        "--out",
        type=options.symbols_file,
        metavar="SYMBOLS.cf32",
        required=True,
        help="complex float32",
    )


def main(args: argparse.Namespace) -> None:
    source = inputs.Input(args, least_channels=1)
    source.protect(args.out)
    frame, settings = _frame(args, source), options.receiver_options(args, source.setup.receiver)
    is_blind = source.is_capture and not source.is_tagged
    settings |= options.given(args, "combiner") | {"timing": "count" if is_blind else "auto"}
    _note_unused_flags(args, source, frame)
    if source.is_capture or source.codebook.is_digital:
        flags.note_unused(args, *options.BEAM_OPTIONS, when="where no beams are being steered")
        settings = {key: settings[key] for key in settings if key not in options.BEAM_OPTIONS}
    report, tallies, is_steered = None, [], frame.sweep and source.codebook.elements > 1
    array: Array | None
    with atomic_output(args.out, overwrite=args.force) as out:
        for stretch in source.stretches():
            start, length, carrier = stretch
            if is_steered:
                array, chain = source.blocks(stretch, frame, emulate=source.codebook.is_digital)
            else:
                chain = [RecordingSource(source.recording, start=start, length=length)]
                array = source.array(carrier) if source.codebook.elements > 1 else None
                settings |= {"sample_rate": source.sample_rate or 0, "frequency": carrier or 0}
                if array and args.calibration:
                    array = calibrated(array, args.calibration, carrier)
            if array:
                note_estimator_flags(args, settings, array, source.codebook, source.held)
            graph, reception = Flowgraph(), Reception(array, source.codebook, frame, settings)
            report = report or Report(args.style, _columns(reception))
            reception.connect(
                graph,
                chain,
                partial(_read, source, start),
                lambda symbols: out.write(symbols.data),
                partial(_print, report, start),
            )
            graph.play(chain[0])
            tallies.append(astuple(reception.tally))
        tally = Tally(*map(sum, zip(*tallies, strict=True)))
        inputs.notice(f"Wrote {tally.blocks * frame.data:,} symbols of {tally.blocks:,} blocks.")
        for warning in assess(tally, frame, source.length, partial(_unswept, frame, source))[1]:
            inputs.notice(f"Warning: {warning}.")


def _note_unused_flags(args: argparse.Namespace, source: inputs.Input, frame: Frame) -> None:
    if source.is_capture and not source.is_tagged:
        inputs.notice(
            "Note: the recording does not say how its beams were steered, so all its chains are "
            "combined and no angles are given."
        )
    if source.codebook.elements == 1:
        flags.note_unused(args, *_ANGLE_FLAGS, *_GEOMETRY_FLAGS, when="on one channel")
    if source.is_capture:
        flags.note_unused(args, *_ANGLE_FLAGS, "memory", when="on beams that are already recorded")
    if source.is_capture or source.codebook.elements == 1 or not source.frequency:
        flags.note_unused(args, "sample_rate", when="without angles to find and their --frequency")
    if not (
        source.sample_rate
        or source.recording.positions_m is not None
        or args.pattern
        or args.calibration
    ):
        flags.note_unused(args, "frequency", when="without --sample-rate or a geometry in metres")
    if args.search and (source.is_capture or source.codebook.is_digital):
        inputs.notice("Note: --search changes nothing here, since no beams are being steered.")
    elif args.search and not frame.acquire:
        inputs.notice("Note: only with --acquire are blocks looked for during a search.")
    if not frame.sweep or source.codebook.elements == 1:
        flags.note_unused(args, "memory", "reconstruction", when="where no beams are steered")
    if not frame.first_block:
        flags.note_unused(args, "blocks", when="without a sweep")
    if not args.pilots or args.pilots.startswith("zc:"):
        flags.note_unused(args, "pilots_variable", when="without a file of --pilots")
    if args.combiner in COMBINERS.keys() - {"mmse"}:
        flags.note_unused(
            args, "combiner", when="here: for one transmitter, mmse, zf and mrc agree"
        )


def _frame(args: argparse.Namespace, source: inputs.Input) -> Frame:
    stored = source.recording.frame
    values: dict[str, Any] = (
        vars(stored) if stored and stored.blocks else {"gap": source.codebook.settle}
    )
    names = ("sweep", "gap", "data", "blocks", "acquire", "sps", "rolloff", "bursts")
    values = values | options.given(args, *names)
    if source.codebook.is_digital and not values.get("sweep"):
        values = {"sweep": 0, "blocks": 1} | values
    if args.pilots and args.pilots.startswith("zc:") and args.pilots[3:].isdecimal():
        values["pilots"] = int(args.pilots[3:])
    elif args.pilots and args.pilots.isdecimal() and not os.path.exists(args.pilots):
        raise IssacError(f"--pilots takes a file, or zc:{args.pilots} for Zadoff-Chu pilots")
    elif args.pilots:
        values["pilots"] = inputs.with_variable(
            "--pilots-variable", load_pilots, args.pilots, variable=args.pilots_variable
        )
    if missing := [
        f"--{name}" for name in ("pilots", "sweep", "data", "blocks") if name not in values
    ]:
        raise IssacError(f"the recording does not hold its frame: give {', '.join(missing)}")
    if args.rolloff is not None and values.get("sps", 1) == 1:
        raise IssacError("--rolloff describes pulses: give their --sps too")
    frame = Frame(**values | {"held": source.held})
    if not (frame.sweep or source.codebook.is_digital or source.is_capture):
        raise IssacError("an emulated front end must sweep: give --sweep, or drop --rf-chains")
    require_a_block(frame, source.length, "check --sweep and --data")
    return frame


def _columns(reception: Reception) -> list[Column]:
    elevations = Column("elevations_deg", "elevation °", "%11.2f", "%.5f", reception.slots)
    return [
        Column("sample", "sample", "%10d", "%d"),
        Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        Column("angles_deg", "angles °", "%8.2f", "%.5f", reception.slots),
        *[elevations] * reception.has_elevations,
    ]


def _read(source: inputs.Input, start: int, first: int, count: int) -> np.ndarray:
    return source.recording.read(start + first, count)


def _print(report: Report, start: int, blocks: BlockReports) -> None:
    lists = (blocks.angles_deg, blocks.elevations_deg)[: report.lists]
    report.write(start + blocks.sample, blocks.snr_db, *lists)


def _unswept(frame: Frame, source: inputs.Input) -> np.ndarray:
    """Samples from the recording's start, but none of a real front end's sweep."""
    if not source.is_capture:
        return source.head()
    return source.head(frame.length)[frame.first_block :]
