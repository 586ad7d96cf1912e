"""The focused rule in the annealer, against the exact chain and against plain Python."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st

from hyperpbit import Formula, Settings, anneal, generate, load_card
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact.distributions import first_hit_distribution

CARD, RUNS = load_card(), 20_000
MIXED = [(1, 2, -3), (-1, 4), (2, 3), (-2, -4), (1, -3), (5,), (-5, 3, 4, 1), (2, 3), (4, -4)]
THREE = list(generate(7, 30, seed=2))
WEIGHTED = Formula.from_clauses([*MIXED, (-1,), (-3, -5)], [None, 2, 3, 1, 2, 4, 1, 1, 1, 1, 2])
# Make and break of the first bit reach 20, which is past the four planes that count them.
CROWDED = [(1, 2)] * 20 + [(-1, 3)] * 17 + [(-2, -3), (-3, 4), (-2, -4)]


def focused(**options):
    return Settings(**{"rule": "focused", "runs": RUNS, "sweeps": 12} | options)


def assert_exact(problem, chosen, card):
    """Pearson's test at 1 in 10,000, and the pulses within 3%, which is five standard errors."""
    result = anneal(problem, chosen, device=card, threads=1)
    chances, pulses = first_hit_distribution(build_machine(problem, chosen, card))
    assert truth.fit_p_value(Counter(result.first_hits.tolist()), dict(enumerate(chances))) > 1e-4
    sweeps = np.where(result.first_hits, result.first_hits, chosen.sweeps).mean()
    assert result.hardware.pulses_per_sweep * sweeps == pytest.approx(pulses, rel=0.03)


@pytest.mark.parametrize(
    "order", [{"order": "sequential"}, {"order": "coloured"}, {"order": "parallel"}, {"phases": 2}]
)
@pytest.mark.parametrize(
    ("problem", "options", "flaws"),
    [
        (THREE, {}, {}),
        (MIXED, {"clamp": [5], "initial": [-1, -2]}, {}),
        (THREE, {"beta": "0.2:2/4"}, {}),
        (THREE, {"beta": "0.2:2/4"}, {"offset_sigma": 0.06}),
        (THREE, {}, {"offset_sigma": 0.08, "slope_sigma": 0.4, "noise_sigma": 0.05}),
        (THREE, {}, {"offset": -0.04, "drive_range": 0.05}),
        (THREE, {"target": 1}, {"weight_sigma": 0.6}),
        (THREE, {"target": 1, "chip": 1}, {"stuck_fraction": 0.3}),
        (WEIGHTED, {"target": 2}, {}),
        (WEIGHTED, {"target": 3}, {"weight_bits": 3, "weight_sigma": 0.2}),
        (CROWDED, {"focus": (0.2, 0.25, 0)}, {}),
    ],
)
def test_first_hits_and_pulses_are_those_of_the_exact_chain(problem, options, flaws, order):
    assert_exact(problem, focused(**order, **options), CARD.with_imperfections(**flaws))


literals = st.integers(1, 5).flatmap(lambda v: st.sampled_from([v, -v]))


@settings(max_examples=25)
@given(st.lists(st.lists(literals, max_size=4), max_size=12), st.integers(0, 4))
def test_any_small_formula_follows_the_exact_chain(clauses, phases):
    assert_exact(
        [[1, 2], [-1, -2], *clauses], focused(phases=phases or None, focus=(1, 2, 1)), CARD
    )


def plain_rule(clauses, weights, sweeps, focus, parallel):
    """The final states, and the pulses at each voltage that a run makes on average."""
    (a, b, c), typical, variables = focus, np.median(weights), max(map(abs, sum(clauses, ())))
    low, high = CARD.junction.voltage_limits
    now, pulses = dict.fromkeys(truth.all_states(variables), 0.5**variables), defaultdict(float)

    def flipped(state, node):
        return (*state[:node], 1 - state[node], *state[node + 1 :])

    def chance(state, node, mass):
        make = brk = 0
        for clause, weight in zip(clauses, weights, strict=True):
            before = truth.broken_weight([clause], state)
            after = truth.broken_weight([clause], flipped(state, node))
            make, brk = make + weight * (before > after), brk + weight * (after > before)
        if not make:
            return 0
        drive = CARD.curve.width * (a * (make / typical - 1) - b * brk / typical + c)
        volts = min(max(CARD.curve.v50 + drive, low), high)
        pulses[volts] += mass
        return truth.logistic((volts - CARD.curve.v50) / CARD.curve.width)

    for _ in range(sweeps):
        pairs = {(state, state): mass for state, mass in now.items()}
        for node in range(variables):
            later = defaultdict(float)
            for (start, state), mass in pairs.items():
                flip = chance(start if parallel else state, node, mass)
                later[start, flipped(state, node)] += mass * flip
                later[start, state] += mass * (1 - flip)
            pairs = later
        now = defaultdict(float)
        for (_, state), mass in pairs.items():
            now[state] += mass
    return {"".join(map(str, state)): mass for state, mass in now.items()}, pulses


