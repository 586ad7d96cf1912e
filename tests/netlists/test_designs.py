"""The clause wiring, weight mismatch and the focused rule, in the circuit."""

import re
from collections import Counter

import numpy as np
import pytest
from truth import fit_p_value

from hyperpbit import Circuit, Formula, InputError, Settings, load_card, netlist, spice
from hyperpbit.machine.build import build_machine
from hyperpbit.machine.exact.distributions import first_hit_distribution

# One solution, 1 −2 3 4, and clauses of three lengths and weights.
CLAUSES = [[1, 2], [1, -2, 3], [-1, -2], [-1, 2, 3], [-3, 4], [1, -3, -4], [3]]
FORMULA = Formula.from_clauses(CLAUSES, [1, 2, 1, 1, 3, 1, 1], 4)


@pytest.mark.parametrize("cells", ["behavioral", "cmos"])
def test_both_wirings_give_the_same_states(cells):
    def states(wiring, circuit):
        given = Settings(beta=0.5, sweeps=15, wiring=wiring, order="sequential", record=["states"])
        return spice(FORMULA, given, circuit=circuit).states

    assert np.array_equal(states("clauses", Circuit(cells=cells)), states("expanded", Circuit()))


def test_the_clause_wiring_has_a_gate_and_a_source_for_each_literal():
    text = netlist([[1, 2, 3], [1, 2, -4]], Settings(wiring="clauses"))
    assert len(re.findall(r"^X.* and2$", text, re.MULTILINE)) == 6
    assert len(re.findall(r" weight w=-?1$", text, re.MULTILINE)) == 6


def test_a_clause_of_forty_literals_fits_the_clause_wiring():
    given = Settings(wiring="clauses", beta=30, sweeps=1, initial=range(-40, 0))
    result = spice([list(range(1, 41))], given, device="ideal")
    assert result.final_energies.tolist() == [0]
    assert result.waveforms["sum1"][0] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("wiring", ["expanded", "clauses"])
def test_each_sum_carries_the_chips_own_weights(wiring):
    card = load_card().with_imperfections(weight_sigma=0.2)
    given = Settings(beta=0.1, sweeps=20, wiring=wiring, chip=4)
    waves = spice(FORMULA, given, device=card).waveforms
    sources = build_machine(FORMULA, given, card).sources
    bits = np.column_stack([waves[f"x{n + 1}"] > 0.5 for n in range(4)])
    for node in range(4):
        built, designed = (
            sources.summed(node, weights).evaluate(bits)
            for weights in (sources.weights, sources.nominal)
        )
        assert waves[f"sum{node + 1}"] == pytest.approx(built, abs=1e-4)
        assert np.abs(built - designed).max() > 0.01


@pytest.mark.parametrize(
    ("mode", "order", "flaws"),
    [
        ("clocked", {"order": "coloured"}, {"weight_sigma": 0.2, "offset_sigma": 0.03}),
        ("clocked", {"phases": 2}, {}),
        ("pulsed", {"order": "sequential"}, {}),
        ("pulsed", {"phases": 2}, {"weight_sigma": 0.2, "noise_sigma": 0.03}),
    ],
)
@pytest.mark.slow
def test_the_focused_rule_has_the_exact_first_hits_and_pulses(mode, order, flaws):
    card = load_card().with_imperfections(**flaws)
    shared = {
        "rule": "focused",
        **order,
        "sweeps": 5,
        "runs": 60,
        "initial": [-1, 2, -3, -4],
    }
    given, other = (Settings(**shared, focus=(1, 1.5, c)) for c in (1.5, -1.0))
    result = spice(FORMULA, given, device=card, circuit=Circuit(mode=mode), threads=1)
    counts = Counter(result.first_hits.tolist())

    def fit(settings):
        chances, pulses = first_hit_distribution(build_machine(FORMULA, settings, card))
        return fit_p_value(counts, {n: p for n, p in enumerate(chances) if p}), pulses

    p_value, pulses = fit(given)
    assert p_value > 0.005 > 1e-4 > fit(other)[0]
    sweeps = np.where(result.first_hits > 0, result.first_hits, 5).mean()
    # A run's pulses scatter by under half their mean, so this is three standard errors.
    assert result.hardware.pulses_per_sweep * sweeps == pytest.approx(pulses, rel=0.2)


@pytest.mark.parametrize("cells", ["behavioral", "cmos"])
@pytest.mark.parametrize("mode", ["clocked", "pulsed"])
@pytest.mark.parametrize(
    ("order", "states", "pulses"),
    [("parallel", [[1, 1, 0], [0, 0, 0], [1, 1, 0]], 2), ("sequential", [[1, 0, 0]] * 3, 1)],
)
def test_a_sure_flip_happens_once_and_only_in_a_violated_clause(cells, mode, order, states, pulses):
    # Two bits that must differ flip together for ever if they share a phase.
    given = Settings(
        rule="focused",
        focus=(0, 0, 30),
        order=order,
        sweeps=3,
        initial=[-1, -2, -3],
        record=["states"],
    )
    circuit = Circuit(mode=mode, cells=cells)
    result = spice([[1, 2], [-1, -2], [-3]], given, device="ideal", circuit=circuit)
    assert result.states[0].tolist() == states
    assert result.hardware.pulses_per_sweep == pulses
    assert result.metrics.get("read_errors", 0) == 0
    if mode == "pulsed":
        assert not result.waveforms["bias3"].any()


def test_the_focused_rule_needs_a_clock():
    with pytest.raises(InputError, match="the focused rule needs a clock"):
        spice(CLAUSES, Settings(rule="focused"), circuit=Circuit(mode="free"))
