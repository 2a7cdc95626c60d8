"""Run the whole receiver on a recording, and write its data symbols on the pilots' scale."""

import argparse
import os
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from ...blocks.recordings.calibration import calibrated
from ...blocks.recordings.recording_source import RecordingSource
from ...blocks.runtime.readers import unstamped_blocks
from ...blocks.runtime.tags import COMMAND_PORT, BlockStamp
from ...blocks.simulation.analog_front_end import AnalogFrontEnd
from ...blocks.symbols.receiver import Receiver
from ...dsp.angles.estimator import Estimator
from ...dsp.model.frame import Frame
from ...dsp.symbols.diagnosis import likely_causes, samples_a_symbol
from ...dsp.symbols.gains import Tally
from ...errors import IssacError
from ...recordings import atomic_output, load_pilots
from .. import inputs, options
from ..flowgraph import Flowgraph
from ..report import Column, Report

_MOST_FOR_ANGLES = 2**13  # samples of a block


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
    if is_blind:
        inputs.notice(
            "Note: the recording does not say how its beams were steered, so all its chains are "
            "combined and no angles are given."
        )
    if args.search and (source.is_capture or source.codebook.is_digital):
        inputs.notice("Note: --search changes nothing here, since no beams are being steered.")
    elif args.search and not frame.acquire:
        inputs.notice("Note: only with --acquire are blocks looked for during a search.")
    settings["timing"] = "count" if is_blind else "auto"
    report, tallies = None, []
    with atomic_output(args.out, overwrite=args.force) as out:
        for stretch in source.stretches():
            graph, estimator = Flowgraph(), None
            if frame.sweep and source.codebook.elements > 1:
                array, chain = source.blocks(stretch, frame, emulate=source.codebook.is_digital)
                receiver = Receiver(array, source.codebook, frame, **settings)
                columns = _columns(receiver.output_ports[1].shape[0], bool(array.sky))
            else:
                chain = [RecordingSource(source.recording, start=stretch[0], length=stretch[1])]
                receiver = Receiver(None, source.codebook, frame, **settings)
                columns = _columns(1, False)
                if estimator := _estimator(args, source, stretch[2], settings):
                    columns = _columns(estimator.slots, bool(estimator.array.sky))
            receiver.tally.warnings += 1  # ours, at the end, knows more
            report = report or Report(args.style, columns, beside_file=True)
            graph.chain(*chain, receiver)
            if isinstance(chain[-1], AnalogFrontEnd):
                graph.msg_connect(receiver, COMMAND_PORT, chain[-1], COMMAND_PORT)
            graph.collect(receiver, [0], lambda _, symbols: out.write(symbols.data))
            show = partial(_print, report, stretch[0], source, estimator)
            graph.collect(receiver, [2], show, unstamped_blocks())
            graph.play(chain[0])
            tallies.append(receiver.tally)
        _conclude(Tally(*map(sum, zip(*map(astuple, tallies), strict=True))), frame, source)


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
    if source.length < frame.first_block + frame.block_length:
        raise IssacError(
            f"{source.length:,} samples are too few for a sweep of {frame.first_block:,} and a "
            f"block of {frame.block_length:,}: check --sweep and --data"
        )
    return frame


def _estimator(
    args: argparse.Namespace, source: inputs.Input, carrier: float | None, settings: dict[str, Any]
) -> Estimator | None:
    """For the angles of a digital array that does not sweep. The symbols do not need them."""
    if source.codebook.elements == 1:
        return None
    array = source.array(carrier)
    array = calibrated(array, args.calibration, carrier) if args.calibration else array
    return Estimator(
        array, **{key: settings[key] for key in options.ESTIMATOR_OPTIONS if key in settings}
    )


def _columns(slots: int, has_elevations: bool) -> list[Column]:
    return [
        Column("sample", "sample", "%10d", "%d"),
        Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        Column("angles_deg", "angles °", "%8.2f", "%.5f", slots),
        *[Column("elevations_deg", "elevation °", "%11.2f", "%.5f", slots)] * has_elevations,
    ]


def _print(
    report: Report,
    start: int,
    source: inputs.Input,
    estimator: Estimator | None,
    stamp: BlockStamp,
    snr_db: np.ndarray,
) -> None:
    samples = start + stamp.sample + stamp.stride * np.arange(len(snr_db))
    lists: list[Any] = [stamp.angles_deg, stamp.elevations_deg or (0,) * len(stamp.angles_deg)]
    lists = [np.tile(row, (len(snr_db), 1)) for row in lists]
    if estimator:
        length = min(stamp.stride, _MOST_FOR_ANGLES)
        found = [estimator(source.recording.read(first, length)) for first in samples.tolist()]
        names = ("angles_deg", "elevations_deg")[: report.lists]
        lists = [np.vstack([getattr(paths, name) for paths in found]) for name in names]
    report.write(samples, snr_db[:, 0], *lists[: report.lists])


def _conclude(tally: Tally, frame: Frame, source: inputs.Input) -> None:
    inputs.notice(f"Wrote {tally.blocks * frame.data:,} symbols of {tally.blocks:,} blocks.")
    if tally.invalid_samples:
        inputs.notice(
            f"Warning: {tally.invalid_samples:,} samples with NaN or infinity were left out; their "
            "symbols are 0."
        )
    chance = 1 / len(frame.pilots)  # the share of unrelated samples' energy that follows any pilots
    is_faint = tally.pilot_match < tally.blocks * (chance + 0.15 * (1 - chance)) and chance < 1
    missing = _expected_blocks(frame, source.length) - tally.blocks
    if tally.blocks and not is_faint and missing <= 0 and frame.sps > 1:
        return
    seen_sps = samples_a_symbol(_unswept(frame, source))
    if seen_sps and frame.sps == 1:
        inputs.notice(
            f"Warning: the recording seems oversampled, at about {seen_sps:.3g} samples a symbol: "
            "give --sps, and the pulses' --rolloff."
        )
    if is_faint or not tally.blocks:
        state = (
            "the pilots are barely there, so the symbols may be wrong" if is_faint else "no lock"
        )
        inputs.notice(f"Warning: {state}. Perhaps {likely_causes(frame, seen_sps)}.")
    elif missing > 0:
        cause = "no signal, lost samples, or no lock on the pilots"
        cause += ". If they come at any time, give --bursts" * frame.acquire
        inputs.notice(f"Warning: {missing:,} blocks were passed over for {cause}.")


def _expected_blocks(frame: Frame, length: int) -> int:
    if frame.bursts:
        return 0
    if frame.first_block:
        return length // frame.length * frame.blocks
    return length // frame.block_length - 2 * frame.acquire  # one may be cut at either end


def _unswept(frame: Frame, source: inputs.Input) -> np.ndarray:
    """Samples from the recording's start, but none of a real front end's sweep."""
    if not source.is_capture:
        return source.head()
    return source.head(frame.length)[frame.first_block :]
