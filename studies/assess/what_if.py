"""Cards that differ from the user's in one thing: a flaw taken away, or an assumption changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...common.display import si
from ...devices.card import Card, load_card, shipped_devices
from ...devices.imperfections import flaws_in

PROCESS_CARD = "stt-40nm-sky130"


@dataclass(frozen=True)
class WhatIf:
    """`name` is a key of the card, `now` says what it is, and `instead` what is tried."""

    name: str
    now: str
    instead: str
    changes: Mapping[str, Mapping[str, Any]]


def shown(value: float, unit: str) -> str:
    if unit in ("V", "s"):
        return si(value, unit, 3)
    return f"{value:,.0f} {unit}" if unit else f"{100 * value:.3g}%"


def remedies(card: Card) -> Iterator[WhatIf]:
    """Each thing about the device that may hold the machine back, taken away."""
    flaws, curve = card.imperfections, card.curve
    for key, flaw in flaws_in("pulsed").items():
        if value := getattr(flaws, key):
            now = f"the {flaw.label} of {shown(value, flaw.unit)}"
            if key == "offset_sigma" and flaws.trim_step:
                now = f"what the trim leaves of {now}"
            yield WhatIf(key, now, "without it", {"imperfections": {key: None}})
    if flaws.offset_sigma and flaws.trim_step is None:
        step = float(f"{curve.effective_width / 2:.2g}")
        now = f"the V50 spread of {shown(flaws.offset_sigma, 'V')}"
        instead = f"with a trim of each device in steps of {shown(step, 'V')}"
        yield WhatIf("trim_step", now, instead, {"imperfections": {"trim_step": step}})
    if curve.model != "logistic":
        shape = dict.fromkeys(["floor", "ceiling", "power", "voltages", "probabilities"])
        logistic = {"model": "logistic", "width": curve.effective_width, **shape}
        now = f"the shape of its {curve.model} curve"
        if curve.floor is not None and curve.ceiling is not None:
            now = f"its curve, which levels off at {curve.floor:.1%} and {curve.ceiling:.1%}"
        yield WhatIf("curve", now, "with a plain logistic curve", {"curve": logistic})
    if limits := card.junction.voltage_limits:
        changes: dict[str, Any] = {
            "junction": {"voltage_limits": None},
            "cycle": {"reset_voltage": card.cycle.reset_voltage},
            "source": {"voltage_range": None},
        }
        now = f"the write errors at its voltage limits of {limits[0]:.3g} and {limits[1]:.3g} V"
        yield WhatIf("voltage_limits", now, "without limits", changes)


def assumptions(card: Card) -> Iterator[WhatIf]:
    """Each value that nobody measured, with another that a real device might have."""
    junction, cycle, curve = card.junction, card.cycle, card.curve
    width = curve.effective_width
    numbers = {
        ("junction", "r_parallel"): (max(junction.r_parallel / 2, 10), "Ω"),
        ("junction", "tmr"): (max(junction.tmr / 2, 1e-3), ""),
        ("junction", "pulse_width"): (min(2 * junction.pulse_width, 0.5), "s"),
        ("cycle", "reset_voltage"): (0.8 * cycle.reset_voltage, "V"),
        ("cycle", "reset_width"): (min(2 * cycle.reset_width, 0.5), "s"),
        ("cycle", "rest"): (min(2 * cycle.rest, 0.5), "s"),
        ("cycle", "read_voltage"): (cycle.read_voltage / 2, "V"),
        ("cycle", "read_width"): (min(2 * cycle.read_width, 0.5), "s"),
        ("cycle", "settle"): (min(2 * cycle.settle, 0.5) or 1e-9, "s"),
    }
    for (table, key), (value, unit) in numbers.items():
        if key in card.assumed:
            now = shown(getattr(getattr(card, table), key), unit)
            yield WhatIf(key, now, shown(value, unit), {table: {key: value}})
    if "switches_to" in card.assumed:
        now, other = ("parallel", "antiparallel")[:: 1 if card.switches_to_parallel else -1]
        yield WhatIf("switches_to", now, other, {"junction": {"switches_to": other}})
    if not junction.voltage_limits and cycle.reset_voltage:
        limits = sorted([0.0, curve.polarity * abs(cycle.reset_voltage)])
        instead = " to ".join(shown(end, "V") for end in limits)
        yield WhatIf("voltage_limits", "none", instead, {"junction": {"voltage_limits": limits}})
    for key, flaw in flaws_in("pulsed").items():
        if flaw.usual and not getattr(card.imperfections, key):
            value = float(f"{flaw.usual * (width if flaw.unit == 'V' else 1):.2g}")
            yield WhatIf(key, "none", shown(value, flaw.unit), {"imperfections": {key: value}})
    if "costs" not in card.to_dict() and PROCESS_CARD in shipped_devices():
        process = load_card(PROCESS_CARD)
        changes = {"costs": process.to_dict()["costs"], "cycle": {"settle": process.cycle.settle}}
        instead = "sky130 transistors, as sized for the default junction"
        yield WhatIf("costs", "instant logic that takes no energy", instead, changes)
