"""The pulsed mode: its junction against the card, and its loop against the exact law."""

import numpy as np
import pytest
from scipy.special import expit
from truth import boltzmann, broken_weight

from hyperpbit import Card, Circuit, InputError, Settings, calibrate, load_card, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.figures.circuit import plot_cycle

PULSED = Circuit(mode="pulsed")
INPUTS = np.array([-4.0, -1.0, 0.0, 1.5])
BIASES = {(n + 1,): -value or 1e-6 for n, value in enumerate(INPUTS)}
FOUR = [[1, 2, -3], [-1, 3, 4], [-2, -4], [2, 3], [1, -4]]


def card_of(curve=(), **tables):
    values = {"curve": {"v50": 0.6, "width": 0.03, **dict(curve)}, **tables}
    return Card.checked({"name": "test", **values})


def assert_rates(card, expected, circuit=PULSED, sweeps=500):
    """Within 4.5 standard errors of independent draws."""
    given = Settings(gain=0.03, sweeps=sweeps, record=["states"])
    rates = spice(BIASES, given, device=card, circuit=circuit).states[0].mean(axis=0)
    errors = np.sqrt(expected * (1 - expected) / sweeps) + 0.2 / sweeps
    assert np.all(np.abs(rates - expected) < 4.5 * errors), (rates, expected)


@pytest.mark.parametrize("state", ["parallel", "antiparallel"])
@pytest.mark.parametrize(("v50", "direction"), [(0.6, "rising"), (-0.6, "falling")])
def test_a_write_follows_the_curve_whichever_way_it_switches(state, v50, direction):
    card = card_of({"v50": v50, "direction": direction}, junction={"switches_to": state})
    assert_rates(card, expit(INPUTS), sweeps=250)


def test_a_weak_reset_leaves_ones_behind():
    # Each of the reset's two tries fails half the time, so a quarter of the ones stay.
    fresh = expit(INPUTS)
    assert_rates(card_of(cycle={"reset_voltage": -0.6}), fresh / (1 - (1 - fresh) / 4))


@pytest.mark.parametrize("volts", [0.6, -0.6])
def test_a_strong_read_switches_the_junction_that_it_reads(volts):
    fresh = expit(INPUTS)
    assert_rates(card_of(cycle={"read_voltage": volts}), fresh / 2 + (volts > 0) / 2)


def test_the_junction_switches_by_the_voltage_that_reaches_it():
    card, circuit = card_of(), Circuit(mode="pulsed", source_resistance=300)
    share = card.junction.r_antiparallel / (card.junction.r_antiparallel + 300)
    assert_rates(card, expit(((0.6 + 0.03 * INPUTS) * share - 0.6) / 0.03), circuit)


def test_half_a_pulse_is_half_a_try(spice_file):
    driver = spice_file(
        ".subckt driver drive step wanted enable p params: centre=0 vread=0 vreset=0 rsource=0\n"
        "B1 p 0 V = V(step) > 2.5 ? vreset : (V(step) > 1.5 ? vread :\n"
        "+ (time - 5n*floor(time/5n) < 0.5n ? centre + V(drive) : 0))\n.ends"
    )
    circuit = Circuit(mode="pulsed", overrides=[driver])
    assert_rates(card_of(), 1 - np.sqrt(1 - expit(INPUTS)), circuit, sweeps=150)


def test_the_loop_samples_the_boltzmann_law_unless_the_reset_is_weak():
    def distance(card):
        result = spice(FOUR, Settings(beta=1, sweeps=1200, record=["states"]), **card)
        seen = result.state_histogram()
        law = boltzmann(lambda state: broken_weight(FOUR, state), 4, 1.0)
        return sum(abs(seen.get(name, 0) / 1200 - share) for name, share in law.items()) / 2

    # Sampling alone leaves about 0.045.
    weak = load_card().changed(cycle={"reset_voltage": -0.66})
    assert (
        distance({"circuit": PULSED}) < 0.08 < 0.2 < distance({"circuit": PULSED, "device": weak})
    )


@pytest.mark.parametrize(
    ("circuit", "width"),
    [(Circuit(mode="pulsed", cells="cmos"), 1e-9), (PULSED, 2e-8), (PULSED, 1e-3)],
    ids=["cmos", "long pulses", "pulses a million times the read"],
)
@pytest.mark.slow
def test_a_seed_gives_the_same_states_in_any_cycle_that_works(circuit, width):
    given = Settings(beta=1, sweeps=8, record=["states"])
    card = card_of(junction={"pulse_width": width}, cycle={"reset_width": 2 * width})
    expected = spice(FOUR, given, device=card_of(), circuit=PULSED).states
    assert np.array_equal(spice(FOUR, given, device=card, circuit=circuit).states, expected)


