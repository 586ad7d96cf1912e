"""Time and energy a solution on the first 100 uf100 files, by part, beside MEDUSA's.

Usage: python benchmarks/hardware.py SATLIB_FOLDER [DEVICE]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import print_table

import hyperpbit as hp
from hyperpbit.common.display import si
from hyperpbit.studies.designs import DESIGNS, MEDUSA_JOULES, MEDUSA_SECONDS

SETTINGS = hp.Settings(runs=256, sweeps=5000)
JUNCTION = "reset", "write", "read"


def mean(values: list[float], unit: str) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) / np.mean(values)
    return f"{si(float(np.mean(values)), unit, 3)} ± {error:.0%}"


def rows(formulas: list[hp.Formula], device: str | None) -> Iterator[list[str]]:
    for name in "paper", "focused", "parallel":
        settings = DESIGNS[name].settings(SETTINGS)
        results = [hp.anneal(formula, settings, device=device) for formula in formulas]
        accounts = [result.hardware for result in results]
        parts = [
            {k: v * a.joules_per_solution / a.joules_per_sweep for k, v in a.joules_by_part.items()}
            for a in accounts
        ]
        split = [np.mean([each[part] for each in parts]) for part in JUNCTION]
        yield [
            DESIGNS[name].label,
            f"{np.mean([result.success_rate for result in results]):.1%}",
            f"{np.mean([each.sweeps_per_solution for each in accounts]):,.0f}",
            f"{np.mean([each.pulses_per_solution for each in accounts]):,.0f}",
            mean([each.seconds_per_solution for each in accounts], "s"),
            mean([each.joules_per_solution for each in accounts], "J"),
            *(si(float(joules), "J", 3) for joules in split),
        ]
    measured = si(MEDUSA_SECONDS, "s"), si(MEDUSA_JOULES, "J")
    yield ["MEDUSA, measured", "", "", "", *measured, "", "", ""]


def main(satlib: str, device: str | None = None) -> None:
    formulas = [
        hp.read_formula(Path(satlib, "uf100-430", f"uf100-0{n}.cnf")) for n in range(1, 101)
    ]
    header = "Design", "Success", "Sweeps", "Pulses", "Time", "Energy", "Reset", "Write", "Read"
    print_table(header, rows(formulas, device))


if __name__ == "__main__":
    main(*sys.argv[1:])
