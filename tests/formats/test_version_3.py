"""Files as version 3 wrote them. They are never regenerated: every release must open them."""

import tomllib
from pathlib import Path

import pytest

from hyperpbit import load_card, load_result, sweep

STORED = Path(__file__).parent / "3"


def test_a_card_opens_whole():
    card = load_card(STORED / "card.toml")
    assert card.to_dict() | {"version": 3} == tomllib.loads((STORED / "card.toml").read_text())
    assert (card.junction.write_resistance, card.imperfections.loop_delay) == (400, 1e-7)


def test_a_result_opens_whole():
    result = load_result(STORED / "result.npz")
    settings, account = result.settings, result.hardware
    assert (str(settings.rule), settings.phases, settings.mode) == ("own", 2, "pulsed")
    assert settings.rule.to_dict()["table"][1][:3] == [2, 0, -2]
    assert account.area > 0 and "wires" in account.estimated
    assert account.rests_on == ("an R_P of 2530 Ω",)


def test_a_study_varies_its_card(tmp_path):
    low, high = sweep(STORED / "study.toml", tmp_path, threads=1).rows()
    assert (low["r_parallel"], high["r_parallel"]) == ("1000", "4000")
    assert float(low["joules_per_sweep"]) / float(high["joules_per_sweep"]) == pytest.approx(4)
