"""Junctions that run free on the first 100 uf100 files: CPU time, and the time per solution.

Usage: python benchmarks/free.py SATLIB_FOLDER [speed|flaws]
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import TARGETS, Row, hardware, print_table, row

import hyperpbit as hp

DWELL = 1e-8
CLOCKED = hp.load_card("ideal")
FREE = CLOCKED.changed(curve={"kind": "occupancy"}, junction={"dwell_time": DWELL})
STEADY = {"beta": 3.5, "sweeps": 1667}
"""Runs of 2,500 dwell times."""


def cpu_per_solution(formulas: list[hp.Formula], card: hp.Card, **options: object) -> float:
    """Every run is simulated to its end, and all of that counts."""
    settings = hp.Settings(**options)
    hp.anneal(formulas[0], hp.Settings(runs=settings.runs, sweeps=2), device=card)
    started = time.process_time()
    hits = [hp.anneal(each, settings, device=card, threads=1).first_hits for each in formulas]
    return (time.process_time() - started) / np.count_nonzero(hits)


def speed(formulas: list[hp.Formula]) -> Iterator[Row]:
    """The clocked kernel makes 256 runs in the time of its default 100."""
    clocked = {runs: cpu_per_solution(formulas, CLOCKED, runs=runs) for runs in (100, 256)}
    for name, options in {"the defaults": {}, "5,000 sweeps": {"sweeps": 5000}}.items():
        free = cpu_per_solution(formulas, FREE, runs=20, **options)
        for runs, seconds in clocked.items():
            target = f"CPU per solution with {name}, over the clocked default's at {runs} runs"
            yield row(
                target, f"{free / seconds:.1f}× ({free * 1e3:.1f} ms)", "30×", free <= 30 * seconds
            )


def flaws(formulas: list[hp.Formula]) -> Iterator[list[str]]:
    """Each formula gets a chip of its own. The error is that over formulas."""
    for spread, delay in (0, 0), (1, 0), (2, 0), (0, 0.03), (0, 0.1), (0, 0.3), (0, 1):
        card = FREE.changed(cycle={"settle": delay * DWELL}).with_imperfections(dwell_sigma=spread)
        spent, hits = np.zeros((2, len(formulas)))
        for index, formula in enumerate(formulas):
            settings = hp.Settings(runs=10, chip=index * (spread > 0), seed=index, **STEADY)
            result = hp.anneal(formula, settings, device=card, threads=1)
            hits[index] = np.count_nonzero(result.first_hits)
            mean = result.hardware.sweeps_per_solution
            spent[index] = 1.5 * (mean * hits[index] if hits[index] else 10 * settings.sweeps)
        dwells = spent.sum() / hits.sum() if hits.any() else np.inf
        error = np.linalg.norm(spent - dwells * hits) / spent.sum() if hits.any() else np.inf
        success = f"{hits.mean() / 10:.1%}"
        yield [f"{spread:g}", f"{delay:g}", success, f"{dwells:,.0f} ± {error:.0%}"]


def main(satlib: str, only: str = "") -> None:
    formulas = [
        hp.read_formula(Path(satlib, "uf100-430", f"uf100-0{n}.cnf")) for n in range(1, 101)
    ]
    print(hardware())
    if only != "flaws":
        print_table(TARGETS, speed(formulas))
    if only != "speed":
        header = "Spread of ln τ", "Loop delay / τ", "Success", "Dwell times per solution"
        print_table(header, flaws(formulas))


if __name__ == "__main__":
    main(*sys.argv[1:])
