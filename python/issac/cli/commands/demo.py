"""Run the paper's default scenario in a flowgraph, beside the baseline and the theory."""

import argparse

from .. import flags, inputs
from . import simulate

_PICTURE = "issac-demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"the picture (default: {_PICTURE})")
    parser.add_argument(
        "--force", action="store_true", help="overwrite the picture named by --plot"
    )
    parser.add_argument("--seed", default="0", metavar="N", help="(default: 0)")
    parser.add_argument("--json", action="store_true", help="one object a line")


def main(args: argparse.Namespace) -> None:
    parser = flags.Parser(prog="issac demo")
    simulate.add_arguments(parser)
    scenario = parser.parse_args([f"--seed={args.seed}"] + ["--json"] * args.json)
    # The default picture is the demo's own, so a second run may replace it.
    scenario.plot, scenario.force = args.plot or _PICTURE, args.force or not args.plot
    simulate.main(scenario)
    inputs.notice(f"The picture is in {scenario.plot}.")
