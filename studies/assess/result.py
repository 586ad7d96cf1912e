"""What `assess` returns, and the files that it writes."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from textwrap import fill
from typing import Any

from ...common.files import to_json, write_bytes, write_text
from ...common.version import __version__
from ...devices.card import Card
from ...figures.page import filled
from ...problems.problem import EIGHT_VARIABLES
from . import plots, words
from .verdict import opening
from .work import Section

VERSION = 2
FILES = CARD, SUMMARY, PAGE = "card.toml", "assessment.json", "report.html"


class Assessment:
    """A verdict on one device. Jupyter shows the whole page, and `to_dict` has every number."""

    def __init__(self, card: Card, sections: Sequence[Section], warnings: Sequence[str]) -> None:
        self._card, self._sections = card, sections
        self._stored: dict[str, Any] = {"missing": {}, "warnings": tuple(warnings)}
        for key, value in (item for each in sections for item in each.stored.items()):
            self._stored[key] = self._stored[key] | value if key in self._stored else value

    @property
    def answer(self) -> str:
        """Return whether the machine works: `yes`, `barely` or `no`."""
        return str(self._stored["answer"])

    @property
    def worth(self) -> str:
        """Return whether it beats the CMOS baseline: `yes`, `partly`, `no` or `unknown`."""
        return str(self._stored["worth"])

    @property
    def verdict(self) -> str:
        """Return the verdict in sentences, as it stands at the top of the page."""
        said = (sentence for section in self._sections for sentence in section.says)
        return " ".join([opening(self.answer, self.worth), *said])

    @property
    def card(self) -> Card:
        """Return the card of the measured condition under which the device does best."""
        return self._card

    def to_dict(self) -> dict[str, Any]:
        """Return every number of the page, as `--json` prints it and `assessment.json` holds it."""
        head = {"version": VERSION, "answer": self.answer, "worth": self.worth}
        return head | {"verdict": self.verdict} | self._stored

    @cached_property
    def _page(self) -> str:
        tools = {"plots": plots, "words": words, "log": math.log, "release": __version__}
        template = Path(__file__).with_name("report.html")
        return filled(
            template, **self.to_dict(), **tools, device=self.card, sections=self._sections
        )

    def _write(self, folder: Path, cards: Mapping[str, Card], texts: Mapping[str, str]) -> None:
        """The page comes last, after every file that its commands name."""
        for name, card in {CARD: self.card, **cards}.items():
            card.save(folder / name)
        for name, text in texts.items():
            write_text(folder / name, text)
        write_bytes(folder / "problems" / EIGHT_VARIABLES.name, EIGHT_VARIABLES.read_bytes())
        write_text(folder / SUMMARY, to_json(self.to_dict(), indent=2) + "\n")
        write_text(folder / PAGE, self._page)

    def __repr__(self) -> str:
        return fill(self.verdict, 100)

    def _repr_html_(self) -> str:
        # A frame of its own keeps the page's style out of the notebook.
        style = "width:100%;height:48rem;border:0"
        return f'<iframe sandbox srcdoc="{escape(self._page)}" style="{style}"></iframe>'
