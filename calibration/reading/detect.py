"""`detect_layout` guesses a text table's separator, decimal mark and first row of data.

All guessing about layout is here and in `headers.py`. `delimited.py` hands the parsing to pandas.
"""

import re
from collections import Counter
from dataclasses import replace

from ...common.errors import InputError
from ..columns.names import parse_name
from .headers import count_known_names, with_header
from .layout import SEPARATORS, WHITESPACE, Layout, Row, cell_at, is_comment, split, trimmed
from .numerals import CLOCK, decimal_mark, is_missing, is_number, parse_number

# The separator is chosen on the starts of the last lines that have a digit.
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 300
# The decimal mark is chosen on the first rows and the first numeric columns.
_DECIMAL_ROWS = 200
_DECIMAL_COLUMNS = 20
_SETTINGS_ROWS = 20
"""An instrument's settings may stand beside so many of the first rows of data."""


def detect_layout(lines: list[str]) -> Layout:
    """Return the layout of a table, given its first lines."""
    uncommented = ["" if is_comment(line) else re.sub(r"\s#\s.*", "", line) for line in lines]
    separator = _choose_separator(uncommented)
    rows = [split(line, separator) for line in uncommented]
    start, numeric = _find_data(rows)
    body = [row for row in rows[start:] if any(row)]
    decimal = decimal_mark(
        cell_at(row, index) for row in body[:_DECIMAL_ROWS] for index in numeric[:_DECIMAL_COLUMNS]
    )
    if decimal is None and separator == ",":
        decimal = "."
    layout = Layout(separator, start, numeric, max(map(len, body)), decimal)
    usual_width, _ = Counter(len(trimmed(row)) for row in body).most_common(1)[0]
    layout = with_header(layout, lines[:start], usual_width)
    return _with_instrument_conventions(layout, rows)


def _choose_separator(lines: list[str]) -> str:
    """Return the separator that sets numbers apart on many lines, and leaves the fewest joined."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    sample = [line[:_SAMPLE_CHARACTERS] for line in with_digits[-_SAMPLE_LINES:]]
    lines_parted = {}
    lines_left_joined = {}
    for separator in SEPARATORS:
        rows = [split(line, separator) for line in sample]
        lines_parted[separator] = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
        lines_left_joined[separator] = sum(any(map(_holds_several_numbers, row)) for row in rows)
    lone_numbers = sum(map(is_number, sample))
    enough = max(lone_numbers, *lines_parted.values()) / 2
    good = [separator for separator in SEPARATORS if lines_parted[separator] > enough]
    # Lines like 450,1 are pairs, but a zero after the comma, as in 0,05, shows one number.
    has_decimal_comma = any(re.fullmatch(r"\s*[-−+]?\d+,0\d\S*\s*", line) for line in sample)
    are_pairs = good == [","] and not has_decimal_comma
    if lone_numbers > enough and not are_pairs and WHITESPACE not in good:
        # The table has one column, so any separator serves but the comma.
        return good[0] if good and good[0] != "," else "\t"
    return min(good, key=lambda separator: lines_left_joined[separator], default=",")


def _holds_several_numbers(cell: str) -> bool:
    """Return whether a cell is several numbers that another separator would have set apart."""
    pieces = re.split(r"[\s;|]+|,\s*", cell)
    if len(pieces) < 2 or is_number(cell):
        return False
    return all(is_number(piece) for piece in pieces if piece)


def _find_data(rows: list[Row]) -> tuple[int, tuple[int, ...]]:
    """Return the index of the first row of data, and the numeric columns of a usual row."""
    top = 0
    for index, row in enumerate(rows):
        if cell_at(row, 0) in ("DataName", "X_Value"):  # The data of a B1500 or LabVIEW follows.
            top = index + 1
            break
    # A row's pattern is the columns in which it has numbers.
    patterns = [tuple(i for i, cell in enumerate(row) if is_number(cell)) for row in rows]
    numeric = _usual_pattern(rows[top:], patterns[top:])
    full_rows = [index for index in range(top, len(rows)) if set(patterns[index]) >= set(numeric)]
    last_row = rows[full_rows[-1]]

    # A header below the first one or two full rows shows them to be settings, and no data.
    start = full_rows[0]
    for index in range(full_rows[0], full_rows[:3][-1]):
        if not patterns[index] and count_known_names(rows[index]) > 1:
            start = next(below for below in full_rows if below > index)

    # pandas heads columns that have no names with 0, 1, 2 and so on.
    counts_columns = rows[start] == [str(i) for i in range(max(len(rows[start]), 2))]
    if len(full_rows) > 1 and (counts_columns or _is_header_of_numbers(rows[start], last_row)):
        return next(below for below in full_rows if below > start), numeric

    for index in reversed(range(top, start)):
        if _is_damaged_data(rows[index], numeric) and not _is_header_of_numbers(
            rows[index], last_row
        ):
            start = index
        elif any(rows[index]):
            break
    return start, numeric


def _usual_pattern(rows: list[Row], patterns: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Return the indices of the columns that hold numbers in a typical row of data.

    `patterns` gives those indices for each of `rows`. The commonest pattern wins, weighted by the
    square of its length. If no rows look like data, an InputError is raised.
    """
    weights: Counter[tuple[int, ...]] = Counter()
    for pattern in patterns:
        weights[pattern] += len(pattern) ** 2
    # Lines of `key, value` have a number in their second cell too, but never repeat their key.
    second_only = (1,)
    keys = Counter(row[0] for row, own in zip(rows, patterns, strict=True) if own == second_only)
    weights[second_only] = sum(n for key, n in keys.items() if n > 2 or re.match(CLOCK, key))
    usual, weight = weights.most_common(1)[0]
    if not weight:
        raise InputError("holds no table of numbers")
    return usual


