"""The digital control in transistors. Its register is seeded, so it must repeat the annealer."""

import numpy as np
import pytest
import truth

from hyperpbit import Circuit, InputError, Settings, anneal, read_formula, spice
from hyperpbit.netlists.process.area import Footprints

# Bit 1 stands in ten clauses with one sign, and bit 2 in seven: counters of every shape.
CROWDED = [(1, 2, 3), (1, 2, -4), (1, -3), (1, 4), (-1, -3, -4)] * 2 + [(1, 2)] * 2
CROWDED += [(-1, 2), (-1, -2, 3), (-1, -2, 4), (-1,), (-2, -3), (3, -4), (-3, 4, 5)]


def both(problem, corner="tt", **options):
    settings = Settings(rule="digital", record="states", **options)
    circuit = spice(problem, settings, circuit=Circuit(cells="sky130", corner=corner))
    model = anneal(problem, settings)
    assert np.array_equal(circuit.states, model.states)
    return circuit, model


def test_eight_variables_are_solved_at_the_cost_that_the_annealer_gives(eight):
    circuit, model = both(eight, phases=2, sweeps=4, runs=1, initial=[1, -2, -3, 4, 5, 6, -7, 8])
    assert not truth.broken_weight(list(read_formula(eight)), circuit.states[0, -1])
    assert circuit.first_hits[0] > 1
    ours, theirs = circuit.hardware, model.hardware
    assert ours.seconds_by_part == theirs.seconds_by_part
    assert ours.joules_by_part.keys() == theirs.joules_by_part.keys()
    # The costs are those of bits in 13 clauses, and these have a third as many.
    for part, share in {"gate": 0.3, "clock": 0.1, "shift_register": 0.2}.items():
        assert theirs.joules_by_part[part] == pytest.approx(ours.joules_by_part[part], share, 0)


def test_crowded_bits_follow_the_annealer_at_the_slow_corner():
    options = {"focus": (45 / 64, 22 / 64, 9 / 64), "initial": [-1, -2, -3, -4], "clamp": [5]}
    circuit, _ = both(CROWDED, "ss", phases=2, sweeps=5, runs=1, **options)
    assert np.count_nonzero(np.diff(circuit.states[0], axis=0)) > 4


def test_other_cells_refuse_it(eight):
    with pytest.raises(InputError, match="add --cells sky130"):
        spice(eight, Settings(rule="digital"))


def test_an_area_follows_sizes_and_copies_through_the_cells():
    cells = Footprints(
        ".subckt nfet d g s b params: w=420n l=150n copies=1 z=0\n.ends\n"
        ".subckt pair a params: copies=1 k=2\n"
        "X1 a a 0 0 nfet w=1.47u\n+ copies={copies*k}\nX2 a a 0 0 nfet l=690n\nR1 a 0 1k\n.ends"
    )
    drawn = 6 * 0.46 * 2.0 + 1.0 * 0.95
    assert cells.area(["Xa n pair copies=3"]) == pytest.approx(drawn * 1.5 / 0.7 * 1e-12, 1e-9, 0)
