"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

from ..columns.units import Unit, parse_unit

CLOCK = r"\s*(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[T ]+)?\d{1,2}:\d\d:\d\d"
"""How a time of day starts, perhaps with its date."""

_MISSING = re.compile(r"[-–—?]*|[+-]?(nan|inf)|#?n[/.]?a\.?|null|none|<na>|#(div/0|value|num)!|#nv")
_CELL = re.compile(r"([+-]?(?:\d[\d.,' ]*|[.,]\d+))((?:[eEdD][+-]?\d+)?) ?([^\d\s.,±]*)(?: ?±.*)?")
_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")
_SPELLINGS = str.maketrans("−–‐‑’", "----'")
# Digits whose decimal mark is the key, with or without marks between the thousands.
_DIGITS = {
    mark: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|\d*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def parse_number(cell: str, decimal: str) -> tuple[float, Unit | None] | None:
    """The value and the unit of a cell such as `−1.234,5 mV`, or None if it is not a number."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell), None
    cell = unicodedata.normalize("NFKC", cell).translate(_SPELLINGS)
    match = _CELL.fullmatch(cell.strip().lstrip("'=").strip('"'))
    if not match or len(cell) > 400:
        return None
    digits, exponent, suffix = match[1].strip(), match[2], match[3]
    unit = parse_unit(suffix, "time") if suffix else None
    if (suffix and not unit) or not _DIGITS[decimal].fullmatch(digits):
        return None
    plain = re.sub(rf"[^\d+\-{decimal}]", "", digits).replace(",", ".")
    return float(plain + (f"e{exponent[1:]}" if exponent else "")), unit


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells need, or None if none of them tells, as `1,000` does not."""
    votes = 0
    for cell in cells:
        votes += bool(parse_number(cell, ".")) - bool(parse_number(cell, ","))
    return None if votes == 0 else "." if votes > 0 else ","
