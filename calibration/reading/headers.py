"""This module finds the names, units, title and notes in the lines above a text table's data."""

import re
from dataclasses import replace
from itertools import combinations, pairwise

from ..columns.names import parse_name
from ..columns.units import parse_unit
from .layout import COMMENT, SEPARATORS, WHITESPACE, Layout, Row, is_comment, split, trimmed
from .numerals import is_number

_AXES = ("voltage", "current", "time", "field", "pulse", "v50")
"""The rows of a table run along one of these quantities."""
_HEADER_LINES = 12
"""The header is among so many lines of text next above the data."""
_LONGEST_NAME = 60
_MAX_WORDS_IN_NAME = 4
_MAX_WORDS_TO_GROUP = 10
_NO_UNIT = re.compile(r"[(\[]?(|-+|1|#|0-1|a\.? ?u\.?|units?|counts?|fraction|sequence)[)\]]?")
"""In a row of units, these marks say that a column has none."""
_WORD_WITH_UNIT = re.compile(r"\S+(?:\s*[(\[][^)\]]*[)\]]|\s+(?:/|in)\s+\S+)?")
"""This matches a word together with a unit after it, as in `V (mV)`, `V / mV` or `V in mV`."""


def count_known_names(row: Row) -> int:
    """Return how many cells of a row name a known quantity, such as a voltage or a probability."""
    return sum(parse_name(cell)[0] is not None for cell in row if len(cell) < _LONGEST_NAME)


def is_units(row: Row) -> bool:
    """Return whether a row holds units, and otherwise only marks for having none."""
    cells = [cell for cell in row if not _NO_UNIT.fullmatch(cell.lower())]
    if row[:1] == ["Sequence"]:  # Rigol writes its time base in the row of units.
        cells = [cell for cell in cells if not is_number(cell)]
    # The rows `V, k` and `V, t` are names, though each letter is also a unit.
    are_letters = all(len(cell) == 1 for cell in cells)
    if are_letters and any(cell.lower() in ("k", "t", "c", "h") for cell in cells):
        return False
    return bool(cells) and all(map(parse_unit, cells))


def header_cells(line: str, layout: Layout, usual_width: int) -> Row:
    """Return the column names or units in `line`, or [] if it reads as a title or a setting.

    `usual_width` is the number of cells in a usual row of data.
    """
    bare = re.sub(rf"^{COMMENT}+\s*(columns?:)?", "", line, flags=re.IGNORECASE)
    if bare == line and layout.separator != WHITESPACE:
        row = trimmed(split(line, layout.separator))
        if is_units(row) or count_known_names(row) > 1 or len(row) > layout.numeric[-1]:
            is_sparse = sum(map(bool, row)) < min(usual_width - 1, 2)
            # A row of units may well be empty for all columns but one.
            is_title = is_sparse and not (is_units(row) and len(row) > 1)
            return [] if is_title or _is_setting(row) else row
    return _header_in_free_text(bare, usual_width)


def _is_setting(row: Row) -> bool:
    """Return whether a row is a key and a number, such as `Temperature, 300`."""
    return len(row) == 2 and is_number(row[1])


def _header_in_free_text(text: str, usual_width: int) -> Row:
    """Return the column names or units in a comment or a line of words, or [] if it has none.

    Several ways to split the text are tried. Names count only if there is one for each column, and
    one of them is a quantity that could be swept.
    """
    by_separators = [trimmed(split(text, mark)) for mark in SEPARATORS if mark != WHITESPACE]
    by_wide_gaps = re.split(r"\s{2,}", text.strip())
    by_words = _WORD_WITH_UNIT.findall(text)
    by_spaces = trimmed(split(text, WHITESPACE))
    by_phrases = _group_into_names(by_words, usual_width)
    for row in (*by_separators, by_wide_gaps, by_words, by_spaces, by_phrases):
        names_an_axis = any(parse_name(cell)[0] in _AXES or cell.lower() == "x" for cell in row)
        are_names = names_an_axis and not any(map(_is_prose, row))
        if len(row) == usual_width and (are_names or is_units(row)):
            return [] if _is_setting(row) else row
    return by_spaces if is_units(by_spaces) else []


def _is_prose(cell: str) -> bool:
    """Return whether a cell is a sentence or a setting, and so no column's name."""
    return len(cell.split()) > _MAX_WORDS_IN_NAME or "=" in cell or ": " in cell


