"""Tables and figures. A cell is a text, a number, or a `Measure` that a `Runner` evaluates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .trials import Trial

BOUND = "bound"


class Measure:
    """A number that `reduce` makes of these trials' outcomes, one argument each."""

    def __init__(self, reduce: Callable[..., float], *trials: Trial) -> None:
        self.reduce, self.trials = reduce, trials


Cell = str | float | Measure
Row = Sequence[Cell]
#: Turns a cell into its text or its number.
Evaluate = Callable[[Cell], str | float]


def as_given(cell: Cell) -> str | float:
    """Evaluates the cells of a table or figure that holds no `Measure`."""
    assert not isinstance(cell, Measure)
    return cell


@dataclass(frozen=True)
class Table:
    """channels_per_trial: how many channels one trial goes through, so that fewer trials do."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    channels_per_trial: int = 1


@dataclass(frozen=True)
class Curve:
    """theory_of: the label of the simulated curve that this one predicts, or BOUND for all.
    intervals: the low and the high end for each point, if it has error bars.
    """

    label: str
    points: Sequence[tuple[Cell, Cell]]
    theory_of: str = ""
    intervals: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    x_ticks: Sequence[float] = ()


@dataclass(frozen=True)
class Figure:
    title: str
    panels: Sequence[Panel]
    note: str = ""
    channels_per_trial: int = 1

    def as_table(self) -> Table:
        """A row for every point."""
        rows = [
            (panel.title, curve.label, panel.x_label, x, panel.y_label, y)
            for panel in self.panels
            for curve in panel.curves
            for x, y in curve.points
        ]
        columns = ("panel", "curve", "x name", "x", "y name", "y")
        return Table(self.title, columns, rows, self.note, self.channels_per_trial)
