"""The names of SigMF's files, and references from one to another."""

from collections.abc import Callable
from pathlib import Path, PurePosixPath, PureWindowsPath

from ...errors import IssacError
from ..problems import shown
from ..storage import Inputs, Span

META = ".sigmf-meta"
DATA = ".sigmf-data"
COLLECTION = ".sigmf-collection"
ARCHIVE = ".sigmf"
CAPTURES_JOURNAL = ".sigmf-captures"
ANNOTATIONS_JOURNAL = ".sigmf-annotations"

#: Gives the file of this name in a folder or an archive, if there is one.
Folder = Callable[[PurePosixPath], Span | None]


def disk_folder(root: Path, inputs: Inputs) -> Folder:
    """The files under `root`."""
    return lambda name: inputs.open(root / name) if (root / name).exists() else None


def sibling(name: PurePosixPath, suffix: str) -> PurePosixPath:
    """The file of the same recording with another ending."""
    return name.parent / (name.name.removesuffix(META) + suffix)


def inner_name(name: str, key: str) -> PurePosixPath:
    """A file name from metadata. One outside the metadata's folder is reduced to its last part."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or "\\" in name:
        path = PurePosixPath(PureWindowsPath(name).name.removeprefix(".."))
    if not (path.name and name.isprintable()):
        raise IssacError(f"{key} names {shown(name)}, which no file is called: correct it")
    return path
