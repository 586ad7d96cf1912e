"""`solve` on Max-Cut, QUBO and Ising problems, and on polynomials of higher order."""

import threading

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Energy, solve
from hyperpbit.behavioral.fields.couplings import couplings_of
from hyperpbit.behavioral.solver import polynomial
from hyperpbit.behavioral.solver.metropolis import Run
from hyperpbit.problems.spins import quadratic_energy

literals = st.integers(1, 25).flatmap(lambda v: st.sampled_from([v, -v]))
weights = st.integers(-50, 50) | st.floats(-9, 9) | st.sampled_from([1e9, -1e9])


def glass(spins):
    pairs = np.column_stack(np.triu_indices(spins, 1))
    couplings = np.random.default_rng(0).normal(size=len(pairs))
    return quadratic_energy(np.zeros(spins), pairs, couplings, spins=True)


@pytest.mark.parametrize("order", [2, 4])
@given(data=st.data())
def test_even_with_no_time_no_flip_improves_the_answer(order, data):
    products = st.lists(literals, max_size=order).map(tuple)
    terms = data.draw(st.dictionaries(products, weights, max_size=200))
    solution = solve(Energy.from_polynomial(terms, 25), timeout=0, threads=1)
    state = np.array(solution.assignment) > 0
    values = [truth.polynomial_value(terms, 1 * (state ^ flip)) for flip in np.eye(26, 25) > 0]
    rounding = 1e-13 * sum(map(abs, terms.values())) + 1e-290
    assert solution.best_value == pytest.approx(values[-1], abs=rounding)
    assert min(values) >= values[-1] - rounding


@pytest.mark.parametrize("more", [{}, {(1, 2, 3): 1.0}], ids=["quadratic", "cubic"])
def test_a_descent_of_many_sweeps_is_finished(more):
    energy = Energy.from_polynomial(dict(glass(150).terms()) | more)
    solution = solve(energy, timeout=0, threads=1)
    neighbours = (np.array(solution.assignment) > 0) ^ np.eye(150, dtype=bool)
    assert energy.evaluate(neighbours).min() > solution.best_value


def test_every_run_anneals_to_the_enumerated_minimum_where_a_descent_often_fails():
    energy = glass(16)
    least = energy.evaluate(np.arange(2**16)[:, None] >> np.arange(16) & 1).min()
    runs = [Run(couplings_of(energy), np.random.default_rng(seed)) for seed in range(20)]
    assert sum(run.least()[0] > least + 1e-9 for run in runs) >= 5
    for run in runs:
        run.advance(np.tile(np.linspace(0.1, 2, 100), 20))
        assert run.least() == pytest.approx([least])
        assert energy.evaluate(run.best_states()) == pytest.approx([least])


def test_uncoupled_spins_all_follow_their_fields():
    fields = np.random.default_rng(0).normal(size=1000)
    energy = quadratic_energy(fields, np.empty((0, 2), int), np.empty(0), spins=True)
    assert solve(energy, timeout=0.02).best_value == pytest.approx(-np.abs(fields).sum())


@pytest.mark.parametrize("timeout", [0.3, 1, 5])
def test_the_last_anneal_gets_most_of_the_time_and_ends_cold_at_the_time_out(timeout, monkeypatch):
    """On a clock that counts a millisecond for each sweep, and nothing else."""
    clock, gains, advance = [0.0], {}, Run.advance

    def timed(batch, values):
        clock[0] += 1e-3 * len(values)
        gains.setdefault(batch, []).extend(values.ravel())
        advance(batch, values)

    energy = glass(600)
    polynomial.load_anneals(energy)
    monkeypatch.setattr(Run, "advance", timed)
    monkeypatch.setattr(polynomial, "perf_counter", lambda: clock[0])
    anneals, number = polynomial.Anneals(energy, 0, 1, timeout, lambda: False), 0
    while not anneals.is_over():
        _, number = list(anneals.attempt(number)), number + 1
    first, longest = next(iter(gains.values())), max(gains.values(), key=len)
    assert clock[0] == pytest.approx(timeout, abs=0.003)
    assert len(longest) > 450 * timeout
    assert (min(longest), longest[-1]) == pytest.approx((first[0], first[-1]), rel=0.1)


def test_a_stop_ends_a_search_that_has_no_time_out():
    stop, heard = threading.Event(), []

    def hear(value):
        heard.append(value)
        threading.Timer(0.2, stop.set).start()

    solution = solve(glass(200), timeout=np.inf, threads=2, stop=stop, on_cost=hear)
    assert solution.best_value == heard[-1] == min(heard)
