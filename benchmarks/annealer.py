"""The annealer beside its peers, in one run. Run it on an idle machine.

Usage: python benchmarks/annealer.py [SATLIB_FOLDER] [--part peers|account|threads|sizes|solve]

Without the folder, generated formulas of the same shapes stand in for SATLIB's.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from unittest import mock

import numpy as np
import peers
from timing import TARGETS, Row, fastest, folder_and_parts, hardware, print_table, row

from hyperpbit import Card, Formula, Result, Settings, anneal, generate, read_formula, solve
from hyperpbit.behavioral.sliced import plan
from hyperpbit.machine.results import outcome
from hyperpbit.problems.random_sat import random_formula

RAMP = "0.1:10"
SWEEPS = 5000
FAMILIES = {"uf20": (20, 91), "uf100": (100, 430), "uf250": (250, 1065)}

_PEAK_MEMORY = """
import re, sys, numpy, hyperpbit
from hyperpbit.problems.random_sat import random_formula
formula = random_formula(100_000, 426_000, 3, numpy.random.default_rng(0))
hyperpbit.anneal(formula, hyperpbit.Settings(runs=256, sweeps=int(sys.argv[1])))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def family(satlib: Path | None, name: str, count: int) -> list[Formula]:
    """The family's first files."""
    variables, clauses = FAMILIES[name]
    if satlib is None:
        return [generate(variables, clauses, seed=seed) for seed in range(count)]
    folder = satlib / f"{name}-{clauses}"
    return [read_formula(folder / f"{name}-0{number}.cnf") for number in range(1, count + 1)]


def annealing(
    formula: Formula, threads: int = 1, card: Card | str = "ideal", **changes: object
) -> Callable[[], Result]:
    settings = Settings(**{"runs": 1024, "sweeps": SWEEPS, "beta": RAMP} | changes)
    return partial(anneal, formula, settings, device=card, threads=threads)


def against_annealers(formula: Formula) -> Iterator[Row]:
    dwave, nodes = peers.dwave_quadratized(formula, 100, SWEEPS)
    calls = annealing(formula), annealing(formula, runs=100)
    many, paper, jij, quadratic = fastest(
        *calls, peers.openjij_hubo(formula, 100, SWEEPS), dwave, repeats=3, cpu=True
    )
    per_run = 1e9 / (SWEEPS * formula.variables)
    ours, theirs = many * per_run / 1024, jij * per_run / 100
    yield row(
        "Updates per second, one core, 1,024 runs",
        f"{theirs / ours:.0f}× OpenJij ({ours:.3f} ns against {theirs:.1f} ns per update)",
        "≥ 250×, aim 300×",
        theirs / ours >= 250,
    )
    other = quadratic * 1e9 / (100 * SWEEPS * nodes)
    solved = f"{nodes} nodes, {dwave():.0%} of runs solved"
    yield "The same", f"{other / ours:.0f}× dwave-samplers ({other:.1f} ns; {solved})", "none", ""
    yield row(
        "100 runs × 5,000 sweeps, whole call",
        f"{jij / paper:.0f}× OpenJij ({paper * 1e3:.0f} ms against {jij:.2f} s)",
        "≥ 50×",
        jij / paper >= 50,
    )


def metering(formula: Formula) -> Iterator[Row]:
    """The default card, with and without the sample of biases and the account made from it."""
    blind = mock.Mock(**{"probes.return_value": None})

    def without(call: Callable[[], object]) -> None:
        with (
            mock.patch.object(plan, "BiasMeter", lambda _: blind),
            mock.patch.object(outcome, "account", lambda *_: None),
        ):
            call()

    for runs in (100, 1024):
        call = annealing(formula, card="stt-40nm", runs=runs, beta=None)
        measured, plain = fastest(call, partial(without, call), repeats=15, cpu=True)
        extra = measured / plain - 1
        yield row(
            f"Time for the energy account, {runs:,} runs", f"{extra:+.1%}", "< 10%", extra < 0.1
        )


def two_threads(formula: Formula) -> Iterator[Row]:
    one, two = fastest(annealing(formula), annealing(formula, threads=2), repeats=9)
    yield row("Two threads against one", f"{one / two:.2f}×", "≥ 1.8×", one / two >= 1.8)


def sizes(formula: Formula) -> Iterator[Row]:
    for variables in (1000, 10_000):
        large = random_formula(variables, round(4.26 * variables), 3, np.random.default_rng(0))
        calls = (annealing(each, runs=256, sweeps=2000) for each in (formula, large))
        small, big = fastest(*calls, repeats=2, cpu=True)
        ratio = (big / variables) / (small / formula.variables)
        target = f"Time per update at {variables:,} variables"
        yield row(target, f"{ratio:.2f}× that at 100", "≤ 2×", ratio <= 2)
    short, long = (
        int(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, sweeps])) / 1024
        for sweeps in ("10", "500")
    )
    yield row(
        "Peak memory, 100,000 variables, 256 runs",
        f"{short:.0f} MiB at 10 sweeps, {long:.0f} MiB at 500",
        "≤ 1 GB, flat",
        long < 953 and long < 1.05 * short,
    )


def against_cadical(name: str, formulas: list[Formula], bar: float) -> Row:
    """Each formula is timed with five seeds, of which the median counts."""

    def ours(formula: Formula, seed: int) -> None:
        assert solve(formula, seed=seed, threads=1).status == "SATISFIABLE"

    mine, theirs = [], []
    for formula in formulas:
        seeds = [partial(ours, formula, seed) for seed in range(5)]
        mine.append(median(fastest(*seeds, repeats=1, cpu=True)))
        theirs += fastest(peers.cadical(formula), repeats=2, cpu=True)
    ratio = median(theirs) / median(mine)
    times = f"{median(mine) * 1e3:.2f} ms against {median(theirs) * 1e3:.2f} ms"
    target = f"`solve`, median over {len(formulas)} {name} files, one core"
    return row(target, f"{ratio:.1f}× CaDiCaL ({times})", f"≥ {bar:g}×", ratio >= bar)


def whole_process(formula: Formula) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "formula.cnf"
        path.write_text(formula.to_dimacs())
        command = [Path(sys.executable).parent / "hyperpbit", "solve", path]

        def call() -> None:
            assert subprocess.run(command, capture_output=True).returncode == 10

        (seconds,) = fastest(call)
    return row("`solve` on uf20, whole process", f"{seconds:.2f} s", "about 1 s", seconds < 1.2)


def solving(satlib: Path | None) -> Iterator[Row]:
    yield against_cadical("uf100", family(satlib, "uf100", 100), 1)
    yield against_cadical("uf250", family(satlib, "uf250", 20), 10)
    yield whole_process(family(satlib, "uf20", 1)[0])


def targets(satlib: Path | None, parts: list[str]) -> Iterator[Row]:
    (formula,) = family(satlib, "uf100", 1)
    for part in parts:
        yield from solving(satlib) if part == "solve" else PARTS[part](formula)


PARTS = {"peers": against_annealers, "account": metering, "threads": two_threads, "sizes": sizes}


def main() -> None:
    satlib, parts = folder_and_parts(*PARTS, "solve")
    print(f"{hardware()}; {'SATLIB files' if satlib else 'generated stand-ins for SATLIB'}")
    print_table(TARGETS, targets(satlib, parts))


if __name__ == "__main__":
    main()
