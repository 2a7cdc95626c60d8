"""Compare receivers, your own among them, over any setting of a simulated scenario.

All receivers get the same channels, signals and noise. OUT.csv has each measure with its 95%
interval, and OUT.pdf the figures. An interrupted study resumes when it is repeated.

  issac study --over snr=-20,-10,0 --receivers issac,omp,mine.py:peak --out snr
  issac study --over rf-chains=2,4,8 --channel cdl-b --rate 30.72e6 --out cdl
"""

import argparse

from ...errors import IssacError
from ...experiments.text import as_text
from .. import inputs, options, study, study_settings
from ..study_receivers import DEFAULT_RECEIVERS, RECEIVERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.usage = "%(prog)s --over NAME=V,… --receivers A,B,… --out OUT [flags of the scenario]"
    described = {name: text for name, (text, _) in RECEIVERS.items()} | {
        "music, esprit, …": "ours with that method for the angles",
        "FILE.py:function": "ours with your f(covariances, counts, array, codebook, paths)",
        "FLAG=VALUE": "ours with one receiver flag changed, such as beams=FILE.py:function",
    }
    parser.epilog = "\n".join(["receivers:", *(f"  {k:18}{v}" for k, v in described.items())])
    group = parser.add_argument_group("study")
    add = group.add_argument
    add(
        "--over",
        action="append",
        metavar="NAME=V,…",
        help="the axis: any flag from the groups below, such as bits=2,6 or subarrays=no,yes. Put "
        "semicolons between values that are lists: 'angles=0,1;0,2'",
    )
    add(
        "--receivers",
        default=",".join(DEFAULT_RECEIVERS),
        metavar="A,B,…",
        help="from the list at the end (default: %(default)s)",
    )
    add(
        "--trials",
        type=options.count,
        default=study.TRIALS,
        metavar="N",
        help="channels for each point (default: %(default)s)",
    )
    add("--out", default="issac-study", help="writes OUT.csv and OUT.pdf (default: %(default)s)")
    options.add_force(group)
    place = group.add_mutually_exclusive_group()
    place.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on a Dask cluster")
    study_settings.add_arguments(parser)


def main(args: argparse.Namespace) -> None:
    receivers = [word.strip() for word in args.receivers.split(",") if word.strip()]
    result = study.run(
        args,
        _axis(args.over or []),
        receivers,
        trials=args.trials,
        out=args.out,
        force=args.force,
        jobs=args.jobs,
        scheduler=args.scheduler,
    )
    inputs.notice("Wrote {} and {}.".format(*study.output_paths(args.out)))
    print(as_text(result.summary()))


def _axis(given: list[str]) -> dict[str, list[str]]:
    if len(given) > 1:
        raise IssacError("a study has one axis: give --over once")
    if not given:
        return {}
    name, has_values, text = given[0].partition("=")
    if not has_values:
        raise IssacError(f"write --over NAME=V,V,…, such as bits=2,6, not {given[0]!r}")
    words = text.split(";" if ";" in text else ",")
    return {name.strip(): [word.strip() for word in words if word.strip()]}
