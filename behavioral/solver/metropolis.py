"""Anneal a quadratic energy in a single run, by the Metropolis rule.

This simulates no device, so it takes two short cuts. A flip that does not raise the cost H is
nearly always made, unlike a p-bit's. And the noise comes from one table, which is read from a new
place in each sweep. An update that flips nothing is then a single comparison.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..fields.couplings import Couplings, flip
from ..primitives.jit import kernel
from ..primitives.lanes import WORDS, Floats, Words, aligned_words, peek

_NOISE_LENGTH = 2**16
_NEUTRAL_FLIP = 0.95
"""A flip without cost has this probability. At 1, a domain wall would move with the sweep."""
_CALL_UPDATES = 10_000_000
"""A call of the kernel does the work of about this many updates, so that it can soon be stopped."""
_EDGES_PER_UPDATE = 8
"""This many couplings add about as much time to a sweep as one more node does."""
_MOST_SWEEPS = 2**15
_PRESENT, _BEST = range(2)

Bits = NDArray[np.bool_]


class Run:
    """One run from a random local minimum, with the methods that `Anneals` needs of a batch.

    Attributes:
        stride: The most sweeps in one call of `advance`.
    """

    def __init__(self, couplings: Couplings, rng: np.random.Generator) -> None:
        self._couplings = couplings
        self._rng = rng
        nodes = len(couplings.biases)
        sweep_work = 1 + nodes + len(couplings.pulls) // _EDGES_PER_UPDATE
        self.stride = min(1 + _CALL_UPDATES // sweep_work, _MOST_SWEEPS)
        self._best = rng.random(nodes) < 0.5
        self._fields, energy = _descend_one(couplings, self._best)
        self._state = self._best.copy()
        self._energies = np.array([energy, energy])

    def advance(self, gains: Floats) -> None:
        """Make one sweep for each of `gains`, which here are values of β."""
        noise_starts = self._rng.integers(_NOISE_LENGTH, size=len(gains))
        _advance(
            self._couplings,
            self._state,
            self._fields,
            self._best,
            self._energies,
            gains.ravel(),
            _noise(),
            noise_starts,
        )

    def least(self) -> Floats:
        """Return the least energy at the end of any sweep so far, as an array of one."""
        return self._energies[[_BEST]] * self._couplings.quantum + self._couplings.offset

    def best_states(self) -> NDArray[np.uint8]:
        """Return the state with the least energy so far, as an array of one row."""
        return self._best[None].astype(np.uint8)


@cache
def _noise() -> NDArray[np.float32]:
    """Return a shuffled table of thresholds. A flip is made if β · ΔH is below the next of them.

    That happens with the probability min(1, `_NEUTRAL_FLIP` · exp(−β · ΔH)).
    """
    uniforms = (np.random.default_rng(0).permutation(_NOISE_LENGTH) + 0.5) / _NOISE_LENGTH
    return np.log(_NEUTRAL_FLIP / uniforms).astype(np.float32)


@kernel
def _advance(
    couplings: Couplings,
    state: Bits,
    fields: Words,
    best: Bits,
    energies: Words,
    betas: Floats,
    noise: NDArray[np.float32],
    noise_starts: Words,
) -> None:
    """Make one Metropolis sweep of `state` for each of `betas`, and keep the best state in `best`.

    `fields` holds the nodes' inputs, and `energies` those of `state` and `best`, all in quanta.
    Sweep n reads `noise` from `noise_starts[n]` on.
    """
    energy = energies[_PRESENT]
    for sweep in range(len(betas)):
        beta = betas[sweep] * couplings.quantum
        start = noise_starts[sweep]
        for node in range(len(state)):
            old = int(state[node])
            cost = (2 * old - 1) * peek(fields, node)
            if beta * cost < peek(noise, (start + node) & (_NOISE_LENGTH - 1)):
                energy += flip(couplings, fields, 0, node, old)
                state[node] = not old
        if energy < energies[_BEST]:
            energies[_BEST] = energy
            for node in range(len(state)):
                best[node] = state[node]
    energies[_PRESENT] = energy


def descend(couplings: Couplings, states: Bits) -> tuple[Floats, Floats]:
    """Take each row of `states` to a local minimum, in place, and return its flip costs and H.

    The first result has |ΔH| for each row and node. On a dense problem this is far quicker than
    `machine.schedules.flip_costs.descend`, which takes any polynomial.
    """
    flip_costs = []
    energies = []
    for state in states:
        fields, energy = _descend_one(couplings, state)
        flip_costs.append(np.abs(fields[: len(state)]) * couplings.quantum)
        energies.append(energy)
    return np.array(flip_costs), np.array(energies) * couplings.quantum + couplings.offset


def _descend_one(couplings: Couplings, state: Bits) -> tuple[Words, int]:
    """Take `state` to a local minimum, in place, and return its p-bits' inputs and its energy.

    Both are integers, in units of `couplings.quantum`, and the energy leaves out the offset.
    """
    fields = aligned_words(WORDS * math.ceil(len(state) / WORDS))
    fields[: len(state)] = couplings.biases
    energy = _descend(couplings, state, fields)
    return fields, energy


@kernel
def _descend(couplings: Couplings, state: Bits, fields: Words) -> int:
    """Flip bits of `state` for as long as one lowers the energy, and return the final energy.

    `fields` comes in as the p-bits' inputs while all bits are 0, and ends as those of the final
    state. They and the energy, which leaves out the offset, are in units of `couplings.quantum`.
    """
    energy = couplings.constant
    for node in range(len(state)):
        if state[node]:
            energy += flip(couplings, fields, 0, node, 0)
    moved = True
    while moved:
        moved = False
        for node in range(len(state)):
            old = int(state[node])
            cost = (2 * old - 1) * peek(fields, node)
            if cost < 0:
                energy += flip(couplings, fields, 0, node, old)
                state[node] = not old
                moved = True
    return energy
