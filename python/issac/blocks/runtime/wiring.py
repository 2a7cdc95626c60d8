"""Who is connected to whom, which GNU Radio does not tell Python.

A flowgraph holds only the C++ half of a Python block, and crashes once the other half has been
collected. Nor can a block see that its reader has ended. So importing this module makes every
`hier_block2` note its connections as it passes them on, and hold the blocks that are `enrolled`.
"""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gnuradio import gr

_EDGES = "_issac_edges"
# By a block's unique id: its Python half, and the flowgraph or hierarchical block that it is in.
_halves: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_parents: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class _Edge:
    source: tuple[int, str]  # a unique id and a port
    target: tuple[int, str]
    target_block: Any = field(compare=False)
    held: list[Any] = field(compare=False)


def enrol(block: Any) -> None:
    """Let whatever this block is connected in keep it alive."""
    _halves[block.unique_id()] = block


def readers(block: Any, port: int) -> Iterator[Any]:
    """What reads this output, through any hierarchy, but for Null Sinks. Each is a `gr.block`, or
    None for a hierarchical block in C++."""
    identity = block.unique_id()
    return _readers(_parents.get(identity), (identity, str(port)))


def _readers(parent: Any, source: tuple[int, str]) -> Iterator[Any]:
    for edge in _edges(parent) if parent else []:
        if edge.source != source:
            continue
        target = _halves.get(edge.target[0])
        if target is parent:
            yield from _readers(_parents.get(edge.target[0]), edge.target)
        elif isinstance(target, gr.hier_block2):
            yield from _readers(target, edge.target)
        elif edge.target_block.name() != "null_sink":
            yield gr.cast_to_block_sptr(edge.target_block)


def _edges(parent: Any) -> list[_Edge]:
    edges: list[_Edge] = vars(parent).setdefault(_EDGES, [])
    return edges


def _edge(parent: Any, ends: tuple[Any, ...]) -> _Edge:
    source, source_port, target, target_port = ends if len(ends) == 4 else 2 * (ends[0], None)
    halves = [_halves.get(end.unique_id()) for end in (source, target)]
    return _Edge(
        (source.unique_id(), str(source_port)),
        (target.unique_id(), str(target_port)),
        target,
        [half for half in halves if half is not None and half is not parent],
    )


def _add(parent: Any, *ends: Any) -> None:
    enrol(parent)
    _edges(parent).append(edge := _edge(parent, ends))
    for half in edge.held:
        _parents[half.unique_id()] = parent
    if ends[0].name() == "throttle":
        for reader in filter(None, _readers(parent, edge.source)):
            if half := _halves.get(reader.unique_id()):
                half.expect_trickle()


def _remove(parent: Any, *ends: Any) -> None:
    removed = _edge(parent, ends) if ends else None
    _edges(parent)[:] = [edge for edge in _edges(parent) if removed and edge != removed]


def _noting(name: str, note: Callable[..., None]) -> Callable[..., None]:
    def method(parent: Any, *ends: Any) -> None:
        getattr(parent._impl, name)(*ends)
        note(parent, *ends)

    return method


# These replace nothing: `hier_block2` hands unknown names to its C++ half, as they do. `connect`
# itself would be too late, since `tb.connect(issac.Block())` looks it up before this import.
for _name, _note in (
    ("primitive_connect", _add),
    ("primitive_msg_connect", _add),
    ("primitive_disconnect", _remove),
    ("primitive_msg_disconnect", _remove),
    ("disconnect_all", _remove),
):
    setattr(gr.hier_block2, _name, _noting(_name, _note))
