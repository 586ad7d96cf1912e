"""Single shots: their readings, and the protocol under which they were taken."""

import numpy as np
import pytest

from hyperpbit import InputError


def assert_device(lab, found, switches_to):
    lab.assert_curves(found, 0.5)
    junction = found.card.junction
    assert (junction.r_parallel, junction.r_antiparallel) == pytest.approx((2000, 4000), rel=0.003)
    assert junction.switches_to == switches_to


@pytest.mark.parametrize("to_antiparallel", [True, False])
@pytest.mark.parametrize("reading", ["resistance", "conductance", "current", "stated read"])
def test_any_reading_gives_the_same_device(lab, reading, to_antiparallel):
    ohms = lab.ohms(lab.shots() == to_antiparallel)
    columns = {
        "resistance": {"R (Ohm)": ohms},
        "conductance": {"G (uS)": 1e6 / ohms},
        "current": {"Vread (mV)": 50, "Iread (A)": 0.05 / ohms},
        "stated read": {"I (uA)": 5e4 / ohms},
    }[reading]
    above = "# read voltage: 50 mV\n" * (reading == "stated read")
    found = lab.read(lab.file({"Vpulse (V)": lab.shot_volts} | columns, above=above))
    assert_device(lab, found, "antiparallel" if to_antiparallel else "parallel")
    assert not found.card.curve_counts_parallel


def test_a_high_current_is_the_parallel_state(lab):
    card = lab.read({"V": lab.shot_volts, "I_read (uA)": 5e4 / lab.ohms(lab.shots())}).card
    assert (card.junction.switches_to, card.curve_counts_parallel) == ("antiparallel", True)


@pytest.mark.parametrize("names", [("R_before", "R_after"), ("R1", "R2")])
@pytest.mark.parametrize("to_antiparallel", [True, False])
def test_shots_whose_reset_failed_are_left_out_and_counted(lab, names, to_antiparallel):
    failed = lab.random.random(len(lab.shot_volts)) < 0.15
    readings = (lab.ohms(state == to_antiparallel) for state in (failed, failed | lab.shots()))
    found = lab.read({"V": lab.shot_volts} | dict(zip(names, readings, strict=True)))
    assert_device(lab, found, "antiparallel" if to_antiparallel else "parallel")
    assert found.fits[0].points.trials.sum() == np.sum(~failed)
    assert f"left out {failed.sum()} of 1,320 shots" in lab.said


def test_a_file_for_each_voltage_without_a_header(lab):
    paths = []
    for volts, shots in zip(lab.volts[::2], lab.shots().reshape(33, -1)[::2], strict=True):
        table = {"shot": range(40), "a": lab.ohms(shots * 0), "b": lab.ohms(shots), "c": shots * 1}
        paths.append(lab.file(table, f"shots_{1000 * volts:.0f}mV.txt", header=False))
    lab.assert_curves(lab.read(paths), 0.5)


def test_files_for_each_voltage_and_condition(lab):
    paths = [
        lab.file({"state": shots * 1}, f"{name}_{volts:.2f}V.csv")
        for name, v50 in (("cold", 0.53), ("hot", 0.47))
        for volts, shots in zip(lab.volts, lab.shots(v50).reshape(33, -1), strict=True)
    ]
    lab.assert_curves(lab.read(paths), 0.53, 0.47)


def test_a_column_for_each_voltage(lab):
    ohms = lab.ohms(lab.shots()).reshape(33, -1)
    lab.assert_curves(
        lab.read({f"{v} V": own for v, own in zip(lab.volts, ohms, strict=True)}), 0.5
    )


