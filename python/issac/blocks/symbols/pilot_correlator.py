"""Pilot Correlator."""

import itertools
import sys

import numpy as np
import pmt

from ...dsp.beams.failure import BeamFailureDetector
from ...dsp.equalise import weights
from ...dsp.frontend.dc import DC_CHOICES
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import chains_of
from ...dsp.symbols.diagnosis import likely_causes
from ...dsp.symbols.framing import BlockCutter, Blocks
from ...dsp.symbols.narrowband import NarrowbandReceiver
from ...dsp.symbols.reception import Synchronised, Tally
from ...dsp.timing.events import Beams, Command, Poll, Resweep, Sweep
from ...errors import IssacError, one_of
from ..runtime.base import Block, complexes, floats
from ..runtime.hier import Hier
from ..runtime.readers import EventReader
from ..runtime.tags import COMMAND_PORT, BlockStamp, End, encode_command

_MISSES_BEFORE_A_NOTE = 4


class PilotCorrelator(Hier):
    """Estimates each block's path gains, and from them the combiner and the channel.

    It goes by the front end's tags, and passes over a block unless one set of beams received all
    of it. With no such tags on a digital array, it is conventional least squares. With pulses,
    acquisition or an interferer it also synchronises, and its data samples are at the symbol rate.

    Input: vectors of chains.
    Outputs for the Hybrid Combiner: 0 the data samples; 1 each block's weights. Optional, for each
    block: 2 the SNR in dB; 3 the path gains, NaN for a missing path. With `channel`, 4 ĥ.
    Message output `command`: to the front end, if the frame allows early sweeps.

    gains: "semi-blind" also learns from the data symbols; "pilots" is the paper's.
    combiner: "mmse", "zf" or "mrc", which give the same weights for one wanted transmitter; or a
        function from a `Channel` to (bins, inputs, 1) weights, or FILE.py:function.
    dc: "remove" subtracts the chains' means, which needs 4 pilots or more, and "keep" does not.
        "auto" nulls them where there are several chains, and else subtracts a mean that the
        symbols cannot explain.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        *,
        gains: str = "semi-blind",
        channel: bool = True,
        timing: str = "auto",
        combiner: str | weights.Combiner = "mmse",
        dc: str = "auto",
    ) -> None:
        core = Correlation(array, codebook, frame, gains, channel, timing, combiner, dc)
        #: Counts of blocks and invalid samples so far.
        self.tally = core.tally
        Hier.__init__(self, "Pilot Correlator", core.input_ports, core.output_ports)
        self.offer_all(core)
        self.send_commands_from(core)


class Correlation(Block):
    """The block inside Pilot Correlator. If it `combines`, it does a Hybrid Combiner's work too,
    and its outputs are 0 the symbols, 1 the SNR and, with `channel`, 2 ĥ."""

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        frame: Frame,
        gains: str = "semi-blind",
        channel: bool = True,
        timing: str = "auto",
        combiner: str | weights.Combiner = "mmse",
        dc: str = "auto",
        combines: bool = False,
    ) -> None:
        codebook = chains_of(array, codebook)
        if not frame.blocks:
            raise IssacError("the frame has no blocks, so there are no pilots: give it at least 1")
        chains = complexes(codebook.chains)
        outputs = [complexes(), floats()] if combines else [chains, chains, floats(), chains]
        outputs += [complexes(codebook.elements)] * bool(channel)
        Block.__init__(self, "Pilot Correlator", [chains], outputs, array=array)
        self._frame, self._combines, self._gives_channel = frame, combines, bool(channel)
        combiner, dc = weights.combiner(combiner), one_of("dc", dc, DC_CHOICES)
        self._narrowband, self.tally = NarrowbandReceiver(frame.pilots, gains, combiner), Tally()
        self._cutter = BlockCutter(array, codebook, frame, gains, combiner, timing, dc)
        self._events = EventReader()
        self._failure = BeamFailureDetector(frame.resweep_db) if frame.resweep_db else None
        self._sweep, self._beams_number = -1, -1
        self.message_port_register_out(pmt.intern(COMMAND_PORT))

    def use_array(self, array: Array) -> None:
        self._cutter.array = array

    def process(self, chains: np.ndarray) -> int:
        # One block of the room is for the one that the last call began.
        chains = chains[: max(self.room() - self._frame.block_length, self.room() // 2, 1)]
        chains = chains[: self._cutter.without_straddling(len(chains))]
        for part in self._events.walk(self, chains):
            if isinstance(part, Poll):
                self._command(part)
                continue
            if isinstance(part, np.ndarray):
                found = self._cutter.cut(part)
            else:
                found = self._cutter.finish() if isinstance(part, End) else self._cutter.apply(part)
            for blocks in found:
                self._receive(blocks)
            self._count_misses()
            if isinstance(part, Sweep):
                self._sweep = part.number
            elif isinstance(part, Beams) and self._failure and part.number != self._beams_number:
                self._beams_number = part.number
                self._failure.reset()
        return len(chains)

    def _count_misses(self) -> None:
        missed = self._cutter.synchroniser.missed
        if missed == self.tally.missed_windows:
            return
        self.tally.missed_windows = missed
        self._watch(np.zeros(2))
        if missed >= _MISSES_BEFORE_A_NOTE and not (self.tally.blocks or self.tally.warnings):
            self.tally.warnings += 1
            causes = likely_causes(self._frame, None).replace("--", "the Frame's ")
            print(f"Note: the receiver has no lock. Perhaps {causes}.", file=sys.stderr)

    def _watch(self, snrs: np.ndarray) -> None:
        if self._failure and self._failure.detects(snrs):
            self._command(Resweep(self._sweep))

    def _receive(self, blocks: Blocks) -> None:
        content, stride, fingers = blocks.content, self._frame.block_length, []
        if isinstance(content, Synchronised):
            results, stride = content.results, content.stride
            fingers = content.fingers.ravel().tolist()
            data = content.symbols if self._combines else content.chains()
        elif self._combines:
            data = self._room_for_symbols(len(content))
            results = self._narrowband(content, blocks.projection, data)
        else:
            results = self._narrowband(content, blocks.projection)
            data = content[:, len(self._frame.pilots) :]
            if results.invalid.any():  # an erased symbol keeps the others in their places
                data = np.where(np.isfinite(data).all(axis=2, keepdims=True), data, 0)
        self.tally.add(results)
        if not blocks.is_narrowed:  # with fewer chains the SNR falls, but no beam has failed
            self._watch(results.snr)

        outputs = [10 * np.log10(results.snr)]
        if not self._combines:
            paths = np.full(results.weights.shape, np.nan, complex)
            paths[:, : blocks.projection.paths] = results.paths[:, : blocks.projection.paths]
            outputs = [results.weights, *outputs, paths]
        if self._gives_channel:
            outputs.append(blocks.projection.channel(results.paths))

        beams = blocks.beams or Beams(-1, np.empty((0, 1), np.complex64), np.empty(0))
        angles = tuple(beams.angles_deg.tolist())
        stamp = BlockStamp(
            blocks.sample,
            stride,
            blocks.clock,
            beams.number,
            angles,
            beams.weights,
            elevations_deg=tuple(beams.elevations_deg.tolist()),
            fingers=tuple(fingers),
        )
        start = 0
        for is_usable, alike in itertools.groupby(results.is_usable.tolist()):
            stop = start + len(list(alike))
            if is_usable:
                first = stamp.after(start)
                if self._combines and not self.is_expected(1, first):
                    self.tag(0, 0, first)
                self.emit(0, data[start:stop])
                for port, result in enumerate(outputs, 1):
                    self.emit(port, result[start:stop], first)
            start = stop

    def _room_for_symbols(self, blocks: int) -> np.ndarray:
        """The output buffer itself where they fit, which leaves `emit` nothing to copy."""
        count = blocks * self._frame.data
        room = self.space()[:count] if count <= self.room() else np.empty(count, np.complex64)
        return room.reshape(blocks, -1)

    def _command(self, command: Command) -> None:
        self.message_port_pub(pmt.intern(COMMAND_PORT), encode_command(command))
