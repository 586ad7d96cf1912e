"""A table once it is parsed: named columns of numbers, and the line that each row came from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, excerpt
from ...devices.shapes import Array
from ..columns.names import Unit

Rows = NDArray[np.intp] | NDArray[np.bool_] | slice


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

    def take(self, rows: Rows) -> "Column":
        text = None if self.text is None else self.text[rows]
        return replace(self, values=self.values[rows], text=text)


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that hold anything.

    Attributes:
        file: The name for messages, with the sheet if there are several.
        lines: The line of each row, from 1.
        remarks: Lines of text above and among the rows, by line.
        interval: Seconds between rows, where an instrument's header gives it.
    """

    file: str
    columns: tuple[Column, ...]
    lines: NDArray[np.intp]
    remarks: dict[int, str] = field(default_factory=dict)
    interval: float | None = None
    sheet: str = ""

    def having(self, *quantities: str | None) -> list[Column]:
        return [column for column in self.columns if column.quantity in quantities]

    def without(self, *columns: Column) -> "Table":
        return replace(self, columns=tuple(c for c in self.columns if c not in columns))

    def only(self, candidates: list[Column], fix: str) -> Column | None:
        """The one candidate for a role, if there is any. Several are refused."""
        if len(candidates) > 1:
            raise self.error(f"{self.listing(candidates)} could each be meant; {fix}")
        return candidates[0] if candidates else None

    def find(self, key: str | int) -> Column:
        """The column that a user means by its number or its name, with or without the unit."""
        wanted = str(key).strip().lower()
        named = [c for c in self.columns if c.name.lower() == wanted]
        numbered = [c for c in self.columns if str(c.number) == wanted]
        stems = [
            c
            for c in self.columns
            if c.name.lower().replace("[", "(").split("(")[0].strip() == wanted
        ]
        found = named or numbered or stems
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise self.error(f"has {count} column {excerpt(str(key))}; it has {self.listing()}")
        return found[0]

    def listing(self, columns: list[Column] | None = None) -> str:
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
        x: The swept voltage or current; None for a trace at one bias.
        y: What was measured.
        trials: Trials behind each row.
        time: The times of a trace's samples.
        label: Tells this series from others that stand beside it.
    """

    x: Column | None
    y: Column
    trials: Column | None = None
    time: Column | None = None
    label: str = ""
