"""Catching the exceptions of a user's own Python blocks, which GNU Radio only logs."""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr
from gnuradio.gr.gateway import gateway_block

from . import wiring

#: The methods that the scheduler calls, and what each returns in place of raising.
_FALLBACKS: dict[str, Callable[..., Any]] = {
    "start": lambda: False,
    "stop": lambda: False,
    "handle_forecast": lambda room, inputs: [1] * inputs,
    "handle_general_work": lambda *_: gr.WORK_DONE,
}


@contextmanager
def exceptions_of_user_blocks(top_block: Any, failures: list[BaseException]) -> Iterator[None]:
    """Append to `failures` whatever the other Python blocks in this flowgraph raise meanwhile.

    GNU Radio lists a flowgraph's blocks only by name, and only once it has started. So the methods
    of all such blocks are wrapped, and a block of another flowgraph raises as it otherwise would.
    """
    is_watching = True

    def wrapped(block: Any, name: str) -> Callable[..., Any]:
        method = getattr(block, name)

        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except BaseException as error:
                if not (is_watching and _is_in(top_block, block)):
                    raise
                failures.append(error)
                return _FALLBACKS[name](*arguments) if name in _FALLBACKS else None

        return call

    replaced = []
    for block in _user_blocks():
        for name in {*_FALLBACKS, *(handler.__name__ for handler in block.msg_handlers.values())}:
            if hasattr(block, name):
                wrapper = wrapped(block, name)
                replaced.append((vars(block), name, vars(block).get(name), wrapper))
                vars(block)[name] = wrapper
    try:
        yield
    finally:
        is_watching = False
        for attributes, name, original, wrapper in replaced:
            if attributes.get(name) is wrapper:  # otherwise a run on another thread wrapped it too
                del attributes[name]
                if original:
                    attributes[name] = original


def _user_blocks() -> list[Any]:
    classes = set(_subclasses(gateway_block))
    # Searching all objects takes milliseconds, so it is skipped where nobody has written a block.
    if all(kind.__module__.startswith(("gnuradio.gr.", "gnuradio.issac.")) for kind in classes):
        return []
    class_ids = set(map(id, classes))
    found = (thing for thing in gc.get_objects() if id(type(thing)) in class_ids)
    return [b for b in found if "msg_handlers" in vars(b) and not wiring.is_registered(b)]


def _subclasses(kind: Any) -> Iterator[type]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _is_in(top_block: Any, block: Any) -> bool:
    edges = top_block._impl.edge_list() + top_block._impl.msg_edge_list()  # lines of A:0->B:0
    return bool(re.search(f"(^|->){re.escape(block.gateway.alias())}:", edges, re.MULTILINE))
