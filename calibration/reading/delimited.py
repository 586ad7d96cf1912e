"""Parse a text table with pandas, in the layout that `layout.detect` finds."""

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
from .layout import COMMENT, WHITESPACE, Layout, detect, header_cells, is_units, split
from .numerals import decimal_mark, is_missing, is_number, parse_number
from .table import Column, Table, named_column
from .tidy import clock_column, tidied

MAX_COLUMNS = 5_000
MAX_CELLS = 60_000_000

_HEAD_LINES, _HEAD_CHARACTERS = 1500, 2**18
_SUMMARY = re.compile(
    r"(mean|average|avg|median|total|sum|std|stdev|sd|sigma|min|max)\b[ .:dev]*", re.I
)
_BROKEN_NAME = re.compile(r'(?m)(?:^|(?<=[,;\t]))"[^"\n]{1,80}\n[^"\n]{1,80}"(?=[,;\t\n])')
_MANY_ROWS = 100_000
_Converted = tuple[NDArray[np.float64], NDArray[np.object_], Unit | None]


def parse_table(text: str, file: str, decimal: str | None = None) -> Table:
    """Read `text` into columns. `decimal` overrides the decimal mark."""
    text = _upright(_join_names(text))
    head = text[:_HEAD_CHARACTERS].split("\n")
    head = head[: -1 if len(text) > _HEAD_CHARACTERS else None][:_HEAD_LINES]
    try:
        layout = detect(head)
    except InputError as error:
        raise InputError(error.cause, file) from None
    if decimal and decimal_mark(split(head[layout.start], layout.separator)) not in (None, decimal):
        warn(f"{file}: --decimal {decimal} has no effect on numbers that show the other mark")
    layout = replace(layout, decimal=decimal or layout.decimal)
    check_size(text.count("\n"), layout.width, file)
    offset = sum(len(line) + 1 for line in head[: layout.start])
    body, comments = _without_comments(text[offset:], layout)
    frame = _read_frame(body, layout, file)
    lines = np.arange(len(frame)) + layout.start + 1
    columns = [_column(frame.pop(i), i, layout, file) for i in range(layout.width)]
    table = Table(file, tuple(columns), lines, {layout.start: layout.title}, layout.interval)
    table = _data_rows(table, layout, comments)
    _check_ragged(table, layout, body)
    return tidied(replace(table, notes=tuple(layout.notes), is_text=True))


def check_size(rows: int, columns: int, file: str) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"has {columns:,} columns; the limit is {MAX_COLUMNS:,}", file)
    if rows * columns > MAX_CELLS:
        raise InputError(f"has {rows * columns:,} cells; the limit is {MAX_CELLS:,}", file)


def _join_names(text: str) -> str:
    """Put on one line the names that a spreadsheet wrapped, keeping the line numbers below."""
    head, count = _BROKEN_NAME.subn(lambda match: match[0].replace("\n", " "), text[:4096])
    return "\n" * count + head + text[4096:] if count else text


def _upright(text: str) -> str:
    """Turn a table that was saved as a row of voltages over a row of probabilities."""
    if len(text) > _HEAD_CHARACTERS:
        return text
    lines = [line for line in text.split("\n") if line.strip() and not re.match(COMMENT, line)]
    for separator in ("\t", ";", ",", WHITESPACE) if 2 <= len(lines) <= 3 else ():
        rows = [split(line, separator) for line in lines]
        if len({*map(len, rows)}) == 1 and len(rows[0]) > 5 and all(is_number(r[1]) for r in rows):
            return "\n".join("\t".join(cells) for cells in zip(*rows, strict=True))
    return text


def _without_comments(body: str, layout: Layout) -> tuple[bytes, dict[int, str]]:
    """The body with its comments blanked, and the comment lines by number."""
    comments = {}
    if layout.clutter:
        body = re.sub(layout.clutter, lambda m: "\n" * m[0].count("\n"), body, flags=re.M)
    if any(mark in body for mark in "#%/!"):
        pattern = re.compile(rf"^{COMMENT}.*", re.M)
        line, position = layout.start + 1, 0
        for match in pattern.finditer(body):
            line += body.count("\n", position, match.start())
            comments[line], position = match[0], match.start()
        body = re.sub(r'(?m)[ \t]#[ \t][^"\n]*$', "", pattern.sub("", body))
    return body.replace("−", "-").encode(), comments


def _read_frame(body: bytes, layout: Layout, file: str) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == WHITESPACE else layout.separator,
                names=range(layout.width),
                decimal="." if layout.separator == "," else layout.decimal or ".",
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "nan", "NaN"],
            )
    except pd.errors.ParserError as error:
        if match := re.search(r"line (\d+), saw (\d+)", str(error)):
            cause = f"has {match[2]} cells where the rows above have {layout.width}"
            raise InputError(cause, file, layout.start + int(match[1])) from None
        raise InputError("has a quotation mark that is never closed", file) from None


def _column(cells: pd.Series, index: int, layout: Layout, file: str) -> Column:
    name, written, heading = (
        row[index] if index < len(row) else ""
        for row in (layout.names, layout.units, layout.headings)
    )
    if cells.dtype.kind in "fiu":
        values, text, own = cells.to_numpy(dtype=float, copy=True), None, None
    elif clock := clock_column(index + 1, name, cells):
        return clock
    else:
        values, text, own = _convert(cells, layout, file)
    return named_column(index + 1, name, values, own.text if own else written, text, heading)


