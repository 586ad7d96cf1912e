"""These experiments make Fig. 2, 4 and 5: two small formulas' graphs, and the larger's states."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from ...behavioral.annealer import anneal
from ...common.intervals import Estimate, fraction_of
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
from .conditions import Conditions
from .enumeration import count_solutions, sug_distribution, sug_energy_levels
from .findings import Exhibit, Row, Table, concatenated, estimate_columns, interval_of
from .panels import draw_degrees, draw_levels, lettered_panels

FIVE_VARIABLES = Formula.from_clauses([[1, -2, 3], [-1, 4, -5], [-2, 3, 4]], name="five-variables")
"""This formula stands in for that of the paper's Fig. 2a."""

_BETA = 3
"""This is cold enough that solutions stand out, and warm enough that the SUG mixes in `_SWEEPS`."""
_SWEEPS = 100
_RUNS = 32768
_QUICK_RUNS = 8192
_PAPER_SUG_ENERGIES = (-43, 8)
"""These are the lowest and the highest energy that the paper gives for its SUG."""
_NO_BREAK_SPACE = "\xa0"


def two_mappings(conditions: Conditions) -> Exhibit:
    """Return Fig. 2: a formula of five variables, drawn as a hypergraph and as a SUG."""
    graphs = {mapping: map_problem(FIVE_VARIABLES, mapping) for mapping in MAPPINGS}
    titles = [graph_title(graph) for graph in graphs.values()]
    figure, axes = lettered_panels("ab", titles, (4.2, 4.9))
    for ax, graph in zip(axes, graphs.values(), strict=True):
        draw_graph(ax, graph, graph.coefficients(2) | graph.coefficients(3))
    return Exhibit(
        name="fig2",
        title="Fig. 2: one formula, two mappings",
        caption=(
            f"The formula {_in_logic_notation(FIVE_VARIABLES)}. "
            "(a) Mapped directly, each clause is one shaded hyperedge, with its weight W in a "
            "frame of its colour. (b) Built from gates. "
            "Each variable's negation stands next to it on the ring, and each clause adds one node "
            "inside. The paper's 12 nodes leave room for three INOT gates; we give one to every "
            "variable, which matches the node counts of its larger graphs."
        ),
        figure=figure,
        tables={"terms": _term_table(graphs)},
        rows=[
            Row("Nodes, hypergraph", 5, graphs["hypergraph"].nodes),
            Row("Hyperedges", 3, graphs["hypergraph"].hyperedges),
            Row("Nodes, SUG", 12, graphs["sug"].nodes),
        ],
    )


def eight_variable_graphs(conditions: Conditions) -> Exhibit:
    """Return Fig. 4: the SUG and the hypergraph of the formula of eight variables."""
    formula = read_formula(EIGHT_VARIABLES)
    graphs = {mapping: map_problem(formula, mapping) for mapping in MAPPINGS}
    hypergraph = graphs["hypergraph"]
    sug = graphs["sug"]
    titles = [graph_title(sug), "Edges at each node", "Hypergraph: biases and pairwise edges"]
    titles += [f"Hypergraph: hyperedges, part {part} of 3" for part in (1, 2, 3)]
    figure, axes = lettered_panels("abc;def", titles, (4.1, 4.3))
    draw_graph(axes[0], sug, sug.coefficients(2))
    draw_degrees(axes[1], {mapping: _degrees(graph) for mapping, graph in graphs.items()})
    draw_graph(axes[2], hypergraph, hypergraph.coefficients(2))
    hyperedges = list(hypergraph.coefficients(3).items())
    for part, ax in enumerate(axes[3:]):
        draw_graph(ax, hypergraph, dict(hyperedges[part::3]))
    return Exhibit(
        name="fig4",
        title="Fig. 4: the graphs of eight variables",
        caption=(
            f"The shipped eight-variables.cnf, {_in_logic_notation(formula)}. It was found by "
            "searching for the paper's counts of solutions and of the hypergraph's edges, so those "
            "agree by construction."
        ),
        figure=figure,
        tables={"terms": _term_table(graphs)},
        rows=[
            Row("Solutions", 28, count_solutions(formula)),
            Row("Nodes, hypergraph", 8, hypergraph.nodes),
            Row("Edges, hypergraph", 24, hypergraph.edges),
            Row("Hyperedges among them", 12, hypergraph.hyperedges),
            Row("Nodes, SUG", 29, sug.nodes),
            Row("Edges, SUG", 75, sug.edges),
        ],
    )


