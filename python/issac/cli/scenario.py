"""The scenario that `issac simulate` runs, from its flags."""

import argparse
from dataclasses import dataclass
from typing import Any

from ..dsp.model.array import MAX_ELEMENTS, Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import whole
from ..recordings import load_codebook
from ..sim.faults import Faults
from ..sim.scene import Scene
from ..sim.transmitter import MODULATIONS
from . import inputs, options, ray_flags, scene_flags, unused


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = options.count
    options.add_array(parser)
    options.add_front_end(parser, chains_help="(default: 4)", elements_help="(default: 64)")

    scene_flags.add_arguments(parser)

    add = parser.add_argument_group("impairments").add_argument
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
    add("--command-latency", type=count, default=0, metavar="N", help="always N sweeps late")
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
        rays = ray_flags.rays(args)
        codebook = _codebook(args, held, ray_flags.elements(rays) or 64)
        unused.note_codebook_flags(args, codebook)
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
            **options.given(
                args, "command_delay", "command_latency", "command_loss", "overflow_rate", "seed"
            )
        )
        source_options = options.given(args, "modulation", "carrier_offset", "seed") | {
            "frames": whole("--frames", args.frames, 1),
            "snr_db": args.snr,
            "gain_error_db": args.gain_error,
            "phase_error_deg": args.phase_error,
            "clock_offset_ppm": args.clock_offset,
            "phase_noise_deg": args.phase_noise,
        }
        return cls(
            array, codebook, frame, scene_flags.scene(args, array, rays), faults, source_options
        )

    @property
    def is_narrowband(self) -> bool:
        """Whether one h for each block describes the link, as the paper's theory has it."""
        scene, source = self.scene, self.source_options
        return not (
            self.frame.sps > 1
            or scene.longest_delay
            or scene.squint
            or (scene.snapshots and scene.sample_rate)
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


def _codebook(args: argparse.Namespace, held: bool, elements: int) -> Codebook:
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
        else {"elements": elements, "rf_chains": min(4, elements)}
    )
    if sized := options.sized_array(args):
        size["elements"] = sized.elements
    size |= options.given(args, "elements", "rf_chains")
    whole("the number of elements", size["elements"], 2, MAX_ELEMENTS)
    array = options.given_array(args, size["elements"])
    rows = options.rows_of(array)
    return options.named_codebook(args, size["elements"], size["rf_chains"], held, rows)
