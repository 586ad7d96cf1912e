"""Columns that only serve another: units beside their numbers, and the parts of a timestamp."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ..columns.units import parse_unit
from .numerals import CLOCK
from .table import Column, Table, named_column

_DAY = 86_400


def clock_column(number: int, name: str, cells: pd.Series) -> Column | None:
    """Seconds since the first cell, if the cells are times of day or timestamps."""
    period, first = None, "".join(map(str, cells.iloc[:1000].dropna().iloc[:1]))
    if cells.dtype.kind == "M":
        cells = cells - cells.min()
    elif cells.dtype.kind != "m":
        if not re.match(CLOCK, first):
            return None
        # Only the time of day is read, since a date's day and month cannot be told apart.
        times = cells.astype("string").str.extract(r"(\d+:\d\d:\d\d(?:[.,]\d+)?)")[0]
        with warnings.catch_warnings(action="ignore"):
            cells = pd.to_timedelta(times.str.replace(",", "."), errors="coerce")
        period = _DAY / 2 if re.search("[AP]M", first, re.I) else _DAY
    seconds = cells.dt.total_seconds().to_numpy(dtype=float, copy=True)
    if period and (known := ~np.isnan(seconds)).any():
        seconds[known] = np.unwrap(seconds[known], period=period) - seconds[known][0]
    return replace(named_column(number, name, seconds, "s"), quantity="time")


def tidied(table: Table) -> Table:
    """Drop empty columns, and fold units and fractions of a second into the column on the left."""
    kept: list[Column] = []
    dropped = []
    for column in table.columns:
        if not column.filled.any():
            dropped += [f"{column} (empty)"] if column.name else []
        elif kept and (merged := _merged(kept[-1], column)):
            kept[-1] = merged
            dropped.append(f"{column} (merged into {merged})")
        else:
            kept.append(column)
    return replace(table, columns=tuple(kept), dropped=(*table.dropped, *dropped))


def _merged(left: Column, column: Column) -> Column | None:
    if left.quantity == "time" and re.search("frac|sub.?sec", column.name.lower()):
        return replace(left, values=left.values + column.values) if left.is_whole else None
    if column.text is None or not left.is_numeric or column.is_numeric:
        return None
    words = pd.unique(column.text[column.filled])
    units = [parse_unit(word, left.quantity) for word in words[:4]]
    if all(units) and (not column.name or "unit" in column.name.lower()):
        scales = {word: unit.scale for word, unit in zip(words, units, strict=False) if unit}
        values = left.values * pd.Series(column.text).map(scales).to_numpy() / scales[words[0]]
        return named_column(left.number, left.name, values, words[0])
    if re.fullmatch("units?", column.name.lower()):  # an unknown unit, which may yet be refused
        unknown = next(word for word, unit in zip(words, units, strict=False) if not unit)
        return named_column(left.number, left.name, left.values, unknown)
    return None
