"""Files as version 2 wrote them. They are never regenerated: every release must open them."""

import tomllib
from pathlib import Path

import pytest

from hyperpbit import load_card, load_result, sweep

STORED = Path(__file__).parent / "2"
WRITTEN = tomllib.loads((STORED / "card.toml").read_text())


def test_a_card_opens_whole():
    found = load_card(STORED / "card.toml").to_dict()
    assert found | {"version": 2} == WRITTEN
    assert found["junction"]["voltage_limits"] == [-0.8, 0]
    assert (found["cycle"]["reset_voltage"], found["cycle"]["assumed"]) == (0.75, ["rest"])


def test_a_result_opens_whole():
    result = load_result(STORED / "result.npz")
    settings, account = result.settings, result.hardware
    assert (settings.rule, settings.wiring, settings.focus) == ("focused", "clauses", (1, 2, 0.5))
    assert (result.device, result.first_hits.tolist()) == (WRITTEN, [1, 5, 0])
    assert result.final_states.tolist() == [[1, 0, 1], [1, 0, 1], [1, 1, 0]]
    assert (account.pulses_per_solution, account.left_out) == (
        11.5,
        ("wires", "clock distribution"),
    )
    assert account.seconds_by_part == {"reset": 7e-9, "write": 2e-9, "read": 3e-9, "settle": 1e-9}
    assert result.biases[1].sum() == pytest.approx(1)


def test_a_study_computes_its_magnet_for_each_pulse(tmp_path):
    short, long = sweep(STORED / "study.toml", tmp_path, threads=1).rows()
    assert (short["pulse_width"], long["pulse_width"]) == ("2e-09", "5e-09")
    assert float(long["volts_high"]) < float(short["volts_high"])
