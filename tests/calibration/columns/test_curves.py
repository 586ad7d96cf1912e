"""No curve is dropped, a summary is no device, and only a sweep of the bias makes a card."""

import numpy as np
import pandas as pd
import pytest

from hyperpbit import InputError

MEMBERS = ["MTJ{}", "P_dev{}", "{}0 ns", "Psw at 3{}0 K", "zq{}", "cell {} (%)"]
SUMMARIES = {
    "Average": np.mean,
    "P_mean": np.mean,
    "median": np.median,
    "Durchschnitt": np.mean,
    "Psw": np.mean,
}


@pytest.mark.parametrize("seed", range(24))
def test_a_table_with_summaries_gives_each_member_and_nothing_else(lab, seed):
    random = np.random.default_rng(seed)
    centres = random.permutation(np.linspace(0.45, 0.55, random.integers(3, 7)))
    pattern, name = random.choice(MEMBERS), str(random.choice([*SUMMARIES]))
    curves = np.array([*map(lab.sweep, centres)]) * (100 if "%" in pattern else 1)
    members = {pattern.format(i + 1): curve for i, curve in enumerate(curves)}
    summary = {name: SUMMARIES[name](curves, axis=0).round(random.integers(3, 7))}
    extra = {"std": curves.std(axis=0), "min": curves.min(axis=0), "max": curves.max(axis=0)}
    extra = {key: extra[key] for key in extra if random.random() < 0.5}
    columns = summary | members if random.random() < 0.3 else members | summary
    found = lab.read({"V (V)": lab.volts} | columns | extra)
    # Four standard errors of 1,000 trials a point.
    assert [fit.v50 for fit in found.fits] == pytest.approx(centres, abs=0.002)
    assert f"{name!r} (a summary" in found.columns["left out"]
    assert "'max' (no effect" not in found.columns["left out"]


@pytest.mark.parametrize(
    "name", ["after anneal", "MTJ 2", "WER, aged", "switched", "mean", "run 2"]
)
@pytest.mark.parametrize("v50", [0.44, 0.495])
def test_a_second_curve_under_another_kind_of_name_is_not_dropped_unsaid(lab, name, v50):
    other = lab.sweep(v50)
    other = 1 - other if "WER" in name else (1000 * other).round() if name == "switched" else other
    path = lab.file({"V": lab.volts, "Psw": lab.sweep(), name: other})
    lab.assert_curves(lab.read(path), 0.5)
    assert f"left out {name!r}, which is a curve too" in lab.said
    lab.assert_curves(lab.read(path, y=name, trials=1000), v50)


def test_an_interval_or_a_copy_is_no_second_curve(lab):
    p = lab.sweep()
    table = {"V": lab.volts, "Psw": p, "lo": p - 0.02, "hi": p + 0.02, "rest": (1 - p).round(2)}
    lab.assert_curves(lab.read(table | {"monitor": 0.98 * lab.volts - 0.2}), 0.5)
    assert lab.said == ""


def test_two_members_and_a_sum_of_counts(lab):
    a, b, c = map(lab.sweep, (0.47, 0.53, 0.5))
    table = {"V": lab.volts, "fresh": a, "aged": b, "avg": (a + b) / 2}
    lab.assert_curves(lab.read(table), 0.47, 0.53)
    counts = pd.DataFrame({"MTJ1": a, "MTJ2": b, "MTJ3": c}).mul(1000).round()
    card = lab.read({"V": lab.volts, **counts, "Sum": counts.sum(axis=1)}, trials=1000).card
    assert card.source["device_v50"] == pytest.approx([0.47, 0.53, 0.5], abs=0.002)


def test_rows_called_the_average_are_no_device(lab):
    table = lab.long("device", ["A", "B", "average"], (0.47, 0.53, 0.5))
    found = lab.read({"V": table["V"]} | table)
    assert found.card.source["devices"] == ["A", "B"]
    assert "device=average" in found.columns["left out"]


