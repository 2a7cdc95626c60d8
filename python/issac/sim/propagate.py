"""The simulated channel for a waveform in memory."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.model.array import Array
from ..dsp.model.frame import Frame
from ..errors import IssacError
from .channel import Channel
from .scene import Scene


def propagate(
    signal: ArrayLike,
    array: Array,
    scene: Scene | None = None,
    *,
    snr_db: float = np.inf,
    seed: int = 0,
    frame: Frame | None = None,
    **impairments: Any,
) -> np.ndarray:
    """What the array receives of a waveform: complex64 (samples, elements).

    The numbers are those of `MultipathChannel` with the same arguments. The true H(f) is
    `scene.draw(array, seed).response(f)`.

    signal: complex samples. The SNR holds for a mean power of 1.
    snr_db: on one element, for a path of unit gain. By default there is no noise.
    frame: says when a scene that fades or moves changes; by default `Frame()`.
    impairments: `carrier_offset`, `clock_offset_ppm`, `phase_noise_deg`, `gain_error_db` and
        `phase_error_deg`, as for `MultipathChannel`.
    """
    if not (isinstance(array, Array) and isinstance(scene, Scene | None)):
        raise IssacError("propagate takes the signal, an issac.Array and an issac.Scene, in order")
    if not isinstance(frame, Frame | None):
        raise IssacError(f"the frame must be an issac.Frame, not {frame!r}")
    if unknown := impairments.keys() - inspect.signature(Channel).parameters.keys():
        raise IssacError(
            f"propagate has no option {min(unknown)}: the SNR is snr_db, and help(issac.propagate) "
            "lists the rest"
        )
    frame = frame or Frame(acquire=bool(impairments.get("clock_offset_ppm")))
    channel = Channel(array, frame, scene or Scene(), snr_db=snr_db, seed=seed, **impairments)
    channel.feed(_waveform(signal))
    channel.finish()
    elements = np.empty((channel.available, array.elements), np.complex64)
    list(channel.fill(elements, with_truth=False))
    return elements


def _waveform(signal: ArrayLike) -> np.ndarray:
    try:
        with np.errstate(over="ignore"):
            samples = np.atleast_1d(np.squeeze(np.asarray(signal, np.complex64)))
    except (TypeError, ValueError):
        raise IssacError("the signal must be an array of complex samples") from None
    if samples.ndim != 1:
        raise IssacError(
            f"the signal must be one row of samples, not of the shape {samples.shape}. For several "
            "transmitters, add the results of one call each, with noise in only one"
        )
    if not np.isfinite(samples).all():
        raise IssacError("the signal holds NaN, infinity or values beyond single precision")
    return samples