def _is_header_of_numbers(row: Row, data_row: Row) -> bool:
    """Return whether the numbers in `row` head their columns, as in `V, 1e-9` or `1 ns, 10 ns`."""
    for cell, below in zip(row, data_row, strict=False):
        if is_number(below) and not is_number(cell) and parse_name(cell)[0] == "voltage":
            return True
    have_units = _numbers_have_units(row)
    return len(have_units) > 1 and all(have_units) and not any(_numbers_have_units(data_row))


def _numbers_have_units(row: Row) -> list[bool]:
    """Return, for each cell that is a number, whether it is written with a unit."""
    parsed = [parse_number(cell, ".") or parse_number(cell, ",") for cell in row]
    return [unit is not None for _, unit in filter(None, parsed)]


def _is_damaged_data(row: Row, numeric: tuple[int, ...]) -> bool:
    """Return whether a row is data with a gap or a typing error, and so is no title."""
    cells = [cell_at(row, index) for index in numeric]
    first = cells[0]
    looks_like_number = re.match(r"[-−+]?[.,]?\d|\D{1,8}\d+[.,]\d+$", first)
    is_marked_missing = first and is_missing(first)
    return bool(looks_like_number or is_marked_missing) and any(map(is_number, cells))


def _with_instrument_conventions(layout: Layout, rows: list[Row]) -> Layout:
    """Return the layout with the names, units and time base of a known instrument's format."""
    settings: dict[str, Row] = {}
    for row in rows[: layout.start + _SETTINGS_ROWS]:
        if len(row) > 1:
            settings.setdefault(row[0], row[1:])

    def number_in(cell: str) -> float | None:
        """Return the cell's number, or None if it has none."""
        parsed = parse_number(cell, layout.decimal or ".")
        return parsed[0] if parsed else None

    if "DataName" in settings:  # Keysight's B1500 starts each row with the kind of the row.
        names = ["", *settings["DataName"]]
        return replace(layout, names=names, units=[], clutter=r"^(?!DataValue|DataName).+$")
    if "X_Value" in settings:  # LabVIEW repeats a header before each block.
        return replace(
            layout,
            names=["X_Value", *settings["X_Value"]],
            units=["", *settings.get("Y_Unit_Label", [])],
            interval=number_in(settings.get("Delta_X", [""])[0]),
            clutter=r"^Channels[\t,](?:.*\n){1,30}?\*\*\*End_of_Header.*$",
        )
    if "Record Length" in settings and layout.start == 0:  # Tektronix has settings beside the data.
        source = settings.get("Source", ["CH1"])[0]
        unit = settings.get("Vertical Units", [""])[0]
        names = ["note", "note", "note", "time", source]
        return replace(layout, names=names, units=["", "", "", "s", unit])
    if layout.names[-1:] == ["Increment"] and "Sequence" in settings:  # Rigol numbers its samples.
        interval = number_in(trimmed(settings["Sequence"])[-1])
        return replace(layout, names=["index", *layout.names[1:-2]], interval=interval)
    return layout
