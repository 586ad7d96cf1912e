"""`parse_table` parses a text table with pandas, in the layout that `detect_layout` finds."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ..columns.names import parse_name
from ..columns.units import Unit
from .detect import detect_layout
from .headers import header_cells, is_units
from .layout import COMMENT, WHITESPACE, Layout, cell_at, is_comment, split
from .numerals import decimal_mark, is_missing, is_number, parse_number
from .table import Column, Table, named_column
from .tidy import clock_column, conversions, tidied

MAX_COLUMNS = 5_000
MAX_CELLS = 60_000_000

# The layout is detected on the start of the text.
_HEAD_LINES = 1500
_HEAD_CHARACTERS = 2**18
_HEADER_CHARACTERS = 4096
_LONG_COLUMN = 100_000
_DECIMAL_CELLS = 500
"""A column's decimal mark is judged by so many of its distinct cells."""
_MAX_SKIPPED_ROWS = 1000
"""Of the rows that are no data, only so many are examined and kept as remarks."""
_SUMMARY_LABEL = re.compile(
    r"(mean|average|avg|median|total|sum|std|stdev|sd|sigma|min|max)\b[ .:dev]*", re.IGNORECASE
)
_WRAPPED_NAME = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"\n]{1,80}\n[^"\n]{1,80}"(?=[,;\t\n])')
"""This matches a quoted cell with one line break in it."""

_Converted = tuple[NDArray[np.float64], NDArray[np.object_], Unit | None]
"""A converted column is its numbers, its cells as text, and the unit that is written in them."""


def parse_table(text: str, file: str, decimal: str | None = None) -> Table:
    """Return the table in the text of `file`. `decimal` overrides the decimal mark."""
    text = _transpose_if_sideways(_join_wrapped_names(text))
    head = _first_lines(text)
    try:
        layout = detect_layout(head)
    except InputError as error:
        raise InputError(error.cause, file) from None
    if decimal:
        if decimal_mark(split(head[layout.start], layout.separator)) not in (None, decimal):
            warn(f"{file}: --decimal {decimal} has no effect on numbers that show the other mark")
        layout = replace(layout, decimal=decimal)
    check_size(text.count("\n"), layout.width, file)
    offset = sum(len(line) + 1 for line in head[: layout.start])
    body, comments = _without_comments(text[offset:], layout)
    frame = _read_frame(body, layout, file)
    lines = np.arange(len(frame)) + layout.start + 1
    columns = [_make_column(frame.pop(index), index, layout, file) for index in range(layout.width)]
    remarks = {layout.start: layout.title}
    table = Table(file, tuple(columns), lines, remarks, layout.interval)
    table = _only_data_rows(table, layout, comments)
    _check_no_extra_cells(table, layout)
    _check_no_missing_cells(table, layout, body)
    return tidied(replace(table, notes=tuple(layout.notes), is_text=True))


def check_size(rows: int, columns: int, file: str) -> None:
    """Raise an InputError if a table has more columns or more cells than the limits allow."""
    if columns > MAX_COLUMNS:
        raise InputError(f"has {columns:,} columns; the limit is {MAX_COLUMNS:,}", file)
    if rows * columns > MAX_CELLS:
        raise InputError(f"has {rows * columns:,} cells; the limit is {MAX_CELLS:,}", file)


def _first_lines(text: str) -> list[str]:
    """Return the whole lines at the start of the text, from which its layout is detected."""
    lines = text[:_HEAD_CHARACTERS].split("\n")
    if len(text) > _HEAD_CHARACTERS:
        lines.pop()  # The last line may have been cut.
    return lines[:_HEAD_LINES]


def _join_wrapped_names(text: str) -> str:
    """Return the text with each name that a spreadsheet wrapped put on one line.

    Blank lines are added at the top, so that the data keeps its line numbers.
    """
    head = text[:_HEADER_CHARACTERS]
    joined, count = _WRAPPED_NAME.subn(lambda match: match[0].replace("\n", " "), head)
    if not count:
        return text
    return "\n" * count + joined + text[_HEADER_CHARACTERS:]


def _transpose_if_sideways(text: str) -> str:
    """Return the text, transposed if it is two or three long rows that should be columns."""
    if len(text) > _HEAD_CHARACTERS:
        return text
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    if len(lines) not in (2, 3):
        return text
    for separator in ("\t", ";", ",", WHITESPACE):
        rows = [split(line, separator) for line in lines]
        width = len(rows[0])
        # The first cell of a row may be its name, so the second is tested.
        if width > 5 and all(len(row) == width and is_number(row[1]) for row in rows):
            return "\n".join("\t".join(cells) for cells in zip(*rows, strict=True))
    return text


