"""A machine's p-bits, as every kernel's plan takes them."""

import math
from dataclasses import dataclass

from ...devices.response import ResponseTable, noisy_responses
from ...machine.kinds.machine import Machine
from .lanes import Floats, Words


@dataclass(frozen=True, eq=False)
class PBits:
    """The free p-bits in update order, with what sets each apart (or one value for all)."""

    order: Words
    table: ResponseTable
    offsets: Floats | float = 0.0
    slopes: Floats | float = 1.0
    least: Floats | float = -math.inf
    most: Floats | float = math.inf
    blends: Floats | float = 1.0


def pbits_of(machine: Machine) -> PBits:
    order = machine.order
    offsets, slopes = machine.chip.offsets[order], machine.chip.slopes[order]
    noise = slopes * machine.card.imperfections.noise_sigma
    table, blends = noisy_responses(machine.card.curve.response, noise)
    least, most = machine.drive_bounds[:, order]
    return PBits(order, table, offsets, slopes, least, most, blends)
