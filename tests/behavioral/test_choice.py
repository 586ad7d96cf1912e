"""Each kind of problem goes to the kernel that is quick for it."""

import numpy as np
import pytest

from hyperpbit import Formula, Settings, generate, load_card
from hyperpbit.behavioral.choice import choose_kernel
from hyperpbit.machine.build import build_machine

FORMULA = generate(50, 213)
WEIGHTS = np.random.default_rng(0).integers(1, 1000, 213).tolist()
RING = {(n, n % 40 + 1): 1.0 for n in range(1, 41)}
DENSE = {(i, j): np.sin(i * j) for i in range(1, 41) for j in range(1, i)}


@pytest.mark.parametrize(
    ("problem", "flaws", "runs", "kernel"),
    [
        (FORMULA, {}, 1, "SlicedPlan"),
        (FORMULA, {"weight_bits": 4}, 100, "SlicedPlan"),
        (FORMULA, {"weight_bits": 8}, 1000, "FieldPlan"),
        (FORMULA, {"weight_sigma": 0.01}, 10, "NarrowFieldPlan"),
        (FORMULA, {"offset_sigma": 0.01}, 100, "FieldPlan"),
        (FORMULA, {"offset_sigma": 0.01}, 1000, "SlicedPlan"),
        (Formula.from_clauses(FORMULA, WEIGHTS), {}, 1000, "FieldPlan"),
        (Formula.from_clauses(FORMULA, [2**50, *WEIGHTS[1:]]), {}, 100, "SlicedPlan"),
        (RING, {}, 1, "NarrowFlipPlan"),
        (DENSE, {}, 256, "FlipPlan"),
        ({(i, j): w * 0.1 ** (i - j) for (i, j), w in DENSE.items()}, {}, 256, "FlipPlan"),
        (DENSE | {(2, 1): 1e30}, {}, 1, "SlicedPlan"),
        (DENSE, {"weight_sigma": 0.01}, 256, "FieldPlan"),
        (dict.fromkeys(DENSE, 1.0), {}, 256, "SlicedPlan"),
        (RING, {"weight_bits": 8}, 1, "NarrowFieldPlan"),
        (RING | {(1, 2, 3): 1.0}, {}, 1, "NarrowFieldPlan"),
        (RING, {}, 10, "NarrowFieldPlan"),
        (RING, {}, 1000, "SlicedPlan"),
        (RING | {(1, 3): np.pi}, {}, 1000, "FieldPlan"),
    ],
)
def test_the_choice(problem, flaws, runs, kernel):
    machine = build_machine(problem, Settings(runs=runs), load_card().with_imperfections(**flaws))
    assert choose_kernel(machine).__name__ == kernel
