"""Collect the parameters of a machine's p-bits in the form that the kernels take."""

import math
from dataclasses import dataclass

import numpy as np

from ...devices.response import ResponseTable, noisy_responses
from ...machine.kinds.machine import Machine
from .lanes import Floats, Words
from .probability import BIAS, KIND_COLUMNS, LEAST, MOST, OFFSET, SLOPE, Responses


@dataclass(frozen=True, eq=False)
class PBits:
    """The unclamped p-bits in update order. A parameter has a value for each, or one for all.

    Attributes:
        order: The node of each p-bit. A p-bit's place in this order is called its *turn*.
        table: The switching curve, with a layer for each level of input noise.
        offsets: The offset that is added to the drive, in volts.
        slopes: The factor by which a p-bit's curve is steeper than the card's.
        least, most: The bounds to which the drive is clipped, in volts.
        blends: The weight of each layer of `table`.
    """

    order: Words
    table: ResponseTable
    offsets: Floats | float = 0.0
    slopes: Floats | float = 1.0
    least: Floats | float = -math.inf
    most: Floats | float = math.inf
    blends: Floats | float = 1.0


def pbits_of(machine: Machine) -> PBits:
    """Return the unclamped p-bits of a machine, with the input noise averaged into their curve."""
    order = machine.order
    offsets = machine.chip.offsets[order]
    slopes = machine.chip.slopes[order]
    noise = slopes * machine.card.imperfections.noise_sigma
    table, blends = noisy_responses(machine.card.curve.response, noise)
    least, most = machine.drive_bounds[:, order]
    return PBits(order, table, offsets, slopes, least, most, blends)


def parameter_rows(pbits: PBits, biases: Floats | float) -> Floats:
    """Return a table with a row of response parameters for each p-bit.

    The columns are the bias of its input, its offset, its slope, its least and most drive, and then
    its weight for each of the switching curves that are tabulated for different levels of noise.
    """
    layers = pbits.table.cubics.shape[1]
    rows = np.empty((len(pbits.order), KIND_COLUMNS + layers))
    rows[:, BIAS] = biases
    rows[:, OFFSET] = pbits.offsets
    rows[:, SLOPE] = pbits.slopes
    rows[:, LEAST] = pbits.least
    rows[:, MOST] = pbits.most
    rows[:, KIND_COLUMNS:] = pbits.blends
    return rows


def responses_from_rows(rows: Floats, table: ResponseTable, quantum: float) -> Responses:
    """Return the `Responses` for the switching curves in `table` and `rows` of p-bit parameters.

    `rows` is laid out as `parameter_rows` returns it. `quantum` is the input that one count of a
    kernel's sum stands for.
    """
    return Responses(
        kinds=np.ascontiguousarray(rows[:, :KIND_COLUMNS]),
        blends=np.ascontiguousarray(rows[:, KIND_COLUMNS:]),
        quantum=quantum,
        low=table.low,
        pieces_per_volt=1 / table.step,
        cubics=table.cubics,
    )
