"""What a card's loading does to a machine: its weights, its offsets and its table of inputs.

Each p-bit has a gain and an offset by its fan-in. A rule that counts make and break gets the mean
p-bit's measured drives as a table, and the gains are then relative to that p-bit's.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..problems.wiring import Sources
from .rule import Inputs

if TYPE_CHECKING:
    from .machine import Machine

_COUNTS = 16, 16
"""Of make and break, for which the drive is tabled."""


def loaded_lines(machine: "Machine", sources: Sources) -> NDArray[np.float64]:
    """2 × nodes: the gain of each p-bit's weights, and its offset in volts."""
    lines = np.array([np.ones(machine.nodes), np.zeros(machine.nodes)])
    if machine.loading and len(free := np.flatnonzero(machine.fixed < 0)):
        fan_in = np.bincount(sources.targets, sources.units, machine.nodes)
        lines[:, free] = machine.loading.lines(machine.card.curve, fan_in[free])
        if machine.rule.flips:
            lines[0, free] /= machine.loading.lines(machine.card.curve, [0])[0]
    return lines


def with_loaded_offsets(machine: "Machine") -> "Machine":
    """The gains also act on the part of the input that no weight gives."""
    if not machine.loading:
        return machine
    gains, offsets = loaded_lines(machine, machine.sources)
    offsets += (gains - 1) * machine.inputs.rest * machine.mean_gain
    return replace(machine, chip=replace(machine.chip, offsets=machine.chip.offsets + offsets))


def loaded_inputs(machine: "Machine", inputs: Inputs) -> Inputs:
    if not (machine.loading and machine.rule.flips and (gain := machine.mean_gain)):
        return inputs
    own = np.zeros(_COUNTS) if inputs.table is None else inputs.table
    wanted = gain * (inputs.varying(*inputs.unit * np.indices(own.shape)) + inputs.rest)
    _, offset = machine.loading.lines(machine.card.curve, [0])
    return replace(inputs, table=own + (machine.loading.deviation(wanted) - offset) / gain)
