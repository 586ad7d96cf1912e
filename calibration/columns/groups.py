"""Split the rows of a table into curves, and account for the columns that split nothing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.errors import excerpt, warn
from ...devices.shapes import Array
from ..account import Account
from ..fitting.effects import (
    REAL_EFFECT,
    Labels,
    Residuals,
    follows_outcome,
    fraction_explained,
    marks_curves,
    numbered,
    select_effects,
)
from ..fitting.points import Points
from ..reading.table import Column, Rows, Table
from .guesses import is_index, is_stepped, set_points
from .responses import CURVES, READINGS

MAX_CURVES = 2_000
SETTINGS = ("device", "direction", "temperature", "pulse", "field", "block")
"""Columns that always tell curves apart, even if the curves are alike."""
_COUNTERS = ("index", "time")


@dataclass(frozen=True)
class Tag:
    """One part of a curve's label: a cell of `column`, or a name from one of the `files`, etc.

    Attributes:
        source: `files`, `sheets` or `headers`; for a column `device`, `setting` or `unknown`.
        shown: False for what did not tell this curve from others, but may yet prove to matter.
    """

    column: str
    value: str
    source: str
    shown: bool = True

    @staticmethod
    def of(column: Column, cell: object, shown: bool = True) -> "Tag":
        text = f"{cell:.12g}" if isinstance(cell, float) else str(cell)
        if not (column.name or column.number):
            return Tag("", text, "headers", shown)
        known = column.quantity in SETTINGS or column.unit or column.quantity == "voltage"
        source = "device" if column.quantity == "device" else "setting" if known else "unknown"
        return Tag(column.name or str(column), text, source, shown)

    def __str__(self) -> str:
        return f"{self.column}={self.value}" if self.column else self.value

    def matches(self, selector: str) -> bool:
        return selector.replace(" ", "").lower() in (
            text.replace(" ", "").lower() for text in (str(self), self.value)
        )


Tags = tuple[Tag, ...]
_Curves = list[tuple[Tags, Rows]]


def label_of(tags: Tags) -> str:
    return ", ".join(str(tag) for tag in tags if tag.shown)


def cells_of(column: Column) -> NDArray[np.generic]:
    """A column's labels. An empty cell continues the one above, as a merged cell does."""
    worded = column.quantity == "device" or len(column.numbers) < column.filled.sum()
    if column.unit and column.text is not None:  # 1 ns and 1 us are best shown as written
        worded |= len({cell.lstrip("0123456789.,+- ") for cell in column.text[:1000]} - {""}) > 1
    if column.text is None or not worded:
        cells = pd.Series(column.values).ffill().bfill().to_numpy()
        if column.quantity == "temperature":
            return set_points(cells, column.unit.zero if column.unit else 0)
        logged = not column.is_whole and len(pd.unique(cells)) > len(cells) / 5
        return set_points(cells) if logged else cells
    labels = pd.Series(column.text).where(column.filled).ffill().fillna("")
    # `Dev1` and `dev1` are one device, spelt as it first was.
    return labels.groupby(labels.str.lower()).transform("first").to_numpy(dtype=object)


def with_devices(table: Table, account: Account) -> Table:
    """The table, with the columns that the user calls devices marked as such."""
    told = [column for column in table.columns if column.matches(account.options.devices)]
    account.used.update(["devices"] if told else [])
    return table.renamed(dict.fromkeys(told, "device"))


