"""The focused rule on the default card: what a solution costs the chip, and a sweep the CPU.

Usage: python benchmarks/focused.py DATA_FOLDER

The folder holds SATLIB's `uf100-01.cnf` to `uf100-0100.cnf`, at any depth. Times are CPU seconds
of whole calls on one core.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from solver import verdict
from timing import hardware, print_table

from hyperpbit import Formula, Result, Settings, anneal, load_card, read_formula
from hyperpbit.problems.random_sat import random_formula

Timed = tuple[list[Result], float]
MOST_COST = 3


def timed(formulas: list[Formula], mismatch: float = 0.0, **options: Any) -> Timed:
    card, settings = load_card().with_imperfections(weight_sigma=mismatch), Settings(**options)
    anneal([[1, 2]], Settings(**options | {"sweeps": 1}), device=card)  # Load the kernel.
    started = time.process_time()
    results = [anneal(formula, settings, device=card, threads=1) for formula in formulas]
    return results, time.process_time() - started


def sweeps_to_hits(results: list[Result]) -> np.ndarray:
    return np.array([np.where(r.first_hits, r.first_hits, r.sweeps).sum() for r in results])


def chip_row(results: list[Result]) -> list[str]:
    """Success, and sweeps and pulses a solution, pooled over the files."""
    spent, hits = sweeps_to_hits(results), sum(np.count_nonzero(r.first_hits) for r in results)
    success, sweeps = hits / sum(result.runs for result in results), spent.sum() / hits
    pulses = spent @ [result.hardware.pulses_per_sweep for result in results] / hits
    met = success >= 0.98 and sweeps <= 550 and pulses <= 7000
    bar = "≥ 98% (aim 99.5%), ≤ 550, ≤ 7,000"
    return [f"{success:.1%}", f"{sweeps:,.0f}", f"{pulses:,.0f}", bar, verdict(met)]


def cpu_rows(formulas: list[Formula], focused: Timed) -> Iterator[list[str]]:
    # No run stops on a formula that has no solution, so both rules simulate every sweep.
    unsolved = [random_formula(100, 450, 3, np.random.default_rng(1))]
    for runs, mismatch in ((100, 0.0), (1024, 0.0), (1024, 0.1)):
        pairs = [
            [
                timed(unsolved, mismatch, rule=r, runs=runs, sweeps=1000)
                for r in ("gibbs", "focused")
            ]
            for _ in range(5)
        ]
        assert not pairs[0][1][0][0].first_hits.any()
        ratio = min(pair[1][1] for pair in pairs) / min(pair[0][1] for pair in pairs)
        case = f"Unsatisfiable, {runs:,} runs, `weight_sigma` = {mismatch:g}"
        yield [case, f"{ratio:.1f}×", f"≤ {MOST_COST}×", verdict(ratio <= MOST_COST)]
    (results, seconds), (_, papers) = focused, timed(formulas)
    whole = seconds / papers
    yield ["uf100, whole calls", f"{whole:.2f}×", f"≤ {MOST_COST}×", verdict(whole <= MOST_COST)]
    useful = sweeps_to_hits(results).sum() / sum(result.runs * result.sweeps for result in results)
    yield ["The same, over the sweeps before each hit alone", f"{whole / useful:.1f}×", "none", ""]


def main(folder: Path) -> None:
    paths = {path.name: path for path in folder.rglob("uf100-*.cnf")}
    formulas = [read_formula(paths[f"uf100-0{number}.cnf"]) for number in range(1, 101)]
    by_order = {o: timed(formulas, rule="focused", order=o) for o in ("sequential", "coloured")}
    print(hardware())
    header = "Order", "Success", "Sweeps a solution", "Pulses", "Bar", ""
    print_table(header, ([order, *chip_row(found[0])] for order, found in by_order.items()))
    header = "CPU time", "Against the paper's rule", "Bar", ""
    print_table(header, cpu_rows(formulas, by_order["sequential"]))


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
