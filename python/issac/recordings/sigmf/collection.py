"""SigMF collections: recordings that are the channels of one array."""

from dataclasses import replace
from pathlib import PurePosixPath

from ...errors import IssacError
from ..channels import side_by_side
from ..fields import Fields
from ..problems import about
from ..reader import Contents, Request, checked_channels
from ..text import parse_json, text_of
from . import names, pair, spatial
from .names import Folder


def read(folder: Folder, name: PurePosixPath, request: Request) -> Contents:
    """The streams side by side, by `spatial:channel_index` if each has its own, else as listed."""
    file = pair.required(folder, name)
    collection = Fields(parse_json(text_of(file)), "the file").child("collection")
    pair.check_extensions(collection)
    streams = [_stream(entry) for entry in collection.entries("core:streams")]
    checked_channels(len(streams))
    if len({meta for meta, _ in streams}) < len(streams):
        raise IssacError("core:streams names a recording twice: name each once")
    parts: list[Contents] = []
    for meta, digest in streams:
        with about(meta):
            if request.verify:
                pair.check_hash(pair.required(folder, name.parent / meta), digest)
            place = sum(part.samples.channels for part in parts)
            parts.append(pair.read(folder, name.parent / meta, request, place))
    return side_by_side(file.name, _placed(parts, collection), request)


def _stream(entry: object) -> tuple[PurePosixPath, str]:
    if isinstance(entry, list):  # the older form
        entry = dict(zip(("name", "hash"), entry, strict=False))
    fields = Fields(entry, "an entry of core:streams")
    name = names.inner_name(fields.text("name"), "core:streams")
    return names.sibling(name, names.META), fields.text("hash", "")


def _placed(parts: list[Contents], collection: Fields) -> list[Contents]:
    """Give the collection's geometry to the streams that have none of their own."""
    indices = {part.first_element for part in parts}
    has_indices = None not in indices and len(indices) == len(parts)
    placed = []
    following = 0
    for part in parts:
        channels = part.samples.channels
        first = (part.first_element or 0) if has_indices else following
        if part.positions_m is None:
            part = replace(part, positions_m=spatial.positions(collection, first, channels))
        placed.append(part)
        following += channels
    return placed
