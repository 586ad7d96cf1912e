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
"""With no time-out, the seconds in which a transient must advance by a thousandth."""

_LOG_LINES = 5000
_OF_CODE_MODELS = re.compile("SIGSEGV|SIGBUS|SIGABRT|MIF-ERROR|unknown model type", re.IGNORECASE)

_Events = queue.SimpleQueue[tuple["_Worker", str, Any]]


class _Worker:
    """A process, the thread that reads its messages, and the job that it has in hand."""

    def __init__(self, library: str, events: _Events) -> None:
        self.index, self.fraction = -1, 0.0
        self.transient: Transient | None = None
        self.log: deque[str] = deque(maxlen=_LOG_LINES)
        self.started = self.advanced = monotonic()
        self._stray = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `stop`)
        search = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", library],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stray,
            env=environment(library) | {"PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
        )
        self._input = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._relay, args=(events,), daemon=True).start()

    def _relay(self, events: _Events) -> None:
        output = cast(IO[bytes], self._process.stdout)
        with output, suppress(EOFError, pickle.UnpicklingError):
            while True:
                events.put((self, *pickle.load(output)))
        events.put((self, "ended", self._process.wait()))

    def give(self, index: int, transient: Transient) -> None:
        self.index, self.transient, self.fraction = index, transient, 0.0
        self.log.clear()
        self.started = self.advanced = monotonic()
        with suppress(OSError):  # A broken pipe, or EINVAL on Windows. `_relay` reports the end.
            pickle.dump(transient, self._input)
            self._input.flush()

    def fail(self, cause: str) -> NoReturn:
        self._stray.seek(0)
        stray = self._stray.read(2**20).decode(errors="replace").splitlines()
        if self.transient is None:
            raise SimulationError(f"ngspice did not start: {' | '.join([cause, *stray[-1:]])}")
        if _OF_CODE_MODELS.search(cause):
            cause += code_model_hint(self.transient.circuit)
        folder = Path(tempfile.mkdtemp(prefix="hyperpbit-failed-"))
        write_text(folder / "deck.cir", self.transient.deck())
        write_text(folder / "ngspice.log", "\n".join([*self.log, *stray, ""]))
        raise SimulationError(
            f"{self.transient.title}: {cause}. The deck and ngspice's log are kept in {folder}"
        )

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._input.close()
        self._stray.close()


class _Pool:
    def __init__(
        self, count: int, make: Callable[[int], Transient], take: Callable[[int, Trace], None]
    ) -> None:
        self.count, self.make, self.take = count, make, take
        self.library = find_ngspice()
        self.events: _Events = queue.SimpleQueue()
        self.workers: list[_Worker] = []
        self.given = self.finished = 0
        self.first_start = 0.0
        self.doubts: dict[str, None] = {}

    def assign(self, worker: _Worker) -> None:
        if self.given == self.count:
            worker.stop()
            self.workers.remove(worker)
            return
        self.first_start = self.first_start or monotonic()
        transient = self.make(self.given)
        worker.give(self.given, transient)
        if not self.given:
            self.doubts |= dict.fromkeys(unknown_parameters(transient.circuit))
        self.given += 1

    def handle(self, worker: _Worker, kind: str, value: Any) -> None:
        match kind:
            case _ if worker not in self.workers:
                pass
            case "line":
                worker.log.append(value)
            case "progress" if value > worker.fraction:
                worker.fraction, worker.advanced = value, monotonic()
            case "ready":
                self.assign(worker)
            case "done":
                self.doubts |= dict.fromkeys(doubts_in(worker.log))
                self.take(worker.index, value)
                self.finished, worker.fraction = self.finished + 1, 0.0
                self.assign(worker)
            case "failed":
                worker.fail(f"ngspice failed: {value}")
            case "ended":
                worker.fail(first_error(worker.log) or _ending(value))
            case "unusable":
                raise SimulationError(value)

    def check_clocks(self, timeout: float | None) -> None:
        for worker in self.workers:
            reached = f"at {worker.fraction:.1%} of the transient"
            if timeout is None or worker.transient is None:
                if monotonic() - worker.advanced > STALL:
                    worker.fail(f"stalled for {STALL:g} s {reached}; --timeout allows longer")
            elif monotonic() - worker.started > timeout:
                worker.fail(f"timed out after {timeout:g} s, {reached}")


def _ending(status: int) -> str:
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
    """Run `make(0)` to `make(count - 1)`, handing each trace to `take` as it ends, in any order.

    Returns the wall seconds, without the workers' start-up. No process outlives the call.
    """
    size = min(count, count_workers(threads))
    pool = _Pool(count, make, take)
    try:
        for _ in range(size):
            pool.workers.append(_Worker(pool.library, pool.events))
        while pool.finished < count:
            with suppress(queue.Empty):
                pool.handle(*pool.events.get(timeout=0.1))
            pool.check_clocks(timeout)
            if progress:
                progress((pool.finished + sum(each.fraction for each in pool.workers)) / count)
    finally:
        for worker in pool.workers:
            worker.stop()
    for doubt in pool.doubts:
        warn(f"ngspice: {doubt}")
    return monotonic() - pool.first_start
