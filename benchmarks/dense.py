"""`solve` against dwave-samplers in equal CPU time, and the memory of a dense problem.

Usage: python benchmarks/dense.py [G_SET_FOLDER] [--part memory|0.5|2|10]

A number is a time-out in seconds. The peer gets the CPU time of our whole call for its sweeps
alone, so its set-up is free. It spends that time once on a single long read and once on reads of
its default length, and the better of the two counts. The dense problems are synthetic.
"""

import re
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from quadratic import DATA, spin_model
from timing import TARGETS, Row, folder_and_parts, hardware, print_table, row

from hyperpbit import Energy, PBitSampler, read_problem, solve
from hyperpbit.problems.problem import as_problem

SIZES = 300, 1000, 3000
DEFAULT_SWEEPS = 1000


def glass(spins: int) -> dimod.BinaryQuadraticModel:
    return dimod.BQM(np.triu(np.random.default_rng(spins).normal(size=(spins, spins)), 1), "SPIN")


def problems(folder: Path) -> Iterator[tuple[str, Energy, dimod.BinaryQuadraticModel]]:
    for spins in SIZES:
        model = glass(spins)
        yield f"{spins:,} dense spins", as_problem(model), model
    for path in sorted(folder.glob("G*"), key=lambda path: int(path.stem[1:])):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # G1's header holds a stray letter.
            energy = read_problem(path, "maxcut")
        yield path.stem, energy, spin_model(energy)


class Peer:
    def __init__(self, model: dimod.BinaryQuadraticModel) -> None:
        """Time a sweep between the ends of reads, which leaves out the set-up."""
        self._model, ends = model, []
        sweeps = max(50, 20_000_000 // model.num_interactions)
        found = SimulatedAnnealingSampler().sample(
            model,
            num_reads=3,
            num_sweeps=sweeps,
            seed=0,
            interrupt_function=lambda: ends.append(time.process_time()),
        )
        self._sweep, self._range = np.diff(ends).min() / sweeps, found.info["beta_range"]

    def least(self, seconds: float) -> float:
        sweeps = int(seconds / self._sweep) + 1
        ways = {(1, sweeps), (max(sweeps // DEFAULT_SWEEPS, 1), min(sweeps, DEFAULT_SWEEPS))}
        return min(
            SimulatedAnnealingSampler()
            .sample(self._model, beta_range=self._range, num_reads=reads, num_sweeps=each, seed=0)
            .first.energy
            for reads, each in ways
        )


def races(folder: Path, timeouts: list[float]) -> Iterator[list[str]]:
    solve({(1, 2): 1.0}, timeout=0)  # Loads the kernels, outside the clock.
    for name, energy, model in problems(folder):
        peer, sign = Peer(model), -1 if energy.maximize else 1
        for timeout in timeouts:
            wall, cpu = time.perf_counter(), time.process_time()
            ours = solve(energy, timeout=timeout, threads=1).best_value
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            theirs = sign * peer.least(cpu)
            met = sign * (ours - theirs) <= 1e-6 and wall <= 1.05 * timeout + 0.05
            times, values = (f"{timeout:g}", f"{wall:.2f}", f"{cpu:.2f}"), (ours, theirs)
            yield [name, *times, *(f"{v:,.0f}" for v in values), "met" if met else "MISSED"]


def peak_bytes() -> int:
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def memory(spins: int = 3000) -> Iterator[Row]:
    """The peak above a process that has its kernels loaded and holds the model. It needs Linux."""
    calls = {
        "100 reads × 100 sweeps": lambda m: PBitSampler().sample(m, num_reads=100, num_sweeps=100),
        "`solve` on two threads": lambda m: solve(m, timeout=2 * (len(m) == spins), threads=2),
    }
    model = glass(spins)
    for name, call in calls.items():
        call(glass(40))
        Path("/proc/self/clear_refs").write_text("5")
        idle, started = peak_bytes(), time.process_time()
        call(model)
        used, seconds = peak_bytes() - idle, time.process_time() - started
        ratio = used / (8 * spins**2)
        measured = f"{ratio:.1f}× the matrix ({used / 1e6:.0f} MB, {seconds:.1f} CPU s)"
        yield row(f"Memory at {spins:,} dense spins, {name}", measured, "< 5×", ratio < 5)


def main() -> None:
    folder, parts = folder_and_parts("memory", "0.5", "2", "10")
    print(hardware())
    if "memory" in parts:
        print_table(TARGETS, memory())
    if timeouts := [float(part) for part in parts if part != "memory"]:
        header = "Problem", "Time-out", "Wall s", "CPU s", "`solve`", "Peer", "Verdict"
        print_table(header, races(folder or DATA / "maxcut", timeouts))


if __name__ == "__main__":
    main()
