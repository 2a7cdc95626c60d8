"""A user's study: receivers against one axis, with each measure and its interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from . import intervals
from .intervals import Statistic
from .receivers.base import Receiver
from .receivers.steered import Steered
from .results import BOUND, Curve, Figure, Panel, Table
from .runner import Runner
from .simulation import SimulatedScenario
from .text import inert
from .trials import Bound, Link, Outcome

FAILURE_DB = 3  # a trial fails if it loses more SNR than this: half of the signal's power
_MOST_TICKS = 8


class Point(NamedTuple):
    """One value of the axis. Every point has the same receivers' names, in the same order."""

    value: float | str
    scenario: SimulatedScenario
    receivers: Sequence[Receiver]


def decibels(ratio: Any) -> Any:
    """Minus infinity for 0, which is the SNR of a receiver that found nothing in any trial."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def median_at_bound(bounds: Outcome) -> float:
    """The median error if every path's were Gaussian, with its Cramér-Rao bound as deviation."""
    deviations = np.nan_to_num(bounds["bound"], nan=np.inf)
    if np.isinf(deviations).mean() >= 0.5:
        return np.nan
    return float(brentq(lambda error: erf(error / deviations / 2**0.5).mean() - 0.5, 0, 1e12))


def _snr_loss_db(link: Outcome) -> Statistic:
    value, low, high = decibels(intervals.ratio(_means(link, "snr"), _means(link, "bound")))
    return Statistic(-value, -high, -low)


def _nmse_db(link: Outcome) -> Statistic:
    return Statistic(*decibels(intervals.ratio(_means(link, "error"), _means(link, "power"))))


def _spectral_efficiency(link: Outcome) -> Statistic:
    return intervals.ratio(_means(link, "rate"), np.ones(len(link["rate"])))


def _angle_error_deg(link: Outcome) -> Statistic:
    return intervals.median(link["angle_error"].reshape(len(link["angle_error"]), -1))


def _failure_rate(link: Outcome) -> Statistic:
    return intervals.share(_means(link, "snr") <= _means(link, "bound") / 10 ** (FAILURE_DB / 10))


def _means(link: Outcome, name: str) -> np.ndarray:
    """Over the frames of each trial."""
    return link[name].mean(axis=1)


class _Measure(NamedTuple):
    label: str
    statistic: Callable[[Outcome], Statistic]
    bound: str = ""  # its column
    may_be_logarithmic: bool = False


MEASURES = {
    "snr_loss_db": _Measure("SNR loss (dB)", _snr_loss_db, may_be_logarithmic=True),
    "nmse_db": _Measure("NMSE (dB)", _nmse_db),
    "spectral_efficiency": _Measure(
        "spectral efficiency (bit/s/Hz)", _spectral_efficiency, "spectral_efficiency_bound"
    ),
    "angle_error_deg": _Measure(
        "median angle error (°)", _angle_error_deg, "angle_bound_deg", may_be_logarithmic=True
    ),
    "failure_rate": _Measure(f"share of trials that lose over {FAILURE_DB} dB", _failure_rate),
}
_BOUND_LABELS = {"spectral_efficiency_bound": BOUND, "angle_bound_deg": f"{BOUND}, no pilots"}


