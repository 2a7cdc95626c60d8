"""The pictures of `combine`."""

from typing import Any

import numpy as np

from ..dsp.model.array import Array

_RANGE_DB = 35  # of the colours
_MOST_DELAY = 128  # samples


def draw_paths(axes: Any, table: np.ndarray, rate: float | None) -> None:
    """Rows of (angle, delay, power in dB, transmitter). Without angles it shows the powers."""
    has_angles = np.isfinite(table[:, 0]).any()
    for transmitter in np.unique(table[:, 3]):
        angles, delays, powers_db, _ = table[table[:, 3] == transmitter].T
        sizes, label = 15 + 200 * 10 ** (powers_db / 10), f"transmitter {transmitter:.0f}"
        heights = angles if has_angles else powers_db
        axes.scatter(_in_time(delays, rate), heights, sizes, alpha=0.5, label=label)
    axes.set(xlabel=f"delay after its stream ({_unit(rate)})", title="Paths, sized by power")
    axes.set(ylabel="angle (°)" if has_angles else "power (dB)")
    axes.margins(0.15)
    if len(table):
        axes.legend(markerscale=0.6, fontsize="small")


def draw_channel(axes: Any, responses: np.ndarray, array: Array | None, rate: float | None) -> None:
    """The first transmitter's of (transmitters, subcarriers, elements) responses, on two axes: over
    element and frequency, and as angle against delay."""
    transmitter = int(np.isfinite(responses[:, 0, 0]).argmax())
    response = responses[transmitter]
    subcarriers, elements = response.shape
    frequencies = np.fft.fftshift(np.fft.fftfreq(subcarriers, 1e6 / rate if rate else 1.0))
    _shade(axes[0], frequencies, np.arange(elements), np.fft.fftshift(response, axes=0).T)
    axes[0].set(xlabel=f"frequency ({'MHz' if rate else 'cycles a sample'})", ylabel="element")
    axes[0].set(title=f"|H| of transmitter {transmitter}")

    reach = min(subcarriers // 2, _MOST_DELAY)
    delays = np.arange(-reach / 4, reach, 0.25)
    taper = np.fft.ifftshift(np.hanning(subcarriers + 2)[1:-1])
    taps = (
        np.exp(2j * np.pi * np.outer(delays, np.fft.fftfreq(subcarriers, 1.0))) * taper @ response
    )
    if array:
        directions = np.linspace(*array.sector_deg, 361)
        beams, label = array.steering(directions), "angle (°)"
    else:
        directions = np.linspace(-0.5, 0.5, 361)
        beams = np.exp(2j * np.pi * np.outer(np.arange(elements), directions))
        label = "phase step between elements (cycles)"
    _shade(axes[1], _in_time(delays, rate), directions, (taps @ beams.conj()).T)
    axes[1].set(xlabel=f"delay ({_unit(rate)})", ylabel=label, title="Angle against delay")


def _shade(axes: Any, across: np.ndarray, up: np.ndarray, values: np.ndarray) -> None:
    levels = 20 * np.log10(np.abs(values) / np.abs(values).max() + 1e-9)
    style = {"vmin": -_RANGE_DB, "vmax": 0, "shading": "nearest", "rasterized": True}
    axes.figure.colorbar(axes.pcolormesh(across, up, levels, **style), ax=axes, label="dB")


def _in_time(delays: np.ndarray, rate: float | None) -> np.ndarray:
    return delays * 1e6 / rate if rate else delays


def _unit(rate: float | None) -> str:
    return "µs" if rate else "samples"
