"""Both mappings are run on the same instances, and summed up in rows and tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.intervals import Estimate, mean_of
from ...figures.results import MAPPING_NAMES
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS, Graph, map_problem
from .conditions import Conditions, Suite, mean_min_energy, success_rate
from .findings import Row, Table, concatenated, estimate_columns, interval_of

Statistic = Callable[[Sequence[Result]], Estimate]
"""A statistic pools the runs of some results into one estimate, as `success_rate` does."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The graphs and the annealing results of both mappings on one suite of instances.

    Attributes:
        suite: The instances.
        graphs: For each mapping, the graph of each instance.
        results: For each mapping, the result on each instance.
    """

    suite: Suite
    graphs: Mapping[str, Sequence[Graph]]
    results: Mapping[str, Sequence[Result]]

    def sizes(self, what: str) -> dict[str, list[Estimate]]:
        """Return, by mapping, the number of "nodes" or "edges" in the graph of each instance.

        Each is an estimate whose interval has no width, so that it can be plotted like the others.
        """
        sizes = {}
        for mapping, graphs in self.graphs.items():
            counts = [getattr(graph, what) for graph in graphs]
            sizes[mapping] = [Estimate(count, low=count, high=count) for count in counts]
        return sizes

    def per_instance(self, statistic: Statistic) -> dict[str, list[Estimate]]:
        """Return, by mapping, a statistic of the runs on each instance."""
        return {
            mapping: [statistic([result]) for result in results]
            for mapping, results in self.results.items()
        }

    def mean_size(self, what: str, mapping: str) -> Estimate:
        """Return a mapping's mean number of "nodes" or "edges", with its 95% interval."""
        return mean_of([getattr(graph, what) for graph in self.graphs[mapping]])

    def size_rows(self, what: str, published: Mapping[str, float]) -> list[Row]:
        """Return a row of the report for each mapping, with the mean size of its graphs.

        `what` is "nodes" or "edges", and `published` holds the paper's number for each mapping.
        """
        rows = []
        for mapping in MAPPINGS:
            quantity = f"{what.capitalize()}, {MAPPING_NAMES[mapping]}"
            paper = published.get(mapping)
            mean = self.mean_size(what, mapping)
            rows.append(Row(quantity, paper, mean.value, instances=interval_of(mean), style=",.0f"))
        return rows

    def table(self) -> Table:
        """Return the size, the success and the least energy of each instance and mapping."""
        successes = self.per_instance(success_rate)
        energies = self.per_instance(mean_min_energy)
        tables = []
        for mapping, graphs in self.graphs.items():
            table = {
                "instance": [formula.name for formula in self.suite.formulas],
                "mapping": mapping,
                "nodes": [graph.nodes for graph in graphs],
                "edges": [graph.edges for graph in graphs],
                "hyperedges": [graph.hyperedges for graph in graphs],
                **estimate_columns("success", successes[mapping]),
                **estimate_columns("min_energy", energies[mapping]),
            }
            tables.append(table)
        return concatenated(tables)


def compare_mappings(conditions: Conditions, suite: Suite, settings: Settings) -> Comparison:
    """Map and anneal every instance of a suite in both ways, on the ideal device."""
    graphs = {}
    results = {}
    for mapping in MAPPINGS:
        graphs[mapping] = [map_problem(formula, mapping) for formula in suite.formulas]
        results[mapping] = conditions.anneal(suite.formulas, replace(settings, mapping=mapping))
    return Comparison(suite, graphs, results)


def rate_row(
    quantity: str, paper: float | None, results: Sequence[Result], rate: Statistic = success_rate
) -> Row:
    """Return a row with the success rate of all the results, or another `rate`, in percent."""
    return _pooled_row(quantity, paper, results, rate, upper_bound=1.0, style=".1%")


def energy_row(quantity: str, paper: float | None, results: Sequence[Result]) -> Row:
    """Return a row with the mean of the least energy of all the results' runs."""
    return _pooled_row(quantity, paper, results, mean_min_energy, upper_bound=np.inf, style=".3g")


def _pooled_row(
    quantity: str,
    paper: float | None,
    results: Sequence[Result],
    statistic: Statistic,
    upper_bound: float,
    style: str,
) -> Row:
    """Return a row of the report with a statistic of all the runs, beside the value in the `paper`.

    Each result is of one instance. The row has a 95% interval over runs, and one over instances
    that stops at `upper_bound`. `quantity` is its label, and `style` the format of its numbers.
    """
    over_runs = statistic(results)
    over_instances = mean_of([statistic([result]).value for result in results], upper_bound)
    return Row(
        quantity,
        paper,
        over_runs.value,
        sampling=interval_of(over_runs),
        instances=interval_of(over_instances),
        style=style,
    )


def settings_in_words(settings: Settings) -> str:
    """Return the runs, sweeps, schedule and seed of a comparison, as text for an exhibit."""
    return (
        f"{settings.runs} runs of {settings.sweeps:,} sequential sweeps on each, "
        f"β = {settings.beta}, seed {settings.seed}, device ideal"
    )
