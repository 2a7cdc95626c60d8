"""Assigning files, and the channels in a file, to elements."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..dsp.timing.events import Gap
from ..errors import IssacError, whole
from .alignment import aligned
from .layouts import Reordered, SideBySide
from .marks import Mark
from .problems import listed, shown
from .reader import Contents, Request, checked_channels

_SAME_HZ = 1e-6  # relative; some writers round to single precision


def natural(name: object) -> list[str | int]:
    """A sort key by which ch10 follows ch2."""
    pieces = re.split(r"([0-9]{1,100})", str(name).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def ordered_files(paths: list[Path], request: Request) -> list[Path]:
    """Sort an alphabetical list, as a shell's * gives, by its numbers. Keep any other order."""
    names = [str(path) for path in paths]
    # Most locales collate without regard to case and punctuation.
    collated = [re.sub(r"[\W_]", "", name).casefold() for name in names]
    by_number = sorted(paths, key=natural)
    if any(keys == sorted(keys) for keys in (names, collated, [n.casefold() for n in names])):
        return by_number
    if paths != by_number:
        request.warn(listed(path.name for path in paths), "read in the order given, not by name")
    return paths


def side_by_side(name: object, parts: Sequence[Contents], request: Request) -> Contents:
    """One recording from several that hold different channels of the same time."""
    if len(parts) == 1:
        return parts[0]
    places = {part.first_element for part in parts}
    if None not in places and len(places) == len(parts):
        parts = sorted(parts, key=lambda part: part.first_element or 0)
    rate = _common("sample rates", (part.sample_rate for part in parts))
    parts = aligned(name, parts, rate, request)
    samples = SideBySide([part.samples for part in parts])
    checked_channels(samples.channels)
    _check_in_step(parts, samples.length)
    longest = max(part.samples.length for part in parts)
    if longest > samples.length:
        request.warn(
            name,
            f"the channels have unequal lengths, up to {longest:,} samples; "
            f"reading the {samples.length:,} that all have",
        )
    positions = [part.positions_m for part in parts if part.positions_m is not None]
    return Contents(
        samples,
        partial(_merged, parts),
        rate,
        _common("carriers", (part.frequency for part in parts)),
        np.concatenate(positions) if len(positions) == len(parts) else None,
        calibrations=[stretch for part in parts for stretch in part.calibrations],
    )


def reordered(name: object, contents: Contents, order: Iterable[int], request: Request) -> Contents:
    """Make file channel `order[m]` element m. Positions in metadata move with their channels."""
    channels = contents.samples.channels
    entries = list(order) if isinstance(order, Iterable) else [order]
    indices = [whole("each entry of --channel-order", entry, 0, channels - 1) for entry in entries]
    if sorted(indices) != list(range(channels)):
        raise IssacError(
            f"--channel-order must name each channel from 0 to {channels - 1} once, "
            f"not {shown(indices)}"
        )
    if indices == sorted(indices):
        return contents
    setup, positions = contents.setup, contents.positions_m
    if setup and not setup.has_elements_as(channels):
        raise IssacError(
            "its channels are the chains of the codebook that it holds: leave --channel-order out"
        )
    if positions is not None or (setup and setup.array):
        request.warn(
            name,
            "its metadata gives each channel's position, so --channel-order alone changes no "
            "angle; if those positions are wrong, give --spacing too",
        )
    if setup and setup.array:
        setup = replace(setup, array=setup.array.reordered(indices))
    return replace(
        contents,
        samples=Reordered(contents.samples, indices),
        positions_m=None if positions is None else positions[indices],
        setup=setup,
    )


def _common(what: str, values: Iterable[float | None]) -> float | None:
    """The value in Hz on which all the channels that state one agree."""
    known = sorted(value for value in values if value is not None)
    if known and known[-1] - known[0] > _SAME_HZ * known[-1]:
        raise IssacError(
            f"the channels have different {what}, {known[0]:g} and {known[-1]:g} Hz: "
            "name files from one capture"
        )
    return known[0] if known else None


def _merged(parts: Sequence[Contents], start: int, stop: int) -> list[Mark]:
    """The marks of all channels, without duplicates."""
    return list({repr(mark): mark for part in parts for mark in part.marks(start, stop)}.values())


def _check_in_step(parts: Sequence[Contents], length: int) -> None:
    gaps = [{m for m in part.marks(0, length) if isinstance(m.what, Gap)} for part in parts]
    # Some writers record the gaps in one channel's metadata only.
    stated = [channel for channel in gaps if channel] or [set()]
    disputed = set.union(*stated) - set.intersection(*stated)
    if disputed:
        raise IssacError(
            f"the channels lost different samples at sample {min(m.sample for m in disputed):,}, "
            "and are out of step from there: record them from one source"
        )
