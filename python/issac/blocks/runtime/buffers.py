"""The scheduler's buffers as arrays. GNU Radio's own way makes a class for each port and call."""

import ctypes
from typing import Any

import numpy as np

_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _Memory:
    __slots__ = ("__array_interface__",)

    def __init__(self, interface: dict[str, Any]) -> None:
        self.__array_interface__ = interface


def as_items(capsule: Any, port: np.dtype, count: int) -> np.ndarray:
    """A (count, length) view of the memory that this PyCapsule points to."""
    data, shape = (_address(capsule, None), False), (count, *port.shape)
    return np.asarray(
        _Memory({"data": data, "typestr": port.base.str, "shape": shape, "version": 3})
    )
