"""`calibrate` at several angles, which measures a pattern."""

import argparse
import copy
from collections.abc import Callable, Iterator

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.pattern import MAX_ANGLES, filled_in
from ..errors import IssacError
from ..recordings import open_recording, save_pattern
from ..recordings.output import check_writable
from ..recordings.problems import about, listed
from . import inputs, options
from .report import Column, Report

#: From a capture: the array's model, the elements' readings, and the carrier.
Measure = Callable[[inputs.Input], tuple[Array, np.ndarray, float | None]]


def angles(text: str) -> list[float]:
    """One angle, a list of them, or FIRST:LAST:STEP."""
    try:
        if ":" not in text:
            return [float(word) for word in text.split(",")]
        first, last, step = map(float, text.split(":"))
        steps = abs(last - first) / abs(step)
        if steps < MAX_ANGLES and abs(steps - round(steps)) < 1e-6:
            return np.linspace(first, last, round(steps) + 1).tolist()
    except (ValueError, ZeroDivisionError):
        pass
    raise argparse.ArgumentTypeError("give an angle, a list such as =-30,0,30, or FIRST:LAST:STEP")


def main(args: argparse.Namespace, measure: Measure) -> None:
    if not args.out.lower().endswith(".npz"):
        raise IssacError("several angles make a pattern: name the --out file .npz")
    check_writable(args.out, args.force)
    readings: list[np.ndarray] = []
    carriers, report = set(), Report(args.style, _COLUMNS)
    for angle, (name, source) in zip(args.angle, _captures(args), strict=True):
        source.protect(args.out)
        source.needs_geometry = False
        with about(f"the capture at {angle:g}°"):
            array, reading, carrier = measure(source)
        if readings and len(reading) != len(readings[0]):
            raise IssacError(f"{name} has other channels than the first capture: use one array's")
        readings.append(reading)
        carriers.add(carrier or 0.0)
        previous = readings[max(0, len(readings) - 2)]
        likeness = (
            abs(np.vdot(previous, reading)) / np.linalg.norm([previous, reading], axis=1).prod()
        )
        report.write([angle], [source.start], [likeness])
        if args.style == "table" and len(args.files) > 1:
            inputs.notice(f"{angle:g}° is {name}")
    if min(carriers - {0.0}, default=np.inf) < (1 - inputs.SAME_CARRIER) * max(carriers):
        raise IssacError("the captures have different carriers: measure a pattern at one")
    model = array.ideal(array.elements)
    measured = Array.measured(*filled_in(args.angle, readings, model.steering, model.beamwidth))
    save_pattern(args.out, measured.at_carrier(max(carriers)), overwrite=args.force)


def _captures(args: argparse.Namespace) -> Iterator[tuple[str, inputs.Input]]:
    """An input for each angle: its own files, or else an equal part of one recording."""
    count, part = len(args.angle), copy.copy(args)
    each, rest = divmod(len(args.files), count)
    # Files of one channel each are taken as several captures only if they can make whole ones.
    if not rest and (each > 1) == _is_one_channel(args):
        for index in range(count):
            part.files = args.files[index * each : (index + 1) * each]
            yield listed(part.files), inputs.Input(part)
        return
    if len(args.files) > 1 and not _is_one_channel(args):
        raise IssacError(f"{len(args.files)} recordings need as many angles, not {count}")
    source = inputs.Input(args)
    if source.length % count:
        raise IssacError(
            f"{source.length:,} samples do not divide evenly among {count} angles: give a file "
            "for each angle, or --start and --length"
        )
    first, source.length = source.start, source.length // count
    for index in range(count):
        source.start = first + index * source.length
        yield listed(args.files), source


def _is_one_channel(args: argparse.Namespace) -> bool:
    flags = options.given(args, "format", "channels", "variable")
    return open_recording(args.files[:1], **flags).channels == 1


_COLUMNS = [
    Column("angle_deg", "angle °", "%7.2f", "%.5f"),
    Column("sample", "sample", "%10d", "%d"),
    Column("likeness", "like the last", "%13.3f", "%.4f"),
]