def _without_comments(body: str, layout: Layout) -> tuple[bytes, dict[int, str]]:
    """Return the data lines of a text table as bytes without comments, and the comment lines.

    The latter are keyed by line number. An instrument's own lines between blocks of data are
    blanked too, and every line keeps its place.
    """
    if layout.clutter:
        body = re.sub(layout.clutter, lambda match: "\n" * match[0].count("\n"), body, flags=re.M)
    comments = {}
    if any(mark in body for mark in "#%/!"):  # This spares a long trace the regular expressions.
        comment_line = re.compile(rf"^{COMMENT}.*", re.M)
        line = layout.start + 1
        position = 0
        for match in comment_line.finditer(body):
            line += body.count("\n", position, match.start())
            position = match.start()
            comments[line] = match[0]
        body = comment_line.sub("", body)
        body = re.sub(r'(?m)[ \t]#[ \t][^"\n]*$', "", body)  # These comments follow a row's cells.
    return body.replace("−", "-").encode(), comments


def _read_frame(body: bytes, layout: Layout, file: str) -> pd.DataFrame:
    """Return the data as pandas parses it, with a row for every line, even a blank one."""
    decimal = layout.decimal or "."
    if layout.separator == ",":
        decimal = "."
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == WHITESPACE else layout.separator,
                names=range(layout.width),
                decimal=decimal,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "nan", "NaN"],
            )
    except pd.errors.ParserError as error:
        if match := re.search(r"line (?P<line>\d+), saw (?P<cells>\d+)", str(error)):
            cause = f"has {match['cells']} cells where the rows above have {layout.width}"
            raise InputError(cause, file, layout.start + int(match["line"])) from None
        raise InputError("has a quotation mark that is never closed", file) from None


def _make_column(cells: pd.Series, index: int, layout: Layout, file: str) -> Column:
    """Return the column at `index` from 0, with its name, unit and heading from the layout."""
    name = cell_at(layout.names, index)
    unit = cell_at(layout.units, index)
    heading = cell_at(layout.headings, index)
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(dtype=float, copy=True)
        return named_column(index + 1, name, values, unit, heading=heading)
    if clock := clock_column(index + 1, name, cells):
        return clock
    values, text, unit_in_cells = _convert(cells, layout, file)
    if unit_in_cells:
        unit = unit_in_cells.text
    return named_column(index + 1, name, values, unit, text, heading)


def _convert(cells: pd.Series, layout: Layout, file: str) -> _Converted:
    """Parse a column that pandas could not read as plain numbers, such as one of cells like `5 mV`.

    Returns:
        The numbers, with NaN for other cells; the text of each cell; and the unit of the numbers,
        or None. Mixed units are converted to the one that is nearest to SI.
    """
    if len(cells) > _LONG_COLUMN and not isinstance(cells.dtype, pd.StringDtype):
        return _convert_mostly_numbers(cells, layout, file)
    # Each distinct cell is parsed once. An empty cell has the code −1, and so takes the NaN and the
    # empty text that are appended below.
    codes, distinct = pd.factorize(cells)
    decimal = _decimal_mark_of_column(cells, distinct, layout, file)
    values = []
    units: list[Unit | None] = []
    for cell in distinct:
        parsed = parse_number(cell, decimal) if isinstance(cell, str) else (cell, None)
        value, unit = parsed or (np.nan, None)
        values.append(value)
        units.append(unit)
    numbers = np.array(values, dtype=float)
    written = list(dict.fromkeys(unit for unit in units if unit))
    nearest_to_si = min(written, key=lambda unit: abs(np.log(unit.scale)), default=None)
    if nearest_to_si and len(written) > 1:
        # A zero that has no unit is zero in any of them.
        is_bare_zero = (numbers == 0) & [unit is None for unit in units]
        scales, offsets = conversions(units, nearest_to_si)
        numbers = np.where(is_bare_zero, 0, (numbers * scales + offsets) / nearest_to_si.scale)
    stripped = [str(cell).strip() for cell in distinct]
    texts = ["" if is_missing(text) else text for text in stripped]
    all_texts = np.array([*texts, ""], dtype=object)[codes]
    return np.append(numbers, np.nan)[codes], all_texts, nearest_to_si


def _decimal_mark_of_column(cells: pd.Series, distinct: pd.Index, layout: Layout, file: str) -> str:
    """Return a column's decimal mark, or raise an InputError if its commas could mark thousands."""
    sample = [cell.strip() for cell in distinct if isinstance(cell, str)][:_DECIMAL_CELLS]
    if decimal := decimal_mark(sample) or layout.decimal:
        return decimal
    for cell in sample:
        if "," in cell and is_number(cell):
            cause = f"the comma in {excerpt(cell)} may mark decimals or thousands"
            line = layout.start + 1 + int(cells.astype(str).str.strip().eq(cell).idxmax())
            raise InputError(f"{cause}; give --decimal , or --decimal .", file, line)
    return "."


