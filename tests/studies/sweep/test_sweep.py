import hashlib
import json
import math
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib.colors import to_rgba

import hyperpbit
from hyperpbit import Circuit, InputError, Settings, anneal, load_card, plot_sweep, spice, sweep
from hyperpbit.common.errors import HyperpbitWarning, SimulationError, held_warnings
from hyperpbit.machine.results.hardware import FIGURES
from hyperpbit.netlists.wiring.library import CELLS
from hyperpbit.studies.running import point

EXAMPLE = """\
instances = ["uf100-430/*.cnf"]
runs = 100
sweeps = 5000
seed = 1
[grid]
beta = ["0.1:10", "3.5"]
offset_sigma = [0.0, 0.02]
"""


def same(row, result):
    return all(float(row[name]) == value for name, value in result.statistics().items())


def test_the_documented_study_gives_table_plots_and_record(tmp_path, eight, cli, rows):
    (tmp_path / "uf100-430").mkdir()
    shutil.copy(eight, tmp_path / "uf100-430" / "a$_$.cnf")
    (tmp_path / "study.toml").write_text(EXAMPLE)
    out = tmp_path / "out"
    done = cli("sweep", tmp_path / "study.toml", "-o", out, "--json")
    assert (done.returncode, done.objects[0]["points"], done.objects[0]["failed"]) == (0, 4, 0)
    assert [(row["file"], row["beta"], row["offset_sigma"]) for row in rows(out)] == [
        ("uf100-430/a$_$.cnf", beta, sigma)
        for beta in ("0.1:10", "3.5")
        for sigma in ("0.0", "0.02")
    ]
    record = json.loads((out / "record.json").read_text())
    assert record["versions"]["hyperpbit"] == hyperpbit.__version__
    assert record["cards"]["default"] == load_card().to_dict()
    assert (
        record["results_sha256"] == hashlib.sha256((out / "results.csv").read_bytes()).hexdigest()
    )
    assert (out / "success_rate.png").read_bytes().startswith(b"\x89PNG")


def test_each_row_is_what_anneal_gives(lab, small, rows):
    card = load_card().with_imperfections(weight_bits=3, offset_sigma=0.03)
    card.save("card.toml")
    grid = {
        "device": ["card.toml", "stt-40nm"],
        "weight_bits": ["default", "none", 4],
        "mapping": ["hypergraph", "sug"],
        "chip": [0, 1],
    }
    sweep(small(instances="cnf/f1.cnf", gain=0.1, order="coloured", grid=grid), "out")
    table = rows(lab / "out")
    assert len(table) == 24
    for row in table:
        bits = {"default": {}, "none": {"weight_bits": None}, "4": {"weight_bits": 4}}
        device = load_card(row["device"]).with_imperfections(**bits[row["weight_bits"]])
        varied = {"mapping": row["mapping"], "chip": int(row["chip"])}
        settings = Settings(runs=64, sweeps=20, seed=1, gain=0.1, order="coloured", **varied)
        assert same(row, anneal(row["file"], settings, device=device))


def test_every_imperfection_reaches_the_engine(lab, small, rows):
    harsh = {"offset": 0.1, "offset_sigma": 0.1, "slope_sigma": 1, "drive_range": 0.05}
    harsh |= {"weight_bits": 2, "noise_sigma": 0.2, "stuck_fraction": 0.5}
    for key, value in harsh.items():
        sweep(small(instances="cnf/f1.cnf", beta=3, grid={key: ["none", value]}), "out")
        ideal, flawed = (float(row["mean_final_energy"]) for row in rows(lab / "out"))
        assert flawed > ideal, key


def test_the_circuit_engine_runs_with_a_user_cell(lab, eight, rows):
    cell = (CELLS / "behavioral" / "buffer.subckt").read_text()
    Path("mine.subckt").write_text(cell)
    study = {"instances": eight, "runs": 1, "sweeps": 6, "beta": 1, "overrides": "mine.subckt"}
    study["grid"] = {"engine": ["anneal", "spice"]}
    sweep(study, "out")
    settings, circuit = Settings(runs=1, sweeps=6, beta=1), Circuit(overrides=["mine.subckt"])
    fast, slow = rows(lab / "out")
    assert same(fast, anneal(eight, settings))
    assert same(slow, spice(eight, settings, circuit=circuit))
    Path("mine.subckt").write_text(".subckt buffer only\n.ends\n")
    with pytest.warns(HyperpbitWarning, match="1 of 2 points failed"):
        table = sweep(study, "out")
    assert table.reused == 1
    assert "mine.subckt, line 1: buffer needs the ports" in table.failures[0]


def test_a_row_depends_on_neither_threads_nor_other_points(lab, small, rows):
    sweep(small(grid={"beta": [1, 2, 3], "offset_sigma": [0, 0.05]}), "all", threads=3)
    alone = small(instances="cnf/f10.cnf", grid={"offset_sigma": [0.05], "beta": [2]})
    sweep(alone, "one", threads=1)
    assert rows(lab / "one")[0] in rows(lab / "all")


