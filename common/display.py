"""Tables and quantities, as text for a terminal and as HTML for Jupyter."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from html import escape

from .text import legible


class Summary(ABC):
    """A result that shows itself as a title over labelled rows."""

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _rows(self) -> Sequence[tuple[str, object]]: ...

    def __repr__(self) -> str:
        return f"{printable(self._title())}\n{text_table(self._rows(), indent=2)}"

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows())


def text_table(rows: Iterable[Sequence[object]], indent: int = 0, right: Sequence[int] = ()) -> str:
    """Aligned columns. Those numbered in `right`, from 0, are set to the right.

    No cell is wrapped or cut, so that every value can be searched for and copied.
    """
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for index, column in enumerate(table.columns):
        column.no_wrap, column.justify = True, "right" if index in right else "left"
    page = io.StringIO()
    Console(file=page, width=10**9, color_system=None, force_jupyter=False).print(table)
    return "\n".join((" " * indent + line).rstrip() for line in page.getvalue().splitlines())


def printable(value: object) -> str:
    """Its text, with control codes made visible."""
    text = legible(str(value))
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def html_table(title: str, rows: Iterable[tuple[str, object]]) -> str:
    """A titled two-column table in which every value stays text."""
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
    """`si(0.0388, "V")` is `38.8 mV`."""
    if value == float("inf"):
        return "∞"
    value = significant(value, digits)
    if 1e3 <= abs(value) < 1e6:  # Ohms and seconds read better so than with an exponent.
        return f"{value:.{max(digits, 6)}g} {unit}"
    for power, prefix in enumerate(("", "m", "µ", "n", "p", "f", "a")):
        if abs(value) * 1000**power >= 1 - 1e-12:
            return f"{value * 1000**power:.{max(digits, 3)}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"
