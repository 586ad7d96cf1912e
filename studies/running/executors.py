"""Run a stream of points on this machine's cores or on a cluster, a few at a time."""

import math
import threading
from collections.abc import Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, Protocol

from ...common.cores import count_workers
from ...common.errors import InputError
from .point import Outcome, Point, Stopped, batches, run_batch
from .provenance import circuit_tools

_QUEUED_PER_WORKER = 4


class Executor(Protocol):
    def capacity(self) -> int:
        """How many batches can run at once, just now."""

    def circuit_tools(self) -> dict[str, str]:
        """Those of the machine that will run the points."""

    def submit(self, batch: list[Point]) -> None: ...

    def pending(self) -> int:
        """The batches that were submitted and not yet collected."""

    def collect(self) -> list[Outcome]:
        """Wait briefly, and return the outcomes of any batches that have ended."""

    def close(self) -> None: ...


class Threads:
    """The kernel releases the GIL and ngspice has processes of its own, so threads are enough.

    They also start at once, work in a notebook, and cannot outlive a killed study.
    """

    def __init__(self, cores: int, points: int) -> None:
        self._workers = min(cores, points)
        self._threads_per_point = cores // self._workers
        self._pool = ThreadPoolExecutor(self._workers)
        self._futures: set[Future[list[Outcome]]] = set()
        self._stop = threading.Event()

    def capacity(self) -> int:
        return self._workers

    def circuit_tools(self) -> dict[str, str]:
        return circuit_tools()

    def submit(self, batch: list[Point]) -> None:
        self._futures.add(self._pool.submit(run_batch, batch, self._threads_per_point, self._check))

    def pending(self) -> int:
        return len(self._futures)

    def collect(self) -> list[Outcome]:
        done, self._futures = wait(self._futures, timeout=1, return_when=FIRST_COMPLETED)
        return [outcome for future in done for outcome in future.result()]

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _check(self, _: float) -> None:
        if self._stop.is_set():
            raise Stopped


@contextmanager
def open_executor(scheduler: str | None, threads: int | None, points: int) -> Iterator[Executor]:
    """With fewer `points` than cores, each point gets several."""
    executor: Any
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
    """Yield outcomes as they come, in any order. `points` is read only a little ahead."""
    # A few points must not all travel in one batch, and leave the other workers idle.
    most = len(points) / (2 * executor.capacity()) if isinstance(points, Sized) else math.inf
    waiting = batches(points, most)
    while True:
        room = _QUEUED_PER_WORKER * executor.capacity() - executor.pending()
        for batch in islice(waiting, max(room, 0)):
            executor.submit(batch)
        if not executor.pending():
            return
        yield executor.collect()
