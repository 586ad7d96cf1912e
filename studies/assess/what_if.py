"""Cards that differ from the user's in one thing: a flaw taken away, or an assumption changed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from ...common.errors import InputError, warn
from ...devices.card import Card
from ...devices.costs import Costs
from ...devices.imperfections import harmful
from ...machine.kinds.machine import Machine
from ..sweep.magnets import Changes, with_consequences
from .words import shown, times

_SHORTEST = 1e-13
_MAGNET_INPUTS = {"r_parallel", "pulse_width", "reset_voltage", "reset_width", "read_width"}
"""Other values of a computed card follow from these keys. None follows from the TMR."""


@dataclass(frozen=True)
class WhatIf:
    """`name` is a key of the card, `now` says what it is, and `instead` what is tried.

    An assumption's `label` names it in words.
    """

    name: str
    now: str
    instead: str
    changes: Changes
    label: str = ""


WITHOUT_CELLS = WhatIf(
    "junctions",
    "its cells and wires",
    "if they took no time and no energy",
    {"costs": dict.fromkeys(Costs.model_fields), "cycle": {"settle": 0.0}},
)


def faster(card: Card, factor: float) -> WhatIf:
    """Return the what-if of a junction whose own times all shrink, at the same voltages.

    The read is as long as before, since the peripheral circuits set it. A computed card keeps its
    curve too, which is exact: it is the card of a magnet with `factor` times the anisotropy field
    and 1 / `factor` of the magnetization, whose barrier and critical current are the same.
    """
    junction, cycle = card.junction, card.cycle
    seconds: dict[str, dict[str, float | None]] = {
        "junction": {"pulse_width": junction.pulse_width, "dwell_time": junction.dwell_time},
        "curve": {"measured_pulse_width": card.curve.measured_pulse_width},
        "cycle": {"reset_width": cycle.reset_width, "rest": cycle.rest},
    }
    if card.free_running and "pulse_width" in card.assumed:  # It then follows the dwell.
        del seconds["junction"]["pulse_width"]
    changes: dict[str, dict[str, Any]] = {
        table: {key: each and max(each / factor, _SHORTEST) for key, each in values.items()}
        for table, values in seconds.items()
    }
    if card.computed:
        changes["source"] = dict.fromkeys(["magnet", "given", "relaxation_time", "mean_dwell"])
    reset = card.source.get("reset")
    if isinstance(reset, dict) and isinstance(reset.get("width"), float):
        # The shorter reset fails as seldom as the recorded one.
        shorter = reset | {"width": max(reset["width"] / factor, _SHORTEST)}
        changes.setdefault("source", {})["reset"] = shorter
    return WhatIf("junction", "its speed", f"{times(factor)} times faster", changes)


def remedies(card: Card, kind: type[Machine]) -> Iterator[WhatIf]:
    """Each thing about the device that may hold the machine back, taken away."""
    flaws, curve = card.imperfections, card.curve
    for key, flaw in harmful(kind.nonidealities(card)).items():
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
    if "loop_delay" in kind.nonidealities(card) and card.cycle.settle:  # It adds to that delay.
        now = f"the cells' delay of {shown(card.cycle.settle, 's')}"
        yield WhatIf("settle", now, "without it", {"cycle": {"settle": 0.0}})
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
        now = f"the write errors at its voltage limits of {limits[0]:.2g} and {limits[1]:.2g} V"
        yield WhatIf("voltage_limits", now, "without limits", changes)


def assumptions(card: Card, used: Collection[str], kind: type[Machine]) -> Iterator[WhatIf]:
    """Each value that nobody measured, with another that a real device might have.

    `used` holds those assumed keys of the card that entered the account.
    """
    junction, cycle, curve = card.junction, card.cycle, card.curve
    width = curve.effective_width
    numbers = {
        "r_parallel": ("resistance", max(junction.r_parallel / 2, 10), "Ω"),
        "tmr": ("magnetoresistance", max(junction.tmr / 2, 1e-3), ""),
        "dwell_time": ("dwell time", 10 * junction.dwell_time, "s"),
        "pulse_width": ("length of the write", min(2 * junction.pulse_width, 0.5), "s"),
        "reset_voltage": ("voltage of the reset", 0.8 * cycle.reset_voltage, "V"),
        "reset_width": ("length of the reset", min(2 * cycle.reset_width, 0.5), "s"),
        "rest": ("wait after the reset", min(2 * cycle.rest, 0.5), "s"),
        "read_voltage": ("voltage of the read", cycle.read_voltage / 2, "V"),
        "read_width": ("length of the read", min(2 * cycle.read_width, 0.5), "s"),
        "settle": ("wait for the logic", min(2 * cycle.settle, 0.5) or 1e-9, "s"),
    }
    for key, (label, value, unit) in numbers.items():
        if key in used and key in card.assumed and not (key == "pulse_width" and card.free_running):
            table = "cycle" if hasattr(cycle, key) else "junction"
            now = shown(getattr(getattr(card, table), key), unit)
            if change := _assumed_otherwise(card, table, key, value):
                yield WhatIf(key, now, shown(value, unit), change, label)
    if "switches_to" in card.assumed and not card.free_running:
        now, other = ("parallel", "antiparallel")[:: 1 if card.switches_to_parallel else -1]
        changes = {"junction": {"switches_to": other}}
        yield WhatIf("switches_to", now, other, changes, "state after a write")
    if not (junction.voltage_limits or card.free_running) and cycle.reset_voltage:
        limits = sorted([0.0, curve.polarity * abs(cycle.reset_voltage)])
        instead = " to ".join(shown(end, "V") for end in limits)
        safe = {"junction": {"voltage_limits": limits}}
        yield WhatIf("voltage_limits", "any", instead, safe, "safe voltages")
    for key, flaw in harmful(kind.nonidealities(card)).items():
        if flaw.usual and not getattr(card.imperfections, key):
            value = float(f"{flaw.usual * (width if flaw.unit == 'V' else 1):.2g}")
            flawed = {"imperfections": {key: value}}
            yield WhatIf(key, "none", shown(value, flaw.unit), flawed, flaw.label)


def _assumed_otherwise(card: Card, table: str, key: str, value: float) -> Changes | None:
    """Return the changes that give one assumed key another value, or None if it cannot have one.

    A computed card is computed again from its magnet. If that fails, a warning says why.
    """
    changes = {table: {key: value}}
    if card.computed and key == "dwell_time":
        return None  # It follows from the barrier, and so is no assumption.
    if not card.computed or key not in _MAGNET_INPUTS:
        return changes
    try:
        return with_consequences(card, changes)
    except InputError as error:
        warn(f"no other {key} is tried, since the card cannot be computed again: {error.cause}")
        return None
