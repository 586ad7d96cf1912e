"""What one experiment hands to the report: a figure, its data, and values beside the paper's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...common.files import write_bytes, write_csv
from ...common.folders import filling
from ...common.intervals import Estimate
from ...figures.page import filled
from ...figures.style import render, save_figure

Table = Mapping[str, Any]
"""Columns of equal length, by name."""

PARTS = Path(__file__).with_name("parts.html")


@dataclass(frozen=True)
class Row:
    """One quantity, in the paper and here.

    Attributes:
        paper: None where the paper gives no number.
        sampling: The 95% interval from the scatter of the runs, or of the data.
        instances: For a mean of instances, the 95% interval from the scatter between them.
        style: How the numbers are written, as for `format`.
    """

    quantity: str
    paper: float | None
    ours: float
    sampling: tuple[float, float] | None = None
    instances: tuple[float, float] | None = None
    style: str = ",.6g"

    @property
    def verdict(self) -> str:
        """Whether the paper's value is ours, lies within either interval, or differs."""
        if self.paper is None:
            return ""
        if math.isclose(self.paper, self.ours):
            return "same"
        spans = filter(None, (self.sampling, self.instances))
        return "consistent" if any(low <= self.paper <= high for low, high in spans) else "differs"

    def cells(self) -> list[str]:
        """The quantity, the paper's value, ours, the two intervals and the verdict."""
        paper = "" if self.paper is None else format(self.paper, self.style)
        spans = [
            " to ".join(format(end, self.style) for end in span or ())
            for span in (self.sampling, self.instances)
        ]
        return [self.quantity, paper, format(self.ours, self.style), *spans, self.verdict]

    def to_dict(self) -> dict[str, Any]:
        values: dict[str, Any] = {"quantity": self.quantity, "paper": self.paper, "ours": self.ours}
        for name, span in ("sampling", self.sampling), ("instances", self.instances):
            values[f"{name}_low"], values[f"{name}_high"] = span or (None, None)
        return values | {"verdict": self.verdict or None}


def span(estimate: Estimate) -> tuple[float, float] | None:
    """Its interval, or None if equal samples gave it no width."""
    return (estimate.low, estimate.high) if estimate.low < estimate.high else None


def estimate_columns(name: str, estimates: Sequence[Estimate]) -> Table:
    names = name, f"{name}_low", f"{name}_high"
    return dict(zip(names, zip(*estimates, strict=True), strict=True))


def stacked(tables: Sequence[Table]) -> Table:
    """Tables with the same columns, one below the other. A lone text fills its column."""
    columns: dict[str, list[Any]] = {name: [] for name in tables[0]}
    for table in tables:
        length = max(len(cells) for cells in table.values() if not isinstance(cells, str))
        for name, cells in table.items():
            columns[name].extend([cells] * length if isinstance(cells, str) else cells)
    return columns


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exhibit:
    """One figure of the report.

    Attributes:
        name: The stem of its files.
        settings: What was run, in words.
        figure: None if all of it needs ngspice, and that is missing.
        tables: The figure's data; each is saved as `NAME-KEY.csv`.
        left_out: What could not be run.
    """

    name: str
    title: str
    caption: str
    settings: str = ""
    figure: Figure | None = None
    tables: Mapping[str, Table] = field(default_factory=dict)
    rows: Sequence[Row] = ()
    left_out: str = ""

    @property
    def files(self) -> list[str]:
        images = [f"{self.name}.{kind}" for kind in ("png", "pdf") if self.figure]
        return images + [f"{self.name}-{key}.csv" for key in self.tables]

    @cached_property
    def _png(self) -> bytes:
        assert self.figure is not None
        png = render(self.figure, "png")
        # The layout is now solved, and solving it again is half the cost of the next format.
        self.figure.set_layout_engine("none")
        return png

    def save(self, folder: Path, *, force: bool = False) -> None:
        """Write the figure and tables. Only `force` replaces files that are not `reproduce`'s."""
        with filling(folder, "reproduce", self.files, force=force):
            self._write(folder)

    def _write(self, folder: Path) -> None:
        if self.figure:
            write_bytes(folder / f"{self.name}.png", self._png)
            save_figure(self.figure, folder / f"{self.name}.pdf")
        for key, table in self.tables.items():
            rows = zip(*table.values(), strict=True)
            write_csv(folder / f"{self.name}-{key}.csv", list(table), rows)

    def __repr__(self) -> str:
        return f"Exhibit({self.name!r}, {self.title!r})"

    def _repr_html_(self) -> str:
        return filled(PARTS, exhibits=[self])