def _convert_mostly_numbers(cells: pd.Series, layout: Layout, file: str) -> _Converted:
    """Return the numbers, text and unit of a long column of which pandas has parsed the most.

    Only the cells that are still strings are parsed here. To save time and memory, the text of the
    others is just `0`, which marks them as filled, unless they have few enough values to be labels.
    """
    is_string = np.fromiter((isinstance(cell, str) for cell in cells.to_numpy()), bool, len(cells))
    values = cells.mask(is_string).to_numpy(dtype=float, copy=True)
    sample = values[:: len(values) // 5000]
    if len(np.unique(sample)) < 1000:
        codes, distinct = pd.factorize(values)
        text = np.array([*(f"{value:.12g}" for value in distinct), ""], dtype=object)[codes]
    else:
        text = np.full(len(values), "", dtype=object)
        text[~np.isnan(values)] = "0"
    parsed_values, parsed_text, unit = _convert(cells[is_string].astype("string"), layout, file)
    values[is_string] = parsed_values
    text[is_string] = parsed_text
    return values, text, unit


def _only_data_rows(table: Table, layout: Layout, comments: dict[int, str]) -> Table:
    """Return the table without blank rows, rows of text, and any footer or totals below the data.

    The rows of text, and the `comments` by line number, are kept as the table's remarks unless they
    repeat the header. Such skipped rows also give a warning.
    """
    is_data = _data_mask(table, layout)
    is_filled = np.logical_or.reduce([column.filled for column in table.columns])
    skipped = {
        int(table.lines[row]): _row_as_line(table, row, layout)
        for row in np.flatnonzero(is_filled & ~is_data)[:_MAX_SKIPPED_ROWS]
    }
    remarks = {
        number: line
        for number, line in (comments | skipped).items()
        if not _repeats_header(line, number, table, layout)
    }
    if unexplained := sorted(skipped.keys() & remarks.keys()):
        first = unexplained[0]
        more = f" and {len(unexplained) - 1} more" if len(unexplained) > 1 else ""
        warn(f"{table.file}: skipped line {first}{more}, not data: {excerpt(remarks[first])}")
    if not is_data.all():
        table = table.take(is_data)
    return replace(table, remarks=table.remarks | remarks)


def _data_mask(table: Table, layout: Layout) -> NDArray[np.bool_]:
    """Return a mask of the rows that have a number, and are neither a footer nor totals."""
    is_data = np.logical_or.reduce([~np.isnan(column.values) for column in table.columns])
    first = table.columns[layout.numeric[0]]
    if first.text is not None:
        # A footer has words in the first numeric column, below the last cell like a number.
        for row in reversed(range(len(is_data))):
            if not np.isnan(first.values[row]) or re.match(r"\S{0,2}\d", first.text[row]):
                break
            if first.text[row]:
                is_data[row] = False
    labels = table.columns[0].text
    if labels is not None:
        summaries = [label for label in pd.unique(labels)[-20:] if _SUMMARY_LABEL.fullmatch(label)]
        is_data &= ~np.isin(labels, summaries)
    return is_data


def _row_as_line(table: Table, row: int, layout: Layout) -> str:
    """Return a row of the table as one line of text, much as the file had it."""
    cells = []
    for column in table.columns:
        cell = str(column.values[row]) if column.text is None else column.text[row]
        cells.append("" if cell == "nan" else cell)
    return layout.separator.join(cells).rstrip(layout.separator)


def _repeats_header(line: str, number: int, table: Table, layout: Layout) -> bool:
    """Return whether a line among the data repeats the names or the units of the columns.

    If it is a header with other names or units, an InputError is raised for line `number`.
    """
    cells = header_cells(line, layout, len(layout.names or layout.numeric))
    parsed = [parse_name(cell) for cell in cells]
    if cells and (cells == layout.units or parsed == [parse_name(name) for name in layout.names]):
        return True
    if sum(quantity is not None for quantity, _ in parsed) > 1 or is_units(cells):
        cause = "starts a table with other columns or units; save each table by itself"
        raise InputError(cause, table.file, number)
    return False


def _check_no_extra_cells(table: Table, layout: Layout) -> None:
    """Raise an InputError if a row has a number beyond the last column, and so may have slipped."""
    usual_width = len(layout.names) or layout.numeric[-1] + 1
    for column in table.columns[usual_width:]:
        has_number = ~np.isnan(column.values)
        # Without a header, a column with numbers in a fifth of its rows is a real one with gaps.
        if has_number.any() and (layout.names or has_number.mean() < 0.2):
            cause = (
                f"has a number in column {column.number}, but the table has {usual_width} columns"
            )
            hint = "; is a comma inside a number unquoted?" if layout.separator == "," else ""
            raise table.error(cause + hint, has_number.argmax())


def _check_no_missing_cells(table: Table, layout: Layout, body: bytes) -> None:
    """Raise an InputError if a row of a table that spaces separate has too few cells."""
    last_numeric = layout.numeric[-1]
    short_rows = np.flatnonzero(~table.columns[last_numeric].filled)
    if layout.separator != WHITESPACE or not len(short_rows):
        return
    lines = body.split(b"\n")
    for row in short_rows:
        cells = lines[table.lines[row] - layout.start - 1].split()
        if 1 < len(cells) <= last_numeric:
            cause = "has a cell too few, and spaces do not show which; write nan in its place"
            raise table.error(cause, row)
