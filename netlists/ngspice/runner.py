"""Run transients in worker processes, which a time-out or Ctrl-C can end at any moment.

They are plain subprocesses: unlike `multiprocessing`, those can start from a notebook, from a
script with no `__main__` guard, and from another pool's worker.
"""

import os
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import IO, Any, NoReturn, cast

from ...common.cores import count_workers
from ...common.errors import SimulationError, warn
from ...common.files import write_text
from ...common.progress import Progress
from .install import environment, find_ngspice
from .messages import code_model_hint, doubts_in, first_error, unknown_parameters
from .transient import Trace, Transient

STALL = 300.0
"""Without a time-out, a transient must advance by a thousandth within this many seconds."""

_LOG_LINES = 5000
_MOST_STDERR_BYTES = 2**20
_POLL_SECONDS = 0.1
_CODE_MODEL_FAULT = re.compile("SIGSEGV|SIGBUS|SIGABRT|MIF-ERROR|unknown model type", re.IGNORECASE)

_Events = queue.SimpleQueue[tuple["_Worker", str, Any]]
"""Each event holds a worker, the kind of its message, and the message's value."""


class _Worker:
    """One ngspice process, the thread that reads its messages, and the job that it has in hand.

    Attributes:
        index: The number of its transient.
        transient: That transient, or None until it gets its first.
        fraction: The part of the transient that is done.
        log: The latest lines that ngspice printed for it.
        started: The clock's reading when it began the transient.
        advanced: The clock's reading when it last reported progress.
    """

    def __init__(self, library: str, events: _Events) -> None:
        self.index = -1
        self.fraction = 0.0
        self.transient: Transient | None = None
        self.log: deque[str] = deque(maxlen=_LOG_LINES)
        self.started = monotonic()
        self.advanced = self.started
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `stop`)
        search = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", library],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
            env=environment(library) | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
        )
        self._input = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._relay, args=(events,), daemon=True).start()

    def _relay(self, events: _Events) -> None:
        """Put each message of the process on `events`, and last its exit status as `ended`."""
        output = cast(IO[bytes], self._process.stdout)
        with output, suppress(EOFError, pickle.UnpicklingError):
            while True:
                events.put((self, *pickle.load(output)))
        events.put((self, "ended", self._process.wait()))

    def give(self, index: int, transient: Transient) -> None:
        """Send the process the transient of number `index` to run."""
        self.index = index
        self.transient = transient
        self.fraction = 0.0
        self.log.clear()
        self.started = monotonic()
        self.advanced = self.started
        with suppress(OSError):  # A broken pipe, or EINVAL on Windows. `_relay` reports the end.
            pickle.dump(transient, self._input)
            self._input.flush()

    def fail(self, cause: str) -> NoReturn:
        """Raise a SimulationError for `cause`, and keep the deck and the log in a new folder."""
        self._stderr.seek(0)
        stderr = self._stderr.read(_MOST_STDERR_BYTES).decode(errors="replace").splitlines()
        if self.transient is None:
            raise SimulationError(f"ngspice did not start: {' | '.join([cause, *stderr[-1:]])}")
        if _CODE_MODEL_FAULT.search(cause):
            cause += code_model_hint(self.transient.circuit)
        folder = Path(tempfile.mkdtemp(prefix="hyperpbit-failed-"))
        write_text(folder / "deck.cir", self.transient.deck())
        write_text(folder / "ngspice.log", "\n".join([*self.log, *stderr, ""]))
        raise SimulationError(
            f"{self.transient.title}: {cause}. The deck and ngspice's log are kept in {folder}"
        )

    def stop(self) -> None:
        """Kill the process, and close its input and its file of errors."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._input.close()
        self._stderr.close()


class _Pool:
    """The workers of one call of `run_transients`, and how far they have come.

    Attributes:
        given: The number of transients that were handed to workers.
        finished: The number of those that are done.
        first_start: The clock's reading when the first was handed out.
        doubts: The distinct warnings about the circuit, in the order in which they came.
    """

    def __init__(
        self, count: int, make: Callable[[int], Transient], take: Callable[[int, Trace], None]
    ) -> None:
        self.count = count
        self.make = make
        self.take = take
        self.library = find_ngspice()
        self.events: _Events = queue.SimpleQueue()
        self.workers: list[_Worker] = []
        self.given = 0
        self.finished = 0
        self.first_start = 0.0
        self.doubts: dict[str, None] = {}

    def assign(self, worker: _Worker) -> None:
        """Give an idle worker the next transient, or stop it if none is left."""
        if self.given == self.count:
            worker.stop()
            self.workers.remove(worker)
            return
        if self.given == 0:
            self.first_start = monotonic()
        transient = self.make(self.given)
        worker.give(self.given, transient)
        if self.given == 0:
            self.doubts |= dict.fromkeys(unknown_parameters(transient.circuit))
        self.given += 1

    def handle(self, worker: _Worker, kind: str, value: Any) -> None:
        """Act on one message of a worker. Raise a SimulationError if it reports a failure."""
        if worker not in self.workers:  # It was stopped, and this is its end.
            return
        match kind:
            case "line":
                worker.log.append(value)
            case "progress" if value > worker.fraction:
                worker.fraction = value
                worker.advanced = monotonic()
            case "ready":
                self.assign(worker)
            case "done":
                self.doubts |= dict.fromkeys(doubts_in(worker.log))
                self.take(worker.index, value)
                self.finished += 1
                worker.fraction = 0.0
                self.assign(worker)
            case "failed":
                worker.fail(f"ngspice failed: {value}")
            case "ended":
                worker.fail(first_error(worker.log) or _describe_exit(value))
            case "unusable":
                raise SimulationError(value)

    def check_deadlines(self, timeout: float | None) -> None:
        """Raise a SimulationError if a worker has stalled, or has run past `timeout` seconds."""
        for worker in self.workers:
            reached = f"at {worker.fraction:.1%} of the transient"
            if timeout is None or worker.transient is None:
                if monotonic() - worker.advanced > STALL:
                    worker.fail(f"stalled for {STALL:g} s {reached}; --timeout allows longer")
            elif monotonic() - worker.started > timeout:
                worker.fail(f"timed out after {timeout:g} s, {reached}")


def _describe_exit(status: int) -> str:
    """Return the words for a worker's exit status, with the name of any signal that ended it."""
    name = f" ({signal.Signals(-status).name})" if -status in set(signal.Signals) else ""
    return f"ngspice ended with status {status}{name}"


