"""Writing SigMF that stays readable if the writer is killed.

The metadata is written first, marked unfinished. Captures and annotations are appended to two
journals beside it, which readers use until `close` has folded them into the metadata.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import FileIO
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...dsp.model.array import MAX_ELEMENTS
from ...dsp.timing.events import Break, Gap, Restart
from ...errors import IssacError, number, whole
from ..marks import FREQUENCY, Mark, Note
from ..output import atomic_output, check_writable
from ..problems import about
from ..reader import Setup
from . import document, extension, names, spatial
from .extension import START

_RATE = "core:sample_rate"
_HIGHEST = 1e12  # Hz, in SigMF's schema


class SigmfWriter:
    """Writes complex64 snapshots and their marks as `path`.sigmf-meta and `path`.sigmf-data.

    No file is touched before the first sample or mark, so a run that ends at once leaves nothing.
    Give marks in the order of their samples, and best before those samples.
    checksum: store a SHA-512 of the samples, which limits the rate to that of the hash.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        channels: int,
        *,
        sample_rate: float | None = None,
        frequency: float | None = None,
        setup: Setup | None = None,
        overwrite: bool = False,
        checksum: bool = True,
    ) -> None:
        self.channels = whole("the number of channels", channels, 1, MAX_ELEMENTS)
        self.length = 0
        self._array = setup.array if setup and setup.has_elements_as(self.channels) else None
        if self._array and self._array.pattern:  # it has no positions
            self._array = None
        self._header = _header(self.channels, sample_rate, setup, self._array is not None)
        self._digest = hashlib.sha512() if checksum else None
        self._capture: dict[str, Any] = {START: 0, "core:global_index": 0}
        self._marked = 0
        self._has_failed = False
        if frequency is not None:
            self._tune(number("the carrier in Hz", frequency, 0, _HIGHEST))
        self.files = _paths(path, overwrite)
        self._meta = self.files[0]
        self._first_capture = document.line_of(self._capture)
        self._overwrite, self._is_open = overwrite, True
        self._open_files: ExitStack | None = None  # until there is something to write

    @property
    def sample_rate(self) -> float | None:
        """In Hz, if it is known yet."""
        return self._header.get(_RATE)

    def set_sample_rate(self, sample_rate: float) -> None:
        """Store a rate that was not known at first."""
        self._header[_RATE] = number("the sample rate in Hz", sample_rate, 1, _HIGHEST)
        if self._open_files:
            with self._writing():
                self._write_unfinished()

    def reopen(self) -> None:
        """Continue after `close`. The metadata is split into journals again."""
        was_open, self._is_open = self._is_open, True
        if was_open or self._has_failed or not self._open_files:
            return
        with ExitStack() as files, about(self._meta):
            self._data = files.enter_context(FileIO(self.files[1], "a"))
            self._captures, self._annotations = (
                files.enter_context(FileIO(journal, "x")) for journal in self.files[2:]
            )
            with self._meta.open("rb") as finished:
                for is_annotation, line in document.written_lines(finished):
                    _append(self._annotations if is_annotation else self._captures, line + b"\n")
            self._header.pop("core:sha512", None)
            self._write_unfinished()
            self._open_files = files.pop_all()

    def write(self, samples: np.ndarray) -> None:
        """Append snapshots: (count, channels)."""
        samples = np.ascontiguousarray(samples, "<c8")
        if samples.shape[1:] != (self.channels,) and (samples.ndim, self.channels) != (1, 1):
            raise IssacError(f"samples must be (count, {self.channels}), not {samples.shape}")
        packed = samples.reshape(-1).view(np.uint8).data
        with self._writing():
            _append(self._data, packed)
            if self._digest:
                self._digest.update(packed)
            self.length += len(samples)

    def mark(self, mark: Mark) -> None:
        """Record an event or a note."""
        sample = whole("a mark's sample, since marks come in order,", mark.sample, self._marked)
        self._marked, what = sample, mark.what
        if isinstance(what, Gap):
            self._capture_at(sample)["core:global_index"] += whole("a gap", what.lost, 0)
        elif isinstance(what, Restart):
            self._capture_at(sample)[extension.RESTART] = True
            self._capture.pop(extension.BREAK, None)
            if isinstance(what, Break):
                self._capture[extension.BREAK] = True
        elif (frequency := _carrier(what)) is not None:
            self._capture_at(sample)
            self._tune(frequency)
        else:
            line = document.line_of(extension.encode_annotation(sample, what))
            with self._writing():
                _append(self._annotations, line + b"\n")
            return
        with self._writing():
            _append(self._captures, document.line_of(self._capture) + b"\n")

    def close(self) -> None:
        """Finish the metadata. After a failed write, the journals stay and serve in its place."""
        was_open, self._is_open = self._is_open, False
        if not (was_open and self._open_files):
            return
        with about(self._meta):
            self._open_files.close()
            if self._has_failed:
                return
            if self._digest:
                self._header["core:sha512"] = self._digest.hexdigest()
            captures_journal, annotations_journal = self.files[2:]
            # A capture is journalled again at each change, so its last line is the whole of it.
            changes = groupby(self._lines(captures_journal), key=document.start_of)
            captures = (list(lines)[-1] for _, lines in changes)
            with atomic_output(self._meta, overwrite=True) as file:
                document.write(file, self._header, captures, self._lines(annotations_journal))
            captures_journal.unlink()
            annotations_journal.unlink()

    def __enter__(self) -> SigmfWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _create(self) -> None:
        _paths(self._meta, self._overwrite)
        with ExitStack() as files:
            # Old metadata must never describe new samples, even for a moment.
            for old in self.files:
                old.unlink(missing_ok=True)
            self._data, self._captures, self._annotations = (
                files.enter_context(FileIO(new, "x")) for new in self.files[1:]
            )
            _append(self._captures, self._first_capture + b"\n")
            self._write_unfinished()
            self._open_files = files.pop_all()

    def _write_unfinished(self) -> None:
        header = self._header | {extension.UNFINISHED: True}
        with atomic_output(self._meta, overwrite=True) as file:
            document.write(file, header, [self._first_capture], [])

    def _capture_at(self, sample: int) -> dict[str, Any]:
        last = self._capture
        if sample != last[START]:
            index = last["core:global_index"] + sample - last[START]
            self._capture = {START: sample, "core:global_index": index}
            if "core:frequency" in last:
                self._capture["core:frequency"] = last["core:frequency"]
        return self._capture

    def _tune(self, frequency: float) -> None:
        self._capture["core:frequency"] = frequency
        if self._array and frequency >= 1 and self._capture[START] == 0:
            self._capture |= spatial.geometry(self._array, frequency)

    def _lines(self, journal: Path) -> Iterator[bytes]:
        """A journal's lines, without those beyond the last sample written."""
        with journal.open("rb") as lines:
            for line in lines:
                if document.start_of(line) < max(self.length, 1):
                    yield line.rstrip()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with about(self._meta):
            if not self._is_open or self._has_failed:
                raise IssacError("the recording is closed or has failed: start a new one")
            # Whatever interrupts a write leaves the files and the checksum out of step.
            self._has_failed = True
            if not self._open_files:
                self._create()
            yield
            self._has_failed = False


