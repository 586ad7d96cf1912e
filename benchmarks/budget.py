"""How often the 95% interval of a budget's success rate holds the truth.

Usage: python benchmarks/budget.py

The annealer runs many chips of each kind, and their mean is the truth. Small samples of those
chips, as a budget would have drawn them, then each give an interval.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from timing import print_table

import hyperpbit as hp
from hyperpbit.studies.budget.rates import mean_success
from hyperpbit.studies.budget.sampling import Sampler
from hyperpbit.studies.budget.scaling import synthetic_formulas
from hyperpbit.studies.running.executors import open_executor
from hyperpbit.studies.running.store import open_store

RUNS, INSTANCES, CHIPS, SAMPLES, TARGET = 256, 4, 300, 2000, 0.93
SHAPES = (2, 2), (4, 4), (4, 16)
"""Instances, and chips for each."""
CASES: dict[str, tuple[int, int, dict[str, Any]]] = {
    "V50 spread of 20 mV, 50 variables": (50, 500, {"offset_sigma": 0.02}),
    "V50 spread of 25 mV, 20 variables": (20, 500, {"offset_sigma": 0.025}),
    "V50 spread of 45 mV, 20 variables": (20, 500, {"offset_sigma": 0.045}),
    "Weight mismatch of 0.3, 20 variables": (20, 500, {"weight_sigma": 0.3}),
    "0.3% of p-bits stuck, 20 variables": (20, 500, {"stuck_fraction": 0.003}),
    "0.7% of p-bits stuck, 20 variables": (20, 500, {"stuck_fraction": 0.007}),
}


def population(variables: int, sweeps: int, flaws: dict[str, Any]) -> NDArray[np.float64]:
    """The success rate of each chip, as instances × chips."""
    card = hp.load_card().with_imperfections(**flaws)
    with open_executor(None, None, CHIPS) as executor, open_store(None, "") as store:
        sampler = Sampler(executor, store, hp.Settings(runs=RUNS, sweeps=sweeps))
        return sampler.run(synthetic_formulas(variables, INSTANCES, 0), card, CHIPS)["success_rate"]


def coverage(rates: NDArray[np.float64], instances: int, chips: int) -> float:
    random, held = np.random.default_rng(0), 0
    for _ in range(SAMPLES):
        rows = random.permutation(rates)[:instances]
        drawn = np.take_along_axis(rows, random.integers(CHIPS, size=(instances, chips)), axis=1)
        rate = mean_success(drawn, RUNS, by_chip=True)
        held += rate.low <= rows.mean() <= rate.high
    return held / SAMPLES


def row(name: str) -> list[str]:
    rates = population(*CASES[name])
    held = [coverage(rates, *shape) for shape in SHAPES]
    shares = (f"{each:.1%}" for each in (rates.mean(), np.mean(rates < 0.5), *held))
    return [name, *shares, f"{TARGET:.0%}", "met" if min(held) >= TARGET else "missed"]


if __name__ == "__main__":
    counts = (f"{instances * chips} chips" for instances, chips in SHAPES)
    header = ["Nonideality", "Mean success", "Chips below 50%", *counts, "Target", "Verdict"]
    print_table(header, map(row, CASES))
