"""A parsed table has named columns of numbers, and knows the line that each row came from."""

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
"""Rows are chosen by their indices, by a mask or by a slice."""

_OVERFLOW = 9e37
"""SCPI instruments write a number above this for a reading that is out of range."""
_QUANTITY_IF_VARYING = {"channel": "resistance", "interval": "time", "rate": None}
"""A column that is named like one of these settings, but takes many values, holds a reading."""
_COLUMNS_LISTED = 8


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    Attributes:
        number: Its place in the file, from 1.
        name: Its name as written, which is empty if it has none.
        quantity: What its name says that it holds, as `names.parse_name` gives it.
        unit: Its unit, if one is written.
        values: Its numbers in `unit`, with NaN where a cell is empty or is no number.
        text: Its cells as written, empty where missing, or None if all were plain numbers.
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
        """Return the column's quoted name, or its number, for a message."""
        return excerpt(self.name) if self.name else f"column {self.number}"

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Return a mask of the cells that hold a number or a text."""
        return ~np.isnan(self.values) if self.text is None else self.text != ""

    @cached_property
    def numbers(self) -> Array:
        """Return the values that are not NaN."""
        missing = np.isnan(self.values)
        return self.values[~missing] if missing.any() else self.values

    @cached_property
    def is_numeric(self) -> bool:
        """Return whether more than half of the filled cells are numbers."""
        return 2 * len(self.numbers) > self.filled.sum()

    @cached_property
    def varies(self) -> bool:
        """Return whether the column is numeric, and its numbers are not all equal."""
        return self.is_numeric and bool(np.ptp(self.numbers) > 0)

    @property
    def is_whole(self) -> bool:
        """Return whether all of the column's numbers are integers."""
        return bool(np.all(self.numbers % 1 == 0))

    @property
    def scale(self) -> float:
        """Return the size of the column's unit in SI, or 1 if it has no unit."""
        return self.unit.scale if self.unit else 1.0

    @property
    def ohms(self) -> float | None:
        """Return the ohms in one unit of a column of resistances, or None for any other column.

        A resistance with no unit is in ohms, and one with an unknown unit gives None.
        """
        unit_fits = not self.unit or self.unit.quantity == "resistance"
        return self.scale if self.quantity == "resistance" and unit_fits else None

    def likeness(self, other: "Column") -> float:
        """Return the absolute correlation with another column, or 0 unless both of them vary."""
        if not (self.varies and other.varies):
            return 0.0
        return abs(pd.Series(self.values).corr(pd.Series(other.values)))

    def matches(self, keys: Sequence[str]) -> bool:
        """Return whether any key is the column's number, or its name with or without the unit."""
        name = self.name.lower()
        without_unit = name.replace("[", "(").split("(")[0].strip()
        spellings = (name, without_unit, str(self.number))
        return any(key.strip().lower() in spellings for key in keys)

    def take(self, rows: Rows) -> "Column":
        """Return the column with only these rows."""
        text = None if self.text is None else self.text[rows]
        return replace(self, values=self.values[rows], text=text)


