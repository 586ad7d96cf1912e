"""The event-driven walk is the same rule as the machine's, and propagation is exact."""

from collections import Counter

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Formula, Settings, generate
from hyperpbit.behavioral.solver.clauses import hard_clauses, propagated
from hyperpbit.behavioral.solver.walk import Walk
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact.distributions import first_hit_distribution

FOCUS = (3.0, 2.0, 2.5)
literals = st.integers(1, 7).flatmap(lambda v: st.sampled_from([v, -v]))
formulas = st.lists(st.lists(literals, min_size=1, max_size=4), max_size=16)


@pytest.mark.parametrize("places", [range(8), [0, 1, 64, 65, 129, 4096, 4097, 8300]])
def test_first_hits_are_those_of_the_exact_chain(places):
    """The variables share one word of the bitmap, or lie so that a sweep crosses its groups."""
    small = generate(7, 30, seed=2)
    spread = [[int(np.sign(literal)) * places[abs(literal)] for literal in c] for c in small]
    clauses, hits = hard_clauses(Formula.from_clauses(spread)), Counter()
    for seed in range(4000):
        walk = Walk(clauses, FOCUS, np.random.SeedSequence(seed))
        hits[next((n for n in range(1, 13) if walk.advance(1) or not walk.unsatisfied), 0)] += 1
    machine = build_machine(small, Settings(rule="focused", focus=FOCUS, sweeps=12), "ideal")
    assert truth.fit_p_value(hits, dict(enumerate(first_hit_distribution(machine)[0]))) > 1e-4


@given(formulas)
def test_the_count_of_violated_clauses_stays_true(rows):
    clauses = hard_clauses(Formula.from_clauses(rows, variables=7))
    walk = Walk(clauses, FOCUS, np.random.SeedSequence(0))
    for _ in range(8):
        assert walk.unsatisfied == truth.broken_weight(rows, walk.bits)
        walk.advance(5)


@given(formulas)
def test_propagation_keeps_exactly_the_solutions_and_leaves_no_unit(rows):
    formula = Formula.from_clauses(rows, variables=7)
    rest, forced = propagated(formula, hard_clauses(formula))
    solutions = {state for state in truth.all_states(7) if not truth.broken_weight(rows, state)}
    completed = set()
    for state in truth.all_states(rest.variables):
        if not truth.broken_weight(list(rest), state):
            free = iter(state)
            completed.add(tuple(next(free) if value < 0 else value for value in forced.tolist()))
    assert completed == solutions
    assert not solutions or all(len(set(clause)) > 1 for clause in rest)