def _paths(path: str | os.PathLike[str], overwrite: bool) -> list[Path]:
    """The metadata, the dataset and the two journals, once it is clear that they may be written."""
    stem = Path(os.path.expanduser(path)).absolute()
    with about(path):
        if stem.is_dir():
            raise IssacError("this is a folder: name a file")
    if stem.suffix in (names.META, names.DATA, names.ARCHIVE):
        stem = stem.with_suffix("")
    endings = (names.META, names.DATA, names.CAPTURES_JOURNAL, names.ANNOTATIONS_JOURNAL)
    paths = [Path(f"{stem}{ending}") for ending in endings]
    for file in paths:
        check_writable(file, overwrite)
    return paths


def _header(
    channels: int, sample_rate: float | None, setup: Setup | None, has_geometry: bool
) -> dict[str, Any]:
    used = (extension, spatial) if has_geometry else (extension,)
    header: dict[str, Any] = {
        "core:datatype": "cf32_le",
        "core:version": document.SIGMF_VERSION,
        "core:num_channels": channels,
        "core:recorder": "gr-issac",
        "core:extensions": [{"name": e.NAME, "version": e.VERSION, "optional": True} for e in used],
    }
    if sample_rate is not None:
        header[_RATE] = number("the sample rate in Hz", sample_rate, 1, _HIGHEST)
    if has_geometry:
        header |= {"spatial:num_elements": channels, spatial.CHANNEL_INDEX: 0}
    return header | (extension.encode_setup(setup) if setup else {})


def _carrier(what: object) -> float | None:
    if isinstance(what, Note) and what.key == FREQUENCY and isinstance(what.value, int | float):
        return float(what.value) if abs(what.value) <= _HIGHEST else None
    return None


def _append(file: FileIO, data: bytes | memoryview) -> None:
    """Write without buffering, so that the data survives a kill."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
