"""Format tables and quantities, as text for a terminal and as HTML for Jupyter."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from html import escape

from .text import legible

_SI_PREFIXES = ("", "m", "µ", "n", "p", "f", "a")
_UNLIMITED_WIDTH = 10**9


class Summary(ABC):
    """A result that shows itself as a title over labelled rows."""

    @abstractmethod
    def _title(self) -> str:
        """Return the line that stands above the rows."""

    @abstractmethod
    def _rows(self) -> Sequence[tuple[str, object]]:
        """Return the label and the value of each row."""

    def __repr__(self) -> str:
        return f"{printable(self._title())}\n{text_table(self._rows(), indent=2)}"

    def _repr_html_(self) -> str:
        """Return the title and the rows as an HTML table, which Jupyter shows."""
        return html_table(self._title(), self._rows())


def text_table(rows: Iterable[Sequence[object]], indent: int = 0, right: Sequence[int] = ()) -> str:
    """Return rows as lines of aligned columns, indented by `indent` spaces.

    The columns numbered in `right`, from 0, are aligned to the right. No cell is wrapped or cut,
    so that every value can be searched for and copied.
    """
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for index, column in enumerate(table.columns):
        column.no_wrap = True
        column.justify = "right" if index in right else "left"
    page = io.StringIO()
    Console(file=page, width=_UNLIMITED_WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join((" " * indent + line).rstrip() for line in page.getvalue().splitlines())


def printable(value: object) -> str:
    """Return a value's text, with every control character but the newline as an escape."""
    characters = []
    for character in legible(str(value)):
        if character.isprintable() or character == "\n":
            characters.append(character)
        else:
            characters.append(ascii(character).strip("'"))
    return "".join(characters)


def html_table(title: str, rows: Iterable[tuple[str, object]]) -> str:
    """Return an HTML table of labels and values, none of which is read as HTML or as TeX."""
    body = "".join(
        f'<tr><th style="text-align:left">{escape(label)}</th>'
        f'<td style="text-align:left">{escape(str(value))}</td></tr>'
        for label, value in rows
    )
    caption = f"<caption><b>{escape(title)}</b></caption>"
    return legible(f'<table class="tex2jax_ignore">{caption}{body}</table>')


def significant(value: float, digits: int) -> float:
    """Return `value` rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def si(value: float, unit: str, digits: int = 4) -> str:
    """Return a quantity as text with an SI prefix, so that `si(0.0388, "V")` is `38.8 mV`."""
    if value == float("inf"):
        return "∞"
    value = significant(value, digits)
    if 1e3 <= abs(value) < 1e6:  # Thousands of ohms or seconds read best when written in full.
        return f"{value:.{max(digits, 6)}g} {unit}"
    for power, prefix in enumerate(_SI_PREFIXES):
        scaled = value * 1000**power
        if abs(scaled) >= 1 - 1e-12:  # The scaling may round a value of 1 down.
            return f"{scaled:.{max(digits, 3)}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"
