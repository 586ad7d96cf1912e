import hashlib
import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest
import truth
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Cadical153

from hyperpbit import Energy, Formula, InputError, Settings, anneal, generate, read_formula, solve
from hyperpbit.behavioral.solver import satisfiable
from hyperpbit.behavioral.solver.search import Find, Search
from hyperpbit.behavioral.threads import run_workers
from hyperpbit.problems.random_sat import random_formula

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


def test_slow_draws_say_once_how_long_their_limit_takes(monkeypatch, caplog):
    """The clock counts 3 s for an anneal. A draw is 14,336 sweeps, and begins with 4 × 512."""
    generate(12, 40)
    caplog.clear()
    monkeypatch.setattr(satisfiable, "perf_counter", itertools.count(step=3).__next__)
    monkeypatch.setattr(satisfiable, "_DRAWS", 5)
    generate(12, 20)
    assert not caplog.messages
    with pytest.raises(InputError, match="none of 5 formulas"):
        generate(4, 300)
    (notice,) = caplog.messages
    assert "4 variables and 300 clauses" in notice
    assert "after 5 draws, which take about 7 min" in notice  # 5 · 14,336 · 12 s / 2,048


@pytest.mark.parametrize(
    ("variables", "clauses", "k", "digests"),
    [
        (20, 91, 3, "871449ed d917813a 0d9f9d3b"),
        (100, 430, 3, "34a6e75f df3b7141 5b0a4e64"),
        (150, 645, 3, "ba55ba91 779a4f23 de410c63"),
        (30, 290, 4, "fa96a32c 7b214a3e 1f48cf02"),
    ],
)
def test_a_seed_gives_the_formula_that_it_gave_in_the_first_release(variables, clauses, k, digests):
    texts = [generate(variables, clauses, k=k, seed=seed).to_dimacs() for seed in range(3)]
    assert [hashlib.sha1(text.encode()).hexdigest()[:8] for text in texts] == digests.split()


@given(st.lists(st.lists(literals, max_size=4), max_size=14))
def test_a_small_formula_is_solved_if_and_only_if_it_can_be(clauses):
    formula = Formula.from_clauses(clauses, variables=8)
    possible = any(truth.broken_weight(clauses, state) == 0 for state in truth.all_states(8))
    solution = solve(formula, timeout=60 if possible else 0.005, threads=1)
    assert [abs(literal) for literal in solution.assignment] == list(range(1, 9))
    state = [literal > 0 for literal in solution.assignment]
    assert solution.hard_violations == truth.broken_weight(clauses, state)
    assert (solution.status == "SATISFIABLE") == possible


@settings(max_examples=25)
@given(
    st.lists(st.lists(literals, min_size=1, max_size=2), max_size=4),
    st.lists(st.tuples(st.lists(literals, max_size=3), st.integers(1, 99)), min_size=1),
)
def test_decimal_costs_beside_hard_units_reach_the_enumerated_optimum(hard, rows):
    hard, (soft, hundredths) = [[1], *hard], zip(*rows, strict=True)
    feasible = [state for state in truth.all_states(8) if not truth.broken_weight(hard, state)]
    assume(feasible)
    optimum = min(truth.broken_weight(soft, state, hundredths) for state in feasible) / 100
    weights = [None] * len(hard) + [weight / 100 for weight in hundredths]
    solution = solve_until(Formula.from_clauses([*hard, *soft], weights), optimum)
    assert solution.cost == solution.best_value == optimum


def test_a_chain_of_implications_needs_no_search():
    chain = [[-v, v + 1] for v in range(1, 20_000)]
    solution = solve([*chain[::-1], [1, 1]], timeout=0)
    assert solution.assignment == tuple(range(1, 20_001))


def test_a_large_easy_formula_is_solved_in_the_first_call_of_the_kernel():
    formula = random_formula(30_000, 100_000, 3, np.random.default_rng(0))
    assert satisfies(formula, solve(formula, timeout=0).assignment)


def test_maxsat_finds_a_state_that_holds_large_and_tight_hard_clauses():
    hard = list(random_formula(2000, 7800, 3, np.random.default_rng(0)))
    formula = Formula.from_clauses(hard + [[v] for v in range(1, 2001)], [None] * 7800 + [1] * 2000)
    assert satisfies(hard, solve_until(formula, 2000).assignment)


def test_a_later_attempt_that_finishes_first_does_not_win():
    formula, later_done = Formula.from_clauses([[1, 2]]), threading.Event()

    def attempt(number):
        if number == 0:
            yield Find(1.0, False, lambda: np.zeros(2, np.uint8))
            assert later_done.wait(60)
        yield Find(0.0, True, lambda: np.array([1, number > 0], np.uint8))

    search = Search(formula, attempt, lambda: False, lambda _: later_done.set())
    run_workers(search.work, 2)
    assert search.assignment == (1, -2)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_polynomial_reaches_its_enumerated_optimum_in_its_own_terms(maximize):
    rng, sign = np.random.default_rng(3), -1 if maximize else 1
    terms = {(i, j): rng.normal() for i in range(1, 11) for j in range(1, i + 1)}
    least = min(truth.polynomial_value(terms, state) for state in truth.all_states(10))
    energy, heard = replace(Energy.from_polynomial(terms), maximize=maximize), []
    solution = solve(energy, timeout=0.05, on_cost=heard.append)
    assert solution.best_value == heard[-1] == pytest.approx(sign * least)
    state = [literal > 0 for literal in solution.assignment]
    assert truth.polynomial_value(terms, state) == pytest.approx(least)


def test_f2000_is_solved(shared_data):
    formula = read_formula(shared_data / "dimacs/lran/f2000.cnf")
    assert satisfies(formula, solve(formula, threads=1).assignment)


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
