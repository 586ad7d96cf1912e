"""The exhibits together: as files, as one self-contained page, and as text."""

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
FILES = "comparison.csv", "report.json", "report.html"

_HEADLINES = "fig6", "supp2"


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `reproduce` found. `report["fig6"]` is one exhibit, which Jupyter shows whole.

    Attributes:
        satlib: The sets whose real instances were used.
        generated: The sets for which generated formulas stood in.
    """

    exhibits: Mapping[str, Exhibit]
    seed: int
    quick: bool
    satlib: tuple[str, ...]
    generated: tuple[str, ...]

    def __getitem__(self, name: str) -> Exhibit:
        return self.exhibits[name]

    @property
    def left_out(self) -> list[str]:
        """What needs ngspice, if that is missing."""
        return [exhibit.left_out for exhibit in self.exhibits.values() if exhibit.left_out]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, and `report.json` holds."""
        exhibits = {
            name: {
                "title": exhibit.title,
                "settings": exhibit.settings,
                "files": exhibit.files,
                "rows": [row.to_dict() for row in exhibit.rows],
            }
            for name, exhibit in self.exhibits.items()
        }
        keys = "seed", "quick", "satlib", "generated", "left_out"
        return {"version": VERSION, **{k: getattr(self, k) for k in keys}, "exhibits": exhibits}

    def save(self, folder: FilePath, *, force: bool = False) -> None:
        """Write every figure and table, `comparison.csv`, `report.json` and `report.html`."""
        names = [name for exhibit in self.exhibits.values() for name in exhibit.files]
        with filling(folder, "reproduce", [*names, *FILES], force=force):
            self._write(make_folder(folder))

    def _write(self, folder: Path) -> None:
        for exhibit in self.exhibits.values():
            exhibit.save(folder)
        rows = [
            (name, *row.to_dict().values())
            for name, exhibit in self.exhibits.items()
            for row in exhibit.rows
        ]
        write_csv(folder / "comparison.csv", ["exhibit", *Row("", None, 0).to_dict()], rows)
        write_text(folder / "report.json", to_json(self.to_dict(), indent=2) + "\n")
        write_text(folder / "report.html", self._page())

    def _notices(self) -> list[str]:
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
        rows = []
        for exhibit in (self[name] for name in _HEADLINES if name in self.exhibits):
            rows.append([exhibit.title, "paper", "ours", "95% over instances", ""])
            for row in (row for row in exhibit.rows if row.paper is not None):
                quantity, paper, ours, _, instances, verdict = row.cells()
                rows.append([f"  {quantity}", paper, ours, instances, verdict])
        lines = text_table(rows, right=(1, 2)).splitlines()
        return "\n".join([*lines, *self._notices()] or [f"Made {', '.join(self.exhibits)}."])

    def _repr_html_(self) -> str:
        return filled(PARTS, notices=self._notices(), exhibits=self.exhibits.values())

    def _page(self) -> str:
        # The headline values, and every other that differs from the paper's.
        summary = []
        for name in sorted(self.exhibits, key=lambda name: name not in _HEADLINES):
            wanted = ("same", "consistent", "differs") if name in _HEADLINES else ("differs",)
            if rows := [row for row in self[name].rows if row.verdict in wanted]:
                summary.append((self[name], rows))
        return filled(
            PARTS.with_name("report.html"),
            exhibits=self.exhibits.values(),
            notices=self._notices(),
            summary=summary,
            seed=self.seed,
            version=VERSION,
            release=__version__,
            citation=CITATION,
            gaps=GAPS,
        )
