"""Probes name the sweeps in which a kernel records every p-bit's input, for the bias meter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import step
from .lanes import Floats, Words

NEVER = 2**63 - 1


class Probes(NamedTuple):
    """A list of probes, each of which records one sweep of one run.

    Attributes:
        moments: When each is due: (sweep · replicas + replica) · blocks + block. They are in
            rising order, and are followed by `NEVER`.
        lanes: The run that each watches, counted within its block.
        slots: The row of `inputs` and `bits` that each fills.
        inputs: The input I of each p-bit, in update order.
        bits: Twice each p-bit's old value, plus its new one.
    """

    moments: Words
    lanes: Words
    slots: Words
    inputs: Floats
    bits: NDArray[np.uint8]


def no_probes() -> Probes:
    """Return an empty list of probes, for runs whose inputs are not recorded."""
    none = np.empty(0, np.int64)
    return Probes(np.array([NEVER]), none, none, np.empty((0, 0)), np.empty((0, 0), np.uint8))


@step
def probes_until(probes: Probes, first: int, moment: int) -> int:
    """Return the index of the first probe later than `moment`, searching from index `first`.

    A probe asks for the inputs in one sweep of one run to be recorded. A moment counts the sweeps
    that a kernel has made, over all of its replicas and blocks of runs.
    """
    while probes.moments[first] <= moment:
        first += 1
    return first
