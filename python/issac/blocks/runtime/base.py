"""The base class of the plain blocks: buffer sizes, start and stop, end of stream, errors."""

import ctypes
import math
import mmap
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _kernels
from ...dsp.model.array import Array
from ...errors import IssacError
from . import wiring
from .emitter import Emitter
from .live import ArrayFollower, offer_array
from .runner import report_failure
from .tags import COMMAND_PORT, symbol

#: Default buffers are too small for Python blocks: each call costs as much as thousands of samples.
BUFFER_BYTES = 2**24
#: The most items in a buffer of samples, and of results such as angles. Results would take hours
#: to fill a large buffer, and the memory in use would grow all that time.
SAMPLES, RESULTS = 2**19, 2**12
#: The same behind a Throttle, which must fill its buffer before the flowgraph can end.
_THROTTLED = 2**13

Port = np.dtype
_SYSTEM_PORT = pmt.intern("system")  # where GNU Radio says that a sender of messages has ended
# These are bound once, since `__getattr__` would be slow on every call.
_OFTEN_CALLED: tuple[str, ...] = (
    "consume",
    "produce",
    "nitems_read",
    "get_tags_in_range",
    "add_item_tag",
)
_OFTEN_CALLED += ("nmsgs", "delete_head_nowait")
_message_sent = threading.Condition()
_MESSAGE_POLL = 2e-3  # seconds between looks for messages of other people's blocks
_running: set["Block"] = set()  # kept alive, since a block may be disconnected as it runs


def complexes(length: int = 1) -> Port:
    return np.dtype((np.complex64, (length,)))


def floats(length: int = 1) -> Port:
    return np.dtype((np.float32, (length,)))


