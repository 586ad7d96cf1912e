"""The focused rule cycles its noise on structured formulas, and only there."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyperpbit import Formula, Settings, anneal
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.rules.structure import wants_cycle
from hyperpbit.problems.random_sat import random_formula


def queens(size):
    board = np.arange(1, size**2 + 1).reshape(size, size)
    slants = [side.diagonal(k) for side in (board, board[::-1]) for k in range(-size, size)]
    lines = [line.tolist() for line in (*board, *board.T, *slants)]
    clashes = [[-a, -b] for line in lines for a, b in combinations(line, 2)]
    return Formula.from_clauses(lines[: 2 * size] + clashes)


@given(st.integers(3, 2000), st.integers(2, 3), st.floats(0.5, 8), st.integers(0, 999))
def test_random_formulas_keep_their_steady_noise(variables, k, ratio, seed):
    formula = random_formula(variables, int(ratio * variables), k, np.random.default_rng(seed))
    assert not wants_cycle(formula.energy())


def test_the_cycle_places_queens_where_steady_noise_fails():
    cycled, steady = (
        anneal(queens(16), Settings(rule="focused", runs=64, sweeps=1000, beta=beta))
        for beta in (None, 1)
    )
    assert cycled.success_rate > 0.8
    assert steady.success_rate < 0.4
    assert np.array_equal(anneal(queens(16), cycled.settings).first_hits, cycled.first_hits)


@pytest.mark.parametrize("given", [{"focus": (6, 2.7, 5)}, {"beta": 1}, {"order": "parallel"}])
def test_what_is_given_keeps_its_meaning(given):
    settings = build_machine(queens(8), Settings(rule="focused", **given)).settings
    assert settings.schedule.points == (1,)
    assert settings.focus != build_machine(queens(8), Settings(rule="focused")).settings.focus
