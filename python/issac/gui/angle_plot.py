"""Levels in dB against angle, drawn Cartesian or polar."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike

from . import style

_RING_DB = 10
_HUB = 0.01  # of the radius: Qt draws a line between equal points a whole unit long


class AnglePlot:
    """Axes over a sector. A polar one has the boresight up, and positive angles to the right."""

    def __init__(
        self,
        widget: pg.GraphicsLayoutWidget,
        label: str,
        sector_deg: tuple[float, float],
        levels_db: tuple[float, float],
        polar: bool,
    ) -> None:
        self.axes = style.add_plot(widget, 2, style.ANGLE_LABEL, label)
        self._floor, self._top = levels_db
        self._is_polar = polar
        if polar:
            self._draw_polar_grid(*sector_deg)
        else:
            self.axes.setRange(xRange=sector_deg, padding=0.01)
            self.axes.setRange(yRange=levels_db, padding=0.04)
            style.mark_angles(self.axes.getAxis("bottom"), sector_deg)

    def place(self, angles_deg: ArrayLike, levels_db: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of these points. Levels below the floor lie on it."""
        angles, levels = np.broadcast_arrays(angles_deg, np.maximum(levels_db, self._floor))
        if not self._is_polar:
            return angles, levels
        radii = np.maximum((levels - self._floor) / (self._top - self._floor), _HUB)
        return radii * np.sin(np.radians(angles)), radii * np.cos(np.radians(angles))

    def rays(self, angles_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One curve that runs from the floor to the top at each of these angles."""
        levels = np.tile([self._floor, self._top, np.nan], len(angles_deg))
        return self.place(np.repeat(angles_deg, 3), levels)

    def _draw_polar_grid(self, low_deg: float, high_deg: float) -> None:
        self.axes.hideAxis("left")
        self.axes.hideAxis("bottom")
        self.axes.setAspectLocked()
        arc = np.linspace(low_deg, high_deg, 181)
        for level in np.arange(self._top, self._floor, -_RING_DB):
            style.Curve(self.axes, style.GRID).trace(*self.place(arc, level))
            self._write(f"{level:g} dB", low_deg, level, anchor=(0.5, 0))
        spokes = np.arange(-180 + style.ANGLE_STEP_DEG, 181, style.ANGLE_STEP_DEG)
        spokes = spokes[(spokes > low_deg - 0.01) & (spokes < high_deg + 0.01)]
        style.Curve(self.axes, style.GRID).trace(*self.rays(spokes))
        for angle in spokes:
            # Anchored on its inner side, a label clears the rim at any size of the window.
            turn = np.radians(angle)
            anchor = (0.5 - 0.6 * np.sin(turn), 0.5 + 0.5 * np.cos(turn) + 0.3 * np.sin(turn) ** 2)
            self._write(f"{angle}°", angle, self._top, anchor)
        x, y = (np.append(rim, 0) for rim in self.place(arc, self._top))
        self.axes.setRange(
            xRange=(x.min() - 0.2, x.max() + 0.2),
            yRange=(y.min() - 0.15, y.max() + 0.15),
            padding=0,
        )

    def _write(self, text: str, angle: float, level: float, anchor: tuple[float, float]) -> None:
        label = pg.TextItem(text, style.INK, anchor=anchor)
        label.setPos(*map(float, self.place(angle, level)))
        self.axes.addItem(label)
