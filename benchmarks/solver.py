"""`solve` beside our baseline of probSAT, on one core, in one run. Run it on an idle machine.

Usage: python benchmarks/solver.py DATA_FOLDER

The folder holds SATLIB's `uf250-*.cnf`, `f600.cnf` and `f2000.cnf`, at any depth. Both solvers are
timed in CPU seconds from a formula in memory to an assignment.
"""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from probsat import probsat
from timing import hardware, print_table

from hyperpbit import Formula, read_formula, solve
from hyperpbit.problems.random_sat import random_formula

SEEDS = {"uf250-*": 21, "f600": 101, "f2000": 31}
EASY_RATIO = 3.5
Solver = Callable[[Formula, int], object]


def ours(formula: Formula, seed: int) -> object:
    return solve(formula, seed=seed, threads=1).assignment


def theirs(formula: Formula, seed: int) -> object:
    return probsat(formula, seed)[0]


def seconds(formula: Formula, seeds: int, *solvers: Solver) -> np.ndarray:
    """Seeds × solvers. They take turns, so that drift hits all alike."""
    times = np.empty((seeds, len(solvers)))
    for seed, turn in np.ndindex(times.shape):
        started = time.process_time()
        assignment = solvers[turn](formula, seed)
        times[seed, turn] = time.process_time() - started
        assert formula.violations(assignment) == (0, 0), formula.name
    return times


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def rows(folder: Path) -> Iterator[tuple[str, str, str, str]]:
    hard = random_formula(2000, 9000, 3, np.random.default_rng(0))
    probsat(hard, 0, 1), solve([[1]])  # Compile both.
    started = time.process_time()
    rate = probsat(hard, 0, 10**7)[1] / (time.process_time() - started)
    yield "Baseline's flips a second", f"{rate / 1e6:.1f} million", "≥ 3", verdict(rate >= 3e6)

    ratios = []
    for pattern, seeds in SEEDS.items():
        paths = sorted(folder.rglob(f"{pattern}.cnf")) or sys.exit(f"no {pattern}.cnf in {folder}")
        times = np.array([seconds(read_formula(path), seeds, ours, theirs) for path in paths])
        mine, other = np.median(np.median(times, axis=1), axis=0)
        ratios.append(other / mine)
        found = f"{other / mine:.2f}× the baseline ({mine * 1e3:.3g} ms against {other * 1e3:.3g})"
        yield f"{pattern}, median of {seeds} seeds", found, "none", ""
    ratio, slowest = geometric_mean(ratios), times[..., 0].max()
    yield "Geometric mean of the three", f"{ratio:.2f}×", "≥ 1×, aim 2×", verdict(ratio >= 1)
    yield "f2000, slowest seed", f"{slowest:.2f} s", "≤ 10 s", verdict(slowest <= 10)

    each = {}
    for size in (1000, 10_000, 100_000):
        easy = random_formula(size, int(EASY_RATIO * size), 3, np.random.default_rng(size))
        mine, other = map(median, seconds(easy, 5, ours, theirs).T)
        each[size] = mine / size
        found = f"{mine * 1e3:.3g} ms (the baseline {other * 1e3:.3g})"
        yield f"{size:,} variables, {EASY_RATIO} clauses each", found, "none", ""
    growth = each[100_000] / each[10_000]
    yield "Time a variable, 100,000 against 10,000", f"{growth:.1f}×", "≤ 3×", verdict(growth <= 3)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print(hardware())
    print_table(("Target", "Measured", "Bar", ""), rows(Path(sys.argv[1])))