@pytest.mark.parametrize(
    ("name", "voltage", "swept"),
    [
        ("mu0H (mT)", "follows", "field"),
        ("Field (Oe)", "noisy", "field"),
        ("I_coil (mA)", "follows", "field"),
        ("B_ext [mT]", "fixed", "field"),
        ("T (K)", "fixed", "temperature"),
        ("angle", "follows", "setting"),
    ],
)
def test_a_sweep_of_something_else_is_refused_as_such(lab, name, voltage, swept):
    p = lab.sweep()
    volts = {"follows": 0.1 + 0.1 * p, "noisy": lab.random.normal(0.1, 1e-4, 33), "fixed": 0.1}
    with pytest.raises(InputError, match=f"is a sweep of the {swept} in .*sweep the bias"):
        lab.read({name: 600 * lab.volts, "V (V)": volts[voltage], "P_AP": p})


def test_uneven_voltages_beside_a_drifting_room_or_several_fields_are_still_swept(lab):
    volts = 0.5 + 0.15 * np.linspace(-1, 1, 33) ** 3
    table = {"T (K)": np.linspace(299, 300, 33), "V": volts, "P": lab.sweep(volts=volts)}
    lab.assert_curves(lab.read(table), 0.5)
    centres = 0.49, 0.5, 0.51, 0.52
    table = {"H (Oe)": np.repeat([10, 20, 30, 40], 33), "V": np.tile(volts, 4)}
    table["P"] = np.concatenate([lab.sweep(v50, volts) for v50 in centres])
    lab.assert_curves(lab.read(table), *centres)


@pytest.mark.parametrize("names", [("N_P", "N_AP"), ("count_low", "count_high"), ("n0", "n1")])
def test_a_count_for_each_state(lab, names):
    high = lab.random.binomial(200, lab.truth())
    found = lab.read({"V": lab.volts, names[0]: 200 - high, names[1]: high})
    lab.assert_curves(found, 0.5)
    assert (found.card.curve.direction, *{*found.fits[0].points.trials}) == ("rising", 200)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("trials", [None, 1000])
def test_back_hopping_ends_the_curve_and_the_limits(lab, sign, trials):
    volts = np.arange(0.4, 1.01, 0.02)
    chance = lab.truth(0.5, volts) * (1 - 0.8 * np.clip(volts - 0.75, 0, 1))
    found = lab.read(
        {"V": sign * volts, "P": lab.random.binomial(1000, chance) / 1000}, trials=trials
    )
    lab.assert_curves(found, sign * 0.5)
    assert 0.6 < found.card.junction.largest_voltage < 0.77
    assert "back-hopping" in lab.said


def test_a_noisy_top_is_no_back_hopping(lab):
    for _ in range(40):
        p = np.clip(0.93 * lab.truth(0.44) + lab.random.normal(0, 0.04, 33), 0, 1)
        assert len(lab.read(lab.arrays({"V": lab.volts, "P": p})).fits[0].points) == 33


def test_conditions_that_move_the_range_of_voltages_are_not_what_was_swept(lab):
    shifts = np.array([0.4, 0.213, 0.087, 0])
    table = lab.long("pulse width (ns)", [1, 2, 3, 4], [0.5] * 4)
    lab.assert_curves(lab.read(table | {"V": table["V"] + np.repeat(shifts, 33)}), *(0.5 + shifts))


def test_the_user_may_insist_on_the_voltage(lab):
    volts = 0.5 + 0.15 * np.linspace(-1, 1, 33) ** 3
    table = {"H (Oe)": np.arange(33) + 5, "V": volts, "P": lab.sweep(volts=volts)}
    lab.assert_curves(lab.read(table, x="V"), 0.5)


def test_names_that_only_look_like_a_pair_a_summary_or_a_fact(lab):
    p, rows, ohms = lab.sweep(), np.arange(33), lab.ohms(lab.shots())
    stamps = np.arange(len(ohms)) + 1.0
    for table in (
        {"Psw": p, "trials": 1000, "R_P": 2000 + rows, "R_AP": 4000 - rows},
        {"mean": p, "q25": 0.98 * p, "q75": 0.98 * p + 0.02},
        {"rate": p},
        {"V": lab.shot_volts, "R_write (Ohm)": ohms, "t_on (s)": stamps, "t_off (s)": stamps + 0.1},
    ):
        lab.assert_curves(lab.read({"V": lab.volts} | table), 0.5)