def sweep_keys(table: Table, rows: Points) -> list[Column]:
    """The settings, and each other column that changes the outcome at a given voltage."""
    implied = _implied(table, rows.voltages)
    labels = {column: numbered(cells_of(column)) for column in (*table.columns, *implied)}
    marks = {c: how for c in labels if (how := marks_curves(labels[c], rows))}
    keys = [c for c in marks if c.quantity in SETTINGS and marks[c] != "thin"]
    others = [c for c in marks if c not in keys and c.quantity not in (*_COUNTERS, "summary")]
    keys += [c for c in others if marks[c] == "apart"]
    others = [c for c in others if c not in keys and not follows_outcome(_numbers(c), rows)]
    # Of two columns that tell the same, the one with a unit is taken, and the trials never are.
    others.sort(key=lambda column: column.unit is None)
    for last in (False, True):
        tried = {c: labels[c] for c in others if (c.quantity == "trials") == last}
        keys += select_effects(rows, [labels[c] for c in keys], tried)
    for column in (c for c in implied if c in keys and len(keys) > 1):
        rest = numbered(*(labels[c] for c in keys if c is not column))
        if numbered(rest, labels[column]).max() == rest.max():
            keys.remove(column)
    return [column for column in labels if column in keys]


def trace_keys(table: Table, biases: Array | None) -> list[Column]:
    """The settings, and each other column that is held while the same biases come again."""
    keys, steps = [], numbered(np.zeros(1) if biases is None else biases)
    for column in table.without(*table.having(*_COUNTERS)).columns:
        if (labels := numbered(cells_of(column))).max() and is_stepped(labels):
            again = steps.max() > 1 and numbered(labels, steps).max() > 1.5 * steps.max()
            if again or column.quantity in SETTINGS:
                keys.append(column)
            elif column.quantity != "remark" and labels.max() > steps.max():
                warn(f"{table.file}: {column} changes along the trace; --by splits it there")
    return keys


def split_rows(table: Table, keys: list[Column], account: Account) -> tuple[Labels, _Curves]:
    """The curve of each row, and the tags and the rows of each curve. `--by` overrides `keys`."""
    if by := account.options.by:
        devices = [c for c in table.having("device") if c.matches(account.options.devices)]
        keys = []
        if by[0].lower() != "none":
            named = [_column_to_split_by(table, name) for name in by]
            keys = list(dict.fromkeys([*named, *devices]))
    if not keys:
        return np.zeros(len(table.lines), np.intp), [((), slice(None))]
    cells = {column: cells_of(column) for column in keys}
    curves = numbered(*cells.values())
    if curves.max() >= MAX_CURVES:
        raise table.error(f"has {curves.max() + 1:,} curves; the limit is {MAX_CURVES:,}")
    for key in keys:
        account.note("split by", key if key.name or key.number else "blocks of rows")
    members = np.split(np.argsort(curves, kind="stable"), np.cumsum(np.bincount(curves))[:-1])
    return curves, [(tuple(Tag.of(c, cells[c][rows[0]]) for c in keys), rows) for rows in members]


def _column_to_split_by(table: Table, name: str) -> Column:
    """Return the column that `--by` names, in a table of the columns that have no other role."""
    if not any(column.matches([name]) for column in table.columns):
        spare = table.listing() or "none"
        cause = f"has no column {excerpt(name)} to split by; those without another role are {spare}"
        raise table.error(cause)
    return table.find(name)


def left_out(table: Table, curves: Labels, rows: Points | None, account: Account) -> list[Tags]:
    """Test and note each column without a role. Those fixed along each curve give hidden tags."""
    starts = pd.Series(curves).drop_duplicates().index
    left = rows and (rows, Residuals(rows, curves))
    fixed, reasons = {}, {}
    for column in table.columns:
        cells = column.values if column.quantity in _COUNTERS else cells_of(column)
        if np.all(cells == cells[starts][curves]):
            fixed[column], reasons[column] = cells[starts], "constant along each curve"
        else:
            reasons[column] = _tested(table, column, *left, account) if left else "not the signal"
        if not account.has(column):
            account.note("left out", f"{column} ({reasons[column]})")
    if left and "drift" not in reasons.values() and not account.options.by:
        order = Column(0, "row order", "index", None, table.lines.astype(float))
        _tested(table, order, *left, account)
    hidden = [c for c in fixed if c.quantity not in _COUNTERS and not account.has(c)]
    return [tuple(Tag.of(c, fixed[c][i], False) for c in hidden) for i in range(len(starts))]


