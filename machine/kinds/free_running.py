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
        """Return the settings with this mode, a default length of run, and no order of updates."""
        if settings.order:
            why = "every junction flips in its own time; for a clock, add --mode pulsed"
            warn_no_effect("order", why)
        sweeps = settings.sweeps or min(defaults.sweeps, FREE_SWEEPS)
        return replace(settings, mode=cls.mode, sweeps=sweeps, order=None)

    @classmethod
    def _features(cls, card: Card) -> set[str]:
        """Return the values of `Nonideality.needs` that this kind meets with any device."""
        return {"junctions", "dwell time", "no clock"}

    def check_exact_law(self) -> None:
        """Raise an InputError if there is a loop delay, with which the states have a memory."""
        if self.loop_delay:
            raise InputError("junctions that run free with a loop delay have no exact distribution")

    @property
    def loop_delay(self) -> float:
        """Return the seconds from a flip until the other junctions feel it."""
        wires = self.floorplan.delay if self.floorplan else 0.0
        return self.card.cycle.settle + wires + self.card.imperfections.loop_delay

    @property
    def seconds_by_part(self) -> dict[str, float]:
        """Return the seconds of a sweep, which has no steps, as the one part `free`."""
        return {"free": SWEEP_DWELLS * self.card.junction.dwell_time}

    def peripherals(self, activity: Activity) -> dict[str, Usage]:
        """Return the number of each circuit. Only the gates switch; the others are always on.

        With no clock there is no latch, so the entry `latch` stands for the output buffer.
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
        """Return a sweep's energy in the junctions, the gates, and the others' standing power."""
        joules = super()._circuit_joules(activity)
        for name, cost in self._built_for_pulses(activity).items():
            if not cost.watts:
                del joules[name]
        return joules

    def _built_for_pulses(self, activity: Activity) -> dict[str, Cost]:
        """Return the circuits that the card prices by the pulse, and the engine did not measure.

        Their standing power counts, but the card does not say what they take while always active.
        """
        return {
            name: cost
            for name, (cost, _) in self._priced_circuits(activity).items()
            if name != "gate" and _is_priced_per_pulse(cost)
        }

    @property
    def _layout(self) -> Layout:
        """Return the constants of the process, with no clock to make room for."""
        return super()._layout.model_copy(update={"clocks": 0})

    def estimated_joules(self, activity: Activity, clock_inputs: float = 0.0) -> dict[str, float]:
        """Return a sweep's energy in the wires and the solution detector, with no clock tree."""
        joules = super().estimated_joules(activity)
        joules.pop("clock_tree", None)
        return joules

    def _missing_parts(self, activity: Activity) -> dict[str, str]:
        """Return the parts that have no energy, and those that have only their standing power."""
        missing = super()._missing_parts(activity)
        for part in self._built_for_pulses(activity):
            if part in PART_NAMES and part not in missing:
                missing[part] = f"the active power of {PART_NAMES[part]}"
        absent = ("latch", "clock_tree")
        return {part: name for part, name in missing.items() if part not in absent}

    @property
    def _unused_keys(self) -> frozenset[str]:
        """Return the keys of the card's junction and cycle that this machine does not use."""
        return PULSE_KEYS | {"read_width"}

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
