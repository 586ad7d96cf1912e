"""The report joins the exhibits, and gives them as files, as one web page and as text."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...common.display import text_table
from ...common.files import make_folder, to_json, write_csv, write_text
from ...common.folders import filling
from ...common.text import FilePath
from ...common.version import __version__
from ...figures.page import filled
from ...netlists.ngspice.install import HOW_TO_INSTALL
from .conditions import INSTANCES, QUICK_INSTANCES
from .findings import PARTS, Exhibit, Row
from .published import CITATION, GAPS
from .satlib import DOWNLOADS

VERSION = 1
"""This is the version of the format of `report.json` and `report.html`."""
FILES = ("comparison.csv", "report.json", "report.html")
"""A report writes these files, besides those of its exhibits."""

_HEADLINES = ("fig6", "supp2")
"""These exhibits hold the paper's main results, and lead every summary."""


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The figures and values that `reproduce` made, beside the paper's.

    `report["fig6"]` is one exhibit. It has a Matplotlib `figure`, the figure's data as `tables`,
    and `rows` that compare our values with the paper's. Jupyter shows a report or an exhibit whole.

    Attributes:
        exhibits: Each exhibit by its name, in the order of the report.
        seed: The seed of the simulations.
        quick: Whether fewer instances, schedules and samples were used.
        satlib: The names of SATLIB's sets whose real instances were used.
        generated: The names of SATLIB's sets for which generated formulas stood in.
    """

    exhibits: Mapping[str, Exhibit]
    seed: int
    quick: bool
    satlib: tuple[str, ...]
    generated: tuple[str, ...]

    def __getitem__(self, name: str) -> Exhibit:
        """Return the exhibit of the given name, such as `fig6`."""
        return self.exhibits[name]

    @property
    def left_out(self) -> list[str]:
        """Return, in words, each part that was left out because ngspice is missing."""
        return [exhibit.left_out for exhibit in self.exhibits.values() if exhibit.left_out]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints and `report.json` holds.

        Returns:
            The format's `version`, the report's `seed`, `quick`, `satlib`, `generated` and
            `left_out`, and under `exhibits` each one's `title`, `settings`, `files` and `rows`.
        """
        exhibits = {
            name: {
                "title": exhibit.title,
                "settings": exhibit.settings,
                "files": exhibit.files,
                "rows": [row.to_dict() for row in exhibit.rows],
            }
            for name, exhibit in self.exhibits.items()
        }
        return {
            "version": VERSION,
            "seed": self.seed,
            "quick": self.quick,
            "satlib": self.satlib,
            "generated": self.generated,
            "left_out": self.left_out,
            "exhibits": exhibits,
        }

    def save(self, folder: FilePath, *, force: bool = False) -> None:
        """Write every figure and table, `comparison.csv`, `report.json` and `report.html`.

        Args:
            folder: The folder to write into. It is made if it does not exist.
            force: Replace files in `folder` that `reproduce` did not write.

        Raises:
            InputError: If the folder cannot be written, or without `force`, a file would be lost.
        """
        names = [name for exhibit in self.exhibits.values() for name in exhibit.files]
        with filling(folder, "reproduce", [*names, *FILES], force=force):
            self._write(make_folder(folder))

    def _write(self, folder: Path) -> None:
        """Write all the report's files into a folder that `save` has opened for them."""
        for exhibit in self.exhibits.values():
            exhibit.save(folder)
        rows = [
            (name, *row.to_dict().values())
            for name, exhibit in self.exhibits.items()
            for row in exhibit.rows
        ]
        blank_row = Row(quantity="", paper=None, ours=0)
        header = ["exhibit", *blank_row.to_dict().keys()]
        write_csv(folder / "comparison.csv", header, rows)
        write_text(folder / "report.json", to_json(self.to_dict(), indent=2) + "\n")
        write_text(folder / "report.html", self._page())

    def _notices(self) -> list[str]:
        """Return a note on each way in which this report falls short of the full reproduction."""
        notices = []
        if self.generated:
            notices.append(
                f"Generated formulas stand in for SATLIB's {' and '.join(self.generated)}. For the "
                f"real ones, give --satlib the .tar.gz archives of those names from {DOWNLOADS}"
            )
        if self.quick:
            notices.append(
                f"This is the quick form: {QUICK_INSTANCES} instances of each kind in place of "
                f"{INSTANCES}, fewer schedules and fewer samples."
            )
        if self.left_out:
            missing = "; ".join(self.left_out)
            notices.append(f"Left out: {missing}. ngspice was not found; {HOW_TO_INSTALL}.")
        return notices

    def __repr__(self) -> str:
        """Return the paper's main results beside ours, and the notices, as text for a terminal."""
        table = []
        headlines = [self[name] for name in _HEADLINES if name in self.exhibits]
        for exhibit in headlines:
            table.append([exhibit.title, "paper", "ours", "95% over instances", ""])
            for row in exhibit.rows:
                if row.paper is not None:
                    quantity, paper, ours, _, instances, verdict = row.cells()
                    table.append([f"  {quantity}", paper, ours, instances, verdict])
        lines = text_table(table, right=(1, 2)).splitlines() + self._notices()
        if not lines:
            return f"Made {', '.join(self.exhibits)}."
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        """Return the HTML that Jupyter shows: the notices, and every exhibit."""
        return filled(PARTS, notices=self._notices(), exhibits=self.exhibits.values())

    def _summary(self) -> list[tuple[Exhibit, list[Row]]]:
        """Return the paper's main results, then all other rows that differ from it, by exhibit."""
        headlines = []
        others = []
        for name, exhibit in self.exhibits.items():
            if name in _HEADLINES:
                compared = [row for row in exhibit.rows if row.paper is not None]
                headlines.append((exhibit, compared))
            else:
                differing = [row for row in exhibit.rows if row.verdict == "differs"]
                others.append((exhibit, differing))
        return [(exhibit, rows) for exhibit, rows in headlines + others if rows]

    def _page(self) -> str:
        """Return the whole report as a self-contained web page."""
        return filled(
            PARTS.with_name("report.html"),
            exhibits=self.exhibits.values(),
            notices=self._notices(),
            summary=self._summary(),
            seed=self.seed,
            version=VERSION,
            release=__version__,
            citation=CITATION,
            gaps=GAPS,
        )
