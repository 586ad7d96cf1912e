"""Junctions that flip by themselves, and those with three terminals, in both engines."""

import numpy as np
import pytest

import hyperpbit as hp
from hyperpbit.machine.build import build_machine

DWELL = 2e-3
FREE = hp.Card(
    name="free",
    curve={"v50": 0.5, "width": 0.01, "kind": "occupancy"},
    junction={"dwell_time": DWELL, "r_parallel": 1e4, "tmr": 1.0, "switches_to": "parallel"},
)
SOT = hp.Card(
    name="sot",
    curve={"v50": 0.5, "width": 0.01, "kind": "switching"},
    junction={"r_parallel": 5e4, "tmr": 1.0, "pulse_width": 1e-9, "write_resistance": 400.0},
    # Through the channel, this read would switch the junction every time.
    cycle={"reset_voltage": -0.9, "reset_width": 2e-9, "read_voltage": 0.7, "read_width": 1e-9},
)
# At this gain the biases lie 30 widths from V50, so that the bits are 1, 1 and 0 for good.
PINNED, VOLTS = [[1], [2], [-3]], np.array([0.8, 0.8, 0.2])
STILL = {"gain": 0.3, "sweeps": 3, "runs": 1, "initial": [1, 2, -3]}
ENGINES = ["anneal", "clocked", "pulsed"]


def run(engine, card, **options):
    if engine == "anneal":
        return hp.anneal(PINNED, hp.Settings(mode="pulsed", **STILL, **options), device=card)
    circuit = hp.Circuit(mode=engine)
    return hp.spice(PINNED, hp.Settings(**STILL, **options), device=card, circuit=circuit)


@pytest.mark.parametrize("engine", ENGINES)
def test_writes_and_resets_flow_through_the_channel_and_reads_through_the_barrier(engine):
    result = run(engine, SOT)
    expected = {
        "reset": 3 * (0.9 / 400) ** 2 * 400 * 2e-9,
        "write": np.sum((VOLTS / 400) ** 2 * 400 * 1e-9),
        "read": 0.7**2 * 1e-9 * (2 / 5e4 + 1 / 1e5),
    }
    assert result.hardware.joules_by_part == pytest.approx(expected, rel=1e-3, abs=0)
    assert result.final_states.tolist() == [[1, 1, 0]]
    assert not result.metrics.get("read_errors")
    assert not result.hardware.notes


@pytest.mark.parametrize("channel", [None, 400.0])
@pytest.mark.parametrize("simulate", [hp.anneal, hp.spice])
def test_an_occupancy_card_runs_free_at_its_standing_power(simulate, channel):
    card = FREE.changed(junction={"write_resistance": channel})
    result = simulate(PINNED, hp.Settings(**STILL), device=card)
    watts = VOLTS**2 @ (1 / np.array([1e4, 1e4, 2e4]) + 1 / (channel or np.inf))
    assert result.settings.mode == "free"
    assert result.hardware.joules_by_part == pytest.approx({"bias": watts * 3e-3}, rel=1e-3)
    assert result.final_states.tolist() == [[1, 1, 0]]


@pytest.mark.parametrize("spread", [0.0, 1.0])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_clock_holds_it_until_the_slowest_has_forgotten_and_has_no_reset(engine, spread):
    card = FREE.with_imperfections(dwell_sigma=spread)
    hold = 2.5 * DWELL * build_machine(PINNED, None, card).chip.dwells.max()
    hardware = run(engine, card, order="sequential").hardware
    watts = VOLTS**2 @ (1 / np.array([1e4, 1e4, 2e4]))
    assert hardware.seconds_per_sweep == pytest.approx(3 * (hold + 1e-9))
    expected = {"reset": 0, "write": watts * hold, "read": watts * 1e-9}
    assert hardware.joules_by_part == pytest.approx(expected, rel=1e-3, abs=0)


def test_held_junctions_take_the_focused_rule_alike_in_both_engines(eight):
    check = hp.crosscheck(eight, hp.Settings(rule="focused", runs=25), device=FREE, tolerance=0.5)
    assert (check.verdict, check.result.settings.mode) == ("agree", "pulsed")


PAIRS = {(1, 2): -1.0, (-1, -2): -1.0, (2, 3): 0.5}
LOOP = hp.Settings(runs=1, sweeps=400, beta=2.5)
DELAYED = FREE.changed(cycle={"settle": 0.7 * DWELL})


@pytest.mark.parametrize(
    ("device", "against", "verdict"),
    [
        (FREE.with_imperfections(dwell_sigma=0.7), None, "agree"),
        (DELAYED, None, "agree"),
        (DELAYED, FREE, "differ"),
        (FREE, DELAYED, "differ"),
    ],
)
@pytest.mark.slow
def test_free_engines_agree_unless_one_lacks_the_delay(device, against, verdict):
    check = hp.crosscheck(PAIRS, LOOP, device=device, against=against, threads=1)
    assert check.verdict == verdict, check
    assert verdict == "differ" or "time and energy agree" in check.reason


@pytest.mark.parametrize(
    ("junction", "cause"), [({"dwell_time": 2 * DWELL}, "pace"), ({"r_parallel": 1.3e4}, "energy")]
)
def test_equal_states_are_not_enough_to_agree(junction, cause):
    chosen = hp.Settings(runs=1, sweeps=150, beta=1)
    check = hp.crosscheck(PAIRS, chosen, device=FREE, against=FREE.changed(junction=junction))
    assert check.verdict == "differ"
    assert cause in check.reason


@pytest.mark.filterwarnings("error")
def test_a_mode_that_the_card_chose_is_no_idle_option():
    assert hp.characterize(FREE, benches=["mtj"]).circuit.mode == "free"
