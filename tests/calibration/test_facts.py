"""Units that are written are kept, and what a file states reaches the card."""

import numpy as np
import pandas as pd
import pytest

from hyperpbit import InputError, load_card

WIDTHS = [1e-9, 1e-8, 1e-7]


def widths_of(found):
    cards = found.cards.values()
    assert all(card.junction.pulse_width == card.curve.measured_pulse_width for card in cards)
    return [card.junction.pulse_width for card in cards]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("tau (nS)", [1, 10, 100]),
        ("Dauer [us]", [0.001, 0.01, 0.1]),
        ("t", WIDTHS),
        ("pw", ["1ns", "10ns", "0.1us"]),
    ],
)
def test_pulse_widths_in_a_column(lab, name, labels):
    assert widths_of(lab.read(lab.long(name, labels))) == pytest.approx(WIDTHS)


@pytest.mark.parametrize(
    "head",
    [
        "V,1 ns,10 ns,100 ns",
        "V,P (tp=1ns),P (tp=10ns),P (tp=100ns)",
        "V,P,P,P\nV,,,\n,1 ns,10 ns,100 ns",
    ],
)
def test_pulse_widths_in_headers(lab, head):
    table = np.column_stack([lab.volts, *map(lab.sweep, (0.56, 0.5, 0.44))])
    found = lab.read(lab.file(table, above=head + "\n", header=False))
    lab.assert_curves(found, 0.56, 0.5, 0.44)
    assert widths_of(found) == pytest.approx(WIDTHS)


@pytest.mark.parametrize(
    ("name", "above", "columns"),
    [
        ("a.csv", "#\tPulse width: 1e-08 s\n# T = 25 °C\n# R_P = 2.1 kOhm, TMR = 120 %\n", {}),
        ("a.csv", "pulse_width_ns,10\nRp (ohm),2100\nRap (ohm),4620\nTemp,298.15\n\n", {}),
        ("mtj_10ns_25C.csv", "# Read pulse width: 100 ns\n", {"R_P (kΩ)": 2.1, "TMR (%)": 120}),
        ("a.csv", "10 ns pulses, annealed at 350 C\n", {"T (°C)": 25, "Rp": 2100, "TMR": 1.2}),
    ],
)
def test_stated_values_reach_the_card(lab, name, above, columns):
    card = lab.read(lab.file({"V": lab.volts, "P": lab.sweep()} | columns, name, above)).card
    junction = card.junction
    found = junction.pulse_width, card.curve.temperature, junction.r_parallel, junction.tmr
    assert found == pytest.approx((1e-8, 298.15, 2100, 1.2))
    assert (junction.assumed, lab.said) == (("dwell_time",), "")


@pytest.mark.parametrize("head", ["100 ns,10 ns,1 ns,V", "P,P,P,V\n,,,V\n100 ns,10 ns,1 ns,"])
def test_the_voltage_may_stand_last(lab, head):
    table = np.column_stack([*map(lab.sweep, (0.44, 0.5, 0.56)), lab.volts])
    assert widths_of(lab.read(lab.file(table, above=head + "\n", header=False))) == WIDTHS[::-1]


def test_a_number_in_a_name_is_no_value(lab):
    assert lab.read({"V50 mV": [490, 510], "w mV": 20}).card.curve.v50 == pytest.approx(0.5)


def test_a_given_width_overrules_a_stated_one_with_a_warning(lab):
    path = lab.file({"V": lab.volts, "P": lab.sweep()}, "sweep_10ns.csv")
    assert widths_of(lab.read(path, pulse_width=2e-9)) == [2e-9]
    assert "'sweep_10ns'" in lab.said


def test_a_width_without_a_unit_is_not_guessed(lab):
    assert "pulse_width" in lab.read(lab.long("pulse width", [1, 10, 100])).card.assumed
    assert "unit is missing" in lab.said


@pytest.mark.parametrize("sign", [1, -1])
def test_limits_run_from_0_v_over_the_measured_range(lab, sign):
    card = lab.read({"V": sign * lab.volts, "P": lab.sweep()}).card
    assert card.junction.voltage_limits == tuple(sorted((0, sign * 0.66)))
    assert (card.curve.kind, card.junction.switches_to) == ("switching", None)


def test_an_average_is_an_occupancy(lab):
    assert lab.read({"V": lab.volts, "<m>": 2 * lab.sweep() - 1}).card.curve.kind == "occupancy"


@pytest.mark.parametrize("name", ["Amplitude (mVpp)", "V_mV_set", "U (mV) [set]"])
def test_written_units_are_kept(lab, name):
    assert lab.read({name: 10 * lab.volts, "P": lab.truth()}).card.curve.v50 == pytest.approx(5e-3)


