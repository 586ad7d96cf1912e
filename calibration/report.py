"""What a calibration found."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from ..common.display import html_table, si
from ..common.errors import InputError
from ..common.folders import WAYS_OUT, filling, subject_digest
from ..common.text import FilePath
from ..devices.card import Card
from .fitting.fit import Fit
from .traces.telegraph import Telegraph

_CONTRACT = ("model", "v50", "width", "alpha", "v50_stderr", "width_stderr", "alpha_stderr")
_MOST_COLUMNS = 20
_NO_LIMITS = "none, since constants show no measured range; add voltage_limits to the card"


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fits, traces and cards from one measurement.

    Attributes:
        file: Where the data came from.
        columns: For each role, the columns that were taken as it; the rest are `left out`.
        fits: One for each curve.
        traces: One for each telegraph trace that switches.
        cards: One for each condition (temperature, direction…), by its label. Where several
            devices were measured under it, the card has their mean curve and their spread.
        fits_of: The fits behind each card, by the same label. Constants fitted elsewhere have none.
    """

    file: str
    columns: Mapping[str, str]
    fits: tuple[Fit, ...]
    traces: tuple[Telegraph, ...]
    cards: Mapping[str, Card]
    fits_of: Mapping[str, tuple[Fit, ...]] = field(default_factory=dict)

    @property
    def card(self) -> Card:
        """The card, or that of the first condition if there are several."""
        if not self.cards:
            cause = "a trace at one bias gives no curve, so no card; give traces at several biases"
            raise InputError(cause, self.file)
        return next(iter(self.cards.values()))

    def save_cards(self, folder: FilePath, *, force: bool = False) -> list[Path]:
        """Write a card for each condition, named after its label, and give their paths.

        A file that `calibrate` did not write from the same data file is replaced only with `force`.
        """
        names: dict[str, Card] = {}
        for label, card in (self.cards or {"": self.card}).items():
            stem = re.sub(r"[^\w.+-]+", "_", (label or card.name).replace("->", "-to-")).strip("._")
            # Some file systems take A and a for one name.
            taken = {name.lower() for name in names}
            numbered = (f"{stem[:60] or 'card'}{f'-{n}' * (n > 1)}.toml" for n in count(1))
            names[next(name for name in numbered if name.lower() not in taken)] = card
        with filling(folder, "calibrate", names, force=force) as ledger:
            ledger.subject = subject_digest(os.path.realpath(self.file))
            for path in (Path(folder, name) for name in names):
                if not force and ledger.subject_of(path) not in ("", ledger.subject):
                    cause = "would be replaced, but it is the card of another data file"
                    raise InputError(f"{cause}; {WAYS_OUT}", path)
            for name, card in names.items():
                card.save(Path(folder, name))
        return [Path(folder, name) for name in names]

    def to_dict(self) -> dict[str, Any]:
        """What `calibrate --json` prints. The figures at the top are those of `card`."""
        return {
            "file": self.file,
            **self._headline(),
            "columns": dict(self.columns),
            "fits": [fit.to_dict() for fit in self.fits],
            "traces": [trace.to_dict() for trace in self.traces],
            "cards": [card.to_dict() for card in self.cards.values()],
        }

    def _headline(self) -> dict[str, Any]:
        if not self.cards:
            return dict.fromkeys(_CONTRACT)
        curve, source = self.card.curve, self.card.source
        for fit in self.fits:
            if fit.curve == curve:
                return fit.to_dict()
        error = source.get("width_stderr")
        figures = curve.model, curve.v50, curve.width, 1 / curve.width, source.get("v50_stderr")
        errors = error, None if error is None else error / curve.width**2
        spread = self.card.imperfections.model_dump(include={"offset_sigma", "slope_sigma"})
        return dict(zip(_CONTRACT, (*figures, *errors), strict=True)) | spread

    def sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Titled groups of labelled lines, for people."""
        sections = [(self.file, [*_column_lines(self.columns)])]
        if len(self.traces) == 1:
            sections.append(("Trace", self.traces[0].summary()))
        elif self.traces:
            lines = [
                (t.label, "; ".join(text for _, text in t.summary()[1:3])) for t in self.traces
            ]
            sections.append(("Traces", lines))
        sections += [(f"Fit {fit.label}".strip(), fit.summary()) for fit in self.fits]
        for label, card in self.cards.items():
            with_curve = all(fit.curve != card.curve for fit in self.fits)
            sections.append((f"Card {label}".strip(), _card_lines(card, with_curve)))
        return sections

    def _repr_html_(self) -> str:
        return "".join(html_table(title, rows) for title, rows in self.sections())


def _column_lines(columns: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """A line for each column, under its role. Only JSON holds the whole of a long list."""
    for role, joined in columns.items():
        texts = re.split(r"; (?=['\"]|column \d)", joined)
        if len(texts) > _MOST_COLUMNS:
            texts[_MOST_COLUMNS - 1 :] = [f"and {len(texts) - _MOST_COLUMNS + 1} more; see --json"]
        yield from ((role * (index == 0), text) for index, text in enumerate(texts))


def _card_lines(card: Card, with_curve: bool) -> list[tuple[str, str]]:
    """What a card holds beyond the fits that are shown."""
    curve, spread, junction = card.curve, card.imperfections, card.junction
    lines = []
    if with_curve:
        lines.append(
            ("curve", f"{curve.model}, V50 {si(curve.v50, 'V')}, width {si(curve.width, 'V')}")
        )
    if "devices" in card.source:
        sigmas = f"V50 {si(spread.offset_sigma, 'V')}, slope {spread.slope_sigma:.1%}"
        sigmas += f", ln(dwell) {spread.dwell_sigma:.2g}" * bool(spread.dwell_sigma)
        lines.append(("spread", f"{sigmas}, over {len(card.source['devices'])} devices"))
    values = {
        "r_parallel": ("R_P", f"{junction.r_parallel:,.0f} Ω"),
        "tmr": ("TMR", f"{junction.tmr:.0%}"),
        "pulse_width": ("pulse", si(junction.pulse_width, "s")),
        "dwell_time": ("dwell at V50", si(junction.dwell_time, "s")),
    }
    lines += [("kind", curve.kind)] if curve.kind else []
    for key, (name, text) in values.items():
        if key not in junction.assumed:
            lines.append((name, text))
        elif key != ("pulse_width" if curve.kind == "occupancy" else "dwell_time"):
            lines.append((name, f"{text}, assumed; --{key.replace('_', '-')} gives it"))
    if junction.write_resistance:
        lines.append(("write channel", f"{junction.write_resistance:,.0f} Ω"))
    if junction.switches_to:
        lines.append(("switches to", junction.switches_to))
    if curve.temperature is not None:
        lines.append(("temperature", f"{curve.temperature:g} K"))
    limits = " to ".join(si(end, "V") for end in junction.voltage_limits or ())
    return [*lines, ("voltage limits", limits or _NO_LIMITS)]
