"""What `assess` returns, and the files that it writes."""

from collections.abc import Iterator
from functools import cached_property
from html import escape
from pathlib import Path
from textwrap import fill
from typing import Any

from ...common.files import to_json, write_bytes, write_text
from ...devices.card import Card
from ...problems.problem import EIGHT_VARIABLES
from ..designs import MEDUSA_JOULES, MEDUSA_SECONDS
from .findings import Findings, Variant
from .report import VERSION, report
from .trials import Trial
from .verdict import verdict

FILES = CARD, SUMMARY, PAGE = "card.toml", "assessment.json", "report.html"


class Assessment:
    """A verdict on one device. Jupyter shows the whole page, and `to_dict` has every number."""

    def __init__(self, findings: Findings) -> None:
        self._found = findings

    @property
    def answer(self) -> str:
        """`yes`, `barely` or `no`."""
        return self._found.answer

    @property
    def verdict(self) -> str:
        return " ".join(verdict(self._found))

    @property
    def card(self) -> Card:
        """The card of the best condition."""
        return self._found.best.card

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, and `assessment.json` holds."""
        found, best = self._found, self._found.best
        details = {
            name: {"first_problem": each.hardware and each.hardware.to_dict()}
            for name, each in found.details.items()
        }
        parts = {
            "calibration": found.calibration,
            "budget": found.budget,
            "evidence": found.evidence,
        }
        return {
            "version": VERSION,
            "answer": self.answer,
            "verdict": self.verdict,
            "best": best.to_dict(),
            "target": found.target,
            "problems": found.problems.files,
            "card": self.card.to_dict(),
            "condition": found.condition,
            "conditions": {label: each.to_dict() for label, each in found.conditions.items()},
            "designs": {
                name: each.to_dict() | details[name] for name, each in found.designs.items()
            },
            "medusa": {
                "seconds_per_solution": MEDUSA_SECONDS,
                "joules_per_solution": MEDUSA_JOULES,
            },
            "remedies": [_plain(each) for each in found.remedies],
            "assumptions": [_plain(each) for each in found.assumptions],
            **{name: each and each.to_dict() for name, each in parts.items()},
            "missing": dict(found.missing),
            "commands": dict(found.commands),
            "warnings": found.warnings,
        }

    @cached_property
    def _page(self) -> str:
        return report(self._found)

    def _write(self, folder: Path) -> None:
        """The page comes last, after every file that its commands name."""
        for trial in self._trials():
            trial.card.save(folder / trial.file)
        for name, text in self._found.problems.texts.items():
            write_text(folder / name, text)
        write_bytes(folder / "problems" / EIGHT_VARIABLES.name, EIGHT_VARIABLES.read_bytes())
        write_text(folder / SUMMARY, to_json(self.to_dict(), indent=2) + "\n")
        write_text(folder / PAGE, self._page)

    def _trials(self) -> Iterator[Trial]:
        found = self._found
        yield from (found.best, *found.conditions.values())
        yield from (each.trial for each in (*found.remedies, *found.assumptions))

    def __repr__(self) -> str:
        return fill(self.verdict, 100)

    def _repr_html_(self) -> str:
        # A frame of its own keeps the page's style out of the notebook.
        style = "width:100%;height:48rem;border:0"
        return f'<iframe sandbox srcdoc="{escape(self._page)}" style="{style}"></iframe>'


def _plain(variant: Variant) -> dict[str, Any]:
    what = variant.what
    head = {"name": what.name, "now": what.now, "instead": what.instead, "effect": variant.effect}
    return head | variant.trial.to_dict()
