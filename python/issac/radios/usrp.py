"""An array of stored beams, switched by a USRP's timed GPIO. It has never run on hardware."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..dsp.model.codebook import Codebook
from ..errors import IssacError, number, whole
from .radio import Dwell, Radio

_TRIES = 5
_B2XX_QUEUE = 2  # UHD blocks on a B2xx's third unacknowledged write
#: A B2xx stamps a sample as it leaves the decimator, a few samples after the commanded start.
_MAX_STAMP_OFFSET = 1024
_FRONT_PANELS = ("FP0", "GPIO", "INT0")  # GPIO is the X4x0's, and INT0 the E31x's
_TIMEOUT = 1.0  # seconds for samples to come, once they are due


class UsrpGpio(Radio):
    """Puts each chain's beam number on GPIO pins, at the sample at which its dwell starts.

    Experimental: it has run only against a mock of UHD.

    usrp: a `uhd.usrp.MultiUSRP` of one motherboard, which you have opened and tuned.
    pins: for each chain, its pins, from the number's lowest bit up.
    bank: the pins' connector, by UHD's name. FP0 also stands for an X4x0's GPIO, whose pins 0 to
        11 are on GPIO0 and 12 to 23 on GPIO1.
    channels: the USRP's channel for each chain; by default from 0 up.
    queue: how many timed writes the USRP can hold; at most 2 are used on a B2xx. A longer sweep
        takes several bursts.
    lead: seconds from queueing a burst to its start. It grows if the writes come too late.
    """

    def __init__(
        self,
        usrp: Any,
        pins: Sequence[Sequence[int]],
        *,
        bank: str = "FP0",
        channels: Sequence[int] | None = None,
        queue: int = 8,
        lead: float = 0.01,
    ) -> None:
        try:
            self._pins = [[whole("a pin", pin, 0, 31) for pin in own] for own in pins]
        except TypeError:
            raise IssacError("give a list of pins for each chain, such as [[0, 1, 2]]") from None
        every = [pin for own in self._pins for pin in own]
        if len(set(every)) != len(every):
            raise IssacError("a pin is named twice: give each bit of each chain its own")
        self._usrp, self._bank, self._mask = usrp, bank, sum(1 << pin for pin in every)
        self._channels = list(range(len(self._pins)) if channels is None else channels)
        self._queue = whole("the length of the command queue", queue, 1)
        self._lead = number("the lead in seconds", lead, 1e-4, 1)

    def open(self, codebook: Codebook) -> None:
        try:
            import uhd
        except ImportError:
            raise IssacError("this needs UHD's Python module: install python3-uhd") from None
        if not codebook.stored:
            raise IssacError("pins can only pick stored beams: make the Codebook with stored=True")
        if not codebook.chains == len(self._pins) == len(self._channels):
            raise IssacError(f"give pins and a channel for each of the {codebook.chains} chains")
        for pins, beams in zip(self._pins, codebook.stored.counts, strict=True):
            if beams > 2 ** len(pins):
                raise IssacError(f"{len(pins)} pins cannot number {beams} beams: give more")
        self._bank = self._listed_bank()
        self._route_pins()
        with suppress(AttributeError):
            if "B2" in self._usrp.get_mboard_name(0):
                self._queue = min(self._queue, _B2XX_QUEUE)
        self._types, self._table = uhd.types, codebook.stored
        self.sample_rate = self._usrp.get_rx_rate(self._channels[0])
        self._usrp.set_gpio_attr(self._bank, "CTRL", 0, self._mask)  # not by the radio's state
        self._usrp.set_gpio_attr(self._bank, "DDR", self._mask, self._mask)
        wanted = uhd.usrp.StreamArgs("fc32", "sc16")
        wanted.channels = self._channels
        self._stream = self._usrp.get_rx_stream(wanted)

    def capture(self, dwells: Sequence[Dwell]) -> np.ndarray:
        starts = range(0, len(dwells), self._queue)
        try:
            return np.concatenate([self._burst(dwells[at : at + self._queue]) for at in starts])
        except RuntimeError as error:  # which is what UHD raises
            raise IssacError(f"the USRP failed ({error}): check its cable and its power") from None

    def close(self) -> None:
        self._stream = None

    def _listed_bank(self) -> str:
        """A USRP with two radios lists each bank twice, with the radio's slot A or B appended."""
        banks: list[str] = self._usrp.get_gpio_banks(0)
        for name in (self._bank, *["GPIO"] * (self._bank == "FP0")):
            for listed in (name, f"{name}A"):
                if listed in banks:
                    return listed
        raise IssacError(f"this USRP has no GPIO bank {self._bank}: use {' or '.join(banks)}")

    def _route_pins(self) -> None:
        """Make the bank's radio the source of our pins. On an X4x0, Linux has them at first."""
        if not self._bank.startswith(_FRONT_PANELS):
            return
        try:
            connectors = self._usrp.get_gpio_src_banks(0)
        except (RuntimeError, AttributeError):  # a B2xx, or UHD 3, has no choice of source
            return
        names = ("DB1_RF0", "RFB") if self._bank.endswith("B") else ("DB0_RF0", "RFA", "RF0")
        first = 0
        for connector in connectors:
            sources = list(self._usrp.get_gpio_src(connector, 0))
            ours = [pin for pin in range(len(sources)) if self._mask >> (first + pin) & 1]
            radios = [name for name in self._usrp.get_gpio_srcs(connector, 0) if name in names]
            if ours and radios:
                routed = [radios[0] if pin in ours else old for pin, old in enumerate(sources)]
                self._usrp.set_gpio_src(connector, routed, 0)
            first += len(sources)
        if connectors and self._mask >> first:
            raise IssacError(f"the bank {self._bank} has the pins 0 to {first - 1}: choose those")

    def _burst(self, dwells: Sequence[Dwell]) -> np.ndarray:
        levels = [self._levels(weights) for weights, _ in dwells]
        edges = np.cumsum([0, *(count for _, count in dwells)]).tolist()
        for _ in range(_TRIES):
            asked = time.monotonic()
            first = self._usrp.get_time_now().to_ticks(self.sample_rate)
            first += round(self._lead * self.sample_rate)
            self._schedule(first, edges, levels)
            # A late write is carried out at once and unreported, so only our own clock can tell.
            was_late = time.monotonic() - asked > self._lead / 2
            samples = self._receive(first, edges[-1])
            if was_late:
                self._lead = min(1.0, 3 * self._lead)
            elif samples is not None:
                return samples
        raise IssacError(
            f"the USRP lost samples or got its switches late {_TRIES} times in a row: check its "
            "cable, lower the sample rate, or give a shorter queue"
        )

    def _levels(self, weights: np.ndarray) -> int:
        return sum(
            (beam >> bit & 1) << pin
            for beam, pins in zip(self._table.numbers(weights), self._pins, strict=True)
            for bit, pin in enumerate(pins)
        )

    def _schedule(self, first: int, edges: list[int], levels: list[int]) -> None:
        # Commands run in order, so the stream's must not wait behind the timed ones.
        command = self._types.StreamCMD(self._types.StreamMode.num_done)
        command.num_samps, command.stream_now = edges[-1], False
        command.time_spec = self._time(first)
        self._stream.issue_stream_cmd(command)
        try:
            for edge, level in zip(edges, levels, strict=False):
                self._usrp.set_command_time(self._time(first + edge))
                self._usrp.set_gpio_attr(self._bank, "OUT", level, self._mask)
        finally:
            self._usrp.clear_command_time()

    def _receive(self, first: int, count: int) -> np.ndarray | None:
        """The burst, or None if any of it is missing or out of place."""
        about, codes = self._types.RXMetadata(), self._types.RXMetadataErrorCode
        runs, offsets, received, is_whole = [], [], 0, True
        while received < count:
            run = np.empty((len(self._channels), min(count - received, 2**16)), np.complex64)
            length = self._stream.recv(run, about, self._lead + _TIMEOUT)
            if about.error_code in (codes.timeout, codes.late):
                return None
            # After a fault the rest is still read, or it would pass for the next burst.
            is_whole &= about.error_code == codes.none
            offsets.append(about.time_spec.to_ticks(self.sample_rate) - first - received)
            runs.append(run[:, :length].T)
            received += length
        # A constant offset is no loss. It may be a fraction of a sample, and round either way.
        is_whole &= max(offsets) - min(offsets) <= 1 and abs(offsets[0]) <= _MAX_STAMP_OFFSET
        return np.concatenate(runs) if is_whole else None

    def _time(self, sample: int) -> Any:
        return self._types.TimeSpec.from_ticks(sample, self.sample_rate)
