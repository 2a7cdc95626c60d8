"""Running a flowgraph so that a failure in a block ends it."""

import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from gnuradio.gr import top_block_wait_unlocked

from ...errors import IssacError
from .user_blocks import exceptions_of_user_blocks

_TICK_SECONDS = 0.02  # short enough that Ctrl-C and a failure seem to act at once
_STOP_SECONDS = 5  # a block that is stuck in a driver's call must not hang the caller
_watchers: list[list[BaseException]] = []  # the failures of each `run` in progress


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

    Unlike that, it stops the flowgraph and raises at once on an exception in any Python block, on
    Ctrl-C, and after `timeout` seconds. It calls `on_tick` about 50 times a second meanwhile.
    """
    failures: list[BaseException] = []
    _watchers.append(failures)

    finished, waiting = threading.Event(), threading.Lock()
    deadline = None if timeout is None else time.monotonic() + timeout

    def wait() -> None:  # the stock wait() would swallow Ctrl-C
        with waiting:
            if not finished.is_set():
                top_block_wait_unlocked(top_block._impl)
            finished.set()

    try:
        with exceptions_of_user_blocks(top_block, failures):
            try:
                top_block.start()
                threading.Thread(target=wait, daemon=True).start()
                while not finished.wait(_TICK_SECONDS) and not failures:
                    on_tick()
                    if deadline is not None and time.monotonic() > deadline:
                        raise TimeoutError(f"the flowgraph did not end within {timeout:g} s")
            finally:
                if not finished.is_set():
                    top_block.stop()
                    # Ctrl-C may have come during start(), before the first waiter began.
                    threading.Thread(target=wait, daemon=True).start()
                    finished.wait(_STOP_SECONDS)
    finally:
        _watchers[:] = [other for other in _watchers if other is not failures]
    if failures:
        raise failures[0]
