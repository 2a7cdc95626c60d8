"""SigMF archives. Names are resolved among the members only, never on disk."""

from collections import Counter
from pathlib import Path, PurePosixPath

from ...errors import IssacError
from ..channels import natural, side_by_side
from ..problems import about, listed
from ..reader import Contents, Request
from ..storage import Span
from . import collection, names, pair
from .packing import members_of


def read(path: Path, request: Request) -> Contents:
    """The recording that --variable names, else the collection, else all that there is."""
    members = members_of(path, request)
    metas = sorted((name for name in members if name.name.endswith(names.META)), key=natural)
    collections = [name for name in members if name.name.endswith(names.COLLECTION)]
    choices = listed(_stem(name) for name in metas)
    if request.variable:
        metas = [name for name in metas if request.variable in _spellings(name)]
        if len(metas) != 1:
            raise IssacError(f"--variable must name one of the archive's recordings: {choices}")
    elif len(collections) == 1:
        beside = _flattened(members, collections[0].parent)
        return collection.read(beside.get, collections[0], request)
    if not metas:
        raise IssacError(f"the archive has no whole {names.META} file: pack or copy it again")
    parts = []
    for place, name in enumerate(metas):
        with about(name):
            parts.append(pair.read(members.get, name, request, place))
    # Recordings that are not known to be simultaneous must not pass for an array.
    if len(parts) > 1 and len({part.first_element for part in parts} - {None}) < len(parts):
        raise IssacError(
            f"the archive has several recordings and no collection: choose one of {choices} "
            "with --variable, or unpack it and name a file for each channel"
        )
    return side_by_side(path, parts, request)


def _flattened(members: dict[PurePosixPath, Span], top: PurePosixPath) -> dict[PurePosixPath, Span]:
    """A collection names its recordings without their folders, so add each unique name at `top`."""
    counts = Counter(name.name for name in members)
    unique = {top / name.name: span for name, span in members.items() if counts[name.name] == 1}
    return unique | members


def _stem(name: PurePosixPath) -> str:
    return str(name).removesuffix(names.META)


def _spellings(name: PurePosixPath) -> tuple[str, ...]:
    return str(name), name.name, _stem(name), name.name.removesuffix(names.META)
