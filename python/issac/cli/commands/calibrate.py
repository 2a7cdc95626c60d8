"""Measure each element's gain and phase from a recording of one source at a known angle."""

import argparse
from pathlib import Path

import numpy as np

from ...blocks.recordings.calibration import EstimateCalibration
from ...errors import IssacError
from ...recordings import Calibration, save_calibration
from ...recordings.output import check_writable
from ...recordings.problems import about
from .. import inputs, options
from ..flowgraph import Flowgraph
from ..report import Column, Report
from .analyze import sweep_frame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--angle", type=float, required=True, metavar="DEG", help="of the source")
    options.add_output(parser)("--out", required=True, metavar="CAL.json", help="the calibration")


def main(args: argparse.Namespace) -> None:
    source = inputs.Input(args)
    source.protect(args.out)
    with about(args.out):
        check_writable(Path(args.out), args.force)
    stretch, *others = source.stretches()
    if others:
        raise IssacError(
            f"the carrier changes at sample {others[0][0]:,}: pick one with --start and --length"
        )
    frame = sweep_frame(source, None)
    array, chain = source.blocks(stretch, frame)
    estimate = EstimateCalibration(array, source.codebook, frame, args.angle)
    graph = Flowgraph()
    graph.chain(*chain, estimate)
    graph.play(chain[0])
    if (response := estimate.response) is None:
        raise IssacError("the recording holds no whole sweep: record a longer one")

    save_calibration(
        args.out, Calibration.of(array, response, args.angle, stretch[2]), overwrite=args.force
    )
    columns = [
        Column("element", "element", "%7d", "%d"),
        Column("gain_db", "gain dB", "%7.2f", "%.4f"),
        Column("phase_deg", "phase °", "%7.1f", "%.3f"),
    ]
    gains, phases = 20 * np.log10(np.abs(response)), np.degrees(np.angle(response))
    Report(args.style, columns).write(range(len(response)), gains, phases)
