"""A `Calibration` holds what `calibrate` found, and shows it as text, HTML or JSON."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..common.display import html_table, si
from ..common.errors import InputError
from ..common.folders import WAYS_OUT, filling, subject_digest
from ..common.text import FilePath
from ..devices.card import Card
from .fitting.result import Fit
from .traces.telegraph import Telegraph

_HEADLINE_KEYS = ("model", "v50", "width", "alpha", "v50_stderr", "width_stderr", "alpha_stderr")
"""The JSON of a calibration always has these keys at its top, even if no curve was fitted."""
_MAX_COLUMNS_SHOWN = 20
_MAX_STEM_LENGTH = 60
_NO_LIMITS = "none, since constants show no measured range; add voltage_limits to the card"


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fits, traces and device cards that `calibrate` made from one measurement.

    Attributes:
        file: The name of the file or files that the data came from.
        columns: For each role, the columns that were taken as it. The rest are under `left out`.
        fits: The fit of each measured curve.
        traces: The analysis of each telegraph trace that switches.
        cards: A card for each condition, such as a temperature or a direction, by its label.
            Where several devices were measured under one condition, the card has their mean curve
            and their device-to-device variation.
        fits_of: The fits behind each card, by the same label. Constants that were fitted elsewhere
            have none.
    """

    file: str
    columns: Mapping[str, str]
    fits: tuple[Fit, ...]
    traces: tuple[Telegraph, ...]
    cards: Mapping[str, Card]
    fits_of: Mapping[str, tuple[Fit, ...]] = field(default_factory=dict)

    @property
    def card(self) -> Card:
        """Return the device card, or the card of the first condition if there are several.

        Returns:
            The first of `cards`.

        Raises:
            InputError: If there is no card, because the data is a trace at one bias.
        """
        if not self.cards:
            cause = "a trace at one bias gives no curve, so no card; give traces at several biases"
            raise InputError(cause, self.file)
        return next(iter(self.cards.values()))

    def save_cards(self, folder: FilePath, *, force: bool = False) -> list[Path]:
        """Write a card for each condition, in a file that is named after the condition's label.

        Args:
            folder: The folder to write into.
            force: Whether to replace files that `calibrate` did not write from the same data.

        Returns:
            The paths of the cards, in the order of `cards`.

        Raises:
            InputError: If there is no card, or if another file is in the way and `force` is false.
        """
        cards = self.cards or {"": self.card}  # Without cards, `card` raises the error.
        by_name: dict[str, Card] = {}
        for label, card in cards.items():
            by_name[_unused_file_name(label or card.name, by_name)] = card
        paths = [Path(folder, name) for name in by_name]
        with filling(folder, "calibrate", by_name, force=force) as ledger:
            ledger.subject = self._data_digest(folder)
            for path in paths:
                if not force and ledger.subject_of(path) not in ("", ledger.subject):
                    cause = "would be replaced, but it is the card of other data"
                    raise InputError(f"{cause}; {WAYS_OUT}", path)
            for path, card in zip(paths, by_name.values(), strict=True):
                card.save(path)
        return paths

    def _data_digest(self, folder: FilePath) -> str:
        """Return a digest that tells this measurement from others whose cards may be in `folder`.

        A file is known by its path from `folder`, so it may grow, or move with that folder. Data
        from arrays or from standard input is known by its points.
        """
        if not Path(self.file).is_file():
            points = [fit.points for fit in self.fits]
            return subject_digest([(p.voltages.tolist(), p.probabilities.tolist()) for p in points])
        path = os.path.realpath(self.file)
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            path = os.path.relpath(path, os.path.realpath(folder))
        return subject_digest(path)

    def to_dict(self) -> dict[str, Any]:
        """Return the calibration as plain data, as `calibrate --json` prints it.

        Returns:
            The keys `file`, `columns`, `fits`, `traces` and `cards`, and beside them the model,
            V50, width and α of the first card, with their standard errors.
        """
        return {
            "file": self.file,
            **self._headline(),
            "columns": dict(self.columns),
            "fits": [fit.to_dict() for fit in self.fits],
            "traces": [trace.to_dict() for trace in self.traces],
            "cards": [card.to_dict() for card in self.cards.values()],
        }

    def _headline(self) -> dict[str, Any]:
        """Return the figures of the first card's curve, which are all None if there is no card."""
        if not self.cards:
            return dict.fromkeys(_HEADLINE_KEYS)
        card = self.card
        curve = card.curve
        for fit in self.fits:
            if fit.curve == curve:
                return fit.to_dict()
        width_error = card.source.get("width_stderr")
        return {
            "model": curve.model,
            "v50": curve.v50,
            "width": curve.width,
            "alpha": 1 / curve.width,
            "v50_stderr": card.source.get("v50_stderr"),
            "width_stderr": width_error,
            "alpha_stderr": None if width_error is None else width_error / curve.width**2,
            **card.imperfections.model_dump(include={"offset_sigma", "slope_sigma"}),
        }

    def sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Return the report that `calibrate` prints for people.

        Returns:
            A title and a list of (label, text) lines for the columns, the traces, each fit and
            each card.
        """
        sections = [(self.file, list(_column_lines(self.columns)))]
        if len(self.traces) == 1:
            sections.append(("Trace", self.traces[0].summary()))
        elif self.traces:
            sections.append(("Traces", [_trace_line(trace) for trace in self.traces]))
        sections += [(f"Fit {fit.label}".strip(), fit.summary()) for fit in self.fits]
        for label, card in self.cards.items():
            with_curve = all(fit.curve != card.curve for fit in self.fits)
            sections.append((f"Card {label}".strip(), _card_lines(card, with_curve)))
        return sections

    def _repr_html_(self) -> str:
        """Return the report as HTML tables, which Jupyter shows."""
        return "".join(html_table(title, rows) for title, rows in self.sections())


def _unused_file_name(label: str, taken: Iterable[str]) -> str:
    """Return the name of a TOML file for the card of `label`, numbered if that name is `taken`."""
    stem = re.sub(r"[^\w.+-]+", "_", label.replace("->", "-to-")).strip("._")
    stem = stem[:_MAX_STEM_LENGTH] or "card"
    # Some file systems take A and a for one name.
    lower_case = {name.lower() for name in taken}
    name = f"{stem}.toml"
    number = 1
    while name.lower() in lower_case:
        number += 1
        name = f"{stem}-{number}.toml"
    return name


def _column_lines(columns: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield a line for each column, with the role on its first line. A long list is cut short."""
    for role, joined in columns.items():
        texts = re.split(r"; (?=['\"]|column \d)", joined)
        if len(texts) > _MAX_COLUMNS_SHOWN:
            shown = texts[: _MAX_COLUMNS_SHOWN - 1]
            texts = [*shown, f"and {len(texts) - len(shown)} more; see --json"]
        yield role, texts[0]
        for text in texts[1:]:
            yield "", text


