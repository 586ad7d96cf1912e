"""A table once it is parsed: named columns of numbers, and the line that each row came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt, warn
from ...devices.shapes import Array
from ..columns.names import parse_name
from ..columns.units import Unit

Rows = NDArray[np.intp] | NDArray[np.bool_] | slice
_OVERFLOW = 9e37  # what SCPI instruments write for a reading out of range
_IF_IT_MOVES = {"channel": "resistance", "interval": "time", "rate": None}


@dataclass(frozen=True, eq=False)
class Column:
    """One column.

    Attributes:
        number: Its place in the file, from 1.
        quantity: What its name says that it holds, as `names.parse_name` gives it.
        values: In `unit`; NaN where a cell is empty or is not a number.
        text: The cells as written, empty where missing; None if all were plain numbers.
        heading: The data set that it belongs to, where several stand side by side.
    """

    number: int
    name: str
    quantity: str | None
    unit: Unit | None
    values: Array
    text: NDArray[np.object_] | None = None
    heading: str = ""

    def __str__(self) -> str:
        return excerpt(self.name) if self.name else f"column {self.number}"

    @property
    def filled(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values) if self.text is None else self.text != ""

    @cached_property
    def numbers(self) -> Array:
        missing = np.isnan(self.values)
        return self.values[~missing] if missing.any() else self.values

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * len(self.numbers) > self.filled.sum()

    @cached_property
    def varies(self) -> bool:
        return self.is_numeric and bool(np.ptp(self.numbers) > 0)

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.numbers % 1 == 0))

    @property
    def scale(self) -> float:
        """The size of its unit in SI."""
        return self.unit.scale if self.unit else 1.0

    @property
    def ohms(self) -> float | None:
        """The size of its unit, if it holds resistances and that unit is not unknown."""
        known = not self.unit or self.unit.quantity == "resistance"
        return self.scale if self.quantity == "resistance" and known else None

    def likeness(self, other: "Column") -> float:
        """The size of its correlation with another column."""
        both = self.varies and other.varies
        return abs(pd.Series(self.values).corr(pd.Series(other.values))) if both else 0.0

    def matches(self, keys: Sequence[str]) -> bool:
        """Whether one of `keys` is its number or its name, with or without the unit."""
        stem = self.name.lower().replace("[", "(").split("(")[0].strip()
        return any(
            key.strip().lower() in (self.name.lower(), str(self.number), stem) for key in keys
        )

    def take(self, rows: Rows) -> "Column":
        text = None if self.text is None else self.text[rows]
        return replace(self, values=self.values[rows], text=text)


def report_faults(faults: Sequence[InputError], survivable: bool, prefix: str = "") -> None:
    """Warn of the parts that were left out, unless nothing else is left."""
    if faults and not survivable:
        raise faults[0]
    for fault in faults:
        warn(f"{prefix}left out {fault}")


def named_column(
    number: int,
    name: str,
    values: Array,
    unit: str = "",
    text: NDArray[np.object_] | None = None,
    heading: str = "",
) -> Column:
    """A column whose quantity follows from its name, or failing that from its `unit`."""
    if (overflow := np.abs(values) >= _OVERFLOW).any():
        values = np.where(overflow, np.nan, values)
        text = None if text is None else np.where(overflow, "", text)
    column = Column(number, name, *parse_name(name, unit), values, text, heading)
    if column.quantity == "index" and name[-1:].isdigit() and not column.is_whole:
        return replace(column, quantity=None)  # run2 holds a run, and counts nothing
    if column.quantity in _IF_IT_MOVES and len(np.unique(values[:300])) > 10:
        return replace(column, quantity=_IF_IT_MOVES[column.quantity])
    return column


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that hold anything.

    Attributes:
        file: The name for messages, with the sheet if there are several.
        lines: The line of each row, from 1.
        remarks: Lines of text above and among the rows, by line.
        interval: Seconds between rows, where an instrument's header gives it.
        notes: What the file says apart from its columns: titles, comments and settings.
        dropped: The columns that were empty, or were merged into others, each with the reason.
    """

    file: str
    columns: tuple[Column, ...]
    lines: NDArray[np.intp]
    remarks: dict[int, str] = field(default_factory=dict)
    interval: float | None = None
    sheet: str = ""
    is_text: bool = False
    notes: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()

    def having(self, *quantities: str | None) -> list[Column]:
        return [column for column in self.columns if column.quantity in quantities]

    def without(self, *columns: Column | None) -> "Table":
        gone = {column.number for column in columns if column}
        return replace(self, columns=tuple(c for c in self.columns if c.number not in gone))

    def renamed(self, quantities: Mapping[Column, str]) -> "Table":
        """The table with these columns taken as other quantities."""
        columns = (
            replace(c, quantity=quantities[c]) if c in quantities else c for c in self.columns
        )
        return replace(self, columns=tuple(columns))

    def take(self, rows: Rows) -> "Table":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def only(self, candidates: list[Column], fix: str) -> Column | None:
        """The one candidate for a role, if there is any. Several are refused."""
        if len(candidates) > 1:
            raise self.error(f"{self.listing(candidates)} could each be meant; {fix}")
        return candidates[0] if candidates else None

    def find(self, key: str | int) -> Column:
        """The column that a user means by its number or its name, with or without the unit."""
        wanted = str(key).strip().lower()
        named = [c for c in self.columns if c.name.lower() == wanted]
        found = named or [c for c in self.columns if c.matches([wanted])]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise self.error(f"has {count} column {excerpt(str(key))}; it has {self.listing()}")
        return found[0]

    def listing(self, columns: Sequence[Column] = ()) -> str:
        shown = [f"{c} ({c.number})" if c.name else str(c) for c in columns or self.columns]
        return ", ".join(shown[:8]) + (", …" if len(shown) > 8 else "")

    def error(self, cause: str, row: int | np.intp | None = None) -> InputError:
        return InputError(cause, self.file, None if row is None else int(self.lines[row]))

    def check_numbers(self, column: Column) -> None:
        """Refuse a column in which some cell is neither a number nor missing."""
        if column.text is not None and (bad := column.filled & np.isnan(column.values)).any():
            row = bad.argmax()
            raise self.error(f"{excerpt(column.text[row])} in {column} is not a number", row)


@dataclass(frozen=True, eq=False)
class Series:
    """The columns of one measurement, which may still hold several curves one below another.

    Attributes:
        rest: The table of the other columns.
        x: The swept voltage or current; None for a trace at one bias.
        y: What was measured.
        trials: Trials behind each row.
        before: The reading before each pulse, where `y` is the one after it.
        time: The times of a trace's samples.
        label: Tells this series from others that stand beside it.
    """

    rest: Table
    x: Column | None
    y: Column
    trials: Column | None = None
    before: Column | None = None
    time: Column | None = None
    label: str = ""

    @property
    def roles(self) -> dict[str, Column]:
        names = "x", "y", "trials", "before", "time"
        return {name: column for name in names if (column := getattr(self, name))}

    def take(self, rows: Rows) -> "Series":
        columns: dict[str, Any] = {name: column.take(rows) for name, column in self.roles.items()}
        return replace(self, rest=self.rest.take(rows), **columns)
