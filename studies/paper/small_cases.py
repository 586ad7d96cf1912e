"""Fig. 2, 4 and 5: the graphs of two small formulas, and the states of the larger one."""

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from ...behavioral.annealer import anneal
from ...common.intervals import Estimate, share_of
from ...common.statistics import wilson_interval
from ...devices.card import IDEAL_DEVICE
from ...figures.graphs import draw_graph, graph_title
from ...figures.results import MAPPING_NAMES
from ...figures.states import plot_landscape, plot_states, state_numbers
from ...machine.exact.distributions import Distribution, exact_distribution
from ...machine.results.result import Result
from ...machine.settings import Settings
from ...problems.formula import Formula
from ...problems.mapping import MAPPINGS, Graph, map_problem
from ...problems.problem import EIGHT_VARIABLES
from ...problems.reading.dimacs import read_formula
from .conditions import Lab
from .enumeration import count_solutions, gate_distribution, gate_levels
from .findings import Exhibit, Row, Table, estimate_columns, span, stacked
from .panels import draw_degrees, draw_levels, panels

FIVE_VARIABLES = Formula.from_clauses([[1, -2, 3], [-1, 4, -5], [-2, 3, 4]], name="five-variables")
"""Our stand-in for the paper's Fig. 2a."""

_BETA = 3
"""Cold enough that solutions stand out, and warm enough that the SUG mixes within `_SWEEPS`."""
_SWEEPS = 100


def mappings(lab: Lab) -> Exhibit:
    graphs = {mapping: map_problem(FIVE_VARIABLES, mapping) for mapping in MAPPINGS}
    figure, axes = panels("ab", [graph_title(graph) for graph in graphs.values()], (4.2, 4.9))
    for ax, graph in zip(axes, graphs.values(), strict=True):
        draw_graph(ax, graph, graph.coefficients(2) | graph.coefficients(3))
    return Exhibit(
        name="fig2",
        title="Fig. 2: one formula, two mappings",
        caption=(
            f"The formula {_written(FIVE_VARIABLES)}. (a) Mapped directly, each clause is one "
            "shaded hyperedge, with its weight W in a frame of its colour. (b) Built from gates. "
            "Each variable's negation stands next to it on the ring, and each clause adds one node "
            "inside. The paper's 12 nodes leave room for three INOT gates; we give one to every "
            "variable, which matches the node counts of its larger graphs."
        ),
        figure=figure,
        tables={"terms": _terms(graphs)},
        rows=[
            Row("Nodes, hypergraph", 5, graphs["hypergraph"].nodes),
            Row("Hyperedges", 3, graphs["hypergraph"].hyperedges),
            Row("Nodes, SUG", 12, graphs["sug"].nodes),
        ],
    )


def graphs(lab: Lab) -> Exhibit:
    formula = read_formula(EIGHT_VARIABLES)
    both = {mapping: map_problem(formula, mapping) for mapping in MAPPINGS}
    direct, gates = both.values()
    hyperedges = list(direct.coefficients(3).items())
    titles = [graph_title(gates), "Edges at each node", "Hypergraph: biases and pairwise edges"]
    titles += [f"Hypergraph: hyperedges, part {part} of 3" for part in (1, 2, 3)]
    figure, axes = panels("abc;def", titles, (4.1, 4.3))
    draw_graph(axes[0], gates, gates.coefficients(2))
    draw_degrees(axes[1], {mapping: _degrees(graph) for mapping, graph in both.items()})
    draw_graph(axes[2], direct, direct.coefficients(2))
    for part, ax in enumerate(axes[3:]):
        draw_graph(ax, direct, dict(hyperedges[part::3]))
    return Exhibit(
        name="fig4",
        title="Fig. 4: the graphs of eight variables",
        caption=(
            f"The shipped eight-variables.cnf, {_written(formula)}. It was found by searching for "
            "the paper's counts of solutions and of the hypergraph's edges, so those agree by "
            "construction."
        ),
        figure=figure,
        tables={"terms": _terms(both)},
        rows=[
            Row("Solutions", 28, count_solutions(formula)),
            Row("Nodes, hypergraph", 8, direct.nodes),
            Row("Edges, hypergraph", 24, direct.edges),
            Row("Hyperedges among them", 12, direct.hyperedges),
            Row("Nodes, SUG", 29, gates.nodes),
            Row("Edges, SUG", 75, gates.edges),
        ],
    )


