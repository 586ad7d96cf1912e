"""The exact laws with limits, mismatch and the focused rule, against plain Python."""

import itertools
import math

import numpy as np
import pytest
import truth

from hyperpbit import InputError, Settings, exact_distribution, load_card
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact import distributions as exact

CLAUSES = [(1, 2, -3), (-1, 4), (2, 3), (-2, -4), (1, -3), (1, 3, 4)]
STATES = truth.all_states(4)
V50, WIDTH = 0.68617, 0.03877
NARROW = load_card().changed(junction={"voltage_limits": [0.62, 0.73]})


def by_name(found):
    return {"".join(map(str, s)): p for s, p in zip(found.states, found.probabilities, strict=True)}


@pytest.mark.parametrize("most_for_a_matrix", [12, 0])
def test_limits_hold_the_real_voltage_and_not_the_junctions_own_shift(
    most_for_a_matrix, monkeypatch
):
    monkeypatch.setattr(exact, "MAX_MATRIX", most_for_a_matrix)
    card = NARROW.with_imperfections(offset_sigma=0.03, trim_step=0.04, driver_offset=0.01)
    shifts = build_machine(CLAUSES, device=card).chip.shifts
    trims = 0.04 * np.round(shifts / 0.04)
    assert trims.any()

    def fire(node, drive):
        bias = min(max(V50 + trims[node] + 0.01 + drive, 0.62), 0.73)
        return truth.logistic((bias - V50 - shifts[node]) / WIDTH)

    expected = truth.after_sweeps(lambda s: truth.broken_weight(CLAUSES, s), 4, fire, [0.08] * 200)
    found = exact_distribution(CLAUSES, Settings(gain=0.08), device=card)
    assert by_name(found) == pytest.approx(expected)


def literal_sources(machine):
    """The strength of the source of each literal of each clause."""
    sources = machine.sources
    return dict(
        zip(zip(sources.terms, sources.targets, strict=True), abs(sources.weights), strict=True)
    )


def make_and_break(state, node, strength):
    """Also whether a clause of the node is violated."""
    made, broken, violated = 0.0, 0.0, False
    for index, clause in enumerate(CLAUSES):
        own = [literal for literal in clause if abs(literal) == node + 1]
        if own and not any(truth.is_true(each, state) for each in clause if each != own[0]):
            if truth.is_true(own[0], state):
                broken += strength[index, node]
            else:
                made, violated = made + strength[index, node], True
    return made, broken, violated


def test_mismatch_gives_the_steady_state_of_its_unequal_sources():
    card, settings = (
        load_card("ideal").with_imperfections(weight_sigma=0.3),
        Settings(beta=1.5, wiring="clauses"),
    )
    strength, mass = (
        literal_sources(build_machine(CLAUSES, settings, card)),
        dict.fromkeys(STATES, 1 / 16),
    )
    for node in [0, 1, 2, 3] * 150:
        later = dict.fromkeys(STATES, 0.0)
        for state, share in mass.items():
            made, broken, _ = make_and_break(state, node, strength)
            flip = truth.logistic(1.5 * (made - broken))
            later[state] += share * (1 - flip)
            later[(*state[:node], 1 - state[node], *state[node + 1 :])] += share * flip
        mass = later
    expected = {"".join(map(str, state)): share for state, share in mass.items()}
    assert by_name(exact_distribution(CLAUSES, settings, device=card)) == pytest.approx(expected)


@pytest.mark.parametrize("wiring", ["expanded", "clauses"])
def test_a_weight_of_m_units_errs_by_sigma_root_m(wiring):
    rng = np.random.default_rng(0)
    clauses = [(rng.choice(60, 3, replace=False) + 1) * rng.choice([-1, 1], 3) for _ in range(3000)]
    card = load_card().with_imperfections(weight_sigma=0.1)
    sources = build_machine(clauses, Settings(wiring=wiring), card).sources
    errors = (sources.weights - sources.nominal) / np.sqrt(abs(sources.nominal))
    heavy = abs(sources.nominal) >= (2 if wiring == "expanded" else 1)
    assert heavy.sum() > 1000
    assert errors[heavy].std() == pytest.approx(0.1, rel=0.07)  # Three standard errors.


@pytest.mark.parametrize(
    ("order", "count"),
    [({}, 4), ({"order": "parallel"}, 1), ({"phases": 2}, 2), ({"phases": 3}, 3)],
)
def test_the_first_hit_of_the_focused_rule(order, count):
    card = NARROW.with_imperfections(weight_sigma=0.2)
    settings = Settings(rule="focused", focus=(2, 1.5, 0.5), **order, sweeps=6, initial=[-2])
    machine = build_machine(CLAUSES, settings, card)
    strength, phases = literal_sources(machine), machine.phases if order else [[0], [1], [2], [3]]
    assert len(phases) == count

    def flips(state, node):
        made, broken, violated = make_and_break(state, node, strength)
        bias = min(max(V50 + WIDTH * (2 * (made - 1) - 1.5 * broken + 0.5), 0.62), 0.73)
        return violated * truth.logistic((bias - V50) / WIDTH), violated

    mass, hits, pulses = {state: (1 - state[1]) / 8 for state in STATES}, [], 0.0
    for _ in range(6):
        for phase in phases:
            later = dict.fromkeys(STATES, 0.0)
            for (state, share), new in itertools.product(mass.items(), STATES):
                chances = [flips(state, n)[0] if n in phase else 0 for n in range(4)]
                each = (p if a != b else 1 - p for p, a, b in zip(chances, state, new, strict=True))
                later[new] += share * math.prod(each)
            pulses += sum(share * flips(s, n)[1] for s, share in mass.items() for n in phase)
            mass = later
        hits.append(sum(mass.pop(s) for s in STATES if not truth.broken_weight(CLAUSES, s)))
    chances, mean_pulses = exact.first_hit_distribution(machine)
    assert chances == pytest.approx([1 - sum(hits), *hits])
    assert mean_pulses == pytest.approx(pulses)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": "parallel"}, "add --rule focused"),
        ({"focus": "1,2,3"}, "add --rule focused"),
        ({"phases": 4}, "add --rule focused"),
        ({"rule": "focused", "phases": 0}, "phases must be"),
        ({"rule": "focused", "phases": 2, "order": "sequential"}, "excludes order sequential"),
        ({"rule": "focused", "wiring": "expanded"}, "needs --wiring clauses"),
        ({"rule": "focused", "mapping": "sug"}, "needs --mapping hypergraph"),
        ({"rule": "focused", "tempering": 4}, "no tempering"),
        ({"rule": "focused", "focus": "1,2"}, "three numbers"),
        ({"rule": "focused", "focus": "1,2,nan"}, "three numbers"),
        ({"rule": "focused"}, "no long-run distribution"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        exact_distribution(CLAUSES, Settings(beta=1, **settings))
