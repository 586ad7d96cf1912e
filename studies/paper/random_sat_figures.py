"""Fig. 6 and Supplementary Fig. 2: both mappings on random 3-SAT of 100 and of 20 variables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import spearmanr

from ...common.intervals import Estimate, share_of
from ...figures.results import MAPPING_NAMES, plot_success, plot_trajectories, trajectory
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS
from .conditions import Lab, Suite, min_energy, success
from .enumeration import count_solutions
from .findings import Exhibit, Row, Table, stacked
from .mapping_runs import Comparison, compare, described, energy_row, rate_row
from .panels import MIN_ENERGY, SUCCESS, add_key, draw_bars, draw_points, panels
from .published import BETA, RUNS, UF20, UF100, Benchmark


def hundred_variables(lab: Lab) -> Exhibit:
    suite, settings = lab.suite(UF100), _settings(lab, UF100)
    found = compare(lab, suite, settings)
    titles = ["Nodes", "Edges, with hyperedges", "Success", "Minimum energy", *_traced(suite)]
    figure, axes = panels("abc;def", titles)
    draw_bars(axes[0], suite.labels, found.sizes("nodes"), suite.label_kind, "Nodes", UF100.nodes)
    draw_bars(axes[1], suite.labels, found.sizes("edges"), suite.label_kind, "Edges", UF100.edges)
    _draw_outcomes(axes[2:4], found, UF100)
    trajectories = _draw_trajectories(axes[4:], lab, suite, settings)
    add_key(figure, published=True)
    return Exhibit(
        name="fig6",
        title=f"Fig. 6: 100 variables ({suite.name})",
        caption=(
            "Bars carry 95% intervals over the runs. Success varies far more between instances "
            "than between runs, and the paper's instances are not all known, so the interval over "
            "instances is the fair one to hold its means to. The SUG's minimum energy also depends "
            "on the gate matrices and, strongly, on the schedule."
        ),
        settings=f"{suite.origin}; {described(settings)}.",
        figure=figure,
        tables={"instances": found.table(), "trajectories": trajectories},
        rows=[
            *found.size_rows("nodes", UF100.nodes),
            *found.size_rows("edges", UF100.edges),
            *_outcome_rows(found, UF100),
        ],
    )


def twenty_variables(lab: Lab) -> Exhibit:
    suite, settings = lab.suite(UF20), _settings(lab, UF20)
    found = compare(lab, suite, settings)
    solutions = [count_solutions(formula) for formula in suite.formulas]
    titles = ["Success", "Minimum energy", "Success against solutions", *_traced(suite)]
    figure, axes = panels("abc;def", [*titles, "Success by sweep, the same runs"])
    _draw_outcomes(axes[:2], found, UF20)
    draw_points(axes[2], solutions, found.each(success), "Solutions of the formula", SUCCESS)
    trajectories = _draw_trajectories(axes[3:5], lab, suite, settings)
    plot_success([results[0] for results in found.results.values()], axes[5]).legend([], [])
    add_key(figure, published=True)
    final = "Success by the final state alone, hypergraph"
    return Exhibit(
        name="supp2",
        title=f"Supplementary Fig. 2: 20 variables ({suite.name})",
        caption=(
            "The paper's 100 nodes for this hypergraph are a slip: it has one for each variable. "
            "We count a solution seen after any sweep. The paper does not define success, so "
            "the table also gives the share of runs that end on a solution. Solutions are counted "
            "exactly; a mapping that always succeeds has no correlation with their number."
        ),
        settings=f"{suite.origin}; {described(settings)}.",
        figure=figure,
        tables={
            "instances": {**found.table(), "solutions": solutions * len(MAPPINGS)},
            "trajectories": trajectories,
        },
        rows=[
            *found.size_rows("nodes", UF20.nodes),
            *_outcome_rows(found, UF20),
            rate_row(final, UF20.success["hypergraph"], found.results["hypergraph"], _ends_solved),
            *_correlations(found, solutions),
        ],
    )


def _settings(lab: Lab, benchmark: Benchmark) -> Settings:
    return Settings(runs=RUNS, sweeps=benchmark.sweeps, beta=BETA, seed=lab.seed)


def _traced(suite: Suite) -> list[str]:
    first = f"{suite.label_kind.split(',')[0].lower()} {suite.labels[0]}"
    return [f"Hypergraph, {first}", f"SUG, {first}"]


def _draw_outcomes(axes: Sequence[Axes], found: Comparison, paper: Benchmark) -> None:
    labels, kind = found.suite.labels, found.suite.label_kind
    draw_bars(axes[0], labels, found.each(success), kind, SUCCESS, paper.success)
    draw_bars(axes[1], labels, found.each(min_energy), kind, MIN_ENERGY, paper.min_energy)


def _draw_trajectories(axes: Sequence[Axes], lab: Lab, suite: Suite, settings: Settings) -> Table:
    """The first instance's runs again, now with their energies kept."""
    tables = []
    axes[1].sharey(axes[0])
    for ax, mapping in zip(axes, MAPPINGS, strict=True):
        recording = replace(settings, mapping=mapping, record=["energies"])
        (result,) = lab.anneal(suite.formulas[:1], recording)
        plot_trajectories(result, ax)
        tables.append({"instance": result.file, "mapping": mapping, **trajectory(result)})
    return stacked(tables)


def _outcome_rows(found: Comparison, paper: Benchmark) -> list[Row]:
    kinds = (rate_row, "Success", paper.success), (energy_row, MIN_ENERGY, paper.min_energy)
    return [
        row(f"{quantity}, {MAPPING_NAMES[mapping]}", published[mapping], found.results[mapping])
        for row, quantity, published in kinds
        for mapping in MAPPINGS
    ]


def _ends_solved(results: Sequence[Result]) -> Estimate:
    return share_of([result.final_energies == 0 for result in results])


def _correlations(found: Comparison, solutions: Sequence[int]) -> list[Row]:
    rows = []
    for mapping, results in found.results.items():
        rates = [result.success_rate for result in results]
        if np.ptp(rates) and np.ptp(solutions):
            quantity = f"Rank correlation of success with solutions, {MAPPING_NAMES[mapping]}"
            rows.append(Row(quantity, None, spearmanr(solutions, rates).statistic, style=".2f"))
    return rows
