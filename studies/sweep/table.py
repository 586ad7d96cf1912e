"""What a sweep returns: its table, left on disk, and how it came about."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.display import html_table
from ...devices.card import COMPUTED


@dataclass(frozen=True, kw_only=True, repr=False)
class SweepTable:
    """The table of a study. `pandas.read_csv(table.path)` loads it whole.

    Attributes:
        path: The file `results.csv`.
        grid: The grid's keys, each with its number of values.
        points: Rows in the table.
        reused: Points that were found in the store, and not run again.
        failed: Points that have an `error` in place of statistics.
        bad_input: Those of the failed points whose cause is their input.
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
        """Each row as text by column, read one at a time."""
        with self.path.open(encoding="utf-8", newline="") as stream:
            yield from csv.DictReader(stream)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        counts = {"points": self.points, "reused": self.reused, "failed": self.failed}
        return {"results": str(self.path), **counts, "failures": list(self.failures)}

    @property
    def _note(self) -> str:
        return f"; the device is {COMPUTED}" * self.computed

    def __repr__(self) -> str:
        ran = self.points - self.reused - self.failed
        counts = f"{ran:,} run, {self.reused:,} reused, {self.failed:,} failed"
        return f"{self.path}: {self.points:,} points ({counts}){self._note}"

    def _repr_html_(self) -> str:
        counts = [("points", self.points), ("reused", self.reused), ("failed", self.failed)]
        return html_table(
            f"{self.path}{self._note}", [*counts, *(("error", text) for text in self.failures)]
        )
