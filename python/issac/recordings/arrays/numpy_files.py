"""NumPy's .npy and .npz files. Only a header's literals are parsed, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ...errors import IssacError
from .. import zipped
from ..datatypes import Datatype, Packed, Split, Values
from ..problems import damaged_if_raising
from ..storage import Inputs, Span
from .variable import Variable

NPY_MAGIC = npy.MAGIC_PREFIX
_LONGEST_HEADER = 2**14
_NUMERIC = "?bBhHiIlLqQefdFD"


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
                contents = partial(zipped.member_bytes, file, archive, member, inputs)
                variables += _described(member.filename.removesuffix(".npy"), head, contents)
    return variables


def _described(name: str, head: bytes, contents: Callable[[], Span]) -> list[Variable]:
    """The array that this header describes, or none if it does not hold numbers."""
    shape, is_column_major, dtype, start = _header(head)
    if dtype.char not in _NUMERIC:
        return []

    def values() -> Values:
        data = contents().part(start, math.prod(shape) * dtype.itemsize)
        if dtype.kind != "c":
            return Split((data, dtype))
        return Packed(data, Datatype(np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")))

    return [Variable(name, shape, dtype.kind == "c", is_column_major, values)]


def _header(head: bytes) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, the order, the type, and where the values start."""
    stream = io.BytesIO(head)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a file from Python 2
            # Version 3 differs from 2 only in the names of fields, which numbers do not have.
            is_short = npy.read_magic(stream)[0] == 1
            read = npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0
            shape, is_column_major, dtype = read(stream)
        if head[stream.tell() - 1 : stream.tell()] == b"\n" and min(shape, default=0) >= 0:
            return shape, is_column_major, dtype, stream.tell()
    except Exception:  # Python's own parser reads it, and fails in many ways
        pass
    raise IssacError("the .npy header is damaged or missing: save it again with numpy.save")
