"""The members of a zip file, such as a .npz or a .sigmf.zip."""

import struct
import zipfile
from collections.abc import Iterator
from functools import partial

from .problems import damaged_if_raising
from .storage import CHUNK, Inputs, Span

MAGIC = b"PK\x03\x04"
_ENTRY = struct.Struct("<26xHH")


def member_bytes(
    file: Span, archive: zipfile.ZipFile, member: zipfile.ZipInfo, inputs: Inputs
) -> Span:
    """A member in place if it is stored, and otherwise unpacked."""
    if member.compress_type != zipfile.ZIP_STORED:
        return inputs.unpack(file.name, member.file_size, _inflated(archive, member))
    name_and_extra = sum(_ENTRY.unpack(file.read(member.header_offset, _ENTRY.size)))
    return file.part(member.header_offset + _ENTRY.size + name_and_extra, member.file_size)


def _inflated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with damaged_if_raising("zip file"), archive.open(member) as stream:
        yield from iter(partial(stream.read, CHUNK), b"")
