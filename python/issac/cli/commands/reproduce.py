"""Draw the paper's figures with our method beside theirs, or measure a table, by Monte Carlo.

Figures are written as PNG and CSV, and their paths printed. Tables are printed, and written as
CSV. The numbers depend on --seed and --trials alone. An interrupted run resumes when it is
repeated. For a figure of your own, see `issac study`.
"""

import argparse
import os
from pathlib import Path

from ...errors import IssacError, one_of
from ...experiments.drawing import write_png
from ...experiments.results import Figure, Table
from ...experiments.runner import Runner
from ...experiments.stored.catalogue import FIGURES, RAY_TABLES, TABLES
from ...experiments.stored.model import STYLES
from ...experiments.text import as_text, write_csv
from ...experiments.workers import workers_for
from ...recordings import load_ray_paths
from ...recordings.problems import about

TRIALS, QUICK_TRIALS = 1000, 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n\n".join(
        "\n".join([heading, *(f"  {name:18}{build.__doc__}" for name, build in group.items())])
        for heading, group in (("figures:", FIGURES), ("tables:", TABLES | RAY_TABLES))
    )
    parser.add_argument(
        "names",
        nargs="*",
        metavar="FIGURE",
        help="names from below, or `figures` (the default), `tables` or `all`",
    )
    parser.add_argument(
        "--out",
        default="issac-figures",
        metavar="DIR",
        help="the folder to write to, replacing earlier results (default: %(default)s)",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--trials", type=int, metavar="N", help=f"channels for each point (default: {TRIALS})"
    )
    size.add_argument("--quick", action="store_true", help=f"a rough look, with {QUICK_TRIALS}")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run the trials on a Dask cluster")
    parser.add_argument(
        "--rays", metavar="FILE", help="ray-traced paths in NIST's Q-D form, for walk and sparsity"
    )


def main(args: argparse.Namespace) -> None:
    experiments = _chosen(args.names, args.rays)
    trials = args.trials if args.trials is not None else QUICK_TRIALS if args.quick else TRIALS
    with workers_for(args.jobs, args.scheduler) as workers:
        runner = Runner(trials, args.seed, workers)
        folder = _writable_folder(args.out)
        for name, experiment in experiments.items():
            _reproduce(name, experiment, runner, folder)
    for name in experiments:
        _checkpoint(folder, name).unlink(missing_ok=True)


def _chosen(words: list[str], rays_path: str | None) -> dict[str, Figure | Table]:
    tables = [*TABLES, *(RAY_TABLES if rays_path else ())]
    groups = {"figures": [*FIGURES], "tables": tables, "all": [*FIGURES, *tables]}
    known = [*FIGURES, *TABLES, *RAY_TABLES, *groups]
    names = [
        name
        for word in words or ["figures"]
        for name in groups.get(one_of("the figure", word, known), [word])
    ]
    if bool(rays_path) != any(name in RAY_TABLES for name in names):
        raise IssacError(
            f"--rays FILE and the tables {' and '.join(RAY_TABLES)} need each other, as in "
            "`issac reproduce walk --rays FILE`"
        )
    rays = load_ray_paths(rays_path) if rays_path else []
    plain = FIGURES | TABLES
    return {name: plain[name]() if name in plain else RAY_TABLES[name](rays) for name in names}


def _writable_folder(path: str) -> Path:
    """Made before the trials run, so that a bad one wastes no time."""
    folder = Path(os.path.expanduser(path))
    with about(folder):
        if folder.exists() and not folder.is_dir():
            raise IssacError("this is a file: give --out a folder")
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise IssacError("this folder is not writable: give --out another")
    return folder


def _checkpoint(folder: Path, name: str) -> Path:
    return folder / f"{name}.resume.npz"


def _reproduce(name: str, experiment: Figure | Table, runner: Runner, folder: Path) -> None:
    table = experiment.as_table() if isinstance(experiment, Figure) else experiment
    cells = [cell for row in table.rows for cell in row]
    evaluate = runner.run(cells, name, _checkpoint(folder, name), table.channels_per_trial)
    write_csv(folder / f"{name}.csv", table, evaluate)
    if isinstance(experiment, Figure):
        write_png(folder / f"{name}.png", experiment, evaluate, STYLES)
        print(folder / f"{name}.png", flush=True)
    else:
        print(as_text(table, evaluate), end="\n\n", flush=True)
