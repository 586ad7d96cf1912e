"""Read Matrix Market arrays, and find the pairs of a matrix that is written out in full."""

from array import array
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ..energy import starts_of
from .entries import Entries, read_plain_numbers
from .entry_lines import Row, parse_value, rows_below_titles
from .lines import WHOLE, check_declared_variables, report_wrong_count

_SYMMETRY_TOLERANCE = 1e-9
"""The elements (i, j) and (j, i) count as equal if they differ by at most this fraction."""


def parse_array(text: str, name: str, symmetry: str, ignore_count: bool) -> Entries:
    """Return the non-zero elements of a Matrix Market array, with indices counted from 0.

    The file `name` lists one value on each line, column after column. If its `symmetry` is
    `symmetric`, each column begins at the diagonal. With `ignore_count`, an array that ends early
    gives a warning in place of an error, and its missing elements are 0.
    """
    rows = rows_below_titles(text, name)
    size_row = next(rows, None)
    if size_row is None:
        raise InputError("is empty: it has no size line 'N N' and no value", name)
    size = _parse_size(size_row, name)
    size_line, _ = size_row
    values, lines = _read_values(text, rows, size_line + 1, name)

    first_rows = np.arange(size) if symmetry == "symmetric" else np.zeros(size, np.int64)
    column_starts = starts_of(size - first_rows)
    expected = int(column_starts[-1])
    if len(values) > expected:
        cause = f"has more values than the {expected} of a {symmetry} array of size {size}"
        raise InputError(cause, name, int(lines[expected]))
    if len(values) < expected:
        last_line = int(lines.max(initial=size_line))
        report_wrong_count(expected, len(values), "values", ignore_count, name, last_line)

    places = np.flatnonzero(values)
    column_indices = np.searchsorted(column_starts, places, side="right") - 1
    row_indices = first_rows[column_indices] + places - column_starts[column_indices]
    return Entries(
        variables=size,
        indices=np.column_stack([row_indices, column_indices]).ravel(),
        orders=np.full(len(places), 2, np.int64),
        values=values[places],
        lines=lines[places],
    )


def _parse_size(row: Row, name: str) -> int:
    """Return N from the size line `N N` of an array, or raise an InputError if it is not square."""
    line, words = row
    is_square = len(words) == 2 and words[0] == words[1]
    if not is_square or not WHOLE.fullmatch(words[0]) or int(words[0]) < 1:
        cause = f"expected the size of a square array, 'N N', found {excerpt(' '.join(words))}"
        raise InputError(cause, name, line)
    size = int(words[0])
    check_declared_variables(size, name, line)
    return size


def _read_values(
    text: str, rows: Iterable[Row], first_line: int, name: str
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the values of an array, and the number of the line that each stands on.

    They begin at `first_line` of the `text`. `rows` has the same lines split into fields, and is
    read only if they are not all plain numbers.
    """
    table = read_plain_numbers(text, first_line, columns=1)
    if table is not None:
        return table[:, 0], first_line + np.arange(len(table))
    values = array("d")
    lines = array("q")
    for line, words in rows:
        if len(words) != 1:
            cause = f"expected one value on each line of an array, found {excerpt(' '.join(words))}"
            raise InputError(cause, name, line)
        values.append(parse_value(words[0], name, line))
        lines.append(line)
    return np.array(values), np.array(lines)


def resolve_mirrored_pairs(entries: Entries, name: str, format: str) -> Entries:
    """Return the entries of a `general` matrix as the edges of a graph, or as Ising couplings.

    In the symmetric matrix of a graph, (i, j) and (j, i) are the same edge, so each keeps half its
    value. Any other matrix, and every Ising matrix, is returned as it is, with a warning if it
    gives some pair in both orders.
    """
    rows, columns = entries.indices.reshape(-1, 2).T
    pair_keys = np.minimum(rows, columns) * entries.variables + np.maximum(rows, columns)
    _, pair_of_entry = np.unique(pair_keys, return_inverse=True)
    above = np.bincount(pair_of_entry, entries.values * (rows < columns))
    below = np.bincount(pair_of_entry, entries.values * (rows > columns))
    if not np.any((above != 0) & (below != 0)):
        return entries

    differs = ~np.isclose(above, below, rtol=_SYMMETRY_TOLERANCE, atol=0)
    if differs.any():
        line = entries.lines[differs[pair_of_entry]][0]
        warn(
            f"{name}, line {line}: the matrix is not symmetric, so the values of (i, j) and (j, i) "
            "add up for every pair; if they are one edge or coupling, keep only one triangle"
        )
        return entries
    if format == "ising":
        # A graph has one convention, but the Ising energy is written with and without a half.
        warn(
            f"{name}: (i, j) and (j, i) of a general matrix add up, so each coupling is twice its "
            "element; if they are one coupling, store the matrix as symmetric or keep one triangle"
        )
        return entries
    return replace(entries, values=np.where(rows == columns, entries.values, entries.values / 2))
