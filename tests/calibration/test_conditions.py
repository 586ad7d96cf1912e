"""Every column is accounted for, and curves are pooled only on evidence that they are devices."""

import numpy as np
import pytest

from hyperpbit import InputError, TableOptions, calibrate

THREE = 0.56, 0.5, 0.44


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("zq", [7, 3, 5]),
        ("note", ["fresh", "aged", "baked"]),
        ("name", ["cold", "warm", "hot"]),
        ("I_assist (mA)", [1, 2, 3]),
        ("delay (ns)", [1, 10, 100]),
        ("k", [1, 2, 3]),
    ],
)
def test_a_column_that_explains_the_outcome_splits_whatever_its_name(lab, name, labels):
    found = lab.read(lab.long(name, labels))
    lab.assert_curves(found, *THREE)
    assert found.columns["split by"] == repr(name)
    assert "pulse_width" in found.card.assumed


@pytest.mark.parametrize("shift", [0.063, 0.5])
def test_conditions_need_not_share_their_voltages(lab, shift):
    table = lab.long("zq", [1, 2], (0.5, 0.5))
    table["V"] = np.r_[lab.volts, lab.volts + shift]
    lab.assert_curves(lab.read(table), 0.5, 0.5 + shift)


def test_conditions_that_differ_only_in_width(lab):
    table = lab.long("zq", [1, 2], (0.5, 0.5))
    table["Psw"][33:] = lab.sweep(volts=0.5 + (lab.volts - 0.5) / 2)
    assert [fit.width for fit in lab.read(table).fits] == pytest.approx([0.02, 0.04], rel=0.06)


def test_columns_that_explain_nothing_are_named_as_left_out(lab):
    table = lab.long("zq", [1, 2, 3], (0.5, 0.5, 0.5))
    table |= {"bar": np.sqrt(table["Psw"] * (1 - table["Psw"])).round(2), "who": "me", "gap": ""}
    found = lab.read(table)
    assert (len(found.fits), lab.said) == (1, "")
    assert found.to_dict()["columns"]["left out"].split("; ") == [
        "'gap' (empty)",
        "'zq' (no effect found)",
        "'bar' (goes with the outcome)",
        "'who' (constant along each curve)",
    ]


def test_a_cause_that_marks_no_curves_is_refused_by_name(lab):
    volts, stray = np.tile(lab.volts, 8), lab.random.normal(0, 0.02, 8 * 33)
    table = {"V": volts, "stray": stray, "P": lab.sweep(0.5 + stray, volts)}
    with pytest.raises(InputError, match="'stray' appears to change the outcome"):
        lab.read(table)
    assert len(lab.read(table, by="none").fits) == 1
    assert "'stray' appears to change" in lab.said


@pytest.mark.parametrize("name", ["run", "row order"])
def test_a_counter_that_explains_the_outcome_is_drift(lab, name):
    table = lab.long("run", range(6), np.linspace(0.49, 0.51, 6))
    found = lab.read({key: table[key] for key in table if key != "run" or name == "run"})
    lab.assert_curves(found, 0.5)
    assert f"'{name}' appears to change" in lab.said
    assert "drift" in lab.said


@pytest.mark.parametrize(("name", "warned"), [("address", False), ("zq", True)])
def test_many_numbered_curves_that_scatter_are_devices(lab, name, warned):
    centres = lab.random.normal(0.5, 0.015, 16)
    (card,) = lab.read(lab.long(name, range(16), centres)).cards.values()
    assert card.imperfections.offset_sigma == pytest.approx(centres.std(ddof=1), abs=5e-4)
    assert ("--devices none" in lab.said) == warned
    assert len(lab.read(lab.long(name, range(16), centres), devices="none").cards) == 16


def test_many_numbered_curves_with_a_trend_are_conditions(lab):
    centres = np.linspace(0.44, 0.56, 10)
    lab.assert_curves(lab.read(lab.long("zq", range(10), centres)), *centres)


def test_rows_and_columns_are_devices(lab):
    centres = lab.random.normal(0.5, 0.015, 6)
    table = lab.long("row", [0, 0, 0, 1, 1, 1], centres) | {"col": np.repeat([0, 1, 2] * 2, 33)}
    (card,) = lab.read(table).cards.values()
    assert card.source["device_v50"] == pytest.approx(centres, abs=0.002)


def test_the_user_may_name_the_devices(lab):
    spread = lab.read(lab.long("zq", [7, 3, 5]), devices="zq").card.imperfections.offset_sigma
    assert (spread, lab.said) == (pytest.approx(0.06, abs=0.001), "")


def files(lab, centres, above=None):
    return [
        lab.file({"V": lab.volts, "P": lab.sweep(v50)}, f"{name}.csv", (above or {}).get(name, ""))
        for name, v50 in centres.items()
    ]


