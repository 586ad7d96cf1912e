from pathlib import Path

import pytest

import hyperpbit as hp


@pytest.fixture
def study(tmp_path, monkeypatch, eight):
    monkeypatch.chdir(tmp_path)
    hp.write_examples(magnet=True)
    return {"instances": str(eight), "device": "magnet.toml", "runs": 8, "sweeps": 20}


def test_free_running_points_are_one_line_of_the_chart(study):
    grid = {"barrier": [4, 30], "pulse_width": [2e-9, 5e-9]}
    table = hp.sweep(study | {"grid": grid}, "out", threads=1)
    axes = hp.plot_sweep(table, x="barrier", y="seconds_per_solution", by="pulse_width")
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    places = [list(each.lines[0].get_xdata()) for each in axes.containers]
    assert dict(zip(names, places, strict=True)) == {
        "free-running": [4],
        "2 ns": [30],
        "5 ns": [30],
    }
    assert "computed, not measured" in axes.get_title()


def test_a_point_is_the_edited_magnet_file(study, eight):
    grid = {"diameter": [25e-9, 3e-9], "pulse_width": [2e-9]}
    with pytest.warns(hp.HyperpbitWarning, match="1 of 2 points failed"):
        table = hp.sweep(study | {"magnet_temperature": 320, "grid": grid}, "out", threads=1)
    good, bad = table.rows()
    text = Path("magnet.toml").read_text().replace("30e-9", "25e-9").replace("300.0", "320")
    Path("edited.toml").write_text(text.replace("pulse_width = 1e-9", "pulse_width = 2e-9"))
    alone = hp.anneal(eight, hp.Settings(runs=8, sweeps=20), device="edited.toml").hardware
    assert float(good["joules_per_solution"]) == alone.joules_per_solution
    assert "a barrier of 0.376 kT" in bad["error"]
    assert Path("out/design.png").exists()
    assert "computed, not measured" in repr(table)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"diameter": [30e-9, 40]}}, "diameter = 40: .* metres"),
        ({"pulse_width": 5000}, "pulse_width = 5000: .* seconds"),
        ({"barrier": 30, "device": "ideal"}, "device must be a magnet file"),
        ({"width": 0.02}, "width follows from the magnet"),
        ({"grid": {"dwell_time": [1e-9]}}, "dwell_time follows from the magnet"),
        ({"write_resistance": 400}, "three terminals"),
        ({"reset_voltage": 0.5}, "reset_voltage must be negative"),
        ({"r_parallel": 2000, "resistance_area": 4e-12}, "not both"),
        ({"temperature": 77}, "magnet_temperature"),
    ],
)
def test_a_wrong_key_stops_the_study_before_it_runs(study, keys, message):
    with pytest.raises(hp.InputError, match=message):
        hp.sweep(study | keys, "out")


@pytest.mark.parametrize("device", ["magnet.toml", "saved.toml"])
def test_the_voltages_of_a_computed_card_follow_its_resistance(study, device):
    card = hp.load_card("magnet.toml")
    card.save("saved.toml")
    grid = {"r_parallel": ["default", card.junction.r_parallel / 2]}
    table = hp.sweep(study | {"device": device, "seed": 1, "grid": grid}, "out", threads=1)
    whole, half = table.rows()
    # The currents stay, so volts and joules halve. Computed values have three or four digits.
    assert float(half["volts_high"]) == pytest.approx(float(whole["volts_high"]) / 2, rel=0.01)
    assert float(half["joules_per_sweep"]) / float(whole["joules_per_sweep"]) == pytest.approx(
        0.5, rel=0.05
    )


def test_a_saved_card_does_not_part_from_its_magnet(study):
    card = hp.load_card("magnet.toml")
    card.save("saved.toml")
    with pytest.raises(hp.InputError, match="v50 follows from the magnet"):
        hp.sweep(study | {"device": "saved.toml", "v50": 0.4}, "out")
    card.changed(source={"magnet": None}).save("orphan.toml")
    with pytest.raises(hp.InputError, match="cannot be computed again"):
        hp.sweep(study | {"device": "orphan.toml", "pulse_width": 2e-9}, "out")


def test_a_pulse_width_on_free_running_magnets_warns_once_and_not_in_the_rows(study):
    tables = study | {"barrier": 4, "grid": {"pulse_width": [1e-9, 5e-9]}}
    with pytest.warns(match="pulse_width has no effect"):
        rows = hp.sweep(tables, "out", threads=1).rows()
    assert [row["warnings"] for row in rows] == ["", ""]
