"""Run the whole receiver on a recording, and write its data symbols on the pilots' scale."""

import argparse
import os
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from ...blocks.runtime.readers import unstamped_blocks
from ...blocks.runtime.tags import COMMAND_PORT, BlockStamp
from ...blocks.symbols.receiver import Receiver
from ...dsp.model.frame import Frame
from ...dsp.symbols.gains import Tally
from ...errors import IssacError
from ...recordings import atomic_output, load_pilots
from .. import inputs, options
from ..flowgraph import Flowgraph
from ..report import Column, Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--calibration", metavar="CAL.json", help="from `issac calibrate`")
    add = parser.add_argument_group(
        "frame", "A recording from this module holds these."
    ).add_argument
    add("--pilots", metavar="FILE|zc:N", help="the pilot symbols, or N Zadoff-Chu ones")
    add("--pilots-variable", metavar="NAME", help="the array to take from the pilots' file")
    add("--sweep", type=options.count, metavar="N", help="samples in a sweep")
    add("--gap", type=options.count, metavar="N", help="samples after it (default: 0)")
    add("--data", type=options.count, metavar="N", help="data symbols in a block")
    add("--blocks", type=options.count, metavar="N", help="blocks in a frame")
    options.add_receiver(parser)
    options.add_output(parser)(
        "--out",
        type=options.symbols_file,
        metavar="SYMBOLS.cf32",
        required=True,
        help="complex float32",
    )


def main(args: argparse.Namespace) -> None:
    source = inputs.Input(args)
    source.protect(args.out)
    frame, codebook = _frame(args, source), source.codebook
    settings = options.receiver_options(args, source.setup.receiver)
    is_blind = source.is_capture and not source.is_tagged
    if is_blind:
        inputs.notice(
            "Note: the recording does not say how its beams were steered, so all its chains are "
            "combined and no angles are given."
        )
    report, tallies = None, []
    with atomic_output(args.out, overwrite=args.force) as out:
        for stretch in source.stretches():
            array, chain = source.blocks(stretch, frame, emulate=codebook.is_digital)
            receiver = Receiver(
                array, codebook, frame, timing="count" if is_blind else "auto", **settings
            )
            slots = receiver.output_ports[1].shape[0]
            report = report or Report(
                args.style, _columns(slots, bool(array.sky)), beside_file=True
            )
            graph = Flowgraph()
            graph.chain(*chain, receiver)
            if not source.is_capture:
                graph.msg_connect(receiver, COMMAND_PORT, chain[-1], COMMAND_PORT)
            graph.collect(receiver, [0], lambda _, symbols: out.write(symbols.data))
            graph.collect(receiver, [2], partial(_print, report, stretch[0]), unstamped_blocks())
            graph.play(chain[0])
            tallies.append(receiver.tally)
        _conclude(Tally(*map(sum, zip(*map(astuple, tallies), strict=True))), frame, source.length)


def _frame(args: argparse.Namespace, source: inputs.Input) -> Frame:
    stored = source.recording.frame
    values: dict[str, Any] = (
        vars(stored) if stored and stored.blocks else {"gap": source.codebook.settle}
    )
    values = values | options.given(args, "sweep", "gap", "data", "blocks", "acquire")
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
    frame = Frame(**values | {"held": source.held})
    if source.length < frame.first_block + frame.block_length:
        raise IssacError(
            f"{source.length:,} samples are too few for a sweep of {frame.first_block:,} and a "
            f"block of {frame.block_length:,}: check --sweep and --data"
        )
    return frame


def _columns(slots: int, has_elevations: bool) -> list[Column]:
    return [
        Column("sample", "sample", "%10d", "%d"),
        Column("snr_db", "SNR dB", "%6.1f", "%.2f"),
        Column("angles_deg", "angles °", "%8.2f", "%.5f", slots),
        *[Column("elevations_deg", "elevation °", "%11.2f", "%.5f", slots)] * has_elevations,
    ]


def _print(report: Report, start: int, stamp: BlockStamp, snr_db: np.ndarray) -> None:
    samples = start + stamp.sample + stamp.stride * np.arange(len(snr_db))
    lists = [stamp.angles_deg, stamp.elevations_deg or (0,) * len(stamp.angles_deg)][: report.lists]
    report.write(samples, snr_db[:, 0], *(np.tile(row, (len(snr_db), 1)) for row in lists))


def _conclude(tally: Tally, frame: Frame, length: int) -> None:
    expected = length // frame.length * frame.blocks
    inputs.notice(f"Wrote {tally.blocks * frame.data:,} symbols of {tally.blocks:,} blocks.")
    if tally.blocks < expected:
        cause = (
            "no signal, lost samples, or no pilots to lock to"
            if frame.acquire
            else "no signal or lost samples"
        )
        inputs.notice(f"Warning: {expected - tally.blocks:,} blocks were passed over for {cause}.")
    if tally.invalid_samples:
        inputs.notice(
            f"Warning: {tally.invalid_samples:,} samples with NaN or infinity were left out; their "
            "symbols are 0."
        )
    chance = 1 / len(frame.pilots)  # the share of unrelated samples' energy that follows any pilots
    if tally.pilot_match < tally.blocks * (chance + 0.15 * (1 - chance)) and chance < 1:
        inputs.notice(
            "Warning: the pilots are barely there, so the symbols may be wrong. Check --pilots and "
            "the frame's lengths, or use --acquire if the recording starts anywhere."
        )
