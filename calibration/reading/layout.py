"""Detect how a text table is laid out: separator, header, units and first row of data.

All guessing about layout is here. `delimited` hands the parsing itself to pandas.
"""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

from ...common.errors import InputError
from ..columns.names import parse_name
from ..columns.units import parse_unit
from .numerals import CLOCK, decimal_mark, is_missing, is_number, parse_number

WHITESPACE = " "
COMMENT = r'[ \t]*"?(?:#(?!\d+[,;\t]|N/A|DIV/0)|%(?![,;\t])|//|!)'
"""How a comment line starts."""

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_AXES = ("voltage", "current", "time", "field", "pulse", "v50")
_Row = list[str]


@dataclass(frozen=True)
class Layout:
    """Where a table's parts are.

    Attributes:
        start: Index of the first line of data.
        numeric: Indices of the columns that hold numbers in a usual row.
        width: The most cells in any line that was looked at.
        decimal: The decimal mark, if any cell shows it.
        headings: For repeated names (X, Y, X, Y), the data set that each column belongs to.
        title: The nearest line of text above the data that is not the header.
        notes: The other lines above the data, in which it may state its conditions.
        interval: Seconds between rows, where an instrument's header gives it.
        clutter: A pattern for an instrument's lines between blocks of data.
    """

    separator: str
    start: int
    numeric: tuple[int, ...]
    width: int
    decimal: str | None
    names: _Row = field(default_factory=list)
    units: _Row = field(default_factory=list)
    headings: _Row = field(default_factory=list)
    title: str = ""
    notes: _Row = field(default_factory=list)
    interval: float | None = None
    clutter: str | None = None


def detect(lines: list[str]) -> Layout:
    """The layout of a table from its first lines."""
    live = ["" if re.match(COMMENT, line) else re.sub(r"\s#\s.*", "", line) for line in lines]
    separator = _separator(live)
    rows = [split(line, separator) for line in live]
    start, numeric = _find_data(rows)
    body = [row for row in rows[start:] if any(row)]
    decimal = decimal_mark(row[i] for row in body[:200] for i in numeric[:20] if i < len(row))
    decimal = decimal or ("." if separator == "," else None)
    layout = Layout(separator, start, numeric, max(map(len, body)), decimal)
    usual = Counter(len(_trimmed(row)) for row in body).most_common(1)[0][0]
    return _instrument(_with_header(layout, lines[:start], usual), rows)


def split(line: str, separator: str) -> _Row:
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    with suppress(csv.Error):
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    return [line]


def _trimmed(row: _Row) -> _Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _separator(lines: list[str]) -> str:
    """The separator that frees numbers on many lines and leaves the fewest stuck together."""
    sample = [line[:300] for line in lines if re.search(r"\d", line)][-60:]
    scores = {}
    for separator in _SEPARATORS:
        rows = [split(line, separator) for line in sample]
        freed = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
        scores[separator] = freed, sum(any(map(_stuck, row)) for row in rows)
    alone = sum(map(is_number, sample))
    enough = max(alone, *(freed for freed, _ in scores.values())) / 2
    good = [separator for separator, (freed, _) in scores.items() if freed > enough]
    # Lines like 450,1 are pairs; a zero after the comma, as in 0,05, shows one number.
    one_column = any(re.fullmatch(r"\s*[-−+]?\d+,0\d\S*\s*", line) for line in sample)
    if alone > enough and (one_column or good != [","]) and WHITESPACE not in good:
        return good[0] if good and good[0] != "," else "\t"
    return min(good, key=lambda separator: scores[separator][1], default=",")


def _stuck(cell: str) -> bool:
    pieces = re.split(r"[\s;|]+|,\s*", cell)
    return len(pieces) > 1 and not is_number(cell) and all(is_number(p) or not p for p in pieces)