@pytest.mark.parametrize("counter", [None, "cycle", "zq"])
def test_ramps_need_a_reset(lab, counter):
    ramps = lab.shots().reshape(33, -1).T
    table = ({counter: np.repeat(range(40), 33)} if counter else {}) | {"V": np.tile(lab.volts, 40)}
    lab.assert_curves(lab.read(table | {"R": lab.ohms(ramps).ravel()}), 0.5)
    assert lab.said == ""
    with pytest.raises(InputError, match="without a reset"):
        lab.read(table | {"R": lab.ohms(np.maximum.accumulate(ramps, axis=1)).ravel()})


def test_a_narrow_loop_is_refused_but_a_sweep_up_and_down_is_not(lab):
    up = np.linspace(-0.7, 0.7, 71)
    switch = lab.random.normal(0.08, 0.01, (20, 1))
    loops = np.c_[up > switch, up[::-1] > -switch]
    with pytest.raises(InputError, match="hysteresis loop"):
        lab.read({"V": np.tile(np.r_[up, up[::-1]], 20), "R": lab.ohms(loops).ravel()})
    volts = np.tile(np.r_[lab.volts, lab.volts[::-1]], 20)
    states = lab.random.random(len(volts)) < lab.truth(0.5, volts)
    lab.assert_curves(lab.read({"V": volts, "R": lab.ohms(states)}), 0.5)


def test_a_reset_that_sometimes_fails_gets_a_warning(lab):
    volts = np.repeat(lab.volts, 300)
    states = lab.random.random(len(volts)) < lab.truth(0.5, volts)
    states[1:] |= states[:-1] & (lab.random.random(len(volts) - 1) < 0.3)
    lab.read({"V": volts, "state": states * 1})
    assert "tends to repeat the one before" in lab.said


@pytest.mark.parametrize("above", ["# pulse width: 10 ns\n", "# AWG sample rate: 1 GS/s\n"])
def test_many_shots_with_a_clock_are_no_trace(lab, above):
    volts = np.repeat([0.44, 0.48, 0.5, 0.52, 0.56], 600)
    table = {"V": volts, "R (Ohm)": lab.ohms(lab.random.random(3000) < lab.truth(0.5, volts))}
    table |= {"time (s)": np.arange(3000) / 1000} if "pulse" in above else {}
    found = lab.read(lab.file(table, above=above))
    assert_device(lab, found, "antiparallel")
    assert (found.card.curve.kind, found.traces) == ("switching", ())


def test_levels_that_are_two_only_in_their_logarithms(lab):
    spread = np.exp(lab.random.normal(0, 1, len(lab.shot_volts)) * [[0.08], [0.5]])
    ohms = np.where(lab.shots(), 5e3 * spread[0], 1e5 * spread[1])
    found = lab.read({"Vset": lab.shot_volts, "R (Ohm)": ohms})
    lab.assert_curves(found, 0.5)
    assert found.card.junction.r_parallel == pytest.approx(5e3, rel=0.02)
    assert "left out a TMR" in lab.said


def test_a_threshold_parts_levels_that_overlap(lab):
    shots = lab.shots()
    table = {"V": lab.shot_volts, "R (kOhm)": 2 + shots + lab.random.uniform(0, 0.99, len(shots))}
    with pytest.raises(InputError, match="--threshold"):
        lab.read(table)
    for threshold in 2.995, 2995:
        (fit,) = lab.read(table, threshold=threshold).fits
        assert fit.points.probabilities == pytest.approx(shots.reshape(33, -1).mean(axis=1))
    with pytest.raises(InputError, match="is not within"):
        lab.read(table, threshold=30)


def test_files_of_shots_are_stacked_only_under_one_condition(lab):
    paths = [
        lab.file({"state": shots * 1}, f"run{100 * i + j}_{volts}V.csv", f"# T = {kelvin} K\n")
        for i, (kelvin, v50) in enumerate(((300, 0.53), (350, 0.47)))
        for j, (volts, shots) in enumerate(
            zip(lab.volts, lab.shots(v50).reshape(33, -1), strict=True)
        )
    ]
    lab.assert_curves(lab.read(paths), 0.53, 0.47)
