"""Superparamagnetic junctions with no clock. Each is always biased, and flips in its own time."""

from dataclasses import replace

from ...common.errors import InputError, warn_no_effect
from ...devices.card import Card
from ...devices.costs import Cost, Layout
from ...problems.energy import Energy
from ..costs.activity import Activity
from ..costs.peripherals import PART_NAMES, Usage
from ..settings import EngineDefaults, Settings, rule_of
from .junctions import PULSE_KEYS, JunctionMachine

SWEEP_DWELLS = 1.5
"""A sweep lasts so many dwell times. Each junction redraws its state three times in it."""
FREE_SWEEPS = 1650
"""The longest default run has about the redraws of 5,000 clocked sweeps, in whole ramps of 25."""


class FreeRunningMachine(JunctionMachine):
    """A machine whose junctions flip by thermal noise, in continuous time."""

    mode = "free"

    @staticmethod
    def what_needs_a_clock(settings: Settings) -> str:
        """Return the name of the setting that cannot run without a clock, or an empty string."""
        rule = rule_of(settings)
        if rule.flips:
            return f"the {rule} rule"
        if settings.tempering > 1:
            return "tempering"
        return ""

    @classmethod
    def check(cls, settings: Settings, score: Energy) -> None:
        """Raise an InputError if the settings need a clock."""
        if setting := cls.what_needs_a_clock(settings):
            raise InputError(f"{setting} needs a clock; use --mode pulsed")

    @classmethod
    def complete(cls, settings: Settings, defaults: EngineDefaults) -> Settings:
        """Return the settings with the mode `free`, the sweeps filled in, and no update order.

        An order that the user gave is dropped with a warning, since there is no clock.
        """
        if settings.order:
            why = "every junction flips in its own time; for a clock, add --mode pulsed"
            warn_no_effect("order", why)
        sweeps = settings.sweeps or min(defaults.sweeps, FREE_SWEEPS)
        return replace(settings, mode=cls.mode, sweeps=sweeps, order=None)

    @classmethod
    def _features(cls, card: Card) -> set[str]:
        """Return the labels, such as "no clock", that decide which non-idealities act here.

        A non-ideality acts on this machine only if its `needs` is one of these labels.
        """
        return {"junctions", "dwell time", "no clock"}

    def check_exact_law(self) -> None:
        """Raise an InputError if a loop delay rules out computing the exact distribution.

        With a delay, the junctions respond to earlier states, so the bits are not a Markov chain.
        """
        if self.loop_delay:
            raise InputError("junctions that run free with a loop delay have no exact distribution")

    @property
    def loop_delay(self) -> float:
        """Return the seconds from a flip until the other junctions feel it."""
        wires = self.floorplan.delay if self.floorplan else 0.0
        return self.card.cycle.settle + wires + self.card.imperfections.loop_delay

    @property
    def seconds_by_part(self) -> dict[str, float]:
        """Return the seconds of a sweep, which is 1.5 dwell times, under the single key `free`."""
        return {"free": SWEEP_DWELLS * self.card.junction.dwell_time}

    def peripherals(self, activity: Activity) -> dict[str, Usage]:
        """Return, by sort of peripheral circuit, how many there are and how often they switch.

        Only the gates switch in a sweep; the others draw standing power. With no clock there is no
        latch, so the key `latch` stands for the output buffer.
        """
        one_per_pbit = Usage(self._pbits, 0)
        return {
            "gate": self._gate_usage(activity),
            "weight": Usage(float(self.sources.units.sum()), 0),
            "driver": one_per_pbit,
            "sense": one_per_pbit,
            "latch": one_per_pbit,
            "references": Usage(1, 0),
        }

    def _circuit_joules(self, activity: Activity) -> dict[str, float]:
        """Return the joules per sweep in the junctions and in each peripheral circuit, by name.

        A circuit other than a gate that the card describes only in pulsed use counts with its
        standing power alone, and is left out if it has none.
        """
        joules = super()._circuit_joules(activity)
        for name, cost in self._built_for_pulses(activity).items():
            if not cost.watts:
                del joules[name]
        return joules

    def _built_for_pulses(self, activity: Activity) -> dict[str, Cost]:
        """Return by name the costs of the circuits that the card describes only in pulsed use.

        With no clock they are always active, at a power that the card does not give, so only their
        standing power can be counted. The gates, and circuits whose energy the simulation measured
        in `activity`, are not included.
        """
        return {
            name: cost
            for name, (cost, _) in self._priced_circuits(activity).items()
            if name != "gate" and _is_priced_per_pulse(cost)
        }

    @property
    def _layout(self) -> Layout:
        """Return the fabrication process's areas and wire constants, with no clock lines."""
        return super()._layout.model_copy(update={"clocks": 0})

    def estimated_joules(self, activity: Activity, clock_inputs: float = 0.0) -> dict[str, float]:
        """Return a sweep's energy in the wires and the solution detector, with no clock tree."""
        joules = super().estimated_joules(activity)
        joules.pop("clock_tree", None)
        return joules

    def _missing_parts(self, activity: Activity) -> dict[str, str]:
        """Return, by key, the names of the chip's parts whose energy is not fully counted.

        A circuit of which only the standing power is known is named as "active power of" it.
        The latch and the clock tree are not listed, since there is no clock.
        """
        missing = super()._missing_parts(activity)
        for part in self._built_for_pulses(activity):
            if part in PART_NAMES and part not in missing:
                missing[part] = f"active power of {PART_NAMES[part]}"
        absent = ("latch", "clock_tree")
        return {part: name for part, name in missing.items() if part not in absent}

    @classmethod
    def unused_keys(cls, card: Card) -> dict[str, str]:
        """Return the card's keys of the write, read and reset pulses, which need a clock.

        Each key comes with the reason why it has no effect.
        """
        why = "a free-running junction gets no write, read or reset pulses"
        return dict.fromkeys(PULSE_KEYS | {"read_width"}, why)

    def misuses(self, activity: Activity) -> list[str]:
        """Return warnings of a curve that was measured with pulses, or at other biases."""
        warnings = []
        if self.card.curve.kind == "switching":
            warnings.append(
                f"{self.card.name}: its curve was measured as a switching probability, but is "
                "used as the occupancy of a free-running junction"
            )
        return warnings + super().misuses(activity)


def _is_priced_per_pulse(cost: Cost) -> bool:
    """Return whether a circuit's cost holds anything besides its standing power."""
    return cost != type(cost)(watts=cost.watts)
