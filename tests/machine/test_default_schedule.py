from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, Formula, Settings, anneal, map_problem
from hyperpbit.machine.default_schedule import default_beta
from hyperpbit.machine.flip_costs import flip_costs
from hyperpbit.problems.random_sat import random_formula
from hyperpbit.problems.spins import quadratic_energy


def random_edges(nodes, share, seed):
    pairs = np.array(list(combinations(range(1, nodes + 1), 2)))
    return pairs[np.random.default_rng(seed).random(len(pairs)) < share]


def test_the_costs_are_those_of_the_only_minimum():
    terms = {(1,): 2.0, (-2,): 3.0, (1, 2): 4.0, (-1, 3): 0.5, (3,): 1.0}
    best = (0, 1, 0, 0)
    slopes = [
        truth.pbit_input(lambda s: truth.polynomial_value(terms, s), best, v) for v in range(4)
    ]
    costs = flip_costs(Energy.from_polynomial(terms, 4))
    assert set(costs) == set(map(abs, slopes)) == {6, 3, 1.5, 0}


@given(st.integers(0, 99), st.integers(2, 4), st.sampled_from([1e-9, 0.1, 7, 1e12]))
def test_clauses_and_monomials_at_any_scale_get_one_schedule(seed, k, scale):
    formula = random_formula(30, 50 * k, k, np.random.default_rng(seed))
    monomials = map_problem(formula).energy
    scaled = default_beta(replace(monomials, weights=monomials.weights * scale), 1000)
    plain = default_beta(formula.energy(), 1000)
    assert default_beta(monomials, 1000) == plain
    assert np.multiply(scaled.points, scale) == pytest.approx(plain.points, rel=0.011)


def test_a_cut_gets_one_schedule_as_spins_and_as_clauses():
    edges = random_edges(60, 0.3, seed=0)
    spins = quadratic_energy(np.zeros(60), edges - 1, np.full(len(edges), 0.5), spins=True)
    clauses = Formula.from_clauses([*edges.tolist(), *(-edges).tolist()]).energy()
    assert default_beta(spins, 1000) == default_beta(clauses, 1000)


def test_a_planted_cut_of_a_dense_graph_is_found():
    """Every edge joins an odd and an even vertex, so all of them can be cut."""
    edges = random_edges(200, 0.5, seed=1)
    edges = edges[edges.sum(axis=1) % 2 == 1]
    spins = quadratic_energy(np.zeros(200), edges - 1, np.ones(len(edges)), spins=True)
    result = anneal(spins, Settings(runs=16, sweeps=200, target=-len(edges)), device="ideal")
    assert result.success_rate == 1


def test_a_few_light_weights_among_heavy_penalties_are_resolved():
    """A planted independent set of 8 in a dense graph, where other sets reach about 4."""
    edges = random_edges(300, 0.9, seed=2)
    terms = {tuple(edge): 1000.0 for edge in edges[edges.max(axis=1) > 8].tolist()}
    energy = Energy.from_polynomial(terms | {(v,): -1.0 for v in range(1, 301)})
    assert default_beta(energy, 1000).points[1] > 5
    assert anneal(energy, Settings(runs=64, sweeps=300), device="ideal").best_value == -8


@pytest.mark.parametrize("variables", [0, 3])
def test_a_constant_energy_gets_a_schedule(variables):
    hot, cold = default_beta(Energy.from_polynomial({(): 1.0}, variables), 100).points
    assert 0 < hot < cold