def _find_data(rows: list[_Row]) -> tuple[int, tuple[int, ...]]:
    """The first row of data, and the columns in which the usual row has numbers."""
    marked = (i + 1 for i, row in enumerate(rows) if row[:1] in (["DataName"], ["X_Value"]))
    top = next(marked, 0)
    kinds = [tuple(i for i, cell in enumerate(row) if is_number(cell)) for row in rows]
    weights = Counter[tuple[int, ...]]()
    for kind in kinds[top:]:
        weights[kind] += len(kind) ** 2
    # Lines of `key, value` have one number too, but never repeat their key.
    keys = Counter(
        row[0] for kind, row in zip(kinds[top:], rows[top:], strict=True) if kind == (1,)
    )
    weights[(1,)] = sum(n for key, n in keys.items() if n > 2 or re.match(CLOCK, key))
    numeric, weight = weights.most_common(1)[0]
    if not weight:
        raise InputError("holds no table of numbers")
    full = [i for i in range(top, len(rows)) if set(kinds[i]) >= set(numeric)]
    # A header below the first few such rows shows them to be settings, not data.
    headers = [i for i in range(full[0], full[:3][-1]) if not kinds[i] and _known(rows[i]) > 1]
    start = next(i for i in full if i > max(headers, default=-1))
    numbered = rows[start] == [str(i) for i in range(max(len(rows[start]), 2))]  # as pandas does
    if len(full) > 1 and (numbered or _holds_labels(rows[start], rows[full[-1]])):
        return next(i for i in full if i > start), numeric
    for above in range(start - 1, top - 1, -1):
        if _flawed_data(rows[above], numeric) and not _holds_labels(rows[above], rows[full[-1]]):
            start = above
        elif any(rows[above]):
            break
    return start, numeric


def _holds_labels(row: _Row, data: _Row) -> bool:
    """Whether the numbers in `row` head their columns, as in `V, 1e-9, 1e-8` or `1 ns, 10 ns`."""

    def with_units(cells: _Row) -> list[bool]:
        numbers = (parse_number(cell, ".") or parse_number(cell, ",") for cell in cells)
        return [number[1] is not None for number in numbers if number]

    words = (cell for cell, below in zip(row, data, strict=False) if is_number(below))
    named = any(parse_name(cell)[0] == "voltage" and not is_number(cell) for cell in words)
    own = with_units(row)
    return named or (len(own) > 1 and all(own) and not any(with_units(data)))


def _flawed_data(row: _Row, numeric: tuple[int, ...]) -> bool:
    """Whether a row is data with a gap or a typing error, which must not pass for a title."""
    cells = [row[i] if i < len(row) else "" for i in numeric]
    number_like = re.match(r"[-−+]?[.,]?\d|\D{1,8}\d+[.,]\d+$", cells[0])
    marked_missing = cells[0] and is_missing(cells[0])
    return bool(number_like or marked_missing) and any(map(is_number, cells))


def _known(row: _Row) -> int:
    return sum(parse_name(cell)[0] is not None for cell in row if len(cell) < 60)


def is_units(row: _Row) -> bool:
    """Whether a row holds units, and otherwise only the marks for having none."""
    blank = r"[(\[]?(|-+|1|#|0-1|a\.? ?u\.?|units?|counts?|fraction|sequence)[)\]]?"
    rest = [cell for cell in row if not re.fullmatch(blank, cell.lower())]
    rest = [cell for cell in rest if row[0] != "Sequence" or not is_number(cell)]
    # V, k and V, t are names, though each letter is also a unit.
    letters = {cell.lower() for cell in rest} & {*"ktch"} and all(len(cell) == 1 for cell in rest)
    return bool(rest) and all(map(parse_unit, rest)) and not letters


def header_cells(line: str, layout: Layout, usual: int) -> _Row:
    """The column names in `line`, or nothing if it reads as a title or a setting."""
    bare = re.sub(rf"^{COMMENT}+\s*(columns?:)?", "", line, flags=re.IGNORECASE)
    if bare == line and layout.separator != WHITESPACE:
        row = _trimmed(split(line, layout.separator))
        if is_units(row) or _known(row) > 1 or len(row) > layout.numeric[-1]:
            setting = len(row) == 2 and is_number(row[1])
            sparse = sum(map(bool, row)) < min(usual - 1, 2)
            return [] if setting or (sparse and not (is_units(row) and len(row) > 1)) else row
    # A comment or a line of words is a header only if it fits, and names something to sweep.
    words = re.findall(r"\S+(?:\s*[(\[][^)\]]*[)\]]|\s+(?:/|in)\s+\S+)?", bare)
    ways = [_trimmed(split(bare, separator)) for separator in _SEPARATORS]
    aligned = re.split(r"\s{2,}", bare.strip())
    for row in (*ways[:-1], aligned, words, ways[-1], _phrases(words, usual)):
        swept = any(parse_name(cell)[0] in _AXES or cell.lower() == "x" for cell in row)
        prose = any(len(cell.split()) > 4 or "=" in cell or ": " in cell for cell in row)
        if len(row) == usual and ((swept and not prose) or is_units(row)):
            return [] if usual == 2 and is_number(row[1]) else row
    return ways[-1] if is_units(ways[-1]) else []


