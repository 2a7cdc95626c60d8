"""Workers on a Dask cluster."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager

from ..errors import IssacError
from .runner import Workers
from .trials import Outcome


@contextmanager
def cluster_workers(address: str, patience: float = 5) -> Iterator[Workers]:
    """The workers of the scheduler at this address. Each needs gr-issac installed.

    patience: seconds to wait for the scheduler, and then for its first worker.
    """
    try:
        import distributed
    except ImportError:
        raise IssacError(
            "--scheduler needs Dask: install the `cluster` extra (pip install distributed)"
        ) from None
    # Dask logs a traceback for each failure that is reported below in one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        # A client that is given a malformed address hangs as it is cleared away.
        distributed.comm.get_address_host_port(address)
        client = distributed.Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError, asyncio.TimeoutError):
        raise IssacError(
            f"no Dask scheduler answers at {address!r}: start one with `dask scheduler`, and give "
            "the tcp://HOST:PORT that it prints"
        ) from None

    def workers(
        function: Callable[[range], list[Outcome]], chunks: Sequence[range]
    ) -> Iterator[list[Outcome]]:
        try:
            for future in client.map(function, chunks, key="issac", pure=False):
                yield future.result()
        except (CancelledError, OSError, RuntimeError, distributed.KilledWorker) as error:
            raise IssacError(
                f"the cluster at {address!r} lost the trials ({type(error).__name__}): check that "
                "it is running, and that its machines have this version of gr-issac"
            ) from None

    with client:
        try:
            client.wait_for_workers(1, timeout=patience)
        except (TimeoutError, asyncio.TimeoutError):
            raise IssacError(
                f"the scheduler at {address!r} has no workers: start some with `dask worker`"
            ) from None
        yield workers
