"""Run a stream of points on this computer's cores or on a cluster, a few at a time."""

import math
import threading
from collections.abc import Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from itertools import islice
from typing import Protocol

from ...common.cores import count_workers
from ...common.errors import InputError
from .point import Outcome, Point, Stopped, batches, run_batch
from .provenance import circuit_tools

_QUEUED_PER_WORKER = 4
"""So many batches are handed out for each worker before any is collected."""


class Executor(Protocol):
    """Something that runs batches of points in the background: local threads, or a cluster."""

    def capacity(self) -> int:
        """Return how many batches can run at once at this moment."""

    def circuit_tools(self) -> dict[str, str]:
        """Return the versions of ngspice and the process kit where the points will run."""

    def submit(self, batch: list[Point]) -> None:
        """Queue a batch of points, and return without waiting for it."""

    def pending(self) -> int:
        """Return the number of batches that were submitted and not yet collected."""

    def collect(self) -> list[Outcome]:
        """Wait briefly, and return the outcomes of any batches that have ended."""

    def close(self) -> None:
        """Abandon the batches that have not ended, and release the workers."""


class Threads:
    """The executor that runs points in threads of this process.

    The kernel releases the GIL and ngspice has processes of its own, so threads are enough. They
    also start at once, work in a notebook, and cannot outlive a killed study.
    """

    def __init__(self, cores: int, points: int) -> None:
        """Start a worker for each core. With fewer `points` than that, each gets several cores."""
        self._workers = min(cores, points)
        self._threads_per_point = cores // self._workers
        self._pool = ThreadPoolExecutor(self._workers)
        self._futures: set[Future[list[Outcome]]] = set()
        self._closed = threading.Event()

    def capacity(self) -> int:
        """Return the number of worker threads."""
        return self._workers

    def circuit_tools(self) -> dict[str, str]:
        """Return the versions of ngspice and the process kit on this computer."""
        return circuit_tools()

    def submit(self, batch: list[Point]) -> None:
        """Queue a batch of points for the next idle thread."""
        future = self._pool.submit(run_batch, batch, self._threads_per_point, self._stop_if_closed)
        self._futures.add(future)

    def pending(self) -> int:
        """Return the number of batches that were submitted and not yet collected."""
        return len(self._futures)

    def collect(self) -> list[Outcome]:
        """Wait up to a second for a batch to end, and return the outcomes of all that have."""
        done, self._futures = wait(self._futures, timeout=1, return_when=FIRST_COMPLETED)
        return [outcome for future in done for outcome in future.result()]

    def close(self) -> None:
        """Drop the queued batches, stop the running ones, and wait for the threads to end."""
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def _stop_if_closed(self, _fraction_done: float) -> None:
        """Raise Stopped once the executor is closed. Points call this to report their progress."""
        if self._closed.is_set():
            raise Stopped


@contextmanager
def open_executor(scheduler: str | None, threads: int | None, points: int) -> Iterator[Executor]:
    """Yield the cluster at the address `scheduler`, or else local threads, and close it afterwards.

    `points` is the number that will be run at a time. If they are fewer than the local cores, each
    point gets several.
    """
    executor: Executor
    if scheduler is None:
        executor = Threads(count_workers(threads), points)
    elif threads is not None:
        raise InputError("give threads or a scheduler, not both: a cluster has its own threads")
    else:
        from .cluster import Cluster

        executor = Cluster(scheduler)
    with closing(executor):
        yield executor


def execute(executor: Executor, points: Iterable[Point]) -> Iterator[list[Outcome]]:
    """Run the points, and yield lists of their outcomes as they end, in any order.

    `points` is read only a little ahead. A list is empty if nothing has ended for a while.
    """
    most_points = math.inf
    if isinstance(points, Sized):
        # A few points must not all travel in one batch, and leave the other workers idle.
        most_points = len(points) / (2 * executor.capacity())
    waiting = batches(points, most_points)
    while True:
        room = _QUEUED_PER_WORKER * executor.capacity() - executor.pending()
        for batch in islice(waiting, max(room, 0)):
            executor.submit(batch)
        if not executor.pending():
            return
        yield executor.collect()