def _phrases(words: _Row, count: int) -> _Row:
    """Group words into `count` names, as in `Bias voltage (mV) Switching probability`."""
    titular = re.search(r"\b(vs|versus|against|and)\b", " ".join(words).lower())
    if titular or not count < len(words) <= 10:
        return []
    for cuts in combinations(range(1, len(words)), count - 1):
        groups = [words[a:b] for a, b in pairwise((0, *cuts, len(words)))]
        names = [" ".join(group) for group in groups]
        inner_unit = any(
            parse_name(w)[1] or (len(w) > 1 and parse_unit(w)) for g in groups for w in g[:-1]
        )
        if not inner_unit and len({parse_name(name)[0] for name in names} - {None}) == count:
            return names
    return []


def _with_header(layout: Layout, above: list[str], usual: int) -> Layout:
    """Find the names, the units and the title in the lines above the data."""
    near = [i for i, line in enumerate(above) if re.search(r"[\w%]", line)][-12:]
    rows = {i: header_cells(above[i], layout, usual) for i in near}
    named = [i for i in near if rows[i] and not is_units(rows[i])]
    # A row that is as wide as the data, or is the nearest, outranks an instrument's own table.
    fitting = [i for i in named if _known(rows[i]) and (len(rows[i]) == usual or i == named[-1])]
    at = max(fitting or named, key=lambda i: (min(_known(rows[i]), 2), i), default=-1)
    names = rows.get(at, [])
    units = next((rows[i] for i in near if i > at and is_units(rows[i])), [])
    others = [i for i in near if i != at and not (units and rows[i] == units)]
    below = (i for i in others if i > at and names and not re.match(COMMENT, above[i]))
    under = {i: row for i in below if 1 < len(row := split(above[i], layout.separator)) >= usual}
    # A unit that is not understood must reach its column, which then refuses it.
    swept = next((i for i, name in enumerate(names[:usual]) if parse_name(name)[0] in _AXES), 0)
    row = under.get(at + 1, [])
    if not units and row and re.fullmatch(r"[^\s\d]{1,12}", row[swept]):
        units = [] if any(map(is_number, row)) else row
    title = above[others[-1]] if others else ""
    repeated = len(set(names)) < len(names)
    headings = split(above[at - 1], layout.separator) if repeated and at > 0 else []
    # Origin writes each column's own comment below its unit, with none for the voltage.
    own = [i for i, row in under.items() if row != units and len({*row[1:]}) == len(row) - 1 > 1]
    if repeated and own and not all(map(is_number, under[own[-1]])):
        headings, others = under[own[-1]], [i for i in others if i != own[-1]]
    notes = [
        line for i, line in enumerate(above) if line.strip() and (i in others or i not in near)
    ]
    # Below the header, a full row with a number in it is data, however flawed.
    flawed = [i for i, row in under.items() if any(map(is_number, row)) and row != headings]
    start = flawed[0] if flawed and _known(names) > 1 else layout.start
    layout = replace(layout, start=start, title=title, notes=notes)
    return replace(layout, names=names, units=units, headings=headings)


def _instrument(layout: Layout, rows: list[_Row]) -> Layout:
    """What only an instrument's own conventions tell."""
    keys = {row[0]: row[1:] for row in reversed(rows[: layout.start + 20]) if len(row) > 1}

    def seconds(cell: str) -> float | None:
        number = parse_number(cell, layout.decimal or ".")
        return number[0] if number else None

    if "DataName" in keys:  # Keysight B1500
        names = ["", *keys["DataName"]]
        return replace(layout, names=names, units=[], clutter=r"^(?!DataValue|DataName).+$")
    if "X_Value" in keys:  # LabVIEW
        return replace(
            layout,
            names=["X_Value", *keys["X_Value"]],
            units=["", *keys.get("Y_Unit_Label", [])],
            interval=seconds(keys.get("Delta_X", [""])[0]),
            clutter=r"^Channels[\t,](?:.*\n){1,30}?\*\*\*End_of_Header.*$",
        )
    if "Record Length" in keys and layout.start == 0:  # Tektronix, with settings beside the data
        source, unit = keys.get("Source", ["CH1"])[0], keys.get("Vertical Units", [""])[0]
        return replace(layout, names=["note"] * 3 + ["time", source], units=["", "", "", "s", unit])
    if layout.names[-1:] == ["Increment"] and "Sequence" in keys:  # Rigol, numbered samples
        interval = seconds(_trimmed(keys["Sequence"])[-1])
        return replace(layout, names=["index", *layout.names[1:-2]], interval=interval)
    return layout
