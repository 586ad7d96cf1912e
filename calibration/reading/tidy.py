"""Timestamps become seconds here, and a column that only serves another is merged into it."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..columns.units import Unit, parse_unit
from .numerals import CLOCK
from .table import Column, Table, named_column

_SECONDS_IN_DAY = 86_400


def clock_column(number: int, name: str, cells: pd.Series) -> Column | None:
    """Return a column of elapsed seconds if the cells are times or durations, or else None."""
    if cells.dtype.kind == "M":
        seconds = _total_seconds(cells - cells.min())
    elif cells.dtype.kind == "m":
        seconds = _total_seconds(cells)
    else:
        filled = cells.iloc[:1000].dropna()
        first = str(filled.iloc[0]) if len(filled) else ""
        if not re.match(CLOCK, first):
            return None
        seconds = _seconds_since_first(cells, first)
    return replace(named_column(number, name, seconds, "s"), quantity="time")


def _total_seconds(durations: pd.Series) -> np.ndarray:
    """Return a new array of the durations in seconds."""
    return durations.dt.total_seconds().to_numpy(dtype=float, copy=True)


def _seconds_since_first(cells: pd.Series, first: str) -> np.ndarray:
    """Return the seconds from the timestamp `first` to each of the cells, which are texts.

    If all timestamps follow ISO 8601, they are read whole. Otherwise only the time of day is read,
    because a date's day and month cannot be told apart.
    """
    start = _iso_timestamps(pd.Series([first])).iloc[0]
    if pd.notna(start):
        moments = _iso_timestamps(cells)
        unread = cells[moments.isna()].astype("string")
        if not unread.str.match(CLOCK).any():
            return _total_seconds(moments - start)
    is_twelve_hour = re.search("[AP]M", first, re.IGNORECASE)
    period = _SECONDS_IN_DAY / 2 if is_twelve_hour else _SECONDS_IN_DAY
    return _seconds_on_clock(cells, period)


def _iso_timestamps(cells: pd.Series) -> pd.Series:
    """Return the cells as moments in UTC, with NaT for a cell that is not in ISO 8601 form."""
    texts = cells.astype("string").str.strip().str.replace(",", ".")
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)


def _seconds_on_clock(cells: pd.Series, period: float) -> np.ndarray:
    """Return the seconds since the first time of day, on a clock that wraps at `period` s.

    Each step from one cell to the next is taken to be shorter than half of that period.
    """
    times = cells.astype("string").str.extract(r"(\d+:\d\d:\d\d(?:[.,]\d+)?)")[0]
    with warnings.catch_warnings(action="ignore"):
        since_midnight = pd.to_timedelta(times.str.replace(",", "."), errors="coerce")
    seconds = _total_seconds(since_midnight)
    known = ~np.isnan(seconds)
    if known.any():
        seconds[known] = np.unwrap(seconds[known], period=period) - seconds[known][0]
    return seconds


def tidied(table: Table) -> Table:
    """Return the table without empty columns, and with each auxiliary column merged away.

    An auxiliary column holds the units of the column to its left, or the fractions of a second of
    the times there, and is merged into that column.
    """
    kept: list[Column] = []
    dropped = []
    for column in table.columns:
        if not column.filled.any():
            if column.name:
                dropped.append(f"{column} (empty)")
        elif kept and (merged := _merged(kept[-1], column)):
            kept[-1] = merged
            dropped.append(f"{column} (merged into {merged})")
        else:
            kept.append(column)
    return replace(table, columns=tuple(kept), dropped=(*table.dropped, *dropped))


def _merged(left: Column, right: Column) -> Column | None:
    """Return the column `left` combined with its neighbour `right`, or None if they are unrelated.

    They combine if `right` holds the unit of each number in `left`, or the fractions of a second of
    its whole-second times.
    """
    name = right.name.lower()
    if left.quantity == "time" and re.search("frac|sub.?sec", name):
        return replace(left, values=left.values + right.values) if left.is_whole else None
    if right.text is None or right.is_numeric or not left.is_numeric:
        return None
    codes, words = pd.factorize(right.text)
    # A few words show whether this is a column of units, so that long labels need not be parsed.
    first_words = [word for word in words if word][:4]
    unknown = [word for word in first_words if not parse_unit(word, left.quantity)]
    first_unit = parse_unit(first_words[0], left.quantity)
    if first_unit and not unknown and (not name or "unit" in name):
        units = [parse_unit(word, left.quantity) for word in words]
        scales, offsets = conversions(units, first_unit)
        values = (left.values * scales[codes] + offsets[codes]) / first_unit.scale
        return named_column(left.number, left.name, values, first_words[0])
    if name in ("unit", "units"):
        # The column keeps the unknown unit, and is refused later if it is used.
        return named_column(left.number, left.name, left.values, unknown[0])
    return None


def conversions(units: Sequence[Unit | None], target: Unit) -> tuple[np.ndarray, np.ndarray]:
    """Return a scale and an offset for each unit, with which its numbers convert to `target`.

    A number x becomes (x · scale + offset) / target.scale. Both are NaN for a unit that is missing,
    or that measures another quantity.
    """
    scales = np.full(len(units), np.nan)
    offsets = np.full(len(units), np.nan)
    for index, unit in enumerate(units):
        if unit and unit.quantity == target.quantity:
            scales[index] = unit.scale
            offsets[index] = unit.zero - target.zero
    return scales, offsets