def _convert(cells: pd.Series, layout: Layout, file: str) -> _Converted:
    """Numbers, text and unit of a column that pandas could not read as plain numbers."""
    if len(cells) > _MANY_ROWS and not isinstance(cells.dtype, pd.StringDtype):
        return _convert_sparse(cells, layout, file)
    codes, distinct = pd.factorize(cells)
    written = [cell.strip() for cell in distinct if isinstance(cell, str)]
    decimal = decimal_mark(written[:500]) or layout.decimal
    if decimal is None and (unclear := [c for c in written[:500] if "," in c and is_number(c)]):
        cause = f"the comma in {excerpt(unclear[0])} may mark decimals or thousands"
        line = layout.start + 1 + int(cells.astype(str).str.strip().eq(unclear[0]).idxmax())
        raise InputError(f"{cause}; give --decimal , or --decimal .", file, line)
    parsed = [
        (parse_number(c, decimal or ".") or (np.nan, None)) if isinstance(c, str) else (c, None)
        for c in distinct
    ]
    units = {unit for _, unit in parsed if unit}
    numbers = np.array([value for value, _ in parsed] + [np.nan], dtype=float)
    unit = min(units, key=lambda unit: abs(np.log(unit.scale)), default=None)
    if unit and len(units) > 1:
        # With several units, a cell that has none, or another kind, is not a number.
        scales = [u.scale if u and u.quantity == unit.quantity else np.nan for _, u in parsed]
        numbers[:-1] = np.where(numbers[:-1] == 0, 0, numbers[:-1] * scales / unit.scale)
    labels = ["" if is_missing(label := str(cell).strip()) else label for cell in distinct]
    return numbers[codes], np.array([*labels, ""], dtype=object)[codes], unit


def _convert_sparse(cells: pd.Series, layout: Layout, file: str) -> _Converted:
    """`_convert` for a long column, of which pandas has read all but a few stretches."""
    worded = np.fromiter((isinstance(cell, str) for cell in cells.to_numpy()), bool, len(cells))
    values = cells.mask(worded).to_numpy(dtype=float, copy=True)
    text = np.array(["0", ""], dtype=object)[np.isnan(values).view(np.uint8)]
    if len(np.unique(values[:: len(values) // 5000])) < 1000:  # labels, which must stay apart
        codes, distinct = pd.factorize(values)
        text = np.array([*(f"{value:.12g}" for value in distinct), ""], dtype=object)[codes]
    values[worded], text[worded], unit = _convert(cells[worded].astype("string"), layout, file)
    return values, text, unit


def _data_rows(table: Table, layout: Layout, comments: dict[int, str]) -> Table:
    """Leave out blank rows, rows of text, and the totals that follow a table."""
    numeric = [table.columns[i] for i in layout.numeric]
    filled = np.logical_or.reduce([column.filled for column in table.columns])
    data = np.logical_or.reduce([~np.isnan(column.values) for column in table.columns])
    first = numeric[0]
    if first.text is not None:
        for row in range(len(data) - 1, -1, -1):
            if not np.isnan(first.values[row]) or re.match(r"\S{0,2}\d", first.text[row]):
                break
            data[row] &= not first.text[row]
    if (labels := table.columns[0].text) is not None:
        data &= ~np.isin(
            labels, [cell for cell in pd.unique(labels)[-20:] if _SUMMARY.fullmatch(cell)]
        )
    skipped = {
        int(table.lines[row]): _as_line(table, row, layout)
        for row in np.flatnonzero(filled & ~data)[:1000]
    }
    among = comments | skipped
    remarks = {n: line for n, line in among.items() if not _is_header(line, n, table, layout)}
    if loose := sorted(skipped.keys() & remarks.keys()):
        more = f" and {len(loose) - 1} more" if len(loose) > 1 else ""
        warn(f"{table.file}: skipped line {loose[0]}{more}, not data: {excerpt(remarks[loose[0]])}")
    return replace(table if data.all() else table.take(data), remarks=table.remarks | remarks)


def _as_line(table: Table, row: int, layout: Layout) -> str:
    cells = (str(c.values[row]) if c.text is None else c.text[row] for c in table.columns)
    line = layout.separator.join("" if cell == "nan" else cell for cell in cells)
    return line.rstrip(layout.separator)


def _is_header(line: str, number: int, table: Table, layout: Layout) -> bool:
    """Whether a line among the data repeats the header. One that changes it is refused."""
    cells = header_cells(line, layout, len(layout.names or layout.numeric))
    found = [parse_name(cell) for cell in cells]
    if cells and (cells == layout.units or found == [parse_name(name) for name in layout.names]):
        return True
    if sum(quantity is not None for quantity, _ in found) > 1 or is_units(cells):
        cause = "starts a table with other columns or units; save each table by itself"
        raise InputError(cause, table.file, number)
    return False


def _check_ragged(table: Table, layout: Layout, body: bytes) -> None:
    """Refuse rows whose numbers may have slipped into the wrong column."""
    usual = len(layout.names) or layout.numeric[-1] + 1
    for column in table.columns[usual:]:
        if (extra := ~np.isnan(column.values)).any() and (layout.names or extra.mean() < 0.2):
            cause = f"has a number in column {column.number}, but the table has {usual} columns"
            hint = "; is a comma inside a number unquoted?" if layout.separator == "," else ""
            raise table.error(cause + hint, extra.argmax())
    gaps = np.flatnonzero(~table.columns[layout.numeric[-1]].filled)
    if layout.separator == WHITESPACE and len(gaps):
        lines = body.split(b"\n")
        for row in gaps:
            if 1 < len(lines[table.lines[row] - layout.start - 1].split()) <= layout.numeric[-1]:
                cause = "has a cell too few, and spaces do not show which; write nan in its place"
                raise table.error(cause, row)
