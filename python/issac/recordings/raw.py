"""Headerless files, as GNU Radio's File Sink and UHD's examples write them."""

from pathlib import Path

from ..errors import IssacError
from .datatypes import Datatype
from .reader import Contents, Request

_BY_SUFFIX = {
    ".cf32": "cf32_le",
    ".fc32": "cf32_le",
    ".cfile": "cf32_le",
    ".cf64": "cf64_le",
    ".fc64": "cf64_le",
    ".ci16": "ci16_le",
    ".cs16": "ci16_le",
    ".sc16": "ci16_le",
    ".ci8": "ci8",
    ".cs8": "ci8",
    ".sc8": "ci8",
    ".cu8": "cu8",
}


def datatype_named(name: str) -> Datatype:
    """By SigMF's name, or by one of the endings, such as UHD's sc16."""
    return Datatype.named(_BY_SUFFIX.get(f".{name.lower()}", name))


def datatype_implied(path: Path) -> Datatype | None:
    """The datatype that the file's ending stands for, if any."""
    name = _BY_SUFFIX.get(path.suffix.lower())
    return Datatype.named(name) if name else None


def read(path: Path, request: Request) -> Contents:
    """Interleaved samples, in the layout that the user or the file's ending gives."""
    if path.suffix.lower() in (".csv", ".txt", ".tsv"):
        raise IssacError(
            "samples are not read from text: save them as .npy or .mat, (time, channel)"
        )
    datatype = request.datatype or datatype_implied(path)
    if datatype and request.channels:
        return Contents(request.interleaved(request.inputs.open(path), datatype, request.channels))
    needed = [] if datatype else ["--format (cf32_le from a File Sink, ci16_le from UHD)"]
    needed += [] if request.channels else ["--channels"]
    cause = "a raw file does not state its layout"
    if path.suffix == ".sigmf-data":
        cause = "its .sigmf-meta file is missing, so the layout is unknown"
    elif path.suffix.lower() == ".iq":
        cause = (
            "krakensdr_doa's .iq files hold one channel, which shows no angle, so record "
            "Heimdall's .iqf frames instead. If this is another raw file"
        )
    raise IssacError(f"{cause}: give {' and '.join(needed)}")
