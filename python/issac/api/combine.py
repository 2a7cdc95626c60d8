"""`issac.combine`, and what it shares with the command `issac combine`."""

import inspect
import sys
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..blocks.runtime.runner import run
from ..blocks.streams.stream_combiner import StreamCombiner
from ..blocks.streams.stream_receiver import StreamReceiver
from ..dsp.angles.paths import NO_SIGNAL, OK
from ..dsp.channel.known import Training
from ..dsp.channel.model import Channel
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.model.identifiability import require_fit
from ..dsp.streams.association import WEAKER
from ..dsp.streams.csi import ChannelState, unprobed_warning
from ..dsp.streams.reports import PathReport
from ..errors import IssacError
from ..recordings.problems import listed
from .flowgraph import Graph, as_scaled_samples, sources

STEERING_OPTIONS = ("memory", "search", "beams")
ANGLE_OPTIONS = ("method", "paths", "false_alarm", "subarray", "loading")
_ESTIMATOR_OPTIONS = (*ANGLE_OPTIONS, "corrections", "sample_rate", "frequency")
#: Of the input's level, up to which the streams return to it. float32 reaches 2^±126, which leaves
#: 2^16 for the array's gain and the signal's peaks.
_MOST_EXPONENT = 110
_INSTEAD = {
    "rf_chains": "give a codebook, such as issac.Codebook.staggered(elements, chains)",
    "learn": "beams are learnt with search=True",
}
_TURNS = 3  # jumps of a channel; an unplugged antenna or a blocked path makes one or two


@dataclass(frozen=True)
class Combined:
    """What `combine` returns.

    streams: (samples, transmitters). Row n belongs to row n of the input. They follow the input's
        level if that is within 2^±110.
    status: for each transmitter, "ok" if it was ever heard, else "no_signal".
    snr_db: for each, the median of its reports; NaN if it was never heard.
    paths: for each, its last report while it was heard, with the paths' angles, delays, Doppler
        shifts and powers; or None.
    reports: all of them, in order.
    channel: the last `Channel` to the chains that was estimated; or None.
    beams: (frames, elements, chains) analog weights; no frames if nothing was steered.
    csi, csi_error_db: with `subcarriers`, (estimates, transmitters, subcarriers, elements) and
        their expected NMSE, (estimates, transmitters).
    warnings: what was printed on stderr.
    csi_sample: (estimates,) where the training of each estimate begins.
    """

    streams: np.ndarray
    status: tuple[str, ...]
    snr_db: np.ndarray
    paths: tuple[PathReport | None, ...]
    reports: tuple[PathReport, ...]
    channel: Channel | None
    beams: np.ndarray
    csi: np.ndarray
    csi_error_db: np.ndarray
    warnings: tuple[str, ...]
    csi_sample: np.ndarray


def combine(
    x: ArrayLike,
    array: Array | None = None,
    codebook: Codebook | None = None,
    frame: Frame | None = None,
    **options: Any,
) -> Combined:
    """Combine (time, channel) samples of any waveform into one stream for each transmitter.

    Samples of the elements pass through an emulated front end, which the receiver steers. Samples
    of the chains are combined as they are, with no angles, since their beams are not known.

    array: None for channels of no known geometry. codebook: None for a digital array.
    frame: when a front end sweeps; by default `Frame.holding()`.
    options: those of `StreamReceiver`, such as `transmitters`, `training`, `search` and `combiner`.
    """
    result = combine_quietly(x, array, codebook, frame, options)
    for warning in result.warnings:
        print(warning, file=sys.stderr)
    return result


def combine_quietly(
    x: ArrayLike,
    array: Array | None,
    codebook: Codebook | None,
    frame: Frame | None,
    options: dict[str, Any],
) -> Combined:
    """As `combine`, but the warnings are only returned."""
    samples, exponent = as_scaled_samples(x)
    _check_arguments(array, codebook, frame, options)
    book = codebook or Codebook.digital(array.elements if array else samples.shape[1])
    if array:
        require_fit(array, book)
    is_steered = not book.is_digital and samples.shape[1] == book.elements
    frame = (frame or Frame.holding()) if is_steered else None
    blocks = sources(samples, book, frame)
    if frame:
        require_a_hold(frame, len(samples), "give more, or a frame with a shorter sweep")
    elif unused := [name for name in STEERING_OPTIONS if options.get(name)]:
        raise IssacError(
            f"{unused[0]} needs beams to steer: give a codebook, and the elements' samples"
        )
    elif not book.is_digital:
        array, book = None, Codebook.digital(book.chains)
    if options.get("training") is not None:
        options = {"transmitters": Training(options["training"]).transmitters} | options
    last, combiner = receiver_for(array, book, frame, options)

    graph, rows = Graph(), list[np.ndarray]()
    reports, states = list[PathReport](), list[ChannelState]()
    beams: dict[int, np.ndarray] = {}
    combiner.listeners.append(reports.append)
    combiner.csi_listeners.append(states.append)
    combiner.beam_listeners.append(lambda held: beams.update({held.number: held.weights}))
    graph.feed(blocks, last)
    graph.collect(last, range(len(last.output_ports)), lambda _, *new: rows.append(np.hstack(new)))
    run(graph)

    streams = range(len(last.output_ports))
    heard = [[r for r in reports if r.transmitter == s and r.status == OK] for s in streams]
    warnings = warnings_of(combiner, Counter({s: len(heard[s]) for s in streams}), frame, options)
    if unprobed := sum(bool(np.isnan(state.error_db).any()) for state in states):
        warnings.append(unprobed_warning(unprobed, len(states)))
    subcarriers = options.get("subcarriers", 0)
    return Combined(
        at_input_level(np.concatenate(rows), exponent),
        tuple(OK if own else NO_SIGNAL for own in heard),
        np.array([np.median([r.snr_db for r in own] or np.nan) for own in heard]),
        tuple(own[-1] if own else None for own in heard),
        tuple(reports),
        combiner.combining.last_channel(),
        np.reshape([*beams.values()], (len(beams), book.elements, book.chains)),
        np.reshape(
            [s.response for s in states], (len(states), len(streams), subcarriers, book.elements)
        ),
        np.reshape([s.error_db for s in states], (len(states), len(streams))),
        tuple(warnings),
        np.array([s.sample for s in states], int),
    )


