"""The result of a parameter scan: a table that stays on disk, and counts of its points."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.display import html_table
from ...devices.card import COMPUTED


@dataclass(frozen=True, kw_only=True, repr=False)
class SweepTable:
    """The table of a study, with a row for each point.

    The rows stay on disk. `pandas.read_csv(table.path)` loads them all.

    Attributes:
        path: The file `results.csv`.
        grid: The grid's keys, each with its number of values.
        points: The number of rows in the table.
        reused: The number of points that were found in the store, and not run again.
        failed: The number of points that have an `error` in place of statistics.
        bad_input: The number of failed points whose cause is their input.
        failures: The first few failures, each as a line of text.
        computed: Whether any of its devices is computed from a magnet, and not measured.
    """

    path: Path
    grid: dict[str, int]
    points: int
    reused: int
    failed: int
    bad_input: int
    failures: tuple[str, ...]
    computed: bool = False

    def rows(self) -> Iterator[dict[str, str]]:
        """Read the table from disk, one row at a time.

        Yields:
            Each row, as a dictionary from the name of a column to its text.
        """
        with self.path.open(encoding="utf-8", newline="") as stream:
            yield from csv.DictReader(stream)

    def to_dict(self) -> dict[str, Any]:
        """Return the table's path, its counts and its first failures, as `--json` prints them."""
        counts = {"points": self.points, "reused": self.reused, "failed": self.failed}
        return {"results": str(self.path), **counts, "failures": list(self.failures)}

    @property
    def _note(self) -> str:
        """Return a clause which says that the device is computed, or an empty string if not."""
        return f"; the device is {COMPUTED}" if self.computed else ""

    def __repr__(self) -> str:
        ran = self.points - self.reused - self.failed
        counts = f"{ran:,} run, {self.reused:,} reused, {self.failed:,} failed"
        return f"{self.path}: {self.points:,} points ({counts}){self._note}"

    def _repr_html_(self) -> str:
        """Return the counts and the first failures as an HTML table, for Jupyter."""
        counts = [("points", self.points), ("reused", self.reused), ("failed", self.failed)]
        errors = [("error", text) for text in self.failures]
        return html_table(f"{self.path}{self._note}", [*counts, *errors])
