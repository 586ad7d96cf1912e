"""Run points on a Dask cluster. All that a worker needs travels with its task."""

import logging
import pickle
import queue
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic, sleep
from typing import Any

from ...common.errors import InputError, SimulationError, excerpt, warn
from .point import Outcome, Point, run_batch
from .provenance import circuit_tools, program

CONNECT_SECONDS = 10.0
_MOST_DEATHS = 3


class Cluster:
    """A connection to a scheduler. Dask itself reruns what a lost worker had in hand.

    It gives up on a task whose worker was lost four times, even if the task only waited there.
    Such points are sent again one by one, each with a diary on the scheduler of when it began and
    ended. Only a point that often began and did not end has failed.
    """

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._sent: dict[Any, tuple[list[Point], str]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = -1, -float("inf")

    def capacity(self) -> int:
        """Asked anew every few seconds, since workers come and go with a batch queue."""
        if monotonic() - self._counted > 2:
            with self._connected():
                threads = sum(self._client.nthreads().values())
            if threads == 0 and self._threads != 0:
                warn(f"the scheduler at {self._address} has no workers; waiting for one")
            self._threads, self._counted = threads, monotonic()
        return max(self._threads, 1)

    def circuit_tools(self) -> dict[str, str]:
        """A worker's, since this machine need not have any. Each point checks its own worker's."""
        future = self._send(circuit_tools)
        while not future.done():
            self.capacity()
            sleep(0.05)
        return self._result(future) or self.circuit_tools()

    def submit(self, batch: list[Point], diary: str = "") -> None:
        future = self._send(run_noted, batch, diary) if diary else self._send(run_batch, batch)
        self._sent[future] = batch, diary
        future.add_done_callback(self._ended.put)

    def pending(self) -> int:
        return len(self._sent)

    def collect(self) -> list[Outcome]:
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=1))
            while True:
                ended.append(self._ended.get_nowait())
        return [outcome for future in ended for outcome in self._outcomes(future)]

    def close(self) -> None:
        # Closing on a lost scheduler logs tracebacks that add nothing to our own message.
        log = logging.getLogger("distributed.client")
        before, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                self._client.close(timeout=5)
        finally:
            log.disabled = before

    def _send(self, function: Callable[..., Any], *arguments: Any) -> Any:
        task = pickle.dumps(_Call(program(), pickle.dumps((function, arguments))))
        with self._connected():
            return self._client.submit(pickle.loads, task, key=_unique())

    def _outcomes(self, future: Any) -> list[Outcome]:
        batch, diary = self._sent.pop(future)
        if (outcomes := self._result(future)) is not None:
            return outcomes
        with self._connected():
            deaths = sum(step for _, step in self._client.get_events(diary)) if diary else 0
        if deaths >= _MOST_DEATHS:
            cause = f"{deaths} workers died while they ran this point; it may need more memory"
            return [Outcome(point.key, error=cause) for point in batch]
        for point in batch:
            self.submit([point], diary or _unique())
        return []

    def _result(self, future: Any) -> Any:
        """None if Dask gave up on it."""
        from distributed import CancelledError, KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except SimulationError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            need = f"its workers need {program()}"
            raise SimulationError(f"the cluster cannot run the study ({cause}); {need}") from error
        finally:
            future.release()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has many ways to say that it is cut off.
            raise self._lost() from error

    def _lost(self) -> SimulationError:
        return SimulationError(f"the scheduler at {self._address} was lost; run again to resume")


@dataclass(frozen=True)
class _Call:
    """Unpickling this runs the parcel, so Dask sees a task that names no code of ours.

    The scheduler then needs no hyperpbit, and a worker that lacks it reports so and lives on.
    """

    wanted: str
    parcel: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return run_parcel, (self.wanted, self.parcel)


def run_parcel(wanted: str, parcel: bytes) -> Any:
    """What a worker runs. Another version would give other results under the same keys."""
    if program() != wanted:
        raise SimulationError(f"a worker has {program()}, but this study needs {wanted}")
    function, arguments = pickle.loads(parcel)
    return function(*arguments)


def run_noted(batch: list[Point], diary: str) -> list[Outcome]:
    from distributed import get_client

    # A client's note has arrived when the call returns. A worker's own might die with it.
    get_client().log_event(diary, 1)
    outcomes = run_batch(batch)
    get_client().log_event(diary, -1)
    return outcomes


def _unique() -> str:
    return f"hyperpbit-{uuid.uuid4().hex}"


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import parse_address
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        # With no address, Dask would quietly start a cluster of its own.
        if not isinstance(address, str) or not parse_address(address)[1].strip():
            raise ValueError
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        cause = f"{excerpt(str(address))} is no scheduler address; write it as tcp://HOST:PORT"
        raise InputError(cause) from None
    except OSError:
        raise SimulationError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s"
        ) from None