def test_a_grown_study_reuses_its_points(lab, small):
    sweep(small(grid={"beta": [1]}), "out")
    Path("cnf/f1.cnf").write_text("c a new comment\n" + Path("cnf/f1.cnf").read_text())
    table = sweep(small(grid={"beta": [2, "1.0"]}), "out")
    assert (table.points, table.reused) == (6, 3)


@pytest.mark.parametrize("change", ["formula", "card", "schedule", "seed", "program"])
def test_changed_inputs_are_never_mixed_with_old_results(lab, small, monkeypatch, change):
    load_card().save("card.toml")
    Path("beta.txt").write_text("1\n3\n")
    study = small(device="card.toml", beta="@beta.txt")
    old = sweep(study, "out").path.read_bytes()
    if change == "formula":
        Path("cnf/f2.cnf").write_text(Path("cnf/f2.cnf").read_text().replace("-", ""))
    elif change == "card":
        load_card().with_imperfections(noise_sigma=0.1).save("card.toml")
    elif change == "schedule":
        Path("beta.txt").write_text("1\n4\n")
    elif change == "seed":
        study["seed"] = 2
    else:
        monkeypatch.setattr(point, "program", lambda: "a later release")
    table = sweep(study, "out")
    assert table.reused == (2 if change == "formula" else 0)
    assert table.path.read_bytes() == sweep(study, "fresh").path.read_bytes()
    assert (table.path.read_bytes() == old) == (change == "program")


