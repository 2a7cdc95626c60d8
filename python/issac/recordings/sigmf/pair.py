"""One SigMF recording: a metadata file and its dataset."""

import hashlib
from pathlib import PurePosixPath

from ...errors import IssacError
from ..datatypes import Datatype
from ..fields import Fields
from ..marks import MarkFinder, finder
from ..problems import listed, shown
from ..reader import Contents, Request, checked_channels
from ..storage import Span
from . import document, extension, names, spatial
from .captures import Captures
from .names import Folder

# The last three only describe a recording, and do not change how it is read.
_KNOWN = ("core", extension.NAME, spatial.NAME, "antenna", "capture_details", "signal")


def read(folder: Folder, name: PurePosixPath, request: Request, place: int = 0) -> Contents:
    """The recording whose metadata is called `name`, from element `place` on unless it says."""
    meta = required(folder, name)
    metadata, annotation_lines = document.read(meta)
    header = metadata.child("global")
    is_ours = extension.NAME in check_extensions(header)
    datatype = Datatype.named(header.text("core:datatype"))
    request.check_datatype(datatype)
    channels = checked_channels(header.whole("core:num_channels", 1))
    rate = header.optional_number("core:sample_rate", least=0) or None

    listed_captures = list(metadata.children("captures"))
    if header.flag(extension.UNFINISHED):
        journalled, annotation_lines = _journals(folder, name, meta, request)
        listed_captures += journalled
    captures = Captures(listed_captures, header.whole("core:offset", 0))
    collector = captures.marks(rate, counts_from_zero=is_ours)
    breaks = finder(collector.marks)
    annotations = _annotations(metadata, annotation_lines, captures.offset)

    dataset = _dataset(folder, name, header)
    if request.verify and "core:sha512" in header:
        check_hash(dataset, header.text("core:sha512"))
    elif request.verify:
        request.warn(meta.name, "not verified, since it has no core:sha512")
    body = dataset.part(0, dataset.size - header.whole("core:trailing_bytes", 0))
    data = captures.sample_bytes(body, channels * datatype.size)
    first = header.whole(spatial.CHANNEL_INDEX) if spatial.CHANNEL_INDEX in header else None
    holder = _geometry_holder(captures, meta, request)
    samples = captures.aligned(request.interleaved(data, datatype, channels))
    return Contents(
        samples,
        lambda start, stop: breaks(start, stop) + annotations(start, stop),
        rate,
        collector.first_frequency,
        spatial.positions(holder, place if first is None else first, channels) if holder else None,
        extension.decode_setup(header),
        first,
        *captures.origin(),
        captures.calibrations(samples.length),
    )


def check_extensions(header: Fields) -> set[str]:
    """Refuse what this release cannot read, and return the names of the extensions."""
    if "core:version" in header:
        header.check_version("core:version", "its SigMF", document.SIGMF_VERSION)
    # Drafts of SigMF had an object here, which required nothing.
    if isinstance(header.values.get("core:extensions"), dict):
        return set()
    declared = {entry.text("name", ""): entry for entry in header.children("core:extensions")}
    for name, entry in declared.items():
        if name == extension.NAME:
            entry.check_version("version", "its issac extension", extension.VERSION)
        if name not in _KNOWN and entry.values.get("optional") is False:
            raise IssacError(
                f"it requires the SigMF extension {shown(name)}, which is not supported: "
                'set its "optional" to true if the samples can be read without it'
            )
    return set(declared)


def check_hash(span: Span, stated: str) -> None:
    """Refuse a file whose SHA-512 is not the stated one."""
    digest = hashlib.sha512()
    for chunk in span.chunks():
        digest.update(chunk)
    if digest.hexdigest() != stated.strip().lower():
        raise IssacError(
            f"the checksum of {listed([PurePosixPath(span.name).name])} is wrong, so it has "
            "changed or is damaged: copy it again, or leave --verify out"
        )


def required(folder: Folder, name: PurePosixPath) -> Span:
    """A file that must be there."""
    span = folder(name)
    if span is None:
        raise IssacError(f"{listed([str(name)])} is missing: keep a recording's files together")
    return span


def _dataset(folder: Folder, name: PurePosixPath, header: Fields) -> Span:
    if "core:dataset" in header:
        dataset = names.inner_name(header.text("core:dataset"), "core:dataset")
        return required(folder, name.parent / dataset)
    if header.flag("core:metadata_only"):
        raise IssacError("it is metadata only, without samples: name a recording that has them")
    return required(folder, names.sibling(name, names.DATA))


def _journals(
    folder: Folder, name: PurePosixPath, meta: Span, request: Request
) -> tuple[list[Fields], Span | None]:
    """The captures and the lines of annotations that a writer left when it was cut off."""
    captures = folder(names.sibling(name, names.CAPTURES_JOURNAL))
    annotations = folder(names.sibling(name, names.ANNOTATIONS_JOURNAL))
    outcome = "reading as far as it got"
    if not (captures and annotations):
        outcome = "its sweeps, beams and gaps are lost, since its journals are not beside it"
    request.warn(meta.name, f"the recording was never closed; {outcome}")
    return list(document.entries(captures, "a capture")) if captures else [], annotations


def _annotations(metadata: Fields, lines: Span | None, offset: int) -> MarkFinder:
    if lines:
        return document.PagedMarks(lines, offset)
    annotations = metadata.children("annotations")
    return finder(extension.decode_annotation(entry, offset) for entry in annotations)


def _geometry_holder(captures: Captures, meta: Span, request: Request) -> Fields | None:
    holders = [capture for capture in captures.segments.values() if spatial.GEOMETRY in capture]
    geometries = [holder.values[spatial.GEOMETRY] for holder in holders]
    if any(geometry != geometries[0] for geometry in geometries[1:]):
        request.warn(meta.name, "its geometry changes between captures; using the first")
    return holders[0] if holders else None
