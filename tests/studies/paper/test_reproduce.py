"""The paper's experiments: their values, their files and their report."""

import base64
import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import hyperpbit as hp
from hyperpbit.netlists.ngspice.install import has_ngspice
from hyperpbit.studies.paper.findings import Exhibit
from hyperpbit.studies.paper.open_questions import best_schedule
from hyperpbit.studies.paper.reproduce import EXPERIMENTS

needs_ngspice = pytest.mark.skipif(not has_ngspice(), reason="ngspice is not installed")


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder, fractions = tmp_path_factory.mktemp("paper"), []
    report = hp.reproduce(folder, quick=True, progress=fractions.append)
    return SimpleNamespace(folder=folder, report=report, fractions=fractions)


def values(exhibit):
    return {row.quantity: row.ours for row in exhibit.rows}


def read_csv(path, **wanted):
    with path.open(encoding="utf-8", newline="") as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def tags_of(page):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    return tags


@pytest.mark.slow
def test_every_figure_comes_as_png_pdf_and_data(quick):
    assert list(quick.report.exhibits) == list(EXPERIMENTS)
    listed = {"report.html", "report.json", "comparison.csv"}
    for name, exhibit in quick.report.exhibits.items():
        listed |= set(exhibit.files)
        if exhibit.figure:
            assert (quick.folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
            assert (quick.folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
            tables = [read_csv(path) for path in quick.folder.glob(f"{name}-*.csv")]
            assert tables and all(len(rows) > 1 for rows in tables)
    assert {path.name for path in quick.folder.glob("[!.]*")} == listed


@pytest.mark.slow
def test_nothing_is_cut_off_at_the_edge_of_a_figure(quick):
    from matplotlib.image import imread

    for path in quick.folder.glob("*.png"):
        pixels = imread(path)
        assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1, path.name


@pytest.mark.slow
def test_the_page_stands_alone_and_holds_every_value(quick):
    page = (quick.folder / "report.html").read_text(encoding="utf-8")
    tags = tags_of(page)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    embedded = {base64.b64decode(text.removeprefix("data:image/png;base64,")) for text in sources}
    assert embedded == {path.read_bytes() for path in quick.folder.glob("*.png")}
    targets = {f"#{attributes['id']}" for _, attributes in tags if "id" in attributes}
    assert {a["href"] for _, a in tags if a.get("href", "").startswith("#")} == targets
    rate = values(quick.report["fig6"])["Success, hypergraph"]
    assert f"<td>Success, hypergraph</td><td>77.6%</td><td>{rate:.1%}</td>" in page
    for words in "Generated formulas stand in", "quick form", "seed 0", "gate matrices":
        assert words in page
    assert str(quick.folder) not in page


@pytest.mark.slow
def test_generated_formulas_are_never_named_as_satlib(quick):
    assert (quick.report.satlib, quick.report.generated) == ((), ("uf100-430", "uf20-91"))
    for name in "fig6", "supp2", "ksat":
        assert "generated" in quick.report[name].title
        assert "generated" in quick.report[name].settings
    assert not any("uf100" in path.read_text("utf-8") for path in quick.folder.glob("*.csv"))


@pytest.mark.slow
def test_json_and_csv_hold_the_same_comparison(quick):
    stored = json.loads((quick.folder / "report.json").read_text())
    assert stored["version"] == 1
    ours = [row["ours"] for exhibit in stored["exhibits"].values() for row in exhibit["rows"]]
    assert column(read_csv(quick.folder / "comparison.csv"), "ours").tolist() == ours


@pytest.mark.slow
def test_progress_rises_to_one(quick):
    assert np.all(np.diff(quick.fractions) > -1e-9)
    assert quick.fractions[0] < 0.1 and quick.fractions[-1] == 1


@pytest.mark.slow
def test_the_small_graphs_have_the_papers_counts(quick):
    assert [row.ours for row in quick.report["fig4"].rows] == [28, 8, 24, 12, 29, 75]
    assert {row.verdict for row in quick.report["fig4"].rows} == {"same"}


@pytest.mark.parametrize(("mapping", "even"), [("hypergraph", True), ("sug", False)])
@pytest.mark.slow
def test_sampled_states_follow_theory_and_only_the_hypergraph_is_even(quick, mapping, even):
    """χ² tests at the 0.1% level."""
    rows = read_csv(quick.folder / "fig5-states.csv", mapping=mapping)
    runs = int(re.search(r"([\d,]+) runs", quick.report["fig5"].settings)[1].replace(",", ""))
    seen, expected = runs * column(rows, "sampled"), runs * column(rows, "exact")
    common = expected > 5
    pooled = [[*counts[common], counts[~common].sum()] for counts in (seen, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3
    p_value = stats.chisquare(seen[column(rows, "energy") == 0]).pvalue
    assert (p_value > 1e-3) == even
    assert any(row.ours == pytest.approx(p_value, 1e-6, 0) for row in quick.report["fig5"].rows)


@pytest.mark.slow
def test_a_bar_can_be_repeated_from_its_stated_settings(quick):
    settings = hp.Settings(runs=100, sweeps=2500, beta="0.1:10", mapping="sug", seed=0)
    result = hp.anneal(hp.generate(20, 91, seed=2), settings, device="ideal")
    (row,) = read_csv(quick.folder / "supp2-instances.csv", instance=result.file, mapping="sug")
    assert float(row["success"]) == result.success_rate
    assert float(row["min_energy"]) == result.mean_min_energy


@pytest.mark.slow
def test_the_drawn_trajectories_are_of_the_counted_runs(quick):
    for mapping in "hypergraph", "sug":
        last = read_csv(quick.folder / "fig6-trajectories.csv", mapping=mapping)[-1]
        first = read_csv(quick.folder / "fig6-instances.csv", mapping=mapping)[0]
        assert (last["instance"], last["sweep"]) == (first["instance"], "5000")
        assert float(last["least_so_far"]) == pytest.approx(float(first["min_energy"]))


@pytest.mark.slow
def test_longer_clauses_add_nodes_only_to_the_gates(quick):
    path = quick.folder / "ksat-instances.csv"
    assert set(column(read_csv(path, mapping="hypergraph"), "nodes")) == {20}
    expected = {2 * 20 + (k - 2) * clauses + 1 for k, clauses in ((3, 91), (4, 199), (5, 422))}
    assert set(column(read_csv(path, mapping="sug"), "nodes")) == expected


def test_the_best_schedule_is_best_over_all_instances_together():
    def runs(hits, energy):
        first_hits = np.array([7] * hits + [0] * (10 - hits))
        return SimpleNamespace(first_hits=first_hits, min_energies=energy * (first_hits == 0))

    scan = {
        ("hypergraph", "best for one"): [runs(10, 1), runs(1, 1)],
        ("hypergraph", "best for both"): [runs(7, 3), runs(6, 3)],
        ("sug", "high"): [runs(0, 9), runs(0, 9)],
        ("sug", "low"): [runs(0, 10), runs(0, 5)],
    }
    assert [best_schedule(scan, m) for m in ("hypergraph", "sug")] == ["best for both", "low"]


@needs_ngspice
@pytest.mark.slow
def test_the_circuit_parts_are_there(quick):
    assert not quick.report.left_out
    assert len(read_csv(quick.folder / "fig3-traces.csv")[0]) == 6
    waves = read_csv(quick.folder / "supp1-waveforms.csv")[-1]
    assert [float(waves[f"sum{n} [V]"]) for n in (1, 2, 3)] == pytest.approx([-1] * 3, abs=1e-3)
    assert values(quick.report["engines"])["Distance, ngspice to exact"] < 0.1


def test_without_ngspice_the_rest_is_made_and_the_gap_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent" / "libngspice.so"))
    done = cli("reproduce", "-o", tmp_path, "--only", "fig3,supp1", "--only", "engines")
    assert done.returncode == 0
    assert [path.name for path in tmp_path.glob("*.png")] == ["fig3.png"]
    for text in done.stdout, (tmp_path / "report.html").read_text(encoding="utf-8"):
        for words in "MTJ traces", "Supplementary Fig. 1", "cross-check", "apt install ngspice":
            assert words in text


@pytest.mark.slow
def test_the_seed_sets_the_result_and_the_threads_do_not(quick):
    def rows(**options):
        return hp.reproduce(only="supp2", quick=True, **options)["supp2"].rows

    assert rows(threads=1) == rows(threads=3) == quick.report["supp2"].rows != rows(seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--only", "fig7"], "only must be one of fig2"),
        (["--satlib", "absent"], "absent: cannot be read"),
        (["--seed", "-1"], "seed must be at least 0"),
        (["-o", __file__], "cannot be used as a folder"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, message, cli, tmp_path):
    done = cli("reproduce", "-o", tmp_path / "out", *options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def real(shared_data):
    return hp.reproduce(satlib=shared_data / "satlib", only=["fig6", "supp2"])


@pytest.mark.slow
def test_satlib_gives_the_papers_result(real):
    """The standard error of the uf100 success is one point, and of its energy 0.01."""
    large, small = values(real["fig6"]), values(real["supp2"])
    assert (large["Nodes, hypergraph"], large["Nodes, SUG"]) == (100, 631)
    assert (large["Edges, hypergraph"], large["Edges, SUG"]) == (1010.7, 2421.1)
    assert 0.76 <= large["Success, hypergraph"] <= 0.83
    assert large["Mean minimum energy, hypergraph"] == pytest.approx(0.21, abs=0.04)
    assert large["Success, SUG"] == 0
    assert small["Success, hypergraph"] > 0.97 and small["Success, SUG"] < 0.4
    assert small["Rank correlation of success with solutions, SUG"] > 0.5


@pytest.mark.slow
def test_the_manual_shows_what_is_measured(real):
    """If the random streams change on purpose, run `reproduce` again and renew the page."""
    manual = (Path(__file__).parents[3] / "docs" / "reproduction.md").read_text(encoding="utf-8")
    for row in (*real["fig6"].rows, *real["supp2"].rows):
        assert "| " + " | ".join(row.cells()) + " |" in manual


def test_an_exhibit_is_saved_to_a_folder_that_is_given_as_text(tmp_path):
    exhibit = Exhibit(name="fig2", title="", caption="", tables={"curve": {"volts": [0.1]}})
    exhibit.save(str(tmp_path / "new"))
    assert (tmp_path / "new" / "fig2-curve.csv").read_text().split() == ["volts", "0.1"]
