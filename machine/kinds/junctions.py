"""What the machines with junctions share: analog weights, and a device that was measured."""

from abc import abstractmethod
from dataclasses import replace
from typing import Self

import numpy as np

from ...devices.card import IDEAL_DEVICE, Card
from ...devices.costs import CellCosts
from ...devices.imperfections import NONIDEALITIES, Nonideality
from ..costs.activity import Activity
from ..costs.peripherals import PART_NAMES
from .machine import Machine

PULSE_KEYS = frozenset({"pulse_width", "reset_voltage", "reset_width", "rest", "read_voltage"})
"""These keys of a card mean nothing for a superparamagnetic junction, which has no such pulses."""

_MOST_WRITE_ERRORS = 0.05
"""A solution must survive a whole sweep to be seen, so more errors per sweep cost success."""


class JunctionMachine(Machine):
    """A machine whose p-bits are magnetic tunnel junctions, with or without a clock."""

    @classmethod
    @abstractmethod
    def _features(cls, card: Card) -> set[str]:
        """Return the labels, such as "dwell time", that decide which non-idealities act here.

        A non-ideality acts on this machine, built from the device `card`, only if its `needs` is
        one of these labels.
        """

    @classmethod
    def nonidealities(cls, card: Card) -> dict[str, Nonideality]:
        """Return by name the non-idealities that affect this kind of machine on device `card`."""
        features = cls._features(card)
        return {name: each for name, each in NONIDEALITIES.items() if each.needs in features}

    def adapted(self) -> Self:
        """Return a copy in which each p-bit's offset includes that from loading, if there is any.

        Loading is the measured change in a p-bit's drive that the weights on its summing node
        cause.
        """
        if not self.loading:
            return self
        gains, offsets = self._loaded_gains_and_offsets(self.sources)
        # The gains also act on the part of the input that no weight gives.
        offsets += (gains - 1) * self.inputs.rest * self.mean_gain
        return replace(self, chip=replace(self.chip, offsets=self.chip.offsets + offsets))

    @property
    def cost_table(self) -> CellCosts:
        """Return the table of the card's `[costs]` that belongs to the update rule."""
        return self.rule.cell_costs(self.card.costs)

    def left_out(self, activity: Activity) -> tuple[str, ...]:
        """Return the names of the parts of a real chip that `joules_by_part` does not count."""
        names = list(self._missing_parts(activity).values())
        if not self.rule.has_circuit:
            names.append(f"the logic of the {self.rule} rule")
        if self.settings.tempering > 1:
            names.append("the swaps of tempering")
        return tuple(names)

    def _missing_parts(self, activity: Activity) -> dict[str, str]:
        """Return, by key, the names of the chip's parts whose energy is not known or counted."""
        counted = self.joules_by_part(activity)
        return {part: name for part, name in PART_NAMES.items() if part not in counted}

    @property
    def assumed(self) -> tuple[str, ...]:
        """Return the card's unmeasured keys on which the figures of time and energy rest.

        These are the keys, such as `pulse_width`, whose values are assumed because nobody gave
        them.
        """
        unused = self.unused_keys(self.card)
        return tuple(key for key in self.card.assumed if key not in unused)

    def notes(self, activity: Activity, all_succeeded: bool) -> list[str]:
        """Return notes on a fan-in that was not measured, and on write errors that cost success."""
        notes = self._fan_in_notes()
        if not all_succeeded:
            notes += self._write_error_notes(activity)
        return notes

    def _fan_in_notes(self) -> list[str]:
        """Return a note if a p-bit has more weights than the card's loading was measured with."""
        if not self.loading:
            return []
        fan_in = np.bincount(self.sources.targets, self.sources.units).max(initial=0)
        measured = self.loading.fan_in[-1]
        if fan_in <= measured:
            return []
        return [
            f"a p-bit has {fan_in:.0f} units of weight, but the card's cells were measured with "
            f"at most {measured:.0f}; its sum may not settle in time"
        ]

    def _write_error_notes(self, activity: Activity) -> list[str]:
        """Return a note if writes at the voltage limits often give the wrong bit."""
        curve = self.card.curve
        limits = self.card.junction.voltage_limits
        if not limits:
            return []
        at_lowest, at_highest = curve.response(np.subtract(limits, curve.v50))
        error_rate = float(max(at_lowest, 1 - at_highest))
        # About half of the clipped writes are at the worse of the two limits.
        errors = activity.pulses * activity.clipped_share * error_rate / 2
        if errors <= _MOST_WRITE_ERRORS:
            return []
        return [
            f"at its voltage limit the junction's write error rate is {error_rate:.2g}, or about "
            f"{errors:.2g} wrong bits per sweep, which costs success; "
            f"--device {IDEAL_DEVICE} has none"
        ]

    def misuses(self, activity: Activity) -> list[str]:
        """Return a warning if the biases left the range in which the curve was measured."""
        card = self.card
        if card.junction.voltage_limits:
            return []
        match card.source.get("voltage_range"):
            case [float() | int() as low, float() | int() as high]:
                if activity.volts_low < low or activity.volts_high > high:
                    return [
                        f"{card.name}: the writes leave the range of {low:.3g} to {high:.3g} V in "
                        "which it was measured; give the card voltage_limits, or calibrate it again"
                    ]
        return []
