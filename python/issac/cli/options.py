"""Flags that several commands share, and the objects that they describe."""

import argparse
import re
import sys
from typing import Any

from ..dsp.angles.estimator import METHOD_NAMES
from ..dsp.angles.methods import METHODS
from ..dsp.angles.tracking import DEFAULT_MEMORY
from ..dsp.channel.flat import GAIN_METHODS
from ..dsp.frontend.dc import DC_CHOICES
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..errors import IssacError
from ..recordings import load_pattern, load_positions
from ..recordings.problems import about, shown
from ..steps import is_function

CODEBOOKS = ("dft", "staggered", "phaser")
ESTIMATOR_OPTIONS = ("method", "paths", "false_alarm", "subarray", "loading", "dc")
RECEIVER_OPTIONS = (*ESTIMATOR_OPTIONS, "gains", "memory", "search")
BEAM_OPTIONS = ("learn", "beams")


def count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))


def count_or_auto(text: str) -> int | str:
    return text if text == "auto" else count(text)


def number_list(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def symbols_file(text: str) -> str:
    if text.lower().endswith((".npy", ".npz", ".mat", ".csv", ".sigmf-meta", ".sigmf-data")):
        raise argparse.ArgumentTypeError("the output is raw complex float32: name the file .cf32")
    return text


def add_array(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("array")
    add = group.add_mutually_exclusive_group().add_argument
    add("--spacing", type=float, metavar="W", help="of a line or a grid, in wavelengths")
    add("--radius", type=float, metavar="W", help="of a circle, in wavelengths")
    add("--positions", metavar="FILE", help="x, y and z of each element, in wavelengths")
    add("--pattern", metavar="FILE.npz", help="measured responses, in place of a geometry")
    add = group.add_argument
    add("--grid", type=_grid, metavar="RxC", help="a panel of R rows, numbered from the bottom")
    add(
        "--elevation",
        type=_span,
        metavar="LO:HI",
        help="the elevations to search (default: all if the elements differ in height, else 0:0)",
    )


def _grid(text: str) -> tuple[int, int]:
    if not (sizes := re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×*]\s*([0-9]{1,9})\s*", text)):
        raise argparse.ArgumentTypeError("give the rows and the columns, such as 4x8")
    return int(sizes[1]), int(sizes[2])


def _span(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":") if ":" in text else (text, text))
    except ValueError:
        raise argparse.ArgumentTypeError("give two angles in degrees, such as =-30:60") from None
    return low, high


def add_sample_rate(add: Any, help: str) -> None:
    add("--sample-rate", "--rate", dest="sample_rate", type=float, metavar="HZ", help=help)


def add_front_end(parser: argparse.ArgumentParser, chains_help: str, elements_help: str) -> None:
    add = parser.add_argument_group("front end").add_argument
    add("--rf-chains", type=count, metavar="K", help=chains_help)
    add("--elements", type=count, metavar="M", help=elements_help)
    add(
        "--codebook",
        metavar="NAME|FILE",
        help="dft, staggered, phaser or a file (default: dft for signal reconstruction, else "
        "staggered)",
    )
    add("--codebook-variable", metavar="NAME", help="the array to take from the codebook's file")
    add(
        "--reconstruction",
        choices=("signal", "covariance"),
        help="symbols are held over a pass, or change freely (default: covariance)",
    )
    add("--dwell", type=count, metavar="N", help="samples in each state (default: 1)")
    add("--settle", type=count, metavar="N", help="samples to discard after each switch")
    add("--bits", type=count, metavar="B", help="of the phase shifters (default: ideal)")
    add(
        "--stored-beams",
        dest="stored",
        action="store_true",
        default=None,
        help="steer only with the codebook's own beams",
    )
    add("--subarrays", action="store_true", help="each chain has its own adjacent elements")


def method(text: str) -> str:
    """The name of an angle method, or `FILE.py:function`."""
    if text not in METHOD_NAMES and not is_function(text):
        raise argparse.ArgumentTypeError(
            f"invalid choice: {text!r} (choose from {', '.join(METHOD_NAMES)} or FILE.py:function)"
        )
    return text


def add_estimator(parser: argparse.ArgumentParser, paths_flag: str = "--paths") -> Any:
    add = parser.add_argument_group("receiver").add_argument
    add(
        "--method",
        type=method,
        metavar="NAME|FILE.py:function",
        help=f"the angle estimator: {', '.join(METHOD_NAMES)}, or your own (default: ml)",
    )
    add(
        paths_flag,
        dest="paths",
        type=count_or_auto,
        metavar="N|auto",
        help="how many angles to find (default: auto)",
    )
    add(
        "--false-alarm",
        type=float,
        metavar="P",
        help="how often auto may take noise for a path (default: 0.01)",
    )
    add(
        "--smoothing",
        dest="subarray",
        type=count,
        metavar="N",
        help="elements in each subarray of spatial smoothing (default: two thirds of them)",
    )
    add("--loading", type=float, metavar="δ", help="of covariance reconstruction (default: 0.001)")
    add_dc(add)
    return add


def add_dc(add: Any) -> None:
    add(
        "--dc",
        choices=DC_CHOICES,
        help="remove the samples' mean as a DC offset, or keep it as a carrier at 0 Hz "
        "(default: auto)",
    )


def add_receiver(parser: argparse.ArgumentParser, paths_flag: str = "--paths") -> None:
    add = add_estimator(parser, paths_flag)
    add("--gains", choices=GAIN_METHODS, help="(default: semi-blind)")
    add(
        "--memory",
        type=count,
        metavar="N",
        help=f"sweeps over which to track paths (default: {DEFAULT_MEMORY}; 0 with a spectral "
        "method such as music, as in the paper)",
    )
    add_search(add)
    add(
        "--acquire",
        action="store_true",
        default=None,
        help="the transmitter just repeats blocks: find their timing and the carrier offset",
    )


def add_search(add: Any) -> None:
    add(
        "--search",
        action="store_true",
        default=None,
        help="sweep with the link up: one chain stays on the best path while the others search",
    )


def add_beams(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("analog beams").add_argument
    add(
        "--learn",
        action=argparse.BooleanOptionalAction,
        help="also learn them from the signal, for clustered channels (default: with --search)",
    )
    add("--beams", metavar="FILE.py:function", help="your own choice of them")


def add_output(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    style = group.add_mutually_exclusive_group()
    style.add_argument(
        "--json",
        dest="style",
        action="store_const",
        const="json",
        default="table",
        help="one object a line",
    )
    style.add_argument(
        "--csv",
        dest="style",
        action="store_const",
        const="csv",
        default="table",
        help="comma-separated values",
    )
    add_force(group)
    return group.add_argument


def add_force(parser: Any) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that the user gave."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def over_stored(args: argparse.Namespace, stored: dict[str, Any], *names: str) -> dict[str, Any]:
    """These flags where they were given, and otherwise a recording's own options.

    A recording never names code to run: only a `FILE.py:function` that the user gives is loaded.
    """
    options = given(args, *names)
    for name in names:
        if name in options or stored.get(name) is None:
            continue
        if is_function(stored[name]):
            print(
                f"Note: the recording was made with --{name} {shown(stored[name])}. A recording "
                "cannot load code, so the default is used unless you give that flag.",
                file=sys.stderr,
            )
        else:
            options[name] = stored[name]
    return options


def receiver_options(args: argparse.Namespace, stored: dict[str, Any]) -> dict[str, Any]:
    """The receiver's flags, over a recording's own options.

    `--method music` and the other spectral methods stand for the paper's receiver, which has no
    tracker, so their `memory` is 0. The blocks track with every method, which may change live.
    """
    options = over_stored(args, stored, *RECEIVER_OPTIONS, *BEAM_OPTIONS)
    return {"memory": 0 if options.get("method") in METHODS else DEFAULT_MEMORY, **options}


def sized_array(args: argparse.Namespace) -> Array | None:
    """The array of the flags that say how many elements there are, if there is one."""
    if args.grid and (args.radius is not None or args.positions or args.pattern):
        raise IssacError("--grid goes with --spacing, not with --radius, --positions or --pattern")
    if args.grid:
        rows, columns = args.grid
        return Array.grid(rows, columns, 0.5 if args.spacing is None else args.spacing)
    if args.positions:
        with about(args.positions):
            return Array.at(load_positions(args.positions))
    return load_pattern(args.pattern) if args.pattern else None


def given_array(args: argparse.Namespace, elements: int) -> Array | None:
    """The array that the flags describe, if they do, before `searching`."""
    if array := sized_array(args):
        if array.elements != elements:
            flag = "--grid" if args.grid else "--positions" if args.positions else "--pattern"
            raise IssacError(
                f"{flag} describes {array.elements} elements, but there are {elements}: give "
                "this array's, or the front end's --elements and --codebook"
            )
        return array
    if args.radius is not None:
        return Array.circle(elements, args.radius)
    return None if args.spacing is None else Array(elements, args.spacing)


def searching(args: argparse.Namespace, array: Array) -> Array:
    """The array with the elevations of `--elevation`."""
    return array.with_elevations(*args.elevation) if args.elevation else array


def rows_of(array: Array | None) -> int:
    """How many rows a named codebook for this array has."""
    return array.shape[0] if array and array.shape else 1


def switching(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, "dwell", "settle", "bits", "stored")


def named_codebook(
    args: argparse.Namespace, elements: int, chains: int, held: bool, rows: int = 1
) -> Codebook:
    """The codebook that `--codebook` names, or the default."""
    if args.codebook == "phaser":
        if (elements, chains) != (8, 2) or args.bits is not None or args.stored:
            raise IssacError(
                f"a Phaser has 8 elements, 2 chains and 7 bits, and this has {elements} and "
                f"{chains}: drop the flags that say otherwise"
            )
        return Codebook.phaser(held=held, **given(args, "dwell", "settle"))
    is_dft = args.codebook == "dft" or (held and not args.codebook)
    build = Codebook.dft if is_dft else Codebook.staggered
    return build(elements, chains, subarrays=args.subarrays, rows=rows, **switching(args))
