"""Tuning is held to the exact time to solution of a small formula."""

from dataclasses import replace

import numpy as np
import pytest

from hyperpbit import Formula, Settings, anneal, budget, load_card, read_formula
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact.distributions import first_hit_distribution
from hyperpbit.problems.random_sat import random_formula
from hyperpbit.studies.budget.sampling import Sampler
from hyperpbit.studies.budget.tuning import tune
from hyperpbit.studies.running import point
from hyperpbit.studies.running.executors import open_executor
from hyperpbit.studies.running.point import Instance
from hyperpbit.studies.running.store import open_store

HARD = random_formula(10, 43, 3, np.random.default_rng(3))


def tuned(problems, settings):
    """Return the best factor, each problem's settings with it, and the option that repeats them."""
    instances = [Instance(problem) for problem in problems]
    card = load_card()
    with open_executor(None, 1, 1) as executor, open_store(None, "") as store:
        sampler = Sampler(executor, store, settings)
        factor = tune(sampler, instances, card)
        scheduled = sampler.scheduled(instances, card, factor)
        return factor, scheduled, sampler.option(instances, card, factor)


def exact_sweeps(settings):
    chances, _ = first_hit_distribution(build_machine(HARD, settings))
    return chances @ np.r_[settings.sweeps, 1 : settings.sweeps + 1] / (1 - chances[0])


@pytest.mark.parametrize(
    ("rule", "beta"), [("gibbs", 0.1), ("gibbs", 30), ("focused", 0.1), ("focused", 8)]
)
def test_tuning_comes_within_a_tenth_of_the_best_time(rule, beta):
    settings = Settings(runs=1024, sweeps=40, rule=rule, beta=beta)
    factor, (scheduled,), option = tuned([HARD], settings)
    best = min(exact_sweeps(replace(settings, beta=each)) for each in np.geomspace(0.2, 10, 16))
    assert exact_sweeps(scheduled) < 1.1 * best < exact_sweeps(settings)
    assert option == f"--beta {factor * beta:.3g}"


def test_energy_leads_the_way_where_nothing_succeeds():
    units = Formula.from_clauses([[v] for v in range(1, 201)])
    _, (scheduled,), option = tuned([units], Settings(runs=16, sweeps=1, gain=0.01))
    assert anneal(units, scheduled).success_rate > 0.5
    assert option.startswith("--gain ")


def test_instances_of_other_scales_keep_schedules_of_their_own(eight):
    plain = read_formula(eight)
    heavy = Formula.from_clauses([[1, 2], [-1, 2]], weights=[100, 100])
    _, scheduled, option = tuned([plain, heavy], Settings(runs=16, sweeps=10))
    assert (option, len({str(each.schedule) for each in scheduled})) == ("", 2)


def test_more_gain_buys_a_wider_limit_on_seeds_of_its_own(monkeypatch):
    """Independent bits are best at any higher gain, so tuning drowns the noise."""
    units, settings = [[[1], [-2]]], Settings(runs=256, sweeps=1, beta=3)
    options = {"device": "ideal", "target": 0.8, "chips": 2, "only": "noise_sigma", "sizes": ()}
    seeds = []

    def spy(problem, settings, **options):
        seeds.append(settings.seed)
        return anneal(problem, settings, **options)

    monkeypatch.setattr(point, "anneal", spy)
    fixed = budget(units, settings, threads=1, **options).limits["noise_sigma"]
    reported = set(seeds)
    retuned = budget(units, settings, threads=1, retune=True, **options).limits["noise_sigma"]
    assert retuned.value > 10 * fixed.value
    assert (len(reported), len(set(seeds) - reported)) == (4, 4)


@pytest.mark.parametrize(
    ("design", "flag"), [("--wiring clauses", "--gain-factor"), ("--rule focused", "--beta")]
)
def test_a_command_line_repeats_a_tuned_point(cli, eight, tmp_path, design, flag):
    (tmp_path / "f.cnf").write_text(HARD.to_dimacs())
    options = f"{design} --sweeps 20 --runs 64 --chips 2 --target 0.7 --sizes none --json"
    words = "budget", tmp_path / "f.cnf", eight, "-o", tmp_path / "out", *options.split()
    (report,) = cli(*words, "--retune", "--only", "offset_sigma").objects
    limit = report["limits"]["offset_sigma"]
    harshest, rerun = limit["scan"][-1], limit["rerun"] | {"value": limit["value"]}
    for rate, chip in (harshest, 0), (rerun, 1):
        flags = *rate["option"].split(), "--offset-sigma", rate["value"], "--chip", chip
        assert flags[0] == flag
        (again,) = cli(*words, "--only", "none", *flags).objects
        assert again["as_given"]["mean"] == rate["mean"]
        assert again["as_given"]["hardware"] == rate["hardware"]
