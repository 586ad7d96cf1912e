"""Shots, several curves in one table, and tables of constants."""

# ruff: noqa: E501 - each sample file reads best on one line

import numpy as np
import pandas as pd
import pytest

from hyperpbit import InputError, TableOptions, calibrate

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.common.errors.HyperpbitWarning")

V = np.linspace(0.45, 0.95, 21).round(3)
SHOT_V = np.repeat(V, 100)
CENTRES = {"A": 0.66, "B": 0.69, "C": 0.75}


def logistic(v, v50=0.69, width=0.04):
    return 1 / (1 + np.exp(-(v - v50) / width))


RANDOM = np.random.default_rng(0)
SHOTS = RANDOM.random(len(SHOT_V)) < logistic(SHOT_V)
OHMS = np.where(SHOTS, 6000, 2500) + RANDOM.normal(0, 80, len(SHOTS))


@pytest.fixture
def read(tmp_path):
    def call(table, header=True, **options):
        path = tmp_path / "table.csv"
        text = (
            table
            if isinstance(table, str)
            else pd.DataFrame(table).to_csv(index=False, header=header)
        )
        path.write_text(text, encoding="utf-8")
        return calibrate(path, options=TableOptions(**options))

    return call


SHOT_TABLES = {
    "0 and 1": {"V": SHOT_V, "switched": SHOTS * 1},
    "±1": {"V": SHOT_V, "m": SHOTS * 2 - 1},
    "true and false": {"V": SHOT_V, "switched": SHOTS},
    "P and AP": {"V": SHOT_V, "state": np.where(SHOTS, "AP", "P")},
    "numbered": {"shot": np.tile(range(100), 21), "V": SHOT_V, "result": SHOTS * 1},
    "timed": {"time (s)": np.arange(2100) / 10, "V": SHOT_V, "state": SHOTS * 1},
    "resistance": {"V": SHOT_V, "R (kΩ)": OHMS / 1000},
    "read voltage": {"Vpulse": SHOT_V, "Vread (mV)": OHMS / 100},
    "read current": {"V": SHOT_V, "I_read (uA)": OHMS / 100},
    "current under the bias": {"V": SHOT_V, "I (A)": SHOT_V / OHMS},
    "a column a shot": {"V": V}
    | {f"shot{i}": c for i, c in enumerate(SHOTS.reshape(21, -1).T * 1)},
}


@pytest.mark.parametrize(
    ("name", "header"),
    [(name, True) for name in SHOT_TABLES]
    + [(name, False) for name in ("0 and 1", "±1", "P and AP", "resistance", "a column a shot")],
)
def test_shots_are_counted(read, name, header):
    (fit,) = read(SHOT_TABLES[name], header).fits
    assert fit.points.voltages == pytest.approx(V)
    assert fit.points.probabilities == pytest.approx(SHOTS.reshape(21, -1).mean(axis=1))
    assert set(fit.points.trials) == {100}


@pytest.mark.parametrize("name", ["resistance", "current under the bias"])
def test_resistance_shots_give_the_junction(read, name):
    junction = read(SHOT_TABLES[name]).card.junction
    assert (junction.r_parallel, junction.r_antiparallel) == pytest.approx((2500, 6000), rel=0.005)
    assert junction.assumed == ("pulse_width", "dwell_time")


def test_shots_at_voltages_that_never_repeat(read):
    random = np.random.default_rng(1)
    v = random.uniform(0.45, 0.95, 5000)
    (fit,) = read({"V": v, "state": (random.random(5000) < logistic(v)) * 1}).fits
    assert fit.v50 == pytest.approx(0.69, abs=3 * fit.stderr("v50"))
    assert fit.width == pytest.approx(0.04, abs=3 * fit.stderr("width"))


def test_mean_resistance_is_not_taken_for_shots(read):
    table = {"V": V, "R (ohm)": 2500 + 3500 * logistic(V)}
    with pytest.raises(InputError, match="--levels"):
        read(table)
    assert read(table, levels=(2500, 6000)).fits[0].width == pytest.approx(0.04)


@pytest.mark.parametrize("loops", [1, 10])
def test_hysteresis_loop_is_refused(read, loops):
    up = np.linspace(-1, 1, 101)
    ohms = np.r_[np.where(up > 0.5, 6000, 2500), np.where(up[::-1] > -0.4, 6000, 2500)]
    with pytest.raises(InputError, match="hysteresis"):
        read({"V": np.tile(np.r_[up, up[::-1]], loops), "R": np.tile(ohms, loops)})


def long_table(column, labels=CENTRES):
    return {
        column: np.repeat(list(labels), len(V)),
        "V": np.tile(V, 3),
        "P": np.concatenate([logistic(V, v50) for v50 in CENTRES.values()]),
    }


def block(v50):
    return "".join(f"{v} {p}\n" for v, p in zip(V, logistic(V, v50), strict=True))


def digitised():
    sets = [block(v50).replace(" ", ",").split() for v50 in CENTRES.values()]
    sets[1][-3:] = [","] * 3
    return "A,,B,,C,\nX,Y,X,Y,X,Y\n" + "\n".join(map(",".join, zip(*sets, strict=True)))


