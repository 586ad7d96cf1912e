"""Junctions under a clock. In its phase, each is written by a pulse and read into a latch.

A stable junction is then reset. A superparamagnetic one needs no reset: its write is a hold at the
bias, long enough for it to forget its old state.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from ...common.display import si
from ...common.errors import warn_no_effect
from ...devices.card import Card
from ...devices.cycle import MOST_ERRORS
from ...problems.energy import Energy
from ..costs.activity import Activity
from ..costs.peripherals import Usage
from ..settings import Settings
from .junctions import PULSE_KEYS, JunctionMachine

HOLD_DWELLS = 2.5
"""A superparamagnetic junction is held for so many dwell times. It keeps e⁻⁵ of its old state."""


class PulsedMachine(JunctionMachine):
    """A machine whose junctions are written and read in the phases of a clock."""

    mode = "pulsed"

    @classmethod
    def check(cls, settings: Settings, score: Energy) -> None:
        """Refuse nothing, since clocked junctions can run whatever their update rule can."""

    @classmethod
    def _features(cls, card: Card) -> set[str]:
        """Return the labels, such as "dwell time", that decide which non-idealities act here.

        A non-ideality acts on this machine, built from the device `card`, only if its `needs` is
        one of these labels.
        """
        return {"junctions", "dwell time"} if card.free_running else {"junctions"}

    def adapted(self) -> Self:
        """Return a copy with the p-bits' offsets from loading, and with a long enough write.

        Loading is the measured change in a p-bit's drive that the weights on its summing node
        cause. The write of a superparamagnetic device is lengthened until the chip's slowest
        junction forgets its state.
        """
        machine = super().adapted()
        if not self.card.free_running:
            return machine
        slowest = float(self.chip.dwells[self.fixed < 0].max(initial=0)) or 1.0
        return replace(machine, card=_with_hold(self.card, slowest))

    def check_exact_law(self) -> None:
        """Refuse nothing, since every sweep is one step of the Markov chain."""

    @property
    def seconds_by_part(self) -> dict[str, float]:
        """Return the seconds per sweep spent on writing, reading, settling, wires and resetting.

        All but the reset occur once in each clock phase. A latch holds the bit, so a junction can
        reset and rest during the other phases. `reset` is only the time by which that outlasts
        them.
        """
        cycle = self.card.cycle
        phases = max(len(self.phase_sizes), 1)
        steps = {
            "write": self.card.junction.pulse_width,
            "read": cycle.read_width,
            "settle": cycle.settle,
        }
        if self.floorplan:
            steps["wires"] = self.floorplan.delay
        reset = 0.0 if self.card.free_running else cycle.reset_width + cycle.rest
        hidden = (phases - 1) * sum(steps.values())
        in_all_phases = {name: phases * seconds for name, seconds in steps.items()}
        return {"reset": max(reset - hidden, 0.0), **in_all_phases}

    def peripherals(self, activity: Activity) -> dict[str, Usage]:
        """Return, by sort of peripheral circuit, how many there are and how often they act.

        The counts are for one sweep of `activity`. Most circuits act when their p-bit is pulsed.
        """
        pbits = self._pbits
        units = float(self.sources.units.sum())
        at_each_pulse = Usage(pbits, activity.pulses)
        return {
            "gate": self._gate_usage(activity),
            "weight": Usage(units, units * activity.pulses / pbits),
            "driver": at_each_pulse,
            "sense": at_each_pulse,
            "latch": at_each_pulse,
            "clock": Usage(pbits, pbits),
            "references": Usage(1, 0),
        }

    def _circuit_joules(self, activity: Activity) -> dict[str, float]:
        """Return a sweep's energy in the junctions and their circuits, with the supply's losses.

        The weights carry the write's current and the driver the reset's, each from a supply that
        is higher than the junction's voltage. A driver may also spare some junctions their reset.
        """
        joules = super()._circuit_joules(activity)
        weight = self.cost_table.weight
        if weight and weight.volts and "weight" not in activity.joules:
            joules["weight"] += self.summing_joules(activity, weight.volts)
        driver = self.cost_table.driver
        if driver and "driver" not in activity.joules and "reset" in activity.coulombs:
            fraction = activity.needed_resets if driver.only_switched else 1.0
            joules["reset"] = fraction * activity.joules["reset"]
            from_supply = fraction * driver.volts * activity.coulombs["reset"]
            joules["driver"] += max(from_supply - joules["reset"], 0.0)
        return joules

    def summing_joules(self, activity: Activity, volts: float) -> float:
        """Return the joules per sweep that the weights' current sources dissipate during writes.

        That is what a supply of `volts` delivers, less what the junctions get. The supply gives the
        junction's current, and also that of the weights that pull against it. Those are taken to be
        half of the weights that are on in a random state.
        """
        card = self.card
        gain = self.mean_gain if activity.gain is None else activity.gain
        # The weights carry what the rule asks for, whatever the loading makes of it.
        volts_per_weight = gain * self.rule.inputs(self.settings, self.score).step
        opposing = np.abs(self.sources.nominal) @ 0.5**self.sources.orders / 2 / self._pbits
        ohms = card.junction.driven_resistance(not card.switches_to_parallel, card.curve.v50)
        wasted_amps = float(volts_per_weight * opposing / ohms)
        wasted_coulombs = wasted_amps * card.junction.pulse_width * activity.pulses
        from_supply = volts * (activity.coulombs.get("write", 0.0) + wasted_coulombs)
        return max(from_supply - activity.joules.get("write", 0.0), 0.0)

    @classmethod
    def unused_keys(cls, card: Card) -> dict[str, str]:
        """Return the card's keys that have no effect under a clock, each with the reason.

        They are those of the pulses for a superparamagnetic junction, and else the dwell time.
        """
        if not card.free_running:
            return {"dwell_time": "this junction is switched by pulses, and has no dwell time"}
        why = "a superparamagnetic junction is held and read at its bias, and needs no reset"
        unused = dict.fromkeys(PULSE_KEYS, why)
        if "pulse_width" not in card.assumed:  # A given pulse may lengthen the hold.
            del unused["pulse_width"]
        return unused

    def notes(self, activity: Activity, all_succeeded: bool) -> list[str]:
        """Return the notes of any junction, and those on resets and reads that go wrong."""
        return super().notes(activity, all_succeeded) + cycle_error_notes(self.card)

    def misuses(self, activity: Activity) -> list[str]:
        """Return warnings of a pulse width, or of biases, at which the curve was not measured."""
        card = self.card
        width = card.junction.pulse_width
        measured = card.curve.measured_pulse_width or width
        warnings = []
        if not card.free_running and not math.isclose(measured, width, rel_tol=1e-3):
            warnings.append(
                f"{card.name}: its curve was measured with pulses of {si(measured, 's')}, and "
                f"will not hold at its pulse_width of {si(width, 's')}"
            )
        return warnings + super().misuses(activity)


def _with_hold(card: Card, slowest: float) -> Card:
    """Return the card with its write lengthened until the junction forgets its state.

    `slowest` is the longest dwell time on the chip, as a multiple of the card's.
    """
    junction = card.junction
    hold = HOLD_DWELLS * junction.dwell_time * slowest
    assumed = junction.assumed
    if "pulse_width" not in assumed:
        if junction.pulse_width >= hold:
            return card
        warn_no_effect("pulse_width", f"this junction needs {hold:.3g} s to forget its state")
        assumed = (*assumed, "pulse_width")
    held = junction.model_copy(update={"pulse_width": hold, "assumed": assumed})
    return card.model_copy(update={"junction": held})


def cycle_error_notes(card: Card) -> list[str]:
    """Return a note each if the card's resets often fail, or its reads often switch a junction."""
    if card.free_running:
        return []
    return [
        f"by the card's curve {event} {probability:.0%} of the time, which only "
        "spice --mode pulsed simulates"
        for event, probability in _cycle_errors(card).items()
        if probability > MOST_ERRORS
    ]


def _cycle_errors(card: Card) -> dict[str, float]:
    """Return the probabilities that a reset fails and that a read switches, by the card's curve."""
    cycle = card.cycle
    one_try_fails = 1 - card.curve.switching(-cycle.reset_voltage)
    errors = {"a reset fails": float(one_try_fails**card.reset_tries)}
    if not card.junction.write_resistance:  # A read does not pass through a write channel.
        towards_switching = abs(cycle.read_voltage) * card.curve.polarity
        disturb = card.switching(towards_switching, cycle.read_width)
        errors["a read switches the junction"] = float(disturb)
    return errors