@pytest.mark.parametrize("order", ["sequential", "parallel"])
@pytest.mark.parametrize("weights", [[1] * 9, [3, 1, 2, 2, 5, 1, 1, 2, 4]])
def test_states_and_writes_are_those_of_the_rule_in_plain_python(weights, order):
    chosen = focused(sweeps=3, focus=(7, 2, 1.5), order=order, record="states")
    result = anneal(Formula.from_clauses(MIXED, weights), chosen, threads=1)
    states, pulses = plain_rule(MIXED, weights, 3, chosen.focus, order == "parallel")
    assert truth.fit_p_value(truth.final_counts(result), states) > 1e-4

    hardware, junction = result.hardware, CARD.junction
    sweeps = np.where(result.first_hits, result.first_hits, 3).mean()
    used = [volts for volts, count in pulses.items() if count]
    assert (hardware.volts_low, hardware.volts_high) == pytest.approx((min(used), max(used)))
    clipped = pulses[junction.voltage_limits[1]] / sum(pulses.values())
    assert hardware.clipped_share == pytest.approx(clipped, rel=0.04)
    ohms = junction.r_antiparallel if CARD.switches_to_parallel else junction.r_parallel
    write = sum(count * volts**2 for volts, count in pulses.items()) * junction.pulse_width / ohms
    assert hardware.joules_by_part["write"] * sweeps / write == pytest.approx(1, abs=0.02)


def test_only_the_pulses_that_switch_are_flips():
    """A bit that is pulsed at I = −1 flips once in 1 + e pulses. The error is 0.6%."""
    card = CARD.changed(costs={"gate": {"joules": 1e-15}})
    chosen = focused(focus=(0, 0, -1), sweeps=50, initial=[-1], clamp=[-2])
    hardware = anneal([(1, 2)], chosen, device=card).hardware
    # A flip reaches both gates' inputs, and then the read meets the junction in its other state.
    flips = hardware.joules_by_part["gate"] / 2e-15 / hardware.pulses_per_sweep
    assert flips == pytest.approx(truth.logistic(-1), rel=0.03)
    siemens = hardware.joules_by_part["read"] / (0.1**2 * 1e-9) / hardware.pulses_per_sweep
    expected = flips / CARD.junction.r_parallel + (1 - flips) / CARD.junction.r_antiparallel
    assert siemens == pytest.approx(expected, rel=1e-6)


def test_a_run_stops_at_its_solution_and_records_say_so():
    formula = generate(30, 120)
    result = anneal(formula, focused(runs=300, sweeps=400, record=["energies", "states"]))
    assert result.success_rate > 0.9
    assert np.array_equal(result.energies, formula.energy().evaluate(result.states))
    for run in np.flatnonzero(result.first_hits):
        hit = result.first_hits[run] - 1
        assert result.energies[run, :hit].all()
        assert (result.states[run, hit:] == result.best_states[run]).all()
    unrecorded = anneal(formula, focused(runs=300, sweeps=400))
    assert np.array_equal(unrecorded.first_hits, result.first_hits)
    assert np.array_equal(unrecorded.final_energies, result.energies[:, -1])


def test_solved_runs_cost_no_time_however_many_sweeps_are_asked_for():
    assert anneal(THREE, focused(runs=10, sweeps=10**12)).success_rate == 1


def test_a_start_at_a_solution_takes_no_pulse():
    result = anneal([(1, 2), (-1, 2)], focused(runs=None, initial=[[1, 2], [-1, 2]]))
    assert result.first_hits.tolist() == [1, 1]
    assert result.best_states.tolist() == [[1, 1], [0, 1]]
    assert result.hardware.pulses_per_sweep == 0
    assert math.isnan(result.hardware.volts_low)


@pytest.mark.parametrize(("clauses", "clamp"), [([(1, 2)], [-1, -2]), ([(1, -1), ()], [])])
def test_a_machine_with_nothing_to_pulse_runs(clauses, clamp):
    assert anneal(clauses, focused(runs=3, clamp=clamp)).min_energies.tolist() == [1, 1, 1]


@pytest.mark.parametrize("flaws", [{}, {"weight_sigma": 0.1, "offset_sigma": 0.01}])
def test_threads_change_nothing(flaws):
    card, chosen = CARD.with_imperfections(**flaws), focused(runs=900, sweeps=40)
    one, three = (anneal(generate(30, 120), chosen, device=card, threads=n) for n in (1, 3))
    assert np.array_equal(one.best_states, three.best_states)
    assert np.array_equal(one.first_hits, three.first_hits)
    assert one.hardware.joules_by_part == three.hardware.joules_by_part


def test_the_defaults_solve_uf100_in_few_sweeps_and_pulses(shared_data):
    folder = shared_data / "satlib/uf100-430"
    results = [anneal(folder / f"uf100-0{n}.cnf", Settings(rule="focused")) for n in range(1, 101)]
    hits = np.array([result.first_hits for result in results])
    sweeps = np.where(hits, hits, 5000).sum(axis=1)
    pulses = sweeps @ [result.hardware.pulses_per_sweep for result in results]
    assert np.mean(hits > 0) >= 0.98
    assert sweeps.sum() / np.count_nonzero(hits) <= 550
    assert pulses / np.count_nonzero(hits) <= 7000
