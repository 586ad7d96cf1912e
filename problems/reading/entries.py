"""Read a list of `i j value` entries, the layout that graphs, matrices and Ising models share."""

import io
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from .declared import Declared
from .entry_lines import (
    MAX_VALUE,
    EntryHeader,
    Row,
    describe_high_index,
    find_header,
    parse_index,
    parse_matrix_size,
    parse_value,
    rows_below_titles,
)
from .lines import report_wrong_count

_PLAIN_TABLE_BYTES = b"0123456789+-.eE \t\n"


@dataclass(frozen=True, eq=False)
class Entries:
    """The entries of a file.

    Attributes:
        variables: The number of variables.
        indices: The indices of all entries in a row. `parse_entries` makes them count from 0.
        orders: How many indices each entry has. It is two, except for a longer product of spins.
        values: The value of each entry.
        lines: The number of the line that each entry stands on.
    """

    variables: int
    indices: NDArray[np.int64]
    orders: NDArray[np.int64]
    values: NDArray[np.float64]
    lines: NDArray[np.int64]


def parse_entries(
    text: str, name: str, format: str, ignore_count: bool, declared: Declared
) -> Entries:
    """Parse the lines `i j value` of a graph, matrix or Ising file, with indices counted from 0.

    `name` is the file's name for messages, and `declared` is what the file says of its own format.
    Titles and then a header may stand above those lines. With `ignore_count`, a header that
    miscounts them gives a warning in place of an error.
    """
    rows = rows_below_titles(text, name)
    first_row = next(rows, None)
    if first_row is None:
        raise InputError("is empty: it has no header and no entry 'i j value'", name)
    if declared.matrix:
        header = parse_matrix_size(first_row, name)
    else:
        header = find_header(first_row, text, name, format)

    first_line, _ = first_row
    if header.is_present:
        body_line = first_line + 1
    else:
        body_line = first_line
        rows = chain([first_row], rows)
    written = None if declared.pattern else _read_plain_table(text, body_line, header)
    if written is None:
        written = read_rows(rows, header, name, format, declared)

    count = len(written.lines)
    if header.entries is not None and header.entries != count:
        last_line = int(written.lines[-1]) if count else first_line
        report_wrong_count(header.entries, count, "entries", ignore_count, name, last_line)

    indices = written.indices - first_index(written, header, name, format, declared)
    variables = header.variables if header.is_present else int(indices.max()) + 1
    if not header.is_present and not declared.formats:
        _warn_if_first_entry_is_a_size(written, variables, name)
    return replace(written, variables=variables, indices=indices)


def read_plain_numbers(text: str, first_line: int, columns: int) -> NDArray[np.float64] | None:
    """Return the lines from `first_line` on as a table, or None unless each has `columns` numbers.

    This is a shortcut through NumPy for the usual file, which has no comment among its numbers.
    """
    lines_above = first_line - 1
    *above, body = text.encode(errors="replace").rstrip().split(b"\n", lines_above)
    other_bytes = body.translate(None, delete=_PLAIN_TABLE_BYTES)
    if len(above) != lines_above or other_bytes or not body:
        return None
    try:
        table = np.loadtxt(io.BytesIO(body), ndmin=2)
    except ValueError:
        return None
    count = body.count(b"\n") + 1
    if table.shape != (count, columns) or not np.abs(table).max() < MAX_VALUE:
        return None
    return table


def _read_plain_table(text: str, first_line: int, header: EntryHeader) -> Entries | None:
    """Return the entries from `first_line` on, or None unless each line is a valid `i j value`.

    `read_rows` reads any file and names its faults, but more slowly. The indices stay as they are
    written.
    """
    table = read_plain_numbers(text, first_line, columns=3)
    if table is None:
        return None
    count = len(table)
    indices = table[:, :2]
    if np.any(indices != indices.round().clip(0, header.variables)):
        return None
    return Entries(
        variables=header.variables,
        indices=indices.astype(np.int64).ravel(),
        orders=np.full(count, 2, np.int64),
        values=table[:, 2].copy(),
        lines=np.arange(first_line, first_line + count, dtype=np.int64),
    )


