"""Read a DIMACS graph, which has a line `p edge VERTICES EDGES` and lines `e i j [weight]`."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from .declared import Declared
from .entries import Entries, first_index, read_rows
from .entry_lines import EntryHeader, Row, rows_below_titles
from .lines import WHOLE, check_declared_variables, report_wrong_count

_DESCRIPTORS = ("n", "d", "v", "x")
"""These letters begin the lines of vertex weights, of geometry and of a generator's parameters."""


def parse_graph(text: str, name: str, ignore_count: bool, declared: Declared) -> Entries:
    """Return the distinct edges of the DIMACS graph in the file `name`, counted from vertex 0.

    The format has no parallel edges, but many colouring benchmarks list each edge from both ends.
    A repeated edge therefore counts once, and the header may count the lines or the distinct edges.
    With `ignore_count`, any other count gives a warning in place of an error.
    """
    rows = rows_below_titles(text, name)
    vertices, edges = _parse_counts(next(rows), name)
    header = EntryHeader(vertices, edges)
    written = read_rows(_edge_rows(rows, name), header, name, "maxcut", declared)
    pairs = written.indices.reshape(-1, 2) - first_index(written, header, name, "maxcut", declared)
    distinct = _find_distinct_edges(written, name)
    if edges not in (len(pairs), len(distinct)):
        last_line = int(written.lines.max(initial=declared.line))
        report_wrong_count(edges, len(pairs), "edges", ignore_count, name, last_line)
    return Entries(
        variables=vertices,
        indices=pairs[distinct].ravel(),
        orders=written.orders[distinct],
        values=written.values[distinct],
        lines=written.lines[distinct],
    )


def _parse_counts(row: Row, name: str) -> tuple[int, int]:
    """Return the numbers of vertices and edges in a graph's `p` line, or raise an InputError."""
    line, words = row
    counts = words[2:]
    are_whole = all(WHOLE.fullmatch(count) and int(count) >= 0 for count in counts)
    if words[0].lower() != "p" or len(counts) != 2 or not are_whole:
        cause = f"expected 'p edge VERTICES EDGES', found {excerpt(' '.join(words))}"
        raise InputError(cause, name, line)
    vertices, edges = map(int, counts)
    check_declared_variables(vertices, name, line)
    return vertices, edges


def _edge_rows(rows: Iterable[Row], name: str) -> Iterator[Row]:
    """Yield the rows of a graph's edges, without their leading `e`.

    The format's other descriptors are skipped with a warning. Any other row raises an InputError.
    """
    skipped_lines = []
    for line, words in rows:
        letter = words[0].lower()
        if letter == "e" and len(words) in (3, 4):
            yield line, words[1:]
        elif letter in _DESCRIPTORS:
            skipped_lines.append(line)
        else:
            cause = f"expected 'e i j' or 'e i j weight', found {excerpt(' '.join(words))}"
            raise InputError(cause, name, line)
    if skipped_lines:
        warn(
            f"{name}, line {skipped_lines[0]}: ignoring {len(skipped_lines)} line(s) of vertex "
            "weights, geometry or parameters, since a cut depends only on the edges"
        )


def _find_distinct_edges(written: Entries, name: str) -> NDArray[np.int64]:
    """Return the position in `written` at which each edge first occurs, and warn of repeats.

    A repeat with another weight raises an InputError, as it could replace the first or add to it.
    """
    low, high = np.sort(written.indices.reshape(-1, 2), axis=1).T
    keys = low * (written.variables + 1) + high
    _, distinct, edge_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    first_occurrences = distinct[edge_of_entry]
    conflicts = np.flatnonzero(written.values != written.values[first_occurrences])
    if len(conflicts):
        conflict = conflicts[0]
        earlier_line = written.lines[first_occurrences[conflict]]
        cause = f"repeats the edge of line {earlier_line} with another weight; list each edge once"
        raise InputError(cause, name, int(written.lines[conflict]))
    repeats = np.delete(written.lines, distinct)
    if len(repeats):
        warn(
            f"{name}, line {repeats[0]}: {len(repeats)} line(s) repeat an earlier edge, which "
            "counts once; for parallel edges, list one with the sum of their weights"
        )
    return distinct
