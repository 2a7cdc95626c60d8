"""Removing sample ranges from a recording, and moving its marks to match."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace

from ..dsp.timing.events import Gap, Restart
from .layouts import EndToEnd, Sliced
from .marks import FREQUENCY, Mark, Note, in_order
from .reader import Contents, Request, Stretch


def without_calibrations(
    name: object, contents: Contents, request: Request, only: bool
) -> Contents:
    """Drop the captures marked for calibration, or with `only`, all the others.

    A recording that has captures of just one kind is returned whole.
    """
    length = contents.samples.length
    data = _complement(contents.calibrations, length)
    marked = _complement(data, length)
    if marked and data:
        count = sum(stop - start for start, stop in marked)
        verb = "reading only" if only else "left out"
        request.warn(name, f"{verb} the {count:,} samples that are marked spatial:calibration")
        return concatenated(contents, marked if only else data)
    if marked and not only:
        request.warn(name, "all of it is marked spatial:calibration, so it may hold no real signal")
    return contents


def concatenated(contents: Contents, stretches: list[Stretch]) -> Contents:
    """These (start, stop) ranges joined. The samples between two are marked as a gap."""
    samples = EndToEnd([Sliced(contents.samples, *stretch) for stretch in stretches])
    ends = [0] + [stop for _, stop in stretches]
    joins = [
        _events_between(contents, end, start)
        for end, (start, _) in zip(ends, stretches, strict=False)
    ]
    joins[0] = [what for what in joins[0] if isinstance(what, Note)]

    def marks(start: int, stop: int) -> list[Mark]:
        found = []
        for index in range(bisect_right(samples.starts, start) - 1, len(stretches)):
            place, (first, end) = samples.starts[index], stretches[index]
            if place >= stop:
                break
            found += [Mark(place, what) for what in joins[index] if start <= place]
            shift = first - place
            for mark in contents.marks(max(start + shift, first), min(stop + shift, end)):
                if mark.sample > first or not _is_timing_or_carrier(mark.what):
                    found.append(Mark(mark.sample - shift, mark.what))
        return found

    carrier = next((what.value for what in joins[0] if isinstance(what, Note)), None)
    frequency = carrier if isinstance(carrier, float) and carrier > 0 else contents.frequency
    return replace(contents, samples=samples, marks=marks, frequency=frequency, calibrations=[])


def _events_between(contents: Contents, end: int, start: int) -> list[Gap | Restart | Note]:
    """The gap or restart, and the last retune, that stand for the samples from `end` to `start`."""
    missed = [mark.what for mark in in_order(contents.marks(end, start + 1))]
    lost = start - end + sum(what.lost for what in missed if isinstance(what, Gap))
    restarts = [what for what in missed if isinstance(what, Restart)]
    carriers = [what for what in missed if isinstance(what, Note) and _is_timing_or_carrier(what)]
    return [restarts[-1] if restarts else Gap(lost), *carriers[-1:]]


def _is_timing_or_carrier(what: object) -> bool:
    return isinstance(what, Gap | Restart) or (isinstance(what, Note) and what.key == FREQUENCY)


def _complement(stretches: Iterable[Stretch], length: int) -> list[Stretch]:
    """The ranges within `length` that none of these covers. These may overlap."""
    rest, position = [], 0
    for start, stop in [*sorted(stretches), (length, length)]:
        if position < min(start, length):
            rest.append((position, min(start, length)))
        position = max(position, stop)
    return rest
