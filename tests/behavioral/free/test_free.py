"""Junctions that run free, against a continuous-time Markov chain and a plain event simulation."""

import heapq
import math
import random
from collections import Counter

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm, null_space

import hyperpbit as hp
from hyperpbit.machine.build import build_machine

DWELL, RUNS = 2e-6, 8000
CURVE = {"v50": 0.2, "width": 0.02, "kind": "occupancy"}
CARD = hp.Card(
    name="free", curve=CURVE, junction={"dwell_time": DWELL, "r_parallel": 1e4, "tmr": 1}
)
CLAUSES = list(hp.generate(5, 20, seed=3))
TERMS = {(1, 2): 1.3, (2, -3, 4): -0.9, (-1,): 0.37, (1, 3, 4): 1.7, (3,): -0.2}


def energy_of(problem):
    if isinstance(problem, dict):
        return lambda state: truth.polynomial_value(problem, state)
    return lambda state: truth.broken_weight(problem, state)


def generator(problem, chosen, card):
    """The rates between all states in 1/s, and each state's watts. Only the chip is borrowed."""
    machine, energy = build_machine(problem, chosen, card), energy_of(problem)
    chip, curve, reach = machine.chip, card.curve, card.imperfections.drive_range or math.inf
    low, high = card.junction.voltage_limits or (-math.inf, math.inf)
    states = truth.all_states(machine.nodes)
    rates, watts = np.zeros((len(states),) * 2), np.zeros(len(states))
    for row, state in enumerate(states):
        for node, bit in enumerate(state):
            drive = min(
                max(chosen.gain.points[0] * truth.pbit_input(energy, state, node), -reach), reach
            )
            volts = min(max(curve.v50 + drive + chip.offsets[node] + chip.shifts[node], low), high)
            one = curve.response(chip.slopes[node] * (volts - curve.v50 - chip.shifts[node]))
            other = states.index((*state[:node], 1 - bit, *state[node + 1 :]))
            rates[row, other] = 2 * (1 - one if bit else one) / (DWELL * chip.dwells[node])
            watts[row] += volts**2 / (1e4 if bit == card.one_is_parallel else 2e4)
    return states, rates - np.diag(rates.sum(axis=1)), watts


CARDS = {
    "ideal": CARD,
    "unequal": CARD.with_imperfections(dwell_sigma=1.0, slope_sigma=0.4, offset_sigma=0.01),
    "clipped": CARD.changed(junction={"voltage_limits": [0.17, 0.3]}).with_imperfections(
        drive_range=0.04, dwell_sigma=0.7
    ),
    "skewed": CARD.changed(curve={"model": "skewed", "power": 4.0, "direction": "falling"}),
    "plateau": CARD.changed(curve={"model": "plateau", "floor": 0.05, "ceiling": 0.8}),
}


@pytest.mark.parametrize("problem", [CLAUSES, TERMS], ids=["clauses", "terms"])
@pytest.mark.parametrize("name", CARDS)
def test_the_steady_state_its_flips_and_its_power_are_those_of_the_chain(problem, name):
    """Pearson's test at 1 in 10,000. The means include the random start, and are sure to 0.4%."""
    card, chosen = CARDS[name], hp.Settings(runs=2000, sweeps=150, gain=0.03)
    states, rates, watts = generator(problem, chosen, card)
    law = null_space(rates.T)[:, 0]
    law /= law.sum()
    result = hp.anneal(problem, chosen, device=card, threads=1)
    seen = Counter(map(tuple, result.final_states.tolist()))
    assert truth.fit_p_value(seen, dict(zip(states, law, strict=True))) > 1e-4
    exact = hp.exact_distribution(problem, chosen, device=card)
    assert exact.probabilities == pytest.approx(law[[states.index(tuple(s)) for s in exact.states]])
    hardware = result.hardware
    assert hardware.seconds_per_sweep == 1.5 * DWELL
    # The integral of e^(Qt) over the run is a corner of a larger exponential.
    size = len(states)
    whole = expm(np.block([[rates * 225 * DWELL, np.eye(size)], [np.zeros((size, 2 * size))]]))
    mean = whole[:size, size:].mean(axis=0)
    assert hardware.flips_per_sweep == pytest.approx(-mean @ np.diag(rates) * 1.5 * DWELL, rel=0.02)
    assert hardware.joules_by_part == pytest.approx({"bias": mean @ watts * 1.5 * DWELL}, 0.02, 0)


