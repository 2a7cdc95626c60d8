"""Measure each element's gain and phase from a source at a known angle, or a pattern from many."""

import argparse

import numpy as np

from ...blocks.recordings.calibration import Correction, EstimateCalibration
from ...dsp.frontend.calibration import Measurement
from ...dsp.model.array import Array
from ...dsp.timing.delay import measure_delays
from ...errors import IssacError
from ...recordings import Calibration, save_calibration
from ...recordings.output import check_writable
from .. import flags, inputs, options, patterns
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
    options.add_dc(parser.add_argument)
    options.add_output(parser)(
        "--out", required=True, metavar="FILE", help="the calibration (.json) or pattern (.npz)"
    )


def _measured(
    source: inputs.Input,
    dc: str | None,
    angle_deg: float | None = None,
    elevation_deg: float = 0.0,
    delays: np.ndarray | None = None,
) -> tuple[Array, Measurement, float | None]:
    stretch, *others = source.stretches()
    if others:
        raise IssacError(
            f"the carrier changes at sample {others[0][0]:,}: pick one with --start and --length"
        )
    frame = sweep_frame(source, None)
    array, chain = source.blocks(stretch, frame)
    if delays is not None:
        chain.insert(1, Correction(np.ones(len(delays)), delays))
    estimate = EstimateCalibration(
        array, source.codebook, frame, angle_deg, elevation_deg=elevation_deg, dc=dc or "auto"
    )
    graph = Flowgraph()
    graph.chain(*chain, estimate)
    graph.play(chain[0])
    if estimate.measurement is None:
        raise IssacError("the recording holds no whole sweep: record a longer one")
    return array, estimate.measurement, stretch[2]


def _row(source: inputs.Input, dc: str | None) -> tuple[Array, np.ndarray, float | None]:
    array, found, carrier = _measured(source, dc)
    return array, found.response, carrier


def main(args: argparse.Namespace) -> None:
    (elevation, highest), args.elevation = args.elevation or (0.0, 0.0), None
    if elevation != highest or (elevation and len(args.angle) > 1):
        raise IssacError("a calibration's source has one --elevation, and a pattern's has none")
    flags.note_unused(args, "sample_rate", "stored", when="on a calibration")
    if len(args.angle) > 1:
        patterns.main(args, lambda source: _row(source, args.dc))
        return
    source = inputs.Input(args)
    source.protect(args.out)
    if args.out.lower().endswith(".npz"):
        raise IssacError("a .npz pattern needs several angles, and one gives a .json calibration")
    check_writable(args.out, args.force)
    delays = None if source.is_capture else measure_delays(source.head())
    array, found, carrier = _measured(source, args.dc, args.angle[0], elevation, delays)
    response = found.response
    record = Calibration.of(array, response, args.angle[0], carrier, found.chains, delays)
    save_calibration(args.out, record, overwrite=args.force)
    columns = [
        Column("element", "element", "%7d", "%d"),
        Column("gain_db", "gain dB", "%7.2f", "%.4f"),
        Column("phase_deg", "phase °", "%7.1f", "%.3f"),
        Column("delay_samples", "delay", "%8.2f", "%.4f"),
    ]
    gains, phases = 20 * np.log10(np.abs(response)), np.degrees(np.angle(response))
    late = np.zeros(len(response)) if delays is None else delays
    Report(args.style, columns).write(range(len(response)), gains, phases, late)
    if found.chains is not None:
        chains = (
            f"{20 * np.log10(abs(g)):.1f} dB at {np.angle(g, deg=True):.0f}°" for g in found.chains
        )
        inputs.notice(f"Note: the RF chains differ, and are stored apart: {', '.join(chains)}.")
    if found.is_ambiguous:
        inputs.notice(
            "Warning: other gains of the chains, with other elements, explain this source as well. "
            "Check the result on a second angle, or calibrate with the source between two beams"
            + ", in elevation too" * bool(array.sky)
            + "."
        )
