"""Run points on a Dask cluster. All that a worker needs travels with its task."""

import logging
import math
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
"""A scheduler must answer within this time."""

_RECOUNT_SECONDS = 2
_POLL_SECONDS = 0.05
_CLOSE_SECONDS = 5
_MOST_DEATHS = 3
"""A point has failed once so many workers have died while they ran it."""
_BEGAN = 1
_ENDED = -1
"""A point logs `_BEGAN` and then this, so the sum of its events counts the workers that died."""


class Cluster:
    """The executor that sends points to a Dask scheduler.

    Dask itself reruns the tasks of a lost worker. But it gives up on a task whose worker was lost
    four times, even if the task only waited there. Such points are sent again one by one, and each
    logs on the scheduler when it begins and ends. Only a point that often began and did not end has
    failed.
    """

    def __init__(self, address: str) -> None:
        """Connect to the scheduler at `address`, such as `tcp://HOST:PORT`."""
        self._address = address
        self._client = _connect(address)
        # For each future, its batch and the topic under which that logs its events, if it does.
        self._sent: dict[Any, tuple[list[Point], str]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: int | None = None
        self._counted_at = -math.inf

    def capacity(self) -> int:
        """Return the number of threads of all workers, but at least 1, and warn if there are none.

        They are counted anew every few seconds, since workers come and go with a batch queue.
        """
        if monotonic() - self._counted_at > _RECOUNT_SECONDS:
            with self._reporting_loss():
                threads = sum(self._client.nthreads().values())
            if threads == 0 and self._threads != 0:
                warn(f"the scheduler at {self._address} has no workers; waiting for one")
            self._threads = threads
            self._counted_at = monotonic()
        return self._threads or 1

    def circuit_tools(self) -> dict[str, str]:
        """Wait for a worker, and return its versions of ngspice and the process kit.

        This computer need not have either. Each point later checks those of its own worker.
        """
        future = self._send(circuit_tools)
        while not future.done():
            self.capacity()  # This warns if there is no worker, and notices a lost scheduler.
            sleep(_POLL_SECONDS)
        return self._result(future) or self.circuit_tools()

    def submit(self, batch: list[Point], topic: str = "") -> None:
        """Send a batch of points to the scheduler. With a `topic`, it logs its start and end."""
        future = self._send(run_logged, batch, topic) if topic else self._send(run_batch, batch)
        self._sent[future] = batch, topic
        future.add_done_callback(self._ended.put)

    def pending(self) -> int:
        """Return the number of batches that were submitted and not yet collected."""
        return len(self._sent)

    def collect(self) -> list[Outcome]:
        """Wait up to a second for a batch to end, and return the outcomes of all that have."""
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=1))
            while True:
                ended.append(self._ended.get_nowait())
        return [outcome for future in ended for outcome in self._outcomes_or_retry(future)]

    def close(self) -> None:
        """Disconnect from the scheduler, even if it is already lost."""
        # Closing on a lost scheduler logs tracebacks that add nothing to our own message.
        log = logging.getLogger("distributed.client")
        was_disabled = log.disabled
        log.disabled = True
        try:
            with suppress(OSError):
                self._client.close(timeout=_CLOSE_SECONDS)
        finally:
            log.disabled = was_disabled

    def _send(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Have a worker call `function` with the arguments, and return Dask's future for that."""
        task = pickle.dumps(_Call(program(), pickle.dumps((function, arguments))))
        with self._reporting_loss():
            return self._client.submit(pickle.loads, task, key=_unique_name())

    def _outcomes_or_retry(self, future: Any) -> list[Outcome]:
        """Return the outcomes of the batch of simulations whose Dask `future` has ended.

        If Dask gave up because workers died, each simulation is sent again by itself and the list
        is empty. One that has killed too many workers gets an outcome with an error instead.
        """
        batch, topic = self._sent.pop(future)
        outcomes = self._result(future)
        if outcomes is not None:
            return outcomes
        deaths = self._count_deaths(topic) if topic else 0
        if deaths >= _MOST_DEATHS:
            cause = f"{deaths} workers died while they ran this point; it may need more memory"
            return [Outcome(point.key, error=cause) for point in batch]
        for point in batch:
            self.submit([point], topic or _unique_name())
        return []

    def _count_deaths(self, topic: str) -> int:
        """Return how many workers died while running one simulation.

        That is how often it logged a start but no end under `topic` on the Dask scheduler.
        """
        with self._reporting_loss():
            return sum(event for _, event in self._client.get_events(topic))

    def _result(self, future: Any) -> Any:
        """Return the value of an ended future, or None if Dask gave up since its workers died."""
        from distributed import CancelledError, KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None
        except (CancelledError, OSError) as error:
            raise self._loss_error() from error
        except SimulationError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            need = f"its workers need {program()}"
            raise SimulationError(f"the cluster cannot run the study ({cause}); {need}") from error
        finally:
            future.release()

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        """Turn any exception in the block into the error that the scheduler was lost."""
        try:
            yield
        except Exception as error:  # Dask has many ways to say that it is cut off.
            raise self._loss_error() from error

    def _loss_error(self) -> SimulationError:
        """Return the error which says that the scheduler was lost."""
        return SimulationError(f"the scheduler at {self._address} was lost; run again to resume")


@dataclass(frozen=True)
class _Call:
    """A function call that runs when it is unpickled, so that Dask's task names no code of ours.

    The scheduler then needs no hyperpbit, and a worker that lacks it reports so and lives on.

    Attributes:
        wanted_program: What `program` must return on the worker.
        pickled_call: The function and its arguments, pickled as a pair.
    """

    wanted_program: str
    pickled_call: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        """Tell pickle to restore this object by calling `run_parcel`."""
        return run_parcel, (self.wanted_program, self.pickled_call)


def run_parcel(wanted_program: str, pickled_call: bytes) -> Any:
    """Unpickle a function and its arguments on a worker, and return what the call gives.

    This raises a SimulationError if the worker has another version of hyperpbit or NumPy, which
    would give other results under the same keys.
    """
    if program() != wanted_program:
        raise SimulationError(f"a worker has {program()}, but this study needs {wanted_program}")
    function, arguments = pickle.loads(pickled_call)
    return function(*arguments)


def run_logged(batch: list[Point], topic: str) -> list[Outcome]:
    """Run a batch on a worker, and log its start and end on the scheduler under `topic`."""
    from distributed import get_client

    # A client's event has arrived when the call returns. A worker's own might die with it.
    get_client().log_event(topic, _BEGAN)
    outcomes = run_batch(batch)
    get_client().log_event(topic, _ENDED)
    return outcomes


def _unique_name() -> str:
    """Return a name for a task or a topic that no other has."""
    return f"hyperpbit-{uuid.uuid4().hex}"


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at `address`, or raise an error that says why not."""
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
