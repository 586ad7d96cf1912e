"""DIMACS graphs have the cuts of their distinct edges."""

import itertools
import random
import re
from contextlib import nullcontext

import pytest
import truth

from hyperpbit import HyperpbitWarning, InputError, read_problem

pytestmark = pytest.mark.filterwarnings("error::hyperpbit.HyperpbitWarning")
PATH = "p edge 3 2\ne 1 2\ne 3 2\n"


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("both_ways", [False, True])
def test_every_state_has_the_cut_of_the_distinct_edges(file, weighted, both_ways):
    rng = random.Random(4)
    for size in [3, 4, 5, 6] * 4:
        pairs = rng.sample(list(itertools.combinations(range(1, size + 1), 2)), size - 1)
        edges = [
            (*rng.sample(pair, 2), rng.randint(-9, 9) / 2 if weighted else 1) for pair in pairs
        ]
        listed = edges + [(j, i, weight) for i, j, weight in edges if both_ways]
        rng.shuffle(listed)
        count = len(rng.choice([edges, listed]))
        lines = ["c a graph", f"p {rng.choice(['edge', 'edges', 'col'])} {size} {count}"]
        lines += [f"e {i} {j} {weight if weighted else ''}" for i, j, weight in listed]
        with pytest.warns(HyperpbitWarning, match="counts once") if both_ways else nullcontext():
            graph = read_problem(file("\n".join(lines)), "maxcut")
        states = truth.all_states(size)
        cuts = [sum(w for i, j, w in edges if state[i - 1] != state[j - 1]) for state in states]
        assert graph.variables == size
        assert (-graph.evaluate(states)).tolist() == cuts


def test_a_cut_is_sought_only_if_the_option_or_the_suffix_asks(file):
    with pytest.raises(InputError, match=r"line 1: is a graph.*add --format maxcut"):
        read_problem(file(PATH, "g.col"))
    with pytest.raises(InputError, match="its header says p edge, a graph, but"):
        read_problem(file(PATH), "qubo")
    assert read_problem(file(PATH, "g.mc")).evaluate([0, 1, 0]) == -2


def test_a_graph_may_have_no_edges(file):
    assert read_problem(file("p edge 2 0\n"), "maxcut").evaluate([0, 1]) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PATH + "n 1 5\nn 2 7\n", "line 4: ignoring 2 line(s) of vertex weights"),
        (PATH.replace("3 2\ne 1", "3 3\ne 1") + "e 2 2\n", "line 4: 1 edge(s) join a vertex"),
        (PATH.replace("3 2\ne 1", "3 4\ne 1"), "declares 4 edges but holds 2"),
        ("p edge 3 2\ne 0 1\ne 1 2\n", "counts from 0"),
    ],
)
def test_what_is_odd_but_readable_gets_a_warning(file, text, message):
    with pytest.warns(HyperpbitWarning, match=re.escape(message)):
        assert read_problem(file(text), "maxcut", ignore_count=True).evaluate([0, 1, 0]) == -2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 3\n", "line 1: expected 'p edge VERTICES EDGES'"),
        ("e 1 2 1\n" + PATH, "line 1: expected 'p edge VERTICES EDGES'"),
        ("p edge 9000000 1\n", "line 1: declares 9,000,000 variables"),
        ("p edge 3 2\ne 1 2\n", "line 2: declares 2 edges but ends after 1"),
        (PATH + "e 1 3\n", "line 4: has more edges than the 2"),
        (PATH + "e 1 4\n", "line 4: the index 4 is past the declared 3"),
        (PATH + "a 1 3\n", "line 4: expected 'e i j' or 'e i j weight'"),
        ("p edge 3 2\ne 1 2 5\ne 2 3\n", "line 3: expected 'i j value'"),
        ("p edge 3 2\ne 1 2 5\ne 2 1 6\n", "line 3: repeats the edge of line 2 with another"),
    ],
)
def test_each_fault_has_its_message(file, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_problem(file(text), "maxcut")
