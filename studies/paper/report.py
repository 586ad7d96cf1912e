"""The exhibits together: as files, as one self-contained page, and as text."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from ...common.display import text_table
from ...common.files import make_folder, to_json, write_csv, write_text
from ...common.folders import filling
from ...common.text import FilePath
from ...common.version import __version__
from ...figures.page import page
from ...netlists.ngspice.install import HOW_TO_INSTALL
from .conditions import INSTANCES, QUICK_INSTANCES
from .findings import HEADINGS, Exhibit, Row, values_table
from .published import CITATION, GAPS
from .satlib import DOWNLOADS

VERSION = 1
FILES = "comparison.csv", "report.json", "report.html"

_HEADLINES = "fig6", "supp2"
_INTERVALS = (
    "The interval for sampling says how far another seed could move our value: Wilson's for a "
    "share, Student's for a mean. The one for instances is Student's over the instances' own "
    "means, and says how far another choice of instances could. A verdict is “consistent” where "
    "either interval holds the paper's value, and rows that differ are shaded."
)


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
        exhibits = (exhibit._repr_html_() for exhibit in self.exhibits.values())
        return "\n".join([*self._notices_html(), *exhibits])

    def _notices_html(self) -> list[str]:
        link = f'<a href="{DOWNLOADS}">{DOWNLOADS}</a>'
        texts = (escape(notice).replace(DOWNLOADS, link) for notice in self._notices())
        marked = (re.sub("`(.*?)`", r"<code>\1</code>", text) for text in texts)
        return [f'<p class="notice">{text}</p>' for text in marked]

    def _page(self) -> str:
        links = "".join(f'<a href="#{n}">{escape(e.title)}</a>' for n, e in self.exhibits.items())
        gaps = "".join(
            f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in GAPS.items()
        )
        parts = [
            "<h1>The paper, reproduced</h1>",
            f"<p>The experiments of {CITATION}, run by hyperpbit {__version__} with seed "
            f"{self.seed}.</p>",
            *self._notices_html(),
            self._summary(),
            f"<h2>Figures</h2>\n<nav>{links}</nav>",
            f"<h2>What the paper leaves out, and what we chose</h2>\n<table>{gaps}</table>",
        ]
        for exhibit in self.exhibits.values():
            parts.append(exhibit._repr_html_())
            if exhibit.files:
                parts.append(f'<p class="small"><b>Files.</b> {", ".join(exhibit.files)}</p>')
        return page("the paper, reproduced", VERSION, parts)

    def _summary(self) -> str:
        """The headline values, and every other that differs from the paper's."""
        body = ""
        for name in sorted(self.exhibits, key=lambda name: name not in _HEADLINES):
            exhibit = self[name]
            wanted = ("same", "consistent", "differs") if name in _HEADLINES else ("differs",)
            if rows := [row for row in exhibit.rows if row.verdict in wanted]:
                link = f'<a href="#{name}">{escape(exhibit.title)}</a>'
                body += f'<tr><th colspan="{len(HEADINGS)}">{link}</th></tr>'
                body += "".join(row.html() for row in rows)
        if not body:
            return ""
        return (
            "<h2>The headline values, and all that differ</h2>\n"
            f'{values_table(HEADINGS, body)}\n<p class="small">{_INTERVALS}</p>'
        )
