"""The scenario that `issac simulate` runs, from its flags."""

import argparse
from dataclasses import dataclass
from typing import Any

from ..dsp.model.array import MAX_ELEMENTS, Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError, whole
from ..recordings import load_codebook, load_ray_paths
from ..sim.faults import Faults
from ..sim.scene import FADINGS, Scene
from ..sim.transmitter import MODULATIONS
from . import inputs, options

_RAY_PHASES = {"with-delay": True, "without-delay": False}
_NEEDS = {
    "rate": "rays",
    "ray_step": "rate",
    "ray_phase": "rays",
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count, numbers = options.count, options.number_list
    options.add_array(parser)
    options.add_front_end(parser, chains_help="(default: 4)", elements_help="(default: 64)")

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
        help="how often gains are drawn (default: frame; with --rays, none)",
    )
    add(
        "--drift",
        type=numbers,
        default=0.0,
        metavar="DEG",
        help="how far the paths move in a frame",
    )
    add("--rays", metavar="FILE", help="ray-traced paths in the NIST Q-D form, a time step a frame")
    add("--rate", "--sample-rate", type=float, metavar="HZ", help="gives rays their delays")
    add("--ray-step", type=float, metavar="S", help="seconds a step, for the rays' Doppler shifts")
    add(
        "--ray-phase",
        choices=_RAY_PHASES,
        help="whether the file's phases hold that of the delay (default: tell by them)",
    )
    add("--delays", type=numbers, metavar="A,B,…", help="of all paths or each, in samples")
    add("--dopplers", type=numbers, metavar="A,B,…", help="likewise, in cycles a sample")
    add("--interferers", type=numbers, metavar="A,B,…", help="the angles of other transmitters")
    add("--interferer-power", type=numbers, metavar="DB,…", help="over one path's (default: 0)")
    add("--carrier-offset", type=float, default=0.0, metavar="F", help="in cycles a sample")
    add(
        "--clock-offset",
        type=float,
        default=0.0,
        metavar="PPM",
        help="how much faster the transmitter's clock runs; needs --acquire",
    )
    add("--phase-noise", type=float, default=0.0, metavar="DEG", help="RMS step in a symbol")
    add("--gain-error", type=float, default=0.0, metavar="DB", help="of the elements, RMS")
    add("--phase-error", type=float, default=0.0, metavar="DEG", help="of the elements, RMS")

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

    add = parser.add_argument_group("frame").add_argument
    add("--frames", type=count, default=100, metavar="N", help="(default: 100)")
    add("--sweep", type=count, metavar="N", help="samples (default: 100 passes over the elements)")
    add(
        "--gap",
        type=count,
        metavar="N",
        help="samples after the sweep (default: those that settle)",
    )
    add("--pilots", type=count, default=4, metavar="N", help="Zadoff-Chu symbols (default: 4)")
    add("--data", type=count, default=100, metavar="N", help="symbols in a block (default: 100)")
    add("--blocks", type=count, default=10, metavar="N", help="in a frame (default: 10)")
    add("--modulation", choices=MODULATIONS, default="qpsk", help="(default: qpsk)")
    add("--sps", type=float, metavar="N", help="send root-raised-cosine pulses; any N from 2 up")
    add("--rolloff", type=float, metavar="B", help="of those pulses (default: 0.35)")
    add(
        "--resweep",
        type=float,
        default=0.0,
        metavar="DB",
        help="sweep early after such an SNR drop",
    )
    add("--seed", type=count, default=0, metavar="N", help="(default: 0)")

    add = parser.add_argument_group("faults").add_argument
    add("--command-delay", type=count, default=0, metavar="N", help="at random, up to N samples")
    add("--command-loss", type=float, default=0.0, metavar="P", help="the share that is lost")
    add("--overflow-rate", type=float, default=0.0, metavar="P", help="overflows per sample")


