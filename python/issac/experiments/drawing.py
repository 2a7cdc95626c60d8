"""A figure as a picture. Simulations are solid lines with markers; theory is dashed or dotted."""

import importlib.util
import warnings
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import IssacError
from ..recordings import atomic_output
from ..recordings.problems import printable
from .results import BOUND, Curve, Evaluate, Figure, Panel, as_given

#: The colour and the marker of each curve, by its label.
Styles = Mapping[str, tuple[str, str]]

# Okabe and Ito's colours and three of Paul Tol's, which colour-blind readers can tell apart.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
    "#882255",
    "#999933",
    "#332288",
)
_MARKERS = "os^vDxP*<>"
_DASHES = ("--", ":")
_MOST_MARKERS = 12
# In inches: a column and the text of a two-column journal page.
_COLUMN, _PAGE_WIDTH, _PANEL_HEIGHT = 3.5, 7.16, 2.2
_PRINT = {
    "font.size": 8,
    "font.family": "STIXGeneral",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
}


def require_matplotlib() -> None:
    """Call it before the trials, so that a missing package wastes no time."""
    if not importlib.util.find_spec("matplotlib"):
        raise IssacError("a figure needs Matplotlib: install it, or run `issac doctor`")


def write_png(path: Path, figure: Figure, evaluate: Evaluate, styles: Styles) -> None:
    """For the screen: the panels in a row, under the figure's title."""
    from matplotlib.figure import Figure as Page

    count = len(figure.panels)
    page = Page(figsize=(4.2 + 3.2 * count, 4.2), dpi=100, layout="constrained")
    page.suptitle(figure.title)
    if figure.note:
        page.supxlabel(figure.note, fontsize="small")
    for axes, panel in zip(page.subplots(1, count, squeeze=False)[0], figure.panels, strict=True):
        _draw(axes, panel, evaluate, styles)
    page.axes[-1].legend(*_key(page), loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    with atomic_output(path, overwrite=True) as file:
        page.savefig(file, format="png")


def write_pdf(path: Path, figure: Figure) -> None:
    """For print: a page with all panels, then a page one column wide for each."""
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    metadata = {"Title": figure.title, "Subject": figure.note, "CreationDate": None}
    with (
        matplotlib.rc_context(_PRINT),
        warnings.catch_warnings(),
        atomic_output(path, overwrite=True) as file,
        PdfPages(file, metadata=metadata) as pdf,
    ):
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        for page in print_pages(figure):
            pdf.savefig(page)


def print_pages(figure: Figure) -> list[Any]:
    """The pages of `write_pdf`, as Matplotlib figures."""
    from matplotlib.figure import Figure as Page

    curves = [curve for panel in figure.panels for curve in panel.curves if not curve.theory_of]
    labels = dict.fromkeys(curve.label for curve in curves)
    styles = dict(zip(labels, zip(cycle(_COLOURS), cycle(_MARKERS)), strict=False))
    rows = len(figure.panels) // 3 + 1  # with room for the legend
    pages = [Page(figsize=(_PAGE_WIDTH, rows * _PANEL_HEIGHT), layout="constrained")]
    cells = pages[0].subplots(rows, 3).ravel()
    for axes, panel in zip(cells, figure.panels, strict=False):
        _draw(axes, panel, as_given, styles)
    for axes in cells[len(figure.panels) :]:
        axes.set_axis_off()
    cells[-1].legend(*_key(pages[0]), loc="center", frameon=False).set_in_layout(False)
    for panel in figure.panels:
        pages.append(page := Page(figsize=(_COLUMN, 1.1 * _PANEL_HEIGHT), layout="constrained"))
        _draw(axes := page.subplots(), panel, as_given, styles)
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 1}
        axes.legend(*_key(page), ncol=3, frameon=False, fontsize=7, **above)
    return pages


def _draw(axes: Any, panel: Panel, evaluate: Evaluate, styles: Styles) -> None:
    for curve in panel.curves:
        xs, ys = zip(*([evaluate(cell) for cell in point] for point in curve.points), strict=True)
        x, y = [_literal(each) if isinstance(each, str) else each for each in xs], np.array(ys)
        style = _style(curve, panel, styles)
        if isinstance(x[0], str) and curve.intervals:  # names have nothing between them
            style["linewidth"] = 0.4
        axes.plot(x, y, gid=curve.label, **style)
        if curve.intervals:
            _draw_bars(axes, x, np.array(curve.intervals), style["color"])
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=panel.title)
    if panel.log_x:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    if panel.x_ticks:
        axes.set_xticks(panel.x_ticks, [f"{tick:g}".replace("-", "−") for tick in panel.x_ticks])
    if panel.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        low, high = axes.get_ylim()
        if high < 100 * low:  # powers of ten alone would leave too few labels
            steps = (1, 2, 5) if high > 5 * low else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
            axes.yaxis.get_major_locator().set_params(subs=steps)
            axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(color="0.9")


def _draw_bars(axes: Any, x: Sequence[Any], ends: np.ndarray, colour: str) -> None:
    """One line, broken by a NaN after each bar."""
    heights = np.column_stack([ends, np.full(len(x), np.nan)]).ravel()
    axes.plot(np.repeat(x, 3), heights, "_-", color=colour, linewidth=0.7, markeredgewidth=0.7)


def _style(curve: Curve, panel: Panel, styles: Styles) -> dict[str, Any]:
    if curve.theory_of == BOUND:
        marker = "_" if len(curve.points) == 1 else ""
        dashes = _DASHES[curve.label != BOUND]
        return {"color": "black", "linestyle": dashes, "linewidth": 1, "marker": marker, "ms": 20}
    colour, marker = styles[curve.theory_of or curve.label]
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


def _key(page: Any) -> tuple[list[Any], list[str]]:
    """A legend's lines and labels: each curve of the page once, and bounds last."""
    lines = {line.get_gid(): line for axes in page.axes for line in axes.lines if line.get_gid()}
    labels = sorted(lines, key=lambda label: label.startswith(BOUND))
    return [lines[label] for label in labels], [_literal(label) for label in labels]


def _literal(text: str) -> str:
    """Matplotlib reads $ as mathematics, and hides a label that starts with an underscore."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")
