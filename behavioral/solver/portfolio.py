"""What each attempt of the solver tries.

No one setting suits every formula, so attempts take turns through a few, and each round of turns
is twice as long as the last.
"""

import threading
from dataclasses import replace

import numpy as np

from ...devices.response import tabulate
from ...devices.shapes import logistic
from ...machine.default_schedule import default_beta
from ...machine.schedule import Schedule
from ...problems.energy import Energy
from ...problems.formula import Formula
from ..kernel.compile import Compiled, PBits, compile_network

_FIRST_SWEEPS = 512
_MOST_SWEEPS = 2**22
_TURNS = ((1.0, 1.5), (1.2, 4.0), (0.8, 0.75), (1.0, np.inf))
"""A factor on the default β, and the pull of a hard clause in units of the heaviest soft one.

At their full weight, hard clauses wall the feasible states off from each other. They pull less
here, while the score still counts them in full.
"""


class Portfolio:
    def __init__(self, formula: Formula) -> None:
        self._formula, self._score = formula, formula.energy()
        self._networks: dict[float, tuple[Energy, Compiled]] = {}
        self._lock = threading.Lock()

    def attempt(self, number: int) -> tuple[Compiled, Schedule, int]:
        """The network, the schedule of β, and the sweeps."""
        round_, turn = divmod(number, len(_TURNS))
        factor, pull = _TURNS[turn]
        drive, compiled = self._network(pull)
        sweeps = min(_FIRST_SWEEPS << min(round_, 32), _MOST_SWEEPS)
        beta = default_beta(drive, sweeps)
        hot, cold = beta.points
        return compiled, replace(beta, points=(hot * factor, cold * factor)), sweeps

    def _network(self, pull: float) -> tuple[Energy, Compiled]:
        formula, score = self._formula, self._score
        weight = full = float(formula.hard_weight)
        if formula.hard.any() and full > 1:
            weight = min(float(np.ceil(pull * float(formula.weights.max()))), full)
        with self._lock:
            if weight not in self._networks:
                drive = score if weight == full else formula.energy(weight)
                pbits = PBits(np.arange(formula.variables), tabulate(logistic))
                self._networks[weight] = drive, compile_network(drive, score, pbits, score.offset)
            return self._networks[weight]
