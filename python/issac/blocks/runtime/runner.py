"""Running a flowgraph so that a failure in a block ends it."""

import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from gnuradio.gr import top_block_wait_unlocked

from ...errors import IssacError

_watchers: list[list[BaseException]] = []


def report_failure(block_name: str, error: BaseException) -> None:
    """Hand a block's exception to `run`, or print it if the flowgraph was started another way."""
    for failures in _watchers:
        failures.append(error)
    if not _watchers:
        if not isinstance(error, IssacError):
            traceback.print_exception(error)
        print(f"{block_name} has stopped: {error}", file=sys.stderr)


def run(
    top_block: Any,
    timeout: float | None = None,
    *,
    on_tick: Callable[[], None] = lambda: None,
) -> None:
    """Run a flowgraph to its end, like `top_block.run()`.

    Unlike that, it stops the flowgraph and raises at once on an exception in one of this module's
    blocks, on Ctrl-C, and after `timeout` seconds. It calls `on_tick` every so often meanwhile.
    """

    failures: list[BaseException] = []
    _watchers.append(failures)

    finished = threading.Event()
    deadline = None if timeout is None else time.monotonic() + timeout

    def wait() -> None:  # the stock wait() would swallow Ctrl-C
        top_block_wait_unlocked(top_block._impl)
        finished.set()

    try:
        top_block.start()
        threading.Thread(target=wait, daemon=True).start()
        try:
            while not finished.wait(0.02) and not failures:
                on_tick()
                if deadline is not None and time.monotonic() > deadline:
                    raise TimeoutError(f"the flowgraph did not end within {timeout:g} s")
        finally:
            if not finished.is_set():
                top_block.stop()
                finished.wait(5)
    finally:
        _watchers[:] = [other for other in _watchers if other is not failures]
    if failures:
        raise failures[0]