def report_faults(faults: Sequence[InputError], survivable: bool, prefix: str = "") -> None:
    """Warn that each faulty part of the input was left out, or raise the first fault.

    It is raised unless the faults are `survivable`, which means that some other part is usable.
    """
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
    """Return a table column, with its quantity and unit worked out from `name` and `unit`.

    `number` is its place in the file, from 1. `text` holds its cells as written, and `heading`
    names its data set if several stand side by side. An instrument's huge values that mark an
    overflow become NaN.
    """
    overflowed = np.abs(values) >= _OVERFLOW
    if overflowed.any():
        values = np.where(overflowed, np.nan, values)
        if text is not None:
            text = np.where(overflowed, "", text)
    quantity, parsed_unit = parse_name(name, unit)
    column = Column(number, name, quantity, parsed_unit, values, text, heading)
    if quantity == "index" and name[-1:].isdigit() and not column.is_whole:
        return replace(column, quantity=None)  # The column `run2` holds a run, and counts nothing.
    if quantity in _QUANTITY_IF_VARYING and len(np.unique(values[:300])) > 10:
        return replace(column, quantity=_QUANTITY_IF_VARYING[quantity])
    return column


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a file, a sheet or a group, and the text around them.

    Attributes:
        file: The name for messages, with the sheet if there are several.
        columns: The columns that are not empty.
        lines: The line of each row, from 1.
        remarks: The lines of text above and among the rows, by their line numbers.
        interval: The seconds between rows, where an instrument's header gives them.
        sheet: The name of the sheet or group, if the format has them.
        is_text: Whether the table was parsed from text or a workbook, and not made from arrays.
        notes: What the file says apart from its columns: titles, comments and settings.
        dropped: The columns that were empty, merged or unreadable, each with the reason.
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
        """Return the columns that hold one of the quantities, where None stands for unknown."""
        return [column for column in self.columns if column.quantity in quantities]

    def without(self, *columns: Column | None) -> "Table":
        """Return the table without the given columns, among which None is ignored."""
        removed = {column.number for column in columns if column}
        kept = tuple(column for column in self.columns if column.number not in removed)
        return replace(self, columns=kept)

    def renamed(self, quantities: Mapping[Column, str]) -> "Table":
        """Return the table with the quantity of some columns, such as `voltage`, set as given.

        The names of the columns do not change.
        """
        columns = tuple(
            replace(column, quantity=quantities[column]) if column in quantities else column
            for column in self.columns
        )
        return replace(self, columns=columns)

    def take(self, rows: Rows) -> "Table":
        """Return the table with only these rows."""
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def only(self, candidates: list[Column], fix: str) -> Column | None:
        """Return the only column in `candidates`, or None if there is none.

        If there are several, an InputError lists them and ends with the advice `fix`.
        """
        if len(candidates) > 1:
            raise self.error(f"{self.listing(candidates)} could each be meant; {fix}")
        return candidates[0] if candidates else None

    def find(self, key: str | int) -> Column:
        """Return the column that a user means by its number or its name, or raise an InputError."""
        wanted = str(key).strip().lower()
        found = [column for column in self.columns if column.name.lower() == wanted]
        if not found:
            found = [column for column in self.columns if column.matches([wanted])]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise self.error(f"has {count} column {excerpt(str(key))}; it has {self.listing()}")
        return found[0]

    def listing(self, columns: Sequence[Column] = ()) -> str:
        """Return the names and numbers of the first few `columns`, by default the table's own."""
        names = [
            f"{column} ({column.number})" if column.name else str(column)
            for column in columns or self.columns
        ]
        more = ", …" if len(names) > _COLUMNS_LISTED else ""
        return ", ".join(names[:_COLUMNS_LISTED]) + more

    def error(self, cause: str, row: int | np.intp | None = None) -> InputError:
        """Return an InputError that names the table's file, and the line of `row` if given."""
        return InputError(cause, self.file, None if row is None else int(self.lines[row]))

    def check_numbers(self, column: Column) -> None:
        """Raise an InputError if a cell of the column is neither a number nor missing."""
        if column.text is None:
            return
        is_bad = column.filled & np.isnan(column.values)
        if is_bad.any():
            row = is_bad.argmax()
            raise self.error(f"{excerpt(column.text[row])} in {column} is not a number", row)


@dataclass(frozen=True, eq=False)
class Series:
    """The columns of one measurement, which may still hold several curves one below another.

    Attributes:
        rest: The table of the other columns.
        x: The swept voltage or current, or None for a trace at one bias.
        y: The column that was measured.
        trials: The number of trials behind each row.
        before: The reading before each pulse, where `y` is the one after it.
        time: The times of a trace's samples.
        label: The label that tells this series from others that stand beside it.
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
        """Return, by name, those of `x`, `y`, `trials`, `before` and `time` that have a column."""
        columns = {name: getattr(self, name) for name in ("x", "y", "trials", "before", "time")}
        return {name: column for name, column in columns.items() if column}

    def take(self, rows: Rows) -> "Series":
        """Return this measurement's columns with only the given rows."""
        columns: dict[str, Any] = {name: column.take(rows) for name, column in self.roles.items()}
        return replace(self, rest=self.rest.take(rows), **columns)
