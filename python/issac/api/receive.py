"""`issac.receive`, and what it shares with the command `issac receive`."""

import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..blocks.runtime.readers import unstamped_blocks
from ..blocks.runtime.runner import run
from ..blocks.runtime.tags import BlockStamp
from ..blocks.symbols.pilot_correlator import Correlation
from ..blocks.symbols.receiver import Receiver
from ..dsp.angles.estimator import Estimator
from ..dsp.angles.methods import METHODS
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.model.identifiability import chains_of
from ..dsp.symbols.diagnosis import likely_causes, samples_a_symbol
from ..dsp.symbols.reception import Tally
from ..errors import IssacError
from .flowgraph import Graph, as_samples, sources

OK, WEAK_PILOTS, NO_LOCK = "ok", "weak_pilots", "no_lock"

_MOST_FOR_ANGLES = 2**13  # samples of a block
_MOST_FOR_DIAGNOSIS = 2**16
_LEAST_MATCH = 0.15  # of the pilot samples' energy beyond chance, which is an SNR of -7.5 dB
_SYMBOL_OPTIONS = ("gains", "combiner", "dc", "timing")
_STEERING_OPTIONS = ("memory", "search", "learn", "beams")


@dataclass(frozen=True)
class BlockReports:
    """Arrays with one row for each block.

    sample: where its first pilot is.
    snr_db: of its symbols.
    angles_deg, elevations_deg: (blocks, slots) of the paths, strongest first, then NaN.
    channel: (blocks, elements) ĥ. It is NaN for chains whose beams are not known.
    beams: (blocks, elements, chains) analog weights that received it; NaN if none were steered.
    """

    sample: np.ndarray
    snr_db: np.ndarray
    angles_deg: np.ndarray
    elevations_deg: np.ndarray
    channel: np.ndarray
    beams: np.ndarray


@dataclass(frozen=True)
class Received(BlockReports):
    """What `receive` returns: the arrays of `BlockReports`, and these.

    symbols: (blocks × data,) on the pilots' scale.
    status: "ok", "weak_pilots" if the symbols may be wrong, or "no_lock" if there are none.
    warnings: what was printed on stderr about lost blocks, bad samples and their likely causes.
    """

    symbols: np.ndarray
    status: str
    warnings: tuple[str, ...]


def receive(
    x: ArrayLike, array: Array | None, codebook: Codebook | None, frame: Frame, **options: Any
) -> Received:
    """Decode the blocks of a single-carrier link from (time, channel) samples.

    Samples of the elements pass through an emulated front end, which the receiver steers. Samples
    of the chains are combined as they are, with no angles, since their beams are not known.

    array: None for channels of no known geometry. codebook: None for a digital array.
    options: those of `Receiver`, such as `method`, `paths`, `gains`, `learn` and `combiner`.
    """
    samples = as_samples(x)
    if not isinstance(frame, Frame):
        raise IssacError(f"the frame must be an issac.Frame, not {type(frame).__name__}")
    known = {*inspect.signature(Receiver).parameters, *inspect.signature(Estimator).parameters}
    if unknown := options.keys() - known:
        raise IssacError(f"receive has no option {min(unknown)}: see help(issac.Receiver)")
    require_a_block(frame, len(samples), "check the frame's sweep and data")
    codebook = chains_of(array, codebook or (None if array else Codebook.digital(samples.shape[1])))
    is_steered = bool(array and frame.sweep and samples.shape[1] == codebook.elements > 1)
    if array is None and not codebook.is_digital and samples.shape[1] == codebook.elements:
        raise IssacError("steering a front end needs the geometry: give the array")
    if not is_steered and (unused := [name for name in ("learn", "beams") if options.get(name)]):
        raise IssacError(
            f"{unused[0]} needs beams to steer: give a codebook, and the elements' samples"
        )
    blocks = sources(samples, codebook, frame, steers_digital=is_steered)
    defaults: dict[str, Any] = {"timing": "auto" if is_steered else "count"}
    if options.get("method") in METHODS:  # as in the command: the paper's receiver has no tracker
        defaults["memory"] = 0
    reception = Reception(array, codebook, frame, defaults | options, with_channel=True)
    graph, symbols, reports = Graph(), [np.empty(0, np.complex64)], [reception.blank(0)]
    reception.connect(
        graph,
        blocks,
        lambda first, count: samples[first : first + count],
        lambda some: symbols.append(some.flatten()),
        reports.append,
    )
    run(graph)

    unswept = samples[frame.first_block : frame.length] if frame.sweep else samples
    head = unswept[:_MOST_FOR_DIAGNOSIS]
    status, warnings = assess(reception.tally, frame, len(samples), lambda: head)
    warnings = [warning.replace("--", "the frame's ") for warning in warnings]
    for warning in warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
    joined = {
        field.name: np.concatenate([getattr(some, field.name) for some in reports])
        for field in fields(BlockReports)
    }
    return Received(
        **joined, symbols=np.concatenate(symbols), status=status, warnings=tuple(warnings)
    )


