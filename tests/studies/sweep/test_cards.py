"""A study that varies the numbers on a measured card."""

from pathlib import Path

import numpy as np
import pytest

import hyperpbit as hp
from hyperpbit.common.errors import NoEffectWarning
from hyperpbit.studies.running.point import Instance
from hyperpbit.studies.sweep.axes import CARD_KEYS
from hyperpbit.studies.sweep.study import read_study

SHAPES = {
    "logistic": {},
    "thermal": {},
    "skewed": {"power": 3.0},
    "plateau": {"floor": 0.05, "ceiling": 0.9},
    "table": {"voltages": [0.3, 0.45, 0.5, 0.6, 0.8], "probabilities": [0, 0.2, 0.5, 0.9, 1]},
}


@pytest.fixture
def study(lab, small):
    """The tables of a study of one formula. The folder has a card of each model, and `free`."""
    for model, shape in SHAPES.items():
        curve = {"model": model, "v50": 0.5, "width": 0.04} | shape
        hp.Card(name=model, curve=curve).save(f"{model}.toml")
    hp.Card(name="free", curve={"v50": 0.1, "width": 0.02, "kind": "occupancy"}).save("free.toml")
    return lambda **changes: small(instances="cnf/f1.cnf", **changes)


def column(tables, name):
    return np.array([float(row[name]) for row in hp.sweep(tables, "out", threads=1).rows()])


def points(tables):
    study = read_study(tables)
    instance = Instance(study.read("cnf/f1.cnf"))
    return [study.point(instance, each, {}) for each in study.combinations()]


def test_energy_goes_as_one_over_the_resistance(study):
    joules = column(study(grid={"r_parallel": [1000, 2000, 8000]}), "joules_per_sweep")
    assert joules / joules[0] == pytest.approx([1, 1 / 2, 1 / 8])


def test_time_goes_as_the_dwell_time(study):
    tables = study(device="free.toml", grid={"dwell_time": [1e-9, 4e-6]})
    assert column(tables, "seconds_per_sweep") / 1.5 == pytest.approx([1e-9, 4e-6], abs=0)


@pytest.mark.parametrize("model", SHAPES)
def test_at_a_fixed_gain_the_width_acts_as_one_over_beta(study, model):
    # Both studies have the same ratios of gain to width, and the same random numbers.
    common = study(device=f"{model}.toml")
    by_width = column(common | {"gain": 0.08, "grid": {"width": [0.02, 0.16]}}, "mean_final_energy")
    by_gain = column(common | {"grid": {"gain": [0.16, 0.02]}}, "mean_final_energy")
    assert by_width == pytest.approx(by_gain)
    assert by_width[1] > by_width[0] + 1


def test_a_lone_bit_follows_the_logistic_of_gain_over_width(study):
    Path("one.cnf").write_text("p cnf 1 1\n1 0\n")
    widths = np.array([0.02, 0.05, 0.2])
    tables = study(device="ideal", gain=0.05, runs=20_000, sweeps=2, grid={"width": widths})
    unsatisfied = column(tables | {"instances": "one.cnf"}, "mean_final_energy")
    # The tolerance is four standard errors of 20,000 runs.
    assert unsatisfied == pytest.approx(1 / (1 + np.exp(0.05 / widths)), abs=0.014)


@pytest.mark.parametrize("model", SHAPES)
def test_v50_shifts_and_width_stretches_every_model(study, model):
    (point,) = points(study(device=f"{model}.toml", v50=0.9, width=0.01))
    z = np.linspace(-6, 6, 25)
    original = hp.load_card(f"{model}.toml").curve.probability(0.5 + 0.04 * z)
    assert point.card.curve.probability(0.9 + 0.01 * z) == pytest.approx(original)


def test_defaults_follow_and_given_values_stay(study):
    grid = {"v50": [0.1, 0.8], "read_voltage": ["default", 0.02]}
    cycles = [point.card.cycle for point in points(study(device="logistic.toml", grid=grid))]
    assert [cycle.reset_voltage for cycle in cycles] == pytest.approx([-0.15, -0.15, -1.2, -1.2])
    assert [cycle.read_voltage for cycle in cycles] == [0.05, 0.02, 0.1, 0.02]


def test_every_number_of_a_card_reaches_the_point_and_its_key(study):
    values = {"floor": 0.1, "ceiling": 0.8, "power": 2, "r_parallel": 400, "write_resistance": 400}
    values["pulse_width"] = 3e-9
    assert {"v50", "tmr_half_voltage", "settle", *values} <= CARD_KEYS.keys()
    for name, (table, key) in CARD_KEYS.items():
        value = values.get(name, 0.03)
        device = "skewed.toml" if name == "power" else "plateau.toml"
        before, after = points(study(device=device, grid={name: ["default", value]}))
        assert getattr(getattr(after.card, table), key) == value
        assert before.key != after.key


def test_resuming_runs_only_the_new_values(study):
    hp.sweep(study(tmr=1, grid={"width": [0.03]}), "out", threads=1)
    grid = {"width": [0.02, 0.03]}
    assert hp.sweep(study(tmr=1, grid=grid), "out", threads=1).reused == 1
    assert hp.sweep(study(tmr=2, grid=grid), "out", threads=1).reused == 0


