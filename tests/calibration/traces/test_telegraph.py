"""Telegraph traces with known dwell times, and traces that are something else."""

# ruff: noqa: E501 - each sample file reads best on one line

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from hyperpbit import InputError, TableOptions, analyse_telegraph, calibrate

pytestmark = pytest.mark.filterwarnings("ignore::hyperpbit.common.errors.HyperpbitWarning")

N = 200_000
T = np.arange(N)


def states(low, high, count=N, seed=0):
    """Samples of a continuous-time process with these mean dwells, in samples."""
    random = np.random.default_rng(seed)
    first = int(random.random() < high / (low + high))
    means = [high, low] if first else [low, high]
    ends = np.cumsum(random.exponential(means, (int(2 * count / (low + high)) + 20, 2)))
    return (np.searchsorted(ends, np.arange(count)) + first) % 2


def noise(memory=0.0, count=N, seed=1):
    white = np.random.default_rng(seed).standard_normal(count)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)


@pytest.mark.parametrize(
    ("low", "high", "disturbance"),
    [
        (100, 30, 0),
        (100, 30, 0.1 * noise()),
        (100, 30, 0.5 * noise()),
        (200, 100, 1.0 * noise()),
        (300, 200, 0.3 * noise(0.8)),
        (300, 10, 0.2 * noise()),
        (3, 1.5, 0.15 * noise()),
        (100, 30, 0.1 * noise() + 0.15 * np.sin(T / 9000)),
        (100, 30, 0.2 * noise() + 0.1 * np.sin(T / 3)),
        (100, 30, 0.1 * noise() * (1 + 1.5 * states(100, 30))),
        (100, 30, 0.1 * noise() + 8 * noise(seed=2) * (T % 2000 == 7)),
    ],
    ids=[
        "clean",
        "quiet",
        "noisy",
        "buried",
        "coloured",
        "rare",
        "fast",
        "drift",
        "hum",
        "uneven",
        "spikes",
    ],
)
def test_known_dwells_are_found(low, high, disturbance):
    truth = states(low, high)
    trace = analyse_telegraph(2500 + 3000 * (truth + disturbance), 1e-9)
    # Three standard errors of a mean of exponential dwells.
    tolerance = 3 * np.sqrt((low + high) / N) + 0.01
    assert (trace.dwell_low, trace.dwell_high) == pytest.approx(
        (low * 1e-9, high * 1e-9), rel=tolerance
    )
    assert trace.occupancy == pytest.approx(truth.mean(), abs=0.01)
    assert (trace.low, trace.high) == pytest.approx((2500, 5500), abs=100)


def test_slow_amplifier_does_not_add_levels():
    signal = lfilter([0.3], [1, -0.7], states(200, 100) + 0.1 * noise())
    assert analyse_telegraph(signal, 1).dwell_high == pytest.approx(100, rel=0.12)


def test_long_trace_that_switches_seldom():
    truth = states(60_000, 30_000, 2_000_000)
    trace = analyse_telegraph(truth + 0.4 * noise(0.7, len(truth)), 1)
    assert trace.transitions == pytest.approx(np.abs(np.diff(truth)).sum(), abs=2)


def test_independent_samples_have_levels_but_no_dwell():
    with pytest.warns(UserWarning, match="faster than it was sampled"):
        trace = analyse_telegraph(states(0.07, 0.03, 20_000) + 0.1 * noise(count=20_000), 1)
    assert trace.occupancy == pytest.approx(0.3, abs=0.01)
    assert np.isnan(trace.dwell_low)


