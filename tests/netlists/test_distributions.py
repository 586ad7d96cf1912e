"""The closed loop against the Boltzmann law, enumerated here by plain code."""

import itertools
import math
import re
from collections import Counter

import numpy as np
import pytest

from hyperpbit import Card, Circuit, Settings, anneal, netlist, spice
from hyperpbit.netlists.wiring import loop

SIX = [[1, 2, -3], [-1, 4, 5], [2, -4, 6], [-2, -5, -6], [3, 4, -6], [-1, -3, 5], [1, -4, -5]]
# Sampling alone leaves a distance of a third to a half of these tolerances.
TIGHT, LOOSE = 0.035, 0.06


@pytest.fixture(scope="module")
def clauses(eight):
    lines = [line.split() for line in eight.read_text().splitlines()]
    return [[int(word) for word in line[:-1]] for line in lines if line[0] not in ("c", "p")]


def violated(clauses, bits):
    return sum(not any(bits[abs(v) - 1] == (v > 0) for v in clause) for clause in clauses)


def boltzmann(clauses, beta):
    size = max(abs(literal) for clause in clauses for literal in clause)
    levels = Counter(violated(clauses, bits) for bits in itertools.product((0, 1), repeat=size))
    weights = {energy: count * math.exp(-beta * energy) for energy, count in levels.items()}
    return {energy: weight / sum(weights.values()) for energy, weight in weights.items()}


def distance(result, law):
    energies = result.energies[:, 10:]
    return sum(abs(np.mean(energies == energy) - share) for energy, share in law.items()) / 2


def follows_boltzmann(clauses, circuit=None):
    """Energies, and every <x_i x_j> to four standard errors: one fault hardly moves the first."""
    result = spice(clauses, Settings(beta=1.5, sweeps=2000, record=["states"]), circuit=circuit)
    states = np.array(list(itertools.product((0, 1), repeat=8)))
    weights = np.exp([-1.5 * violated(clauses, bits) for bits in states])
    seen = result.states[0].astype(float)
    pairs = seen.T @ seen / len(seen) - (weights / weights.sum() * states.T) @ states
    return distance(result, boltzmann(clauses, 1.5)) < TIGHT and np.abs(pairs).max() < 0.06


def test_clocked_circuit_samples_the_boltzmann_law(clauses):
    assert follows_boltzmann(clauses)


@pytest.mark.parametrize(
    "cell",
    [
        ".subckt and2 a b y vdd\nBor y 0 V = max(V(a), V(b))\n.ends",
        ".subckt weight in sum params: w=1\nGflipped sum 0 in 0 {w*1m}\n.ends",
    ],
    ids=["OR for AND", "flipped signs"],
)
def test_the_same_check_fails_with_a_broken_cell(clauses, spice_file, cell):
    assert not follows_boltzmann(clauses, Circuit(overrides=[spice_file(cell)], steps=1))


@pytest.mark.parametrize(
    ("line", "broken"),
    [(r"^(Xand\S+ \S+) \S+", r"\1 vdd"), (r"^(Xw\d+_and.* w=)1$", r"\g<1>-1")],
    ids=["one gate input stuck high", "one hyperedge weight flipped"],
)
def test_the_same_check_fails_with_one_fault(clauses, monkeypatch, line, broken):
    whole = loop.network_lines

    def faulty(*arguments):
        text = "\n".join(whole(*arguments))
        return re.sub(line, broken, text, count=1, flags=re.MULTILINE).split("\n")

    monkeypatch.setattr(loop, "network_lines", faulty)
    assert not follows_boltzmann(clauses)


@pytest.mark.parametrize(
    "circuit", [Circuit(mode="free"), Circuit(cells="cmos")], ids=["free", "cmos"]
)
@pytest.mark.slow
def test_other_circuits_sample_the_boltzmann_law(circuit):
    result = spice(SIX, Settings(beta=1.5, sweeps=450), circuit=circuit)
    assert distance(result, boltzmann(SIX, 1.5)) < LOOSE
    assert distance(result, boltzmann(SIX, 0.75)) > LOOSE


@pytest.mark.slow
def test_all_28_solutions_are_visited_about_equally(clauses):
    result = spice(clauses, Settings(beta=2.5, sweeps=6000, record=["states"]))
    visits = [
        count
        for state, count in result.state_histogram().items()
        if not violated(clauses, list(map(int, state)))
    ]
    assert len(visits) == 28
    # About 165 correlated visits each, which scatter by some 12%.
    assert 0.6 < min(visits) / np.mean(visits) <= max(visits) / np.mean(visits) < 1.4


@pytest.mark.parametrize("engine", [spice, anneal])
@pytest.mark.parametrize(("width", "other"), [(0.02, 0.06), (0.06, 0.02)])
def test_at_one_gain_the_width_sets_the_temperature(clauses, engine, width, other):
    card = Card.checked({"name": "test", "curve": {"v50": 0.5, "width": width}})
    settings = Settings(gain=0.04, runs=1, sweeps=1500, record=["energies"])
    result = engine(clauses, settings, device=card)
    assert distance(result, boltzmann(clauses, 0.04 / width)) < LOOSE
    assert distance(result, boltzmann(clauses, 0.04 / other)) > 0.3


@pytest.mark.slow
def test_free_running_breaks_down_as_the_delay_nears_the_dwell_time():
    # Two bits that pay 1 to differ do so with probability 1 / (1 + e^β), which is 0.12 here.
    def differing(delay):
        circuit = Circuit(mode="free", interconnect_delay=delay)
        return spice(
            [[1, -2], [-1, 2]], Settings(beta=2, sweeps=500), circuit=circuit
        ).energies.mean()

    assert differing(0) == pytest.approx(1 / (1 + math.e**2), abs=0.04)
    assert differing(1e-8) > 0.2


def test_solves_satlib_uf20(shared_data):
    path = shared_data / "satlib" / "uf20-91" / "uf20-01.cnf"
    true = set(spice(path).assignment)
    rows = [line.split() for line in path.read_text().split("%")[0].splitlines()]
    formula = [set(map(int, row)) for row in rows if row and row[0] not in ("c", "p")]
    assert len(formula) == 91
    assert all(clause & true for clause in formula)


def test_gates_are_shared_between_hyperedges():
    text = netlist({(1, 2, 3): 1.0, (1, 2, 4): 1.0})
    assert len(re.findall(r"^X.* and2$", text, re.MULTILINE)) == 5
    assert len(re.findall(r" weight w=-1$", text, re.MULTILINE)) == 6
