"""Records the connections around this module's blocks, which GNU Radio does not show to Python.

The record has two uses. A flowgraph holds only the C++ half of a Python block, and crashes if the
Python half is garbage-collected, so the record holds that half. And a block looks its neighbours
up in it, to see whether they have ended.

No class of GNU Radio is changed. `connect` calls `to_basic_block` on each endpoint. Ours then call
`track_caller`, which starts a record on that one flowgraph or hierarchical block.
"""

import sys
import weakref
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import blocks, gr

from ...errors import IssacError

#: What to change when a block of this name gets vectors of another length.
_ADVICE = {
    "AoA Estimator": "give it no codebook behind Covariance Reconstruction, held=True behind "
    "Signal Reconstruction, and smoothed=True behind Spatial Smoothing",
    "Beam Steering": "give it the same `slots` as the estimator",
    **dict.fromkeys(
        ["Spectrum Sink", "Waterfall Sink", "Sky Map Sink", "Beam Sink"],
        "set its `slots`, `points` and `true_slots` to the vector lengths that feed it",
    ),
}
_USUAL_ADVICE = (
    "a sample has 8 bytes for each chain, so give both blocks the same array and codebook, or set "
    "the vector length of the block that is not gr-issac's"
)
_CONNECT_GLOBALS = vars(sys.modules[gr.hier_block2.__module__])
_INTERCEPTED = (
    "to_basic_block",
    "primitive_connect",
    "primitive_disconnect",
    "primitive_msg_connect",
    "primitive_msg_disconnect",
    "disconnect_all",
)

# All by a block's unique id: its Python half, the record of the connections inside it, and the
# record in which it is connected.
_python_blocks: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_inside: weakref.WeakValueDictionary[int, "_Connections"] = weakref.WeakValueDictionary()
_outside: weakref.WeakValueDictionary[int, "_Connections"] = weakref.WeakValueDictionary()


class _End(NamedTuple):
    block_id: int
    port: str  # a stream port's number, or a message port's name


@dataclass
class _Edge:
    source: _End
    target: _End
    source_block: Any = field(compare=False)  # the C++ halves
    target_block: Any = field(compare=False)
    kept_alive: list[Any] = field(compare=False)
    relay: Any = field(default=None, compare=False)  # a Copy inserted between the two


def register(block: Any) -> None:
    """Have any flowgraph in which this block is connected keep its Python half alive."""
    _python_blocks[block.unique_id()] = block


def is_registered(block: Any) -> bool:
    return block.gateway.unique_id() in _python_blocks


def track(container: Any) -> None:
    """Record the connections made from now on in this flowgraph or hierarchical block."""
    if container.unique_id() not in _inside:
        register(container)
        connections = _inside[container.unique_id()] = _Connections(container)
        for name in _INTERCEPTED:
            setattr(container, name, getattr(connections, name))


def track_caller() -> None:
    """Track the flowgraph or hierarchical block whose `connect` is on the call stack, if any."""
    frame: Any = sys._getframe()
    while frame := frame.f_back:
        if frame.f_globals is _CONNECT_GLOBALS and "self" in frame.f_locals:
            track(frame.f_locals["self"])
            return


def readers(block: Any, port: int) -> Iterator[Any]:
    """The `gr.block`s that read this output, through any hierarchy, apart from Null Sinks.

    A hierarchical block whose inside is not recorded gives None.
    """
    return _readers(_outside.get(block.unique_id()), _End(block.unique_id(), str(port)))


def writer(block: Any, port: int) -> tuple[Any, int] | None:
    """The `gr.block` that writes this input, through any hierarchy, and its output's number."""
    return _writer(_outside.get(block.unique_id()), _End(block.unique_id(), str(port)))


def _readers(connections: "_Connections | None", source: _End) -> Iterator[Any]:
    if connections:
        for edge in connections.edges:
            if edge.source == source:
                yield from connections.readers_of(edge)


def _writer(connections: "_Connections | None", target: _End) -> tuple[Any, int] | None:
    if connections:
        for edge in connections.edges:
            if edge.target == target:
                return connections.writer_of(edge)
    return None


