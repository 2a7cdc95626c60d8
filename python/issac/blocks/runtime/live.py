"""Changing a parameter while the flowgraph runs."""

import sys
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ...dsp.model.array import Array
from ...errors import IssacError

_SAME_CARRIER = 0.01  # a smaller retune moves an angle of 45° by about half a degree or less
_noted: weakref.WeakSet[Array] = weakref.WeakSet()  # each gets the note on a retune only once


@contextmanager
def kept_if_refused(block_name: str) -> Iterator[None]:
    """Report a refused value and carry on: an exception in a slider's callback would abort Qt."""
    try:
        yield
    except IssacError as error:
        print(f"{block_name} keeps its last setting: {error}", file=sys.stderr)


class ArrayFollower:
    """Keeps a block's `array` up to date with `set_array` and the radio's carrier frequency.

    A block with an array implements `use_array`, and `check_array` if some arrays do not suit it.
    """

    def __init__(self, array: Array | None) -> None:
        #: In Hz, from the stream's tags; 0 until one comes.
        self.carrier = 0.0
        self._given = self._followed = array
        if array:
            self.array = array

    def check_array(self, array: Array) -> None:
        """Raise `IssacError` to refuse the user's new array. Called on the user's thread."""

    def use_array(self, array: Array) -> None:
        """Rebuild what depends on `self.array`, which is this one. Called on the block's thread."""

    def tune(self, carrier: float) -> None:
        """The tag readers call this where the stream gives its carrier."""
        if carrier in (0, self.carrier):
            return
        before, self.carrier = self.carrier, carrier
        if given := self._given:
            _note_retune(given, before or given.carrier or carrier, carrier)
            if given.carrier:
                self._apply(given)

    def follow_array(self) -> None:
        """Apply an array that was set on another thread. Called before each `process`."""
        if (given := self._given) and given is not self._followed:
            self._apply(given)

    def _apply(self, given: Array) -> None:
        self._followed = given
        array = given.at_carrier(self.carrier) if given.carrier else given
        if array is not self.array:
            self.array = array
            self.use_array(array)


def offer_array(block_name: str, parts: Sequence[ArrayFollower], array: Array) -> None:
    """Give a new array to all of a block's parts, or to none."""
    followers = [part for part in parts if part._given]
    with kept_if_refused(block_name):
        if not followers:
            raise IssacError("it has no array")
        if not isinstance(array, Array):
            raise IssacError(f"that is not an Array, but {array!r}")
        for part in followers:
            _require_same_size(part.array, array)
            part.check_array(array)
        for part in followers:
            part._given = array  # one assignment, which the block's thread sees whole


def changed_array(present: Array, make: Callable[[], Array]) -> Array:
    """For a slider's callback in Companion: `make()`, or `present` if that is refused."""
    with kept_if_refused("The Array"):
        _require_same_size(present, array := make())
        return array
    return present


def _require_same_size(present: Array, array: Array) -> None:
    if array.elements != present.elements:
        raise IssacError(
            f"{array.elements} elements in place of {present.elements} would change the size of "
            "ports: build the flowgraph again"
        )


def _note_retune(array: Array, before: float, carrier: float) -> None:
    """Tell the user if the array's size or calibration cannot follow a new carrier."""
    if abs(carrier - before) <= _SAME_CARRIER * before or array in _noted:
        return
    if not array.carrier:
        what = (
            "the Array keeps its size in wavelengths, so angles are off. Give it its carrier "
            "(at_carrier in Python) to follow retunes"
        )
    elif array.is_calibrated:
        what = "the Array keeps the calibration of the old one. Calibrate again"
    else:
        return
    _noted.add(array)
    print(
        f"Note: the carrier went from {before / 1e6:g} to {carrier / 1e6:g} MHz, and {what}.",
        file=sys.stderr,
    )