@pytest.mark.parametrize("name", ["ideal", "unequal", "clipped"])
def test_first_hits_are_those_of_the_chain(name):
    """The mean within four standard errors, and the sweeps by Pearson's test at 1 in 10,000."""
    card, chosen = CARDS[name], hp.Settings(runs=RUNS, sweeps=200, gain=0.03)
    states, rates, _ = generator(CLAUSES, chosen, card)
    searching = [truth.broken_weight(CLAUSES, state) > 0 for state in states]
    inner = rates[np.ix_(searching, searching)]
    mean = np.linalg.solve(-inner, np.ones(len(inner))).sum() / len(states)
    result = hp.anneal(CLAUSES, chosen, device=card, threads=1)
    assert result.hardware.relative_error < 0.02
    assert result.hardware.seconds_per_solution / mean == pytest.approx(
        1, abs=4 * result.hardware.relative_error
    )
    left = [1, *(expm(inner * 1.5 * DWELL * n).sum() / len(states) for n in range(1, 201))]
    chances = {0: left[-1]} | dict(enumerate(-np.diff(left), start=1))
    assert truth.fit_p_value(Counter(result.first_hits.tolist()), chances) > 1e-4


def slow_twin(problem, variables, beta, delay, end, rng):
    """The state that is seen at `end`. Times are in dwells."""
    energy, own = energy_of(problem), [rng.randrange(2) for _ in range(variables)]
    seen, events = list(own), [(rng.expovariate(2), node, None) for node in range(variables)]
    heapq.heapify(events)
    while (event := heapq.heappop(events))[0] < end:
        time, node, arrived = event
        if arrived is not None:
            seen[node] = arrived
            continue
        new = int(rng.random() < truth.logistic(beta * truth.pbit_input(energy, seen, node)))
        if new != own[node]:
            own[node] = new
            heapq.heappush(events, (time + delay, node, new))
        heapq.heappush(events, (time + rng.expovariate(2), node, None))
    return tuple(seen)


def test_a_delayed_loop_follows_its_slow_twin_and_not_the_undelayed_law():
    """Two bits that want to agree. Four standard errors of the twin's 3,000 runs are 0.033."""
    pair, rng = {(1, 2): -1.0, (-1, -2): -1.0}, random.Random(1)
    twin = np.mean([len(set(slow_twin(pair, 2, 3, 0.5, 6, rng))) == 1 for _ in range(3000)])
    shares = []
    for delay in (0.5, 0.0):
        card = CARD.changed(cycle={"settle": delay * DWELL})
        final = hp.anneal(pair, hp.Settings(runs=RUNS, sweeps=4, beta=3), device=card).final_states
        shares.append(np.mean(final[:, 0] == final[:, 1]))
    assert shares[0] == pytest.approx(twin, abs=0.035)
    assert shares[1] == pytest.approx(truth.logistic(3), abs=0.01)
    assert shares[1] - shares[0] > 0.07


@pytest.mark.parametrize(
    ("options", "flaws"),
    [
        ({"wiring": "clauses"}, {"weight_sigma": 0.4, "noise_sigma": 0.02, "slope_sigma": 0.3}),
        ({"wiring": "expanded", "clamp": [-2]}, {"weight_sigma": 0.3, "dwell_sigma": 0.8}),
        ({"chip": 1}, {"weight_bits": 3, "stuck_fraction": 0.3}),
    ],
)
def test_wirings_and_the_other_flaws_follow_the_exact_law(options, flaws):
    card = CARD.with_imperfections(**flaws)
    chosen = hp.Settings(runs=3000, sweeps=60, beta=1.2, **options)
    result, exact = (
        hp.anneal(CLAUSES, chosen, device=card),
        hp.exact_distribution(CLAUSES, chosen, device=card),
    )
    law = dict(zip(map(tuple, exact.states.tolist()), exact.probabilities, strict=True))
    assert truth.fit_p_value(Counter(map(tuple, result.final_states.tolist())), law) > 1e-4


