"""These experiments make Fig. 6 and Supplementary Fig. 2, of both mappings on random 3-SAT."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import spearmanr

from ...common.intervals import Estimate, fraction_of
from ...figures.results import MAPPING_NAMES, plot_success, plot_trajectories, trajectory
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS
from .conditions import Conditions, Suite, mean_min_energy, success_rate
from .enumeration import count_solutions
from .findings import Exhibit, Row, Table, concatenated
from .mapping_runs import Comparison, compare_mappings, energy_row, rate_row, settings_in_words
from .panels import (
    MIN_ENERGY,
    SUCCESS,
    add_figure_legend,
    draw_bars,
    draw_success_points,
    lettered_panels,
)
from .published import BETA, RUNS, UF20, UF100, Benchmark


def hundred_variables(conditions: Conditions) -> Exhibit:
    """Return Fig. 6: the size, success and energy of both mappings on formulas of 100 variables."""
    suite = conditions.suite(UF100)
    settings = _paper_settings(UF100, conditions.seed)
    comparison = compare_mappings(conditions, suite, settings)

    titles = ["Nodes", "Edges, with hyperedges", "Success", "Minimum energy"]
    figure, axes = lettered_panels("abc;def", [*titles, *_trajectory_titles(suite)])
    xlabel = suite.label_kind
    draw_bars(axes[0], suite.labels, comparison.sizes("nodes"), xlabel, "Nodes", UF100.nodes)
    draw_bars(axes[1], suite.labels, comparison.sizes("edges"), xlabel, "Edges", UF100.edges)
    _draw_outcomes(axes[2:4], comparison, UF100)
    trajectories = _draw_trajectories(axes[4:], conditions, suite, settings)
    add_figure_legend(figure, published=True)
    return Exhibit(
        name="fig6",
        title=f"Fig. 6: 100 variables ({suite.name})",
        caption=(
            "Bars carry 95% intervals over the runs. Success varies far more between instances "
            "than between runs, and the paper's instances are not all known, so the interval over "
            "instances is the fair one to hold its means to. The SUG's minimum energy also depends "
            "on the gate matrices and, strongly, on the schedule."
        ),
        settings=f"{suite.origin}; {settings_in_words(settings)}.",
        figure=figure,
        tables={"instances": comparison.table(), "trajectories": trajectories},
        rows=[
            *comparison.size_rows("nodes", UF100.nodes),
            *comparison.size_rows("edges", UF100.edges),
            *_outcome_rows(comparison, UF100),
        ],
    )


def twenty_variables(conditions: Conditions) -> Exhibit:
    """Return Supplementary Fig. 2: the success and energy of both mappings on 20 variables."""
    suite = conditions.suite(UF20)
    settings = _paper_settings(UF20, conditions.seed)
    comparison = compare_mappings(conditions, suite, settings)
    solutions = [count_solutions(formula) for formula in suite.formulas]

    titles = [
        "Success",
        "Minimum energy",
        "Success against solutions",
        *_trajectory_titles(suite),
        "Success by sweep, the same runs",
    ]
    figure, axes = lettered_panels("abc;def", titles)
    _draw_outcomes(axes[:2], comparison, UF20)
    rates = comparison.per_instance(success_rate)
    draw_success_points(axes[2], solutions, rates, "Solutions of the formula")
    trajectories = _draw_trajectories(axes[3:5], conditions, suite, settings)
    on_first_instance = [results[0] for results in comparison.results.values()]
    plot_success(on_first_instance, axes[5])
    axes[5].legend([], [])  # The figure's own legend names the mappings.
    add_figure_legend(figure, published=True)

    final_success = rate_row(
        "Success by the final state alone, hypergraph",
        UF20.success["hypergraph"],
        comparison.results["hypergraph"],
        _final_success_rate,
    )
    return Exhibit(
        name="supp2",
        title=f"Supplementary Fig. 2: 20 variables ({suite.name})",
        caption=(
            "The paper's 100 nodes for this hypergraph are a slip: it has one for each variable. "
            "We count a solution seen after any sweep. The paper does not define success, so "
            "the table also gives the fraction of runs that end on a solution. Solutions are "
            "counted exactly; a mapping that always succeeds has no correlation with their number."
        ),
        settings=f"{suite.origin}; {settings_in_words(settings)}.",
        figure=figure,
        tables={
            "instances": {**comparison.table(), "solutions": solutions * len(MAPPINGS)},
            "trajectories": trajectories,
        },
        rows=[
            *comparison.size_rows("nodes", UF20.nodes),
            *_outcome_rows(comparison, UF20),
            final_success,
            *_correlation_rows(comparison, solutions),
        ],
    )


def _paper_settings(benchmark: Benchmark, seed: int) -> Settings:
    """Return the paper's numbers of runs and sweeps for a benchmark, with our schedule."""
    return Settings(runs=RUNS, sweeps=benchmark.sweeps, beta=BETA, seed=seed)


