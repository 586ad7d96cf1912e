"""What a file plainly states in its columns, labels and comments: pulse width and more."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..common.errors import InputError, excerpt, warn
from ..devices.units import LONG, LONGEST
from .account import Account
from .columns.names import STATE, parse_name
from .columns.units import Unit
from .reading.table import Column, Table
from .reading.values import Value, bias_in, values_in

# For each quantity: its key, the kind of its unit, and the SI values believed without a unit.
_FACTS = {
    "pulse": ("pulse_width", "time", 1e-13, 1e-3),
    "dwell": ("dwell_time", "time", 1e-13, 1e-3),
    "temperature": ("temperature", "temperature", 200, 500),
    "r_parallel": ("r_parallel", "resistance", 50, 1e10),
    "r_antiparallel": ("r_antiparallel", "resistance", 50, 1e10),
    "channel": ("write_resistance", "resistance", 10, 1e10),
    "tmr": ("tmr", "ratio", 0.01, 10),
    "field": ("field", "field", -np.inf, np.inf),
}
_CLOCKS = {"interval": ("", "time", 1e-13, 0.09), "rate": ("", "rate", 100, 1e13)}
_KNOWN = _FACTS | _CLOCKS
_LARGEST = {"time": LONGEST, "temperature": 2000}
OTHER_STEP = re.compile(
    r"(?i)(?<![a-z])(read|reset|rise|fall|edge|delay|wait|rest|settl|period|interval|integr|anneal"
    r"|bak|deposit|grow|sputter|noise|curie|blocking|dwell.*per.(point|step))"
)
"""Words that give a time or a temperature to another step than the write."""
_READ = re.compile("read|sense", re.IGNORECASE)
_DIRECTION = re.compile(r"(?<![a-z])a?p[ _]?(?:-?>|→|to|2|-)[ _]?(a?)p(?![a-z])", re.IGNORECASE)
_FREE = re.compile(r"(?i)superparamag|free.?running|telegraph|occupan|time.averag|time in a?p\b")
_OWN_DWELL = re.compile(r"(?i)mean|aver|avg|typical|junction|mtj|v50|tau|τ|fluctuat|residen|<")
"""A source or a scanner has a dwell time too, so the junction's needs such a word, or a state."""
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3} ?[^\W\d]")
_NUMBERED = re.compile(
    r"(?i)([^\W_]|\d-|(?<![a-z])((die|wafer|lot|site)[ _#-]|(n|r|shots|trials) ?[:=] ?))$"
)
"""What makes the number after it a count or a name: 10K in `N=10K`, and 12C in `die12C`."""
_CHANNEL = re.compile(r"(?i)(?<![a-z])[iv]?sot(?![a-z])|spin.(orbit|hall)|(three|3).terminal")


def facts_of(
    table: Table, labels: Sequence[str], account: Account, free: bool, pulsed: bool = True
) -> dict[str, Any]:
    """The facts of the curve in `table`. An option outranks a column, a label and a comment.

    With `free`, the data itself shows a junction that flips by itself.
    """
    given = {k: v for k, v in account.options.facts.items() if pulsed or k != "pulse_width"}
    facts, words = dict(given), " ".join(texts := (*table.notes, *labels))
    unclear = [excerpt(t.strip("#% \t")) for t in texts if any(map(_is_time, values_in(t)))]
    for key in facts:
        account.note_fact(key, "as given")
    dwells = free or given.get("kind") == "occupancy" or _FREE.search(words)
    for quantity, value in _stated(table, labels):
        if quantity in _CLOCKS or (quantity == "pulse" and not pulsed):
            continue
        own = _OWN_DWELL.search(value.name + value.text) or STATE.search(value.name)
        if quantity == "dwell" and not (dwells or own):
            unclear.append(value.text)
            continue
        key, number = _FACTS[quantity][0], in_si(quantity, value)
        if number is not None and key not in facts:
            facts[key] = number
            account.note_fact(key, value.text)
            if _GROUPED.search(value.text):
                warn(f"{table.file}: took the comma in {value.text} as a decimal mark")
        elif key not in facts or (number and not np.isclose(number, facts[key], 0.02, 0)):
            why = f"{facts[key]:g} was taken" if key in facts else "its unit is missing or wrong"
            if not account.has(text := f"{value.text} (no {key}, as {why})"):
                warn(f"{table.file}: left out {text}")
            account.note("left out", text)
    if "r_antiparallel" in facts and "r_parallel" in facts:
        facts = facts | resistances(facts["r_parallel"], facts["r_antiparallel"], account)
    for text in texts:
        if len(ends := _DIRECTION.findall(text)) == 1:
            facts["switches_to"] = "antiparallel" if ends[0] else "parallel"
    if free or ("pulse_width" not in facts and ("dwell_time" in facts or _FREE.search(words))):
        facts["kind"] = "occupancy"
    if unclear and pulsed and not {"pulse_width", "dwell_time"} & {*facts}:
        fix = "if it is the junction's, give --pulse-width or --dwell-time"
        warn(f"{table.file}: left out the time in {unclear[0]}, which may be a setting; {fix}")
    facts["has_channel"] = "write_resistance" in facts or bool(_CHANNEL.search(words))
    return facts | given