def _group_into_names(words: Row, count: int) -> Row:
    """Group words into the names of `count` different quantities, or return [] if that fails.

    So `Bias voltage (mV) Switching probability` gives two names.
    """
    is_title = re.search(r"\b(vs|versus|against|and)\b", " ".join(words).lower())
    if is_title or not count < len(words) <= _MAX_WORDS_TO_GROUP:
        return []
    for cuts in combinations(range(1, len(words)), count - 1):
        groups = [words[start:stop] for start, stop in pairwise((0, *cuts, len(words)))]
        if any(_has_unit(word) for group in groups for word in group[:-1]):
            continue  # A unit can only end a name.
        names = [" ".join(group) for group in groups]
        quantities = {parse_name(name)[0] for name in names} - {None}
        if len(quantities) == count:
            return names
    return []


def _has_unit(word: str) -> bool:
    """Return whether a word carries a unit, or is itself a unit of more than one letter."""
    _, unit = parse_name(word)
    return bool(unit or (len(word) > 1 and parse_unit(word)))


def with_header(layout: Layout, above: list[str], usual_width: int) -> Layout:
    """Return the layout with the names, units, headings, title and notes in the lines `above`.

    `usual_width` is the number of cells in a usual row of data. If some of those lines turn out to
    be damaged data, the start of the data moves up to them.
    """
    # Lines are known by their indices in `above`.
    near = [line for line, text in enumerate(above) if re.search(r"[\w%]", text)][-_HEADER_LINES:]
    cells_of = {line: header_cells(above[line], layout, usual_width) for line in near}
    names_line = _line_of_names(cells_of, usual_width)
    names = cells_of.get(names_line, [])
    unit_rows = [cells_of[line] for line in near if line > names_line and is_units(cells_of[line])]
    units = unit_rows[0] if unit_rows else []
    others = [
        line for line in near if line != names_line and not (units and cells_of[line] == units)
    ]
    title = above[others[-1]] if others else ""

    # These are the other rows between the names and the data that fill every column.
    full_rows = {}
    for line in others:
        if names and line > names_line and not is_comment(above[line]):
            row = split(above[line], layout.separator)
            if len(row) >= max(usual_width, 2):
                full_rows[line] = row

    # A unit that is not understood must reach its column, which then refuses it.
    next_row = full_rows.get(names_line + 1)
    if not units and next_row and _could_be_units(next_row, names[:usual_width]):
        units = next_row

    headings: Row = []
    if len(set(names)) < len(names):
        comments_line = _line_of_column_comments(full_rows, units)
        if comments_line is not None:
            headings = full_rows[comments_line]
            others.remove(comments_line)
        elif names_line > 0:
            headings = split(above[names_line - 1], layout.separator)

    notes = [
        text
        for line, text in enumerate(above)
        if text.strip() and (line in others or line not in near)
    ]
    # Below the header, a full row with a number in it is data, however damaged.
    damaged = [
        line for line, row in full_rows.items() if any(map(is_number, row)) and row != headings
    ]
    start = damaged[0] if damaged and count_known_names(names) > 1 else layout.start
    return replace(
        layout, start=start, names=names, units=units, headings=headings, title=title, notes=notes
    )


def _line_of_names(cells_of: dict[int, Row], usual_width: int) -> int:
    """Return the line whose cells are likeliest to be the columns' names, or −1 for none."""
    candidates = [line for line, row in cells_of.items() if row and not is_units(row)]
    known = {line: count_known_names(cells_of[line]) for line in candidates}
    # A row that is as wide as the data, or is the nearest, outranks an instrument's own table.
    fitting = [
        line
        for line in candidates
        if known[line] and (len(cells_of[line]) == usual_width or line == candidates[-1])
    ]
    return max(fitting or candidates, key=lambda line: (min(known[line], 2), line), default=-1)


def _could_be_units(row: Row, names: Row) -> bool:
    """Return whether `row`, the line below the column `names`, could give their units.

    It could if it has no numbers, and has a short word in the column that was stepped, such as the
    voltage. If no name tells which that is, it is the first column.
    """
    axes = [index for index, name in enumerate(names) if parse_name(name)[0] in _AXES]
    swept = axes[0] if axes else 0
    return bool(re.fullmatch(r"[^\s\d]{1,12}", row[swept])) and not any(map(is_number, row))


def _line_of_column_comments(full_rows: dict[int, Row], units: Row) -> int | None:
    """Return the number of the header line that labels each column of results, or else None.

    Origin writes such a line of comments below the `units`. It is the last of `full_rows`, the
    header's rows by line number, whose cells after the first all differ.
    """
    found = None
    for line, row in full_rows.items():
        comments = row[1:]
        if row != units and len(comments) > 1 and len(set(comments)) == len(comments):
            found = line
    if found is None or all(map(is_number, full_rows[found])):
        return None
    return found
