"""`hyperpbit map`."""

from ..common.display import text_table
from .options import FormulaFiles, Json, Mapping, Plot, ProblemOptions, with_groups
from .output import check_one_input, for_each, print_json, say

_COLUMNS = "file", "variables", "clauses", "nodes", "edges", "hyperedges"
_WIRING_COLUMNS = "file", "wiring", "gates", "sources", "fan-in", "fan-out"


@with_groups
def command(
    files: FormulaFiles,
    reading: ProblemOptions,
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
    graphs, wirings = [], []

    def work(file: str) -> None:
        graph = map_problem(reading.read(file), mapping)
        if plot:
            from .. import plot_graph, save_figure

            save_figure(plot_graph(graph), plot)
        counts = graph.to_dict()
        if json:
            print_json(counts)
            return
        graphs.append(["-" if counts[key] is None else counts[key] for key in _COLUMNS])
        for wiring, sizes in graph.wirings.items():
            wirings.append([graph.file, wiring, *(sizes.values() if sizes else "----")])

    try:
        for_each(files, work)
    finally:
        if graphs:
            say(text_table([_COLUMNS, *graphs], right=range(1, len(_COLUMNS))))
            say("")
            say(text_table([_WIRING_COLUMNS, *wirings], right=range(2, len(_WIRING_COLUMNS))))
