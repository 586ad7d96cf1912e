from collections import Counter
from itertools import combinations

import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, Formula, InputError, map_problem
from hyperpbit.problems.wiring import WIRINGS, unit_weight, wire

signs = st.dictionaries(st.integers(1, 5), st.sampled_from([1, -1]), min_size=1)
clause = signs.map(lambda chosen: tuple(v * sign for v, sign in chosen.items()))
rows = st.lists(st.tuples(clause, st.integers(1, 4)), max_size=8)


def formula_of(rows):
    return Formula.from_clauses([row[0] for row in rows], [row[1] for row in rows], 5)


def monomials(rows):
    """The products with a weight, by Möbius inversion of the table of costs."""

    def cost(ones):
        state = [v in ones for v in range(1, 6)]
        return truth.broken_weight([row[0] for row in rows], state, [row[1] for row in rows])

    def subsets(items):
        return [part for size in range(len(items) + 1) for part in combinations(items, size)]

    return [
        product
        for product in subsets(range(1, 6))[1:]
        if sum((-1) ** len(part) * cost(part) for part in subsets(product))
    ]


@pytest.mark.parametrize("wiring", WIRINGS)
@given(rows=rows)
def test_the_sources_that_are_on_sum_to_each_input(wiring, rows):
    sources = wire(formula_of(rows).energy(), wiring, 0.5)
    assert sources.units.tolist() == (2 * abs(sources.nominal)).tolist()
    states = truth.all_states(5)

    def cost(state):
        return truth.broken_weight([row[0] for row in rows], state, [row[1] for row in rows])

    for node in range(5):
        inputs = sources.summed(node, sources.weights).evaluate(states)
        assert inputs.tolist() == [truth.pbit_input(cost, state, node) for state in states]


@given(rows)
def test_the_counts_are_those_of_a_plain_list_of_parts(rows):
    counted = map_problem(formula_of(rows)).wirings
    for wiring, terms in ("clauses", [row[0] for row in rows]), ("expanded", monomials(rows)):
        sources = [(abs(v), frozenset(map(abs, term)) - {abs(v)}) for term in terms for v in term]
        gates = [inputs for _, inputs in sources if len(inputs) > 1]
        gates = gates if wiring == "clauses" else set(gates)
        loads = [*gates, *(inputs for _, inputs in sources if len(inputs) == 1)]
        assert counted[wiring] == {
            "gates": len(gates),
            "sources": len(sources),
            "fan_in": max(Counter(node for node, _ in sources).values(), default=0),
            "fan_out": max(Counter(v for inputs in loads for v in inputs).values(), default=0),
        }


@pytest.mark.parametrize(
    ("weights", "unit"),
    [([6, -4, 5], 5), ([1000, 999, 1000, 1e-9, 3000], 1000), ([1, 2**0.5], 1), ([], 1)],
)
def test_the_unit_source(weights, unit):
    energy = Energy.from_polynomial({(v,): w for v, w in enumerate(weights, start=1)})
    assert unit_weight(energy) == unit


def test_too_many_gate_inputs_are_refused():
    with pytest.raises(InputError, match="gates have 99,990,000 inputs"):
        wire(Formula.from_clauses([range(1, 10_001)]).energy(), "clauses", 1)