@dataclass(frozen=True)
class Study:
    """The result of `issac.study`.

    axis: the name of its column.
    rows: a dictionary for each receiver and value of the axis, with the CSV file's columns.
    trials: for each row, the arrays from which its measures come; the first axis is the trial.
    """

    axis: str
    rows: list[dict[str, Any]]
    trials: list[Outcome] = field(repr=False)

    def column(self, name: str, receiver: str) -> np.ndarray:
        """One receiver's values along the axis."""
        return np.array([row[name] for row in self.rows if row["receiver"] == receiver])

    def table(self) -> Table:
        """The rows, as the CSV file has them."""
        rows = [
            {name: inert(cell) for name, cell in row.items()} | self._in_full(row)
            for row in self.rows
        ]
        return Table("", list(rows[0]), [list(row.values()) for row in rows])

    def _in_full(self, row: dict[str, Any]) -> dict[str, str]:
        """A row's settings, which must not be rounded as its measures are."""
        numbers = (name for name in (self.axis, "trials") if not isinstance(row[name], str))
        return {name: format(row[name], ".12g") for name in numbers}

    def summary(self) -> Table:
        """The measures without the bounds, and with each interval in its value's cell."""

        def cell(row: dict[str, Any], name: str) -> str:
            value, low, high = (row[name + end] for end in ("", "_low", "_high"))
            interval = "" if np.isnan(low) else f" ({low:.3g} to {high:.3g})"
            return "" if np.isnan(value) else f"{value:.3g}{interval}"

        rows = [
            [
                row["receiver"],
                (row | self._in_full(row))[self.axis],
                *(cell(row, name) for name in MEASURES),
            ]
            for row in self.rows
        ]
        return Table("", ["receiver", self.axis, *MEASURES], rows)

    def figure(self, x_label: str, note: str = "") -> Figure:
        """A panel for each measure that any receiver has."""
        panels = [self._panel(name, x_label) for name in MEASURES]
        return Figure(f"Receivers against {x_label}", [p for p in panels if p.curves], note)

    def _panel(self, name: str, x_label: str) -> Panel:
        measure, curves = MEASURES[name], []
        receivers = list(dict.fromkeys(row["receiver"] for row in self.rows))
        axis = self.column(self.axis, receivers[0])
        is_numeric = axis.dtype.kind != "U" and bool(np.isfinite(axis).all())
        order = np.argsort(axis) if is_numeric else np.arange(len(axis))
        xs = [x if is_numeric else str(x).removesuffix(".0") for x in axis[order].tolist()]

        def points(column: str, receiver: str) -> list[tuple[Any, float]]:
            return list(zip(xs, self.column(column, receiver)[order], strict=True))

        for receiver in receivers:
            if np.isfinite(self.column(name, receiver)).any():
                bars = np.array([self.column(f"{name}_{end}", receiver) for end in ("low", "high")])
                curves.append(
                    Curve(receiver, points(name, receiver), intervals=bars.T[order].tolist())
                )
        if curves and measure.bound and np.isfinite(self.column(measure.bound, receivers[0])).any():
            curves.append(
                Curve(
                    _BOUND_LABELS[measure.bound],
                    points(measure.bound, receivers[0]),
                    BOUND,
                )
            )
        values = np.array([y for curve in curves for _, y in curve.points], float)
        values = values[np.isfinite(values)]
        return Panel(
            x_label,
            measure.label,
            curves,
            log_x=is_numeric and len(axis) > 2 and _spans_decade(axis) and _is_uneven(axis[order]),
            log_y=measure.may_be_logarithmic and _spans_decade(values),
            x_ticks=axis[order].tolist() if is_numeric and len(axis) <= _MOST_TICKS else (),
        )


def _spans_decade(values: np.ndarray) -> bool:
    """Whether positive values spread enough for a logarithmic scale, and not down to rounding."""
    return bool(values.size and 8 * values.min() <= values.max() < 1e7 * values.min())


def _is_uneven(values: np.ndarray) -> bool:
    """Whether sorted values are spaced more evenly on a logarithmic scale than on a linear one."""
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean())


def run_study(
    axis: str, points: Sequence[Point], runner: Runner, label: str, checkpoint: Path | None
) -> Study:
    """Run every receiver at every point. `label` and `checkpoint` are as for the `Runner`."""
    bounds = {
        point.scenario: Bound(point.scenario, Steered("", held=point.scenario.frame.held))
        for point in points
        if point.scenario.has_angle_bound
    }
    links = [
        (point, Link(point.scenario, point.receivers[place]))
        for place in range(len(points[0].receivers))
        for point in points
    ]
    outcomes = runner.outcomes([*(link for _, link in links), *bounds.values()], label, checkpoint)
    rows = []
    for point, link in links:
        outcome, bound = outcomes[link], bounds.get(point.scenario)
        row: dict[str, Any] = {"receiver": link.receiver.name, axis: point.value}
        for name, measure in MEASURES.items():
            columns = name, f"{name}_low", f"{name}_high"
            row |= zip(columns, map(float, measure.statistic(outcome)), strict=True)
        row["snr_bound_db"] = float(decibels(outcome["bound"].mean()))
        row["spectral_efficiency_bound"] = float(outcome["rate_bound"].mean())
        row["angle_bound_deg"] = median_at_bound(outcomes[bound]) if bound else np.nan
        rows.append(row | {"trials": runner.trials})
    return Study(axis, rows, [outcomes[link] for _, link in links])