def _is_time(value: Value) -> bool:
    """Whether it is a time that might be the junction's."""
    other = OTHER_STEP.search(value.name) or parse_name(value.name)[0] in _CLOCKS
    unit = value.unit
    return bool(unit and unit.quantity == "time" and unit.scale <= 1 and not other)


def stated(table: Table, labels: Sequence[str] = ()) -> dict[str, float]:
    """The SI value of each quantity that the table or its labels state."""
    values = [(quantity, in_si(quantity, value)) for quantity, value in _stated(table, labels)]
    return {quantity: number for quantity, number in values[::-1] if number is not None}


def _stated(table: Table, labels: Sequence[str]) -> list[tuple[str, Value]]:
    """Each quantity and value that is stated, in order of rank."""
    found = [*_in_columns(table)]
    texts = dict.fromkeys([*labels[::-1], *table.notes])
    found += [fact for text in texts for fact in _in_text(text, is_label=text in labels)]
    if any(map(_FREE.search, texts)):  # then τ is no pulse
        found = [("dwell" if re.search(r"\b(tau|τ)$", v.name) else q, v) for q, v in found]
    pair = [fact for fact in found if fact[0] == "dwell" and STATE.search(fact[1].name)]
    if len(pair) == 2 and (square := np.prod([in_si(*fact) or 0 for fact in pair])):
        text = " and ".join(dict.fromkeys(value.text for _, value in pair))
        mean = Value("mean", float(square) ** 0.5, Unit("s", "time"), text)
        return [("dwell", mean), *(fact for fact in found if fact not in pair)]
    return found


def drive_resistance(facts: dict[str, Any], account: Account) -> tuple[float, bool]:
    """The ohms that turn a swept current into volts, and whether they are the barrier's own.

    If they are not, they go on the card as the channel, since the write's energy is spent in them.
    """
    own = None if facts["has_channel"] else facts.get("r_parallel")
    known = facts.get("write_resistance") or (facts["kind"] == "occupancy" and own)
    if not (ohms := account.options.resistance or known):
        cause = f"{facts['current']} is a current, but a card needs volts; give --resistance OHMS"
        raise InputError(f"{cause}, that of the junction or of its write channel")
    is_own = bool(own and 0.9 <= ohms / own <= 1.1 * (1 + facts.get("tmr", 0)))
    if not np.isclose(facts.get("write_resistance", ohms), ohms, 0.02):
        warn(f"took a channel of {ohms:g} Ω as given, though it says {known:g} Ω")
    elif not (is_own or facts["has_channel"]):
        cause = f"took {ohms:g} Ω as a write channel apart from the junction"
        warn(f"{cause}; if it is the junction's own, give --r-parallel {ohms:g} too")
    whose = "the junction" if is_own else "the write channel"
    account.note("voltage", f"the current times {ohms:.5g} Ω of {whose}", "resistance")
    return ohms, is_own


def read_voltage(table: Table, account: Account) -> float | None:
    """The steady voltage at which the junction was read, from a column or a comment."""
    for column in (c for c in table.columns if c.is_numeric and _READ.search(c.name)):
        volts = column.unit.quantity == "voltage" if column.unit else column.name[0] in "VvUu"
        if volts and column.numbers.std() < 0.05 * abs(column.numbers.mean()):
            account.note("read voltage", column)
            return float(column.numbers.mean()) * column.scale
    noted = (bias_in(note) for note in table.notes if _READ.search(note))
    return next((found[0] for found in noted if found), None)


