"""One annealing run of a quadratic energy, made as long as the time allows.

It simulates no device, so it takes two short cuts. A flip that costs nothing or less is nearly
always made, which is Metropolis's rule. And the noise comes from one table, read from a new place
in each sweep. An update that flips nothing is then a single comparison.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..fields.couplings import Couplings, flip
from ..primitives.jit import kernel
from ..primitives.lanes import WORDS, Floats, Words, aligned_words, peek

_NOISE = 2**16
_FREE_FLIP = 0.95
"""The chance of a flip that costs nothing. At 1, a wall between domains would ride the sweep."""
_CALL_WORK, _MOST_SWEEPS = 10_000_000, 2**15

Bits = NDArray[np.bool_]


class Run:
    """What `Anneals` asks of a batch, for one run from a random state. Its gains are β."""

    def __init__(self, couplings: Couplings, rng: np.random.Generator) -> None:
        self._couplings, self._rng, nodes = couplings, rng, len(couplings.biases)
        self.stride = min(1 + _CALL_WORK // (1 + nodes + len(couplings.pulls) // 8), _MOST_SWEEPS)
        self._best = rng.random(nodes) < 0.5
        self._fields, energy, _ = _settled(couplings, self._best)
        self._state, self._energies = self._best.copy(), np.array([energy, energy])

    def advance(self, gains: Floats) -> None:
        places = self._rng.integers(_NOISE, size=len(gains))
        memory = self._state, self._fields, self._best, self._energies
        _advance(self._couplings, *memory, gains.ravel(), _noise(), places)

    def least(self) -> Floats:
        return self._energies[1:] * self._couplings.quantum + self._couplings.offset

    def best_states(self) -> NDArray[np.uint8]:
        return self._best[None].astype(np.uint8)


@cache
def _noise() -> NDArray[np.float32]:
    """A flip is made if β · ΔH is below one of these."""
    shares = (np.random.default_rng(0).permutation(_NOISE) + 0.5) / _NOISE
    return np.log(_FREE_FLIP / shares).astype(np.float32)


@kernel
def _advance(
    couplings: Couplings,
    state: Bits,
    fields: Words,
    best: Bits,
    energies: Words,
    betas: Floats,
    noise: NDArray[np.float32],
    places: Words,
) -> None:
    """`energies` holds that of `state`, and that of `best`."""
    energy = energies[0]
    for sweep in range(len(betas)):
        beta, place = betas[sweep] * couplings.quantum, places[sweep]
        for node in range(len(state)):
            old = int(state[node])
            if beta * ((2 * old - 1) * peek(fields, node)) < peek(noise, place + node & _NOISE - 1):
                energy += flip(couplings, fields, 0, node, old)
                state[node] = not old
        if energy < energies[1]:
            energies[1] = energy
            for node in range(len(state)):
                best[node] = state[node]
    energies[0] = energy


def descend(couplings: Couplings, states: Bits) -> tuple[Floats, Floats]:
    """As `machine.flip_costs.descend`, and far quicker on a dense problem."""
    _, counts, costs = zip(*(_settled(couplings, state) for state in states), strict=True)
    return np.array(costs), np.array(counts) * couplings.quantum + couplings.offset


def _settled(couplings: Couplings, state: Bits) -> tuple[Words, int, Floats]:
    """Take `state` to a local minimum. Give its inputs, its energy, and what each flip costs."""
    fields = aligned_words(len(state) + -len(state) % WORDS)
    fields[: len(state)] = couplings.biases
    energy = _descend(couplings, state, fields)
    return fields, energy, np.abs(fields[: len(state)]) * couplings.quantum


@kernel
def _descend(couplings: Couplings, state: Bits, fields: Words) -> int:
    energy, moved = couplings.constant, True
    for node in range(len(state)):
        if state[node]:
            energy += flip(couplings, fields, 0, node, 0)
    while moved:
        moved = False
        for node in range(len(state)):
            old = int(state[node])
            if (2 * old - 1) * peek(fields, node) < 0:
                energy += flip(couplings, fields, 0, node, old)
                state[node], moved = not old, True
    return energy
