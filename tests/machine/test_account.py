"""Time and energy against closed forms, and what the account says about its own limits."""

import math
import warnings

import numpy as np
import pytest

from hyperpbit import Card, HyperpbitWarning, Settings, anneal, generate, load_card, load_result
from hyperpbit.common.statistics import cost_per_success, tts99_interval
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.costs.activity import pulse_activity

CYCLE = {"reset_width": 7e-9, "rest": 3e-9, "read_width": 2e-9, "settle": 0.5e-9}


@pytest.mark.parametrize(
    ("variables", "order", "nanoseconds"),
    [(10, "sequential", 35), (2, "sequential", 13.5), (10, "coloured", 13.5)],
)
def test_a_sweep_is_its_phases_and_at_least_one_whole_cycle(variables, order, nanoseconds):
    clauses, card = [[v + 1] for v in range(variables)], load_card().changed(cycle=CYCLE)
    machine = build_machine(clauses, Settings(order=order), card)
    assert machine.sweep_time == pytest.approx(nanoseconds * 1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("state", "before", "after"), [("parallel", 3e3, 1e3), ("antiparallel", 1e3, 3e3)]
)
def test_energy_is_v_squared_t_over_r_in_the_state_that_each_pulse_meets(
    sign, state, before, after
):
    junction = {"r_parallel": 1e3, "tmr": 2, "switches_to": state, "voltage_limits": [-1, 1]}
    card = Card(name="a", curve={"v50": sign * 0.5, "width": 0.02}, junction=junction, cycle=CYCLE)
    # Three writes switch the junction and one does not. The higher voltage always gives a 1.
    ones = [3, 0] if sign > 0 else [0, 1]
    activity = pulse_activity(card, [sign * 0.9, sign * 0.2], [3, 1], ones, clipped=1, flips=0)
    siemens = 3 / after + 1 / before
    expected = {"reset": 7e-9 * siemens, "write": 2.47e-9 / before, "read": 0.02e-9 * siemens}
    assert activity.joules == pytest.approx(expected, rel=1e-9, abs=0)
    assert (activity.clipped_share, activity.pulses) == (0.25, 4)
    assert sorted(activity.biases[1]) == [0.25, 0.75]


def test_a_solution_costs_failed_runs_in_full():
    assert cost_per_success(np.array([10, 0, 30, 0]), 100)[0] == 120
    assert cost_per_success(np.array([0]), 100) == (math.inf, math.inf)


@pytest.mark.parametrize(("runs", "sweeps"), [(30, 100), (200, 50), (2000, 700)])
def test_the_intervals_of_a_time_to_solution_cover_the_truth(runs, sweeps):
    """Hits are geometric at 1% a sweep. 93% is two standard errors under 95% in 500 trials."""
    rng, true, covered, scores = np.random.default_rng(1), math.log(0.01) / math.log(0.99), 0, []
    for _ in range(500):
        hits = rng.geometric(0.01, runs)
        hits[hits > sweeps] = 0
        low, high = tts99_interval(hits, sweeps)
        covered += low <= math.ceil(true) and true <= high
        cost, error = cost_per_success(hits, sweeps)
        scores.append(math.log(cost / 100) / error)
    assert 0.93 <= covered / 500 <= 0.99
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_one_run_claims_no_time_to_solution(eight):
    text = repr(anneal(eight, Settings(runs=1, sweeps=50)))
    assert "unknown: too few runs" in text
    assert "too few hits" in text


def test_the_account_adds_up_is_shown_with_its_gaps_and_is_stored(eight, tmp_path):
    result = anneal(eight, Settings(runs=50, sweeps=3, beta=1))
    account, hits = result.hardware, result.first_hits
    assert 0 < np.count_nonzero(hits) < 50
    sweeps = np.where(hits, hits, 3).sum() / np.count_nonzero(hits)
    assert account.seconds_per_solution == pytest.approx(sweeps * 16e-9)
    assert account.pulses_per_solution == pytest.approx(sweeps * 8)
    assert account.joules_per_solution == pytest.approx(
        sweeps * account.joules_per_sweep, rel=0.1, abs=0
    )
    assert account.joules_per_sweep == pytest.approx(
        sum(account.joules_by_part.values()), rel=1e-9, abs=0
    )
    assert result.tts99_seconds == pytest.approx(result.tts99_sweeps * 16e-9)
    assert {"reset_width", "r_parallel"} <= set(account.assumed) - {"pulse_width", "dwell_time"}
    assert all(part in repr(result) for part in ("gates", "wires", "reset_width"))
    result.save(tmp_path / "r.npz")
    stored = load_result(tmp_path / "r.npz")
    assert (stored.hardware, stored.biases.tolist()) == (account, result.biases.tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"junction": {"pulse_width": 1e-12}}, "measured with pulses of 1 ns"),
        ({"junction": {"voltage_limits": None}}, "leave the range of 0.431 to 0.979 V"),
    ],
)
def test_a_card_used_otherwise_than_it_was_measured_gets_a_warning(eight, changes, message):
    settings = Settings(runs=10, sweeps=50, beta=8)
    with pytest.warns(HyperpbitWarning, match=message):
        anneal(eight, settings, device=load_card().changed(**changes))
    with warnings.catch_warnings(action="error"):
        anneal(eight, settings), anneal(eight, settings, device="ideal")


def test_write_errors_are_named_on_large_problems_and_a_weak_reset_always(eight):
    large, settings = generate(2000, 6000), Settings(runs=8, sweeps=20, beta=9)
    assert "--device ideal" in repr(anneal(large, settings))
    assert anneal(eight, settings).hardware.notes == ()
    weak = load_card().changed(cycle={"reset_voltage": -0.68617})
    assert "a reset fails 25% of the time" in repr(anneal(eight, settings, device=weak))


def test_tempering_runs_the_ladder_that_it_prints():
    with pytest.warns(HyperpbitWarning, match="period"):
        machine = build_machine([[1, 2]], Settings(beta="1:5/30", tempering=5))
    assert str(machine.settings.beta) == "1:5"
    assert machine.replica_gains() / machine.gain_unit == pytest.approx([1, 2, 3, 4, 5])


def test_a_clamp_holds_whatever_the_junction_behind_it_is_stuck_at():
    card = load_card().with_imperfections(stuck_fraction=1.0)
    for clamp in [1, 2, 3], [-1, -2, -3]:
        result = anneal([(1, 2, 3)], Settings(runs=2, sweeps=2, clamp=clamp), device=card)
        assert list(result.assignment) == clamp
