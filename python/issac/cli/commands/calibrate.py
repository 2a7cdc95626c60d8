"""Measure each element's gain and phase from a source at a known angle, or a pattern from many."""

import argparse
from pathlib import Path

import numpy as np

from ...blocks.recordings.calibration import EstimateCalibration
from ...dsp.model.array import Array
from ...errors import IssacError
from ...recordings import Calibration, save_calibration
from ...recordings.output import check_writable
from ...recordings.problems import about
from .. import inputs, options, patterns
from ..flowgraph import Flowgraph
from ..report import Column, Report
from .analyze import sweep_frame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.set_defaults(is_calibrating=True)
    parser.add_argument(
        "--angle",
        type=patterns.angles,
        required=True,
        metavar="DEG",
        help="of the source, with --elevation=DEG if it is off the horizon. A,B,… or "
        "FIRST:LAST:STEP make a pattern, from a file for each or from equal parts of one",
    )
    options.add_output(parser)(
        "--out", required=True, metavar="FILE", help="the calibration (.json) or pattern (.npz)"
    )


def _measured(
    source: inputs.Input, angle_deg: float | None, elevation_deg: float = 0.0
) -> tuple[Array, np.ndarray, float | None]:
    stretch, *others = source.stretches()
    if others:
        raise IssacError(
            f"the carrier changes at sample {others[0][0]:,}: pick one with --start and --length"
        )
    frame = sweep_frame(source, None)
    array, chain = source.blocks(stretch, frame)
    estimate = EstimateCalibration(
        array, source.codebook, frame, angle_deg, elevation_deg=elevation_deg
    )
    graph = Flowgraph()
    graph.chain(*chain, estimate)
    graph.play(chain[0])
    if (response := estimate.response) is None:
        raise IssacError("the recording holds no whole sweep: record a longer one")
    return array, response, stretch[2]


def main(args: argparse.Namespace) -> None:
    (elevation, highest), args.elevation = args.elevation or (0.0, 0.0), None
    if elevation != highest or (elevation and len(args.angle) > 1):
        raise IssacError("a calibration's source has one --elevation, and a pattern's has none")
    if len(args.angle) > 1:
        patterns.main(args, lambda source: _measured(source, None))
        return
    source = inputs.Input(args)
    source.protect(args.out)
    with about(args.out):
        if args.out.lower().endswith(".npz"):
            raise IssacError("a pattern needs several angles, and one gives a .json calibration")
        check_writable(Path(args.out), args.force)
    array, response, carrier = _measured(source, args.angle[0], elevation)
    record = Calibration.of(array, response, args.angle[0], carrier)
    save_calibration(args.out, record, overwrite=args.force)
    columns = [
        Column("element", "element", "%7d", "%d"),
        Column("gain_db", "gain dB", "%7.2f", "%.4f"),
        Column("phase_deg", "phase °", "%7.1f", "%.3f"),
    ]
    gains, phases = 20 * np.log10(np.abs(response)), np.degrees(np.angle(response))
    Report(args.style, columns).write(range(len(response)), gains, phases)