DEVICE_TABLES = {
    "long": long_table("device"),
    "numbered": long_table("MTJ", [1, 2, 3]),
    "named like currents": long_table("device", ["1A", "2A", "3A"]),
    "named with #": long_table("device", ["#1", "#2", "#3"]),
    "interleaved": pd.DataFrame(long_table("device")).sort_values(["V", "device"]),
    "merged cells": long_table("device") | {"device": [c for d in "ABC" for c in [d] + [""] * 20]},
    "wide": {"V": V} | {f"P_{name}": logistic(V, v50) for name, v50 in CENTRES.items()},
    "wide, bare names": {"V": V} | {name: logistic(V, v50) for name, v50 in CENTRES.items()},
    "wide, numbered": {"V": V} | {i + 1: logistic(V, v) for i, v in enumerate(CENTRES.values())},
    "wide, percent": {"V": V} | {f"dev {n} (%)": 100 * logistic(V, v) for n, v in CENTRES.items()},
    "pairs": {f"{q}{i}": c for i, v in enumerate(CENTRES.values()) for q, c in (("V", V), ("P", logistic(V, v)))},
    "blocks": "".join(f"# device {name}\n{block(v50)}\n\n" for name, v50 in CENTRES.items()),
    "blocks with headers": "".join(f"Device {n}\nV P\n{block(v)}" for n, v in CENTRES.items()),
    "WebPlotDigitizer": digitised(),
}  # fmt: skip


@pytest.mark.parametrize("name", DEVICE_TABLES)
def test_devices_give_a_fit_each_and_a_card_with_their_spread(read, name):
    found = read(DEVICE_TABLES[name])
    assert [fit.v50 for fit in found.fits] == pytest.approx(list(CENTRES.values()))
    (card,) = found.cards.values()
    assert (card.curve.v50, card.curve.width) == pytest.approx((0.70, 0.04))
    assert card.imperfections.offset_sigma == pytest.approx(0.0021**0.5)


CONDITION_TABLES = {
    "temperature": long_table("T (K)", [250, 300, 350]),
    "logged temperature": long_table("Temp") | {"Temp": np.repeat([250, 300, 350], 21) + RANDOM.normal(0, 0.1, 63)},
    "pulse": long_table("pulse width (ns)", [1, 2, 5]),
    "unknown": long_table("angle", [0, 45, 90]),
    "wide": {"V": V} | {f"{t} K": logistic(V, v) for t, v in zip((250, 300, 350), CENTRES.values(), strict=True)},
    "wide, with P": {"V": V} | {f"P_{t}K": logistic(V, v) for t, v in zip((250, 300, 350), CENTRES.values(), strict=True)},
    "unlabelled blocks": "\n\n".join(map(block, CENTRES.values())),
}  # fmt: skip


@pytest.mark.parametrize("name", CONDITION_TABLES)
def test_conditions_give_a_card_each_and_no_spread(read, name):
    cards = read(CONDITION_TABLES[name]).cards.values()
    assert [card.curve.v50 for card in cards] == pytest.approx(list(CENTRES.values()))
    assert not any(card.imperfections.offset_sigma for card in cards)


def test_selecting_and_pooling(read):
    table = CONDITION_TABLES["pulse"]
    card = read(table, select="2").card
    assert (card.curve.v50, card.junction.pulse_width) == pytest.approx((0.69, 2e-9))
    assert len(read(table, by="none").fits[0].points) == 63
    with pytest.raises(InputError, match=r"its labels are pulse width \(ns\)=1, "):
        read(table, select="3")


def test_dead_device_is_left_out_with_a_warning(read):
    table = long_table("device")
    table["P"][21:42] = 0
    with pytest.warns(UserWarning, match="left out device=B: the data has no transition"):
        assert read(table).card.source["devices"] == ["A", "C"]


def test_both_polarities_give_two_curves(read):
    v = np.r_[-V, V]
    fits = read({"V": v, "P": logistic(np.abs(v), np.where(v < 0, 0.6, 0.7))}).fits
    assert [(f.curve.direction, round(f.v50, 6)) for f in fits] == [
        ("rising", 0.7),
        ("falling", -0.6),
    ]


def test_files_together_are_devices(tmp_path):
    for name, v50 in CENTRES.items():
        (tmp_path / f"{name}.txt").write_text(block(v50))
    assert calibrate(sorted(tmp_path.iterdir())).card.source["device_v50"] == [0.66, 0.69, 0.75]


@pytest.mark.parametrize("model", ["plateau", "table", "auto"])
def test_spread_card_keeps_the_shape(model):
    table = long_table("device")
    table["P"] *= 0.8
    card = calibrate(table, model=model).card
    assert card.curve.probability(1.2) == pytest.approx(0.8, abs=0.01)
    assert card.curve.v50 == pytest.approx(0.70 + 0.04 * np.log(0.5 / 0.3), abs=1e-3)


def test_constants_in_millivolts_with_a_row_of_means(read):
    card = read("chip,V50 (mV),w (mV)\na,280,4\nb,290,5\nc,300,6.25\nmean,290,5.1\n").card
    assert (card.curve.v50, card.curve.width) == pytest.approx((0.29, 0.005))
    assert card.imperfections.offset_sigma == pytest.approx(0.01)
    assert card.imperfections.slope_sigma == pytest.approx(np.log(1.25))


def test_four_measured_devices(shared_data):
    card = calibrate(shared_data / "mtj" / "stt-four-devices-fitted.csv").card
    assert card.imperfections.offset_sigma == pytest.approx(0.0088, abs=5e-5)
    assert (card.curve.v50, card.curve.width) == pytest.approx((0.2913, 0.0045), abs=5e-5)
    assert card.junction.r_parallel == pytest.approx(3473.1, abs=0.1)


def test_sot_table_gives_four_fits_and_finds_the_plateau(shared_data):
    with pytest.warns(UserWarning, match="if there were 50 trials"):
        found = calibrate(shared_data / "mtj" / "sot-two-devices.csv", model="auto")
    assert [fit.model == "plateau" for fit in found.fits] == [True, False, False, False]
    assert found.fits[0].label == "device_id=A, direction=AP->P"
    # The points rest at 0.72 and then climb to 1, so one ceiling lies between.
    assert 0.72 < found.fits[0].curve.ceiling < 0.85
    assert list(found.cards) == ["direction=AP->P", "direction=P->AP"]