def run_transients(
    count: int,
    make: Callable[[int], Transient],
    take: Callable[[int, Trace], None],
    *,
    threads: int | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> float:
    """Run `count` transients in parallel. No process outlives the call.

    Args:
        count: The number of transients.
        make: Gives the transient of each number, from 0 on, when a worker is ready for it.
        take: Is handed each number and its trace as it ends, in any order.
        threads: The most worker processes at once. By default there is one for each core.
        timeout: The seconds that one transient may take. With None, it only must not stall.
        progress: Is called with the fraction of the work that is done.

    Returns:
        The wall-clock seconds, without the workers' start-up.

    Raises:
        SimulationError: ngspice is missing, or a transient failed, stalled or timed out.
    """
    size = min(count, count_workers(threads))
    pool = _Pool(count, make, take)
    try:
        for _ in range(size):
            pool.workers.append(_Worker(pool.library, pool.events))
        while pool.finished < count:
            with suppress(queue.Empty):
                pool.handle(*pool.events.get(timeout=_POLL_SECONDS))
            pool.check_deadlines(timeout)
            if progress:
                under_way = sum(worker.fraction for worker in pool.workers)
                progress((pool.finished + under_way) / count)
    finally:
        for worker in pool.workers:
            worker.stop()
    for doubt in pool.doubts:
        warn(f"ngspice: {doubt}")
    return monotonic() - pool.first_start
