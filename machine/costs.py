"""The energy of the cells around the junctions, from the card's table of costs."""

import numpy as np

from ..devices.costs import Costs
from .activity import Activity
from .machine import Machine

_NAMES = {
    "gate": "gates",
    "weight": "weights",
    "driver": "drivers",
    "sense": "read amplifiers",
    "latch": "latches",
}
_NEVER_COUNTED = ("wires", "clock distribution")


def cell_joules(machine: Machine, activity: Activity, seconds: float) -> dict[str, float]:
    """A sweep's energy in each kind of cell that has a cost, unless the engine measured it."""
    if machine.card.costs == Costs():
        return {}
    sources, pbits = machine.sources, max(len(machine.order), 1)
    # A flip changes a gate's output if the gate's other inputs are all true.
    gated = sources.orders[sources.orders >= 2]
    toggles = float(np.mean(gated * 0.5 ** (gated - 1))) if len(gated) else 0.0
    units = float(sources.units.sum())
    cells_and_events = {
        "gate": (sources.gates, sources.gates * toggles * activity.flips / pbits),
        "weight": (units, units * activity.pulses / pbits),
        **dict.fromkeys(["driver", "sense", "latch"], (pbits, activity.pulses)),
    }
    return {
        name: cells * cost.watts * seconds + events * cost.joules
        for name, (cells, events) in cells_and_events.items()
        if (cost := getattr(machine.card.costs, name)) and name not in activity.joules
    }


def missing_parts(counted: set[str]) -> tuple[str, ...]:
    return (*(name for part, name in _NAMES.items() if part not in counted), *_NEVER_COUNTED)