@pytest.mark.parametrize(
    ("fixed", "key", "why"),
    [
        ({}, "dwell_time", "switched by pulses"),
        ({"device": "free.toml"}, "reset_width", "free-running"),
        ({"device": "free.toml"}, "pulse_width", "free-running"),
        ({"device": "free.toml", "mode": "pulsed"}, "rest", "needs no reset"),
        ({"rule": "digital"}, "settle", "no junctions"),
    ],
)
def test_a_key_that_cannot_act_gives_a_warning_also_on_resuming(study, fixed, key, why):
    for _ in range(2):
        with pytest.warns(NoEffectWarning) as caught:
            tables = study(**fixed, grid={key: [1e-9, 5e-9]})
            first, second = column(tables, "joules_per_sweep")
        (message,) = [str(each.message) for each in caught if key in str(each.message)]
        assert message.startswith(f"{key} has no effect") and why in message
        assert first == second


@pytest.mark.filterwarnings("error")
def test_a_key_that_acts_somewhere_is_noted_only_in_the_other_rows(study):
    tables = study(dwell_time=2e-9, grid={"device": ["ideal", "free.toml"]})
    pulsed, free = hp.sweep(tables, "out", threads=1).rows()
    assert pulsed["warnings"].startswith("dwell_time has no effect")
    assert free["warnings"] == ""


@pytest.mark.filterwarnings("error")
def test_a_long_pulse_acts_on_a_clocked_superparamagnetic_junction(study):
    tables = study(device="free.toml", mode="pulsed", grid={"pulse_width": [1e-6, 2e-6]})
    short, long = column(tables, "seconds_per_sweep")
    assert long / short == pytest.approx(2001 / 1001)  # The read takes 1 ns.


@pytest.mark.parametrize(
    ("device", "mode", "unused"),
    [
        ("ideal", "default", {"dwell_time"}),
        ("ideal", "clocked", {"dwell_time"}),
        ("ideal", "free", {"read_width", "rest"}),
        ("free.toml", "default", {"read_width", "rest"}),
        ("free.toml", "clocked", {"rest"}),
    ],
)
def test_the_mode_of_a_circuit_decides_which_keys_act(study, device, mode, unused):
    times = dict.fromkeys(["dwell_time", "read_width", "rest", "settle"], 1e-9)
    tables = study(engine="spice", device=device, mode=mode, **times)
    (point,) = points(tables)
    assert read_study(tables).unused_keys(point, ()).keys() == unused


def test_the_plots_have_units(tmp_path, eight):
    grid = {"r_parallel": [1000, 2000], "width": [0.02, 0.04], "settle": [0], "tmr": [1]}
    tables = {"instances": str(eight), "runs": 8, "sweeps": 20, "grid": grid}
    table = hp.sweep(tables, tmp_path, threads=1)
    labels = [hp.plot_sweep(table, x=key).get_xlabel() for key in grid]
    assert labels == ["r_parallel (Ω)", "width (V)", "settle (s)", "tmr"]
    legend = hp.plot_sweep(table, by="width").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["20 mV", "40 mV"]
    assert (tmp_path / "design.png").exists()


@pytest.mark.parametrize(
    ("source", "reused"),
    [
        ({"reset": {"voltage": -0.75, "width": 2e-9, "failure": 0.5}}, 0),
        ({"voltage_range": [0.0, 2.0]}, 0),
        ({"mismatch": {"cells": 100}}, 0),
        ({"note": "from the second wafer"}, 1),
    ],
)
def test_a_point_runs_again_if_the_engines_read_what_changed_in_the_source(study, source, reused):
    tables = study(device="logistic.toml")
    hp.sweep(tables, "out", threads=1)
    hp.load_card("logistic.toml").changed(source=source).save("logistic.toml")
    assert hp.sweep(tables, "out", threads=1).reused == reused


@pytest.mark.parametrize("device", ["stt-40nm", "stated.toml"])
def test_a_curve_is_refused_at_a_pulse_that_it_was_not_measured_with(study, device):
    hp.load_card("ideal").changed(junction={"pulse_width": 1e-9}).save("stated.toml")
    assert len(points(study(device=device, pulse_width=1e-9))) == 1
    with pytest.raises(hp.InputError, match=r"pulse_width = 1e-10: .* only for pulses of 1 ns"):
        read_study(study(device=device, grid={"pulse_width": [1e-9, 1e-10]}))


def test_the_measured_range_moves_with_the_curve(study):
    card = hp.load_card("logistic.toml").changed(source={"voltage_range": [0.3, 0.6]})
    card.save("ranged.toml")
    (point,) = points(study(device="ranged.toml", v50=1.0, width=0.02))
    assert point.card.source["voltage_range"] == pytest.approx([0.9, 1.05])


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("reset_voltage", [-0.97, -0.5], "a reset fails 98%"),
        ("read_voltage", [0.1, 0.68617], "a read switches the junction 50%"),
    ],
)
def test_a_cycle_that_goes_wrong_is_noted_in_its_row(study, key, values, words):
    with pytest.warns(match=words):
        good, bad = hp.sweep(study(grid={key: values}), "out", threads=1).rows()
    assert good["warnings"] == ""
    assert words in bad["warnings"]


def test_the_costs_of_characterized_cells_are_said_not_to_follow(study):
    tables = study(device="stt-40nm-sky130", grid={"r_parallel": [2530, 500]})
    with pytest.warns(match="1 of 2 points .* do not follow r_parallel"):
        own, other = hp.sweep(tables, "out", threads=1).rows()
    assert own["warnings"] == ""
    assert "characterized" in other["warnings"]
