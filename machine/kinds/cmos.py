"""The CMOS baseline: a clocked machine of counters and flip-flops, with no junction.

A junction is worth building only where it beats this machine. `rules/digital.py` says how it
searches.
"""

import math
from dataclasses import replace

import numpy as np

from ...common.errors import InputError, warn, warn_no_effect
from ...devices.card import IDEAL_DEVICE, Card, load_card
from ...devices.costs import Costs, DigitalCosts, shipped_digital
from ...devices.imperfections import Nonideality
from ...problems.energy import Energy
from ..costs.activity import Activity
from ..costs.peripherals import Usage
from ..rules.digital import LEVELS, limits
from ..settings import EngineDefaults, Settings
from .machine import Machine

_LONGEST_CLAUSE = 3
"""With more literals in a clause, a make of 2 must not force a flip, and the search fails."""
_CLAUSES_PER_COUNTER = 6
"""The smallest counter takes so many clauses of three literals that hold a bit with one sign."""
_NOTICEABLE_ROUNDING = 0.1
"""The user is warned if rounding moves a probability by more than this fraction of itself."""


class CmosMachine(Machine):
    """A machine of digital logic, which shares one shift register for its random numbers."""

    mode = "pulsed"

    @classmethod
    def check(cls, settings: Settings, score: Energy) -> None:
        """Raise an InputError for a gain, for weighted clauses, or for too long a clause."""
        if settings.gain or str(settings.beta or 1) != "1":
            raise InputError("the digital rule has no gain, so no beta or gain")
        if np.any(score.weights != score.weights[:1]):
            raise InputError("the digital rule counts clauses, and takes no weights", score.name)
        longest = score.orders.max(initial=0)
        if longest > _LONGEST_CLAUSE:
            cause = f"the digital rule is built for clauses of up to {_LONGEST_CLAUSE} literals"
            raise InputError(f"{cause}, and one here has {longest}", score.name)

    @classmethod
    def complete(cls, settings: Settings, defaults: EngineDefaults) -> Settings:
        """Return the settings with the mode, sweeps and order filled in, and `focus` rounded.

        `focus` holds the three flip probabilities, which the shift register can make only in steps
        of 1/64. A large rounding gives a warning.
        """
        settings = super().complete(settings, defaults)
        if not settings.focus:
            return settings
        rounded = [limit / LEVELS for limit in limits(settings)]
        for given, drawn in zip(map(float, settings.focus), rounded, strict=True):
            if abs(drawn - given) > _NOTICEABLE_ROUNDING * given:
                warn(
                    f"the digital rule draws in steps of 1/{LEVELS}, so the probability "
                    f"{given:g} in focus runs as {drawn:g}"
                )
        return replace(settings, focus=rounded)

    @classmethod
    def usable_card(cls, card: Card) -> Card:
        """Return a card that holds only the user's `[costs.digital]`, or else the shipped table."""
        if card != card.ideal():
            warn_no_effect(
                "a non-ideality", "the digital rule has no junctions and no analog parts"
            )
        if not card.costs.digital and card.ideal() != load_card():
            warn_no_effect("device", "the digital rule has no junctions")
        costs = Costs(digital=card.costs.digital or shipped_digital())
        return load_card(IDEAL_DEVICE).model_copy(update={"name": "none", "costs": costs})

    @classmethod
    def nonidealities(cls, card: Card) -> dict[str, Nonideality]:
        """Return none, since every non-ideality is one of a junction or of an analog circuit."""
        return {}

    @classmethod
    def unused_keys(cls, card: Card) -> dict[str, str]:
        """Return every key of the card's curve, junction and cycle, with why it has no effect."""
        tables = card.curve, card.junction, card.cycle
        keys = [key for table in tables for key in type(table).model_fields]
        return dict.fromkeys(keys, "the digital rule has no junctions")

    def check_exact_law(self) -> None:
        """Raise an InputError, since the CMOS baseline has no exact distribution to compute.

        Its random numbers come from a shift register, so its bits alone are not a Markov chain.
        """
        raise InputError(f"the {self.rule} rule's register fixes each run, so it has no such law")

    @property
    def cost_table(self) -> DigitalCosts:
        """Return the delays, energies and areas of the CMOS logic, from `[costs.digital]`."""
        return self.card.costs.digital or shipped_digital()

    @property
    def logic_seconds(self) -> float:
        """Return the seconds of logic in a phase, which the p-bit with the most clauses sets."""
        sources = self.sources
        counters = 2 * sources.targets + (sources.nominal > 0)  # Each p-bit has one for each sign.
        clauses = np.bincount(counters, np.maximum(sources.orders / 2, 1))
        table = self.cost_table
        return table.seconds + table.seconds_per_doubling * doublings(clauses.max(initial=0))

    @property
    def seconds_by_part(self) -> dict[str, float]:
        """Return the seconds that the logic and the wires take in all phases of a sweep."""
        phases = max(len(self.phase_sizes), 1)
        seconds = {"logic": phases * self.logic_seconds}
        if self.floorplan:
            seconds["wires"] = phases * self.floorplan.delay
        return seconds

    @property
    def _register_changes(self) -> float:
        """Return the mean number of the shift register's three outputs that toggle in a phase.

        Each output is a random signal to all p-bits, which is high with one of the three flip
        probabilities.
        """
        probabilities = [limit / LEVELS for limit in limits(self.settings)]
        return sum(2 * high * (1 - high) for high in probabilities)

    def peripherals(self, activity: Activity) -> dict[str, Usage]:
        """Return, by sort of logic circuit, how many there are and how often they act in a sweep.

        The sorts are the gates' inputs, the clock inputs, the shift register, and the p-bits'
        inputs that the register drives.
        """
        pbits = self._pbits
        phases = len(self.phase_sizes)
        return {
            "gate": self._gate_usage(activity),
            "clock": Usage(pbits, pbits),
            "shift_register": Usage(1, phases),
            "register_load": Usage(pbits, pbits * phases * self._register_changes),
        }

    def estimated_joules(self, activity: Activity, clock_inputs: float = 0.0) -> dict[str, float]:
        """Return the joules per sweep in the wires, the clock tree and the solution detector.

        The wires include those that carry the shift register's random signals to every p-bit.
        `clock_inputs` is the joules that the p-bits' clock inputs take in a sweep.
        """
        joules = super().estimated_joules(activity, clock_inputs)
        if self.floorplan:
            changes = len(self.phase_sizes) * self._register_changes
            joules["wires"] += self.floorplan.broadcast_joules(changes)
        return joules


def doublings(clauses: float) -> int:
    """Return how many times a 6-clause counter must double in size to count `clauses` clauses.

    The CMOS baseline counts a bit's clauses with a tree of logic, and each doubling adds delay.
    """
    return math.ceil(math.log2(max(clauses / _CLAUSES_PER_COUNTER, 1)))
