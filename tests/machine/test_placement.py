"""The model of placement, against sums by hand and against wires that were laid out."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from hyperpbit import Energy, InputError, Settings, anneal, load_card, load_result
from hyperpbit.machine.build import build_machine
from hyperpbit.problems.random_sat import random_formula

CLAUSES = [(1, 2, 3), (1, -2, 4)]
# Four tiles of 100 µm² make a side of 20 µm, and a wire of that length has 2 fF and 20 ps.
LAYOUT = {"pbit_area": 70e-12, "unit_area": 15e-12, "shared_area": 30e-12, "gate_area": 0.0}
LAYOUT |= {"clocks": 3, "supply": 2.0, "wire_capacitance": 1e-10, "wire_delay": 1e-6}


def card(**layout):
    costs = {"clock": {"joules": 1e-14}, "gate": {"joules": 1e-15}, "layout": LAYOUT | layout}
    return load_card().changed(costs=costs)


@pytest.mark.parametrize("rule", ["gibbs", "focused"])
def test_each_part_is_the_sum_by_hand(rule, tmp_path):
    settings = Settings(rule=rule, order="coloured", wiring="clauses", runs=50, sweeps=20)
    result = anneal(CLAUSES, settings, device=card())
    found, per_side = result.hardware, 2e-15 * 2.0**2 * 1.5
    flips = found.joules_by_part["gate"] / 1e-15 / (12 / 4)
    # Bit 1 goes to three tiles, and 2, its complement, 3 and 4 each to two, as does a clause.
    three, two, focused = 0.7 * math.sqrt(3), 0.7 * math.sqrt(2), rule == "focused"
    toggled = three + 4 * two + focused * 2 * two * 3 / 4
    # Bits 3 and 4 share one of the three phases, and so half of the chip.
    clock = 3 * 0.5 + 0.7 * math.sqrt(0.5)
    expected = {
        "wires": flips * toggled / 4 * per_side / 2,
        "clock_tree": 3 * (clock * per_side + 3 * 10 * 4e-15) + 0.5 * 4e-14,
        "detector": flips * 6 / 4 * 4 * 4e-15 / 2,
    }
    assert flips > 0
    assert {k: found.joules_by_part[k] for k in expected} == pytest.approx(expected, 1e-9, 0)
    assert found.estimated == ("area", *expected)
    assert found.area == pytest.approx(400e-12, 1e-9, 0)
    phase = 2e-9 + (three + focused * two) * 20e-12
    assert found.seconds_per_sweep == result.sweep_time == pytest.approx(3 * phase, 1e-9, 0)
    assert "area, wires, clock_tree, detector: there is no layout" in repr(result)
    result.save(tmp_path / "result.npz")
    assert load_result(tmp_path / "result.npz").hardware == found


def test_wires_are_as_long_as_those_between_tiles_placed_at_random():
    random = np.random.default_rng(0)
    formula, places = random_formula(100, 430, 3, random), random.random((101, 2))
    lengths = []
    for literal in (*range(-100, 0), *range(1, 101)):
        if tiles := {abs(other) for clause in formula if literal in clause for other in clause}:
            distances = squareform(pdist(places[list(tiles)], "cityblock"))
            # Branching between pins saves about 12% of a spanning tree.
            lengths.append(0.88 * minimum_spanning_tree(distances).sum())
    floor = build_machine(formula, Settings(wiring="clauses"), card()).floorplan
    assert floor.per_flip == pytest.approx(sum(lengths) / 100, rel=0.15)


def test_wires_that_do_not_fit_make_the_chip_larger():
    one, two = (anneal(CLAUSES, device=card(wire_pitch=p)).hardware.area for p in (1e-5, 2e-5))
    assert two == pytest.approx(4 * one, abs=0)
    assert one > 1e-9


def test_what_is_not_counted_is_named():
    bare = anneal(CLAUSES).hardware
    assert (bare.area, bare.estimated) == (None, ())
    assert bare.left_out[-3:] == ("wires", "clock distribution", "noticing the solution")
    assert set(bare.joules_by_part) == {"reset", "write", "read"}
    cut = anneal(Energy.from_polynomial({(1, 2): 1.0}), device=card()).hardware
    assert "noticing the solution" in cut.left_out
    assert "wires" in cut.estimated


def test_an_area_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match="square metres"):
        card(pbit_area=170.0)


def test_the_registers_wires_reach_every_tile_even_at_a_solution():
    settings = Settings(rule="digital", phases=2, focus=(1, 0.5, 0.25), initial=[1, 2, 3, 4])
    found = anneal(CLAUSES, settings).hardware
    # In each of two phases, one wire changes with the chance 1/2 and one with 3/8.
    farads = 0.7 * math.sqrt(4 * found.area) * 1.5e-10 * 1.5
    assert found.joules_by_part["wires"] == pytest.approx(2 * 7 / 8 * farads * 1.8**2 / 2, 1e-9, 0)


@pytest.mark.parametrize(("serves", "banks"), [(1, 4), (2, 2), (8, 1)])
def test_a_phase_gets_as_many_banks_of_capacitors_as_its_p_bits_need(serves, banks):
    settings = Settings(rule="focused", order="parallel", runs=1, sweeps=1)
    found = anneal(CLAUSES, settings, device=card(bank_area=50e-12, bank_serves=serves)).hardware
    assert found.area == pytest.approx(400e-12 + banks * 50e-12, rel=1e-9, abs=0)
