"""SigMF archives: tar files, read in place. A name is only ever looked up among the members."""

import tarfile
from collections import Counter
from pathlib import Path, PurePosixPath

from ...errors import IssacError
from ..channels import natural, side_by_side
from ..problems import about, damaged_if_raising, listed
from ..reader import Contents, Request
from ..storage import Span
from . import collection, names, pair

_MOST_MEMBERS = 2**14
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ", b"BZh", b"PK\x03\x04", b"\x28\xb5\x2f\xfd")


def read(path: Path, request: Request) -> Contents:
    """The recording that --variable names, else the collection, else all that there is."""
    members = _members(path, request)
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


def _members(path: Path, request: Request) -> dict[PurePosixPath, Span]:
    """The regular files. Links are left out, since they could lead anywhere."""
    file = request.inputs.open(path)
    if file.read(0, 8).startswith(_COMPRESSED):
        raise IssacError("a compressed archive cannot be read in place: unpack it first")
    members = {}
    with damaged_if_raising("SigMF archive"), tarfile.open(path, "r:") as archive:
        for count, member in enumerate(archive):
            if count > _MOST_MEMBERS or member.size < 0:
                raise IssacError("the archive is damaged or has too many files: unpack it first")
            if member.issparse():
                raise IssacError("the archive holds a sparse file: unpack it first")
            name = PurePosixPath(member.name)
            # macOS packs a file's attributes beside it, as ._name.
            if member.isreg() and not name.name.startswith("._"):
                members[name] = file.part(member.offset_data, member.size, f"{path}/{name}")
            if member.offset_data + member.size > file.size:
                request.warn(path, "it is cut off; reading as far as it is whole")
                break
    return members


def _flattened(members: dict[PurePosixPath, Span], top: PurePosixPath) -> dict[PurePosixPath, Span]:
    """A collection names its recordings without their folders, so add each unique name at `top`."""
    counts = Counter(name.name for name in members)
    unique = {top / name.name: span for name, span in members.items() if counts[name.name] == 1}
    return unique | members


def _stem(name: PurePosixPath) -> str:
    return str(name).removesuffix(names.META)


def _spellings(name: PurePosixPath) -> tuple[str, ...]:
    return str(name), name.name, _stem(name), name.name.removesuffix(names.META)
