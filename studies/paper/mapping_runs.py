"""Both mappings on the same instances: their runs, and the rows and tables that sum these up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.intervals import Estimate, mean_of
from ...figures.results import MAPPING_NAMES
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.mapping import MAPPINGS, Graph, map_problem
from .conditions import Lab, Suite, min_energy, success
from .findings import Row, Table, estimate_columns, span, stacked

Measure = Callable[[Sequence[Result]], Estimate]


@dataclass(frozen=True, eq=False)
class Comparison:
    """For each mapping, one graph and one result per instance of `suite`."""

    suite: Suite
    graphs: Mapping[str, Sequence[Graph]]
    results: Mapping[str, Sequence[Result]]

    def sizes(self, what: str) -> dict[str, list[Estimate]]:
        """The `nodes` or `edges` of each instance, which are exact."""
        return {
            mapping: [Estimate(*[getattr(graph, what)] * 3) for graph in graphs]
            for mapping, graphs in self.graphs.items()
        }

    def each(self, measure: Measure) -> dict[str, list[Estimate]]:
        return {
            mapping: [measure([result]) for result in results]
            for mapping, results in self.results.items()
        }

    def mean_size(self, what: str, mapping: str) -> Estimate:
        return mean_of([getattr(graph, what) for graph in self.graphs[mapping]])

    def size_rows(self, what: str, published: Mapping[str, float]) -> list[Row]:
        means = {mapping: self.mean_size(what, mapping) for mapping in MAPPINGS}
        return [
            Row(
                f"{what.capitalize()}, {MAPPING_NAMES[mapping]}",
                published.get(mapping),
                mean.value,
                instances=span(mean),
                style=",.0f",
            )
            for mapping, mean in means.items()
        ]

    def table(self) -> Table:
        return stacked(
            [
                {
                    "instance": [formula.name for formula in self.suite.formulas],
                    "mapping": mapping,
                    "nodes": [graph.nodes for graph in graphs],
                    "edges": [graph.edges for graph in graphs],
                    "hyperedges": [graph.hyperedges for graph in graphs],
                    **estimate_columns("success", self.each(success)[mapping]),
                    **estimate_columns("min_energy", self.each(min_energy)[mapping]),
                }
                for mapping, graphs in self.graphs.items()
            ]
        )


def compare(lab: Lab, suite: Suite, settings: Settings) -> Comparison:
    graphs = {m: [map_problem(formula, m) for formula in suite.formulas] for m in MAPPINGS}
    results = {m: lab.anneal(suite.formulas, replace(settings, mapping=m)) for m in MAPPINGS}
    return Comparison(suite, graphs, results)


def rate_row(
    quantity: str, paper: float | None, results: Sequence[Result], measure: Measure = success
) -> Row:
    return _row(quantity, paper, results, measure, most=1.0, style=".1%")


def energy_row(quantity: str, paper: float | None, results: Sequence[Result]) -> Row:
    return _row(quantity, paper, results, min_energy, most=np.inf, style=".3g")


def _row(
    quantity: str,
    paper: float | None,
    results: Sequence[Result],
    measure: Measure,
    most: float,
    style: str,
) -> Row:
    pooled = measure(results)
    between = mean_of([measure([result]).value for result in results], most)
    return Row(quantity, paper, pooled.value, span(pooled), span(between), style)


def described(settings: Settings) -> str:
    return (
        f"{settings.runs} runs of {settings.sweeps:,} sequential sweeps on each, "
        f"β = {settings.beta}, seed {settings.seed}, device ideal"
    )
