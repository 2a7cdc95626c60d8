"""Lining up recordings of one channel each that began at different samples."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..dsp.timing.events import Gap, Restart
from ..errors import IssacError
from .cuts import kept
from .reader import Contents, Request

_FINEST = 0.01  # samples: a skew that no clock's rounding explains, and that bends wide bands
_IF_TOGETHER = "if the channels began together, remove {} from their metadata"


def aligned(
    name: object, parts: Sequence[Contents], rate: float | None, request: Request
) -> Sequence[Contents]:
    """The parts from the first sample that all of them have."""
    starts = _starts(parts, rate)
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
    return [_from(part, skip) for part, skip in zip(parts, skips, strict=True)]


def _starts(parts: Sequence[Contents], rate: float | None) -> list[int]:
    """Each part's first sample on a common count. Indices and times must not disagree."""
    indices = [part.first_index - parts[0].first_index for part in parts]
    dates = [part.first_date for part in parts if part.first_date]
    if len({seconds for seconds, _ in dates}) < 2:
        return indices
    is_counted = any(part.first_index for part in parts)
    if is_counted and not (rate and len(dates) == len(parts)):
        return indices
    if rate and len(dates) == len(parts):
        delays = [float(seconds - dates[0][0]) * rate for seconds, _ in dates]
        # Writers drop trailing zeros, so the longest time shows the clock's resolution.
        doubt = max(min(resolution for _, resolution in dates) * rate * (1 - 1e-6), _FINEST)
        fitting = [range(math.ceil(d - doubt), math.floor(d + doubt) + 1) for d in delays]
        if is_counted and all(index in fits for index, fits in zip(indices, fitting, strict=True)):
            return indices
        if not is_counted and all(fits.stop - fits.start == 1 for fits in fitting):
            return [fits.start for fits in fitting]
    spread = float(max(dates)[0] - min(dates)[0])
    cause = "their core:global_index contradicts" if is_counted else "cannot be aligned exactly"
    raise IssacError(
        f"the channels' core:datetime differ by {spread:.3g} s, which {cause}: give each a true "
        f"core:global_index or, {_IF_TOGETHER.format('core:datetime')}"
    )


def _from(part: Contents, skip: int) -> Contents:
    if any(isinstance(mark.what, Gap | Restart) for mark in part.marks(1, skip + 1)):
        raise IssacError(
            "a channel lost samples before another began, so they cannot be aligned: record them "
            "from one source"
        )
    calibrations = [(start - skip, stop - skip) for start, stop in part.calibrations]
    return replace(kept(part, [(skip, part.samples.length)]), calibrations=calibrations)