@pytest.mark.parametrize("mode", ["clocked", "pulsed", "free"])
@pytest.mark.filterwarnings("ignore:.*its curve was measured as")
def test_a_card_from_shots_gives_the_measured_resistances(tmp_path, mode):
    # Synthetic shots: a high pulse takes the junction from 2 to 4 kΩ.
    volts = np.repeat(np.linspace(0.3, 0.7, 21), 40)
    switched = np.random.default_rng(0).random(len(volts)) < expit((volts - 0.5) / 0.02)
    rows = (f"{v},{2000 + 2000 * int(each)}" for v, each in zip(volts, switched, strict=True))
    (tmp_path / "shots.csv").write_text("\n".join(["Vpulse (V),R (Ohm)", *rows]))
    card = calibrate(tmp_path / "shots.csv").card
    given = Settings(gain=0.19, sweeps=3)
    result = spice([[1], [-2]], given, device=card, circuit=Circuit(mode=mode))
    assert result.assignment == (1, -2)
    waves = result.waveforms
    for bit, ohms in (1, 4000), (2, 2000):
        bias, current = waves[f"bias{bit}"], waves[f"current{bit}"]
        last = np.flatnonzero(np.isclose(bias, 0.1))[-1] if mode == "pulsed" else -1
        assert bias[last] / current[last] == pytest.approx(ohms, rel=1e-3)


def test_the_timing_diagram_has_each_pulse_in_its_place():
    card = load_card().changed(cycle={"settle": 2e-10})
    result = spice([[1, 2]], Settings(beta=0, sweeps=4), device=card, circuit=PULSED)
    ax = plot_cycle(result, sweep=2)
    time, height = ax.lines[1].get_data()
    levels = height[time.searchsorted([0.19, 0.21, 1.19, 1.21, 2.19, 2.21, 4.19, 4.21]) - 1]
    volts = np.array([0, 0.68617, 0.68617, 0.1, 0.1, -0.9792, -0.9792, 0])
    assert (levels - levels[0]) / np.ptp(levels) == pytest.approx(volts / np.ptp(volts), abs=1e-6)
    assert [text.get_text() for text in ax.texts][-4:] == ["write", "read", "reset", "rest"]
    for sweep, cause in (0, "at least 1"), (1.5, "a whole number"), (5, "past the limit of 4"):
        with pytest.raises(InputError, match=cause):
            plot_cycle(result, sweep=sweep)
    short = Circuit(mode="pulsed", waveform_sweeps=2)
    with pytest.raises(InputError, match="hold 2 whole cycles; raise waveform_sweeps"):
        plot_cycle(spice([[1, 2]], Settings(sweeps=4), circuit=short), sweep=4)
    with pytest.raises(InputError, match="only spice --mode pulsed"):
        plot_cycle(spice([[1]], Settings(sweeps=1)))


@pytest.mark.parametrize("mode", ["pulsed", "clocked"])
def test_bits_that_disagree_with_their_junction_are_counted(spice_file, mode):
    stuck = spice_file(".subckt comparator plus minus out vdd\nR1 out 0 1k\n.ends")
    circuit = Circuit(cells="cmos", overrides=[stuck])
    circuit = circuit if mode == "clocked" else Circuit(mode=mode, comparator_offset=0.6)
    # Two junctions switch at every write, and the comparator can only say 0.
    with pytest.warns(HyperpbitWarning, match="6 of 9 latched bits disagree"):
        result = spice(
            [[1], [2], [-3]], Settings(beta=30, sweeps=3), device="ideal", circuit=circuit
        )
    assert (result.metrics["read_errors"], result.metrics["reads"]) == (6, 9)


def test_a_slow_sum_is_counted_until_the_cycle_waits_for_it():
    given, slow = Settings(beta=0.1, sweeps=10), Circuit(mode="pulsed", summing_time=2e-9)
    with pytest.warns(HyperpbitWarning, match="the sum had not settled; .* longer settle"):
        assert spice(FOUR, given, circuit=slow).metrics["unsettled_sums"] > 0
    patient = load_card().changed(cycle={"settle": 8e-9})
    assert spice(FOUR, given, device=patient, circuit=slow).metrics["unsettled_sums"] == 0