def eight_variable_states(conditions: Conditions) -> Exhibit:
    """Return Fig. 5: the energy levels and state probabilities of the eight-variable formula."""
    formula = read_formula(EIGHT_VARIABLES)
    runs = _QUICK_RUNS if conditions.quick else _RUNS
    exact = {
        "hypergraph": exact_distribution(formula, Settings(beta=_BETA), device=IDEAL_DEVICE),
        "sug": sug_distribution(formula, _BETA),
    }
    energies, counts = np.unique(exact["hypergraph"].energies, return_counts=True)
    levels = {
        "hypergraph": dict(zip(energies, counts, strict=True)),
        "sug": sug_energy_levels(formula),
    }
    titles = [
        "Energy landscape, hypergraph",
        "Energy levels",
        "SUG, sampled",
        "Hypergraph, sampled",
    ]
    figure, axes = lettered_panels("ab;cc;dd", titles, (4.9, 2.6))
    plot_landscape(exact["hypergraph"], axes[0])
    draw_levels(axes[1], levels)

    paper_range = max(_PAPER_SUG_ENERGIES) - min(_PAPER_SUG_ENERGIES)
    rows = [
        Row("Energy levels, hypergraph", 6, len(levels["hypergraph"])),
        Row("Energy levels, SUG", 51, len(levels["sug"])),
        Row("Range of the SUG's energy", paper_range, max(levels["sug"]) - min(levels["sug"])),
    ]
    tables = []
    for mapping, ax in ("hypergraph", axes[3]), ("sug", axes[2]):
        result = _sample_states(conditions, formula, mapping, runs)
        plot_states(result, ax, burn_in=_SWEEPS - 1, exact=exact[mapping])
        rows += _uniformity_rows(result, exact[mapping])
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
        settings=(
            f"The last states of {runs:,} runs of {_SWEEPS} sweeps at β = {_BETA}, "
            f"seed {conditions.seed}."
        ),
        figure=figure,
        tables={"states": concatenated(tables), "levels": _level_table(levels)},
        rows=rows,
    )


def _sample_states(conditions: Conditions, formula: Formula, mapping: str, runs: int) -> Result:
    """Run a formula at a constant β on the ideal device, with its states and energies recorded."""
    settings = Settings(
        runs=runs,
        sweeps=_SWEEPS,
        beta=_BETA,
        mapping=mapping,
        seed=conditions.seed,
        record=("energies", "states"),
    )
    return anneal(formula, settings, device=IDEAL_DEVICE, threads=conditions.workers)


def _final_counts(result: Result, exact: Distribution) -> np.ndarray:
    """Return how many runs ended in each of the states of `exact`."""
    assert result.states is not None
    counts = np.bincount(state_numbers(result.states[:, -1]), minlength=len(exact.states))
    return counts[state_numbers(exact.states)]


def _uniformity_rows(result: Result, exact: Distribution) -> list[Row]:
    """Return rows on how often the runs end on a solution, and on how evenly they choose one.

    The evenness is given exactly, as a ratio of probabilities, and by Pearson's χ² test.
    """
    name = MAPPING_NAMES[result.settings.mapping]
    solved = fraction_of(result.final_energies == 0)
    is_solution = exact.energies == 0
    probabilities = exact.probabilities[is_solution]
    ratio = probabilities.max() / probabilities.min()
    counts = _final_counts(result, exact)[is_solution]
    chi_squared = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    p_value = chdtrc(len(counts) - 1, chi_squared)
    interval = interval_of(solved)
    return [
        Row(f"Samples that are solutions, {name}", None, solved.value, interval, style=".1%"),
        Row(f"Likeliest over least likely solution, {name}, exact", None, ratio, style=".2f"),
        Row(f"χ² test that the sampled solutions are even, {name}: p", None, p_value, style=".2g"),
    ]


def _state_table(result: Result, exact: Distribution) -> Table:
    """Return each state's energy, its exact probability, and the fraction of runs ending in it."""
    order = np.argsort(state_numbers(exact.states))
    counts = _final_counts(result, exact)[order]
    runs = result.runs
    sampled = [Estimate(count / runs, *wilson_interval(count, runs)) for count in counts]
    return {
        "mapping": result.settings.mapping,
        "state": state_numbers(exact.states)[order],
        "energy": exact.energies[order],
        "exact": exact.probabilities[order],
        **estimate_columns("sampled", sampled),
    }


def _level_table(levels: Mapping[str, Mapping[float, int]]) -> Table:
    """Return a table of the number of states at each energy, for each mapping."""
    tables = [
        {"mapping": mapping, "energy": list(counts), "states": list(counts.values())}
        for mapping, counts in levels.items()
    ]
    return concatenated(tables)


def _degrees(graph: Graph) -> list[int]:
    """Return the number of edges and hyperedges at each node of a graph."""
    degrees: Counter[int] = Counter()
    for nodes, _ in graph.energy.terms():
        if len(nodes) > 1:
            degrees.update(nodes)
    return [degrees[node] for node in range(1, graph.nodes + 1)]


def _term_table(graphs: Mapping[str, Graph]) -> Table:
    """Return a table of the monomials and weights of each mapping's H. The constant's term is 1."""
    tables = []
    for mapping, graph in graphs.items():
        terms = ["1"]
        for nodes, _ in graph.energy.terms():
            terms.append("*".join(f"x{node}" for node in nodes))
        weights = [graph.energy.offset, *graph.energy.weights]
        tables.append({"mapping": mapping, "term": terms, "weight": weights})
    return concatenated(tables)


def _in_logic_notation(formula: Formula) -> str:
    """Return a formula as text such as (x1 ∨ ¬x2) ∧ (x3), with no line break inside a clause."""
    or_sign = f"{_NO_BREAK_SPACE}∨{_NO_BREAK_SPACE}"
    clauses = []
    for clause in formula:
        literals = [f"x{literal}" if literal > 0 else f"¬x{-literal}" for literal in clause]
        clauses.append(f"({or_sign.join(literals)})")
    return " ∧ ".join(clauses)