def states(lab: Lab) -> Exhibit:
    formula, runs = read_formula(EIGHT_VARIABLES), 8192 if lab.quick else 32768
    exact = {
        "hypergraph": exact_distribution(formula, Settings(beta=_BETA), device=IDEAL_DEVICE),
        "sug": gate_distribution(formula, _BETA),
    }
    energies, counts = np.unique(exact["hypergraph"].energies, return_counts=True)
    levels = {"hypergraph": dict(zip(energies, counts, strict=True)), "sug": gate_levels(formula)}
    titles = [
        "Energy landscape, hypergraph",
        "Energy levels",
        "SUG, sampled",
        "Hypergraph, sampled",
    ]
    figure, axes = panels("ab;cc;dd", titles, (4.9, 2.6))
    plot_landscape(exact["hypergraph"], axes[0])
    draw_levels(axes[1], levels)
    rows = [
        Row("Energy levels, hypergraph", 6, len(levels["hypergraph"])),
        Row("Energy levels, SUG", 51, len(levels["sug"])),
        Row("Range of the SUG's energy", 8 - -43, max(levels["sug"]) - min(levels["sug"])),
    ]
    tables = []
    for mapping, ax in zip(MAPPINGS, (axes[3], axes[2]), strict=True):
        result = _sample(lab, formula, mapping, runs)
        plot_states(result, ax, burn_in=_SWEEPS - 1, exact=exact[mapping])
        rows += _evenness(result, exact[mapping])
        tables.append(_state_table(result, exact[mapping]))
    return Exhibit(
        name="fig5",
        title="Fig. 5: energies and state probabilities",
        caption=(
            "The formula of Fig. 4. (a) All 2⁸ states; white dots mark the solutions. (b) Exact "
            "counts over those and over the SUG's 2²⁸ states; the SUG's levels depend on the gate "
            "matrices. (c, d) The hypergraph gives every solution the same probability. In the SUG "
            "each solution is one ground state too, but they differ in how many low excited states "
            "of the auxiliaries show the same outputs. The paper shows this without numbers."
        ),
        settings=f"The last states of {runs:,} runs of {_SWEEPS} sweeps at β = {_BETA}, "
        f"seed {lab.seed}.",
        figure=figure,
        tables={"states": stacked(tables), "levels": _level_table(levels)},
        rows=rows,
    )


def _sample(lab: Lab, formula: Formula, mapping: str, runs: int) -> Result:
    record = "energies", "states"
    settings = Settings(
        runs=runs, sweeps=_SWEEPS, beta=_BETA, mapping=mapping, seed=lab.seed, record=record
    )
    return anneal(formula, settings, device=IDEAL_DEVICE, threads=lab.workers)


def _final_counts(result: Result, exact: Distribution) -> np.ndarray:
    """How many runs ended in each of the states of `exact`."""
    assert result.states is not None
    counts = np.bincount(state_numbers(result.states[:, -1]), minlength=len(exact.states))
    return counts[state_numbers(exact.states)]


def _evenness(result: Result, exact: Distribution) -> list[Row]:
    name, solves = MAPPING_NAMES[result.settings.mapping], exact.energies == 0
    counts, chances = _final_counts(result, exact)[solves], exact.probabilities[solves]
    p_value = chdtrc(len(counts) - 1, ((counts - counts.mean()) ** 2).sum() / counts.mean())
    share = share_of(result.final_energies == 0)
    ratio = chances.max() / chances.min()
    return [
        Row(f"Samples that are solutions, {name}", None, share.value, span(share), style=".1%"),
        Row(f"Likeliest over least likely solution, {name}, exact", None, ratio, style=".2f"),
        Row(f"χ² test that the sampled solutions are even, {name}: p", None, p_value, style=".2g"),
    ]


def _state_table(result: Result, exact: Distribution) -> Table:
    order = np.argsort(state_numbers(exact.states))
    counts, runs = _final_counts(result, exact)[order], result.runs
    sampled = [Estimate(count / runs, *wilson_interval(count, runs)) for count in counts]
    return {
        "mapping": result.settings.mapping,
        "state": state_numbers(exact.states)[order],
        "energy": exact.energies[order],
        "exact": exact.probabilities[order],
        **estimate_columns("sampled", sampled),
    }


def _level_table(levels: Mapping[str, Mapping[float, int]]) -> Table:
    return stacked(
        [
            {"mapping": mapping, "energy": list(counts), "states": list(counts.values())}
            for mapping, counts in levels.items()
        ]
    )


def _degrees(graph: Graph) -> list[int]:
    members = [node for nodes, _ in graph.energy.terms() if len(nodes) > 1 for node in nodes]
    return [members.count(node) for node in range(1, graph.nodes + 1)]


def _terms(graphs: Mapping[str, Graph]) -> Table:
    """H of each mapping, as monomials. The constant's term is `1`."""
    tables = []
    for mapping, graph in graphs.items():
        terms = ["*".join(f"x{node}" for node in nodes) for nodes, _ in graph.energy.terms()]
        weights = [graph.energy.offset, *graph.energy.weights]
        tables.append({"mapping": mapping, "term": ["1", *terms], "weight": weights})
    return stacked(tables)


def _written(formula: Formula) -> str:
    """In logic's notation, with no line break inside a clause."""
    clauses = (
        "\xa0∨\xa0".join(f"{'¬' * (literal < 0)}x{abs(literal)}" for literal in clause)
        for clause in formula
    )
    return " ∧ ".join(f"({clause})" for clause in clauses)
