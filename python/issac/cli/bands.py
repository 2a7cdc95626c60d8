"""The flags that pick signals by their frequency, and their picture."""

import argparse
import math
from typing import Any

import numpy as np

from ..errors import IssacError
from ..recordings import Recording
from . import flags


def _band(text: str) -> str | tuple[float, float]:
    if text == "auto":
        return text
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        low = high = math.nan
    if not math.isfinite(high - low):
        raise argparse.ArgumentTypeError(f"write auto or LO:HI, such as -2e5:1e5, not {text!r}")
    return low, high


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bands").add_argument
    add(
        "--band",
        type=_band,
        action="append",
        metavar="LO:HI",
        help="take the angles from this band: in Hz, or in cycles a sample if no rate is known. "
        "May be repeated. `auto` finds the occupied bands, and gives a row for each",
    )
    add(
        "--bins", type=int, metavar="N", help="into which the spectrum is cut (default: up to 1024)"
    )


def finder_options(args: argparse.Namespace, recording: Recording) -> dict[str, Any]:
    """For a Band Finder; none if no band is asked for. Edges may also be radio frequencies."""
    if not args.band:
        flags.refuse_unused(args, "bins", when="without --band: add it")
        return {}
    rate, carrier = recording.sample_rate or 0, recording.frequency or 0
    if args.frequency and not rate:
        raise IssacError("--frequency does nothing without a sample rate: add --sample-rate")
    chosen = {"sample_rate": rate, "bins": args.bins or 0}
    if "auto" in args.band:
        if set(args.band) != {"auto"}:
            raise IssacError("--band auto finds all the bands: give it alone")
        return chosen
    edges = np.array(args.band)
    if rate and carrier and np.abs(edges).max() > rate / 2 >= np.abs(edges - carrier).max():
        edges -= carrier
    return chosen | {"bands": edges.tolist()}


def draw(figure: Any, history: np.ndarray, sector_deg: Any, sample_rate: float | None) -> None:
    """From rows of a sample, a band's centre and edges, and its angles."""
    left, right = figure.subplots(1, 2, sharey=True)
    exponent = min(3, int(math.log10(max(1, (sample_rate or 1) / 2))) // 3)
    unit = ("Hz", "kHz", "MHz", "GHz")[exponent] if sample_rate else "cycles a sample"
    half = (sample_rate or 1) / 2 / 1000**exponent
    times, angles = history[:, 0] / (sample_rate or 1), history[:, 4:]
    centres, lows, highs = history[:, 1:4].T / 1000**exponent
    shades = {"cmap": "turbo", "vmin": -half, "vmax": half, "s": 14, "zorder": 3}
    for slot, found in enumerate(angles.T):
        if (rows := np.isfinite(found)).any():
            left.hlines(found[rows], lows[rows], highs[rows], color="#bbbbbb", linewidth=1)
            for axes, places in ((left, centres), (right, times)):
                marker = "x" if slot else "o"
                axes.scatter(places[rows], found[rows], c=centres[rows], marker=marker, **shades)
    left.set(
        title="Angle against frequency"
        + "; × is a weaker path" * bool(np.isfinite(angles[:, 1:]).any()),
        xlabel=f"offset from the carrier ({unit})",
        ylabel="angle (°)",
        xlim=(-half, half),
        ylim=sector_deg,
    )
    right.set(
        title="Against time, in the same colours", xlabel="time (s)" if sample_rate else "sample"
    )
