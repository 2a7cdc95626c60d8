"""Running blocks under the real scheduler."""

from functools import cached_property

import numpy as np
import pmt
from gnuradio import blocks, gr, issac
from gnuradio.issac.blocks.runtime.base import Block
from gnuradio.issac.blocks.runtime.hier import Hier


class Tap:
    def __init__(self, port):
        self._length = port.shape[0]
        self.sink = (blocks.vector_sink_c if port.base.kind == "c" else blocks.vector_sink_f)(
            self._length
        )

    @cached_property
    def items(self):
        return np.reshape(self.sink.data(), (-1, self._length))

    def tags(self, key):
        """(offset, value) of each tag with this key."""
        return [(t.offset, pmt.to_python(t.value)) for t in self.sink.tags() if str(t.key) == key]

    def stamps(self, key):
        """For each item, its stamp, with `sample` and `clock` brought up to date."""
        starts, result = dict(self.tags(key)), []
        for index in range(len(self.items)):
            last = result[-1] if result else {}
            moved = {
                name: last[name] + last["stride"] for name in ("sample", "clock") if name in last
            }
            result.append(starts.get(index) or last | moved)
        return result


def _leaves(ends):
    for block in (end[0] if isinstance(end, tuple) else end for end in ends):
        if isinstance(block, Hier):
            yield from block.leaves()
        elif isinstance(block, Block):
            yield block


class Graph:
    """A flowgraph that holds its blocks, and always runs with a time-out."""

    def __init__(self):
        self.top, self.parts, self._sources = gr.top_block(), [], []

    def chain(self, *ends):
        self.parts += ends
        self.top.connect(*ends)
        return ends[-1]

    def play(self, items, tags=()):
        """A source of (items, length) values, with (offset, key, PMT) tags."""
        items = np.asarray(items).reshape(len(items), -1)
        make = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_f
        marks = [
            gr.python_to_tag([at, pmt.intern(key), value, pmt.PMT_F]) for at, key, value in tags
        ]
        source = make(items.ravel().tolist(), False, items.shape[1], marks)
        if not tags:  # with tags it can only play everything at once
            self._sources.append(source)
        return source

    def tap(self, block, port=0):
        tap = Tap(block.output_ports[port])
        self.chain((block, port), tap.sink)
        return tap

    def close_loop(self, receiver, front_end):
        self.top.msg_connect(receiver, "command", front_end, "command")

    def run(self, chunk=10**7):
        """With a small `chunk`, no block of ours and no source is offered room for more."""
        for block in _leaves(self.parts):
            if block.output_ports and chunk < (block.max_noutput_items() or 2**16):
                block.set_output_multiple(1)
                block.set_max_noutput_items(chunk)
        for source in self._sources:
            source.set_max_noutput_items(chunk)
        issac.run(self.top, timeout=60)


class Link(Graph):
    """A simulated source and a receiver in a closed loop, with a meter."""

    def __init__(self, frame=None, scene=None, codebook=None, receiver=None, **source):
        Graph.__init__(self)
        self.frame = frame or issac.Frame(sweep=400, data=50, blocks=6)
        self.codebook = codebook or issac.Codebook.staggered(16, 4)
        self.array = array = issac.Array(self.codebook.elements)
        scene = scene or issac.Scene([-25, 18], [1, 0.7j])
        source = {"frames": 5, "snr_db": 5, "seed": 1} | source
        self.source = issac.BeamSwitchingSource(array, self.codebook, self.frame, scene, **source)
        self.receiver = issac.Receiver(
            array, self.codebook, self.frame, diagnostics=True, **receiver or {}
        )
        self.chain(self.source, self.receiver)
        self.close_loop(self.receiver, self.source)
        self.meter = self.measure(self.receiver, 3)
        self.symbols, self.angles = self.tap(self.receiver), self.tap(self.receiver, 1)
        self.snr = self.tap(self.meter)

    def measure(self, receiver, port):
        meter = issac.LinkMeter(self.array)
        self.chain((self.source, 1), (meter, 0))
        self.chain((receiver, port), (meter, 1))
        return meter

    def run(self, chunk=10**7):
        Graph.run(self, chunk)
        return self
