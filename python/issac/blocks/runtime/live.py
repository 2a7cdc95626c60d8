"""Changing a parameter while the flowgraph runs."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import IssacError


@contextmanager
def kept_if_refused(block_name: str) -> Iterator[None]:
    """Report a refused value and carry on: an exception in a slider's callback would abort Qt."""
    try:
        yield
    except IssacError as error:
        print(f"{block_name} keeps its last setting: {error}", file=sys.stderr)
