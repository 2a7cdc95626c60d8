"""SigMF: pairs of files, collections and archives."""

from contextlib import suppress
from pathlib import Path, PurePosixPath

from ...errors import IssacError
from ..reader import Contents, Request
from ..storage import Inputs
from . import archive, collection, document, names, pair

_ARCHIVES = tuple(names.ARCHIVE + packing for packing in ("", ".gz", ".xz", ".bz2", ".zip"))
_ENDINGS = (names.META, names.COLLECTION, *_ARCHIVES)
_COMPANIONS = (names.DATA, names.CAPTURES_JOURNAL, names.ANNOTATIONS_JOURNAL)


def main_file(path: Path) -> Path:
    """The metadata that goes with a stem or a dataset, else `path` itself."""
    if not path.exists():
        # Completion in a shell stops at "x.sigmf-".
        stem = str(path).removesuffix(".sigmf-").removesuffix(names.DATA)
        named = (Path(stem + end) for end in _ENDINGS)
        return next((file for file in named if file.is_file()), path)
    if path.is_file() and path.suffix != names.META:
        for meta in (path.with_suffix(names.META), Path(f"{path}{names.META}")):
            if meta.is_file() and (path.suffix in _COMPANIONS or _dataset_of(meta) == path.name):
                return meta
    return path


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file is named as SigMF's are, or is a tar file."""
    return path.name.endswith(_ENDINGS) or head[257:262] == b"ustar"


def read(path: Path, request: Request) -> Contents:
    """A recording, a collection or an archive."""
    folder, name = names.disk_folder(path.parent, request.inputs), PurePosixPath(path.name)
    if path.suffix == names.META:
        return pair.read(folder, name, request)
    if path.suffix == names.COLLECTION:
        return collection.read(folder, name, request)
    return archive.read(path, request)


def _dataset_of(meta: Path) -> str | None:
    """The non-conforming dataset that some metadata describes, if it is readable and has one."""
    with suppress(IssacError), Inputs() as inputs:
        return document.read(inputs.open(meta))[0].child("global").text("core:dataset")
    return None
