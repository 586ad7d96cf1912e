"""The signals inside the loop against their equations, and what must not change a run."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyperpbit import Card, Circuit, Formula, Settings, exact_distribution, load_card, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.machine.schedules.schedule import as_schedule

RECORDED = Settings(beta="0.2:2", sweeps=25, seed=5, record=["states"])

clause_lists = st.lists(
    st.tuples(
        st.lists(st.integers(-6, 6).filter(bool), min_size=1, max_size=6), st.integers(1, 40)
    ),
    min_size=1,
    max_size=6,
)


@pytest.fixture(scope="module")
def reference(eight):
    return spice(eight, RECORDED)


def bits_of(result, count):
    return np.column_stack([result.waveforms[f"x{n + 1}"] > 0.5 for n in range(count)])


@settings(max_examples=12)
@given(clause_lists)
@pytest.mark.slow
def test_each_summing_node_carries_the_slope_of_the_energy(weighted):
    clauses, weights = zip(*weighted, strict=True)

    def energy(bits):
        false = (np.all([bits[:, abs(v) - 1] != (v > 0) for v in c], axis=0) for c in clauses)
        return sum(weight * each for weight, each in zip(weights, false, strict=True))

    result = spice(Formula.from_clauses(clauses, weights, 6), Settings(beta=0.01, sweeps=40))
    for node in range(6):
        low, high = bits_of(result, 6), bits_of(result, 6)
        low[:, node], high[:, node] = False, True
        wanted = energy(low) - energy(high)
        assert result.waveforms[f"sum{node + 1}"] == pytest.approx(wanted, abs=1e-4)


def test_the_junction_is_one_of_two_resistors_at_the_bias_of_the_model(reference):
    waves, card = reference.waveforms, load_card()
    assert waves["bias1"] == pytest.approx(card.curve.v50 + waves["gain"] * waves["sum1"], abs=1e-6)
    ohms = np.where(waves["x1"] > 0.5, card.junction.r_parallel, card.junction.r_antiparallel)
    assert len(set(ohms)) == 2
    assert waves["bias1"] / waves["current1"] == pytest.approx(ohms, rel=1e-6)
    assert waves["sense1"] == pytest.approx(waves["x1"] - 0.5, abs=1e-5)


def test_neighbours_never_change_together(reference):
    changes = np.diff(bits_of(reference, 8), axis=0)
    # Variables 1, 3 and 5 share a clause.
    assert changes[:, [0, 2, 4]].sum(axis=1).max() == 1


@pytest.mark.parametrize("schedule", ["1.5", "0.1:10", "1:8:geometric", "2:6/7", "3:1:4:1:5"])
def test_the_gain_follows_the_schedule(schedule):
    result = spice([[1]], Settings(beta=schedule, sweeps=20))
    middles = (np.arange(20) + 0.5) * result.metrics["period"]
    gains = np.interp(middles, result.waveforms["time"], result.waveforms["gain"])
    assert gains == pytest.approx(as_schedule(schedule).values(20) * load_card().curve.width)


@pytest.mark.parametrize(
    "circuit",
    [
        Circuit(steps=28),
        Circuit(cells="cmos"),
        Circuit(supply=3.3),
        Circuit(interconnect_delay=2e-10, comparator_delay=1e-10, summing_time=1e-11),
    ],
    ids=["fine steps", "cmos", "supply", "delays within a phase"],
)
@pytest.mark.slow
def test_a_seed_gives_the_same_states_in_any_circuit_that_settles(eight, reference, circuit):
    assert np.array_equal(spice(eight, RECORDED, circuit=circuit).states, reference.states)


def test_a_delay_past_the_phase_changes_the_states(eight, reference):
    with pytest.warns(HyperpbitWarning, match="latched bits disagree"):
        late = spice(eight, RECORDED, circuit=Circuit(interconnect_delay=1.5e-9))
    assert not np.array_equal(late.states, reference.states)


@pytest.mark.parametrize(
    ("curve", "junction"),
    [
        ({"v50": 0.0}, {"pulse_width": 0.1, "r_parallel": 1e9}),
        ({"v50": -0.4, "width": 1e-4}, {"pulse_width": 1e-12, "tmr": 0.01}),
    ],
)
def test_an_ideal_card_cancels_out_at_any_scale(eight, reference, curve, junction):
    card = Card.checked({"name": "t", "curve": {"width": 0.03} | curve, "junction": junction})
    assert np.array_equal(spice(eight, RECORDED, device=card).states, reference.states)


def test_threads_change_nothing_and_runs_differ(eight):
    noisy = load_card().with_imperfections(noise_sigma=0.02)
    runs = Settings(beta=1, runs=3, sweeps=15, record=["states"])
    one, two = (spice(eight, runs, device=noisy, threads=count) for count in (1, 2))
    assert np.array_equal(one.states, two.states)
    assert len({states.tobytes() for states in one.states}) == 3


@pytest.mark.parametrize("circuit", [Circuit(), Circuit(cells="cmos"), Circuit(mode="free")])
def test_initial_and_clamped_bits(circuit):
    falling = Card.checked(
        {"name": "t", "curve": {"v50": 0.5, "width": 0.03, "direction": "falling"}}
    )
    given = Settings(beta=30, sweeps=4, initial=[1, -2], clamp=[3])
    result = spice([[-1], [2], [-3]], given, device=falling, circuit=circuit)
    bits = bits_of(result, 3)
    assert bits[0].tolist() == [True, False, True]
    assert bits[-1].tolist() == [False, True, True]
    assert result.final_energies.tolist() == [1]


def test_the_gate_mapping_samples_its_own_exact_law():
    formula, given = (
        [[1, 2, -3], [-1, 3, 2], [-2, 1, 3]],
        Settings(beta=3, sweeps=2000, mapping="sug"),
    )
    exact = exact_distribution(formula, given)
    mean = exact.probabilities @ exact.energies
    assert spice(formula, given).energies.mean() == pytest.approx(mean, abs=0.04)
    assert abs(mean - 3 / 8) > 0.1  # Random bits would fail.


def test_supply_energy_is_what_a_known_load_draws(spice_file):
    # Three gates, each a 1 kΩ load on 1 V; the other cells take far less. They draw for the
    # hardware's three phases of 2 ns, though the clocked deck gets through them in 4 ns.
    load = spice_file(".subckt and2 a b y vdd\nRload vdd 0 1k\nBy y 0 V = V(a)*V(b)\n.ends")
    given = Settings(sweeps=6, runs=2)
    plain, loaded = (
        spice([[1, 2, 3]], given, circuit=Circuit(cells="cmos", overrides=cells))
        for cells in ([], [load])
    )
    joules = loaded.metrics["joules_per_sweep"]
    assert joules - plain.metrics["joules_per_sweep"] == pytest.approx(3e-3 * 6e-9, rel=0.01, abs=0)
    # The junctions' share of the sweeps before a hit differs a little from the mean.
    per_solution = joules * loaded.first_hits.mean()
    assert loaded.metrics["joules_per_solution"] == pytest.approx(per_solution, rel=0.03, abs=0)


def test_cells_that_do_not_reach_a_logic_level_are_reported(spice_file):
    weak = spice_file(".subckt buffer in out vdd\nEweak out 0 in 0 0.6\n.ends")
    with pytest.warns(HyperpbitWarning, match="between the logic levels"):
        spice([[1]], Settings(sweeps=10), circuit=Circuit(overrides=[weak]))
