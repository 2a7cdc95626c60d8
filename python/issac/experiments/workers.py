"""Where trials run: in this process, in several on this machine, or on a Dask cluster."""

import asyncio
import logging
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext

import joblib
from joblib.externals.loky import ProcessPoolExecutor

from ..errors import IssacError, whole
from .trials import Outcome

RunChunk = Callable[[range], list[Outcome]]
#: Like `map`: applies a function to every chunk of seeds, somewhere, and keeps their order.
Workers = Callable[[RunChunk, Sequence[range]], Iterable[list[Outcome]]]

_IDLE_SECONDS = 10  # after which a worker ends, so that none outlives a command that was killed


def workers_for(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    """A Dask scheduler's workers, or so many processes here; by default one for each core."""
    if scheduler is not None:
        return cluster_workers(scheduler)
    count = joblib.cpu_count() if jobs is None else whole("the number of jobs", jobs, 1, 1024)
    return nullcontext(map) if count == 1 else _local_workers(count)


@contextmanager
def _local_workers(count: int) -> Iterator[Workers]:
    # Ctrl-C reaches every process of the terminal, and only this one should report it.
    executor = ProcessPoolExecutor(
        count,
        timeout=_IDLE_SECONDS,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env={"OPENBLAS_NUM_THREADS": "1"},
    )

    def workers(function: RunChunk, chunks: Sequence[range]) -> Iterator[list[Outcome]]:
        try:
            for future in [executor.submit(function, chunk) for chunk in chunks]:
                yield future.result()
        except BrokenExecutor:
            raise IssacError(
                "a worker process ended in the middle of a trial, as when memory runs out: run "
                "again with fewer --jobs, or with --jobs 1 to see the cause"
            ) from None

    try:
        yield workers
    finally:
        executor.shutdown(kill_workers=True)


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

    def workers(function: RunChunk, chunks: Sequence[range]) -> Iterator[list[Outcome]]:
        try:
            for future in client.map(function, chunks, key="issac", pure=False):
                yield future.result()
        except ImportError as error:
            raise IssacError(
                f"a worker of the cluster at {address!r} says {error}: install that there, or name "
                "your function as FILE.py:function, which sends the file"
            ) from None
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
