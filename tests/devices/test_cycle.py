"""Voltage limits, the cycle and the junction's states on a card."""

import os
import re

import pytest

from hyperpbit import Card, InputError, load_card

CURVE = {"v50": 0.5, "width": 0.02}
LIMITED = {"voltage_limits": [0.0, 0.8]}


def test_the_default_cycle_is_a_reversed_reset_at_the_limit_and_all_of_it_is_assumed():
    cycle = load_card().cycle
    assert (cycle.reset_voltage, cycle.reset_width, cycle.rest) == (-0.9792, 2e-9, 1e-9)
    assert (cycle.read_voltage, cycle.read_width, cycle.settle) == (0.1, 1e-9, 0)
    assert len(cycle.assumed) == 6
    assert load_card("ideal").junction.voltage_limits is None


def test_a_negative_device_resets_upwards_and_a_delicate_one_is_read_gently():
    card = Card(
        name="a", curve={"v50": -0.1, "width": 0.01}, junction={"voltage_limits": [-0.2, 0]}
    )
    assert (card.cycle.reset_voltage, card.cycle.read_voltage) == (0.2, 0.05)


def test_a_given_value_is_no_longer_assumed_and_defaults_follow_a_change(tmp_path):
    card = load_card().changed(cycle={"rest": 1e-9}, junction={"tmr": 2, **LIMITED})
    assert {"rest", "tmr"}.isdisjoint(card.assumed)
    assert (card.cycle.reset_voltage, "reset_voltage" in card.assumed) == (-0.8, True)
    guessed = card.changed(cycle={"settle": 2e-9, "assumed": ["settle"]})
    assert "settle" in guessed.assumed
    for each in card, guessed:
        each.save(tmp_path / "card.toml")
        assert load_card(tmp_path / "card.toml") == each


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("voltage_limits = [0.8, 0]", "line 5: junction.voltage_limits = [0.8, 0]: should give"),
        ("voltage_limits = 0.8", "should be two voltages"),
        ("voltage_limits = [0, 800]", "check the unit"),
        (
            "voltage_limits = [0, 0.8]\n[cycle]\nreset_voltage = -0.9",
            "past the voltage limit of 0.8",
        ),
        ("[cycle]\nread_voltage = 0", "no current would show"),
        ("[cycle]\nrest = 1", "line 6: cycle.rest = 1: should be between"),
        ("[cycle]\nreset = 1e-9", "line 6: unknown key 'cycle.reset'"),
    ],
)
def test_a_faulty_limit_or_cycle_is_named(tmp_path, lines, message):
    (tmp_path / "c.toml").write_text(f"[curve]\nv50 = 0.5\nwidth = 0.02\n[junction]\n{lines}\n")
    with pytest.raises(InputError, match=re.escape(message)):
        load_card(tmp_path / "c.toml")


@pytest.mark.parametrize("v50", [0.5, -0.5])
@pytest.mark.parametrize("direction", ["rising", "falling"])
@pytest.mark.parametrize("state", [None, "parallel", "antiparallel"])
def test_switching_grows_away_from_zero_and_leads_to_the_stated_state(v50, direction, state):
    curve = CURVE | {"v50": v50, "direction": direction}
    card = Card(name="a", curve=curve, junction={"switches_to": state})
    assert card.curve.switching([0, 2 * v50]) == pytest.approx([0, 1], abs=1e-9)
    counted_after_a_large_pulse = card.curve.probability(2 * v50) > 0.5
    ends_parallel = counted_after_a_large_pulse == card.curve_counts_parallel
    assert ends_parallel == card.switches_to_parallel
    assert ends_parallel == (state == "parallel") if state else card.curve_counts_parallel


def test_a_longer_pulse_is_several_tries_and_the_tmr_rolls_off():
    card = Card(
        name="a", curve=CURVE, junction={"r_parallel": 1e3, "tmr": 2, "tmr_half_voltage": 0.5}
    )
    assert card.switching(0.5, 3e-9) == pytest.approx(7 / 8)
    assert card.junction.resistance(False, [0, -0.5]) == pytest.approx([3000, 2000])
    assert card.junction.resistance(True, 0.5) == 1000


def test_a_name_in_latin_1_is_read_back(tmp_path):
    name = os.fsdecode("Größe".encode("latin-1"))
    Card(name=name, curve=CURVE, source={"data": [name]}).save(tmp_path / "card.toml")
    card = load_card(tmp_path / "card.toml")
    assert (card.name, card.source) == ("Größe", {"data": ["Größe"]})


@pytest.mark.parametrize(("pulse", "reset"), [(1e-10, 2e-9), (3e-9, 2e-9), (1e-7, 2e-7)])
def test_the_default_reset_is_long_enough_for_a_slow_junction(pulse, reset):
    card = Card(name="a", curve=CURVE, junction={"pulse_width": pulse, **LIMITED})
    assert card.cycle.reset_width == reset
    assert card.switching(-card.cycle.reset_voltage, reset) > 0.99
