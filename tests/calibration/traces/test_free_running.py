"""Synthetic free-running junctions, as laboratories bias, record and summarise them."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, lfilter

from hyperpbit import InputError

COUNT, BIASES = 6000, np.array([-2, -1, 0, 1, 2])
"""Samples of a trace, and biases in widths from V50."""


def states(random, z, dwell=20, count=COUNT, fine=1):
    """`fine` points to a sample, of a junction that dwells for dwell · exp(∓z/2) samples."""
    means = dwell * np.exp([-z / 2, z / 2])
    ends = np.cumsum(random.exponential(means, (int(2 * count / means.sum()) + 30, 2)))
    return np.searchsorted(ends, np.arange(count * fine) / fine) % 2


def ohms(lab, z):
    return lab.ohms(states(lab.random, z))


def assert_card(card, v50=0.5, width=0.02, dwell=20e-6, levels=(2000, 1)):
    """To about four standard errors of five traces with 300 transitions."""
    assert card.curve.kind == "occupancy"
    assert card.curve.v50 == pytest.approx(v50, abs=0.3 * width)
    assert (card.curve.width, card.junction.dwell_time) == pytest.approx((width, dwell), rel=0.22)
    if levels:
        assert (card.junction.r_parallel, card.junction.tmr) == pytest.approx(levels, rel=0.02)
        assert (card.curve.direction, card.junction.write_resistance) == ("rising", None)


def filtered(signal, kind, samples):
    """Behind one pole, two poles or a Gaussian, each of which rises in about 2.2 · `samples`."""
    if kind == 0:
        return lfilter([1 - np.exp(-1 / samples)], [1, -np.exp(-1 / samples)], signal)
    if kind == 1:
        return lfilter(*butter(2, min(1 / (np.pi * samples), 0.9)), signal)
    return gaussian_filter1d(signal, 0.86 * samples)


def dwell_errors(lab, seed):
    """The misses of both dwells in units of their stated error; none if it is rightly refused."""
    random = np.random.default_rng(seed)
    dwell, slowness, noise = np.exp(random.uniform(*np.log([[10, 0.01, 0.01], [100, 1.5, 0.5]])))
    z, kind = random.uniform(-1, 1), random.integers(3)
    response = 4 * slowness * dwell / (2 * np.cosh(z / 2))  # `slowness` correlation times
    level = filtered(states(random, z, dwell, 12_000, 4).astype(float), kind, response)[::4]
    hiss = random.standard_normal(4 * len(level))
    is_filtered = random.random() < 0.4
    hiss = (filtered(hiss, kind, response) if is_filtered else hiss)[::4]
    resistance = 2000 * (1 + level + noise * hiss / hiss.std())
    columns, order = [
        ({"V (V)": 0.2, "R (Ohm)": resistance}, 1),
        ({"I (uA)": 10, "V (mV)": resistance / 100}, 1),
        ({"I (uA)": -10, "V (mV)": -resistance / 100}, -1),
        ({"Bias (V)": 0.2, "CH1 (V)": 0.01 - resistance / 1e6}, -1),
    ][random.integers(4)]
    table = {"t (ns)": np.arange(len(level))} | columns
    try:
        (trace,) = lab.read(lab.arrays(table)).traces
    except InputError as error:
        noisy, slow = "noise is too large" in error.cause, "bandwidth is too low" in error.cause
        assert (noisy and noise > 0.12) or (slow and slowness > 0.2)
        assert noisy != slow or (is_filtered and noise > 0.12), "one cause can be told"
        assert slowness > 0.2 or (slowness > 0.05 and noise > 0.12), "it should have been read"
        return []
    found = np.array([trace.dwell_low, trace.dwell_high])[::order]
    assert trace.dwell_error < 0.35
    return [*np.log(found / (1e-9 * dwell * np.exp([-z / 2, z / 2]))) / trace.dwell_error]


def test_a_dwell_is_within_its_stated_error_or_the_trace_is_refused_for_its_cause(lab):
    errors = np.array([error for seed in range(80) for error in dwell_errors(lab, seed)])
    assert len(errors) > 80
    assert np.abs(errors).max() < 4
    assert abs(errors.mean()) < 0.4  # four standard errors of a mean of 100
    assert 0.6 < errors.std() < 1.25


@pytest.mark.parametrize("cause", ["noise", "bandwidth", "drifts", "three levels"])
def test_a_refused_trace_is_told_its_one_cause(lab, cause):
    level, hiss = states(lab.random, 0), lab.random.normal(0, 0.03, COUNT)
    signal = {
        "noise": level + 100 * hiss,
        "bandwidth": filtered(level + 0.0, 1, 10) + hiss,
        "drifts": level + np.linspace(0, 3, COUNT) + hiss,
        "three levels": level * (1 + states(lab.random, -1, 60)) + hiss,
    }
    with pytest.raises(InputError) as refusal:
        lab.read(lab.arrays({"t (us)": np.arange(COUNT), "CH1 (V)": signal[cause]}))
    assert [word for word in signal if word in refusal.value.cause] == [cause]


@pytest.mark.parametrize("layout", ["column", "names", "comments", "headers"])
def test_a_current_as_the_bias(lab, layout):
    amps, time = 250 + 10 * BIASES, {"t (us)": np.arange(COUNT)}
    volts = {i: {"V (mV)": i * ohms(lab, z) / 1000} for i, z in zip(amps, BIASES, strict=True)}
    if layout == "column":
        table = {"t (us)": np.arange(5 * COUNT), "I (uA)": np.repeat(amps, COUNT)}
        data = lab.arrays(table | {"V (mV)": np.concatenate([v["V (mV)"] for v in volts.values()])})
    elif layout == "headers":
        data = lab.arrays(time | {f"V (mV) at {i} uA": own["V (mV)"] for i, own in volts.items()})
    elif layout == "names":
        data = [lab.file(time | own, f"rtn_{i}uA.csv") for i, own in volts.items()]
    else:
        above = "# I_bias = {} uA\n# Sampling rate: 1 MS/s\n"
        data = [lab.file(own, f"scope{i}.csv", above.format(i)) for i, own in volts.items()]
    found = lab.read(data)
    assert_card(found.card)
    assert [trace.bias for trace in found.traces] == pytest.approx(amps * 2e-3, rel=0.01)


def test_a_current_in_a_channel_is_not_put_through_the_barrier(lab):
    table = {"t (us)": np.arange(5 * COUNT), "I_SOT (uA)": np.repeat(500 + 20 * BIASES, COUNT)}
    data = lab.arrays(table | {"R": np.concatenate([ohms(lab, z) for z in BIASES])})
    with pytest.raises(InputError, match="give --resistance"):
        lab.read(data)
    card = lab.read(data, resistance=1000).card
    assert_card(card, levels=None)
    assert (card.junction.write_resistance, round(card.junction.r_parallel, -2)) == (1000, 2000)


@pytest.mark.parametrize(
    ("signal", "names", "direction"),
    [
        ("divider", "{:+}mV", "falling"),
        ("comparator", "{}mV", "rising"),
        ("resistance", "{0}mV", "rising"),
    ],
)
def test_a_sweep_through_zero(lab, signal, names, direction):
    paths = []
    for millivolts in (-400, -40, -20, 20, 40, 60):
        resistance = ohms(lab, (millivolts - 10) / 30)
        column = {
            "divider": {"CH1 (V)": 0.05 * millivolts / resistance},
            "comparator": {"Vout (V)": resistance / 2000 - 1},
            "resistance": {"R": resistance},
        }[signal]
        name = names.format(millivolts).replace("-", "m" if signal == "resistance" else "-")
        paths.append(lab.file(column, f"rtn_{name}.csv"))
    found = lab.read(paths, interval=1e-6)
    assert_card(found.card, 0.01, 0.03, levels=None)
    assert (len(found.cards), len(found.fits[0].points)) == (1, 6)
    assert found.card.curve.direction == direction


@pytest.mark.parametrize("where", ["name", "comment"])
def test_temperatures_are_clustered(lab, where):
    paths = []
    for base in 295, 335:
        for z, off in zip(BIASES, (-0.2, 0.1, 0.1, 0.3, -0.3), strict=True):
            said = f"{base + off:.1f}K"
            name = (
                f"x{len(paths)}_{500 + 20 * z}mV"
                if where == "comment"
                else f"{500 + 20 * z}mV_{said}"
            )
            above = f"# T = {said}\n" * (where == "comment")
            paths.append(lab.file({"R": ohms(lab, z).round()}, f"{name}.csv", above))
    cards = lab.read(paths, interval=1e-6).cards.values()
    assert [card.curve.temperature for card in cards] == [295, 335]
    for card in cards:
        assert_card(card)


def test_traces_at_several_fields_make_no_card_and_say_why(lab):
    paths = [lab.file({"R": ohms(lab, z)}, f"{12 + z}Oe.csv") for z in BIASES[1:4]]
    assert lab.read(paths, interval=1e-6).cards == {}
    assert "is a sweep of the field" in lab.said


@pytest.mark.parametrize(
    "names",
    [
        ("tau_P (us)", "tau_AP (us)"),
        ("Tau P (us)", "Tau Ap (us)"),
        ("t_low (us)", "t_high (us)"),
        ("Lifetime down [us]", "Lifetime up [us]"),
        ("τ_P (µs)", "τ_AP (ms)"),
    ],
)
def test_a_table_of_the_two_dwell_times(lab, names):
    z = (lab.volts - 0.5) / 0.02
    low, high = 50 * np.exp(-0.8 * z), 50 * np.exp(0.2 * z) / (1000 if "ms" in names[1] else 1)
    card = lab.read({"Bias (V)": lab.volts, names[0]: low, names[1]: high}).card
    found = card.curve.v50, card.curve.width, card.junction.dwell_time
    assert found == pytest.approx((0.5, 0.02, 50e-6), rel=1e-3)
    assert (card.curve.kind, card.curve.direction) == ("occupancy", "rising")


def test_dwell_times_without_a_unit_give_only_the_curve(lab):
    ratio = np.exp((lab.volts - 0.5) / 0.04)
    card = lab.read({"V": lab.volts, "tau_P": 50 / ratio, "tau_AP": 50 * ratio}).card
    assert (card.curve.kind, "dwell_time" in card.assumed) == ("occupancy", True)
    assert "give --dwell-time" in lab.said


def test_devices_give_the_typical_dwell_and_its_spread(lab):
    table = lab.long("device", [*"ABC"]) | {"dwell time (us)": np.repeat([1, 10, 100], 33)}
    card = lab.read(table).card
    assert (card.curve.kind, card.junction.dwell_time) == ("occupancy", 10e-6)
    assert card.imperfections.dwell_sigma == pytest.approx(np.log(10))


def test_a_small_signal_at_a_steady_current_with_only_its_rate_stated(lab):
    table = {"I (uA)": lab.random.normal(10, 1e-3, COUNT), "V (mV)": 100 + ohms(lab, 0) / 1000}
    path = lab.file(table, above="# Fs = 1 MHz\n")
    (trace,) = lab.read(path, resistance=1e4).traces
    assert (trace.low, trace.high, trace.bias) == pytest.approx((102, 104, 0.1), rel=1e-3)
    assert (trace.interval, lab.said) == (1e-6, "")
