"""One sweep of a small machine as a Markov chain, written out over all of its states.

This is the definition that both engines are held to. State number n has bit b of n in the node
that updates b-th. A distribution is an array with one probability for each state number.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...devices.response import tabulate
from ..kinds.machine import Machine

Array = NDArray[np.float64]


class PBitInput(NamedTuple):
    """The input I of one p-bit in each state, and whether it is pulsed there.

    Both broadcast to the shape that `_split` gives for that p-bit.
    """

    inputs: Array
    pulsed: NDArray[np.bool_] | bool


class Chain:
    """The states of a machine, and the moves between them.

    Attributes:
        machine: The machine, which must have few enough unclamped p-bits to enumerate.
        states: A row of node values for each state number.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        numbers = np.arange(2 ** len(machine.order))
        self.states = np.tile(np.maximum(machine.fixed, 0).astype(np.uint8), (len(numbers), 1))
        for bit, node in enumerate(machine.order):
            self.states[:, node] = numbers >> bit & 1

    @cached_property
    def energies(self) -> Array:
        """Return the cost H of each state as the hardware holds it, mapped and quantized."""
        return self.machine.drive.evaluate(self.states)

    @cached_property
    def inputs(self) -> list[PBitInput]:
        """Return for each unclamped p-bit its input I in every state, and where it is pulsed.

        The list is in the order of the updates.
        """
        input_of = self._flip_input if self.machine.rule.flips else self._gibbs_input
        return [input_of(bit, node) for bit, node in enumerate(self.machine.order)]

    def _gibbs_input(self, bit: int, node: int) -> PBitInput:
        """Return a p-bit's input under the paper's rule: the fall in cost from its 0 to its 1."""
        if self.machine.mismatched:
            return PBitInput(self._summed(bit, node, self.machine.sources.weights), True)
        return PBitInput(-np.diff(_split(self.energies, bit), axis=-2), True)

    def _flip_input(self, bit: int, node: int) -> PBitInput:
        """Return a p-bit's input in every state under a focused rule, and where it is pulsed.

        The input follows from the clauses that its flip would satisfy and leave unsatisfied. It is
        pulsed where one of its clauses is unsatisfied. `bit` is the place of `node` in the update
        order.
        """
        sources = self.machine.sources
        upwards = sources.nominal > 0
        is_one = _split(self.states[:, node], bit) > 0
        pull_up = self._summed(bit, node, np.where(upwards, sources.weights, 0.0))
        pull_down = self._summed(bit, node, np.where(upwards, 0.0, -sources.weights))
        makes = np.where(is_one, pull_down, pull_up)
        breaks = np.where(is_one, pull_up, pull_down)
        # Clauses are counted apart from their weights, which a mismatch may bring to zero.
        clauses_up = self._summed(bit, node, upwards.astype(float))
        clauses_down = self._summed(bit, node, (~upwards).astype(float))
        unsatisfied = np.where(is_one, clauses_down, clauses_up)
        law = self.machine.inputs
        return PBitInput(law.varying(makes, breaks) + law.rest, unsatisfied > 0)

    def _summed(self, bit: int, node: int, weights: Array) -> Array:
        """Return in each state the sum of `weights` over the switched-on current sources of `node`.

        `weights` has a value for each source of the chip. `bit` is the node's place in the update
        order, by which `_split` shapes the result.
        """
        return _split(self.machine.sources.summed(node, weights).evaluate(self.states), bit)

    def ones(self, gain: float) -> list[Array]:
        """Return for each unclamped p-bit the probability that an update at G0 = `gain` gives 1."""
        machine = self.machine
        noise = machine.card.imperfections.noise_sigma
        response = machine.card.curve.response
        probabilities = []
        for node, (inputs, pulsed) in zip(machine.order, self.inputs, strict=True):
            slope = machine.chip.slopes[node]
            drive = np.clip(gain * inputs, *machine.drive_bounds[:, node])
            volts = slope * (drive + machine.chip.offsets[node])
            if noise:
                fires = tabulate(response, (slope * noise,))(volts)[..., 0]
            else:
                fires = response(volts)
            if machine.rule.flips:
                flips = np.where(pulsed, fires, 0.0)
                was_one = np.array([[False], [True]])
                probabilities.append(np.where(was_one, 1 - flips, flips))
            else:
                probabilities.append(fires)
        return probabilities

    def sweep(self, mass: Array, ones: list[Array]) -> tuple[Array, float]:
        """Return the distribution after one clocked sweep, and the mean number of pulses in it.

        The last axis of `mass` holds the probability of each state before the sweep, and leading
        axes are kept. `ones` gives each p-bit's probability of a 1 in each state, as `Chain.ones`
        returns it.
        """
        mass = np.array(mass, dtype=float)
        pulses = 0.0
        first = 0
        for size in self.machine.together:
            for bit in range(first, first + size):
                pulses += float(np.sum(_split(mass, bit), where=self.inputs[bit].pulsed))
            if size > 1:
                mass = _all_at_once(mass, ones[first : first + size], first)
            else:
                view = _split(mass, first)
                to_one = (view * ones[first]).sum(axis=-2)
                to_zero = (view * (1 - ones[first])).sum(axis=-2)
                view[..., 0, :] = to_zero
                view[..., 1, :] = to_one
            first += size
        return mass, pulses

    def attempt(self, mass: Array, ones: list[Array]) -> Array:
        """Return the distribution `mass` after the next attempt of any free-running junction.

        Each junction attempts at the rate 2 / its dwell time, and then draws its state afresh.
        This is the uniformized form of the continuous-time chain, with the same steady state.
        """
        rates = 1 / self.machine.chip.dwells[self.machine.order]
        after = np.array(mass, dtype=float)
        for bit, (one, fraction) in enumerate(zip(ones, rates / rates.sum(), strict=True)):
            before = _split(mass, bit)
            risen = fraction * ((before * one).sum(axis=-2) - before[..., 1, :])
            view = _split(after, bit)
            view[..., 0, :] -= risen
            view[..., 1, :] += risen
        return after


def _split(values: NDArray[np.generic], bit: int) -> Array:
    """Return a view of values by state, with three axes: the higher bits, `bit`, and the lower."""
    return values.reshape(*values.shape[:-1], -1, 2, 2**bit)  # type: ignore[return-value]


def _all_at_once(mass: Array, ones: list[Array], first: int) -> Array:
    """Return the distribution over states `mass` after some p-bits update simultaneously.

    They are the `len(ones)` p-bits from place `first` in the update order. `ones` gives each one's
    probability of a 1 in each old state.
    """
    # moves[s, n] is the probability that, from state s, these p-bits take the values n.
    moves: Array = np.ones((mass.shape[-1], 1))
    for one in ones:
        column = one.reshape(-1, 1)
        moves = np.hstack([moves * (1 - column), moves * column])
    outcomes = 2 ** len(ones)
    shape = -1, outcomes, 2**first
    before = mass.reshape(*mass.shape[:-1], *shape)
    # The axes are the higher bits, these p-bits' old values, the lower bits, and the new values.
    after = np.einsum("...hol,holn->...hnl", before, moves.reshape(*shape, outcomes))
    return after.reshape(mass.shape)
