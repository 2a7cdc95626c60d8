"""Colours, axes and curves that all the Qt sinks share."""

import html

import numpy as np
import pyqtgraph as pg

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY = "#E69F00", "#56B4E9"
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, GRID, PAPER = "#222222", "#D0D0D0", "#FFFFFF"

LINE, DASHES, DOT = "━", "╌", "●"
TRUTH_KEY = (DASHES, INK, "True angles")
ANGLE_LABEL = "Angle from broadside (°)"
ANGLE_STEP_DEG = 30


def canvas(title: str) -> pg.GraphicsLayoutWidget:
    """A widget whose first row is the title."""
    widget = pg.GraphicsLayoutWidget()
    widget.setBackground(PAPER)
    widget.setMinimumSize(360, 240)
    widget.ci.setContentsMargins(6, 2, 12, 4)
    widget.ci.setSpacing(0)
    widget.addLabel(html.escape(title), row=0, col=0, color=INK, bold=True)
    return widget


def add_legend(
    widget: pg.GraphicsLayoutWidget, entries: list[tuple[str, str, str]]
) -> pg.LabelItem:
    """A row of (sign, colour, name) below the title, where it hides no data."""
    return widget.addLabel(legend_text(entries), row=1, col=0, color=INK)


def legend_text(entries: list[tuple[str, str, str]]) -> str:
    keys = (
        f'<b style="color:{colour}">{sign}</b>&nbsp;{html.escape(name)}'
        for sign, colour, name in entries
    )
    return " &nbsp; ".join(keys)


def add_plot(widget: pg.GraphicsLayoutWidget, row: int, across: str, up: str) -> pg.PlotItem:
    """Axes with these labels. An empty label leaves the axis bare."""
    plot = widget.addPlot(row=row, col=0)
    for side, label in (("bottom", across), ("left", up)):
        axis = plot.getAxis(side)
        axis.setPen(INK)
        axis.setTextPen(INK)
        axis.enableAutoSIPrefix(False)
        if label:
            axis.setLabel(label, color=INK)
    plot.getAxis("left").setWidth(52)
    plot.showGrid(x=True, y=True, alpha=0.1)
    plot.hideButtons()
    return plot


def mark_angles(axis: pg.AxisItem, sector_deg: tuple[float, float]) -> None:
    """Ticks every 30°, unless the sector is too narrow for them."""
    if sector_deg[1] - sector_deg[0] > 4 * ANGLE_STEP_DEG:
        axis.setTickSpacing(levels=[(ANGLE_STEP_DEG, 0)])


class Curve(pg.PlotCurveItem):
    """A line in a plot."""

    def __init__(
        self, plot: pg.PlotItem, colour: str, *, bold: bool = False, dashed: bool = False
    ) -> None:
        pen = pg.mkPen(colour, width=2 if bold else 1, dash=[5, 4] if dashed else None)
        super().__init__(pen=pen, connect="finite", antialias=True)
        # As one path, a bold smooth line takes Qt many times longer to draw.
        if hasattr(self, "setSegmentedLineMode"):  # from PyQtGraph 0.13
            self.setSegmentedLineMode("on" if bold else "off")
        plot.addItem(self)

    def trace(self, x: np.ndarray, y: np.ndarray) -> None:
        """Draw a line through these points. NaN interrupts the line."""
        known = np.isfinite(x) & np.isfinite(y)
        if (known[1:] & known[:-1]).any():
            self.setData(x, y)
        else:  # PyQtGraph fails on points that make no segment
            self.setData([], [])


def add_markers(plot: pg.PlotItem, colour: str, symbol: str, size: int) -> pg.ScatterPlotItem:
    markers = pg.ScatterPlotItem(symbol=symbol, size=size, pen=None, brush=colour, antialias=True)
    plot.addItem(markers)
    return markers


def add_colour_bar(plot: pg.PlotItem, image: pg.ImageItem, floor_db: float) -> None:
    shades = pg.ColorMap([0, 0.55, 1], [PAPER, "#9CCBE8", BLUE])
    bar = pg.ColorBarItem((floor_db, 0), width=12, colorMap=shades, interactive=False)
    bar.setImageItem(image, insert_in=plot)
    axis = bar.getAxis("right")
    axis.setPen(INK)
    axis.setTextPen(INK)
    axis.setLabel("Level (dB)", color=INK)
