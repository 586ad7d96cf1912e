"""The annealing schedule as the voltage of the node `gain`."""

import numpy as np

from ...machine.kinds.machine import Machine
from .curve import pwl_points
from .library import number
from .pbit import CircuitDesign


def gain_lines(machine: Machine, design: CircuitDesign) -> list[str]:
    """G0 as a staircase in the sweep's number. A function of time sets no breakpoints."""
    schedule = machine.settings.schedule
    gains = np.array(schedule.points) * machine.gain_unit
    length = schedule.period or machine.sweeps
    heading = "* The annealing gain G0, in volts per unit weight"
    if schedule.constant or length == 1:
        return [heading, f"Vgain gain 0 {number(gains[0])}"]
    count = f"floor(time/{number(design.timing.sweep)})"
    sweep = f"min({count}, {length - 1})"
    if schedule.period:
        sweep = f"{count} - {length}*floor(({count} + 0.5)/{length})"
    knots = np.linspace(0, length - 1, len(gains))
    ramp = f"pwl({sweep},\n+ {pwl_points(knots, np.log(gains) if schedule.geometric else gains)})"
    return [heading, f"Bgain gain 0 V = {f'exp({ramp})' if schedule.geometric else ramp}"]