def read_rows(
    rows: Iterable[Row], header: EntryHeader, name: str, format: str, declared: Declared
) -> Entries:
    """Parse lines `i j value`, given as line numbers and fields, keeping the indices as written.

    A graph may omit all of its values, which are then 1, and an Ising file may have any number of
    indices on a line. An InputError names the first line of the file `name` with a bad field or the
    wrong number of fields.
    """
    # Typed arrays take far less memory than lists.
    indices = array("q")
    orders = array("q")
    values = array("d")
    lines = array("q")
    takes_any_order = format == "ising" and not declared.formats
    maybe_cut_off = None
    has_values = not declared.pattern
    for line, words in rows:
        # A graph may leave out all of its weights, but one missing weight is a cut-off line.
        if not lines and format == "maxcut" and len(words) == 2:
            has_values = False
        usual_fields = 3 if has_values else 2
        if len(words) != usual_fields:
            if not takes_any_order or len(words) < 2:
                raise _wrong_shape(words, has_values, name, line)
            if len(words) == 2:
                if maybe_cut_off is None and words[1].isdecimal():
                    maybe_cut_off = _wrong_shape(words, has_values, name, line)
                words = [words[0], *words]  # The field on spin i is the entry `i i value`.
        index_words = words[:-1] if has_values else words
        term = [parse_index(word, header, name, line) for word in index_words]
        if len(term) > 2 and len(set(term)) < len(term):
            raise InputError("a product of three or more spins names one twice", name, line)
        indices.extend(term)
        orders.append(len(term))
        values.append(parse_value(words[-1], name, line) if has_values else 1.0)
        lines.append(line)
    # Only among products of three or more spins is `3 1` a field, and not a cut-off pair.
    if maybe_cut_off is not None and max(orders) == 2:
        raise maybe_cut_off
    return Entries(
        header.variables, np.array(indices), np.array(orders), np.array(values), np.array(lines)
    )


def _wrong_shape(words: list[str], has_values: bool, name: str, line: int) -> InputError:
    """Return the error for a line whose `words` are not `i j value`, or `i j` if it has no values.

    `name` and `line` are the file's name and the line's number.
    """
    shape = "i j value" if has_values else "i j"
    return InputError(f"expected '{shape}', found {excerpt(' '.join(words))}", name, line)


def first_index(
    written: Entries, header: EntryHeader, name: str, format: str, declared: Declared
) -> int:
    """Return the number, 0 or 1, from which a graph, matrix or Ising file counts its indices.

    What the file has `declared` decides, and otherwise the `qubo` format counts from 0. Any other
    file counts from 1 unless it has an index 0. An index that does not fit raises an InputError.
    """
    fixed = declared.first_index
    if fixed is None and format == "qubo":
        fixed = 0
    has_zero = not written.indices.all()
    if fixed != 0 and not has_zero:
        return 1
    line_of_index = np.repeat(written.lines, written.orders)
    if fixed == 1:
        line = int(line_of_index[written.indices.argmin()])
        raise InputError("has an index 0, but counts from 1", name, line)
    lines_past_the_end = line_of_index[written.indices == header.variables]
    if len(lines_past_the_end):
        cause = f"{describe_high_index(header.variables, header)}, counted from 0"
        raise InputError(cause, name, int(lines_past_the_end[0]))
    if fixed is None:
        warn(f"{name}: counts from 0, so its index i is variable i + 1 in the results")
    return 0


def _warn_if_first_entry_is_a_size(written: Entries, variables: int, name: str) -> None:
    """Warn if the first entry of a file without a header could be the size line `N N ENTRIES`."""
    later_entries = len(written.lines) - 1
    row, column = written.indices[:2]
    if later_entries and row == column == variables and written.values[0] == later_entries:
        cause = "is read as an entry; if it gives the size, write it as 'VARIABLES ENTRIES'"
        warn(f"{name}, line {written.lines[0]}: {cause}")
