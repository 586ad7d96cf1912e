"""How often the interval of an assessment's success rate holds the truth, when bad chips are rare.

Usage: python benchmarks/assess_chips.py

The best design runs many chips of each synthetic card, and their mean is the truth. Samples of
those chips, as many as `assess` draws for that number of problems, then each give its interval.
"""

import numpy as np
from timing import print_table

import hyperpbit as hp
from hyperpbit.studies.assess.inputs import Problems
from hyperpbit.studies.assess.trials import CHIPS_IN_ALL, Trials, success_of
from hyperpbit.studies.budget.sampling import Sampler
from hyperpbit.studies.budget.scaling import synthetic_formulas
from hyperpbit.studies.running.executors import open_executor
from hyperpbit.studies.running.store import open_store

RUNS, SAMPLES, TARGET, PROBLEMS = 32, 2000, 0.9, (1, 4, 20, 100)
CASES = {
    "0.1% of p-bits stuck, 20 variables": (20, 300, {"stuck_fraction": 0.001}),
    "0.5% of p-bits stuck, 20 variables": (20, 300, {"stuck_fraction": 0.005}),
    "V50 spread of 90 mV, 20 variables": (20, 300, {"offset_sigma": 0.09}),
    "0.4% of p-bits stuck, 100 variables": (100, 5000, {"stuck_fraction": 0.004}),
}
INSTANCES, CHIPS = 20, 50


def row(name: str) -> list[str]:
    variables, sweeps, flaws = CASES[name]
    card, instances = (
        hp.load_card().with_imperfections(**flaws),
        synthetic_formulas(variables, INSTANCES, 0),
    )
    with open_executor(None, None, CHIPS) as executor, open_store(None, "") as store:
        sampler = Sampler(executor, store, hp.Settings(runs=RUNS, sweeps=sweeps))
        trials = Trials(sampler, Problems(tuple(instances), (), ""), None)
        rates = trials.sampler_of("phased", card).run(instances, card, CHIPS)["success_rate"]
    random, held = np.random.default_rng(0), []
    for count in PROBLEMS:
        given = Problems((instances[0],) * count, (), "")
        chips, hits = Trials(sampler, given, None).chips_each(CHIPS_IN_ALL), 0
        for _ in range(SAMPLES):
            rows = rates[random.integers(INSTANCES, size=count)]
            drawn = np.take_along_axis(rows, random.integers(CHIPS, size=(count, chips)), axis=1)
            found = success_of({"success_rate": drawn, "runs": np.full_like(drawn, RUNS)}, True)
            hits += found.low <= rows.mean() <= found.high
        held.append(hits / SAMPLES)
    shares = (f"{each:.1%}" for each in (rates.mean(), np.mean(rates < 0.5), *held))
    return [name, *shares, f"{TARGET:.0%}", "met" if min(held) >= TARGET else "MISSED"]


if __name__ == "__main__":
    counts = (f"Held, {count} problem(s)" for count in PROBLEMS)
    header = ["Card", "Mean success", "Chips below 50%", *counts, "Target", "Verdict"]
    print_table(header, map(row, CASES))
