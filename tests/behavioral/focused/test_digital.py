"""The digital rule in the annealer, against plain Python that follows each run bit for bit."""

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st

from hyperpbit import (
    Formula,
    HyperpbitWarning,
    InputError,
    Settings,
    anneal,
    crosscheck,
    generate,
    load_card,
)
from hyperpbit.common.errors import NoEffectWarning
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.rules.digital import register_starts, stepped

THREE = list(generate(12, 52, seed=3))
CROWDED = [(1, 2)] * 20 + [(-1, 3)] * 17 + [(-2, -3), (-3, 4), (-2, -4), (2, -4), (5,)]


def draws(start):
    """Six bits at a time of the sequence s[t] = s[t − 14] XOR s[t − 15]."""
    bits = [start >> place & 1 for place in reversed(range(15))]
    while True:
        yield int("".join(map(str, bits[-6:])), 2)
        for _ in range(6):
            bits.append(bits[-14] ^ bits[-15])


def plain_run(clauses, state, phases, chances, start, sweeps):
    state, states, flips, drawn = list(state), [], [], draws(start)

    def turns(node, draw):
        other = [bit ^ (n == node) for n, bit in enumerate(state)]
        pairs = [[truth.broken_weight([c], s) for s in (state, other)] for c in clauses]
        make, brk = pairs.count([1, 0]), pairs.count([0, 1])
        return make > 1 or (make == 1 and draw < 64 * (1, *chances)[min(brk, 3)])

    for _ in range(sweeps):
        flips.append(0)
        for phase, draw in zip(phases, drawn, strict=False):
            for node in [node for node in phase if turns(node, draw)]:
                state[node] ^= 1
                flips[-1] += 1
        states.append(list(state))
    return states, sum(flips)


def assert_follows(clauses, runs, checked, **options):
    variables = max(abs(each) for clause in clauses for each in clause)
    starts = np.random.default_rng(1).integers(0, 2, (runs, variables))
    initial = ((2 * starts - 1) * np.arange(1, variables + 1)).tolist()
    chosen = Settings(rule="digital", sweeps=8, seed=5, initial=initial, record="states", **options)
    result, machine = anneal(clauses, chosen), build_machine(clauses, chosen)
    alone = machine.settings.order == "sequential"
    phases, flips = [[node] for node in range(variables)] if alone else machine.phases, 0
    for run in checked:
        start = int(register_starts(5, range(runs))[run])
        states, count = plain_run(clauses, starts[run], phases, result.settings.focus, start, 8)
        assert result.states[run].tolist() == states
        flips += count
    return result, flips


@pytest.mark.parametrize("order", [{}, {"order": "coloured"}, {"order": "parallel"}, {"phases": 3}])
@pytest.mark.parametrize("clauses", [THREE, CROWDED])
def test_every_run_follows_its_register(clauses, order):
    assert_follows(clauses, 300, range(0, 300, 37), focus=(45 / 64, 22 / 64, 9 / 64), **order)


literals = st.integers(1, 5).flatmap(lambda v: st.sampled_from([v, -v]))


@settings(max_examples=25)
@given(
    st.lists(st.lists(literals, min_size=1, max_size=3), max_size=14),
    st.lists(st.sampled_from([0, 1, 21, 32, 63, 64]), min_size=3, max_size=3),
    st.integers(1, 4),
)
def test_any_small_formula_does(clauses, limits, phases):
    focus = [each / 64 for each in sorted(limits, reverse=True)]
    assert_follows([[1, 2], [-1, -5], *clauses], 4, range(4), focus=focus, phases=phases)


def test_the_register_visits_every_state():
    state, seen = 1, set()
    while state not in seen:
        seen.add(state)
        state = stepped(state)
    assert seen == set(range(1, 2**15))
    assert (
        register_starts(0, range(100, 700)).tolist()
        == register_starts(0, range(700))[100:].tolist()
    )


def test_the_account_has_the_logic_and_no_junction():
    costs = {
        name: {"joules": 1e-15} for name in ("gate", "clock", "shift_register", "register_load")
    }
    card = load_card().changed(
        costs={"digital": costs | {"seconds": 1e-9, "seconds_per_doubling": 1e-10}}
    )
    result, flips = assert_follows(CROWDED, 6, range(6), phases=2, focus=(1, 0.5, 0.25))
    found = anneal(CROWDED, result.settings, device=card).hardware
    flips /= np.where(result.first_hits, result.first_hits, 8).sum()
    # Two bars change in 1/2 and 3/8 of the two phases. The 41 pairs have 82 inputs.
    acts = {"gate": flips * 82 / 5, "clock": 5, "shift_register": 2, "register_load": 5 * 2 * 7 / 8}
    assert {k: found.joules_by_part[k] / 1e-15 for k in acts} == pytest.approx(acts)
    assert set(found.joules_by_part) == {*acts, "wires", "clock_tree", "detector"}
    # Twenty clauses on one side are two doublings past six.
    assert found.seconds_by_part["logic"] == pytest.approx(2 * 1.2e-9, abs=0)
    assert (found.left_out, found.assumed, found.pulses_per_sweep) == ((), (), 0)


def test_it_searches_about_as_well_as_the_junctions():
    """A weak control would flatter them. Each mean is sure to about 5%."""
    formulas = [generate(50, 218, seed=seed) for seed in range(8)]
    ours, theirs = (
        np.log(
            [anneal(f, Settings(rule=r, phases=4)).hardware.sweeps_per_solution for f in formulas]
        )
        for r in ("digital", "focused")
    )
    assert np.exp(np.mean(ours - theirs)) < 1.25


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (THREE, {"beta": 2}, "has no gain"),
        (THREE, {"focus": "4,2.4,4.3"}, "three falling probabilities"),
        (THREE, {"focus": "0.1,0.2,0"}, "three falling probabilities"),
        (Formula.from_clauses([(1, 2), (-1,)], [1, 2]), {}, "takes no weights"),
        ([(1, 2, 3, 4)], {}, "up to 3 literals"),
        ([(1, 2), (-1, 3), (2, -3), (1, 2, 3, 4, 5, 6, 7, 8)], {}, "one here has 8"),
    ],
)
def test_what_it_cannot_do_is_refused(problem, options, message):
    with pytest.raises(InputError, match=message):
        anneal(problem, Settings(rule="digital", **options))


def test_the_result_holds_the_probabilities_that_the_register_drew_with():
    with pytest.warns(HyperpbitWarning, match="0.007 in focus runs as 0$"):
        asked = anneal(THREE, Settings(rule="digital", focus=(1, 0.2, 0.007)))
    assert asked.to_dict()["focus"] == (1, 13 / 64, 0)
    assert np.array_equal(anneal(THREE, asked.settings).first_hits, asked.first_hits)


def test_a_junction_and_its_flaws_change_nothing():
    chosen = Settings(rule="digital", phases=4)
    with pytest.warns(NoEffectWarning, match="no junctions"):
        flawed = anneal(THREE, chosen, device=load_card().with_imperfections(stuck_fraction=0.5))
    assert np.array_equal(flawed.first_hits, anneal(THREE, chosen).first_hits)
    with pytest.raises(InputError, match="digital rule"):
        crosscheck(THREE, chosen)
