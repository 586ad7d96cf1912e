"""What a file states about a curve in its columns, labels and comments: pulse width and more."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..common.errors import excerpt, warn
from .account import Account
from .columns.names import parse_name
from .columns.units import Unit
from .reading.table import Column, Table
from .reading.values import Value, bias_in, values_in

# For each quantity: its key, the kind of its unit, and the SI values believed without a unit.
_FACTS = {
    "pulse": ("pulse_width", "time", 1e-13, 1e-3),
    "temperature": ("temperature", "temperature", 200, 500),
    "r_parallel": ("r_parallel", "resistance", 50, 1e10),
    "r_antiparallel": ("r_antiparallel", "resistance", 50, 1e10),
    "tmr": ("tmr", "ratio", 0.01, 10),
    "field": ("field", "field", -np.inf, np.inf),
}
_ROLES = {"pulse_width": "pulse width", "r_parallel": "R_P", "r_antiparallel": "R_AP", "tmr": "TMR"}
_LARGEST = {"pulse": 0.5, "temperature": 2000, "tmr": 10}
OTHER_STEP = re.compile(
    r"(?<![a-z])(read|reset|rise|fall|edge|delay|wait|rest|settl|period|interval|integr|anneal|bak)",
    re.IGNORECASE,
)
"""Words that give a time or a temperature to another step than the write."""
_READ = re.compile("read|sense", re.IGNORECASE)
_DIRECTION = re.compile(r"(?<![a-z])a?p[ _]?(?:-?>|→|to|2|-)[ _]?(a?)p(?![a-z])", re.IGNORECASE)


def facts_of(
    table: Table, labels: Sequence[str], account: Account, pulsed: bool = True
) -> dict[str, Any]:
    """The facts of the curve in `table`. A column outranks a label, and a label a comment."""
    stated = [*_in_columns(table)]
    for text in dict.fromkeys([*labels[::-1], *table.notes]):
        stated += _in_text(text, is_label=text in labels)
    if given := account.options.pulse_width:
        stated.insert(0, ("pulse", Value("", given, Unit("s", "time"), "as given")))
    facts: dict[str, Any] = {}
    for quantity, value in (fact for fact in stated if pulsed or fact[0] != "pulse"):
        key, number = _FACTS[quantity][0], _in_si(quantity, value)
        if number is not None and key not in facts:
            facts[key] = number
            account.note(_ROLES.get(key, key), value.text, key)
        elif key not in facts or (number and not np.isclose(number, facts[key], 0.02, 0)):
            why = f"{facts[key]:g} was taken" if key in facts else "its unit is missing or wrong"
            if not account.has(text := f"{value.text} (no {key}, as {why})"):
                warn(f"{table.file}: left out {text}")
            account.note("left out", text)
    if "r_antiparallel" in facts and "r_parallel" in facts:
        facts |= resistances(facts["r_parallel"], facts["r_antiparallel"])
    for text in (*table.notes, *labels):
        if len(ends := _DIRECTION.findall(text)) == 1:
            facts["switches_to"] = "antiparallel" if ends[0] else "parallel"
    return facts


def read_voltage(table: Table, account: Account) -> float | None:
    """The steady voltage at which the junction was read, from a column or a comment."""
    for column in (c for c in table.columns if c.is_numeric and _READ.search(c.name)):
        volts = column.unit.quantity == "voltage" if column.unit else column.name[0] in "VvUu"
        if volts and column.numbers.std() < 0.05 * abs(column.numbers.mean()):
            account.note("read voltage", column)
            return float(column.numbers.mean()) * column.scale
    stated = (bias_in(note) for note in table.notes if _READ.search(note))
    return next((found[0] for found in stated if found), None)


def counted(y: Column) -> str | None:
    """The junction's state for which a high value of `y` stands, if that is known."""
    quantity = y.unit.quantity if y.unit and y.quantity == "signal" else y.quantity
    words = {word.lower() for word in ([] if y.text is None else y.text[:1000])}
    if quantity == "resistance" or words & {"ap", "hrs"} or re.match(r"(?i)[pn][ _(]*ap\b", y.name):
        return "antiparallel"
    return "parallel" if quantity == "current" else None


def resistances(low: float, high: float) -> dict[str, float]:
    """R_P and TMR from two levels, unless they are plainly not in ohms."""
    return {"r_parallel": low, "tmr": high / low - 1} if high > low >= 50 else {}


def _in_columns(table: Table) -> Iterator[tuple[str, Value]]:
    for column in table.having(*_FACTS):
        if column.is_numeric and not OTHER_STEP.search(column.name):
            middle = float(np.median(column.numbers))
            if column.numbers.std() <= 0.1 * abs(middle):
                yield str(column.quantity), Value("", middle, column.unit, str(column))


def _in_text(text: str, is_label: bool) -> list[tuple[str, Value]]:
    """The facts in a label or a comment. A quantity that it gives twice is a range, and no fact."""
    found = []
    for value in values_in(text):
        named, unit = parse_name(value.name, value.unit.text if value.unit else "")
        quantity = named if named in _FACTS else None
        if not quantity and value.unit and named not in ("resistance", "trials"):
            quantity = _implied(value, value.unit, text, is_label)
        if quantity and not OTHER_STEP.search(value.name):
            found.append(
                (
                    quantity,
                    Value("", value.number, value.unit or unit, excerpt(text.strip("#% \t"))),
                )
            )
    return [fact for fact in found if sum(other == fact[0] for other, _ in found) == 1]


def _implied(value: Value, unit: Unit, text: str, is_label: bool) -> str | None:
    """The quantity of a value in `text` that has a unit but no telling name."""
    if unit.quantity == "temperature":  # but 10k is a count, and 2C may be a device
        return None if re.fullmatch(r".*k|\d ?[cC]", value.text) else "temperature"
    if unit.quantity != "time" or value.number * unit.scale > _LARGEST["pulse"]:
        return None
    # A short time is the pulse's if its own clause says so, or if nothing suggests another.
    clause = next((part for part in re.split("[,;] ", text) if value.text in part), text)
    if "puls" in clause.lower():
        return None if OTHER_STEP.search(clause) else "pulse"
    return "pulse" if (is_label or not value.name) and not OTHER_STEP.search(text) else None


def _in_si(quantity: str, value: Value) -> float | None:
    _, kind, low, high = _FACTS[quantity]
    if value.unit is None or quantity == "field":
        number = value.number / (100 if quantity == "tmr" and value.number > high else 1)
        return number if low <= number <= high else None
    number = value.number * value.unit.scale + value.unit.zero
    believable = 0 < number <= _LARGEST.get(quantity, high) and (
        kind != "resistance" or number > low
    )
    return number if value.unit.quantity == kind and believable else None
