"""Fewer groups than colours, against a count of every split."""

from itertools import combinations, product

import numpy as np
import pytest

from hyperpbit import Settings
from hyperpbit.machine.build import build_machine
from hyperpbit.problems.colouring import few_groups, pairs_together
from hyperpbit.problems.random_sat import random_formula


def clashes(formula, group_of):
    pairs = (pair for clause in formula for pair in combinations(map(abs, clause), 2))
    return sum(group_of[a - 1] == group_of[b - 1] for a, b in pairs)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("most", [1, 2, 3])
def test_groups_share_as_few_clauses_as_any_split(seed, most):
    formula = random_formula(7, 14, 3, np.random.default_rng(seed))
    groups = few_groups(formula.energy(), most)
    assert len(groups) == most
    assert sorted(np.concatenate(groups)) == list(range(7))
    found = clashes(formula, {node: n for n, group in enumerate(groups) for node in group})
    clauses = list(formula)
    assert found <= 1 + min(clashes(clauses, each) for each in product(range(most), repeat=7))
    assert pairs_together(formula.energy(), groups) == pytest.approx(found / 42)


def test_one_phase_is_parallel_and_enough_phases_are_the_colours():
    formula = random_formula(30, 120, 3, np.random.default_rng(0))
    for phases, order in (1, "parallel"), (30, "coloured"):
        ours, theirs = (
            build_machine(formula, Settings(rule="focused", **given))
            for given in ({"phases": phases}, {"order": order})
        )
        assert ours.phases == theirs.phases
        assert ours.settings.focus == theirs.settings.focus
        assert ours.sweep_time == theirs.sweep_time
