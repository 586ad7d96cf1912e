"""Split the rows of a table into curves, and label each."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..reading.table import Column, Rows, Series, Table
from .options import TableOptions

MAX_CURVES = 2_000

_KNOWN = ("device", "direction", "temperature", "pulse", "field")
_CONDITION = re.compile(
    r"\d ?(k|°c|[nuµμpm]?s|mt|oe)\b|^t ?=|^\d{3}$|->|→|(?<![a-z])"
    r"(ap|up|down|pos\w*|neg\w*|forward|reverse|backward|reset|run|repeat|block|before|after)"
    r"(?![a-z])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Tag:
    """One part of a curve's label. Curves that differ only in device tags make one card."""

    column: str
    value: str
    is_device: bool

    @staticmethod
    def of(column: Column | None, value: object) -> "Tag":
        """The tag of a cell, or of a line of text where there is no column."""
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        if column is None or not column.name:
            return free_tag(text)
        return Tag(column.name, text, column.quantity == "device")

    def __str__(self) -> str:
        return f"{self.column}={self.value}" if self.column else self.value

    def matches(self, selector: str) -> bool:
        return selector.replace(" ", "").lower() in (
            text.replace(" ", "").lower() for text in (str(self), self.value)
        )


def free_tag(label: str) -> Tag:
    """The tag of a sheet, file or column: a device, unless it reads as a condition like `350 K`."""
    return Tag("", label, not _CONDITION.search(label))


def label_of(tags: tuple[Tag, ...]) -> str:
    return ", ".join(map(str, tags))


def split_rows(
    table: Table, series: Series, options: TableOptions, shots: bool
) -> list[tuple[tuple[Tag, ...], Rows]]:
    """The tags and the rows of each curve in `series`."""
    keys = _keys(table, series, options, shots)
    if not keys:
        return [((), slice(None))]
    frame = pd.DataFrame({i: cells for i, (_, cells) in enumerate(keys)})
    groups = frame.groupby(list(frame.columns), sort=False).indices
    if len(groups) > MAX_CURVES:
        raise table.error(f"has {len(groups):,} curves; the limit is {MAX_CURVES:,}")
    return [
        (tuple(Tag.of(column, cells[rows[0]]) for column, cells in keys), rows)
        for rows in sorted(groups.values(), key=lambda rows: rows[0])
    ]


def _keys(
    table: Table, series: Series, options: TableOptions, shots: bool
) -> list[tuple[Column | None, NDArray[np.generic]]]:
    if [name.lower() for name in options.by] == ["none"]:
        return []
    if options.by:
        return [(column, cells_of(column)) for column in map(table.find, options.by)]
    used = {column.number for column in (series.x, series.y, series.trials, series.time) if column}
    keys: list[tuple[Column | None, NDArray[np.generic]]] = []
    for column in table.having(*_KNOWN, None, "voltage", "current"):
        if column.number in used or (series.label and column.is_numeric and not column.is_whole):
            continue
        if column.quantity in _KNOWN or not (shots and column.is_numeric):
            cells = cells_of(column)
            if _separates(table, column, cells, series):
                keys.append((column, cells))
    if (
        not keys
        and series.x
        and not shots
        and _repeats(blocks := _blocks(table, series.x), series.x)
    ):
        keys.append((None, blocks))
    return keys


def cells_of(column: Column) -> NDArray[np.generic]:
    """A column's labels. An empty cell continues the one above, as a merged cell does."""
    if column.text is None or (column.is_numeric and column.quantity != "device"):
        cells = pd.Series(column.values).ffill().bfill().to_numpy()
        return _set_points(cells) if column.quantity == "temperature" else cells
    labels = pd.Series(column.text).where(column.filled).ffill().fillna("")
    # `Dev1` and `dev1` are one device, spelt as it first was.
    return labels.groupby(labels.str.lower()).transform("first").to_numpy(dtype=object)


def _set_points(readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """Logged temperatures wander; those with no gap of a kelvin between them are one."""
    distinct, index = np.unique(readings, return_inverse=True)
    if len(distinct) <= len(readings) / 5:
        return readings
    cluster = np.cumsum(np.r_[0, np.diff(distinct) >= 1])[index]
    return np.round(np.bincount(cluster, readings) / np.bincount(cluster), 1)[cluster]


def _separates(table: Table, column: Column, cells: NDArray[np.generic], series: Series) -> bool:
    count = len(pd.unique(cells))
    if count < 2 or count > len(cells) / 3:
        return False
    if column.quantity in ("device", "direction"):
        # A column named `sample` may merely number the shots.
        return "sample" not in column.name.lower() or not column.is_numeric or count <= 20
    if series.x is None:
        return False
    if column.quantity in _KNOWN:
        return _sweeps(cells, series.x)["nunique"].median() >= 4
    return count <= 20 and _repeats(cells, series.x)


def _sweeps(cells: NDArray[np.generic], x: Column) -> pd.DataFrame:
    return pd.Series(x.values).groupby(cells).agg(["min", "max", "nunique"])


def _repeats(cells: NDArray[np.generic], x: Column) -> bool:
    """Whether the labels mark whole sweeps of about the same range, not stretches of one."""
    sweeps = _sweeps(cells, x)
    spans = sweeps["max"] - sweeps["min"]
    whole = len(sweeps) > 1 and sweeps["nunique"].min() >= 4
    repeated = x.numbers.size > 1.3 * np.unique(x.numbers).size
    runs = np.count_nonzero(cells[1:] != cells[:-1]) + 1 == len(sweeps)
    return bool(whole and (repeated or runs) and spans.sum() > 1.3 * np.ptp(x.numbers))


def _blocks(table: Table, x: Column) -> NDArray[np.object_]:
    """Labels for sweeps that blank lines or text, such as `# device B`, set apart."""
    steps = np.diff(x.values)
    restarts = np.abs(steps) > np.ptp(x.values) / 2
    turns = np.r_[False, steps[:-2] * steps[2:] < 0, False][: len(steps)]
    gaps = np.diff(table.lines)
    starts = np.r_[0, np.flatnonzero((gaps > gaps.min(initial=9)) & (restarts | turns)) + 1]
    labels = []
    for count, row in enumerate(starts[: MAX_CURVES + 1], 1):
        above = range(table.lines[row - 1] + 1 if row else 0, table.lines[row])
        texts = [table.remarks.get(line, "").strip('#%/! \t,;"') for line in above[-20:]]
        labels.append(([f"block {count}", *filter(None, texts)][-1])[:60])
    stops = [*starts[1 : len(labels)], len(x.values)]
    return np.repeat(np.array(labels, dtype=object), np.diff(np.r_[0, stops]))