class Reception:
    """The receiver for a stream, with its results as arrays.

    Without a sweep the symbols need no angles, and a digital array's come from each block.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        frame: Frame,
        options: dict[str, Any],
        with_channel: bool = False,
    ) -> None:
        self._beams, self._estimator = (codebook.elements, codebook.chains), None
        self.slots, self.has_elevations = 1, bool(array and array.sky)
        self._block: Any
        if array and frame.sweep and codebook.elements > 1:
            options = {"diagnostics": with_channel, "points": 2} | options
            self._block = Receiver(array, codebook, frame, **options)
            self._ports, self.slots = [2, 3], self._block.output_ports[1].shape[0]
        else:
            own = {key: options[key] for key in _SYMBOL_OPTIONS if key in options}
            self._block = Correlation(
                None, codebook, frame, channel=with_channel, combines=True, **own
            )
            self._ports, unused = [1, 2], {*_SYMBOL_OPTIONS, *_STEERING_OPTIONS} - {"dc"}
            options = {key: value for key, value in options.items() if key not in unused}
            if array and codebook.is_digital and codebook.elements > 1:
                self._estimator = Estimator(array, **options)
                self.slots = self._estimator.slots
        self._ports = self._ports[: 1 + with_channel]
        self.tally: Tally = self._block.tally
        self.tally.warnings += 1  # which silences the block: `assess` knows more

    def blank(self, blocks: int) -> BlockReports:
        """Reports to fill in. Their channel and beams take no memory, and are to be replaced."""
        angles, elevations = np.full((2, blocks, self.slots), np.nan)
        beams = np.broadcast_to(np.complex64(np.nan), (blocks, *self._beams))
        sample, snr_db = np.zeros(blocks, int), np.zeros(blocks, np.float32)
        return BlockReports(sample, snr_db, angles, elevations, beams[..., 0], beams)

    def connect(
        self,
        graph: Graph,
        blocks: Sequence[Any],
        read: Callable[[int, int], np.ndarray],
        take_symbols: Callable[[np.ndarray], Any],
        take_blocks: Callable[[BlockReports], Any],
    ) -> None:
        """Behind these blocks. `read(first, count)` gives their samples again, for the angles.
        The symbols go to `take_symbols`, and all else to `take_blocks`, a few blocks at a time."""

        def take(stamp: BlockStamp, snr_db: np.ndarray, *channel: np.ndarray) -> None:
            reports, found = self.blank(len(snr_db)), len(stamp.angles_deg[: self.slots])
            reports.sample[:] = stamp.sample + stamp.stride * np.arange(len(snr_db))
            reports.snr_db[:] = snr_db[:, 0]
            reports.angles_deg[:, :found] = stamp.angles_deg[:found]
            reports.elevations_deg[:, :found] = stamp.elevations_deg[:found] or 0
            if self._estimator:
                for row, first in enumerate(reports.sample.tolist()):
                    paths = self._estimator(read(first, min(stamp.stride, _MOST_FOR_ANGLES)))
                    reports.angles_deg[row] = paths.angles_deg
                    flat = paths.elevations_deg is None
                    reports.elevations_deg[row] = (
                        0 * paths.angles_deg if flat else paths.elevations_deg
                    )
            if stamp.weights.size:
                beams = np.broadcast_to(stamp.weights, reports.beams.shape)
                reports = replace(reports, beams=beams)
            take_blocks(replace(reports, channel=channel[0].copy()) if channel else reports)

        graph.feed(blocks, self._block)
        graph.collect(self._block, [0], lambda _, symbols: take_symbols(symbols))
        graph.collect(self._block, self._ports, take, unstamped_blocks())


def require_a_block(frame: Frame, length: int, advice: str) -> None:
    """Refuse so few samples that no block can be whole in them."""
    if length < frame.first_block + frame.block_length:
        raise IssacError(
            f"{length:,} samples are too few for a sweep of {frame.first_block:,} and a "
            f"block of {frame.block_length:,}: {advice}"
        )


def assess(
    tally: Tally, frame: Frame, length: int, head: Callable[[], np.ndarray]
) -> tuple[str, list[str]]:
    """The status after so many samples, and warnings in the words of the command line.

    head: gives (time, channel) samples from outside the sweeps, to measure their symbol rate.
    """
    warnings = []
    if tally.invalid_samples:
        warnings.append(
            f"{tally.invalid_samples:,} samples with NaN, infinity or a far too large value were "
            "left out; their symbols are 0"
        )
    chance = 1 / len(frame.pilots)  # the share of unrelated samples' energy that follows any pilots
    is_weak = chance < 1 and tally.pilot_match < tally.blocks * (
        chance + _LEAST_MATCH * (1 - chance)
    )
    status = WEAK_PILOTS if is_weak else OK if tally.blocks else NO_LOCK
    missing = _expected_blocks(frame, length) - tally.blocks
    if status == OK and missing <= 0 and frame.sps > 1:
        return status, warnings
    seen_sps = samples_a_symbol(head())
    if seen_sps and frame.sps == 1:
        warnings.append(
            f"the recording seems oversampled, at about {seen_sps:.3g} samples a symbol: give "
            "--sps, and the pulses' --rolloff"
        )
    if status != OK:
        state = "the pilots are barely there, so the symbols may be wrong" if is_weak else "no lock"
        warnings.append(f"{state}. Perhaps {likely_causes(frame, seen_sps)}")
    elif missing > 0:
        cause = "no signal, lost samples, or no lock on the pilots"
        cause += ". If they come at any time, give --bursts" * frame.acquire
        warnings.append(f"{missing:,} blocks were passed over for {cause}")
    return status, warnings


def _expected_blocks(frame: Frame, length: int) -> int:
    if frame.bursts:
        return 0
    if frame.first_block:
        return length // frame.length * frame.blocks
    return length // frame.block_length - 2 * frame.acquire  # one may be cut at either end