def _trajectory_titles(suite: Suite) -> list[str]:
    """Return the titles of the two panels that show the energy on the suite's first instance."""
    noun = suite.label_kind.split(",")[0].lower()
    instance = f"{noun} {suite.labels[0]}"
    return [f"Hypergraph, {instance}", f"SUG, {instance}"]


def _draw_outcomes(axes: Sequence[Axes], comparison: Comparison, paper: Benchmark) -> None:
    """Draw each instance's success on the first axes, and its minimum energy on the second."""
    suite = comparison.suite
    rates = comparison.per_instance(success_rate)
    energies = comparison.per_instance(mean_min_energy)
    draw_bars(axes[0], suite.labels, rates, suite.label_kind, SUCCESS, paper.success)
    draw_bars(axes[1], suite.labels, energies, suite.label_kind, MIN_ENERGY, paper.min_energy)


def _draw_trajectories(
    axes: Sequence[Axes], conditions: Conditions, suite: Suite, settings: Settings
) -> Table:
    """Draw each mapping's energy against the sweep on the first instance, and return the data.

    The instance's runs are repeated from the same seed, with their energies recorded.
    """
    tables = []
    axes[1].sharey(axes[0])
    for ax, mapping in zip(axes, MAPPINGS, strict=True):
        recording = replace(settings, mapping=mapping, record=["energies"])
        (result,) = conditions.anneal(suite.formulas[:1], recording)
        plot_trajectories(result, ax)
        tables.append({"instance": result.file, "mapping": mapping, **trajectory(result)})
    return concatenated(tables)


def _outcome_rows(comparison: Comparison, paper: Benchmark) -> list[Row]:
    """Return rows of each mapping's success and mean minimum energy, beside the paper's."""
    rate_rows = []
    energy_rows = []
    for mapping, results in comparison.results.items():
        name = MAPPING_NAMES[mapping]
        rate_rows.append(rate_row(f"Success, {name}", paper.success[mapping], results))
        energy_rows.append(energy_row(f"{MIN_ENERGY}, {name}", paper.min_energy[mapping], results))
    return rate_rows + energy_rows


def _final_success_rate(results: Sequence[Result]) -> Estimate:
    """Return the fraction of all the runs whose last state is a solution, with its 95% interval."""
    return fraction_of([result.final_energies == 0 for result in results])


def _correlation_rows(comparison: Comparison, solutions: Sequence[int]) -> list[Row]:
    """Return, for each mapping, Spearman's correlation of success with the number of solutions.

    There is no row if either quantity is the same on all the instances.
    """
    rows = []
    for mapping, results in comparison.results.items():
        rates = [result.success_rate for result in results]
        if np.ptp(rates) > 0 and np.ptp(solutions) > 0:
            quantity = f"Rank correlation of success with solutions, {MAPPING_NAMES[mapping]}"
            rows.append(Row(quantity, None, spearmanr(solutions, rates).statistic, style=".2f"))
    return rows
