"""A study on two cores against the same study on one. Run it on an idle machine.

Usage: python benchmarks/study.py

Each time is that of the whole command, with its start-up, its store and its plots: the lesser of
two, taken in turns. It takes under two minutes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import fastest, hardware, print_table

from hyperpbit.problems.random_sat import random_formula

TARGET = 1.7
INSTANCES = 60
STUDY = """\
instances = ["{pattern}"]
runs = 100
sweeps = 5000
seed = 1
[grid]
beta = ["0.1:10", "3.5"]
offset_sigma = [0.0, 0.02]
"""


def run_sweep(folder: Path, pattern: str, cores: list[int], name: str) -> None:
    """Where the system allows, the command sees only `cores`; elsewhere it is told their number."""
    (folder / "study.toml").write_text(STUDY.format(pattern=pattern))
    command = [str(Path(sys.executable).with_name("hyperpbit")), "sweep", "study.toml", "-o", name]
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, cores)
    else:
        command += ["--threads", str(len(cores))]
    shutil.rmtree(folder / name, ignore_errors=True)
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def main() -> None:
    cores = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else [0, 1]
    if len(cores) < 2:
        sys.exit("this benchmark needs two cores")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(INSTANCES):
            formula = random_formula(100, 430, 3, np.random.default_rng(seed))
            (folder / f"{seed}.cnf").write_text(formula.to_dimacs())
        run_sweep(folder, "0.cnf", cores, "warm-up")
        whole = partial(run_sweep, folder, "*.cnf")
        one, two = fastest(
            partial(whole, cores[:1], "one"), partial(whole, cores, "two"), repeats=2
        )
        if len({(folder / name / "results.csv").read_bytes() for name in ("one", "two")}) > 1:
            sys.exit("the two tables differ")
    print(hardware())
    study = f"{4 * INSTANCES} points, synthetic 3-SAT of 100 variables"
    verdict = "met" if one / two >= TARGET else "missed"
    print_table(
        ["Study", "One core", "Two cores", "Ratio", "Target", "Verdict"],
        [[study, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×", f"{TARGET}×", verdict]],
    )


if __name__ == "__main__":
    main()
