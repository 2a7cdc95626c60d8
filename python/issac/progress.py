"""Showing how far a long job has come: a bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_SECONDS = 10


@contextmanager
def progress(
    total: int, unit: str, label: str = "", *, delay: float = 0.0
) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number done so far.

    delay: a job shorter than so many seconds shows nothing, and a longer one leaves no bar behind.
    """
    if not sys.stderr.isatty():
        yield _Lines(total, unit, label, delay)
        return
    from tqdm import tqdm

    with tqdm(
        total=total, desc=label, unit=unit, unit_scale=total > 9999, delay=delay, leave=not delay
    ) as bar:
        yield lambda done: bar.update(done - bar.n)


class _Lines:
    def __init__(self, total: int, unit: str, label: str, delay: float) -> None:
        self._total, self._unit, self._label = total, unit, f"{label}: " * bool(label)
        self._began = time.monotonic()
        self._due, self._owes_last = delay or _LINE_SECONDS, not delay

    def __call__(self, done: int) -> None:
        seconds = time.monotonic() - self._began
        if seconds >= self._due or (done >= self._total and self._owes_last):
            self._due, self._owes_last = seconds + _LINE_SECONDS, done < self._total
            count = f"{done:,}/{self._total:,} {self._unit}s"
            print(f"{self._label}{count} in {seconds:.0f} s", file=sys.stderr, flush=True)
