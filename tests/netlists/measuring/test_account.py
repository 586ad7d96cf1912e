"""The circuit's volts, seconds and joules against closed forms, and against the annealer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from hyperpbit import Card, Circuit, Settings, anneal, load_card, spice
from hyperpbit.common.errors import HyperpbitWarning
from hyperpbit.netlists.ngspice.meters import Span, Window

MODES = ["clocked", "pulsed", "free"]
# At this gain the writes lie 30 widths from V50, so that the bits are 1, 1 and 0 for good.
PINNED = [[1], [2], [-3]]
WRITES = np.array([0.8, 0.8, 0.2])
CYCLE = {"reset_voltage": -0.9, "reset_width": 3e-9, "rest": 1.5e-9, "settle": 2e-10}
CYCLE |= {"read_voltage": 0.08, "read_width": 7e-10}


def card_of(**junction):
    values = {"r_parallel": 2000.0, "tmr": 1.5, "pulse_width": 1.3e-9, **junction}
    curve = {"v50": 0.5, "width": 0.01}
    return Card.checked({"name": "test", "curve": curve, "junction": values, "cycle": CYCLE})


def ohms(parallel, volts, half):
    return 2000 * np.where(parallel, 1, 1 + 1.5 / (1 + (volts / (half or np.inf)) ** 2))


@pytest.mark.parametrize("mode", ["clocked", "pulsed"])
@pytest.mark.parametrize(("state", "half"), [("parallel", None), ("antiparallel", 0.45)])
def test_a_pinned_state_takes_the_sum_of_v2t_over_r(mode, state, half):
    card = card_of(switches_to=state, tmr_half_voltage=half)
    given = Settings(gain=0.3, sweeps=3, order="sequential")
    hardware = spice(PINNED, given, device=card, circuit=Circuit(mode=mode)).hardware
    after = (WRITES > 0.5) == (state == "parallel")
    expected = {
        "reset": np.sum(0.9**2 * 3e-9 / ohms(after, 0.9, half)),
        "write": np.sum(WRITES**2 * 1.3e-9 / ohms(state != "parallel", WRITES, half)),
        "read": np.sum(0.08**2 * 7e-10 / ohms(after, 0.08, half)),
    }
    assert hardware.joules_by_part == pytest.approx(expected, rel=1e-4, abs=0)
    assert (hardware.volts_low, hardware.volts_high) == pytest.approx((0.2, 0.8))
    assert (hardware.pulses_per_sweep, hardware.clipped_share) == (3, 0)
    assert hardware.seconds_per_sweep == pytest.approx(6.7e-9, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("order", "seconds"), [("coloured", 4 * 2.2e-9), ("sequential", 5 * 2.2e-9)]
)
def test_the_pulsed_deck_keeps_the_hardwares_time(order, seconds):
    given = Settings(sweeps=6, order=order)
    result = spice([[1, 2, 3, 4], [5]], given, device=card_of(), circuit=Circuit(mode="pulsed"))
    time, resetting = result.waveforms["time"], result.waveforms["bias1"] < -0.89
    starts = time[1:][np.diff(resetting.astype(int)) > 0]
    assert (starts[4] - starts[0]) / 4 == pytest.approx(seconds, abs=1e-10)
    assert [result.sweep_time, result.metrics["period"]] == pytest.approx([seconds] * 2, 1e-9, 0)


def test_running_free_takes_the_standing_dissipation():
    given = Settings(gain=0.3, sweeps=3, initial=[1, 2, -3])
    hardware = spice(PINNED, given, device=card_of(), circuit=Circuit(mode="free")).hardware
    watts = np.sum(WRITES**2 / ohms(WRITES > 0.5, WRITES, None))
    assert hardware.joules_by_part == pytest.approx({"bias": watts * 15e-9}, rel=1e-4, abs=0)
    assert (hardware.seconds_per_sweep, hardware.pulses_per_sweep) == (
        pytest.approx(15e-9, 1e-9, 0),
        0,
    )


def test_a_solution_costs_the_sweeps_before_its_first_hit():
    # The bit is 1 from the first sweep on, which is the only one written at 0.7 V.
    given = Settings(gain=[0.2, 0.4, 0.4, 0.4], sweeps=4)
    hardware = spice([[1]], given, device=card_of(), circuit=Circuit(mode="pulsed")).hardware
    first = 0.7**2 * 1.3e-9 / 5000 + (0.9**2 * 3e-9 + 0.08**2 * 7e-10) / 2000
    assert hardware.joules_per_solution == pytest.approx(first, rel=1e-4, abs=0)


@pytest.mark.parametrize("name", ["eight", "uf20"])
def test_the_annealer_spends_what_the_pulsed_circuit_does(name, eight, request):
    sweeps, file = 200, eight
    if name == "uf20":
        sweeps, file = 50, request.getfixturevalue("shared_data") / "satlib/uf20-91/uf20-01.cnf"

    def parts(engine, seed, **more):
        given = Settings(beta=2, runs=1, sweeps=sweeps, order="coloured", seed=seed)
        hardware = engine(file, given, threads=1, **more).hardware
        return [*hardware.joules_by_part.values(), hardware.clipped_share]

    # The annealer repeats the same experiment, which gives its mean and its sampling error.
    repeats = np.array([parts(anneal, seed) for seed in range(40)])
    gaps = np.abs(parts(spice, 0, circuit=Circuit(mode="pulsed")) - repeats.mean(axis=0))
    assert np.all(gaps <= 3.5 * repeats.std(axis=0))
    assert np.all(repeats.std(axis=0)[:3] < 0.08 * repeats.mean(axis=0)[:3])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("v50", [0.5, -0.5])
def test_no_write_leaves_the_limits(eight, mode, v50):
    limits, pulses = sorted([0.0, 1.3 * v50]), {"reset_voltage": -1.3 * v50}
    flaws = {"noise_sigma": 0.1, "offset_sigma": 0.05, "trim_step": 0.03, "offset": 0.02}
    card = Card.checked(
        {"name": "test", "curve": {"v50": v50, "width": 0.02}, "cycle": pulses}
    ).changed(junction={"voltage_limits": limits}, imperfections=flaws)
    circuit = Circuit(mode=mode, input_offset=0.1)
    result = spice(eight, Settings(gain="0.05:0.8", sweeps=15), device=card, circuit=circuit)
    biases = np.array([result.waveforms[f"bias{n + 1}"] for n in range(8)])
    writes = biases[~np.isclose(biases, -1.3 * v50) & ~np.isclose(biases, card.cycle.read_voltage)]
    assert (writes.min(), writes.max()) == pytest.approx(limits, abs=2e-6)
    assert [result.hardware.volts_low, result.hardware.volts_high] == limits
    assert 0.1 < result.hardware.clipped_share < 0.9


@pytest.mark.parametrize("mode", ["clocked", "pulsed"])
def test_noise_acts_after_the_limit(mode):
    card = card_of(voltage_limits=[-0.9, 0.52]).with_imperfections(noise_sigma=0.04)
    given = Settings(gain=1, sweeps=800, record=["states"])
    result = spice([[1]], given, device=card, circuit=Circuit(mode=mode))
    noise, shares = np.polynomial.hermite_e.hermegauss(80)
    expected = shares @ expit((0.02 + 0.04 * noise) / 0.01) / shares.sum()
    # 0.68. Noise before the limit would give 0.88. Three standard errors are 0.05.
    assert result.states.mean() == pytest.approx(expected, abs=0.05)
    assert result.hardware.clipped_share == 1


def test_a_users_driver_that_passes_the_limits_is_reported(spice_file):
    loose = spice_file(".subckt clamp in out params: low=0 high=0\nE1 out 0 in 0 1\n.ends")
    with pytest.warns(HyperpbitWarning, match="wrote with -0.314 to 1.69 V, past"):
        spice(PINNED, Settings(gain=1, sweeps=2), circuit=Circuit(overrides=[loose]))


def test_a_solution_with_transistors_costs_its_sweeps():
    circuit = Circuit(cells="cmos")
    result = spice([[1], [-1]], Settings(sweeps=4, target=1), circuit=circuit)
    failed = spice([[1], [-1]], Settings(sweeps=1), circuit=circuit)
    first = failed.metrics["joules_per_sweep"]
    assert failed.metrics["joules_per_solution"] is None
    assert result.metrics["joules_per_solution"] == pytest.approx(first, rel=1e-3, abs=0)


def test_transistors_are_further_parts_of_the_one_account():
    result = spice([[1, 2, 3]], Settings(sweeps=3), circuit=Circuit(mode="pulsed", cells="cmos"))
    found, parts = result.to_dict(), result.hardware.joules_by_part
    assert list(parts) == ["reset", "write", "read", "gate", "sense", "latch"]
    assert found["joules_per_sweep"] == pytest.approx(sum(parts.values()), rel=1e-9, abs=0)
    assert found["joules_per_solution"] == result.hardware.joules_per_solution
    time, amps = result.waveforms["time"], result.waveforms["supply_current"]
    drawn = np.trapezoid(amps[time <= 18e-9], time[time <= 18e-9]) / 3
    assert parts["gate"] + parts["sense"] + parts["latch"] == pytest.approx(drawn, rel=0.01, abs=0)
    assert "latches" not in result.hardware.left_out
    assert "weights" in result.hardware.left_out


@pytest.mark.parametrize("mode", ["clocked", "free"])
@pytest.mark.parametrize("half", [None, 0.02])
def test_a_bias_of_exactly_zero_volts_can_be_read(eight, mode, half):
    def states(v50):
        card = load_card("ideal").changed(curve={"v50": v50}, junction={"tmr_half_voltage": half})
        given = Settings(beta=1, sweeps=25, record=["states"])
        return spice(eight, given, device=card, circuit=Circuit(mode=mode)).states

    assert np.array_equal(states(0.0), states(0.5))


@settings(max_examples=30)
@given(st.floats(0, 1.5), st.floats(0.11, 0.9), st.integers(0, 99))
def test_a_meter_integrates_a_flat_pulse_exactly_wherever_the_time_points_fall(start, width, seed):
    time = np.cumsum(np.random.default_rng(seed).uniform(0.01, 0.1, 600)) - 0.1
    window, origins = Window(start, width), np.arange(4.0)
    wave = np.where((time - start) % 1 < width, np.floor(time - start) - 1, 1e6)
    span = Span(window, time, origins)
    assert span.measure(wave[span.index], "integral") == pytest.approx((origins - 1) * width)
    assert span.measure(wave[span.index], "positive") == pytest.approx([0, 0, width, 2 * width])
