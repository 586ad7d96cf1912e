"""Independent annealing runs of a problem on a chip."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from ..common.cores import count_workers
from ..common.progress import Progress
from ..devices.card import Device
from ..devices.response import noisy_responses
from ..machine.machine import Machine, build_machine
from ..machine.outcome import Runs, build_result, success_threshold
from ..machine.result import Result
from ..machine.settings import Settings
from ..problems.problem import ProblemLike
from .kernel.batch import Batch
from .kernel.compile import Compiled, PBits, compile_network
from .kernel.lanes import LANES
from .kernel.warmup import load_kernels
from .threads import run_workers

_BATCH_NODES = 4096
"""Blocks are advanced together only while their nodes, in all, still fit the L2 cache."""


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
    """
    workers = count_workers(threads)
    machine = build_machine(problem, settings, device)
    load_kernels()
    started = time.perf_counter()
    runs = _run(machine, _compile(machine), workers, progress)
    return build_result(machine, runs, "anneal", time.perf_counter() - started)


def _compile(machine: Machine) -> Compiled:
    flaws, curve, order = machine.card.imperfections, machine.card.curve, machine.order
    offsets, slopes = machine.chip.offsets[order], machine.chip.slopes[order]
    table, blends = noisy_responses(curve.response, slopes * flaws.noise_sigma)
    least, most = machine.drive_bounds[:, order]
    pbits = PBits(order, table, offsets, slopes, least, most, blends)
    threshold = success_threshold(machine.score, machine.target_energy)
    width = curve.effective_width if machine.settings.tempering > 1 else None
    return compile_network(machine.drive, machine.score, pbits, threshold, width)


def _run(machine: Machine, compiled: Compiled, workers: int, progress: Progress | None) -> Runs:
    found = _empty_runs(machine)
    size = LANES * _blocks_per_batch(machine, compiled, workers)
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
            batch = _start(machine, compiled, range(first, min(first + size, machine.runs)))
            _finish(machine, batch, found, stop, report)

    run_workers(work, min(workers, len(firsts)))
    return found


def _blocks_per_batch(machine: Machine, compiled: Compiled, workers: int) -> int:
    """Blocks in step share the digits of each kind of p-bit, which pays if there are many kinds."""
    if len(compiled.cells.kinds) <= 4:
        return 1
    fair_share = math.ceil(machine.runs / (LANES * workers))
    return max(1, min(fair_share, 8, _BATCH_NODES // machine.nodes))


def _empty_runs(machine: Machine) -> Runs:
    runs, sweeps, variables = machine.runs, machine.sweeps, machine.problem.variables
    record = machine.settings.record
    return Runs(
        min_energies=np.empty(runs),
        final_energies=np.empty(runs),
        settled=np.empty(runs, np.int64),
        best_states=np.empty((runs, variables), np.uint8),
        energies=np.empty((runs, sweeps)) if "energies" in record else None,
        states=np.empty((runs, sweeps, variables), np.uint8) if "states" in record else None,
    )


def _start(machine: Machine, compiled: Compiled, runs: range) -> Batch:
    settings = machine.settings
    batch = Batch(compiled, settings.seed, runs, settings.tempering, settings.record)
    for block, first in enumerate(runs[::LANES]):
        lanes = range(first, min(first + LANES, runs.stop)) if machine.starts_differ else [first]
        batch.preset(block, np.array([machine.presets(run) for run in lanes]))
    return batch


def _finish(
    machine: Machine,
    batch: Batch,
    found: Runs,
    stop: threading.Event,
    report: Callable[[int], None],
) -> None:
    mine = slice(batch.runs.start, batch.runs.stop)
    for start in range(0, machine.sweeps, batch.stride):
        if stop.is_set():
            return
        end = min(start + batch.stride, machine.sweeps)
        if machine.settings.tempering > 1:
            made = batch.advance(np.tile(np.sort(machine.ladder()), (end - start, 1)))
        else:
            made = batch.advance(machine.gains(start, end).reshape(-1, 1))
        if found.energies is not None:
            found.energies[mine, start:end] = batch.energies(made)
        if found.states is not None:
            found.states[mine, start:end] = batch.states(made)
        report(made * len(batch.runs))
    found.min_energies[mine] = batch.least()
    found.final_energies[mine] = batch.energies(made)[:, -1]
    found.settled[mine] = batch.settled()
    found.best_states[mine] = batch.best_states()
