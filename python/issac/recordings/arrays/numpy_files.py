"""NumPy's .npy and .npz files. Headers are matched as text; nothing is evaluated or unpickled."""

import math
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import IssacError
from ..datatypes import Datatype, Packed, Split, Values
from ..problems import damaged_if_raising
from ..storage import CHUNK, Inputs, Span
from .variable import Variable

NPY_MAGIC = b"\x93NUMPY"
NPZ_MAGIC = b"PK\x03\x04"
_LONGEST_HEADER = 2**14
_TYPE = re.compile(rb"""['"]descr['"]: *['"]([<>|=]?(?:c8|c16|f[248]|[iu][1248]|b1))['"]""")
_ORDER = re.compile(rb"""['"]fortran_order['"]: *(True|False)""")
_SHAPE = re.compile(rb"""['"]shape['"]: *\(((?:[0-9]{1,18}L?, ?){0,32}(?:[0-9]{1,18}L?)?) ?\)""")
_ZIP_ENTRY = struct.Struct("<26xHH")


def npy_variables(path: Path, inputs: Inputs) -> list[Variable]:
    """The one array in a .npy file, if it is numeric."""
    span = inputs.open(path)
    return _described("", span.read(0, _LONGEST_HEADER), lambda: span)


def npz_variables(path: Path, inputs: Inputs) -> list[Variable]:
    """The numeric arrays in a .npz file."""
    file = inputs.open(path)
    variables = []
    with damaged_if_raising(".npz file"):
        archive = inputs.enter_context(zipfile.ZipFile(path))
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as stream:
                    head = stream.read(_LONGEST_HEADER)
                contents = partial(_member_bytes, file, archive, member, inputs)
                variables += _described(member.filename.removesuffix(".npy"), head, contents)
    return variables


def _described(name: str, head: bytes, contents: Callable[[], Span]) -> list[Variable]:
    """The array that this header describes, or none if it does not hold numbers."""
    width = 2 if head[6:7] == b"\x01" else 4
    start = 8 + width + int.from_bytes(head[8 : 8 + width], "little")
    text = head[8 + width : start]
    kind, order, lengths = _TYPE.search(text), _ORDER.search(text), _SHAPE.search(text)
    is_whole = start <= len(head) and text.endswith(b"\n")
    if not (head.startswith(NPY_MAGIC) and is_whole and order and lengths):
        raise IssacError("the .npy header is damaged or missing: save it again with numpy.save")
    if not kind:
        return []
    dtype = np.dtype(kind[1].decode())
    shape = tuple(int(length) for length in re.findall(rb"[0-9]+", lengths[1]))

    def values() -> Values:
        data = contents().part(start, math.prod(shape) * dtype.itemsize)
        if dtype.kind != "c":
            return Split((data, dtype))
        return Packed(data, Datatype(np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")))

    return [Variable(name, shape, dtype.kind == "c", order[1] == b"True", values)]


def _member_bytes(
    file: Span, archive: zipfile.ZipFile, member: zipfile.ZipInfo, inputs: Inputs
) -> Span:
    if member.compress_type != zipfile.ZIP_STORED:
        return inputs.unpack(file.name, member.file_size, _inflated(archive, member))
    name_and_extra = sum(_ZIP_ENTRY.unpack(file.read(member.header_offset, _ZIP_ENTRY.size)))
    return file.part(member.header_offset + _ZIP_ENTRY.size + name_and_extra, member.file_size)


def _inflated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with damaged_if_raising(".npz file"), archive.open(member) as stream:
        yield from iter(partial(stream.read, CHUNK), b"")
