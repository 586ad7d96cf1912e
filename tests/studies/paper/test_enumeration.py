"""The exact counts and the intervals, against brute force and other libraries."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pysat.solvers import Solver
from scipy import stats

import hyperpbit as hp
from hyperpbit.common.intervals import fraction_of, mean_of
from hyperpbit.problems.random_sat import random_formula
from hyperpbit.studies.paper.enumeration import count_solutions, sug_distribution, sug_energy_levels
from hyperpbit.studies.paper.findings import Row

literals = st.integers(-5, 5).filter(bool)


@given(st.lists(st.lists(literals, max_size=4), max_size=8))
def test_solutions_of_any_clauses_match_brute_force(clauses):
    states = [set(state) for state in product(*((v, -v) for v in range(1, 6)))]
    expected = sum(all(state & set(clause) for clause in clauses) for state in states)
    assert count_solutions(hp.Formula.from_clauses(clauses, variables=5)) == expected


def test_solutions_of_twenty_variables_match_a_sat_solver():
    formula = hp.generate(20, 80, seed=3)
    with Solver(bootstrap_with=list(formula)) as solver:
        assert count_solutions(formula) == len(list(solver.enum_models())) > 1


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_gate_network_matches_enumeration_of_every_node(seed, clauses):
    formula = random_formula(4, clauses, 3, np.random.default_rng(seed))
    graph = hp.map_problem(formula, "sug")
    states = [(*bits, 1) for bits in product((0, 1), repeat=graph.nodes - 1)]
    energies = graph.energy.evaluate(states)
    assert sug_energy_levels(formula) == Counter(energies.tolist())
    weights = np.exp(-1.5 * energies).reshape(16, -1).sum(axis=1)
    assert sug_distribution(formula, 1.5).probabilities == pytest.approx(weights / weights.sum())


def test_the_eight_variable_gate_network_has_one_ground_state_per_solution(eight):
    levels = sug_energy_levels(hp.read_formula(eight))
    assert (levels[0], sum(levels.values())) == (28, 2**28)


def test_intervals_match_scipy():
    wilson = stats.binomtest(3, 10).proportion_ci(method="wilson")
    assert fraction_of([0] * 7 + [5, 1, 9]) == pytest.approx((0.3, *wilson))
    samples = [4.0, 5.5, 7.0, 6.0]
    student = stats.ttest_1samp(samples, 0).confidence_interval()
    assert mean_of(samples) == pytest.approx((5.625, *student))
    assert mean_of([0.0, 1.0], most=1) == (0.5, 0, 1)


@pytest.mark.parametrize(
    ("paper", "verdict"),
    [(None, ""), (5, "same"), (5.5, "consistent"), (3, "consistent"), (7, "differs")],
)
def test_verdicts(paper, verdict):
    assert Row("quantity", paper, 5, sampling=(4, 6), instances=(2, 5.2)).verdict == verdict
