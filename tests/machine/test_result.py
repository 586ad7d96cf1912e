import math
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats

from hyperpbit import InputError, Settings, anneal, load_card, load_result
from hyperpbit.common.statistics import tts99, wilson_interval
from hyperpbit.machine.results import result_file


@pytest.mark.parametrize("successes", [0, 1, 77, 100])
def test_the_interval_is_wilsons(successes):
    peer = stats.binomtest(successes, 100).proportion_ci(method="wilson")
    assert wilson_interval(successes, 100) == pytest.approx(tuple(peer))


def test_time_to_solution():
    assert tts99(np.array([3] * 9 + [0]), 1000) == pytest.approx(2000)  # 0.1² = 0.01
    assert tts99(np.arange(1, 201), 1000) == 198
    assert tts99(np.zeros(5, int), 1000) == math.inf


@pytest.fixture
def result(eight):
    settings = Settings(
        runs=3, sweeps=4, gain="0.01:0.2/2", clamp=[-2], record=["energies", "states"]
    )
    found = anneal(eight, settings, device=load_card().with_imperfections(offset_sigma=0.01))
    return replace(
        found, waveforms={"time": np.arange(3.0), "v(a/b)": np.ones(3)}, metrics={"x": 1}
    )


def test_a_result_loads_whole(result, tmp_path):
    result.save(tmp_path / "result")
    again = load_result(tmp_path / "result")
    for field in fields(result):
        np.testing.assert_equal(getattr(again, field.name), getattr(result, field.name))


def test_other_files_are_refused(result, tmp_path, monkeypatch):
    path = tmp_path / "r.npz"
    with monkeypatch.context() as later:
        later.setattr(result_file, "VERSION", 4)
        result.save(path)
    with pytest.raises(InputError, match="version 4"):
        load_result(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        load_result(path)


def test_a_name_stays_text_in_a_notebook(result):
    assert "&lt;script&gt;" in replace(result, file="<script>")._repr_html_()


def test_each_statistic_of_the_json_is_an_attribute(result):
    known = replace(
        result,
        min_energies=np.array([2.0, 0.0, 0.0]),
        final_energies=np.array([4.0, 0.0, 5.0]),
        first_hits=np.array([0, 1, 3]),
    )
    assert (known.best_energy, known.mean_final_energy) == (0, 3)
    assert (known.success_low, known.success_high) == wilson_interval(2, 3)
    assert known.tts99_sweeps_low < known.tts99_sweeps < known.tts99_sweeps_high
    assert all(known.to_dict()[name] == getattr(known, name) for name in known.statistics())


def test_a_card_with_loading_and_no_mismatch_prints_no_row_on_mismatch(eight):
    card = load_card("stt-40nm-sky130")
    settings = Settings(runs=2, sweeps=5, beta=1)
    assert "weight mismatch" in repr(anneal(eight, settings, device=card))
    matched = card.with_imperfections(weight_sigma=0)
    assert "weight mismatch" not in repr(anneal(eight, settings, device=matched))
