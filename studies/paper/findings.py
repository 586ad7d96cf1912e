"""An experiment gives the report an exhibit: a figure, its data, and values beside the paper's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...common.files import make_folder, write_bytes, write_csv
from ...common.folders import filling
from ...common.intervals import Estimate
from ...common.text import FilePath
from ...figures.page import filled
from ...figures.style import render, save_figure

Table = Mapping[str, Any]
"""A table holds columns of equal length, by name."""

PARTS = Path(__file__).with_name("parts.html")
"""This template shows exhibits in Jupyter, and has the macros that `report.html` uses."""


@dataclass(frozen=True)
class Row:
    """One quantity, with the paper's value and ours.

    Attributes:
        quantity: What was measured, in words.
        paper: The paper's value, or None if it gives no number.
        ours: Our value.
        sampling: Our 95% interval from the scatter of the runs or of the data, if there is one.
        instances: For a mean over instances, our 95% interval from the scatter between them.
        style: The format specification with which the numbers are written, such as ".1%".
    """

    quantity: str
    paper: float | None
    ours: float
    sampling: tuple[float, float] | None = None
    instances: tuple[float, float] | None = None
    style: str = ",.6g"

    @property
    def verdict(self) -> str:
        """Return how our value compares with the paper's, or "" if the paper gives none.

        It is "same" if they are equal. It is "consistent" if the paper's value lies in either of
        our 95% intervals, that over runs or that over instances. Otherwise it is "differs".
        """
        if self.paper is None:
            return ""
        if math.isclose(self.paper, self.ours):
            return "same"
        for interval in self.sampling, self.instances:
            if interval and interval[0] <= self.paper <= interval[1]:
                return "consistent"
        return "differs"

    def cells(self) -> list[str]:
        """Return the row as text for a table.

        Returns:
            The quantity, the paper's value, ours, the interval for sampling, that for instances,
            and the verdict. Whatever is missing is an empty string.
        """
        paper = "" if self.paper is None else format(self.paper, self.style)
        ours = format(self.ours, self.style)
        sampling = self._interval_text(self.sampling)
        instances = self._interval_text(self.instances)
        return [self.quantity, paper, ours, sampling, instances, self.verdict]

    def _interval_text(self, interval: tuple[float, float] | None) -> str:
        """Return an interval as "low to high" in the row's style, or "" if there is none."""
        if not interval:
            return ""
        low, high = interval
        return f"{low:{self.style}} to {high:{self.style}}"

    def to_dict(self) -> dict[str, Any]:
        """Return the row as `report.json` and `comparison.csv` hold it.

        Returns:
            The `quantity`, `paper`, `ours`, `sampling_low`, `sampling_high`, `instances_low`,
            `instances_high` and `verdict`. Whatever is missing is None.
        """
        values: dict[str, Any] = {"quantity": self.quantity, "paper": self.paper, "ours": self.ours}
        for name, interval in ("sampling", self.sampling), ("instances", self.instances):
            low, high = interval or (None, None)
            values[f"{name}_low"] = low
            values[f"{name}_high"] = high
        return values | {"verdict": self.verdict or None}


def interval_of(estimate: Estimate) -> tuple[float, float] | None:
    """Return an estimate's interval, or None if equal samples gave it no width."""
    return (estimate.low, estimate.high) if estimate.low < estimate.high else None


def estimate_columns(name: str, estimates: Sequence[Estimate]) -> Table:
    """Return estimates as the three columns `NAME`, `NAME_low` and `NAME_high`."""
    values, lows, highs = zip(*estimates, strict=True)
    return {name: values, f"{name}_low": lows, f"{name}_high": highs}


def concatenated(tables: Sequence[Table]) -> Table:
    """Return one table with the rows of all the `tables`, which have the same columns.

    A single string in place of a column is repeated in every row of its table.
    """
    columns: dict[str, list[Any]] = {name: [] for name in tables[0]}
    for table in tables:
        length = max(len(cells) for cells in table.values() if not isinstance(cells, str))
        for name, cells in table.items():
            columns[name].extend([cells] * length if isinstance(cells, str) else cells)
    return columns


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exhibit:
    """One figure of the report, with its data and its values beside the paper's.

    Attributes:
        name: The name by which `only` chooses it, such as `fig6`. Its files begin with this name.
        title: Its heading in the report.
        caption: What the figure shows, and how to read it.
        settings: What was run, in words.
        figure: The Matplotlib figure. It is None if all of it needs ngspice, and that is missing.
        tables: The figure's data, as columns by name. Each table is saved as `NAME-KEY.csv`.
        rows: The quantities that were measured, each with the paper's value if it has one.
        left_out: What could not be run without ngspice, or "" if nothing.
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
        """Return the names of the files that `save` writes."""
        images = [f"{self.name}.png", f"{self.name}.pdf"] if self.figure else []
        return images + [f"{self.name}-{key}.csv" for key in self.tables]

    @cached_property
    def _png(self) -> bytes:
        """Return the figure as a PNG image, which is drawn once for both the file and the page."""
        assert self.figure is not None
        png = render(self.figure, "png")
        # The layout is now solved, and solving it again is half the cost of the next format.
        self.figure.set_layout_engine("none")
        return png

    def save(self, folder: FilePath, *, force: bool = False) -> None:
        """Write the figure as PNG and PDF, and each table as CSV.

        Args:
            folder: The folder to write into. It is made if it does not exist.
            force: Replace files in `folder` that `reproduce` did not write.

        Raises:
            InputError: If the folder cannot be written, or without `force`, a file would be lost.
        """
        with filling(folder, "reproduce", self.files, force=force):
            self._write(make_folder(folder))

    def _write(self, folder: Path) -> None:
        """Write the figure and the tables into a folder that `save` has opened for them."""
        if self.figure:
            write_bytes(folder / f"{self.name}.png", self._png)
            save_figure(self.figure, folder / f"{self.name}.pdf")
        for key, table in self.tables.items():
            rows = zip(*table.values(), strict=True)
            write_csv(folder / f"{self.name}-{key}.csv", list(table), rows)

    def __repr__(self) -> str:
        return f"Exhibit({self.name!r}, {self.title!r})"

    def _repr_html_(self) -> str:
        """Return the HTML that Jupyter shows: the figure, its caption and its values."""
        return filled(PARTS, exhibits=[self])