def _check_arguments(array: Any, codebook: Any, frame: Any, options: dict[str, Any]) -> None:
    for value, kind in ((array, Array), (codebook, Codebook), (frame, Frame)):
        if not isinstance(value, kind | None):
            raise IssacError(
                f"the {kind.__name__.lower()} must be an issac.{kind.__name__} or None, not "
                f"{type(value).__name__}"
            )
    known = {*inspect.signature(StreamReceiver).parameters, *_ESTIMATOR_OPTIONS} - {"options"}
    if unknown := options.keys() - known:
        fix = _INSTEAD.get(min(unknown), "see help(issac.StreamReceiver)")
        raise IssacError(f"combine has no option {min(unknown)}: {fix}")
    if array is None and (unused := options.keys() & ANGLE_OPTIONS):
        raise IssacError(f"{min(unused)} is for finding angles, which needs the array: give that")


def at_input_level(streams: np.ndarray, exponent: int) -> np.ndarray:
    """Streams that were made from samples divided by 2^exponent, with that undone if they fit."""
    if not 0 < abs(exponent) <= _MOST_EXPONENT:
        return streams
    return np.asarray(streams * np.float32(2.0**exponent))


def receiver_for(
    array: Array | None, codebook: Codebook, frame: Frame | None, options: dict[str, Any]
) -> tuple[Any, StreamCombiner]:
    """The block that gives the streams, and the combiner in it. With a frame it also steers."""
    if frame is None:
        own = {name: value for name, value in options.items() if name not in STEERING_OPTIONS}
        combiner = StreamCombiner(array, codebook, **own)
        return combiner, combiner
    # Only probes against a held chain show the channel outside the beams.
    options = {"search": bool(options.get("subcarriers")), **options}
    receiver = StreamReceiver(array, codebook, frame, **options)
    return receiver, receiver.combiner


def require_a_hold(frame: Frame, length: int, advice: str) -> None:
    if length <= frame.first_block:
        raise IssacError(
            f"{length:,} samples end within the first sweep of {frame.first_block:,}: {advice}"
        )


def warnings_of(
    combiner: StreamCombiner, heard: Counter[int], frame: Frame | None, options: dict[str, Any]
) -> list[str]:
    """What the user should know after a run. heard: the reports with a signal, by stream."""
    combining, warnings = combiner.combining, []
    known = combining.tracker.transmitters
    if combiner.is_misled and len(known) < 2 and combining.transmitters == 1:
        warnings.append(
            "Note: the samples do not fit the geometry, so they were combined without it, and have "
            "no angles. Check the spacing, or calibrate."
        )
    elif combiner.is_misled and options.get("training") is None:
        warnings.append(
            "Warning: the samples do not fit the geometry, so the transmitters may leak into each "
            "other. Check the spacing, calibrate, or give a training."
        )
    if any(each.jumps >= _TURNS for each in known):
        warnings.append(
            "Note: the signal's direction jumps back and forth, so several stations seem to take "
            "turns in one stream. To give each its own, set the number of transmitters, and give "
            "the geometry or a training. Channels that share no oscillator do this too."
        )
    if invalid := combiner.segmenter.invalid:
        warnings.append(
            f"Warning: {invalid:,} samples with NaN or infinity, or a wild value, were taken as 0."
        )
    if silent := [str(stream) for stream in range(combining.transmitters) if not heard[stream]]:
        cause = "no transmitter was found"
        if options.get("training") is not None:
            cause = "its training was not found"
        elif combining.wanted is not None:
            cause += " beside the strongest" if combining.wanted == WEAKER else " at that angle"
        elif not frame and combining.transmitters == 1:
            cause += ". If only one antenna is connected, give its channel alone"
        if frame:
            cause += f". It must be on during a sweep, which comes every {frame.length:,} samples"
        what = "only zeros are" if options.get("squelch", True) else "no detected signal is"
        warnings.append(f"Warning: {what} in column {listed(silent)} (counting from 0): {cause}.")
    return warnings
