"""A `Layout` says where the parts of a text table are: its header, its units and its data."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass, field

WHITESPACE = " "
"""This separator stands for any run of spaces and tabs."""
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
COMMENT = r'[ \t]*"?(?:#(?!\d+[,;\t]|N/A|DIV/0)|%(?![,;\t])|//|!)'
"""A comment starts with #, %, // or !, unless that begins a cell such as `#1`, `#N/A` or `%`."""

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """The layout of a text table.

    Attributes:
        separator: The character between cells, or `WHITESPACE`.
        start: The index of the first line of data.
        numeric: The indices of the columns that hold numbers in a usual row.
        width: The most cells in any line of data that was looked at.
        decimal: The decimal mark, if any cell shows it.
        names: The names of the columns, if there is a header.
        units: The units of the columns, if they have a row of their own.
        headings: Where names repeat (X, Y, X, Y), the data set that each column belongs to.
        title: The nearest line of text above the data that is not the header.
        notes: The other lines above the data, in which the file may state its conditions.
        interval: The seconds between rows, where an instrument's header gives them.
        clutter: A regular expression for an instrument's lines between blocks of data.
    """

    separator: str
    start: int
    numeric: tuple[int, ...]
    width: int
    decimal: str | None
    names: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    headings: Row = field(default_factory=list)
    title: str = ""
    notes: Row = field(default_factory=list)
    interval: float | None = None
    clutter: str | None = None


def is_comment(line: str) -> bool:
    """Return whether the whole line is a comment."""
    return re.match(COMMENT, line) is not None


def split(line: str, separator: str) -> Row:
    """Return the stripped cells of a line, with quotation marks understood as in CSV."""
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    with suppress(csv.Error):
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    return [line]


def trimmed(row: Row) -> Row:
    """Return the row without the empty cells at its end."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return row[:length]


def cell_at(row: Row, index: int) -> str:
    """Return the cell at `index`, or an empty text if the row is too short."""
    return row[index] if index < len(row) else ""
