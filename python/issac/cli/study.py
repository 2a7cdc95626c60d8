"""`issac.study`. The command runs the same code, and the function's keywords are its flags."""

import argparse
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

from ..errors import IssacError
from ..experiments.drawing import require_matplotlib, write_pdf
from ..experiments.runner import Runner
from ..experiments.study import Point, Study, run_study
from ..experiments.text import write_csv
from ..experiments.workers import workers_for
from ..recordings.output import check_writable
from ..recordings.problems import about
from . import inputs, study_receivers, study_settings

TRIALS = 200
MAX_POINTS = 1000
_AXIS_LABELS = {
    "snr": "SNR on one element (dB)",
    "bits": "phase shifters' bits",
    "rf_chains": "RF chains",
    "sweep": "samples in a sweep",
    "pilots": "pilots in a block",
    "sweep_pilots": "pilots in the sweep",
    "delay_spread": "delay spread (s)",
    "ranges": "range (wavelengths)",
    "rate": "sample rate (Hz)",
    "frequency": "carrier (Hz)",
    "speed": "speed (m/s)",
    "gain_error": "elements' gain error (dB)",
    "phase_error": "elements' phase error (°)",
    "phase_noise": "phase noise (° a symbol)",
    "carrier_offset": "carrier offset (cycles a sample)",
    "interferer_power": "interferers' power (dB)",
    "spacing": "spacing (wavelengths)",
}


def study(
    over: Mapping[str, Iterable[Any]] | None = None,
    receivers: Any = study_receivers.DEFAULT_RECEIVERS,
    *,
    trials: int = TRIALS,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Study:
    """Compare receivers over one setting of a simulated scenario, with the same draws for all.

    over: the axis, such as {"bits": [2, 6]}. Any of the settings will do.
    receivers: a list, or a dictionary by label. Each is a name from `issac study --help`, an angle
        estimator `f(covariances, counts, array, codebook, paths)` or "FILE.py:function", or a
        dictionary of the receiver's settings to change, such as {"beams": f} or {"combiner": f}.
    trials: channels for each value of the axis.
    out: writes OUT.csv and OUT.pdf, and lets an interrupted study resume. `force` overwrites them.
    jobs: processes; by default one for each core. Or `scheduler`, the address of a Dask cluster.
    settings: the flags of `issac study`, with underscores: `snr=0, rf_chains=8, angles=[-20, 35]`.
        `array`, `codebook` and `scene` also take an `Array`, a `Codebook` and a `Scene`.

    Returns the CSV file's `rows`, `column(name, receiver)`, and each row's own `trials`.
    """
    args = study_settings.changed(study_settings.defaults(), settings)
    options = {"out": out, "force": force, "jobs": jobs, "scheduler": scheduler}
    return run(args, over or {}, receivers, trials=trials, **options)


def run(
    args: argparse.Namespace,
    over: Mapping[str, Iterable[Any]],
    receivers: Any,
    *,
    trials: int,
    out: Any,
    force: Any,
    jobs: Any,
    scheduler: Any,
) -> Study:
    """As `study`, with the fixed settings as parsed flags."""
    axis, values = _axis(args, over)
    choices, key = study_receivers.labelled(receivers), study_settings.key(axis)
    settings = [study_settings.changed(args, {axis: value}) for value in values]
    with _each_note_once():
        study_settings.set_default_pilots(settings)
        scenarios = [study_settings.scenario(each) for each in settings]
    points = [
        Point(label, scenario, study_receivers.made(choices, each, scenario))
        for label, each, scenario in zip(_labels(values), settings, scenarios, strict=True)
    ]
    study_receivers.check_flags(choices, args, axis, points)

    files, checkpoint = [] if out is None else list(output_paths(out)), None
    if files:
        require_matplotlib()
        checkpoint = files[0].with_suffix(".resume.npz")
    for path in files:
        with about(path):
            check_writable(path, force)
    with workers_for(jobs, scheduler) as workers:
        runner = Runner(trials, workers=workers)
        note = _description(points, runner.trials)
        inputs.notice(note)
        result = run_study(axis, points, runner, "study", checkpoint)
    if len(points) > 1 and len({repr(row | {axis: 0}) for row in result.rows}) == len(choices):
        inputs.notice(f"Note: {axis} changed no result: another setting may override it.")
    if checkpoint:
        write_pdf(files[1], result.figure(_AXIS_LABELS.get(key, key.replace("_", " ")), note))
        write_csv(files[0], result.table())
        checkpoint.unlink(missing_ok=True)
    return result


def output_paths(out: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The CSV file and the PDF file. `out` may have either ending."""
    name = os.path.expanduser(out)
    if os.path.basename(name) in ("", ".", ".."):
        raise IssacError(
            f"--out names the files without their endings, such as study: not {name!r}"
        )
    stem = name[:-4] if name.lower().endswith((".csv", ".pdf")) else name
    return Path(f"{stem}.csv"), Path(f"{stem}.pdf")


@contextmanager
def _each_note_once() -> Iterator[None]:
    """Every point would repeat the notes on the settings."""
    notes = io.StringIO()
    try:
        with redirect_stderr(notes):
            yield
    finally:
        for line in dict.fromkeys(notes.getvalue().splitlines()):
            inputs.notice(line)


def _axis(args: argparse.Namespace, over: Any) -> tuple[str, list[Any]]:
    """Without one, a study has a single point, at its SNR."""
    if not isinstance(over, Mapping) or len(over) > 1:
        raise IssacError("a study has one axis: give it as over={'bits': [2, 6]}")
    if not over:
        return "snr", [args.snr]
    [(name, given)] = over.items()
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(given) if is_list else []
    if not 0 < len(values) <= MAX_POINTS:
        raise IssacError(f"the axis {name} needs a list of 1 to {MAX_POINTS:,} values")
    if study_settings.dest(name) in args.typed:
        raise IssacError(f"{name} is both the axis and a fixed setting: drop the fixed one")
    return name.lstrip("-"), values


def _labels(values: list[Any]) -> list[Any]:
    """Numbers if all values are numbers, and otherwise their text."""
    texts = [study_settings.as_word(value) for value in values]
    try:
        labels: list[Any] = [float(text) for text in texts]
    except ValueError:
        labels = texts
    if len(set(labels)) < len(labels):
        raise IssacError(f"the axis has a value twice: {', '.join(texts)}")
    return labels


def _description(points: list[Point], trials: int) -> str:
    """The settings that all points share."""
    facts = [
        [
            f"{scenario.array.elements} elements",
            f"{scenario.codebook().chains} chains",
            f"{scenario.snr_db:g} dB on each element",
            f"a sweep of {scenario.frame.sweep:,} samples",
            f"{len(scenario.frame.pilots)} pilots a block",
            f"{scenario.band.taps} tap{'s' * (scenario.band.taps > 1)}",
        ]
        for scenario in (point.scenario for point in points)
    ]
    shared = [same[0] for same in zip(*facts, strict=True) if len(set(same)) == 1]
    text = ", ".join([f"{trials:,} trial{'s' * (trials > 1)}", *shared]) + "."
    if users := study_receivers.using_sweep_pilots(points):
        text += f" The sweep's symbols are pilots to {', '.join(users)} (see --sweep-pilots)."
    return text