def test_a_schedule_changes_the_gain_at_each_sweep():
    """A lone bit forgets at the rate 2/τ, so a sweep keeps e⁻³ of what was before."""
    chosen = hp.Settings(runs=RUNS, sweeps=3, beta=[4, 0, 1], initial=[-1], record="states")
    one, expected = 0.0, []
    for beta in (4, 0, 1):
        expected.append(one := one * math.exp(-3) + truth.logistic(beta) * (1 - math.exp(-3)))
    shares = hp.anneal([[1]], chosen, device=CARD).states.mean(axis=0).ravel()
    assert shares == pytest.approx(expected, abs=0.022)


literals = st.integers(1, 6).flatmap(lambda v: st.sampled_from([v, -v]))


@settings(max_examples=30)
@given(
    st.lists(st.lists(literals, min_size=1, max_size=5), min_size=1, max_size=14),
    st.sampled_from([0.0, 0.3, 7.0]),
    st.sampled_from(["hypergraph", "sug"]),
    st.sampled_from([(), (1,), (1, -2, 3, 4, 5, 6)]),
)
def test_records_are_true_and_threads_change_nothing(clauses, delay, mapping, clamp):
    clauses, card = [[1, -6], *clauses], CARD.changed(cycle={"settle": delay * DWELL})
    record = ["energies", "states"]
    chosen = hp.Settings(runs=9, sweeps=12, beta=1, mapping=mapping, clamp=clamp, record=record)
    one, three = (hp.anneal(clauses, chosen, device=card, threads=n) for n in (1, 3))
    assert np.array_equal(one.states, three.states)
    assert one.hardware == three.hardware or not len(set(clamp)) < 6
    energies = [[truth.broken_weight(clauses, state) for state in run] for run in one.states]
    assert one.energies.tolist() == energies
    assert one.min_energies.tolist() == [truth.broken_weight(clauses, s) for s in one.best_states]
    assert np.all(one.min_energies <= one.energies.min(axis=1))
    assert np.array_equal(one.first_hits > 0, one.min_energies == 0)


def test_time_follows_the_dwell_and_an_assumed_one_is_said_beside_it():
    chosen = hp.Settings(runs=20, sweeps=50)
    quick, slow = (
        hp.anneal(CLAUSES, chosen, device=CARD.changed(junction={"dwell_time": dwell}))
        for dwell in (None, 1e-3)
    )
    for figure in ("seconds_per_solution", "joules_per_solution"):
        assert getattr(slow.hardware, figure) / getattr(quick.hardware, figure) == pytest.approx(
            1e5
        )
    assert "standard error), assuming a dwell time of 10 ns" in " ".join(repr(quick).split())
    assert "assuming" not in repr(slow)
    assert not {"reset_voltage", "pulse_width"} & set(slow.hardware.assumed)


def test_the_card_decides_the_mode_unless_a_rule_or_the_user_does():
    def mode(card, **options):
        return build_machine(CLAUSES, hp.Settings(**options), card).settings.mode

    assert [mode(CARD), mode(None), mode("ideal")] == ["free", "pulsed", "pulsed"]
    assert {mode(CARD, rule="focused"), mode(CARD, mode="pulsed"), mode(CARD, tempering=3)} == {
        "pulsed"
    }
    with pytest.raises(hp.InputError, match="focused rule needs a clock"):
        mode(CARD, rule="focused", mode="free")
    with pytest.warns(hp.HyperpbitWarning, match="order has no effect"):
        mode(CARD, order="coloured")
    with pytest.warns(hp.HyperpbitWarning, match="dwell_sigma has no effect"):
        mode(hp.load_card().with_imperfections(dwell_sigma=1.0))
    with pytest.raises(hp.InputError, match=r"loop delay .* past the limit"):
        hp.anneal(
            CLAUSES, device=CARD.changed(junction={"dwell_time": 1e-9}, cycle={"settle": 0.1})
        )