@pytest.mark.parametrize("head", ["V (a.u.),P", "U / div,P", "Voltage,P\nDAC,-", "V (Vrms),P"])
def test_a_unit_that_is_not_understood_is_refused(lab, head):
    path = lab.file(np.c_[lab.volts, lab.sweep()], above=head + "\n", header=False)
    with pytest.raises(InputError, match="not known as a voltage; give --x-unit"):
        lab.read(path)
    lab.assert_curves(lab.read(path, x_unit="V"), 0.5)


@pytest.mark.parametrize("name", ["Isot", "zq"])
def test_a_resistance_makes_the_swept_column_a_current(lab, name):
    table = {name: 2 * lab.volts, "Psw": lab.sweep()}
    with pytest.raises(InputError, match="its unit with --x-unit"):
        lab.read(table, resistance=500)
    lab.assert_curves(lab.read(table, resistance=500, x_unit="mA"), 0.5)


def test_failures_of_another_kind_are_not_trials(lab):
    table = {"V": lab.volts, "switched": lab.random.binomial(100, lab.truth())}
    table["failed resets"] = lab.random.poisson(3, 33)
    with pytest.raises(InputError, match="--trials"):
        lab.read(table)
    lab.assert_curves(lab.read(table, trials=100), 0.5)


@pytest.mark.parametrize("name", ["t (ns)", "Dauer (s)"])
def test_a_sweep_of_duration_is_refused_as_such(lab, name):
    times = np.geomspace(1, 1000, 20)
    with pytest.raises(InputError, match="sweep of the pulse duration"):
        lab.read({name: times, "V": 0.5, "Psw": 1 - np.exp(-times / 30)})


@pytest.mark.parametrize(
    "option",
    [
        {"resistance": 500},
        {"interval": 1e-9},
        {"x_unit": "ns"},
        {"devices": "zq"},
        {"levels": (0, 1), "kind": "probability"},
    ],
)
def test_an_option_without_effect_gets_a_warning(lab, option):
    lab.assert_curves(lab.read({"V": lab.volts, "P": lab.sweep()}, **option), 0.5)
    assert f"--{next(iter(option)).replace('_', '-')} has no effect" in lab.said


def meter(lab, layout):
    """A trace of 4,000 samples, 0.5 s apart, in one instrument's layout."""
    count = np.arange(4000)
    ohms, volts = (
        lab.ohms(np.cumsum(lab.random.random(4000) < 0.05) % 2),
        lab.random.normal(0.1, 1e-5, 4000),
    )
    stamps = pd.Timestamp("2025-01-31 23:50") + pd.to_timedelta(count / 2, "s")
    clock = {"Date": stamps.strftime("%m/%d/%Y"), "Time": stamps.strftime("%H:%M:%S")}
    if layout == "scope":
        above = "SCOPE,1,Waveform\nSegment,TrigTime,TimeSinceSegment1\n#1,01-Jan-2025 10:00:00,0\n"
        return lab.file({"Time (s)": count / 2, "Ampl": ohms}, above=above)
    tables = {
        "minutes": {"Time (min)": count / 120, "R (Ohm)": ohms},
        "source meter": {"t (s)": count / 2, "Voltage (V)": volts, "Current (A)": volts / ohms},
        "timestamps": {"When": stamps.strftime("%Y-%m-%dT%H:%M:%S.%f"), "R": ohms},
        "buffer": {"Index": count + 1, "Reading": volts / ohms, "Unit": "Amp DC", "Value": volts}
        | {"Source Unit": "Volt DC", **clock, "Fractional Seconds": count % 2 / 2},
    }
    return lab.file(tables[layout])


@pytest.mark.parametrize("layout", ["minutes", "source meter", "timestamps", "buffer", "scope"])
def test_traces_as_instruments_save_them(lab, layout):
    (trace,) = lab.read(meter(lab, layout), trials=9, pulse_width=1e-9).traces
    assert (trace.interval, trace.low, trace.high) == pytest.approx((0.5, 2000, 4000), rel=1e-3)
    assert trace.dwell_low == pytest.approx(10, rel=0.3)  # three standard errors of 100 stays
    assert "--trials has no effect" in lab.said
    assert "--pulse-width has no effect" in lab.said


