"""The energy of the peripheral circuits, from a card's table of costs."""

from typing import NamedTuple

from ...devices.costs import Cost

PART_NAMES = {
    "gate": "gates",
    "weight": "weights",
    "driver": "drivers",
    "sense": "read amplifiers",
    "latch": "latches",
    "wires": "wires",
    "clock_tree": "clock distribution",
    "detector": "noticing the solution",
}
"""The parts of a chip around its junctions, as a result names them when it leaves them out."""


class Usage(NamedTuple):
    """How many circuits of one sort a chip has, and how often they act in a sweep, all together."""

    circuits: float
    events: float


def sweep_joules(cost: Cost, usage: Usage, seconds: float) -> float:
    """Return the joules that all circuits of one sort take in a sweep that lasts `seconds`.

    It is their standing power over that time plus the energy of each time that one acts.
    """
    return usage.circuits * cost.watts * seconds + usage.events * cost.joules
