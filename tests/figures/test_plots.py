"""The plots of graphs and results show the numbers that they were given."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

import hyperpbit as hp
from hyperpbit.cli import anneal as anneal_command
from hyperpbit.figures.results import trajectory
from hyperpbit.figures.style import render
from hyperpbit.problems.random_sat import random_formula

BOTH = ["energies", "states"]


def shapes(ax, kind):
    return sum(len(each.get_paths()) for each in ax.collections if isinstance(each, kind))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_one_clause_is_drawn_with_its_coefficients():
    """(1 − x1)·x2·(1 − x3), at weight 7, is 7·(x2 − x1·x2 − x2·x3 + x1·x2·x3)."""
    ax = hp.plot_graph(hp.map_problem(hp.Formula.from_clauses([[1, -2, 3]], weights=[7])))
    numbers = [text.get_text() for text in ax.texts if "x" not in text.get_text()]
    assert numbers == ["7", "−7", "−7", "0", "7", "0"]
    assert (shapes(ax, PolyCollection), shapes(ax, LineCollection)) == (1, 2)


@pytest.mark.parametrize(("mapping", "counts"), [("hypergraph", (12, 12)), ("sug", (0, 75))])
def test_every_edge_is_drawn_and_no_labels_overlap(eight, mapping, counts):
    ax = hp.plot_graph(hp.map_problem(eight, mapping))
    assert (shapes(ax, PolyCollection), shapes(ax, LineCollection)) == counts
    ax.figure.draw_without_rendering()
    boxes = [artist.get_window_extent() for artist in (*ax.texts, ax.get_legend())]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    if mapping == "sug":
        assert legend(ax)[:3] == ["output (8)", "auxiliary (20)", "clamped to 1 (1)"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(
    st.lists(st.lists(st.integers(-6, 6).filter(bool), max_size=5), max_size=4),
    st.sampled_from(["hypergraph", "sug"]),
)
def test_any_small_formula_can_be_drawn(clauses, mapping):
    graph, ax = hp.map_problem(clauses, mapping), Figure().add_subplot()
    assert hp.plot_graph(graph, ax) is ax
    assert shapes(ax, PolyCollection) + shapes(ax, LineCollection) == graph.edges


def test_trajectories_hold_the_runs_statistics(eight):
    result = hp.anneal(eight, hp.Settings(runs=30, sweeps=40, beta="0:3", record=BOTH))
    mean, least = hp.plot_trajectories(result).lines
    assert mean.get_xdata().tolist() == list(range(1, 41))
    assert mean.get_ydata() == pytest.approx(result.energies.mean(axis=0))
    assert least.get_ydata() == pytest.approx(np.minimum.accumulate(result.energies, 1).mean(0))


@pytest.mark.parametrize("sweeps", [251, 5003, 100_000])
def test_a_long_run_is_pooled_without_losing_a_sweep(eight, sweeps):
    result = hp.anneal(eight, hp.Settings(runs=3, sweeps=sweeps, beta=1, record=["energies"]))
    curve = trajectory(result)
    assert len(curve["sweep"]) <= 250
    weights = np.diff(curve["sweep"], prepend=0)
    assert np.average(curve["mean"], weights=weights) == pytest.approx(result.energies.mean())


def test_pooling_does_not_beat_against_a_repeating_schedule(eight):
    result = hp.anneal(eight, hp.Settings(runs=1, sweeps=5000, beta="1:5/25"))
    sawtooth = replace(result, energies=np.arange(5000.0)[None] % 25)
    assert set(trajectory(sawtooth)["mean"]) == {12}


def test_success_by_sweep_counts_first_hits(eight):
    results = [hp.anneal(eight, hp.Settings(runs=200, sweeps=9, beta=beta)) for beta in (0, 2)]
    ax = hp.plot_success(results)
    assert legend(ax) == ["β = 0", "β = 2"]
    for line, hits in zip(ax.lines, (each.first_hits for each in results), strict=True):
        expected = [100 * np.mean((hits > 0) & (hits <= sweep)) for sweep in range(10)]
        assert line.get_ydata() == pytest.approx(expected)


def test_state_bars_are_the_histogram_with_solutions_apart():
    steady = hp.Settings(runs=50, sweeps=20, beta=1, record=BOTH)
    formula = [[1], [-2], [2, 3, -1]]
    result = hp.anneal(formula, steady)
    ax = hp.plot_states(result, burn_in=10, exact=hp.exact_distribution(formula, steady))
    solutions, others = (
        {round(b.get_center()[0]): b.get_height() for b in c} for c in ax.containers
    )
    assert list(solutions) == [0b101]
    expected = {int(state, 2): count / 5 for state, count in result.state_histogram(10).items()}
    assert solutions | others == pytest.approx(expected)
    weights = np.exp([-1, -1, -2, -2, -1, 0, -1, -1])
    assert ax.lines[0].get_ydata() == pytest.approx(100 * weights / weights.sum())
    assert "95% interval" not in legend(ax)
    assert "95% interval" in legend(hp.plot_states(result, burn_in=19))


def test_many_variables_show_their_commonest_states():
    result = hp.anneal(hp.generate(70, 280), hp.Settings(runs=20, sweeps=200, beta=8, record=BOTH))
    heights = sorted(40 * bar.get_height() for bar in hp.plot_states(result).patches)
    assert heights == pytest.approx(sorted(result.state_histogram().values())[-40:])


@pytest.mark.parametrize("plot", ["plot_trajectories", "plot_states"])
def test_a_missing_record_says_how_to_keep_it(eight, plot):
    with pytest.raises(hp.InputError, match=r"Settings\(record="):
        getattr(hp, plot)(hp.anneal(eight, hp.Settings(runs=2, sweeps=2)))


@pytest.mark.parametrize("betas", [(1, 1, 2), tuple(range(1, 11))], ids=["alike", "ten"])
def test_every_result_is_drawn_under_a_label_of_its_own(eight, betas):
    results = [
        hp.anneal(eight, hp.Settings(runs=2, sweeps=5, beta=beta, seed=seed))
        for seed, beta in enumerate(betas)
    ]
    labels = legend(hp.plot_success(results))
    assert len(set(labels)) == len(results)
    assert legend(hp.plot_biases(results))[-len(results) :] == labels
    assert len(hp.plot_energy(results).get_yticks()) == len(results)


def test_the_result_that_has_no_biases_gives_the_cause(eight):
    result = hp.anneal(eight, hp.Settings(runs=2, sweeps=5))
    with pytest.raises(hp.InputError, match="no account of its hardware"):
        hp.plot_biases([result, replace(result, hardware=None, biases=None)])


@pytest.mark.parametrize("plot", ["plot_fit", "plot_residuals", "plot_success"])
def test_an_empty_list_is_refused(plot):
    with pytest.raises(hp.InputError, match=r"there are no \w+ to draw"):
        getattr(hp, plot)([])


def test_a_files_name_stays_text(eight):
    result = hp.anneal(eight, hp.Settings(runs=2, sweeps=2))
    ax = hp.plot_success([replace(result, file=name) for name in (r"$\bad{$.cnf", "_b.cnf")])
    assert len(legend(ax)) == 2
    assert rb"\bad{" in render(ax, "svg")


@pytest.mark.parametrize("limit", [10**6, 200], ids=["all runs traced", "some runs traced"])
def test_plot_changes_nothing_else_that_anneal_gives(limit, cli, eight, tmp_path, monkeypatch):
    monkeypatch.setattr(anneal_command, "MAX_PLOTTED", limit)
    common = "anneal", eight, "--sweeps", 20, "--beta", 0.5, "--json"
    (plain,), (drawn,) = cli(*common).objects, cli(*common, "--plot", tmp_path / "a.svg").objects
    assert drawn | {"seconds": 0} == plain | {"seconds": 0}
    assert ("first 10 of 100 runs" in (tmp_path / "a.svg").read_text("utf-8")) == (limit == 200)


def test_fewer_runs_are_the_first_of_more(eight):
    few, many = (hp.Settings(runs=runs, sweeps=9, beta=1, record=BOTH) for runs in (10, 200))
    assert np.array_equal(hp.anneal(eight, few).states, hp.anneal(eight, many).states[:10])


def test_map_draws_the_graph_and_prints_its_counts(cli, eight, tmp_path):
    done = cli("map", eight, "--mapping", "sug", "--json", "--plot", tmp_path / "graph.svg")
    assert done.objects[0]["edges"] == 75
    assert "SUG: 29 nodes, 75 edges" in (tmp_path / "graph.svg").read_text("utf-8")


def test_plots_that_cannot_be_made_are_refused(cli, eight, tmp_path):
    big, png = tmp_path / "big.cnf", tmp_path / "figure.png"
    big.write_text(random_formula(3000, 12000, 3, np.random.default_rng(0)).to_dimacs())
    for arguments, message in [
        (["map", big, "--plot", png], "past the limit of 20,000 for a drawing"),
        (["map", eight, eight, "--plot", png], "takes one input"),
        (["anneal", eight, "--sweeps", 10**11, "--plot", png], "at most 20,000,000 sweeps"),
        (["anneal", eight, "--sweeps", 10**11, "--plot", "figure.jpeg"], "must end in .png"),
    ]:
        done = cli(*arguments)
        assert done.returncode == 2
        assert message in done.stderr
    assert not png.exists()
