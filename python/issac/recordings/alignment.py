"""Aligning single-channel recordings that began at different samples."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..dsp.timing.events import Gap, Restart
from ..errors import IssacError
from .cuts import concatenated
from .reader import Contents, Date, Request

_MIN_TOLERANCE = 0.01  # samples; a larger fraction biases the angles of wideband signals
_CORRELATED, _PARTS_CORRELATED = 2**16, 16  # samples and channels that are compared
_SIGMAS = 5  # by which a correlation must exceed that of independent noise
_IF_TOGETHER = "if the channels began together, remove {} from their metadata"


def aligned(
    name: object, parts: Sequence[Contents], rate: float | None, request: Request
) -> Sequence[Contents]:
    """The parts, each cut to begin at the first sample that all of them have."""
    starts = _starts(name, parts, rate, request)
    skips = [max(starts) - start for start in starts]
    if not any(skips):
        return parts
    if any(skip >= part.samples.length for part, skip in zip(parts, skips, strict=True)):
        raise IssacError(
            f"the channels begin up to {max(skips):,} samples apart, and have none in common: "
            f"name files from one capture or, {_IF_TOGETHER.format('their indices and times')}"
        )
    request.warn(
        name,
        f"the channels begin up to {max(skips):,} samples apart; reading from where all have begun",
    )
    return [_without_first(part, skip) for part, skip in zip(parts, skips, strict=True)]


def _starts(
    name: object, parts: Sequence[Contents], rate: float | None, request: Request
) -> list[int]:
    """Each part's first sample on a common count.

    Many tools set `core:datetime` to the time of writing. So it shifts channels only if their
    lengths or their correlation confirm it.
    """
    indices = [part.first_index - parts[0].first_index for part in parts]
    dates = [part.first_date for part in parts if part.first_date]
    if len({seconds for seconds, _ in dates}) < 2:
        return indices
    spread = float(max(dates)[0] - min(dates)[0])
    difference = f"the channels' core:datetime differ by {spread:.3g} s"
    fix = f"give each a true core:global_index or, {_IF_TOGETHER.format('core:datetime')}"
    ranges = _dated_starts(dates, rate) if rate and len(dates) == len(parts) else []
    dated = [(each.start + each.stop - 1) // 2 for each in ranges]

    if any(part.first_index for part in parts):
        agree = all(index in each for index, each in zip(indices, ranges, strict=False))
        if agree or not any(indices) or _correlates_better(parts, indices, dated):
            return indices
        raise IssacError(f"{difference}, which their core:global_index contradicts: {fix}")

    # If the channels ended together, the later one is shorter by its delay.
    shortfalls = [parts[0].samples.length - part.samples.length for part in parts]
    lengths_confirm = any(shortfalls) and all(
        each.start - 1 <= shortfall <= each.stop
        for shortfall, each in zip(shortfalls, ranges, strict=False)
    )
    if not (lengths_confirm or (dated and _correlates_better(parts, dated, indices))):
        request.warn(
            name,
            f"{difference}; taking that for the time of writing, and the channels as simultaneous",
        )
        return indices
    if ranges and all(each.stop - each.start == 1 for each in ranges):
        return dated
    if _correlates_better(parts, indices, dated or shortfalls):
        return indices
    raise IssacError(f"{difference}, which cannot be aligned exactly: {fix}")


def _dated_starts(dates: Sequence[Date], rate: float) -> list[range]:
    """For each time, the whole delays after the first that its rounding allows."""
    # Writers drop trailing zeros, so the longest time shows the clock's resolution.
    resolution = min(resolution for _, resolution in dates) * rate
    tolerance = max(resolution * (1 - 1e-6), _MIN_TOLERANCE)  # a whole step is excluded
    delays = [float(seconds - dates[0][0]) * rate for seconds, _ in dates]
    return [range(math.ceil(d - tolerance), math.floor(d + tolerance) + 1) for d in delays]


def _correlates_better(parts: Sequence[Contents], starts: list[int], others: list[int]) -> bool:
    """Whether the channels are clearly more coherent with these starts than with the others."""
    coherence, count = _coherence(parts, starts)
    return coherence > 2 * _coherence(parts, others)[0] + _SIGMAS / math.sqrt(max(count, 1))


def _coherence(parts: Sequence[Contents], starts: list[int]) -> tuple[float, int]:
    """The mean magnitude of neighbouring parts' correlation coefficients, and the samples used."""
    skips = [max(starts) - start for start in starts]
    common = min(part.samples.length - skip for part, skip in zip(parts, skips, strict=True))
    count = min(common, _CORRELATED)
    if count < 1:
        return 0.0, 0
    units = []
    for part, skip in zip(parts[:_PARTS_CORRELATED], skips, strict=False):
        rows = np.empty((count, part.samples.channels), complex)
        part.samples.read_into(skip, rows)
        with np.errstate(all="ignore"):
            unit = np.nan_to_num(rows[:, 0] / np.abs(rows[:, 0]))  # outliers count as one sample
        units.append(unit - unit.mean())
    return float(np.mean([abs(np.vdot(a, b)) / count for a, b in pairwise(units)])), count


def _without_first(part: Contents, skip: int) -> Contents:
    if any(isinstance(mark.what, Gap | Restart) for mark in part.marks(1, skip + 1)):
        raise IssacError(
            "a channel lost samples before another began, so they cannot be aligned: record them "
            "from one source"
        )
    calibrations = [(start - skip, stop - skip) for start, stop in part.calibrations]
    return replace(concatenated(part, [(skip, part.samples.length)]), calibrations=calibrations)
