"""The pictures of `analyze` and `simulate`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..dsp.angles.spectra import sky_axes
from ..dsp.model.array import Array
from ..errors import IssacError
from ..recordings import atomic_output

_MOST_ROWS = 4096


class Thinned:
    """Keeps evenly spaced rows of a stream, in bounded memory."""

    def __init__(self) -> None:
        self._rows: list[np.ndarray] = []
        self._seen, self._step = 0, 1

    def add(self, rows: np.ndarray) -> None:
        self._rows += list(rows[-self._seen % self._step :: self._step].copy())
        self._seen += len(rows)
        while len(self._rows) > _MOST_ROWS:
            self._rows, self._step = self._rows[::2], 2 * self._step

    def table(self) -> np.ndarray:
        return np.array(self._rows)


@contextmanager
def picture(path: str | None, overwrite: bool) -> Iterator[Any]:
    """A Matplotlib figure that is saved on leaving, or None. A bad path is refused on entering."""
    if path is None:
        yield None
        return
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise IssacError("a picture needs Matplotlib: install python3-matplotlib") from None
    kind = Path(path).suffix[1:].lower() or "png"
    if kind not in ("png", "pdf", "svg"):
        raise IssacError(f"{path}: name the picture .png, .pdf or .svg")
    with atomic_output(path, overwrite=overwrite) as file:
        figure = Figure(figsize=(11, 4.2), layout="constrained")
        yield figure
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        figure.savefig(file, format=kind, dpi=110)


def draw_sky(
    axes: Any, array: Array, map_db: np.ndarray, found_deg: np.ndarray, elevations_deg: np.ndarray
) -> None:
    azimuths, elevations = sky_axes(array, len(map_db))
    floor = max(float(np.median(map_db)), -30)  # half the sky holds nothing
    shades = axes.pcolormesh(
        azimuths, elevations, map_db, cmap="Blues", vmin=min(floor, -0.1), vmax=0, rasterized=True
    )
    axes.figure.colorbar(shades, ax=axes, label="power (dB)")
    size = 9 if found_deg.size <= 32 else 3
    style = {"color": "#d55e00", "fillstyle": "none", "markersize": size, "label": "estimated"}
    axes.plot(found_deg.ravel(), elevations_deg.ravel(), "o", **style)
    axes.set(xlabel="azimuth (°)", ylabel="elevation (°)")
    axes.set(xlim=azimuths[[0, -1]], ylim=elevations[[0, -1]])


def draw_spectrum(
    axes: Any, angles_deg: np.ndarray, spectrum_db: np.ndarray, found_deg: np.ndarray
) -> None:
    axes.plot(angles_deg, spectrum_db, color="#0072b2", linewidth=1)
    for index, angle in enumerate(found_deg[np.isfinite(found_deg)]):
        axes.axvline(
            angle,
            color="#d55e00",
            linestyle="--",
            linewidth=1,
            label=None if index else "estimated",
        )
    axes.set(xlabel="angle (°)", ylabel="power (dB)", xlim=(angles_deg[0], angles_deg[-1]))
