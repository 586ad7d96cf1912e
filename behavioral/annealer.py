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
    """Anneal a problem with the paper's p-bit update (Eq. 7 and 8) and the device's own response.

    Args:
        problem: A formula or a polynomial, or the path of its file.
        settings: The runs to make. The defaults are 100 runs of 5,000 sequential sweeps, on a
            schedule that is chosen from the problem. A superparamagnetic junction runs with no
            clock, for about 2,500 dwell times.
        device: A card, its file, or a shipped name. None is the default card.
        threads: The most threads to use; by default one for each core. The result is the same.
        progress: A function that is told the fraction done.

    Returns:
        The best state and the first hit of each run, with the hardware's time and energy.

    Raises:
        InputError: If the problem, the settings and the device do not fit together.

    Examples:
        >>> import hyperpbit as hp
        >>> result = hp.anneal([[1, 2], [-1, 2], [-2, -1]], hp.Settings(runs=10, sweeps=100))
        >>> result.assignment, result.success_rate
        ((-1, 2), 1.0)
    """
    workers = count_workers(threads)
    machine = build_machine(problem, settings, device)
    kernel = choose_kernel(machine)
    load(kernel, workers, progress)
    started = time.perf_counter()
    plan = kernel(machine)
    found = _run_all(machine, plan, workers, progress)
    activity = plan.activity(found)
    return build_result(machine, found, "anneal", time.perf_counter() - started, activity)


def _run_all(machine: Machine, plan: Plan, workers: int, progress: Progress | None) -> Runs:
    """Make all the machine's runs in batches on `workers` threads, and return their findings."""
    found = _empty_runs(machine)
    size = plan.batch_size(workers)
    firsts = range(0, machine.runs, size)
    waiting = iter(firsts)
    lock = threading.Lock()
    done = 0

    def report(run_sweeps: int) -> None:
        """Add `run_sweeps` to the sweeps of all runs, and tell `progress` the fraction done."""
        nonlocal done
        with lock:
            done += run_sweeps
            if progress:
                progress(done / (machine.runs * machine.sweeps))

    def work(stop: threading.Event) -> None:
        """Run one waiting batch after another, until none is left or `stop` is set."""
        while not stop.is_set():
            with lock:
                first = next(waiting, None)
            if first is None:
                return
            runs = range(first, min(first + size, machine.runs))
            _run_batch(machine, plan.start(runs), runs, found, stop, report)

    run_workers(work, min(workers, len(firsts)))
    return found


def _empty_runs(machine: Machine) -> Runs:
    """Return unfilled arrays for each run's results, and for any histories the settings record."""
    runs = machine.runs
    sweeps = machine.sweeps
    variables = machine.problem.variables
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


def _run_batch(
    machine: Machine,
    batch: Batch,
    runs: range,
    found: Runs,
    stop: threading.Event,
    report: Callable[[int], None],
) -> None:
    """Advance one batch to its last sweep, and write its findings into the rows `runs` of `found`.

    It returns early if `stop` is set. `report` is told of the sweeps made, summed over the runs.
    """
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
