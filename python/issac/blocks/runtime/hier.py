"""The base class of the hierarchical blocks."""

from collections.abc import Iterator, Sequence
from typing import Any

from gnuradio import blocks, gr

from ...dsp.model.array import Array
from . import wiring
from .base import Block, Port
from .live import offer_array
from .tags import COMMAND_PORT


class Hier(gr.hier_block2):
    """A block made of other blocks, which it keeps from being garbage-collected."""

    def __init__(self, name: str, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        gr.hier_block2.__init__(self, name, _signature(inputs), _signature(outputs))
        wiring.track(self)
        self.input_ports, self.output_ports = inputs, outputs
        self._parts: list[Any] = []

    def set_array(self, array: Array) -> None:
        """Change the geometry. The number of elements stays."""
        offer_array(self.name(), list(dict.fromkeys(self.leaves())), array)

    def leaves(self) -> Iterator[Block]:
        """The plain blocks of this module that it is made of, at any depth."""
        for part in (end[0] if isinstance(end, tuple) else end for end in self._parts):
            if isinstance(part, Hier):
                yield from part.leaves()
            elif isinstance(part, Block):
                yield part

    def chain(self, *ends: Any) -> None:
        """Connect blocks or (block, port) pairs in series."""
        self._parts += [
            end for end in ends if (end[0] if isinstance(end, tuple) else end) is not self
        ]
        self.connect(*ends)

    def offer(self, source: Any, port: int) -> None:
        """Feed an output that the user may leave unconnected.

        A plain block's outputs can be left out only from the last one backwards.
        """
        self.chain(source, (self, port))
        self.chain(source, blocks.null_sink(self.output_ports[port].itemsize))

    def discard(self, block: Block, port: int) -> None:
        """Connect an inner block's output to a Null Sink."""
        block.discarded.add(port)
        self.chain((block, port), blocks.null_sink(block.output_ports[port].itemsize))

    def offer_all(self, *stages: Block) -> None:
        """Wrap blocks in series. The last one's first output is required, the others optional."""
        self.chain(self, *stages, self)
        for port in range(1, len(stages[-1].output_ports)):
            self.offer((stages[-1], port), port)

    def send_commands_from(self, *senders: Any) -> None:
        """Open the message output `command`, and pass these inner blocks' commands to it."""
        self.message_port_register_hier_out(COMMAND_PORT)
        for sender in senders:
            self.msg_connect(sender, COMMAND_PORT, self, COMMAND_PORT)


def _signature(ports: Sequence[Port]) -> Any:
    return gr.io_signature.makev(len(ports), len(ports), [port.itemsize for port in ports] or [0])
