import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hyperpbit import Energy, Formula, HyperpbitWarning, InputError, map_problem
from hyperpbit.problems.random_sat import random_formula

EDGES = {
    73: (996, 2419),
    184: (1040, 2425),
    255: (1001, 2429),
    347: (967, 2423),
    461: (1003, 2421),
    538: (1007, 2424),
    629: (1047, 2418),
    716: (1044, 2408),
    850: (999, 2422),
    982: (1003, 2422),
}


def rows(variables, length, count):
    literal = st.integers(1, variables).flatmap(lambda v: st.sampled_from([v, -v]))
    clause = st.lists(literal, max_size=length)
    return st.lists(st.tuples(clause, st.integers(0, 9)), max_size=count)


@given(rows(6, 8, 12))
def test_the_expansion_is_the_weight_of_the_violated_clauses(rows):
    clauses, weights = [row[0] for row in rows], [row[1] for row in rows]
    graph = map_problem(Formula.from_clauses(clauses, weights, 6))
    terms = dict(graph.energy.terms())
    assert len(terms) == len(graph.energy.weights)
    assert all(min(nodes) > 0 and weight for nodes, weight in terms.items())
    for state in truth.all_states(6):
        value = graph.energy.offset + truth.polynomial_value(terms, state)
        assert value == truth.broken_weight(clauses, state, weights)


@pytest.mark.parametrize("copies", [1, 2**12])
def test_few_and_many_states_are_evaluated_alike(copies):
    terms, states = {(1, -2, 3): 1.5, (-1,): -2.0, (2, 3): 4.0, (): 0.25}, truth.all_states(3)
    values = [truth.polynomial_value(terms, state) for state in states]
    assert Energy.from_polynomial(terms).evaluate([states] * copies).tolist() == [values] * copies


@pytest.mark.parametrize(
    ("state", "cause"),
    [([0, 0], "needs 3 bits, not 2"), ([-1, -1, -1], "0 or 1"), ((1, 2, -3), "0 or 1")],
)
def test_a_short_state_or_one_of_spins_or_literals_is_refused(state, cause):
    with pytest.raises(InputError, match=cause):
        Energy.from_polynomial({(3,): 1.0}).evaluate(state)


def test_one_clause_by_hand():
    graph = map_problem([(1, -2, 3)])  # (1 − x1) · x2 · (1 − x3)
    assert graph.coefficients(1) == {(2,): 1}
    assert graph.coefficients(2) == {(1, 2): -1, (2, 3): -1}
    assert graph.coefficients(3) == {(1, 2, 3): 1}


@given(rows(3, 4, 3))
def test_the_gates_ground_states_are_the_solutions(rows):
    clauses = [row[0] for row in rows]
    graph = map_problem(Formula.from_clauses(clauses, variables=3), "sug")
    states = np.array([(*state, 1) for state in truth.all_states(graph.nodes - 1)])
    least = graph.energy.evaluate(states).reshape(8, -1).min(axis=1)
    assert (graph.hyperedges, graph.clamped) == (0, (graph.nodes,))
    for state, energy in zip(truth.all_states(3), least, strict=True):
        assert energy >= 0.5 if truth.broken_weight(clauses, state) else energy == 0


def test_the_gates_are_the_standard_spin_matrices():
    graph = map_problem([(1, 2)], "sug")  # Nodes: x1, x2, their negations, the output.
    couplings, biases = np.array([[0, -1, 2], [-1, 0, 2], [2, 2, 0]]), np.array([-1, -1, 2])
    for state in truth.all_states(5):
        spins = 2 * np.array(state) - 1
        pins = spins[[0, 1, 4]]
        ior = -pins @ couplings @ pins / 2 - biases @ pins
        inots = spins[0] * spins[2] + spins[1] * spins[3]
        assert graph.energy.evaluate(state) == (ior + 3 + inots + 2) / 4


def test_the_papers_small_case(eight):
    direct, gates = map_problem(eight), map_problem(eight, "sug")
    assert (direct.nodes, direct.edges, direct.hyperedges) == (8, 24, 12)
    assert (gates.nodes, gates.edges) == (29, 75)


def test_satlib_counts(shared_data):
    for number, edges in EDGES.items():
        path = shared_data / f"satlib/uf100-430/uf100-0{number}.cnf"
        direct, gates = map_problem(path), map_problem(path, "sug")
        assert (direct.nodes, gates.nodes, direct.edges, gates.edges) == (100, 631, *edges)
    assert map_problem(shared_data / "satlib/uf20-91/uf20-01.cnf", "sug").nodes == 132


def test_a_long_clause_is_counted_in_the_wiring_that_can_hold_it(cli, tmp_path):
    graph = map_problem([range(1, 41)])
    with pytest.raises(InputError, match=r"2\^40 terms"):
        graph.coefficients(2)
    with pytest.warns(HyperpbitWarning, match=r"expanded wiring is not counted.*2\^40 terms"):
        counts = graph.to_dict()
    clauses = {"gates": 40, "sources": 40, "fan_in": 1, "fan_out": 39}
    assert (counts["edges"], counts["wirings"]) == (None, {"expanded": None, "clauses": clauses})
    assert map_problem([range(-40, 0)]).edges == 1

    path = tmp_path / "long.cnf"
    path.write_text(Formula.from_clauses([range(1, 41)]).to_dimacs())
    expanded, clauses = (line.split()[-5:] for line in cli("map", path).stdout.splitlines()[-2:])
    assert (expanded, clauses) == (["expanded", *"----"], ["clauses", "40", "40", "1", "39"])


def test_too_many_gates_are_refused():
    with pytest.raises(InputError, match="sug mapping's limit"):
        map_problem(Formula.from_clauses([[1]], variables=1_500_000), "sug")


@pytest.mark.parametrize("bad", [[[0]], [[1.5]], [["1"]], [[True]], [1, 2], [[10**9]]])
def test_what_is_no_literal_is_refused(bad):
    with pytest.raises(InputError):
        Formula.from_clauses(bad)


@pytest.mark.parametrize("bad", [{(1,): float("nan")}, {(1,): "much"}, {(0, 1): 1.0}])
def test_what_is_no_polynomial_is_refused(bad):
    with pytest.raises(InputError):
        Energy.from_polynomial(bad)


def test_random_clauses_are_uniform():
    """All 5 · 4 · 3 · 8 ordered clauses appear alike: Pearson's p > 1e-4."""
    formula = random_formula(5, 48_000, 3, np.random.default_rng(0))
    _, counts = np.unique(formula.literals.reshape(-1, 3), axis=0, return_counts=True)
    assert len(counts) == 480
    assert stats.chisquare(counts).pvalue > 1e-4