def test_a_failed_point_is_listed_and_tried_again(lab, cli, monkeypatch, rows):
    def flaky(formula, settings, **options):
        if formula.name.endswith("f2.cnf") and settings.chip == 1:
            raise SimulationError("the power failed")
        return anneal(formula, settings, **options)

    text = 'instances = "cnf/*.cnf"\nsweeps = 20\nslope_sigma = 0.1\n[grid]\nchip = [0, 1]'
    Path("study.toml").write_text(text)
    with monkeypatch.context() as patch:
        patch.setattr(point, "anneal", flaky)
        done = cli("sweep", "study.toml", "-o", "out")
    assert done.returncode == 1
    assert "error: cnf/f2.cnf, chip = 1: the power failed" in done.stderr
    assert [bool(row["success_rate"]) for row in rows(lab / "out")] == [1, 1, 1, 0, 1, 1]
    done = cli("sweep", "study.toml", "-o", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert "1 run, 5 reused, 0 failed" in done.stdout


def test_a_bad_formula_costs_only_its_own_rows(lab, cli, rows):
    Path("=bad.cnf").write_text("p cnf 2 1\n1 two 0\n")
    Path("study.toml").write_text('instances = "**/*.cnf"\nsweeps = 20\n[grid]\nchip = [0, 1]')
    done = cli("sweep", "study.toml", "-o", "out")
    assert done.returncode == 2
    assert done.stderr.count("error: =bad.cnf: line 2") == 1
    table = rows(lab / "out")
    assert [bool(row["error"]) for row in table] == [True] * 2 + [False] * 6
    assert table[0]["file"] == "'=bad.cnf"


def test_points_are_made_only_a_little_ahead_of_their_results(lab, small, monkeypatch):
    module = import_module("hyperpbit.studies.sweep.study")
    make, made, leads = module.Study.point, [], []
    monkeypatch.setattr(module.Study, "point", lambda *given: made.append(0) or make(*given))
    study = small(instances="cnf/f1.cnf", sweeps=1, grid={"chip": {"from": 1, "to": 600}})
    sweep(study, "out", threads=1, progress=lambda done: leads.append(len(made) - 600 * done))
    assert len(made) == 600
    assert max(leads) < 200


def test_the_plot_shows_the_means_of_the_rows(lab, small, rows):
    table = sweep(small(grid={"beta": [3, 1], "order": ["sequential", "coloured"]}), "out")
    ax = plot_sweep(table, x="beta", by="order")
    chosen = [row for row in rows(lab / "out") if (row["beta"], row["order"]) == ("3", "coloured")]
    mean = sum(float(row["success_rate"]) for row in chosen) / 3
    assert ax.containers[1][0].get_xydata()[1] == pytest.approx([3, mean])
    with pytest.raises(InputError, match="has no column 'gain'"):
        plot_sweep(table, x="gain")


def test_the_legend_names_its_own_lines_on_axes_that_hold_others(lab, small):
    table = sweep(small(grid={"beta": [3, 1], "order": ["sequential", "coloured"]}), "out")
    ax = plot_sweep(table, plot_sweep(table, x="beta"), x="beta", by="order")
    keys = [handle.get_color()[0] for handle in ax.get_legend().legend_handles]
    drawn = [to_rgba(each[0].get_color()) for each in ax.containers[1:]]
    assert list(map(tuple, keys)) == drawn


@pytest.mark.parametrize("y", ["seconds_per_solution", "tts99_sweeps"])
def test_the_plot_marks_and_counts_the_rows_that_were_never_solved(lab, small, rows, y):
    (lab / "easy.cnf").write_text("p cnf 2 2\n1 0\n2 0\n")
    (lab / "never.cnf").write_text("p cnf 2 3\n1 0\n2 0\n-2 0\n")
    table = sweep(small(instances=["easy.cnf", "never.cnf"], grid={"beta": [1, 3]}), "out")
    easy = [float(row[y]) for row in rows(lab / "out") if row["file"] == "easy.cnf"]

    ax = plot_sweep(table, x="beta", y=y)
    assert list(ax.containers[0][0].get_ydata()) == easy
    assert [list(line.get_xdata()) for line in ax.lines if line.get_marker() == "^"] == [[1, 3]]
    assert ax.get_title() == "▲ Never solved, and left out: 2 of 4 rows"

    ax = plot_sweep(table, x="file", y=y)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["easy.cnf", "never.cnf"]
    assert ax.containers[0][0].get_ydata() == pytest.approx([sum(easy) / 2, math.nan], nan_ok=True)
    assert [list(line.get_xdata()) for line in ax.lines if line.get_marker() == "^"] == [[1]]

    assert "Never solved" not in plot_sweep(table, x="beta").get_title()


def test_rows_carry_the_hardware_of_either_rule(lab, small, rows):
    grid = {"rule": ["gibbs", "focused"], "focus": [[4, 2.4, 4.3], "2,2,3"]}
    sweep(small(instances="cnf/f1.cnf", weight_sigma=0.1, wiring="clauses", grid=grid), "out")
    table, card = rows(lab / "out"), load_card().with_imperfections(weight_sigma=0.1)
    assert [row["focus"] for row in table] == ["4,2.4,4.3", "2,2,3"] * 2
    for row in table:
        focus = row["focus"] if row["rule"] == "focused" else None
        design = {"rule": row["rule"], "focus": focus, "wiring": "clauses"}
        result = anneal(row["file"], Settings(runs=64, sweeps=20, seed=1, **design), device=card)
        assert same(row, result)
        assert [float(row[n]) for n in FIGURES] == [getattr(result.hardware, n) for n in FIGURES]


def test_a_study_takes_any_problem_and_claims_no_success_without_a_target(lab, small, rows):
    Path("q.txt").write_text("p qubo 0 2 2 1\n0 0 -1\n1 1 2\n0 1 3\n")
    found = []
    for more in {}, {"maximize": True}, {"maximize": True, "target": 4}:
        assert sweep(small(instances="q.txt", format="qubo", **more), "out").reused == 0
        found += [(row["best_value"], row["success_rate"]) for row in rows(lab / "out")]
    assert found == [("-1.0", ""), ("4.0", ""), ("4.0", "1.0")]


def test_corners_are_studied_and_an_included_file_is_watched(lab, monkeypatch):
    models = (CELLS / "cmos" / "models.lib").read_text()
    Path("kit").mkdir()
    Path("kit/all.lib").write_text(".lib tt\n.include tt.inc\n.endl\n")
    Path("kit/tt.inc").write_text(models)
    Path("tt.lib").write_text('.lib "kit/all.lib" tt\n')
    Path("f.cnf").write_text("p cnf 1 1\n1 0\n")
    study = {"instances": "f.cnf", "engine": "spice", "cells": "cmos", "sweeps": 4}
    study["models"] = "tt.lib"
    assert [sweep(study, "out").reused for _ in range(2)] == [0, 1]
    Path("kit/tt.inc").write_text(models.replace("100u", "50u"))
    assert sweep(study, "out").reused == 0
    included = json.loads(Path("out/record.json").read_text())["included_files"]
    assert [Path(name).name for name in included] == ["all.lib", "tt.inc"]

    def edit(*given, **options):
        Path("kit/tt.inc").write_text(models)
        return spice(*given, **options)

    monkeypatch.setattr(point, "spice", edit)
    with pytest.warns(HyperpbitWarning, match="1 of 1 points failed"):
        (failure,) = sweep(study | {"seed": 1}, "out").failures
    assert "tt.inc is included, but has changed" in failure


@pytest.mark.parametrize(("spreads", "idle"), [([0], True), ([0, 0.01], False)])
def test_an_option_is_called_idle_only_if_no_point_uses_it(lab, small, spreads, idle):
    study = small(instances="cnf/f1.cnf", grid={"offset_sigma": spreads, "chip": [0, 1, 2]})
    for _ in "run", "reused":
        with held_warnings() as said:
            sweep(study, "out")
        assert sum("chip has no effect" in each for each in said) == idle
