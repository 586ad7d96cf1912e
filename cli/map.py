"""`hyperpbit map` counts or draws the graph of p-bits that a problem maps to."""

from typing import Any

from ..common.display import text_table
from .options import FormulaFiles, Json, Mapping, Plot, ProblemOptions, with_groups
from .output import check_one_input, for_each, print_json, say

_GRAPH_COLUMNS = "file", "variables", "clauses", "nodes", "edges", "hyperedges"
_WIRING_COLUMNS = "file", "wiring", "gates", "sources", "fan-in", "fan-out"
_WIRING_KEYS = "gates", "sources", "fan_in", "fan_out"
_NOT_COUNTED = "-"


@with_groups
def command(
    files: FormulaFiles,
    problem_options: ProblemOptions,
    mapping: Mapping = "hypergraph",
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Show the size of a problem's graph and of its two wirings, or draw the graph.

    Fan-in is the most current sources that feed one p-bit, and fan-out the most gates and sources
    that one p-bit drives.

    \b
    Example:
      hyperpbit map eight-variables.cnf --mapping sug --plot gates.png
    """
    from .. import map_problem

    check_one_input(files, plot=plot)
    summaries = []

    def map_file(file: str) -> None:
        """Map the problem in one file, draw it if asked, and print or keep its counts."""
        graph = map_problem(problem_options.read(file), mapping)
        if plot:
            from .. import plot_graph, save_figure

            save_figure(plot_graph(graph), plot)
        if json:
            print_json(graph.to_dict())
        else:
            summaries.append(graph.to_dict())

    try:
        for_each(files, map_file)
    finally:
        # The good files are shown even if a bad one ends the command with an error.
        if summaries:
            _print_tables(summaries)


def _print_tables(summaries: list[dict[str, Any]]) -> None:
    """Print one table of graphs and one of their wirings, from each graph's `to_dict`."""
    graph_rows = []
    wiring_rows = []
    for summary in summaries:
        values = [summary[key] for key in _GRAPH_COLUMNS]
        graph_rows.append([_NOT_COUNTED if value is None else value for value in values])
        for wiring, counts in summary["wirings"].items():
            sizes = [counts[key] if counts else _NOT_COUNTED for key in _WIRING_KEYS]
            wiring_rows.append([summary["file"], wiring, *sizes])
    say(text_table([_GRAPH_COLUMNS, *graph_rows], right=range(1, len(_GRAPH_COLUMNS))))
    say("")
    say(text_table([_WIRING_COLUMNS, *wiring_rows], right=range(2, len(_WIRING_COLUMNS))))
