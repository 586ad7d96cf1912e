"""`hyperpbit map`."""

from ..common.display import text_table
from .options import FormulaFiles, Json, Mapping, Plot
from .output import check_one_input, for_each, print_json, say

_COLUMNS = "file", "variables", "clauses", "nodes", "edges", "hyperedges"


def command(
    files: FormulaFiles, mapping: Mapping = "hypergraph", plot: Plot = None, json: Json = False
) -> None:
    """Show the size of the graph that a formula maps to, or draw it.

    \b
    Example:
      hyperpbit map eight-variables.cnf --mapping sug --plot gates.png
    """
    from .. import map_problem

    check_one_input(files, plot=plot)
    rows = []

    def work(file: str) -> None:
        graph = map_problem(file, mapping)
        counts = graph.to_dict()
        if json:
            print_json(counts)
        else:
            rows.append([counts[column] for column in _COLUMNS])
        if plot:
            from .. import plot_graph, save_figure

            save_figure(plot_graph(graph), plot)

    try:
        for_each(files, work)
    finally:
        if rows:
            say(text_table([_COLUMNS, *rows], right=range(1, len(_COLUMNS))))
