"""Print live angles from an Analog Devices Phaser (CN0566), or from an emulator of one.

It has never run on the board. docs/radios.md has a checklist for the first time.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...blocks.angles.angle_finder import AngleFinder
from ...blocks.recordings.calibration import calibrated
from ...blocks.recordings.phaser_source import PhaserSource
from ...blocks.recordings.recording_sink import RecordingSink
from ...blocks.runtime.runner import run
from ...blocks.runtime.tags import COMMAND_PORT
from ...blocks.symbols.beam_steering import BeamSteering
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...errors import IssacError, number, whole
from ...radios import phaser
from ...radios.phaser_emulator import PhaserEmulator
from ...recordings.output import check_writable
from .. import flags, options, unused
from ..flowgraph import Flowgraph
from . import analyze, calibrate

_CALIBRATION_SWEEPS = 32
_EMULATED = ("snr_db", "gain_error_db", "phase_error_deg", "seed")
_SETTINGS = ("frequency", "sample_rate", "gain_db", "flip", "mirror", "stale_buffers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = options.count
    add = parser.add_argument_group("board").add_argument
    add("--uri", metavar="U", help="of its Raspberry Pi, such as ip:HOST")
    add("--pluto-uri", metavar="U", help="of its Pluto, such as ip:HOST:PORT")
    add(
        "--frequency",
        type=float,
        default=phaser.FREQUENCY,
        metavar="HZ",
        help="the middle of the band (default: 10.525e9)",
    )
    options.add_sample_rate(add, "(default: 30e6)")
    add("--gain", dest="gain_db", type=float, metavar="DB", help="of the Pluto (default: 10)")
    add("--flip", action="store_true", help="left and right are swapped")
    add("--mirror", action="store_true", help="a tone above --frequency shows below it")
    add("--stale-buffers", type=count, metavar="N", help="to discard at a switch (default: 4)")
    add("--dwell", type=count, default=1024, metavar="N", help="samples a state (default: 1024)")
    add("--hold", type=count, metavar="N", help="samples to steer for after a sweep, to --record")
    add("--sweeps", type=count, metavar="N", help="(default: until Ctrl-C, or 32 to calibrate)")

    add = parser.add_argument_group("emulator").add_argument
    add("--emulate", type=options.number_list, metavar="DEG", help="a tone from here, and no board")
    add("--snr", dest="snr_db", type=float, metavar="DB", help="per element (default: 10)")
    add("--gain-error", dest="gain_error_db", type=float, metavar="DB", help="RMS")
    add("--phase-error", dest="phase_error_deg", type=float, metavar="DEG", help="RMS")
    add("--seed", type=count, metavar="N", help="of those errors and the noise (default: 0)")

    options.add_estimator(parser)
    use = parser.add_argument_group("calibration").add_mutually_exclusive_group().add_argument
    use("--calibrate", type=float, metavar="DEG", help="from one source at this angle, to --out")
    use("--calibration", metavar="CAL.json", help="use what --calibrate wrote")
    add = options.add_output(parser)
    add("--out", metavar="CAL.json", help="for --calibrate")
    add("--record", metavar="FILE", help="SigMF for `issac analyze`, and with --hold for `combine`")


def main(args: argparse.Namespace) -> None:
    if (args.calibrate is None) != (args.out is None):
        raise IssacError("--calibrate DEG and --out CAL.json go together: give both, or neither")
    sweeps = 0 if args.sweeps is None else whole("--sweeps", args.sweeps, 1)
    array = phaser.phaser_array(args.frequency)
    if args.calibrate is not None:
        _calibrate(args, array, sweeps or _CALIBRATION_SWEEPS)
        return
    if args.calibration is not None:
        array = calibrated(array, args.calibration, args.frequency)
    _sweep(args, array, sweeps, args.record, prints=True)


def _calibrate(args: argparse.Namespace, array: Array, sweeps: int) -> None:
    """Record, and hand the recording to `issac calibrate`."""
    number("the source's angle in degrees", args.calibrate, -90, 90)
    check_writable(args.out, args.force)
    parser = flags.Parser()
    calibrate.add_arguments(parser)
    unused_names = (name for name in options.ESTIMATOR_OPTIONS if name != "dc")
    flags.note_unused(args, "hold", *unused_names, when="with --calibrate")
    with tempfile.TemporaryDirectory() as folder:
        metadata = _sweep(args, array, sweeps, args.record or Path(folder, "sweeps"), prints=False)
        words = [str(metadata), f"--angle={args.calibrate}", f"--out={args.out}"]
        words += [f"--dc={args.dc}"] * bool(args.dc)
        calibrate.main(
            parser.parse_args(words, argparse.Namespace(style=args.style, force=args.force))
        )


def _sweep(
    args: argparse.Namespace, array: Array, sweeps: int, record: str | Path | None, *, prints: bool
) -> Path | None:
    """Run the board, and return the recording's metadata file."""
    codebook = Codebook.phaser(dwell=args.dwell)
    if record is None:
        flags.note_unused(args, "hold", when="on the results without --record")
    steers = prints and args.hold is not None
    frame = Frame.holding(codebook.cycle, args.hold) if steers else Frame(codebook.cycle, blocks=0)
    estimator = options.given(args, *options.ESTIMATOR_OPTIONS)
    unused.note_estimator_flags(args, estimator, array, codebook, held=False)
    finder = AngleFinder(array, codebook, frame, **estimator)
    graph, sink = Flowgraph(), None
    with _addresses(args) as addresses:
        settings = addresses | options.given(args, *_SETTINGS)
        source = PhaserSource(array, codebook, frame, frames=sweeps, **settings)
        if record is not None:
            sink = RecordingSink(
                record,
                array,
                codebook,
                frame,
                sample_rate=source.radio.sample_rate,
                frequency=args.frequency,
                overwrite=args.force,
                receiver=estimator,
            )
            graph.chain(source, sink)
        results = analyze.Results(args.style)
        if prints:
            graph.chain(source, finder)
            results.collect(graph, finder, array)
        if steers:
            steering = BeamSteering(array, codebook, slots=finder.output_ports[0].shape[0])
            steering.follow(finder, graph)
            graph.msg_connect(steering, COMMAND_PORT, source, COMMAND_PORT)
        failures: list[IssacError] = []
        source.on_failure = failures.append  # so that every whole sweep is printed and stored
        run(graph, on_tick=sys.stdout.flush)  # a pipe would hold the rows back
    results.give_hints()
    if failures:
        raise failures[0]
    return sink.path if sink else None


@contextmanager
def _addresses(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    emulated = options.given(args, *_EMULATED)
    given = options.given(args, "uri", "pluto_uri")
    if len(given) != (2 if args.emulate is None else 0):
        raise IssacError("give either both --uri and --pluto-uri, or --emulate=DEG")
    if args.emulate is not None:
        with PhaserEmulator(args.emulate, frequency=args.frequency, **emulated) as emulator:
            yield {"uri": emulator.uri, "pluto_uri": emulator.pluto_uri}
    elif emulated:
        raise IssacError("--snr, --gain-error, --phase-error and --seed need --emulate: drop them")
    else:
        yield given
