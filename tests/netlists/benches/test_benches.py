import csv
import json
import math
import subprocess

import numpy as np
import pytest
from scipy import stats

from hyperpbit import (
    Card,
    Circuit,
    InputError,
    Settings,
    SimulationError,
    anneal,
    characterize,
    load_card,
    spice,
)

CARD = load_card()


def measures(bench, device=None, **circuit):
    return characterize(device, circuit=Circuit(**circuit), benches=[bench]).benches[bench].measures


def test_dwell_times_are_exponential_with_the_cards_means():
    curve = {"v50": 0.3, "width": 0.01}
    card = Card.checked({"name": "t", "curve": curve, "junction": {"dwell_time": 4e-6}})
    bench = characterize(card, benches=["dwell"], trials=3000).benches["dwell"]
    for index, z in enumerate([-1, 0, 1]):
        for state, sign in ("parallel", 1), ("antiparallel", -1):
            stays, mean = bench.data[f"{state}{index + 1}"], 2e-6 * (1 + math.exp(sign * z))
            assert len(stays) > 500
            assert stays.mean() == pytest.approx(mean, rel=4 / math.sqrt(len(stays)))
            assert bench.measures[f"{state}_expected"][index] == pytest.approx(mean)
            # Half a tick centres the whole ticks that are counted.
            smooth = stays - bench.measures["tick"] / 2
            assert stats.kstest(smooth, "expon", args=(0, mean)).statistic < 0.08


def test_traces_go_from_one_state_to_the_other():
    found = measures("mtj")
    assert found["occupancies"] == pytest.approx(CARD.curve.probability(found["biases"]), abs=0.25)
    assert (found["r_low"], found["r_high"]) == pytest.approx((2530, 2530 * 2.24), rel=1e-5)


def test_the_comparator_bench_finds_a_given_offset_and_delay():
    found = measures("comparator", comparator_offset=0.05, comparator_delay=2e-9)
    assert [found["threshold_rising"], found["threshold_falling"]] == pytest.approx(
        [0.05] * 2, abs=1e-3
    )
    assert [found["rise_delay"], found["fall_delay"]] == pytest.approx([2e-9] * 2, rel=0.05, abs=0)


def test_a_comparator_that_never_trips_has_no_measures():
    assert set(measures("comparator", comparator_offset=0.7).values()) == {None}


def test_the_and_bench_finds_an_rc_delay_and_a_wrong_table(spice_file):
    slow = ".subckt and2 a b y vdd\nBy n 0 V = V(a)*V(b)\nR1 n y 1k\nC1 y 0 50f\n.ends"
    found = measures("and", overrides=[spice_file(slow)])
    assert found["correct"]
    assert found["rise_delay"] == pytest.approx(50e-12 * math.log(2), abs=1.5e-12)
    wrong = measures("and", overrides=[spice_file(".subckt and2 a b y vdd\nEy y 0 a 0 1\n.ends")])
    assert not wrong["correct"]
    assert wrong["truth_table"] == {"00": 0, "01": 0, "10": 1, "11": 1}


def test_cmos_blocks_work_well_within_a_phase():
    benches = characterize(circuit=Circuit(cells="cmos"), benches=["and", "hyperedge"]).benches
    assert benches["and"].measures["correct"]
    assert 5e-12 < benches["and"].measures["rise_delay"] < 1e-10
    assert benches["hyperedge"].measures["largest_error"] < 1e-3


def test_the_summer_bench_finds_settling_and_clipping():
    found = measures("summer", summing_time=1e-10)
    assert found["settling_time"] == pytest.approx(1e-10 * math.log(100), rel=0.03, abs=0)
    assert found["nonlinearity"] < 1e-5
    assert measures("summer", CARD.with_imperfections(drive_range=0.2))["nonlinearity"] > 0.04


@pytest.mark.parametrize("direction", ["rising", "falling"])
@pytest.mark.slow
def test_the_sweep_recovers_the_card(direction):
    card = CARD.model_copy(update={"curve": CARD.curve.model_copy(update={"direction": direction})})
    fit = characterize(card, benches=["pbit"], trials=1000).fit
    assert fit.curve.direction == direction
    for name in "v50", "width":
        low, high = fit.interval(name, level=0.99)
        assert low < getattr(CARD.curve, name) < high < low + 0.005


@pytest.mark.slow
def test_the_card_fed_back_predicts_the_circuit_with_an_offset(eight):
    circuit = Circuit(input_offset=CARD.curve.width)
    fed_back = characterize(circuit=circuit, benches=["pbit"], trials=1000).card
    assert fed_back.imperfections.offset == pytest.approx(CARD.curve.width, rel=0.06)

    def summary(engine, runs, **options):
        result = engine(
            eight, Settings(gain=0.06, runs=runs, sweeps=2500, record=["states"]), **options
        )
        return result.states.mean(axis=(0, 1))

    measured = summary(spice, 1, circuit=circuit)
    # Each bit's share of ones has a standard error near 0.013.
    assert summary(anneal, 64, device=fed_back) == pytest.approx(measured, abs=0.05)
    assert np.abs(summary(anneal, 64) - measured).max() > 0.15


def test_the_sweep_finds_a_transition_far_from_v50():
    found = characterize(circuit=Circuit(input_offset=-0.6), benches=["pbit"], trials=100)
    assert found.fit.v50 == pytest.approx(CARD.curve.v50 + 0.6, abs=0.012)


@pytest.mark.parametrize(
    ("cell", "cause"), [("Vy out 0 0", "is stuck"), ("Ey out 0 vdd in 1", "inverts")]
)
def test_a_broken_cell_gives_no_card(spice_file, cell, cause):
    circuit = Circuit(overrides=[spice_file(f".subckt buffer in out vdd\n{cell}\n.ends")], steps=1)
    with pytest.raises(SimulationError, match=cause):
        characterize(circuit=circuit, benches=["pbit"], trials=50)


def test_an_unknown_bench_is_refused():
    with pytest.raises(InputError, match="bench must be one of mtj"):
        characterize(benches=["or"])


@pytest.mark.slow
def test_the_command_writes_a_card_and_each_benchs_files(cli, tmp_path):
    done = cli("characterize", "--trials", 100, "--noise-sigma", 0.01, "-o", tmp_path, "--json")
    assert done.returncode == 0
    assert done.objects == [json.loads((tmp_path / "measures.json").read_text())]
    card = load_card(tmp_path / "card.toml")
    assert card.curve.v50 == done.objects[0]["pbit"]["v50"]
    assert card.imperfections.noise_sigma == 0.01
    for name in "mtj", "dwell", "comparator", "and", "summer", "hyperedge", "pbit":
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len(list(csv.reader((tmp_path / f"{name}.csv").read_text().splitlines()))) > 20
    subprocess.run(
        ["ngspice", "-b", "hyperedge.cir"], cwd=tmp_path, check=True, capture_output=True
    )
    assert "11: 1 V" in cli("characterize", "--bench", "and").stdout
