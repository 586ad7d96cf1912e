"""One sweep of a small machine as a Markov chain, written out over all of its states.

This is the definition that both engines are held to. State number n has bit b of n in the node
that updates b-th.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...devices.response import tabulate
from ..kinds.machine import Machine

Array = NDArray[np.float64]


class Chain:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        codes = np.arange(2 ** len(machine.order))
        self.states = np.tile(np.maximum(machine.fixed, 0).astype(np.uint8), (len(codes), 1))
        for bit, node in enumerate(machine.order):
            self.states[:, node] = codes >> bit & 1

    @cached_property
    def energies(self) -> Array:
        """The driving energy of each state."""
        return self.machine.drive.evaluate(self.states)

    @cached_property
    def inputs(self) -> list[tuple[Array, NDArray[np.bool_] | bool]]:
        """For each free p-bit: its input I, and whether it is pulsed, shaped as by `_split`."""
        return [self._input(bit, node) for bit, node in enumerate(self.machine.order)]

    def _input(self, bit: int, node: int) -> tuple[Array, NDArray[np.bool_] | bool]:
        machine = self.machine
        if not (machine.rule.flips or machine.mismatched):
            return -np.diff(_split(self.energies, bit), axis=-2), True
        sources = machine.sources

        def summed(weights: Array) -> Array:
            return _split(sources.summed(node, weights).evaluate(self.states), bit)

        if not machine.rule.flips:
            return summed(sources.weights), True
        up, one = sources.nominal > 0, _split(self.states[:, node], bit) > 0
        pulls_up, pulls_down = summed(sources.weights * up), summed(-sources.weights * ~up)
        makes, breaks = np.where(one, pulls_down, pulls_up), np.where(one, pulls_up, pulls_down)
        violated = np.where(one, summed((~up).astype(float)), summed(up.astype(float)))
        return machine.inputs.varying(makes, breaks) + machine.inputs.rest, violated > 0

    def ones(self, gain: float) -> list[Array]:
        """For each free p-bit, the chance that its update leaves it at 1."""
        machine, chances = self.machine, []
        noise, response = machine.card.imperfections.noise_sigma, machine.card.curve.response
        for node, (inputs, pulsed) in zip(machine.order, self.inputs, strict=True):
            slope, drive = (
                machine.chip.slopes[node],
                np.clip(gain * inputs, *machine.drive_bounds[:, node]),
            )
            volts = slope * (drive + machine.chip.offsets[node])
            fires = (
                tabulate(response, (slope * noise,))(volts)[..., 0] if noise else response(volts)
            )
            if machine.rule.flips:
                fires = np.abs(np.array([[0.0], [1.0]]) - fires * pulsed)
            chances.append(fires)
        return chances

    def sweep(self, mass: Array, ones: list[Array]) -> tuple[Array, float]:
        """The distribution after one sweep, and the pulses that it takes. Leading axes are kept."""
        mass, pulses = np.array(mass, dtype=float), 0.0
        first = 0
        for size in self.machine.together:
            for bit in range(first, first + size):
                pulses += float(np.sum(_split(mass, bit), where=self.inputs[bit][1]))
            if size > 1:
                mass = _all_at_once(mass, ones[first : first + size], first)
            else:
                view, one = _split(mass, first), ones[first]
                high, low = (view * one).sum(axis=-2), (view * (1 - one)).sum(axis=-2)
                view[..., 0, :], view[..., 1, :] = low, high
            first += size
        return mass, pulses

    def attempt(self, mass: Array, ones: list[Array]) -> Array:
        """Running free: the distribution after the next attempt, by whichever junction makes it.

        Each attempts at the rate 2 / its dwell time, and then draws its state afresh.
        """
        rates, after = 1 / self.machine.chip.dwells[self.machine.order], np.array(mass, dtype=float)
        for bit, (one, share) in enumerate(zip(ones, rates / rates.sum(), strict=True)):
            view, before = _split(after, bit), _split(mass, bit)
            risen = share * ((before * one).sum(axis=-2) - before[..., 1, :])
            view[..., 0, :] -= risen
            view[..., 1, :] += risen
        return after


def _split(values: NDArray[np.generic], bit: int) -> Array:
    """A view in which the last axis but one is the value of `bit`."""
    return values.reshape(*values.shape[:-1], -1, 2, 2**bit)  # type: ignore[return-value]


def _all_at_once(mass: Array, ones: list[Array], first: int) -> Array:
    """The distribution after the p-bits from `first` on have all acted on the old state."""
    moves: Array = np.ones((mass.shape[-1], 1))
    for one in (each.reshape(-1, 1) for each in ones):
        moves = np.hstack([moves * (1 - one), moves * one])
    shape = -1, 2 ** len(ones), 2**first
    before, moves = mass.reshape(*mass.shape[:-1], *shape), moves.reshape(*shape, shape[1])
    return np.einsum("...hol,holn->...hnl", before, moves).reshape(mass.shape)
