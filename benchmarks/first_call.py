"""What the first calls after an install cost, against later ones. Run it on an idle machine.

Usage: python benchmarks/first_call.py [--part rules|demo]

Each time is that of a whole process. An empty cache of compiled code stands for the install.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from timing import TARGETS, Row, fastest, folder_and_parts, hardware, print_table, row

BOTH_RULES = """
import numpy, hyperpbit as hp
from hyperpbit.problems.random_sat import random_formula
formula = random_formula(100, 430, 3, numpy.random.default_rng(0))
for rule in "gibbs", "focused":
    hp.anneal(formula, hp.Settings(rule=rule))
"""


def run(command: list[str], folder: str) -> None:
    cache = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
    subprocess.run(command, cwd=folder, env=cache, check=True, capture_output=True)


def rules(folder: str) -> Row:
    call = partial(run, [sys.executable, "-c", BOTH_RULES], folder)
    (first,), (later,) = fastest(call, repeats=1), fastest(call, repeats=3)
    measured = f"{first / later:.1f}× later ones ({first:.1f} s against {later:.2f} s)"
    return row("The first `anneal` with each rule", measured, "≤ 8×", first <= 8 * later)


def demo(folder: str) -> Row:
    command = [str(Path(sys.executable).with_name("hyperpbit")), "demo", "--assess"]
    (seconds,) = fastest(partial(run, command, folder), repeats=1)
    return row("`scripts/demo` after its install", f"{seconds:.0f} s", "≤ 120 s", seconds <= 120)


def rows(parts: list[str]) -> Iterator[Row]:
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            yield {"rules": rules, "demo": demo}[part](folder)


if __name__ == "__main__":
    print(hardware())
    print_table(TARGETS, rows(folder_and_parts("rules", "demo")[1]))
