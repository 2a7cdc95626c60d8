"""Detecting a recording's format, and opening it."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ..dsp.model.array import MAX_ELEMENTS
from ..errors import IssacError, number, whole
from . import arrays, file_meta, kraken, raw, sigmf, vita49
from .channels import ordered_files, reordered, side_by_side
from .conditioning import conditioned
from .cuts import without_calibrations
from .marks import with_carrier
from .problems import about, listed
from .reader import Contents, Request, checked_channels
from .recording import Recording
from .sigmf.names import COLLECTION, META
from .storage import Inputs

PathLike = str | os.PathLike[str]
Reader = Callable[[Path, Request], Contents]

_MAX_HZ = 1e15  # above visible light


def open_recording(
    paths: PathLike | Sequence[PathLike],
    *,
    format: str | None = None,
    channels: int | None = None,
    variable: str | None = None,
    channel_order: Iterable[int] | None = None,
    verify: bool = False,
    expected_channels: Sequence[int] | None = None,
    calibration: bool = False,
    sample_rate: float | None = None,
    frequency: float | None = None,
    condition: bool = False,
) -> Recording:
    """Open one file, or several that are one channel each (or one KrakenSDR frame each).

    format: the SigMF datatype of raw files.
    channels: how many a raw file interleaves, or which axis of an array they are.
    variable: the array in a .npz or .mat file, or the recording in a SigMF archive.
    channel_order: for each element, the file's channel.
    verify: check SigMF's checksums.
    expected_channels: plausible counts, which settle an array's axes if `channels` does not.
    calibration: read the captures that SigMF marks for calibration, in place of the others.
    sample_rate, frequency: in Hz, in place of the metadata's. The frequency is the first carrier.
    condition: as the commands do, rescale samples of an extreme size by a power of two, and read
        a channel that is all NaN as zeros.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given or "" in given:
        raise IssacError("no recording is named: give a file")
    request = Request(
        inputs=Inputs(),
        warnings=[],
        datatype=raw.datatype_named(format) if format else None,
        channels=None if channels is None else whole("--channels", channels, 1, MAX_ELEMENTS),
        variable=variable or None,
        verify=verify,
        expected_channels=expected_channels or (),
    )
    files = _main_files(given)
    name = listed(map(str, files), 2) if len(files) > 1 else str(files[0])
    try:
        with about(name):
            contents = _read(name, files, request)
            contents = without_calibrations(name, contents, request, only=calibration)
            if request.channels not in (None, contents.samples.channels):
                raise IssacError(
                    f"there are {contents.samples.channels} channels, not {channels}: "
                    "leave --channels out"
                )
            if condition:
                contents = conditioned(name, contents, request)
            if channel_order is not None:
                contents = reordered(name, contents, channel_order, request)
        contents = _with_tuning(name, contents, sample_rate, frequency, request)
    except BaseException:
        request.inputs.close()
        raise
    return Recording(name, contents, request)


def _with_tuning(
    name: str, contents: Contents, rate: float | None, carrier: float | None, request: Request
) -> Contents:
    """The user's rate and carrier replace the file's, as when a radio recorded an IF."""
    for what, given, stored in (
        ("sample rate", rate, contents.sample_rate),
        ("carrier", carrier, contents.frequency),
    ):
        if number(f"the {what} in Hz", given or 0, 0, _MAX_HZ) and stored not in (None, given):
            request.warn(name, f"its {what} is {stored:.9g} Hz; using {given:.9g} as given")
    if carrier:
        marks = with_carrier(contents.marks, contents.frequency, float(carrier))
        contents = replace(contents, frequency=float(carrier), marks=marks)
    return replace(contents, sample_rate=float(rate)) if rate else contents


def _main_files(given: Sequence[PathLike]) -> list[Path]:
    """One path for each recording. A shell pattern such as x.* also names its companion files."""
    mains: dict[Path, Path] = {}
    for path in (Path(os.path.expanduser(path)) for path in given):
        with about(path):
            if path in mains:
                raise IssacError("the file is named twice: name each channel's file once")
            mains[path] = sigmf.main_file(file_meta.main_file(path))
    return list(dict.fromkeys(mains.values()))


def _read(name: str, paths: list[Path], request: Request) -> Contents:
    paths = ordered_files(paths, request)
    if len(paths) == 1:
        return _read_file(paths[0], request)
    if _reader_for(paths[0], request) is kraken.read:
        _note_unused_options(paths[0], kraken.read, request)
        return kraken.read_all(paths, request)
    checked_channels(len(paths))
    parts = [_read_file(path, replace(request, channels=1)) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if part.samples.channels != 1:
            raise IssacError(
                f"several files are one channel each, but {listed([path.name])} has "
                f"{part.samples.channels}: name one recording at a time"
            )
    return side_by_side(name, parts, request)


def _read_file(path: Path, request: Request) -> Contents:
    with about(path):
        reader = _reader_for(path, request)
        contents = reader(path, request)
        if not contents.samples.length:
            raise IssacError("the recording is empty, without one whole sample: record it again")
        _note_unused_options(path, reader, request)
        return contents


def _reader_for(path: Path, request: Request) -> Reader:
    span = request.inputs.open(path)
    if not span.size:
        raise IssacError("the file is empty: record or copy it again")
    head = span.read(0, 512)
    if sigmf.recognises(path, head):
        return sigmf.read
    if arrays.recognises(path, head):
        return arrays.read
    if kraken.recognises(path, head):
        return kraken.read
    if file_meta.recognises(path, head):
        return file_meta.read
    vita49.refuse_packets(span)
    return raw.read


def _note_unused_options(path: Path, reader: Reader, request: Request) -> None:
    if request.verify and reader is not sigmf.read:
        request.warn(path, "not verified, since --verify needs a SigMF recording's checksum")
    if request.datatype and reader is arrays.read:
        request.warn(path, "--format has no effect on an array file, which states its own")
    is_archive = reader is sigmf.read and path.suffix not in (META, COLLECTION)
    has_names = is_archive or (reader is arrays.read and path.suffix.lower() != ".npy")
    if request.variable and not has_names:
        request.warn(path, "--variable has no effect on a file that holds one recording")
