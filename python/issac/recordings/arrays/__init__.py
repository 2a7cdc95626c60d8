"""Files of arrays: .npy, .npz and MATLAB's."""

from collections.abc import Callable
from pathlib import Path

from ...errors import IssacError
from .. import zipped
from ..datatypes import REAL_VALUED
from ..layouts import Interleaved, Planar, Samples
from ..problems import listed, shown
from ..reader import Contents, Request, checked_channels
from ..storage import Inputs
from . import matlab5, matlab73, numpy_files
from .axes import channels_are_columns, without_extra_axes
from .variable import Variable

Lister = Callable[[Path, Inputs], list[Variable]]

_BY_MAGIC: dict[bytes, Lister] = {
    numpy_files.NPY_MAGIC: numpy_files.npy_variables,
    zipped.MAGIC: numpy_files.npz_variables,
    b"MATLAB 7.": matlab73.variables,  # the first ones say 7.0
    b"\x89HDF\r\n": matlab73.variables,
    b"MATLAB 5.0": matlab5.variables,
}
_BY_SUFFIX: dict[str, Lister] = {
    ".npy": numpy_files.npy_variables,
    ".npz": numpy_files.npz_variables,
    ".mat": matlab5.variables,
}


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file starts like a file of arrays, or is named like one."""
    return head.startswith(tuple(_BY_MAGIC)) or path.suffix.lower() in _BY_SUFFIX


def read(path: Path, request: Request) -> Contents:
    """One complex array as a recording. It has one or two axes, and any more of length 1."""
    variable = find_variable(path, request.inputs, request.variable, complex_only=True)
    shape = without_extra_axes(variable.shape, 2)
    if not variable.is_complex:
        is_pairs = len(shape) == 3 and 2 in (shape[0], shape[2])
        raise IssacError(
            "I and Q are apart: save I + 1j*Q, as (time, channel)" if is_pairs else REAL_VALUED
        )
    if len(shape) not in (1, 2):
        raise IssacError(f"the array has the shape {variable.shape}: save it as (time, channel)")
    if not variable.size:
        raise IssacError(f"the array is empty, of shape {variable.shape}: save it again")
    rows, columns = (*shape, 1)[:2]
    by_column = channels_are_columns(rows, columns, request.channels, request.expected_channels)
    length, channels = (rows, columns) if by_column else (columns, rows)
    checked_channels(channels)
    samples: Samples
    if by_column != variable.column_major or 1 in (length, channels):
        samples = Interleaved(variable.open(), channels)
    else:
        samples = Planar(variable.open(), channels, length)
    if samples.length < length:
        request.warn(path, f"it is cut off; reading {samples.length:,} of {length:,} samples")
    return Contents(samples)


def variables_of(path: Path, inputs: Inputs) -> list[Variable]:
    """The numeric arrays in a file that is recognised."""
    head = inputs.open(path).read(0, 16)
    by_magic = (lister for magic, lister in _BY_MAGIC.items() if head.startswith(magic))
    return (next(by_magic, None) or _BY_SUFFIX[path.suffix.lower()])(path, inputs)


def find_variable(path: Path, inputs: Inputs, name: str | None, *, complex_only: bool) -> Variable:
    """The array of this name, or the only one that could be meant."""
    variables = variables_of(path, inputs)
    if not variables:
        raise IssacError(
            "there is no plain numeric array (objects, structs and cells are not read): "
            "save the numbers as an array of their own"
        )
    if name is not None and variables[0].name:
        for variable in variables:
            if variable.name == name:
                return variable
        names = listed(variable.name for variable in variables)
        raise IssacError(f"there is no array {shown(name)}: give --variable as one of {names}")
    # Scalars beside the data are settings, such as its sample rate.
    likely = [variable for variable in variables if variable.size > 1] or variables
    if complex_only:
        likely = [variable for variable in likely if variable.is_complex] or likely[:1]
    if len(likely) > 1:
        names = listed(f"{variable.name} {variable.shape}" for variable in likely)
        raise IssacError(f"there are several arrays, {names}: choose one with --variable")
    return likely[0]
