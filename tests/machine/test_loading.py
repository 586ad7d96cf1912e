"""A card's loading gives each p-bit a gain and an offset by its fan-in."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from hyperpbit import InputError, Settings, anneal, exact_distribution, load_card

BARE = load_card("ideal")
WIDTH = BARE.curve.width
# Variable 1 has three clauses and variable 2 has one, so they lie one above and one below the mean.
CLAUSES = [[1], [1], [-1], [2]]


def loaded(rule, lines=((1.2, 0.5), (0.6, -1)), **changes):
    """`lines` are the gain, and the offset in widths, at the fan-ins 9 and 11."""
    wanted = WIDTH * np.array([-2.0, 0.0, 3.0])
    rows = [(gain * wanted + offset * WIDTH).tolist() for gain, offset in lines]
    table = {"trimmed_for": 10, "fan_in": [9, 11], "wanted": wanted.tolist(), "measured": rows}
    return BARE.changed(loading={rule: table | changes})


def test_the_exact_law_and_the_annealer_follow_the_loading(tmp_path):
    loaded("gibbs").save(tmp_path / "card.toml")
    card, settings = load_card(tmp_path / "card.toml"), {"beta": 1.5, "wiring": "clauses"}
    ones = expit([0.6 * 1.5 - 1, 1.2 * 1.5 + 0.5])
    law = exact_distribution(CLAUSES, Settings(**settings), device=card)
    assert law.probabilities @ law.states == pytest.approx(ones)
    result = anneal(CLAUSES, Settings(sweeps=200, record=["states"], **settings), device=card)
    # 20,000 samples have a standard error of 0.0035.
    assert (result.states > 0).mean(axis=(0, 1)) == pytest.approx(ones, abs=0.012)


def test_the_focused_rule_has_its_own_which_also_scales_its_constant():
    options = {"runs": 20_000, "sweeps": 1, "initial": [-1, -2], "record": ["states"]}
    settings = Settings(rule="focused", focus=(2, 2.5, -0.5), **options)
    # Variable 1 makes two clauses and breaks one, and variable 2 makes one.
    inputs, lines = np.array([2 - 2.5 - 0.5, -0.5]), ((1.4, 0.5), (0.6, -1))
    for rule, logits in ("focused", inputs * [0.6, 1.4] + [-1, 0.5]), ("gibbs", inputs):
        flipped = anneal(CLAUSES, settings, device=loaded(rule, lines)).states[:, 0] > 0
        assert flipped.mean(axis=0) == pytest.approx(expit(logits), abs=0.012)


def test_the_focused_rule_gets_the_measured_drive_where_no_line_fits():
    measured = WIDTH * np.array([-2.0, 0.9, 1.0])
    card = loaded("focused", fan_in=[10], measured=[measured.tolist()])
    # One variable makes a clause and breaks none, and the other makes one and breaks one.
    settings = Settings(rule="focused", focus=(1, 2, 0), runs=20_000, sweeps=1, initial=[-1, -2])
    result = anneal([[1], [2], [-2]], replace(settings, record=["states"]), device=card)
    assert (result.states[:, 0] > 0).mean(axis=0) == pytest.approx(expit([0.9, -2]), abs=0.012)


def test_a_fan_in_past_those_measured_is_named():
    clauses = [[1, n] for n in range(2, 14)]
    notes = anneal(clauses, Settings(wiring="clauses", sweeps=5), device=loaded("gibbs"))
    assert "has 12 units of weight" in " ".join(notes.hardware.notes)
    assert loaded("gibbs").ideal() == BARE


@pytest.mark.parametrize(
    ("changes", "cause"), [({"fan_in": [11, 9]}, "rises"), ({"wanted": [0.0, 0.1]}, "a row for")]
)
def test_a_ragged_table_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        loaded("gibbs", **changes)
