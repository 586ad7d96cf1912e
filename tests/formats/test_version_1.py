"""Files as version 1 wrote them. They are never regenerated: every release must open them."""

import csv
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from hyperpbit import load_card, load_result, sweep

STORED = Path(__file__).parent / "1"


@pytest.mark.parametrize("model", ["logistic", "plateau", "skewed", "thermal", "table"])
def test_a_card_opens_whole(model):
    path = STORED / f"{model}.toml"
    card, written = load_card(path), tomllib.loads(path.read_text())
    assert (card.name, card.source) == (model, {"data": "synthetic"})
    for table in ("curve", "junction", "imperfections"):
        for key, value in written.get(table, {}).items():
            expected = tuple(value) if isinstance(value, list) else value
            assert getattr(getattr(card, table), key) == expected


def test_a_result_opens_whole():
    result = load_result(STORED / "result.npz")
    settings = result.settings
    assert (result.file, result.engine, result.assignment) == ("formula.cnf", "spice", (1, -2, 3))
    assert (str(settings.beta), settings.seed, settings.chip) == ("1:6/3", 4, 5)
    assert (settings.initial, settings.order, settings.target) == ((-1,), "coloured", 0)
    assert result.device == tomllib.loads((STORED / "plateau.toml").read_text())
    assert result.energies.tolist() == [[1, 1, 1, 0, 0, 0], [1] * 6]
    assert result.min_energies.tolist() == result.final_energies.tolist() == [0, 1]
    assert (result.first_hits.tolist(), result.best_states[0].tolist()) == ([4, 0], [1, 0, 1])
    assert result.state_histogram() == {"001": 2, "010": 1, "011": 3, "100": 1, "101": 3, "110": 2}
    assert (result.updates, result.sweep_time, result.metrics["phases"]) == (36, 8e-9, 3)
    assert (result.hardware, result.best_value) == (None, 0)
    assert result.to_dict()["tts99_seconds"] == result.tts99_sweeps * 8e-9
    assert "success" in repr(result)
    assert [len(wave) for wave in result.waveforms.values()] == [14] * 21


def test_a_study_runs_in_its_old_folder_and_loses_no_point(tmp_path):
    def points(folder):
        with closing(sqlite3.connect(folder / "points.sqlite")) as database:
            return set(database.execute("SELECT key, figures FROM points"))

    shutil.copy(STORED / "points.sqlite", tmp_path)
    before = points(tmp_path)
    table = sweep(STORED / "study.toml", tmp_path)
    with table.path.open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["beta"], row["offset_sigma"]) for row in rows] == [
        (beta, sigma) for beta in ("0.1:10", "3.5", "default") for sigma in ("0.0", "0.01", "0.02")
    ]
    assert {(row["runs"], row["sweeps"], row["error"]) for row in rows} == {("4", "20", "")}
    assert len(before) == 9
    assert before <= points(tmp_path)
