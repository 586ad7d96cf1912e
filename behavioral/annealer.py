"""Independent annealing runs of a problem on a chip: choose a kernel, and share out its batches."""

import threading
import time
from collections.abc import Callable

import numpy as np

from ..common.cores import count_workers
from ..common.progress import Progress
from ..devices.card import Device
from ..machine.build import build_machine
from ..machine.kinds.machine import Machine
from ..machine.results.outcome import Runs, build_result
from ..machine.results.result import Result
from ..machine.settings import Settings
from ..problems.problem import ProblemLike
from .choice import choose_kernel
from .loading import load
from .plan import Batch, Plan
from .threads import run_workers


def anneal(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run the paper's p-bit update (its Eq. 7 and 8) with the device's own response.

    The defaults are 100 runs of 5,000 sequential sweeps, on a schedule chosen from the instance.
    A junction that flips by itself runs free, for about 2,500 dwell times.
    """
    workers = count_workers(threads)
    machine = build_machine(problem, settings, device)
    kernel = choose_kernel(machine)
    load(kernel, workers, progress)
    started = time.perf_counter()
    plan = kernel(machine)
    found = _run(machine, plan, workers, progress)
    activity = plan.activity(found)
    return build_result(machine, found, "anneal", time.perf_counter() - started, activity)


def _run(machine: Machine, plan: Plan, workers: int, progress: Progress | None) -> Runs:
    found, size = _empty_runs(machine), plan.batch_size(workers)
    firsts = range(0, machine.runs, size)
    waiting, lock, done = iter(firsts), threading.Lock(), 0

    def report(run_sweeps: int) -> None:
        nonlocal done
        with lock:
            done += run_sweeps
            if progress:
                progress(done / (machine.runs * machine.sweeps))

    def work(stop: threading.Event) -> None:
        while not stop.is_set():
            with lock:
                first = next(waiting, None)
            if first is None:
                return
            runs = range(first, min(first + size, machine.runs))
            _finish(machine, plan.start(runs), runs, found, stop, report)

    run_workers(work, min(workers, len(firsts)))
    return found


def _empty_runs(machine: Machine) -> Runs:
    runs, sweeps, variables = machine.runs, machine.sweeps, machine.problem.variables
    record = machine.settings.record
    return Runs(
        min_energies=np.empty(runs),
        final_energies=np.empty(runs),
        settled=np.empty(runs),
        best_states=np.empty((runs, variables), np.uint8),
        final_states=np.empty((runs, variables), np.uint8),
        energies=np.empty((runs, sweeps)) if "energies" in record else None,
        states=np.empty((runs, sweeps, variables), np.uint8) if "states" in record else None,
    )


def _finish(
    machine: Machine,
    batch: Batch,
    runs: range,
    found: Runs,
    stop: threading.Event,
    report: Callable[[int], None],
) -> None:
    mine = slice(runs.start, runs.stop)
    for start in range(0, machine.sweeps, batch.stride):
        if stop.is_set():
            return
        end = min(start + batch.stride, machine.sweeps)
        if machine.settings.tempering > 1:
            batch.advance(np.tile(np.sort(machine.replica_gains()), (end - start, 1)))
        else:
            batch.advance(machine.gains(start, end).reshape(-1, 1))
        if found.energies is not None:
            found.energies[mine, start:end] = batch.energies(end - start)
        if found.states is not None:
            found.states[mine, start:end] = batch.states(end - start)
        if batch.finished and not machine.settings.record:
            report((machine.sweeps - start) * len(runs))
            break
        report((end - start) * len(runs))
    found.min_energies[mine] = batch.least()
    found.final_energies[mine] = batch.energies(end - start)[:, -1]
    found.settled[mine] = batch.settled()
    found.best_states[mine] = batch.best_states()
    if found.final_states is not None:
        found.final_states[mine] = batch.final_states()
