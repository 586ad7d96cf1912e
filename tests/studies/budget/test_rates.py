"""The interval of a success rate, against textbook intervals and against known populations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from hyperpbit.studies.budget.rates import exact_interval, mean_success, per_solution, slowdown_of


@pytest.mark.parametrize("good", [0, 1, 30, 35, 36])
def test_the_interval_of_a_share_is_the_exact_one(good):
    assert exact_interval(good, 36) == pytest.approx(stats.binomtest(good, 36).proportion_ci())


def test_a_scatter_that_few_chips_show_gets_students_allowance():
    """Only one of 500 instances scatters, so its 3 chips are all that is known of the variance."""
    rates = np.full((500, 3), 0.5)
    rates[0] = 0.0, 0.5, 1.0
    student = stats.t.ppf(0.975, 2) * stats.sem(rates[0]) / 500
    rate = mean_success(rates, 10**9, by_chip=True)
    assert rate.high - rate.mean == pytest.approx(np.hypot(student, 3 * 0.5 / 1500), rel=0.01)


@pytest.mark.parametrize("chips", [4, 16, 64])
def test_the_interval_holds_the_truth_however_rare_dead_chips_are(chips):
    """The worst case: a chip always succeeds or never does. The coverage is summed exactly."""
    counts = np.arange(chips + 1)
    rates = [mean_success(1.0 * (np.arange(chips) >= dead)[None], 256, True) for dead in counts]
    for share in np.geomspace(1e-3, 0.999, 300):
        held = [rate.low <= 1 - share <= rate.high for rate in rates]
        assert stats.binom.pmf(counts, chips, share) @ held >= 0.93


@given(arrays(int, (3, 4), elements=st.integers(0, 8)), st.booleans())
def test_the_interval_holds_its_mean(hits, by_chip):
    rate = mean_success(hits / 8, 8, by_chip)
    assert 0 <= rate.low <= rate.mean <= rate.high <= 1
    assert rate.low < rate.high


def test_a_chip_that_never_succeeds_adds_its_whole_runs_to_a_solution():
    figures = {
        "success_rate": np.array([[0.5, 0.0]]),
        "sweeps": np.full((1, 2), 100.0),
        "joules_per_sweep": np.array([[1.0, 2.0]]),
        "joules_per_solution": np.array([[120.0, np.inf]]),
    }
    assert per_solution(figures, "joules") == (60 + 200) / 0.5


def waiting(rng, means, dead, chips, runs=32, sweeps=500):
    """Points whose runs wait an exponential time, with a mean for each instance."""
    times = rng.exponential(means[:, None, None], (len(means), chips, runs))
    times[rng.random(times.shape[:2]) < dead] = np.inf
    hits, total = (times <= sweeps).sum(axis=2), np.minimum(times, sweeps).sum(axis=2)
    with np.errstate(divide="ignore"):
        figures = {"success_rate": hits / runs, "seconds_per_solution": total / hits}
    sizes = {"runs": runs, "sweeps": sweeps, "seconds_per_sweep": 1}
    return figures | {name: np.full(hits.shape, float(size)) for name, size in sizes.items()}


@pytest.mark.parametrize("dead", [0, 0.02, 0.1, 0.3])
def test_the_interval_of_a_slowdown_holds_the_truth_and_instances_do_not_widen_it(dead):
    rng, means = np.random.default_rng(0), np.geomspace(10, 300, 12)
    hits = [1 - np.exp(-500 / (slower * means)) for slower in (1, 1.5)]
    flawed = (dead * 500 + (1 - dead) * 1.5 * means * hits[1]).sum() / (1 - dead) / hits[1].sum()
    truth = flawed / ((means * hits[0]).sum() / hits[0].sum())
    found = [
        slowdown_of(waiting(rng, 1.5 * means, dead, 4), waiting(rng, means, 0, 4), dead > 0)
        for _ in range(300)
    ]
    assert np.mean([each.low <= truth <= each.high for each in found]) > 0.91
    assert np.median([each.high / each.low for each in found]) < (2.5 if dead else 1.3)