@dataclass(frozen=True)
class Scenario:
    array: Array
    codebook: Codebook
    frame: Frame
    scene: Scene
    faults: Faults
    source_options: dict[str, Any]

    @classmethod
    def from_flags(cls, args: argparse.Namespace) -> "Scenario":
        held = args.reconstruction == "signal"
        codebook = _codebook(args, held)
        array = options.given_array(args, codebook.elements) or Array(codebook.elements)
        array = options.searching(args, array)
        passes = 100 * -(-codebook.elements // codebook.chains) * codebook.dwell
        frame = Frame(
            passes if args.sweep is None else args.sweep,
            args.pilots,
            args.data,
            whole("--blocks", args.blocks, 1),
            gap=codebook.settle if args.gap is None else args.gap,
            held=held,
            acquire=bool(args.acquire or args.search),  # so that blocks are sent during sweeps
            resweep_db=args.resweep,
            **options.given(args, "sps", "rolloff"),
        )
        faults = Faults(
            **options.given(args, "command_delay", "command_loss", "overflow_rate", "seed")
        )
        source_options = options.given(args, "modulation", "carrier_offset", "seed") | {
            "frames": whole("--frames", args.frames, 1),
            "snr_db": args.snr,
            "gain_error_db": args.gain_error,
            "phase_error_deg": args.phase_error,
            "clock_offset_ppm": args.clock_offset,
            "phase_noise_deg": args.phase_noise,
        }
        return cls(array, codebook, frame, _scene(args, array), faults, source_options)

    @property
    def is_narrowband(self) -> bool:
        """Whether one h for each block describes the link, as the paper's theory has it."""
        scene, source = self.scene, self.source_options
        return not (
            self.frame.sps > 1
            or scene.longest_delay
            or scene.sample_rate
            or scene.dopplers.any()
            or len(scene.interferers_deg)
            or scene.blockages
            or scene.blockage_rate
            or source["clock_offset_ppm"]
            or source["phase_noise_deg"]
        )

    @property
    def is_steady(self) -> bool:
        """Whether that h also holds still over a block, so that ĥ alone tells the symbols' SNR."""
        return self.is_narrowband and not self.source_options["carrier_offset"]


def _scene(args: argparse.Namespace, array: Array) -> Scene:
    for flag, needed in _NEEDS.items():
        if getattr(args, flag) is not None and getattr(args, needed) is None:
            raise IssacError(f"--{flag} does nothing without --{needed}: add it".replace("_", "-"))
    blockage = ("blockages", "blockage_rate", "blockage_length", "ramp")
    low, high = array.elevation_deg or (0, 0)
    spread = 0 if args.elevations or args.angles else (high - low) / 4
    ray_options: dict[str, Any] = {
        "step_s": args.ray_step or 0,
        "phase_has_delay": _RAY_PHASES.get(args.ray_phase),
    }
    return Scene(
        args.angles,
        paths=args.true_paths,
        fading=args.fading or ("none" if args.rays else "frame"),
        redraw=not (args.same_angles or args.search or args.angles or args.drift or args.rays),
        drift_deg=args.drift,
        rays=load_ray_paths(args.rays, **ray_options) if args.rays else None,
        sample_rate=args.rate or 0,
        interferers_deg=args.interferers,
        elevations_deg=args.elevations or (low + high) / 2,
        elevation_spread_deg=spread,
        interferer_elevations_deg=(low + high) / 2,
        interferers_db=args.interferer_power or 0,
        **options.given(args, "delays", "dopplers", *blockage),
    )


def _codebook(args: argparse.Namespace, held: bool) -> Codebook:
    if args.codebook not in (None, *options.CODEBOOKS):
        hints = {
            "variable": args.codebook_variable,
            "elements": args.elements,
            "chains": args.rf_chains,
        }
        weights = inputs.with_variable("--codebook-variable", load_codebook, args.codebook, **hints)
        return Codebook(weights, **options.switching(args))
    size = (
        {"elements": 8, "rf_chains": 2}
        if args.codebook == "phaser"
        else {"elements": 64, "rf_chains": 4}
    )
    if sized := options.sized_array(args):
        size["elements"] = sized.elements
    size |= options.given(args, "elements", "rf_chains")
    whole("the number of elements", size["elements"], 2, MAX_ELEMENTS)
    array = options.given_array(args, size["elements"])
    rows = options.rows_of(array)
    return options.named_codebook(args, size["elements"], size["rf_chains"], held, rows)