@pytest.mark.parametrize("names", [("25C", "85C"), ("cold", "hot"), ("mtj_25C", "mtj_85C")])
def test_files_are_conditions_unless_told(lab, names):
    paths = files(lab, dict(zip(names, (0.55, 0.45), strict=True)))
    lab.assert_curves(lab.read(paths), 0.55, 0.45)
    assert len(lab.read(paths, devices="files").cards) == (1 if names[0] == "cold" else 2)


def test_a_name_may_hold_a_device_and_a_condition(lab):
    centres = {"devA_fast": 0.55, "devB_fast": 0.56, "devA_slow": 0.45, "devB_slow": 0.46}
    found = lab.read(files(lab, centres))
    lab.assert_curves(found, 0.555, 0.455)
    assert {label: len(fits) for label, fits in found.fits_of.items()} == {"fast": 2, "slow": 2}


def test_devices_under_different_stated_conditions_are_not_pooled(lab):
    above = {"dev1": "# T = 300 K\n", "dev2": "# T = 350 K\n"}
    lab.assert_curves(lab.read(files(lab, {"dev1": 0.55, "dev2": 0.45}, above)), 0.55, 0.45)


def test_a_column_that_sorts_the_devices_is_a_condition_or_gets_a_warning(lab):
    table = lab.long("device", range(6), [0.45, 0.455, 0.445, 0.55, 0.555, 0.545])
    found = lab.read(table | {"zq": np.repeat(list("xxxyyy"), 33)})
    lab.assert_curves(found, 0.45, 0.55)
    assert "zq" in found.columns["split by"]
    assert len(lab.read(table | {"zq": np.repeat(list("xyxyxy"), 33)}).cards) == 1
    assert "'zq' differs among the devices" in lab.said


def test_directions_are_conditions_and_give_the_state(lab):
    found = lab.read({"V": lab.volts, "P_PtoAP": lab.sweep(0.55), "P_APtoP": lab.sweep(0.45)})
    lab.assert_curves(found, 0.55, 0.45)
    assert [c.junction.switches_to for c in found.cards.values()] == ["antiparallel", "parallel"]


def test_constants_under_several_conditions(lab):
    found = lab.read({"tau (ns)": [1, 10, 100], "V50": THREE, "w": 0.02})
    lab.assert_curves(found, *THREE)
    assert found.card.junction.voltage_limits is None
    assert "no measured range" in found._repr_html_()


def test_devices_at_different_fields_are_not_pooled(lab):
    above = {"dev1": "# field: 0 mT\n", "dev2": "# field: 12 mT\n"}
    lab.assert_curves(lab.read(files(lab, {"dev1": 0.55, "dev2": 0.45}, above)), 0.55, 0.45)
    lab.assert_curves(lab.read(lab.long("H (Oe)", [0, 120], (0.5, 0.5))), 0.5, 0.5)


def test_a_rising_and_a_falling_device_are_not_pooled(lab):
    found = lab.read({"V": lab.volts, "dev1": lab.sweep(0.55), "dev2": 1 - lab.sweep(0.45)})
    lab.assert_curves(found, 0.55, 0.45)
    assert [card.curve.direction for card in found.cards.values()] == ["rising", "falling"]


@pytest.mark.parametrize(
    ("options", "centres"),
    [
        ({"by": [1]}, THREE),
        ({"by": 1}, THREE),
        ({"by": np.int64(1)}, THREE),
        ({"select": [350]}, [0.5]),
    ],
)
def test_columns_and_labels_may_be_given_as_numbers(lab, options, centres):
    lab.assert_curves(lab.read(lab.long("T (K)", [300, 350, 400]), **options), *centres)


def test_the_column_of_devices_may_be_given_by_its_number(lab):
    found = lab.read(lab.long("k", [3, 7, 9]), devices=[1])
    assert found.card.source["devices"] == ["3", "7", "9"]


def test_a_threshold_of_zero_that_has_no_effect_is_reported(lab):
    lab.read({"V50 (V)": [0.5], "w (V)": [0.02]}, threshold=0.0)
    assert "--threshold has no effect" in lab.said


@pytest.mark.parametrize("name", ["wafer", "V"])
def test_a_column_that_cannot_split_the_rows_is_refused_by_cause(lab, name):
    cause = f"no column '{name}' to split by; those without another role are none"
    with pytest.raises(InputError, match=cause):
        lab.read({"V": lab.volts, "P": lab.sweep()}, by=[name])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pulse_width": "1ns"}, "pulse_width must be a number"),
        ({"levels": (1,)}, "levels must be a pair"),
        ({"voltage_limits": 1}, "voltage_limits must be a pair"),
        ({"x_unit": 1e-3}, "'0.001' is no unit"),
    ],
)
def test_options_of_the_wrong_type_are_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        TableOptions(**options)


def test_ragged_rows_in_memory_are_refused():
    with pytest.raises(InputError, match="rows of different lengths"):
        calibrate([[0.5, 0.1], [0.6]])
