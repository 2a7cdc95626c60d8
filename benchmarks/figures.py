"""A part states its figures for one run, and `report` prints what several runs gave."""

import time
from collections.abc import Callable

import numpy as np

# By a line's text, in which {} stands for each figure: its target, and each run's figures.
_lines: dict[str, tuple[float | None, list[tuple[float, ...]]]] = {}


def note(text: str, *figures: float, target: float | None = None) -> None:
    """A line with {} for each figure. `target` is the least that the last one should be."""
    _lines.setdefault(text, (target, []))[1].append(figures)


def show(work: str, ours: float, peer: str, theirs: float, target: float) -> None:
    """One ratio, from seconds for the same work."""
    text = f"{work}: {{}} ms | {peer} {{}} ms | ratio {{}}"
    note(text, 1e3 * ours, 1e3 * theirs, theirs / ours, target=target)


def report(name: str, part: Callable[[], None], runs: int) -> None:
    began = time.monotonic()
    _lines.clear()
    for _ in range(runs):
        part()
    print(f"{name}: {runs} × {(time.monotonic() - began) / runs:.0f} s")
    for text, (target, rows) in _lines.items():
        columns = np.transpose(rows)
        line = text.format(*map(_spread, columns))
        if target is not None:
            line += (
                f", target {target:g}: {'met' if np.median(columns[-1]) >= target else 'MISSED'}"
            )
        print(f"  {line}", flush=True)


def _spread(values: np.ndarray) -> str:
    low, median, high = (f"{float(f'{v:.3g}'):g}" for v in np.percentile(values, [0, 50, 100]))
    return median if low == high else f"{median} ({low} to {high})"