class _Connections:
    """The edges in one flowgraph or hierarchical block. Its methods stand in for the C++ half's."""

    def __init__(self, container: Any) -> None:
        self.edges: list[_Edge] = []
        self._id = container.unique_id()
        self._impl = container._impl  # not the container itself, which would be a reference cycle

    def readers_of(self, edge: _Edge) -> Iterator[Any]:
        inside = _inside.get(edge.target.block_id)
        if inside is self:
            yield from _readers(_outside.get(self._id), edge.target)
        elif inside and any(inner.source == edge.target for inner in inside.edges):
            yield from _readers(inside, edge.target)
        elif edge.target_block.name() != "null_sink":
            yield gr.cast_to_block_sptr(edge.target_block)

    def writer_of(self, edge: _Edge) -> tuple[Any, int] | None:
        if edge.relay:
            return edge.relay, 0
        if inside := _inside.get(edge.source.block_id):
            return _writer(_outside.get(self._id) if inside is self else inside, edge.source)
        block = gr.cast_to_block_sptr(edge.source_block)
        return block and (block, int(edge.source.port))

    def to_basic_block(self) -> Any:
        track_caller()
        return self._impl.to_basic_block()

    def primitive_connect(self, *ends: Any) -> None:
        try:
            self._impl.primitive_connect(*ends)
        except ValueError as error:
            if "itemsize mismatch" in str(error) and self._edge(ends).kept_alive:
                raise IssacError(f"{error}: {_ADVICE.get(ends[2].name(), _USUAL_ADVICE)}") from None
            raise
        edge = self._add(ends)
        found = (_python_blocks.get(block.unique_id()) for block in self.readers_of(edge) if block)
        ours = [block for block in found if block]
        if len(ends) == 1 or edge.source.block_id == self._id or not ours:
            return
        source = self.writer_of(edge)
        if not source:
            # Nothing shows when a hierarchical block has ended, but a Copy behind it does show it.
            edge.relay = blocks.copy(ends[0].output_signature().sizeof_stream_item(ends[1]))
            self._impl.primitive_disconnect(*ends)
            for leg in _legs(ends, edge.relay):
                self._impl.primitive_connect(*leg)
        elif source[0].name() == "throttle":
            for block in ours:
                block.expect_throttle()

    def primitive_disconnect(self, *ends: Any) -> None:
        removed = self._edge(ends)
        relay = next((edge.relay for edge in self.edges if edge == removed), None)
        for leg in _legs(ends, relay) if relay else [ends]:
            self._impl.primitive_disconnect(*leg)
        self._remove(ends)

    def primitive_msg_connect(self, *ends: Any) -> None:
        self._impl.primitive_msg_connect(*ends)
        edge = self._add(ends)
        if edge.kept_alive and self._id in (edge.source.block_id, edge.target.block_id):
            # Through its own message port, a hierarchical block's C++ half holds itself and all
            # its buffers. A machine has about 2,000 buffers for all its processes.
            weakref.finalize(self, _break_cycle, self._impl, ends).atexit = False

    def primitive_msg_disconnect(self, *ends: Any) -> None:
        self._impl.primitive_msg_disconnect(*ends)
        self._remove(ends)

    def disconnect_all(self) -> None:
        self._impl.disconnect_all()
        self.edges = []

    def _edge(self, ends: tuple[Any, ...]) -> _Edge:
        """ends: source, port, target and port, or a single block with no stream ports."""
        source, source_port, target, target_port = ends if len(ends) == 4 else 2 * (ends[0], None)
        others = {source.unique_id(), target.unique_id()} - {self._id}
        return _Edge(
            _End(source.unique_id(), str(source_port)),
            _End(target.unique_id(), str(target_port)),
            source,
            target,
            [block for block in map(_python_blocks.get, others) if block is not None],
        )

    def _add(self, ends: tuple[Any, ...]) -> _Edge:
        self.edges.append(edge := self._edge(ends))
        for block in edge.kept_alive:
            _outside[block.unique_id()] = self
        return edge

    def _remove(self, ends: tuple[Any, ...]) -> None:
        removed = self._edge(ends)
        self.edges = [edge for edge in self.edges if edge != removed]


def _legs(ends: tuple[Any, ...], relay: Any) -> list[tuple[Any, ...]]:
    return [(*ends[:2], relay, 0), (relay, 0, *ends[2:])]


def _break_cycle(hier: Any, ends: tuple[Any, ...]) -> None:
    with suppress(RuntimeError, ValueError):  # it was disconnected before
        hier.primitive_msg_disconnect(*ends)
    hier.disconnect_all()
