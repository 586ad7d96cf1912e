"""How well the default settings do. Nothing here is timed, so the machine may be busy.

Usage: python benchmarks/defaults.py [FOLDER] [--part uf100|structured|awkward]

FOLDER holds, at any depth, SATLIB's `uf100-0*.cnf` and the other files that are named below.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import TARGETS, Row, folder_and_parts, print_table, row

from hyperpbit import Settings, anneal, read_problem, solve

SHARED = Path(__file__).resolve().parents[2] / "shared"
UF100_BARS = {"gibbs": 0.936, "focused": 0.983}
"""What release 6d84fb2 gave. Another seed moves such a mean by about `SEED_NOISE`."""
SEED_NOISE = 0.003
STRUCTURED = "aim-*yes*", "ais6", "flat30-1", "par8-1-c", "ssa7552-038"
OPTIMA = {"free-spins": -782.796, "gauss-2d": -1160.603}


def found(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.rglob(pattern)) or sys.exit(f"no {pattern} in {folder}")


def uf100(folder: Path) -> Iterator[Row]:
    formulas = [read_problem(found(folder, f"uf100-0{n}.cnf")[0]) for n in range(1, 101)]
    for rule, bar in UF100_BARS.items():
        rate = np.mean([anneal(each, Settings(rule=rule)).success_rate for each in formulas])
        met = rate >= bar - SEED_NOISE
        yield row(f"Mean success on 100 uf100 files, {rule}", f"{rate:.1%}", f"{bar:.1%}", met)


def structured(folder: Path) -> Iterator[Row]:
    for path in (path for name in STRUCTURED for path in found(folder, f"{name}.cnf")):
        cycled, steady = (
            anneal(path, Settings(rule="focused", runs=256, beta=beta)) for beta in (None, 1)
        )
        cycle, fixed = (
            f"{each.success_rate:.0%}, {each.hardware.sweeps_per_solution:,.0f} sweeps per solution"
            for each in (cycled, steady)
        )
        yield f"The focused rule on {path.stem}", cycle, f"none; at steady noise {fixed}", ""


def awkward(folder: Path) -> Iterator[Row]:
    def spins(name: str) -> object:
        return read_problem(found(folder, f"{name}.ising")[0], "ising")

    for name, best in OPTIMA.items():
        value = solve(spins(name), timeout=2).best_value
        yield row(f"`solve` on {name} in 2 s", f"{value:.3f}", f"≤ {best}", value <= best + 5e-4)
    plain, dusted = (
        anneal(spins(name), Settings(runs=512, target=-379.5)).success_rate
        for name in ("glass", "glass-tiny-fields")
    )
    alike = abs(plain - dusted) <= 3 * math.sqrt(2 * plain * (1 - plain) / 512)
    yield row("A glass, and with tiny fields", f"{plain:.0%}, {dusted:.0%}", "alike", alike)
    last = anneal(found(folder, "tsp12.qubo")[0]).final_states.reshape(-1, 12, 12)
    tours = np.mean(np.all((last.sum(axis=1) == 1) & (last.sum(axis=2) == 1), axis=1))
    yield row("Last states of tsp12 that are tours", f"{tours:.0%}", "≥ 90%", tours >= 0.9)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Of the files' stray lines.
    parts = {part.__name__: part for part in (uf100, structured, awkward)}
    given, names = folder_and_parts(*parts)
    print_table(TARGETS, (each for name in names for each in parts[name](given or SHARED)))
