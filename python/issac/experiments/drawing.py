"""A figure as a picture."""

from pathlib import Path
from typing import Any

import numpy as np

from ..recordings import atomic_output
from .results import Curve, Evaluate, Figure, Panel
from .scenario import (
    LEAST_SQUARES,
    OURS_CHANGING,
    OURS_HELD,
    OURS_SEARCHING,
    PAPER_CHANGING,
    PAPER_HELD,
    PAPER_SELDOM,
)

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ too.
_STYLES = {
    LEAST_SQUARES.name: ("#000000", "x"),
    PAPER_HELD.name: ("#D55E00", "s"),
    PAPER_CHANGING.name: ("#E69F00", "D"),
    OURS_HELD.name: ("#0072B2", "o"),
    OURS_CHANGING.name: ("#56B4E9", "^"),
    PAPER_SELDOM.name: ("#CC79A7", "v"),
    OURS_SEARCHING.name: ("#009E73", "o"),
}
_DASHES = ("--", ":")
_MOST_MARKERS = 12


def write_picture(path: Path, figure: Figure, evaluate: Evaluate) -> None:
    """A PNG, in which simulations are solid lines with markers and theory is dashed or dotted."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Page

    count = len(figure.panels)
    page = Page(figsize=(4.2 + 3.2 * count, 4.2), dpi=100, layout="constrained")
    FigureCanvasAgg(page)
    page.suptitle(figure.title)
    if figure.note:
        page.supxlabel(figure.note, fontsize="small")
    for axes, panel in zip(page.subplots(1, count, squeeze=False)[0], figure.panels, strict=True):
        _draw(axes, panel, evaluate)
    legend = {line.get_label(): line for axes in page.axes for line in axes.lines}
    page.axes[-1].legend(
        legend.values(), legend, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False
    )
    with atomic_output(path, overwrite=True) as file:
        page.savefig(file, format="png")


def _draw(axes: Any, panel: Panel, evaluate: Evaluate) -> None:
    for curve in panel.curves:
        x, y = np.array([[evaluate(cell) for cell in point] for point in curve.points]).T
        axes.plot(x, y, label=curve.label, **_style(curve, panel))
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=panel.title)
    if panel.log_x:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    if panel.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        low, high = axes.get_ylim()
        if high < 100 * low:  # powers of ten alone would leave too few labels
            axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
            axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(color="0.9")


def _style(curve: Curve, panel: Panel) -> dict[str, Any]:
    colour, marker = _STYLES[curve.theory_of or curve.label]
    if curve.theory_of:
        alike = [other for other in panel.curves if other.theory_of == curve.theory_of]
        return {"color": colour, "linestyle": _DASHES[alike.index(curve)], "linewidth": 1.6}
    every = -(-len(curve.points) // _MOST_MARKERS)
    return {
        "color": colour,
        "marker": marker,
        "markevery": every,
        "fillstyle": "none",
        "linewidth": 1,
    }
