"""The sources that p-bits share: the annealing gain, and the clocks of each phase."""

import numpy as np

from ...machine.kinds.machine import Machine
from .curve import pwl_points
from .library import number
from .modes.base import Timing
from .pbit import CircuitDesign, pulse_widths

_PACER_TIMES = (0.2371, 0.2113, 0.2903, 1)
"""These are a pacer's rise, fall, width and period in sweeps. The odd ones meet no other edge."""


def gain_lines(machine: Machine, design: CircuitDesign) -> list[str]:
    """Return the source of the node `gain`, whose volts follow the schedule of G0 sweep by sweep.

    The staircase is written as a function of time, since such a source sets no breakpoints.
    """
    schedule = machine.settings.schedule
    gains = np.array(schedule.points) * machine.gain_unit
    length = schedule.period or machine.sweeps
    heading = "* The annealing gain G0, in volts per unit weight"
    if schedule.constant or length == 1:
        return [heading, f"Vgain gain 0 {number(gains[0])}"]
    sweeps_done = f"floor(time/{number(design.timing.sweep)})"
    if schedule.period:
        position = f"{sweeps_done} - {length}*floor(({sweeps_done} + 0.5)/{length})"
    else:
        position = f"min({sweeps_done}, {length - 1})"
    knots = np.linspace(0, length - 1, len(gains))
    if schedule.geometric:
        volts = f"exp(pwl({position},\n+ {pwl_points(knots, np.log(gains))}))"
    else:
        volts = f"pwl({position},\n+ {pwl_points(knots, gains)})"
    return [heading, f"Bgain gain 0 V = {volts}"]


def clock_lines(design: CircuitDesign, phase: int) -> list[str]:
    """Return the sources that drive the clock ports of the p-bits of `phase`, from 0."""
    timing = design.timing
    place = design.library.place
    lines = []
    for port in design.clock_ports:
        node = f"{port}{phase + 1}"
        if port == "step":
            times = {"delay": timing.attempt(phase), **pulse_widths(design.card)}
            lines.append(place("sequencer", node, node, period=timing.sweep, **times))
        else:
            delay, width = timing.latch(phase) if port == "clock" else timing.write(phase)
            lines.append(place("clock", node, node, period=timing.sweep, delay=delay, width=width))
    return lines + _pacer_lines(timing, phase)


def _pacer_lines(timing: Timing, phase: int) -> list[str]:
    """Return the lines of dummy sources that force ngspice to put a time point in each short pulse.

    They drive nothing. A pulse of `phase` is short if it lasts no longer than one time step.
    """
    times = " ".join(number(fraction * timing.sweep) for fraction in _PACER_TIMES)
    lines = []
    for index, (start, width) in enumerate(timing.needed(phase)):
        if width <= timing.step:
            node = f"pace{phase + 1}_{index}"
            lines.append(f"V{node} {node} 0 PULSE(0 0 {number(start + width / 2)} {times})")
    return lines