def sweep_file(lab, name="a", above=""):
    return lab.file({"V": lab.volts, "P": lab.sweep()}, f"{name}.csv", above and f"# {above}\n")


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("Psw_2000shots_5ns", None),
        ("Psw_5ns_20k_shots", None),
        ("run_5ns_10K_pulses", None),
        ("lot7_W12C_5ns", None),
        ("wafer_3_die_14C_5ns", None),
        ("N=10K_5ns", None),
        ("2024-03-12C_5ns", None),
        ("x_500reps_85C_5ns", 358.15),
        ("sampleA_77K_5ns", 77),
        ("mtj300K_5ns", 300),
    ],
)
def test_a_name_gives_only_what_is_plain(lab, name, kelvin):
    found = lab.read(sweep_file(lab, name))
    assert (found.card.junction.pulse_width, found.card.curve.temperature) == (5e-9, kelvin)
    assert (found.columns["pulse width"], lab.said) == (repr(name), "")


@pytest.mark.parametrize(
    ("above", "kind", "key", "seconds"),
    [
        ("mean dwell time: 2 ms", "occupancy", "dwell_time", 2e-3),
        ("Average dwell at V50 = 3 s", "occupancy", "dwell_time", 3),
        ("tau_P = 1 ms, tau_AP = 4 ms", "occupancy", "dwell_time", 2e-3),
        ("free-running, tau = 5 us", "occupancy", "dwell_time", 5e-6),
        ("superparamagnetic, DC bias", "occupancy", None, None),
        ("superparamagnetic, 10 ns pulses", "switching", "pulse_width", 1e-8),
        ("Pulse length = 2 s", "switching", "pulse_width", 2),
        ("1000 pulses of 5 ns per point", "switching", "pulse_width", 5e-9),
        ("dwell time per point: 100 ms", "switching", None, None),
        ("free running, dwell time: 50 ms", "occupancy", "dwell_time", 0.05),
        ("t_write = 7 ns", "switching", "pulse_width", 7e-9),
    ],
)
def test_a_comment_tells_the_kind_and_its_time(lab, above, kind, key, seconds):
    card = lab.read(sweep_file(lab, above=above)).card
    times = {"pulse_width", "dwell_time"} - {*card.junction.assumed}
    assert card.curve.kind == kind
    assert {name: getattr(card.junction, name) for name in times} == ({key: seconds} if key else {})


@pytest.mark.parametrize(
    ("above", "columns"),
    [
        ("# Dwell time: 50 ms\n", {}),
        ("", {"Dwell (s)": 0.1}),
        ("# retention time: 100 s\n", {}),
        ("# パルス幅: 10 ns\n", {}),
        ("# pulse width = 5 x 10^-9 s\n", {}),
    ],
)
def test_a_time_that_may_be_a_setting_is_left_out_with_a_warning(lab, above, columns):
    path = lab.file({"V": lab.volts, "P": lab.sweep()} | columns, above=above)
    card = lab.read(path).card
    assert card.curve.kind == "switching"
    assert {"pulse_width", "dwell_time"} <= {*card.junction.assumed}
    assert "give --pulse-width or --dwell-time" in lab.said
    lab.read(path, pulse_width=1e-8)
    assert lab.said == ""


@pytest.mark.parametrize(("number", "warned"), [("1,000", True), ("2,5", False), ("0,125", False)])
def test_a_comma_that_may_mark_thousands_gets_a_warning(lab, number, warned):
    lab.read(sweep_file(lab, above=f"pulse width: {number} ns"))
    assert ("as a decimal mark" in lab.said) == warned


@pytest.mark.parametrize("above", ["MgO deposited at 300 K", "Amplifier noise temperature: 290 K"])
def test_the_temperature_of_something_else_is_not_the_junctions(lab, above):
    assert lab.read(sweep_file(lab, above=above)).card.curve.temperature is None


@pytest.mark.parametrize(
    ("name", "kind", "state"),
    [
        ("P(AP->P)", "switching", "parallel"),
        ("P_AP2P", "switching", "parallel"),
        ("P(P->AP)", "switching", "antiparallel"),
        ("P (antiparallel)", "switching", "antiparallel"),
        ("Time in AP (%)", "occupancy", "antiparallel"),
    ],
)
def test_a_header_tells_the_state_that_a_write_leaves(lab, name, kind, state):
    card = lab.read({"V": lab.volts, name: lab.sweep() * (100 if "%" in name else 1)}).card
    assert (card.curve.kind, card.junction.switches_to) == (kind, state)