def counted(y: Column) -> str | None:
    """The junction's state for which a high value of `y` stands, if that is known."""
    quantity = y.unit.quantity if y.unit and y.quantity == "signal" else y.quantity
    words = {word.lower() for word in ([] if y.text is None else y.text[:1000])}
    share = r"(?i)([pn#][ _(]*|share of .*|.* in )(ap|anti-?parallel)(?![a-z])"
    named = re.match(share, y.name) and not _DIRECTION.search(y.name)  # P(AP->P) counts P
    if quantity == "resistance" or words & {"ap", "hrs"} or named:
        return "antiparallel"
    return "parallel" if quantity == "current" else None


def resistances(low: float, high: float, account: Account, source: str = "") -> dict[str, float]:
    """R_P and TMR from two levels, unless they are plainly not in ohms."""
    facts = {"r_parallel": low, "tmr": high / low - 1} if high > low >= 50 else {}
    if facts.get("tmr", 0) > 10:
        warn(f"left out a TMR of {facts.pop('tmr'):.0%}, which no card holds; --tmr gives one")
    for key in (key for key in facts if source and key not in account.options.facts):
        account.note_fact(key, source)
    return facts


def _in_columns(table: Table) -> Iterator[tuple[str, Value]]:
    for column in (c for c in table.having(*_KNOWN) if c.is_numeric):
        middle = float(np.median(column.numbers))
        own = column.quantity in _CLOCKS or not OTHER_STEP.search(column.name)
        if own and column.numbers.std() <= 0.1 * abs(middle):
            yield str(column.quantity), Value(column.name, middle, column.unit, str(column))


def _in_text(text: str, is_label: bool) -> list[tuple[str, Value]]:
    """The facts in a label or a comment. A quantity that it gives twice is a range, and no fact."""
    found: dict[tuple[str, bool], list[Value]] = {}
    source = excerpt(text.lstrip("#% \t").rstrip())
    for value in values_in(text):
        quantity, unit = parse_name(value.name)
        quantity = quantity or parse_name(value.name.split(", ")[-1])[0]
        if quantity not in _KNOWN or (value.unit and value.unit.quantity != _KNOWN[quantity][1]):
            quantity = _implied(value, quantity, text, is_label)
        own = quantity in _CLOCKS or not OTHER_STEP.search(value.name)
        if quantity and own and f"V{value.text}" not in text:  # V50 is a name
            fact = Value(value.name, value.number, value.unit or unit, source)
            found.setdefault((quantity, "AP" in value.name), []).append(fact)
    return [(quantity, values[0]) for (quantity, _), values in found.items() if len(values) == 1]


def _implied(value: Value, named: str | None, text: str, is_label: bool) -> str | None:
    """The quantity of a value in `text` that has a unit but no telling name, if that is plain."""
    kind = value.unit.quantity if value.unit else None
    if kind == "temperature":
        before, _, after = text.partition(value.text)
        odd = _NUMBERED.search(before) or re.match(r"(?i)[ _]?(shot|trial|puls|rep|cycl)", after)
        usual = value.text.endswith("K") and 200 <= value.number <= 500
        return kind if usual or not (odd or re.fullmatch(r".*k|\d ?[cC]", value.text)) else None
    if kind == "rate":
        sampled = re.search("(?i)sampl(ed|ing)|/s$|sps$", value.name + value.text)
        return kind if sampled else None if named else "field"
    if kind != "time":
        return "field" if kind == "field" and named in (None, "device", "trials") else None
    # A time is what its own clause speaks of. A short one is the pulse's if nothing suggests more.
    clause = next((part for part in re.split("[,;] ", text) if value.text in part), text)
    if spoken := re.search("puls|dwell", clause.lower()):
        return None if OTHER_STEP.search(clause) else spoken[0].replace("puls", "pulse")
    short = (in_si("pulse", value) or 1) <= LONG and not OTHER_STEP.search(text)
    return "pulse" if short and (is_label or not value.name) else None


def in_si(quantity: str, value: Value) -> float | None:
    """The value in SI, if its unit fits the quantity or its size leaves no doubt."""
    _, kind, low, high = _KNOWN[quantity]
    if value.unit is None or quantity == "field":
        number = value.number / (100 if quantity == "tmr" and value.number > high else 1)
        return number if low <= number <= high else None
    number = value.number * value.unit.scale + value.unit.zero
    believable = (low if kind == "resistance" else 0) < number <= _LARGEST.get(kind, high)
    return number if value.unit.quantity == kind and believable else None
