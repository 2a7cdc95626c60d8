"""The files in an archive: a tar file, which is read in place, a compressed one, or a zip file."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from ...errors import IssacError
from .. import zipped
from ..problems import damaged_if_raising
from ..reader import Request
from ..storage import CHUNK, Span, check_unpacked

_KIND = "SigMF archive"
_MOST_MEMBERS = 2**14
_DAMAGED = "the archive is damaged or has too many files: unpack it first"
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


def members_of(path: Path, request: Request) -> dict[PurePosixPath, Span]:
    """The regular files. Links are left out, since they could lead anywhere."""
    file = request.inputs.open(path)
    head = file.read(0, 8)
    if head.startswith(_ZSTANDARD):
        raise IssacError("Zstandard is not read: unpack it first")
    found = _zipped if head.startswith(zipped.MAGIC) else _tarred
    with damaged_if_raising(_KIND):
        members = {PurePosixPath(name): span for name, span in found(path, file, request)}
    # macOS packs a file's attributes beside it, as ._name.
    return {
        name: span.part(0, name=f"{path}/{name}")
        for name, span in members.items()
        if not name.name.startswith("._")
    }


def _zipped(path: Path, file: Span, request: Request) -> Iterator[tuple[str, Span]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > _MOST_MEMBERS:
            raise IssacError(_DAMAGED)
        check_unpacked(sum(member.file_size for member in members if member.compress_type))
        for member in members:
            yield member.filename, zipped.member_bytes(file, archive, member, request.inputs)


def _tarred(path: Path, file: Span, request: Request) -> Iterator[tuple[str, Span]]:
    head = file.read(0, 8)
    opener = next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), None)
    with (opener or open)(path, "rb") as stream, tarfile.open(mode="r:", fileobj=stream) as archive:
        for count, member in enumerate(_headers(archive)):
            if count > _MOST_MEMBERS or member.size < 0:
                raise IssacError(_DAMAGED)
            if member.issparse():
                raise IssacError("the archive holds a sparse file: unpack it first")
            if opener:
                check_unpacked(member.offset_data + member.size)
                span = request.inputs.unpack(file.name, member.size, _chunks(stream, member.size))
            else:
                span = file.part(member.offset_data, member.size)
            if member.isreg():
                yield member.name, span
            if span.size < member.size:
                request.warn(path, "it is cut off; reading as far as it is whole")
                return
        if opener:  # its checksum comes last
            for _ in _chunks(stream, CHUNK):
                pass


def _headers(archive: tarfile.TarFile) -> Iterator[tarfile.TarInfo]:
    with suppress(EOFError):
        yield from archive


def _chunks(stream: Any, size: int) -> Iterator[bytes]:
    """The next `size` bytes, or as many as come before the file is cut off."""
    with damaged_if_raising(_KIND), suppress(EOFError):
        while size and (chunk := stream.read1(min(size, CHUNK))):
            size -= len(chunk)
            yield chunk
