"""The energy of the cells around the junctions, from the card's table of costs."""

import numpy as np

from ..devices.costs import Costs, DriverCost, WeightCost
from .activity import Activity
from .digital import swings
from .machine import Machine

_NAMES = {
    "gate": "gates",
    "weight": "weights",
    "driver": "drivers",
    "sense": "read amplifiers",
    "latch": "latches",
    "wires": "wires",
    "clock_tree": "clock distribution",
    "detector": "noticing the solution",
}


def cell_joules(machine: Machine, activity: Activity, seconds: float) -> dict[str, float]:
    """A sweep's energy in each kind of cell that has a cost, unless the engine measured it.

    A driver that spares some junctions their reset also corrects the part `reset`.
    """
    if (costs := machine.card.costs) == Costs():
        return {}
    table, joules = machine.rule.cell_costs(costs), {}
    for name, (cells, events) in usage(machine, activity).items():
        if (cost := getattr(table, name)) and name not in activity.joules:
            if machine.free and name != "gate" and cost != type(cost)(watts=cost.watts):
                continue  # It is a cell for pulses, and says nothing of one that is always on.
            joules[name] = cells * cost.watts * seconds + events * cost.joules
            if isinstance(cost, WeightCost) and cost.volts:
                joules[name] += summing_joules(machine, activity, cost.volts)
            if isinstance(cost, DriverCost) and "reset" in activity.coulombs:
                share = activity.needed_resets if cost.only_switched else 1.0
                joules["reset"] = share * activity.joules["reset"]
                drawn = share * cost.volts * activity.coulombs["reset"]
                joules[name] += max(drawn - joules["reset"], 0.0)
    return joules


def usage(machine: Machine, activity: Activity) -> dict[str, tuple[float, float]]:
    """For each entry of the table: how many such cells there are, and their acts in a sweep."""
    sources, pbits = machine.sources, max(len(machine.order), 1)
    units, inputs = float(sources.units.sum()), float(sources.units @ sources.orders)
    logic = {"gate": (inputs, inputs * activity.flips / pbits), "clock": (pbits, pbits)}
    if not machine.rule.junctions:
        phases = len(machine.phase_sizes)
        changes = pbits * phases * swings(machine.settings)
        return logic | {"shift_register": (1, phases), "register_load": (pbits, changes)}
    return {
        "gate": logic["gate"],
        "weight": (units, units * activity.pulses / pbits),
        **dict.fromkeys(["driver", "sense", "latch"], (pbits, activity.pulses)),
        "clock": logic["clock"],
        "references": (1, 0),
    }


def summing_joules(machine: Machine, activity: Activity, volts: float) -> float:
    """What the weights spend on a sweep's write currents, beyond what the junctions get.

    The supply gives the junction's current, and also that of the weights that pull against it.
    Those are taken to be half of the weights that are on in a random state.
    """
    sources, card = machine.sources, machine.card
    # The weights carry what the rule asks for, whatever the loading makes of it.
    gain = machine.mean_gain * machine.rule.inputs(machine.settings, machine.score).step
    pulling = np.abs(sources.nominal) @ 0.5**sources.orders / 2 / max(len(machine.order), 1)
    amps = (
        gain
        * pulling
        / card.junction.driven_resistance(not card.switches_to_parallel, card.curve.v50)
    )
    wasted = float(amps) * card.junction.pulse_width * activity.pulses
    drawn = volts * (activity.coulombs.get("write", 0.0) + wasted)
    return max(drawn - activity.joules.get("write", 0.0), 0.0)


def missing_parts(counted: set[str]) -> tuple[str, ...]:
    return tuple(name for part, name in _NAMES.items() if part not in counted)
