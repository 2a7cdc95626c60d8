"""Whether a flowgraph's array, codebook and frame are those that made a recording."""

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError
from .recording import Recording

_FRAME_KEYS = ("sweep", "gap", "data", "blocks", "held", "acquire", "sps")
_ROUNDING = 1e-4  # of pilots and weights that were stored in single precision or typed
_POSITION_TOLERANCE = 0.01  # of the aperture; it moves an angle of 45° by about 0.6°


def require_agreement(
    recording: Recording, array: Array | None, codebook: Codebook | None, frame: Frame | None
) -> None:
    """Raise if these contradict the recording's metadata. None on either side is not checked."""
    if array and (own := recording.array) and not _same_geometry(array, own):
        raise _refusal("Array", _geometry(array), _geometry(own))
    if not recording.codebook:
        return  # the elements' samples suit any front end and frame
    if codebook and not _same_sweep(codebook, recording.codebook):
        given, stored = _sweep(codebook), _sweep(recording.codebook)
        raise _refusal("Codebook", given, "other beams" if given == stored else stored)
    if frame and (own_frame := recording.frame) and own_frame.blocks:
        if keys := [key for key in _FRAME_KEYS if getattr(frame, key) != getattr(own_frame, key)]:
            raise _refusal("Frame", _values(frame, keys), _values(own_frame, keys))
        if not _close(frame.pilots, own_frame.pilots, _ROUNDING):
            raise _refusal("Frame", f"{len(frame.pilots)} pilots", "other pilots")


def _refusal(name: str, given: str, stored: str) -> IssacError:
    return IssacError(
        f"the {name} has {given}, but the recording has {stored}: change the {name}, or take "
        f"issac.open_recording(FILE).{name.lower()}. To overrule the recording, give the Recording "
        f"Source None as its {name}"
    )


def _close(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=tolerance)


def _same_geometry(given: Array, own: Array) -> bool:
    given = given.at_carrier(own.carrier)
    if given.pattern or own.pattern:  # a measured pattern has no positions to compare
        return given.elements == own.elements
    first, second = (
        np.pad(array.positions - array.positions[0], ((0, 0), (0, 1)))[:, :3]
        for array in (given, own)
    )
    return _close(first, second, _POSITION_TOLERANCE * own.aperture)


def _same_sweep(given: Codebook, own: Codebook) -> bool:
    return given.dwell == own.dwell and _close(given.weights, own.weights, _ROUNDING)


def _geometry(array: Array) -> str:
    if array.spacing:
        return f"{array.elements} elements {array.spacing:.3g} wavelengths apart"
    return f"{array.elements} elements across {array.aperture:.3g} wavelengths"


def _sweep(codebook: Codebook) -> str:
    return f"{codebook.states} states of {codebook.chains} chains and a dwell of {codebook.dwell}"


def _values(frame: Frame, keys: list[str]) -> str:
    return ", ".join(f"{key} = {getattr(frame, key)}" for key in keys)
