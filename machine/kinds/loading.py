"""What a card's measured loading of the summing nodes does to the weights and the inputs.

Each p-bit has a gain and an offset that depend on its fan-in. A rule that counts make and break
gets the measured drives of the mean p-bit as a table, and the gains are then relative to that
p-bit's.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...devices.curve import Curve
from ...devices.loading import LoadedDrives
from ...problems.wiring import Sources
from ..rules.rule import Inputs

_TABLE_SHAPE = 16, 16
"""The drive is tabled for this many values of make, and of break."""


def gains_and_offsets(
    loading: LoadedDrives | None,
    curve: Curve,
    sources: Sources,
    unclamped: NDArray[np.bool_],
    relative: bool,
) -> NDArray[np.float64]:
    """Return 2 × nodes: the factor on each p-bit's weights and its offset in volts, by loading.

    Loading is the measured change in a p-bit's drive that the weights on its summing node cause. It
    depends on the p-bit's fan-in in the wiring `sources`. With `relative`, the factors are divided
    by that of a p-bit of mean fan-in. With no `loading`, and for clamped nodes, they are 1 and the
    offsets are 0.
    """
    nodes = len(unclamped)
    lines = np.array([np.ones(nodes), np.zeros(nodes)])
    if loading and unclamped.any():
        fan_in = np.bincount(sources.targets, sources.units, nodes)
        lines[:, unclamped] = loading.lines(curve, fan_in[unclamped])
        if relative:
            mean_gain, _ = loading.lines(curve, [0])
            lines[0, unclamped] /= mean_gain
    return lines


def loaded_inputs(inputs: Inputs, loading: LoadedDrives, curve: Curve, gain: float) -> Inputs:
    """Return a rule's law for the input I, corrected for the loading of the summing node.

    Loading is the measured change in a p-bit's drive that the weights on its summing node cause.
    The correction is that of a p-bit of mean fan-in at G0 = `gain` volts, without the constant
    offset, which is applied separately.
    """
    table = np.zeros(_TABLE_SHAPE) if inputs.table is None else inputs.table
    makes, breaks = inputs.unit * np.indices(table.shape)
    wanted = gain * (inputs.varying(makes, breaks) + inputs.rest)
    _, offset = loading.lines(curve, [0])
    return replace(inputs, table=table + (loading.deviation(wanted) - offset) / gain)
