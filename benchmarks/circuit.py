"""The closed loop in ngspice: its speed, and uf100 beside the annealer. It takes two minutes.

Usage: python benchmarks/circuit.py [SATLIB_FOLDER]

Without the folder, generated formulas of the same shapes stand in for SATLIB's.
"""

import resource
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import hardware, print_table

from hyperpbit import Circuit, Formula, Result, Settings, anneal, generate, read_formula, spice
from hyperpbit.common.display import si
from hyperpbit.problems.problem import EIGHT_VARIABLES

Row = tuple[str, ...]
PULSED = Circuit(mode="pulsed")
CIRCUITS = {
    "clocked": Circuit(),
    "pulsed": PULSED,
    "free": Circuit(mode="free"),
    "clocked, cmos": Circuit(cells="cmos"),
}
SWEEPS = {
    "8 variables": {"clocked": 1000, "pulsed": 400, "free": 100, "clocked, cmos": 20},
    "uf20": {"clocked": 300, "pulsed": 150, "free": 30},
    "uf100": {"clocked": 40, "pulsed": 15},
}
"""Enough for per second or two each."""
LEAST_RATE = 30
REPEATS = 200
"""Of the circuit's experiment by the annealer, to tell how far chance alone moves a figure."""
FIGURES = "Runs solved", "Sweeps per run, to its first hit", "Pulses per sweep", "Energy per sweep"


def instance(satlib: Path | None, variables: int, clauses: int, number: int) -> Formula:
    if satlib is None:
        return generate(variables, clauses, seed=number)
    return read_formula(satlib / f"uf{variables}-{clauses}" / f"uf{variables}-0{number}.cnf")


def timed(formula: Formula, circuit: Circuit, sweeps: int) -> tuple[float, Result]:
    """The worker's CPU seconds for one run."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    result = spice(formula, Settings(beta=2, sweeps=sweeps), circuit=circuit)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, result


def speeds(formulas: dict[str, Formula]) -> Iterator[Row]:
    """A run of one sweep is taken from a long one, which leaves out the start-up."""
    for name, formula in formulas.items():
        rates = {}
        for label, sweeps in SWEEPS[name].items():
            (short, _), (long, result) = (timed(formula, CIRCUITS[label], n) for n in (1, sweeps))
            rate = rates[label] = (sweeps - 1) / (long - short)
            verdict = "met" if rate >= LEAST_RATE else "MISSED"
            yield (
                name,
                label,
                f"{result.metrics['points_per_sweep']:.0f}",
                f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}",
                f"{rate / rates['clocked']:.2g}×",
                f"{LEAST_RATE} per second: {verdict}"
                if (name, label) == ("uf20", "pulsed")
                else "",
            )


def figures(result: Result) -> list[float]:
    hits, account = result.first_hits, result.hardware
    assert account is not None
    sweeps = np.where(hits > 0, hits, result.sweeps).mean()
    return [np.count_nonzero(hits), sweeps, account.pulses_per_sweep, account.joules_per_sweep]


def beside_annealer(formula: Formula, settings: Settings) -> Iterator[Row]:
    """The pulsed circuit agrees where it lies among the middle 99% of the annealer's repeats."""
    started = time.perf_counter()
    result = spice(formula, settings, circuit=PULSED)
    seconds = time.perf_counter() - started
    solved = "met" if formula.violations(result.assignment) == (0, 0) else "MISSED"
    rule = f"{settings.rule}, {settings.runs} × {settings.sweeps}"
    hits = ", ".join(str(hit or "none") for hit in result.first_hits)
    yield rule, "First hits", f"{hits} (in {seconds:.0f} s)", "", f"solved and verified: {solved}"
    repeats = [anneal(formula, replace(settings, seed=n), threads=1) for n in range(REPEATS)]
    table = np.array([figures(each) for each in repeats])
    for name, found, column in zip(FIGURES, figures(result), table.T, strict=True):
        low, high = np.quantile(column, [0.005, 0.995])
        ours, mean, least, most = (
            si(value, "J", 3) if name == FIGURES[-1] else f"{value:.3g}"
            for value in (found, column.mean(), low, high)
        )
        verdict = "met" if low <= found <= high else "MISSED"
        yield rule, name, ours, f"{mean} ({least} to {most})", f"agrees: {verdict}"


def main() -> None:
    warnings.filterwarnings("ignore", ".*its curve was measured as")
    satlib = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    print(f"{hardware()}; {'SATLIB files' if satlib else 'generated stand-ins for SATLIB'}")
    small, large = instance(satlib, 20, 91, 1), instance(satlib, 100, 430, 982)
    formulas = {"8 variables": read_formula(EIGHT_VARIABLES), "uf20": small, "uf100": large}
    header = "Formula", "Circuit", "Time points per sweep", "Sweeps per second", "Against clocked"
    print_table((*header, "Target"), speeds(formulas))
    cases = (
        Settings(rule="gibbs", order="coloured", runs=4, sweeps=100),
        Settings(rule="focused", order="coloured", runs=6, sweeps=50),
    )
    header = "uf100-0982: rule, runs × sweeps", "Figure", "Pulsed ngspice", "Annealer", "Target"
    print_table(header, (row for case in cases for row in beside_annealer(large, case)))


if __name__ == "__main__":
    main()
