from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, Formula, Settings, anneal, map_problem
from hyperpbit.machine.schedules.default import default_beta
from hyperpbit.machine.schedules.flip_costs import flip_costs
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
    costs, spread = flip_costs(Energy.from_polynomial(terms, 4))
    assert spread == 0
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


@given(st.integers(300, 10**5), st.integers(0, 9))
def test_a_run_ends_near_the_cold_end_of_its_last_ramp(sweeps, seed):
    beta = default_beta(random_formula(100, 430, 3, np.random.default_rng(seed)).energy(), sweeps)
    assert 12 <= beta.period <= 70
    assert beta.values(sweeps, sweeps - 1)[0] > 0.85 * beta.points[-1]


def lattice(side, field):
    """A glass of ±1 on a cubic torus, in random fields of about this size."""
    rng, nodes = np.random.default_rng(side), np.arange(side**3).reshape(side, side, side)
    pairs = np.vstack([np.c_[nodes.ravel(), np.roll(nodes, 1, axis).ravel()] for axis in range(3)])
    couplings = rng.choice([-1.0, 1.0], len(pairs))
    return quadratic_energy(field * rng.normal(size=side**3), pairs, couplings, spins=True)


@pytest.mark.parametrize("field", [1e-10, 1e-6])
def test_terms_too_small_to_matter_do_not_stretch_the_ramp(field):
    plain, dusted = (default_beta(lattice(6, size), 5000) for size in (0, field))
    assert dusted == plain


def test_small_terms_that_matter_get_a_ramp_of_their_own():
    hot, cold = default_beta(lattice(6, 0), 5000).points
    betas = default_beta(lattice(6, 0.002), 5000).values(5000)
    assert np.mean((hot < betas) & (betas < cold)) > 0.25  # One long ramp gives 0.13.
    assert np.mean(betas > 1 / 0.002) > 0.3


def with_equations(costs, linear, rows, sums, penalty):
    """xᵀ·costs·x + linear·x + penalty · |rows·x − sums|²"""
    matrix, pairs = costs + penalty * rows.T @ rows, np.triu_indices(len(linear), 1)
    fields = linear + matrix.diagonal() - 2 * penalty * sums @ rows
    return quadratic_energy(fields, np.column_stack(pairs), (matrix + matrix.T)[pairs])


def tour(rng, cities=11):
    places, same, ones = rng.random((cities, 2)), np.eye(cities), np.ones((1, cities))
    lengths = np.kron(np.hypot(*(places[:, None] - places).T), np.roll(same, 1, axis=1))
    rows = np.vstack([np.kron(same, ones), np.kron(ones, same)])
    return lengths, np.zeros(cities**2), rows, np.ones(2 * cities), 1.5


def knapsack(rng, items=20):
    """Seven more bits count the room that is left."""
    rows = np.r_[rng.integers(1, 25, items), 2.0 ** np.arange(7)][None]
    return 0, np.r_[-rng.random(items), np.zeros(7)], rows, np.array([127]), 2


@pytest.mark.parametrize("problem", [tour, knapsack])
@pytest.mark.parametrize("sweeps", [1000, 1009])
def test_the_last_states_keep_the_constraints(problem, sweeps):
    """At least 80% of 128 runs, where 90 to 98% are usual."""
    *_, rows, sums, _ = parts = problem(np.random.default_rng(sweeps))
    result = anneal(with_equations(*parts), Settings(runs=128, sweeps=sweeps), device="ideal")
    assert np.mean(np.all(result.final_states @ rows.T == sums, axis=1)) > 0.8


@pytest.mark.parametrize("variables", [0, 3])
def test_a_constant_energy_gets_a_schedule(variables):
    hot, cold = default_beta(Energy.from_polynomial({(): 1.0}, variables), 100).points
    assert 0 < hot < cold
