"""Load the kernels before any clock starts."""

from functools import cache

import numpy as np

from ...devices.response import ResponseTable
from ...problems.energy import Energy
from ..primitives.pbits import PBits
from .batch import Batch
from .compile import compile_network


@cache
def load_kernels() -> None:
    """Make one sweep of a toy. The first time after an install, this compiles the kernels."""
    energy = Energy.from_polynomial({(1, 2): 1.0})
    pbits = PBits(np.arange(2), ResponseTable(0.0, 1.0, np.zeros((1, 1, 4))))
    Batch(compile_network(energy, energy, pbits, 0.0), 0, range(1)).advance(np.zeros((1, 1)))
