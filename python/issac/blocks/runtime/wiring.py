"""Who is connected to whom, which GNU Radio does not tell Python.

A flowgraph holds only the C++ half of a Python block, and crashes once the other half has been
collected. Nor can a block see that its neighbours have ended. So importing this module makes every
`hier_block2` note its connections as it passes them on, and hold the blocks that are `enrolled`.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from gnuradio import blocks, gr

_EDGES = "_issac_edges"
# By a block's unique id: its Python half, and the flowgraph or hierarchical block that it is in.
_halves: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_parents: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class _Edge:
    source: tuple[int, str]  # a unique id and a port
    target: tuple[int, str]
    source_block: Any = field(compare=False)
    target_block: Any = field(compare=False)
    held: list[Any] = field(compare=False)
    relay: Any = field(default=None, compare=False)  # a Copy that stands between the two


def enrol(block: Any) -> None:
    """Let whatever this block is connected in keep it alive."""
    _halves[block.unique_id()] = block


def readers(block: Any, port: int) -> Iterator[Any]:
    """What reads this output, through any hierarchy, but for Null Sinks. Each is a `gr.block`, or
    None for a hierarchical block in C++."""
    identity = block.unique_id()
    return _readers(_parents.get(identity), (identity, str(port)))


def writer(block: Any, port: int) -> tuple[Any, int] | None:
    """The `gr.block` that writes this input, through any hierarchy, and its output."""
    target = (block.unique_id(), str(port))
    parent = _parents.get(target[0])
    while parent and (edge := next((e for e in _edges(parent) if e.target == target), None)):
        if edge.relay:
            return edge.relay, 0
        source, target = _halves.get(edge.source[0]), edge.source
        if not isinstance(source, gr.hier_block2):
            found = gr.cast_to_block_sptr(edge.source_block)
            return found and (found, int(edge.source[1]))
        parent = _parents.get(target[0]) if source is parent else source
    return None


def _readers(parent: Any, source: tuple[int, str]) -> Iterator[Any]:
    for edge in _edges(parent) if parent else []:
        if edge.source == source:
            yield from _readers_at(parent, edge)


def _readers_at(parent: Any, edge: _Edge) -> Iterator[Any]:
    target = _halves.get(edge.target[0])
    if target is parent:
        yield from _readers(_parents.get(edge.target[0]), edge.target)
    elif isinstance(target, gr.hier_block2):
        yield from _readers(target, edge.target)
    elif edge.target_block.name() != "null_sink":
        yield gr.cast_to_block_sptr(edge.target_block)


def _ours_at(parent: Any, edge: _Edge) -> list[Any]:
    halves = (_halves.get(block.unique_id()) for block in _readers_at(parent, edge) if block)
    return [half for half in halves if half is not None]


def _edges(parent: Any) -> list[_Edge]:
    edges: list[_Edge] = vars(parent).setdefault(_EDGES, [])
    return edges


def _edge(parent: Any, ends: tuple[Any, ...]) -> _Edge:
    source, source_port, target, target_port = ends if len(ends) == 4 else 2 * (ends[0], None)
    halves = [_halves.get(end.unique_id()) for end in (source, target)]
    return _Edge(
        (source.unique_id(), str(source_port)),
        (target.unique_id(), str(target_port)),
        source,
        target,
        [half for half in halves if half is not None and half is not parent],
    )


def _add(parent: Any, *ends: Any) -> None:
    enrol(parent)
    _edges(parent).append(edge := _edge(parent, ends))
    for half in edge.held:
        _parents[half.unique_id()] = parent
    if ends[0].name() == "throttle":
        for half in _ours_at(parent, edge):
            half.expect_trickle()


def _remove(parent: Any, *ends: Any) -> None:
    removed = _edge(parent, ends) if ends else None
    _edges(parent)[:] = [edge for edge in _edges(parent) if removed and edge != removed]


def _connect(parent: Any, *ends: Any) -> None:
    """Nothing shows when a hierarchical block in C++ has ended, so ours read it through a Copy."""
    parent._impl.primitive_connect(*ends)
    _add(parent, *ends)
    edge = _edges(parent)[-1]
    is_opaque = edge.source[0] not in _halves and not gr.cast_to_block_sptr(edge.source_block)
    if len(ends) == 4 and is_opaque and _ours_at(parent, edge):
        relay = blocks.copy(ends[0].output_signature().sizeof_stream_item(ends[1]))
        parent._impl.primitive_disconnect(*ends)
        for leg in _legs(ends, relay):
            parent._impl.primitive_connect(*leg)
        _edges(parent)[-1] = replace(edge, relay=relay)


def _disconnect(parent: Any, *ends: Any) -> None:
    removed = _edge(parent, ends)
    relay = next((edge.relay for edge in _edges(parent) if edge == removed), None)
    for leg in _legs(ends, relay) if relay else [ends]:
        parent._impl.primitive_disconnect(*leg)
    _remove(parent, *ends)


def _add_message(parent: Any, *ends: Any) -> None:
    """By a message port, a hierarchical block's C++ half holds itself, and all its buffers.

    A machine has about 2,000 buffers for all its processes, so this is undone with the Python half.
    """
    _add(parent, *ends)
    edge = _edges(parent)[-1]
    if edge.held and parent.unique_id() in (edge.source[0], edge.target[0]):
        weakref.finalize(parent, _let_go, parent._impl, ends).atexit = False


def _let_go(hier: Any, ends: tuple[Any, ...]) -> None:
    with suppress(RuntimeError, ValueError):  # it was disconnected before
        hier.primitive_msg_disconnect(*ends)
    hier.disconnect_all()


def _legs(ends: tuple[Any, ...], relay: Any) -> list[tuple[Any, ...]]:
    return [(*ends[:2], relay, 0), (relay, 0, *ends[2:])]


def _noting(name: str, note: Callable[..., None]) -> Callable[..., None]:
    def method(parent: Any, *ends: Any) -> None:
        getattr(parent._impl, name)(*ends)
        note(parent, *ends)

    return method


# These replace nothing: `hier_block2` hands unknown names to its C++ half, as they do. `connect`
# itself would be too late, since `tb.connect(issac.Block())` looks it up before this import.
gr.hier_block2.primitive_connect = _connect
gr.hier_block2.primitive_disconnect = _disconnect
for _name, _note in (
    ("primitive_msg_connect", _add_message),
    ("primitive_msg_disconnect", _remove),
    ("disconnect_all", _remove),
):
    setattr(gr.hier_block2, _name, _noting(_name, _note))
