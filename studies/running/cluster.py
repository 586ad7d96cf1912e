"""Run points on a Dask cluster. All that a worker needs travels with its task."""

import logging
import pickle
import queue
import uuid
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

from ...common.errors import InputError, SimulationError, excerpt, warn
from .point import Outcome, Point, run_batch
from .provenance import program

CONNECT_SECONDS = 10.0


class Cluster:
    """A connection to a scheduler. Dask itself reruns what a lost worker had in hand."""

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._keys: dict[Any, list[str]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = -1, -float("inf")

    def capacity(self) -> int:
        """Asked anew every few seconds, since workers come and go with a batch queue."""
        if monotonic() - self._counted > 2:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:  # Dask has many ways to say that it is cut off.
                raise self._lost() from error
            if threads == 0 and self._threads != 0:
                warn(f"the scheduler at {self._address} has no workers; waiting for one")
            self._threads, self._counted = threads, monotonic()
        return max(self._threads, 1)

    def submit(self, batch: list[Point]) -> None:
        keys = [point.key for point in batch]
        task = pickle.dumps(_Call(program(), pickle.dumps(batch)))
        try:
            future = self._client.submit(pickle.loads, task, key=f"hyperpbit-{uuid.uuid4().hex}")
        except Exception as error:
            raise self._lost() from error
        self._keys[future] = keys
        future.add_done_callback(self._ended.put)

    def pending(self) -> int:
        return len(self._keys)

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

    def _outcomes(self, future: Any) -> list[Outcome]:
        from distributed import CancelledError, KilledWorker

        keys = self._keys.pop(future)
        try:
            return future.result()
        except KilledWorker:
            cause = "every worker that took this point died; it may need more memory"
            return [Outcome(key, error=cause) for key in keys]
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


def run_parcel(wanted: str, parcel: bytes) -> list[Outcome]:
    """What a worker runs. Another version would give other results under the same keys."""
    if program() != wanted:
        raise SimulationError(f"a worker has {program()}, but this study needs {wanted}")
    return run_batch(pickle.loads(parcel))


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