def _buffer_items(ports: Sequence[Port], most: int) -> int:
    return max(2, min(most, BUFFER_BYTES // max(port.itemsize for port in ports)))


class Block(ArrayFollower, Emitter, gr.basic_block):
    """A block that implements `process`, and hands its results to `emit`.

    Results that do not fit the output are queued, even at the stream's end. An exception ends
    the flowgraph instead of hanging it. Tags are never copied, since decimation would move them.
    Items are always two-dimensional: (items, length).

    array: the geometry that it works with, if any; see `ArrayFollower`.
    """

    #: The most items in its input and output buffers: `SAMPLES` or `RESULTS`.
    takes = gives = SAMPLES
    #: Whether `process` gets a last call, with no items and with `input_has_ended`, once the first
    #: input has ended and all of it is consumed. `EventReader.walk` sets this.
    flushes = False
    #: Whether consumed input has more results to come. `process` is then called even with no input.
    is_holding = False

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        optional_inputs: int = 0,
        *,
        array: Array | None = None,
    ) -> None:
        in_sig = gr.py_io_signature(len(inputs) - optional_inputs, len(inputs), inputs)
        gr.basic_block.__init__(self, name, in_sig, list(outputs))
        for method in _OFTEN_CALLED:
            setattr(self, method, getattr(self.gateway, method))
        ArrayFollower.__init__(self, array)
        Emitter.__init__(self, outputs)
        wiring.register(self)
        self.input_ports = inputs
        self.is_finished = self.input_has_ended = False
        #: Counts the starts, of which `unlock()` is one.
        self.run = 0
        self._sender_has_ended = False
        self._readers: list[list[Any]] = []
        self._upstream: tuple[Any, int] | None = None
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for index, port in enumerate(outputs):
            page = mmap.PAGESIZE // math.gcd(mmap.PAGESIZE, port.itemsize)
            self.set_min_output_buffer(index, -(-_buffer_items(outputs, self.gives) // page) * page)
        if inputs and outputs:
            # Out of input, the scheduler would halve its request again and again, and take the GIL
            # for a forecast each time. One fixed request avoids that, and we may produce less.
            room = min(_buffer_items(inputs, self.takes), _buffer_items(outputs, self.gives)) // 2
            self.set_output_multiple(room)
            self.set_max_noutput_items(room)
            # This makes the upstream buffer large, and `forecast` keeps us from waiting for it.
            self.set_relative_rate(1, _buffer_items(inputs, self.takes) // 2 // room)

    def process(self, *inputs: Any) -> int | Sequence[int]:
        """Return the items consumed, of every input or of each. A source sets `is_finished`."""
        raise NotImplementedError

    def resume(self) -> None:
        """Called when a stopped or locked flowgraph goes on, before any block works.

        GNU Radio has dropped all items and tags in flight, and counts from 0 again. A block that
        uses an `EventReader` gets a `Resume` event instead.
        """

    def close(self) -> None:
        """Called on the block's thread when the flowgraph ends, stops or is locked."""

    def set_array(self, array: Array) -> None:
        """Change the geometry. The number of elements stays."""
        offer_array(self.name(), [self], array)

    def to_basic_block(self) -> Any:
        """Called by `connect`, which is how `wiring` learns of the flowgraph."""
        wiring.track_caller()
        return self.gateway.to_basic_block()

    def expect_throttle(self) -> None:
        """Keep the input's buffer small, because a Throttle writes it."""
        if self.output_ports:
            items = min(_THROTTLED, _buffer_items(self.input_ports, self.takes))
            self.set_relative_rate(self.output_multiple(), items // 2)

    def take_commands(self, handler: Callable[[Any], None]) -> None:
        """Open the message input `command`. The handler must be a method of this block."""
        self.message_port_register_in(pmt.intern(COMMAND_PORT))
        self.set_msg_handler(pmt.intern(COMMAND_PORT), handler)
        self.set_msg_handler(_SYSTEM_PORT, self._note_sender_ended)

    def message_port_pub(self, port: Any, message: Any) -> None:
        """Send a message, and wake the blocks that are in `wait_for_commands`."""
        self.gateway.message_port_pub(port, message)
        with _message_sent:
            _message_sent.notify_all()

    def wait_for_commands(self, seconds: float) -> list[Any]:
        """Take the messages on `command` from within `process`, waiting so long for a first one."""
        port, until = symbol(COMMAND_PORT), time.monotonic() + seconds
        with _message_sent:
            while not (count := self.nmsgs(port)) and time.monotonic() < until:
                _message_sent.wait(_MESSAGE_POLL)
        return [self.delete_head_nowait(port) for _ in range(count)]

    @property
    def is_abandoned(self) -> bool:
        """Whether a block that sent it commands has ended, so that no more will come."""
        return self._sender_has_ended and not self.nmsgs(pmt.intern(COMMAND_PORT))

    def start(self) -> bool:
        _running.add(self)
        self.run += 1
        self._sender_has_ended = self.input_has_ended = self.is_holding = False
        self._clear_outputs()
        while self.nmsgs(_SYSTEM_PORT):
            self.delete_head_nowait(_SYSTEM_PORT)
        readers = (list(wiring.readers(self, port)) for port in range(len(self.output_ports)))
        self._readers = [[block.detail() for block in found if block] for found in readers if found]
        writer = wiring.writer(self, 0)
        self._upstream = writer and (writer[0].detail(), writer[1])
        if not writer and self.detail().ninputs():
            print(
                f"Note: {self.name()} cannot see when its input ends, and may lose its last "
                "samples. Pass the block itself to connect(), and fill a hierarchical block "
                "before connecting it.",
                file=sys.stderr,
            )
        try:
            if self.run > 1:
                self.resume()
        except Exception as error:
            report_failure(self.name(), error)
            self.is_finished = True
        # Each block has its own thread, and BLAS's busy-waiting threads would compete with them.
        if "OPENBLAS_NUM_THREADS" not in os.environ:
            _kernels.set_blas_threads(1)
        # Otherwise Python sets this thread up and tears it down again for every call, with an
        # mmap and a munmap that stall the other cores too.
        self._thread_state = ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        if not self.output_ports and self._needs_flush():  # a sink gets no such call
            self.general_work([np.empty(0, port) for port in self.input_ports], [])
        try:
            self.close()
        except IssacError as error:
            report_failure(self.name(), error)
        self._readers, self._outputs, self._upstream = [], [], None
        _running.discard(self)
        ctypes.pythonapi.PyGILState_Release(self._thread_state)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        has_work = self.is_holding or any(self._backlog) or self._needs_flush()
        return [0 if has_work or self._readers_have_ended() else 1] * ninputs

    def handle_general_work(
        self, room: int, counts: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """The scheduler's entry point. It passes the buffers as pointers in capsules."""
        return self.general_work(
            list(map(_kernels.as_items, inputs, self.input_ports, counts)),
            list(map(_kernels.as_items, outputs, self.output_ports, repeat(room))),
        )

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self._outputs, self._written = output_items, [0] * len(output_items)
        if self._readers_have_ended():
            return gr.WORK_DONE
        try:
            self.follow_array()
            if any(self._backlog):
                self._drain_backlog()
            elif self.is_finished:
                return gr.WORK_DONE
            else:
                self.input_has_ended |= self._needs_flush()
                consumed = self.process(*input_items)
                for port in range(len(input_items)):
                    self.consume(port, consumed if isinstance(consumed, int) else consumed[port])
        except Exception as error:
            report_failure(self.name(), error)
            return gr.WORK_DONE
        if not any(self._written):
            return 0
        for port, written in enumerate(self._written):
            if written:
                self.produce(port, written)
        return gr.WORK_CALLED_PRODUCE

    def _readers_have_ended(self) -> bool:
        """Whether each connected output has a reader that has ended, such as a Head.

        GNU Radio would end the block too, but only once it had filled its large buffers.
        """
        for details in self._readers:
            if not any(detail.done() for detail in details):
                return False
        return bool(self._readers)

    def _needs_flush(self) -> bool:
        """Whether the first input has ended and is all consumed, and the last call is due."""
        if self.input_has_ended or not (self.flushes and self._upstream):
            return False
        detail, port = self._upstream
        return bool(detail.done() and self.nitems_read(0) >= detail.nitems_written(port))

    def _note_sender_ended(self, message: Any) -> None:
        self._sender_has_ended = True
