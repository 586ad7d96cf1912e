import threading

import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Cadical153

from hyperpbit import Formula, InputError, Settings, anneal, generate, read_formula, solve

TEN = (73, 184, 255, 347, 461, 538, 629, 716, 850, 982)


def satisfies(formula, assignment):
    with Cadical153(bootstrap_with=list(formula)) as peer:
        return peer.solve(assumptions=assignment)


def solve_until(formula, optimum):
    """MaxSAT ends only by the clock, so stop it at the known optimum."""
    stop, costs = threading.Event(), []

    def hear(cost):
        costs.append(cost)
        if cost <= optimum:
            stop.set()

    solution = solve(formula, on_cost=hear, stop=stop, threads=1)
    assert costs == sorted(set(costs), reverse=True)
    return solution


@pytest.mark.parametrize("seed", range(3))
def test_generated_formulas_are_solved_alike_on_any_number_of_threads(seed):
    formula = generate(200, 852, seed=seed)
    one, three = (solve(formula, seed=1, threads=threads) for threads in (1, 3))
    assert (one.status, one.cost) == ("SATISFIABLE", 0)
    assert satisfies(formula, one.assignment)
    assert one.assignment == three.assignment


def test_an_unsatisfiable_formula_is_unknown():
    solution = solve([(1, 2), (-1, 2), (1, -2), (-1, -2)], timeout=0.05)
    assert (solution.status, solution.cost, solution.hard_violations) == ("UNKNOWN", None, 1)


def test_broken_hard_clauses_are_no_solution():
    formula = Formula.from_clauses([[1], [-1], [2]], [None, None, 5])
    assert solve(formula, timeout=0.05).status == "UNKNOWN"


def test_64_bit_weights_are_told_apart():
    top = 2**63 - 1
    formula = Formula.from_clauses([[1], [-1], [2], [-2], [3]], [top, top - 1, 2, 1, None])
    solution = solve_until(formula, top)
    assert (solution.cost, solution.assignment) == (top, (1, 2, 3))


literals = st.integers(1, 8).flatmap(lambda v: st.sampled_from([v, -v]))


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.lists(literals, min_size=1, max_size=3), st.integers(1, 99)), min_size=1)
)
def test_maxsat_reaches_the_optimum_of_rc2(rows):
    wcnf = WCNF()
    wcnf.extend([[1, 2], [-1, -2]])
    for clause, weight in rows:
        wcnf.append(clause, weight=weight)
    with RC2(wcnf.copy()) as peer:
        peer.compute()
        assert solve_until(wcnf, peer.cost).cost == peer.cost


def test_pysat_formulas_come_in():
    assert solve(CNF(from_clauses=[[1, 2], [-1]])).assignment == (-1, 2)


def test_generated_formulas_are_satisfiable_and_repeat_for_a_seed():
    formula = generate(12, 40, seed=4)
    assert all(len({abs(literal) for literal in clause}) == 3 for clause in formula)
    assert any(truth.broken_weight(list(formula), s) == 0 for s in truth.all_states(12))
    assert list(generate(12, 40, seed=4)) == list(formula) != list(generate(12, 40, seed=5))
    with pytest.raises(InputError, match="distinct variables"):
        generate(2, 5)


def test_the_papers_success_rate(shared_data):
    folder, settings = shared_data / "satlib/uf100-430", Settings(beta="0.1:10")
    rates = [anneal(folder / f"uf100-0{number}.cnf", settings).success_rate for number in TEN]
    assert 0.76 <= sum(rates) / 10 <= 0.83


def test_the_default_schedule_solves_93_percent(shared_data):
    folder = shared_data / "satlib/uf100-430"
    rates = [anneal(folder / f"uf100-0{number}.cnf").success_rate for number in range(1, 101)]
    assert sum(rates) / 100 >= 0.93


def test_uf250_and_longer_clauses_are_solved(shared_data):
    paths = [*shared_data.glob("satlib/uf250*/*.cnf"), *shared_data.glob("ksat/k-SatLib/*/*.cnf")]
    assert len(paths) == 24
    for path in paths:
        assert satisfies(read_formula(path), solve(path).assignment), path.name


def test_published_maxsat_optima_are_reached(shared_data):
    rows = (shared_data / "wcnf/optima.tsv").read_text().splitlines()[1:]
    for name, optimum in map(str.split, rows):
        assert solve_until(shared_data / "wcnf" / name, int(optimum)).cost == int(optimum), name