def _tested(table: Table, column: Column, rows: Points, left: Residuals, account: Account) -> str:
    """Why a column that varies along a curve is left out. If it matters, a message says so."""
    if column.quantity == "summary":
        return "a summary of other columns"
    if _is_curve(column, rows):
        if account.options.y is None:
            warn(f"{table.file}: left out {column}, which is a curve too; --y chooses it")
        return "a curve of its own"
    labels, values = numbered(cells_of(column)), _numbers(column)
    counter = column.quantity in _COUNTERS or np.mean(np.diff(values) >= 0) > 0.9
    marks = marks_curves(labels, rows)
    reading = column.quantity in READINGS and not marks
    if reading or ((marks or not counter) and follows_outcome(values, rows)):
        return "goes with the outcome"
    chance = min(left.p_value(labels) if marks else 1, left.p_value_of_trend(values))
    if chance >= (10 * REAL_EFFECT if column.number else REAL_EFFECT):
        follows = fraction_explained(values, rows.voltages) > 0.5
        return "follows the voltage" if follows else "no effect found"
    cause = f"{column} appears to change the outcome at a given voltage (p = {chance:.1g})"
    if chance < REAL_EFFECT and not (counter or account.options.by):
        raise table.error(f"{cause}, but does not mark whole curves; --by none pools the rows")
    drift = ", which is drift if it counts runs" if counter else ""
    warn(f"{table.file}: {cause}{drift}; the rows are pooled all the same")
    return "drift" if counter else "pooled, though it has an effect"


def _is_curve(column: Column, rows: Points) -> bool:
    """Whether a column makes a step against the voltage, and is no copy of the outcome."""
    if column.quantity not in CURVES or not column.varies or is_index(column):
        return False
    frame = pd.DataFrame({"own": column.values, "p": rows.probabilities, "v": rows.voltages})
    likeness = frame.groupby("v", as_index=False).mean().corr()["own"].abs()
    swings = column.numbers.min() < 0.5 * column.numbers.max() and likeness.drop("own").max() > 0.7
    follows = fraction_explained(column.values, rows.voltages) > 0.4
    return bool(swings and follows and likeness["v"] < 0.998 and likeness["p"] < 0.9998)


def _numbers(column: Column) -> Array:
    return column.values if column.is_numeric else numbered(cells_of(column)).astype(float)


def _implied(table: Table, volts: Array) -> list[Column]:
    """Labels that no column holds: the sign of the voltage, and blocks such as `# device B`."""
    blank, found = np.full(len(volts), np.nan), []
    if volts.min() < 0 < volts.max():
        signs = np.array(["positive", "negative"], dtype=object)[(volts < 0).astype(int)]
        found.append(Column(0, "polarity", "direction", None, blank, signs))
    steps, gaps = np.diff(volts), np.diff(table.lines)
    turns = np.r_[False, steps[:-2] * steps[2:] < 0, False][: len(steps)]
    breaks = (gaps > max(gaps.min(initial=9), 1)) & (turns | (np.abs(steps) > np.ptp(volts) / 2))
    starts, texts = np.r_[0, np.flatnonzero(breaks)[:MAX_CURVES] + 1], []
    for row in starts:
        above = range(table.lines[row - 1] + 1 if row else 0, table.lines[row])
        lines = (table.remarks.get(line, "").strip('#%/! \t,;"') for line in above[-20:])
        texts.append(["", *filter(None, lines)][-1][:60])
    if breaks.any():
        names = np.array([text or f"block {i + 1}" for i, text in enumerate(texts)], dtype=object)
        cells = np.repeat(names, np.diff(np.r_[starts, len(volts)]))
        found.append(Column(0, "", "block" if any(texts[1:]) else None, None, blank, cells))
    return found
