"""A solution is charged each part of the energy by that part's own activity up to the first hit."""

from dataclasses import replace

import numpy as np
import pytest

from hyperpbit import Settings, anneal, generate, load_card, spice
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.costs.activity import pulse_activity
from hyperpbit.machine.results.account import account
from hyperpbit.machine.schedules.schedule import as_schedule, mean_until
from hyperpbit.netlists.ngspice.install import has_ngspice

IDEAL = load_card("ideal")
FREE = IDEAL.changed(curve={"kind": "occupancy", "measured_pulse_width": None})
GATE = 1e-9
"""Joules of a gate input: so dear that nothing else counts."""

needs_ngspice = pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")


def with_dear_gates(card):
    return card.changed(costs={"gate": {"joules": GATE}, "layout": {"wire_delay": 0.0}})


@pytest.mark.parametrize(
    ("engine", "variables", "runs", "sweeps", "tolerance"),
    [
        # The annealer samples some hundred sweeps; over eight seeds it erred by up to 5%.
        (anneal, 30, 64, 400, 0.08),
        pytest.param(spice, 8, 2, 40, 1e-3, marks=needs_ngspice),
    ],
)
def test_gates_are_charged_for_the_flips_up_to_the_hit(engine, variables, runs, sweeps, tolerance):
    formula = generate(variables, 4 * variables, seed=1)
    starts = np.random.default_rng(0).integers(0, 2, (runs, variables))
    settings = Settings(
        runs=runs,
        sweeps=sweeps,
        beta="0.1:10",
        wiring="clauses",
        record=["states"],
        initial=((2 * starts - 1) * np.arange(1, variables + 1)).tolist(),
    )
    result = engine(formula, settings, device=with_dear_gates(IDEAL))
    states = np.concatenate([starts[:, None], result.states], axis=1)
    flips = np.count_nonzero(np.diff(states, axis=1), axis=2)
    ends = np.where(result.first_hits > 0, result.first_hits, sweeps)
    searching = np.arange(sweeps) < ends[:, None]
    assert flips[searching].mean() > 1.5 * flips.mean()
    # Each of a clause's three sources has a gate with two inputs.
    per_flip = GATE * 6 * 4
    truth = per_flip * flips[searching].sum() / np.count_nonzero(result.first_hits)
    assert result.hardware.joules_per_solution == pytest.approx(truth, rel=tolerance, abs=0)


def test_free_running_gates_are_charged_for_the_flips_up_to_the_hit():
    # At β = 0, four bits wander on their cube. From the far corner, a given one is 64/3 flips
    # away on average (the Ehrenfest urn). The run then freezes, and its flips no longer count.
    clauses = [(1, 2), (1, -2), (2, 3), (2, -3), (3, 4), (3, -4), (4, 1), (4, -1)]
    settings = Settings(
        runs=4000,
        sweeps=400,
        beta=[0] * 60 + [30] * 340,
        wiring="clauses",
        initial=[-1, -2, -3, -4],
    )
    result = anneal(clauses, settings, device=with_dear_gates(FREE))
    per_flip = GATE * 16 / 4
    # The flips of one run scatter by about their mean, so 5% is three standard errors.
    assert result.success_rate == 1
    assert result.hardware.joules_per_solution == pytest.approx(64 / 3 * per_flip, rel=0.05, abs=0)


def test_a_free_running_run_that_fails_is_charged_all_its_flips():
    # At β = 0 each of four bits flips once per dwell time, whether or not its run will succeed.
    clauses = [(1, 2), (1, -2), (2, 3), (2, -3), (3, 4), (3, -4), (4, 1), (4, -1)]
    settings = Settings(runs=4000, sweeps=2, beta=0, wiring="clauses", initial=[-1, -2, -3, -4])
    result = anneal(clauses, settings, device=with_dear_gates(FREE))
    dwells = result.hardware.seconds_per_solution / FREE.junction.dwell_time
    assert 0.2 < result.success_rate < 0.6
    # Some 40,000 flips are counted, so 2% is four standard errors.
    assert result.hardware.joules_per_solution == pytest.approx(4 * dwells * GATE * 4, rel=0.02)


def test_the_energy_per_solution_scatters_about_as_its_error_says():
    formula, card = generate(20, 85, seed=1), with_dear_gates(IDEAL)
    accounts = [
        anneal(formula, Settings(runs=1024, seed=n), device=card).hardware for n in range(24)
    ]
    joules = np.array([each.joules_per_solution for each in accounts])
    # A standard deviation from 24 samples is good to 15%.
    assert joules.std(ddof=1) / joules.mean() < 1.5 * accounts[0].relative_error


def test_every_replica_of_tempering_is_charged(eight):
    settings = Settings(runs=16, sweeps=20, beta=0, tempering=4)
    found = anneal(eight, settings, device=IDEAL).hardware
    # At β = 0 all sweeps cost alike, but for the states that the reads and resets meet.
    expected = found.sweeps_per_solution * found.joules_per_sweep
    assert found.joules_per_solution == pytest.approx(expected, rel=0.05)


def test_a_run_that_fails_is_charged_at_the_gain_of_its_whole_schedule():
    # One run hits in its first sweep, at β = 30. Three make all ten, at a mean β of 165.
    card = IDEAL.changed(costs={"weight": {"volts": 3.0}})
    machine = build_machine([(1, 2)], Settings(runs=4, sweeps=10, beta="30:300"), card)
    activity = pulse_activity(machine.card, [0.0], [2.0], 0, 0, 0)
    hits = np.array([1, 0, 0, 0])
    found = account(machine, replace(activity, until_hit=activity), hits, hits.astype(float))

    def joules(beta):
        at_gain = replace(activity, gain=beta * machine.gain_unit)
        return sum(machine.joules_by_part(at_gain).values())

    assert found.joules_per_solution == pytest.approx(joules(30) + 30 * joules(165))


def test_the_weights_are_charged_at_the_gain_before_the_hit():
    # Both runs are the same until all have hit, in the first five sweeps.
    def per_solution(later):
        settings = Settings(runs=8, sweeps=50, beta=[6] * 5 + [later] * 45, wiring="clauses")
        card = IDEAL.changed(costs={"weight": {"volts": 3.0}})
        result = anneal([(1, 2), (2, 3), (3, 1)], settings, device=card)
        assert 0 < result.first_hits.min() <= result.first_hits.max() <= 5
        return result.hardware.joules_per_solution

    assert per_solution(60) == pytest.approx(per_solution(6), rel=1e-9, abs=0)


@pytest.mark.parametrize("text", ["1:5", "0.5:8:geometric/30", "1:9:2/7"])
@pytest.mark.parametrize("sweeps", [100, 50_000])
def test_the_mean_of_a_schedule_up_to_each_end_is_that_of_its_values(text, sweeps):
    schedule = as_schedule(text)
    ends = np.random.default_rng(1).integers(1, sweeps + 1, 9)
    values = np.concatenate([schedule.values(sweeps)[:end] for end in ends])
    # A ramp of more than 4,096 sweeps is summed over that many values.
    tolerance = 1e-12 if sweeps < 4096 else 1e-3
    assert mean_until(schedule, sweeps, ends) == pytest.approx(values.mean(), rel=tolerance)