def test_rows_that_are_the_mean_of_the_others_are_no_device_whatever_their_name(lab):
    table = lab.long("DUT", ["x1", "x2", "y1", "wafer"], (0.47, 0.5, 0.53, 0.5))
    table["Psw"][-33:] = table["Psw"][:-33].reshape(3, -1).mean(axis=0).round(3)
    found = lab.read(table)
    assert found.card.source["devices"] == ["x1", "x2", "y1"]
    assert "wafer" in found.columns["left out"]


def test_words_of_other_habits(lab):
    hits = lab.random.binomial(400, lab.truth())
    for table in (
        {"V": lab.volts, "OK": hits, "NG": 400 - hits},
        {"V": lab.volts, "switched": hits, "tries": 400},
        {"Tension (V)": lab.shot_volts, "Commuté": np.where(lab.shots(), "oui", "non")},
    ):
        lab.assert_curves(lab.read(table), 0.5)
    ohms = lab.ohms(np.cumsum(lab.random.random(4000) < 0.05) % 2)
    assert lab.read({"temps (ms)": np.arange(4000), "R": ohms}).traces[0].interval == 1e-3


@pytest.mark.parametrize("key", ["pulse_width", "dwell_time"])
def test_seconds_on_a_card_that_nothing_bears_out_are_a_slip(key):
    with pytest.raises(InputError, match="check the unit"):
        load_card().changed(junction={key: 2})


def test_every_fact_can_be_given_and_wins_over_the_file(lab):
    table = {"V": lab.shot_volts, "R (Ohm)": lab.ohms(lab.shots())}
    path = lab.file(table, "mtj_10ns_300K.csv", "# R_SOT = 400 Ohm\n# dwell time: 1 ms\n")
    junction = {"pulse_width": 2e-9, "dwell_time": 3e-6, "r_parallel": 5e3, "tmr": 0.5}
    junction |= {"write_resistance": 700, "switches_to": "parallel", "voltage_limits": (-1, 1)}
    found = lab.read(path, temperature=77, kind="occupancy", **junction)
    assert found.card.junction.model_dump(include={*junction}) == junction
    assert (found.card.curve.temperature, found.card.curve.kind) == (77, "occupancy")
    assert {found.columns[role] for role in ("R_P", "dwell time", "temperature")} == {"as given"}
    assert "'R_SOT = 400 Ohm'" in lab.said
    free = sweep_file(lab, above="free running")
    assert lab.read(free, kind="switching").card.curve.kind == "switching"
    assert lab.read(sweep_file(lab), dwell_time=1e-3).card.curve.kind == "occupancy"


@pytest.mark.parametrize("name", ["V/Vc", "V / V50", "V_norm", "Normalised voltage"])
def test_a_ratio_needs_its_scale(lab, name):
    table = {name: 2 * lab.volts, "P": lab.sweep()}
    with pytest.raises(InputError, match="scale of a ratio"):
        lab.read(table)
    lab.assert_curves(lab.read(table, x_unit="500mV"), 0.5)


@pytest.mark.parametrize(
    ("name", "above", "options", "channel", "warned"),
    [
        ("I_SOT", "R_P = 50 kOhm", {"resistance": 400}, 400, False),
        ("I_SOT", "R_P = 400 Ohm", {"resistance": 400}, 400, False),
        ("I", "R_P = 50 kOhm, channel resistance: 400 Ohm", {}, 400, False),
        ("I", "R_HM = 900 Ohm", {"resistance": 400}, 400, True),
        ("I", "R_P = 50 kOhm", {"resistance": 400}, 400, True),
        ("I", "", {"resistance": 400}, 400, True),
        ("I", "", {"write_resistance": 400}, 400, False),
        ("I", "", {"resistance": 400, "r_parallel": 400}, None, False),
        ("I", "R_P = 200 Ohm, R_AP = 400 Ohm", {"resistance": 400}, None, False),
    ],
)
def test_a_write_is_spent_in_the_resistance_that_made_its_volts(
    lab, name, above, options, channel, warned
):
    table = {f"{name} (mA)": lab.volts / 0.4, "Psw": lab.sweep()}
    found = lab.read(lab.file(table, above=f"# {above}\n"), **options)
    junction = found.card.junction
    lab.assert_curves(found, 0.5)
    assert (junction.write_resistance, bool(lab.said)) == (channel, warned)
    assert 400 in [junction.driven_resistance(state, 0.5) for state in (True, False)]
    assert junction.r_parallel == 5e4 or "50 kOhm" not in above


def test_a_pulsed_current_is_not_put_through_the_barrier_unasked(lab):
    path = lab.file({"I (mA)": lab.volts, "Psw": lab.sweep()}, above="# R_P = 50 kOhm\n")
    with pytest.raises(InputError, match="give --resistance"):
        lab.read(path)
