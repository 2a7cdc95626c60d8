"""The flags that describe a simulated channel, and the `Scene` that they make."""

import argparse

from ..dsp.model.array import Array
from ..errors import IssacError
from ..recordings import RayPaths
from ..sim.antenna import ELEMENT_PATTERNS
from ..sim.cdl_tables import CDL_TABLES
from ..sim.scene import FADINGS, Scene
from . import flags, inputs, options, ray_flags

#: Flags that are `Scene` parameters of the same name.
_AS_NAMED = (
    *("delays", "dopplers", "blockages", "blockage_rate", "blockage_length", "ramp", "channel"),
    *("delay_spread", "frequency", "speed", "ranges", "walk_to", "walk_frames", "element_pattern"),
)
_NEEDS = {
    "delay_spread": "channel",
    "walk_frames": "walk_to",
    "ray_step": "rate",
    "rolloff": "sps",
    "interferer_power": "interferers",
    "blockage_length": "blockage_rate",
}


def blockage(text: str) -> tuple[int, float, float]:
    try:
        path, start, stop = (*text.split(":"), "")[: max(3, text.count(":") + 1)]
        return int(path), float(start or 0), float(stop or "inf")
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write PATH:START:STOP in samples, such as 0:5000:9000, not {text!r}"
        ) from None


def walk_end(text: str) -> list[float]:
    try:
        angle, distance = map(float, text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write ANGLE:RANGE, such as 40:120, not {text!r}"
        ) from None
    return [angle, distance]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count, numbers = options.count, options.number_list
    add = parser.add_argument_group("channel").add_argument
    add(
        "--snr",
        type=float,
        default=-10.0,
        metavar="DB",
        help="per element, path and sample (default: -10)",
    )
    add(
        "--paths",
        dest="true_paths",
        type=count,
        default=4,
        metavar="L",
        help="at random angles within ±60° (default: 4)",
    )
    add(
        "--angles",
        type=numbers,
        metavar="A,B,…",
        help="in place of random ones, such as -20,35",
    )
    add("--path-gains", metavar="G,…", help="complex, such as 1,0.5j (default: at random)")
    add(
        "--ranges", type=numbers, metavar="R,…", help="of all paths or each, in wavelengths, or inf"
    )
    add(
        "--channel",
        type=str.lower,
        choices=CDL_TABLES,
        metavar="cdl-X",
        help="3GPP's cdl-a to cdl-e in place of paths; one --angles turns it",
    )
    add(
        "--delay-spread", type=float, metavar="S", help="of --channel, in seconds (default: 100e-9)"
    )
    add(
        "--rate", "--sample-rate", type=float, metavar="HZ", help="gives a CDL or rays their delays"
    )
    add("--frequency", type=float, metavar="HZ", help="the carrier; with --rate, the array squints")
    add("--speed", type=float, metavar="M/S", help="the user's; needs --frequency and --rate")
    add(
        "--walk-to",
        type=walk_end,
        action="append",
        metavar="ANGLE:RANGE",
        help="where a source with --ranges walks to, and back from; one for each path",
    )
    add("--walk-frames", type=count, metavar="N", help="that the walk there takes (default: 100)")
    add(
        "--element-pattern",
        choices=ELEMENT_PATTERNS,
        help="(default: 38.901 for a CDL, else isotropic)",
    )
    add(
        "--slants",
        type=numbers,
        metavar="A,B,…",
        help="the elements' polarisations from the vertical, repeated, such as 45,-45",
    )
    add(
        "--polarisations",
        type=numbers,
        metavar="A,B,…",
        help="of all paths or each, or of a CDL's user (default: 0)",
    )
    add(
        "--elevations",
        type=numbers,
        metavar="A,B,…",
        help="of all paths or each (default: 0, or at random if the array searches them)",
    )
    add(
        "--same-angles",
        action="store_true",
        help="keep the random angles, which otherwise change with each frame",
    )
    add(
        "--fading",
        choices=FADINGS,
        help="how often gains are drawn (default: frame; none if they or the channel are given)",
    )
    add(
        "--drift",
        type=numbers,
        default=0.0,
        metavar="DEG",
        help="how far the paths move in a frame",
    )
    add("--delays", type=numbers, metavar="A,B,…", help="of all paths or each, in samples")
    add("--dopplers", type=numbers, metavar="A,B,…", help="likewise, in cycles a sample")
    add("--interferers", type=numbers, metavar="A,B,…", help="the angles of other transmitters")
    add("--interferer-power", type=numbers, metavar="DB,…", help="over one path's (default: 0)")

    ray_flags.add_arguments(parser)

    add = parser.add_argument_group("blockage").add_argument
    add(
        "--blockage",
        dest="blockages",
        type=blockage,
        action="append",
        metavar="PATH:START:STOP",
        help="a path, from 0, is gone between these samples: 2::9000 appears, and 0:9000 goes for "
        "good. May be repeated",
    )
    add("--blockage-rate", type=float, metavar="P", help="random ones, per path and sample")
    add("--blockage-length", type=count, metavar="N", help="samples in each (default: 100000)")
    add("--ramp", type=count, metavar="N", help="samples to fade or return (default: 4096)")


def scene(args: argparse.Namespace, array: Array, rays: list[RayPaths] | None) -> Scene:
    """The scene that the flags describe, for this array."""
    for flag, needed in _NEEDS.items():
        if getattr(args, flag) is not None and getattr(args, needed) is None:
            raise IssacError(f"--{flag} does nothing without --{needed}: add it".replace("_", "-"))
    _note_unused(args)
    is_given = args.rays or args.channel
    low, high = array.elevation_deg or (0, 0)
    spread = 0 if args.elevations or args.angles or args.channel else (high - low) / 4
    return Scene(
        args.angles,
        args.path_gains,
        paths=args.true_paths,
        fading=args.fading or ("none" if is_given or args.path_gains else "frame"),
        redraw=not (
            args.same_angles or args.search or args.angles or args.drift or is_given or args.walk_to
        ),
        drift_deg=args.drift,
        rays=rays,
        sample_rate=args.rate or 0,
        interferers_deg=args.interferers,
        elevations_deg=args.elevations or (0 if args.channel else (low + high) / 2),
        elevation_spread_deg=spread,
        interferer_elevations_deg=(low + high) / 2,
        interferers_db=args.interferer_power or 0,
        slants_deg=args.slants,
        polarisations_deg=args.polarisations or 0,
        **options.given(args, *_AS_NAMED),
    )


def _note_unused(args: argparse.Namespace) -> None:
    if args.channel or args.angles or args.path_gains:
        flags.note_unused(args, "true_paths", when="with --angles, --path-gains or --channel")
    if args.channel or args.angles or args.rays:
        flags.note_unused(args, "same_angles", when="where the angles are not random")
    if args.rays:
        names = ("angles", "path_gains", "elevations", "drift", "polarisations")
        flags.note_unused(args, *names, when="with --rays")
    if not (args.blockages or args.blockage_rate):
        flags.note_unused(args, "ramp", when="without a blockage")
    is_recorded = getattr(args, "record", None) or getattr(args, "record_elements", None)
    if not (args.rate or args.rays or is_recorded):
        flags.note_unused(args, "frequency", when="without --rate")
    if not (args.frequency or args.channel or args.rays or is_recorded):
        flags.note_unused(args, "rate", when="without --frequency, --channel or --rays")
    if args.channel and not (args.rate or args.delay_spread):
        inputs.notice("Note: without --rate, the clusters have no delays.")