def _trace_line(trace: Telegraph) -> tuple[str, str]:
    """Return a trace's label, and its occupancy and mean dwell times as one text."""
    summary = dict(trace.summary())
    return trace.label, f"{summary['occupancy']}; {summary['mean dwell']}"


def _card_lines(card: Card, with_curve: bool) -> list[tuple[str, str]]:
    """Return labelled lines that describe a card, beginning with its curve if `with_curve`."""
    curve = card.curve
    junction = card.junction
    lines = []
    if with_curve:
        text = f"{curve.model}, V50 {si(curve.v50, 'V')}, width {si(curve.width, 'V')}"
        lines.append(("curve", text))
    if "devices" in card.source:
        lines.append(("variation", _variation_text(card)))
    if curve.kind:
        lines.append(("kind", curve.kind))
    values = {
        "r_parallel": ("R_P", f"{junction.r_parallel:,.0f} Ω"),
        "tmr": ("TMR", f"{junction.tmr:.0%}"),
        "pulse_width": ("pulse", si(junction.pulse_width, "s")),
        "dwell_time": ("dwell at V50", si(junction.dwell_time, "s")),
    }
    irrelevant_time = "pulse_width" if curve.kind == "occupancy" else "dwell_time"
    for key, (name, text) in values.items():
        if key not in junction.assumed:
            lines.append((name, text))
        elif key != irrelevant_time:
            lines.append((name, f"{text}, assumed; --{key.replace('_', '-')} gives it"))
    if junction.write_resistance:
        lines.append(("write channel", f"{junction.write_resistance:,.0f} Ω"))
    if junction.switches_to:
        lines.append(("switches to", junction.switches_to))
    if curve.temperature is not None:
        lines.append(("temperature", f"{curve.temperature:g} K"))
    limits = " to ".join(si(end, "V") for end in junction.voltage_limits or ())
    lines.append(("voltage limits", limits or _NO_LIMITS))
    return lines


def _variation_text(card: Card) -> str:
    """Return the device-to-device standard deviations of a card, and the number of its devices."""
    variation = card.imperfections
    text = f"V50 {si(variation.offset_sigma, 'V')}, slope {variation.slope_sigma:.1%}"
    if variation.dwell_sigma:
        text += f", ln(dwell) {variation.dwell_sigma:.2g}"
    return f"{text}, over {len(card.source['devices'])} devices"
