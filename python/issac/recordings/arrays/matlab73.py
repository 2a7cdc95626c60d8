"""MATLAB's version 7.3 files, which are HDF5 with every array's axes reversed."""

import math
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import IssacError
from ..problems import damaged_if_raising
from ..storage import Inputs
from .variable import Variable

_KIND = "MATLAB v7.3 file"
_CACHE = 2**24  # bytes: a compressed chunk may span all channels, which are read one by one
_PARTS = (("real", "imag"), ("r", "i"))
_TRIAL_SECONDS = 60
_TRIAL = """
import contextlib, sys, h5py
file = h5py.File(sys.argv[1], "r")
for name in file:
    with contextlib.suppress(Exception):
        if isinstance(file.get(name, getlink=True), h5py.HardLink):
            item = file[name]
            item.attrs.get("MATLAB_class"), item.attrs.get("MATLAB_empty")
            if not (item.external or item.is_virtual):
                item[(0,) * item.ndim], item[(-1,) * item.ndim]
"""


def variables(path: Path, inputs: Inputs) -> list[Variable]:
    """The numeric arrays at the top of the file, but none whose data lies in another file."""
    try:
        import h5py
    except ImportError:
        raise IssacError(
            "MATLAB v7.3 files need h5py: install python3-h5py, or save the file with -v7"
        ) from None
    found = []
    with damaged_if_raising(_KIND):
        _try_in_another_process(path)
        file = inputs.enter_context(h5py.File(path, "r", rdcc_nbytes=_CACHE))
        for name in file:
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            dataset = file[name]
            if isinstance(dataset, h5py.Dataset) and _is_numeric(dataset):
                is_complex = dataset.dtype.kind in "cV"
                shape = dataset.shape[::-1]
                found.append(Variable(str(name), shape, is_complex, True, partial(_Rows, dataset)))
    return found


def _try_in_another_process(path: Path) -> None:
    """The HDF5 library crashes on some damaged files, where it should report them."""
    command = [sys.executable, "-c", _TRIAL, str(path.absolute())]
    try:
        # From the root folder, no file of the user's can stand in for a module.
        trial = subprocess.run(command, capture_output=True, timeout=_TRIAL_SECONDS, cwd="/")
    except subprocess.TimeoutExpired:
        raise RuntimeError("the HDF5 library hangs on it") from None
    if trial.returncode < 0:
        raise RuntimeError("the HDF5 library crashes on it")


def _is_numeric(dataset: Any) -> bool:
    dtype = dataset.dtype
    is_here = not (dataset.external or dataset.is_virtual)
    is_array = dataset.shape and not dataset.attrs.get("MATLAB_empty")
    is_text = dataset.attrs.get("MATLAB_class") in (b"char", "char")
    is_number = dtype.kind in "cfiu" or dtype.names in _PARTS
    return bool(is_here and is_array and is_number and not is_text)


class _Rows:
    """A dataset's values, read by the rows of its first axis that is longer than 1."""

    def __init__(self, dataset: Any) -> None:
        self.count = math.prod(dataset.shape)
        self._dataset = dataset
        self._axes = [axis for axis, length in enumerate(dataset.shape) if length > 1] or [0]
        self._width = math.prod(dataset.shape[self._axes[0] + 1 :])

    def fill(self, first: int, out: np.ndarray) -> None:
        row, column = divmod(first, self._width)
        index = [slice(None)] * len(self._dataset.shape)
        index[self._axes[0]] = slice(row, -(-(first + len(out)) // self._width))
        if len(self._axes) == 2 and column + len(out) <= self._width:  # a row may be a channel
            index[self._axes[1]], column = slice(column, column + len(out)), 0
        with damaged_if_raising(_KIND), np.errstate(all="ignore"):
            stored = self._dataset[tuple(index)].reshape(-1)[column : column + len(out)]
            if stored.dtype.names:
                out.real, out.imag = (stored[part] for part in stored.dtype.names)
            else:
                out[:] = stored
