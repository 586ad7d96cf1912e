"""This module parses numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

from ..columns.units import Unit, parse_unit

CLOCK = r"\s*(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[T ]+)?\d{1,2}:\d\d:\d\d"
"""This matches the start of a time of day, which may follow a date."""

_LONGEST_NUMBER = 400
_MISSING = re.compile(r"[-–—?]*|[+-]?(nan|inf)|#?n[/.]?a\.?|null|none|<na>|#(div/0|value|num)!|#nv")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")
_NUMBER_WITH_UNIT = re.compile(
    r"(?P<digits>[+-]?(?:\d[\d.,' ]*|[.,]\d+))"
    r"(?:[eEdD](?P<exponent>[+-]?\d+))?"
    r" ?(?P<unit>[^\d\s.,±]*)"
    r"(?: ?±.*)?"  # An error after the number is allowed, and not read.
)
_TO_ASCII = str.maketrans("−–‐‑’", "----'")
_DIGITS = {
    mark: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|\d*)(?:[{mark}]\d*)?")
    for mark, other in ((".", ","), (",", "."))
}
"""For each decimal mark, this matches digits with or without marks between the thousands."""


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty or marks a missing value, as `-`, `NaN` and `#N/A` do."""
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def parse_number(cell: str, decimal: str) -> tuple[float, Unit | None] | None:
    """Return the value and the unit of a cell such as `−1.234,5 mV`, or None if it is no number.

    `decimal` is the decimal mark. The value is in the cell's own unit, and not in SI.
    """
    if decimal == "." and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell), None
    cell = unicodedata.normalize("NFKC", cell).translate(_TO_ASCII)
    # A spreadsheet may write '0.5 or ="0.5" to keep a number as text.
    match = _NUMBER_WITH_UNIT.fullmatch(cell.strip().lstrip("'=").strip('"'))
    if not match or len(cell) > _LONGEST_NUMBER:
        return None
    digits = match["digits"].strip()
    unit = parse_unit(match["unit"], "time") if match["unit"] else None
    if (match["unit"] and not unit) or not _DIGITS[decimal].fullmatch(digits):
        return None
    plain = re.sub(rf"[^\d+\-{decimal}]", "", digits).replace(",", ".")
    if match["exponent"]:
        plain += f"e{match['exponent']}"
    return float(plain), unit


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark, perhaps with a unit."""
    return any(parse_number(cell, mark) for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark with which more cells are numbers, or None for a tie.

    A cell such as `1,000` is a number with either mark, and so does not tell.
    """
    with_point = 0
    with_comma = 0
    for cell in cells:
        if parse_number(cell, "."):
            with_point += 1
        if parse_number(cell, ","):
            with_comma += 1
    if with_point == with_comma:
        return None
    return "." if with_point > with_comma else ","