def test_square_wave_is_flagged():
    with pytest.warns(UserWarning, match="regular, not exponential"):
        analyse_telegraph((T // 500 % 2) + 0.05 * noise(), 1)


NOT_TWO_LEVEL = {
    "constant": np.ones(N),
    "white noise": noise(),
    "coloured noise": noise(0.99),
    "uniform noise": np.random.default_rng(0).random(N),
    "heavy tails": np.random.default_rng(0).standard_t(3, N),
    "quantised noise": np.round(noise()),
    "random walk": np.cumsum(noise()),
    "ramp": T + 100 * noise(),
    "sine": np.sin(T / 200) + 0.05 * noise(),
    "noisy sine": np.sin(T / 200) + 0.7 * noise(),
    "fast sine": np.sin(T / 3.1),
    "three levels": states(100, 100) + states(100, 100, seed=5) + 0.1 * noise(),
    "noisy three levels": states(200, 200) + states(200, 200, seed=5) + 0.4 * noise(),
    "rare third level": states(100, 100) * (1 + states(900, 100, seed=5)) + 0.1 * noise(),
    "four levels": states(100, 100) + 0.45 * states(300, 300, seed=5) + 0.03 * noise(),
}


@pytest.mark.parametrize("name", NOT_TWO_LEVEL)
def test_other_traces_are_refused(name):
    with pytest.raises(InputError, match="not two-level"):
        analyse_telegraph(NOT_TWO_LEVEL[name][:50_000], 1)


def test_quantum_dot(shared_data):
    (trace,) = calibrate(shared_data / "telegraph" / "quantum-dot-rts.dat.xz").traces
    assert (trace.dwell_low, trace.dwell_high) == pytest.approx((480e-6, 150e-6), rel=0.15)


def test_charging_curve_from_an_oscilloscope_is_refused(shared_data):
    with pytest.raises(InputError, match="not two-level"):
        calibrate(shared_data / "instrument" / "tektronix" / "TEK0000.CSV")


SIGNAL = (states(40, 20, 5000) + 0.1 * noise(count=5000)).round(3)


def lines(pattern):
    return "".join(
        pattern.format(i=i, t=i * 2e-9, ns=2 * i, y=y) + "\n" for i, y in enumerate(SIGNAL)
    )


TRACE_FILES = {
    "no header": (lines("{t:.4e} {y}"), {}),
    "no header, columns given": (lines("{t:.4e} {y}"), {"y": 2}),
    "nanoseconds": ("t (ns),V (mV)\n" + lines("{ns},{y}"), {}),
    "bare nanoseconds": ("time,V\n" + lines("{ns},{y}"), {"x_unit": "ns"}),
    "one column": (lines("{y}"), {"interval": 2e-9}),
    "one named column": ("R\n" + lines("{y}"), {"interval": 2e-9}),
    "one column, decimal commas": (lines("{y}").replace(".", ","), {"interval": 2e-9}),
    "numbered": ("sample,signal\n" + lines("{i},{y}"), {"interval": 2e-9}),
    "steady bias": ("time,bias,current\n" + lines("{t},0.6,{y}"), {}),
    "two channels": ("TIME,CH1,CH2\n" + lines("{t},{i},{y}"), {"y": "CH2"}),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,-1e-7,2e-9\n" + lines("{i},{y},"), {}),
    "Tektronix": ("Record Length,5e3" + lines(",,,{t:.12f},{y},")[1:], {}),
    "LabVIEW": ("LabVIEW Measurement\t\nDelta_X\t2E-9\t\nX_Value\tVoltage\tComment\n" + lines("\t{y}"), {}),
}  # fmt: skip


@pytest.mark.parametrize("name", TRACE_FILES)
def test_trace_files(tmp_path, name):
    text, options = TRACE_FILES[name]
    (path := tmp_path / "trace.csv").write_text(text)
    (trace,) = calibrate(path, options=TableOptions(**options)).traces
    assert trace.interval == pytest.approx(2e-9)
    assert trace.signal == pytest.approx(SIGNAL)
    if options and "y" not in options:
        with pytest.raises(InputError, match=f"--{next(iter(options)).replace('_', '-')}"):
            calibrate(path)


def test_unevenly_timed_samples_are_refused():
    with pytest.raises(InputError, match="not evenly spaced"):
        calibrate({"time": np.geomspace(1e-6, 1e-3, 5000), "signal": SIGNAL})


BIASES = [0.1, 0.42, 0.45, 0.48, 0.51, 0.54, 0.57, 0.9]


def resistance_at(bias, count=20_000):
    """V50 = 0.5 V, w = 25 mV, and 20 samples in either state at V50."""
    z = (bias - 0.5) / 0.025
    truth = states(20 * np.exp(-z / 2), 20 * np.exp(z / 2), count, seed=round(100 * bias))
    return (2000 + 3000 * truth + 300 * noise(count=count, seed=round(1000 * bias))).round()


def assert_whole_card(found):
    (fit,), junction = found.fits, found.card.junction
    assert list(fit.points.voltages) == pytest.approx(BIASES)
    assert fit.v50 == pytest.approx(0.5, abs=3 * fit.stderr("v50"))
    assert fit.width == pytest.approx(0.025, abs=3 * fit.stderr("width"))
    assert fit.stderr("v50") < 0.001
    assert junction.dwell_time == pytest.approx(20e-9, rel=0.1)
    return junction


def test_traces_below_one_another_give_a_whole_card():
    ohms = np.concatenate([resistance_at(bias) for bias in BIASES])
    table = {"time (ns)": np.tile(T[:20_000], 8), "V": np.repeat(BIASES, 20_000), "R (Ω)": ohms}
    junction = assert_whole_card(calibrate(table))
    assert (junction.r_parallel, junction.tmr) == pytest.approx((2000, 1.5), rel=0.01)
    assert junction.assumed == ("pulse_width",)


def test_currents_under_each_bias_give_a_whole_card():
    volts = np.repeat(BIASES, 20_000)
    ohms = np.concatenate([resistance_at(bias) for bias in BIASES]) / 4 + 2000
    junction = assert_whole_card(
        calibrate({"t": np.arange(160_000) / 1e9, "V": volts, "I": volts / ohms})
    )
    assert junction.r_parallel == pytest.approx(2500, rel=0.01)


@pytest.mark.parametrize("heading", ["{} V", "V={}V", "R at {} V"])
def test_traces_side_by_side_give_a_whole_card(tmp_path, heading):
    table = {"time (ns)": T[:20_000]} | {heading.format(b): resistance_at(b) for b in BIASES}
    pd.DataFrame(table).to_csv(tmp_path / "traces.csv", index=False)
    assert_whole_card(calibrate(tmp_path / "traces.csv"))


def test_a_file_for_each_bias_gives_a_whole_card(tmp_path):
    named = [tmp_path / f"run{i}_{1000 * bias:.0f}mV.npy" for i, bias in enumerate(BIASES)]
    plain = [tmp_path / f"TEK{i}.npy" for i in range(8)]
    for path, bias in zip(named + plain, 2 * BIASES, strict=True):
        np.save(path, resistance_at(bias))
    options = TableOptions(interval=1e-9)
    assert_whole_card(calibrate(named, options=options))
    assert_whole_card(calibrate(plain, biases=BIASES, options=options))
    with pytest.raises(InputError, match="each of its 8 traces"):
        calibrate(plain, biases=BIASES[1:], options=options)
