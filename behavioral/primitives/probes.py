"""The sweeps that a kernel is asked to watch, and where it writes down what it saw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import step
from .lanes import Floats, Words

NEVER = 2**63 - 1


class Probes(NamedTuple):
    """A probe watches one sweep of one run.

    Attributes:
        moments: When each is due: (sweep · rungs + rung) · blocks + block. They rise to `NEVER`.
        lanes: Its run within that block.
        slots: Its row of `inputs` and `bits`.
        inputs: The input I of each p-bit in turn.
        bits: Twice the p-bit's old value, plus its new one.
    """

    moments: Words
    lanes: Words
    slots: Words
    inputs: Floats
    bits: NDArray[np.uint8]


def no_probes() -> Probes:
    none = np.empty(0, np.int64)
    return Probes(np.array([NEVER]), none, none, np.empty((0, 0)), np.empty((0, 0), np.uint8))


@step
def probes_until(probes: Probes, first: int, moment: int) -> int:
    """The first probe, from `first` on, that is due after `moment`."""
    while probes.moments[first] <= moment:
        first += 1
    return first
