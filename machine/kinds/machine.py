"""A problem wired onto one chip: what every kind of machine has, and what each kind must say."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...devices.card import Card
from ...devices.chip import Chip, weight_errors
from ...devices.costs import CellCosts, Cost, DigitalCosts, Layout
from ...devices.imperfections import Nonideality
from ...devices.loading import LoadedDrives
from ...problems.colouring import colour_classes, few_groups, sequential_stages
from ...problems.energy import Energy
from ...problems.formula import Formula
from ...problems.problem import Problem
from ...problems.wiring import Sources, unit_weight, wire
from ..costs.activity import Activity
from ..costs.peripherals import Usage, sweep_joules
from ..costs.placement import Floorplan, plan_floor
from ..rules.rule import Inputs, UpdateRule
from ..schedules.schedule import mean_until
from ..settings import EngineDefaults, ResolvedSettings, Settings, has_initial_per_run, rule_of
from .loading import gains_and_offsets, loaded_inputs

_GAIN_SAMPLES = 64
"""The mean gain of a schedule is taken over this many evenly spaced values."""


@dataclass(frozen=True, eq=False)
class Machine(ABC):
    """What an engine simulates. Nodes count from 0, and the problem's variables come first.

    Each subclass is a kind of machine. Its class methods answer what must be known before one is
    built. Where this class gives an answer, it is that of a machine with a clock.

    Attributes:
        mode: The value of `Settings.mode` for this kind.
        problem: The formula or polynomial, as the user gave it.
        settings: The settings, with every default filled in.
        card: The device, as this kind uses it.
        chip: This chip's draw of the device-to-device variation.
        drive: The cost whose slope drives the p-bits: mapped, and quantized if the card says so.
        score: The problem's own cost, by which runs are judged.
        fixed: The value of each clamped or stuck node, and −1 for an unclamped one.
    """

    mode: ClassVar[str]

    problem: Problem
    settings: ResolvedSettings
    card: Card
    chip: Chip
    drive: Energy
    score: Energy
    fixed: NDArray[np.int8]

    # What a kind accepts.

    @classmethod
    @abstractmethod
    def check(cls, settings: Settings, score: Energy) -> None:
        """Raise an InputError if this kind cannot run these settings on the cost `score`."""

    @classmethod
    def complete(cls, settings: Settings, defaults: EngineDefaults) -> Settings:
        """Return the settings with this machine's `mode`, and with sweeps and order filled in.

        What the user left out comes from the engine's `defaults`.
        """
        sweeps = settings.sweeps or defaults.sweeps
        order = settings.order or defaults.order
        return replace(settings, mode=cls.mode, sweeps=sweeps, order=order)

    @classmethod
    def usable_card(cls, card: Card) -> Card:
        """Return the device card as this kind of machine uses it, which by default is unchanged."""
        return card

    @classmethod
    @abstractmethod
    def nonidealities(cls, card: Card) -> dict[str, Nonideality]:
        """Return by name the non-idealities that affect this kind of machine on device `card`."""

    @classmethod
    @abstractmethod
    def unused_keys(cls, card: Card) -> dict[str, str]:
        """Return the keys of the card's curve, junction and cycle that cannot act on this kind.

        Each key comes with the reason, worded to follow "has no effect:" in a warning.
        """

    def adapted(self) -> Self:
        """Return the machine with the adjustments that can be made only once it is wired.

        Subclasses add offsets that depend on the fan-in, or lengthen the write. `build_machine`
        calls this once; a second call would add the offsets again.
        """
        return self

    @abstractmethod
    def check_exact_law(self) -> None:
        """Raise an InputError if the machine's exact distribution of states cannot be computed.

        That needs its bits to form a Markov chain, with no delay or other hidden state.
        """

    # Which p-bits are updated, and when.

    @property
    def nodes(self) -> int:
        """Return the number of p-bits, clamped or not."""
        return self.drive.variables

    @property
    def runs(self) -> int:
        """Return the number of independent runs."""
        return self.settings.runs

    @property
    def sweeps(self) -> int:
        """Return the number of sweeps in a run."""
        return self.settings.sweeps

    @property
    def rule(self) -> UpdateRule:
        """Return the update rule."""
        return rule_of(self.settings)

    @cached_property
    def order(self) -> NDArray[np.int64]:
        """Return the unclamped nodes, in the order of their updates."""
        if self.settings.order == "coloured":
            return np.array([node for phase in self.phases for node in phase], dtype=np.int64)
        return np.flatnonzero(self.fixed < 0)

    @cached_property
    def phases(self) -> list[list[int]]:
        """Return the unclamped nodes in groups that update at once, in the order of the updates.

        The groups follow from the settings `order` and `phases`. With `coloured`, for example, each
        is one colour of the graph.
        """
        unclamped = np.flatnonzero(self.fixed < 0).tolist()
        if self.settings.phases:
            groups = few_groups(self.drive, self.settings.phases)
            groups = [[node for node in group if self.fixed[node] < 0] for group in groups]
            return [group for group in groups if group]
        if self.settings.order == "coloured":
            return colour_classes(self.drive, unclamped)
        if self.settings.order == "sequential":
            return sequential_stages(self.drive, unclamped)
        return [unclamped]

    @cached_property
    def together(self) -> list[int]:
        """Return the sizes of the consecutive groups of `order` that are updated simultaneously.

        The p-bits of a group all see the state before it. The sizes are all 1 if updating one by
        one gives the same result.
        """
        if self.settings.order == "parallel" or self.settings.phases:
            return [len(phase) for phase in self.phases if phase]
        return [1] * len(self.order)

    @property
    def phase_sizes(self) -> list[int]:
        """Return the number of p-bits in each phase of the hardware's clock."""
        if self.settings.order == "sequential":
            return [1] * len(self.order)
        return [len(phase) for phase in self.phases]

    @property
    def starts_differ(self) -> bool:
        """Return whether each run has its own initial state."""
        return has_initial_per_run(self.settings)

    def presets(self, run: int) -> NDArray[np.int8]:
        """Return the value at which each node starts in `run`, or −1 if it starts at random."""
        initial = self.settings.initial
        literals = initial[run] if self.starts_differ else initial
        return np.where(self.fixed < 0, node_values(literals, self.nodes), self.fixed)

    @property
    def target_energy(self) -> float | None:
        """Return the cost H at or below which a run succeeds, or None if it is not known."""
        target = self.settings.target
        if target is None:
            return None
        return -target if self.score.maximize else target

    # What drives each p-bit.

    @cached_property
    def inputs(self) -> Inputs:
        """Return the update rule's law for the input I, from the cost terms that a flip changes.

        For a focused rule, it includes the card's measured error from loading the summing node.
        """
        inputs = self.rule.inputs(self.settings, self.score)
        if self.loading and self.rule.flips and self.mean_gain:
            return loaded_inputs(inputs, self.loading, self.card.curve, self.mean_gain)
        return inputs

    @property
    def loading(self) -> LoadedDrives | None:
        """Return the card's measurement of real against intended drives, or None if it has none.

        The two differ because the weights load a p-bit's summing node. The measurement is that of
        the circuit for this machine's update rule.
        """
        return self.card.loading.focused if self.rule.flips else self.card.loading.gibbs

    @property
    def mismatched(self) -> bool:
        """Return whether weight mismatch or a loaded summing node makes the real weights differ.

        If so, inputs must be summed from the chip's own weights, `sources`, and not from the
        nominal cost, `drive`.
        """
        return self.card.imperfections.weight_sigma > 0 or self.loading is not None

    @property
    def weight_unit(self) -> float:
        """Return the weight in the cost H that one unit current source stands for.

        It is halved under the mapping `sug`, whose logic gates need half of a clause's weight.
        """
        unit = unit_weight(self.score)
        return unit / 2 if self.settings.mapping == "sug" else unit

    @cached_property
    def sources(self) -> Sources:
        """Return the current sources, each with its p-bit, the bits that switch it and its weight.

        The weights include this chip's random mismatch, and the change of gain from the load on
        each summing node.
        """
        ideal = wire(self.drive, self.settings.wiring, self.weight_unit)
        sigma = self.card.imperfections.weight_sigma
        errors = weight_errors(sigma, ideal.units, self.settings.chip)
        gains, _ = self._loaded_gains_and_offsets(ideal)
        return replace(ideal, weights=ideal.nominal * (1 + errors) * gains[ideal.targets])

    def _loaded_gains_and_offsets(self, sources: Sources) -> NDArray[np.float64]:
        """Return 2 × nodes: the factor on each p-bit's weights, and its offset in volts.

        Both come from the card's measurement of how the weights load a summing node, at the p-bit's
        fan-in in the wiring `sources`.
        """
        return gains_and_offsets(
            self.loading, self.card.curve, sources, self.fixed < 0, relative=self.rule.flips
        )

    @cached_property
    def centres(self) -> NDArray[np.float64]:
        """Return the volts across each junction at zero drive: V50, the offsets and the trim."""
        return self.card.curve.v50 + (self.chip.offsets + self.chip.shifts)

    @cached_property
    def drive_bounds(self) -> NDArray[np.float64]:
        """Return 2 × nodes: the least and the most drive G0 · I, in volts, that each junction gets.

        The drive is clipped first to ± the card's `drive_range`, and then so that the whole voltage
        across the junction stays within its `voltage_limits`.
        """
        reach = self.card.imperfections.drive_range or np.inf
        low, high = self.card.junction.voltage_limits or (-np.inf, np.inf)
        return np.clip([[-reach], [reach]], low - self.centres, high - self.centres)

    @property
    def gain_unit(self) -> float:
        """Return the G0 in volts of a 1 in the schedule, which holds either β or G0 itself."""
        return 1.0 if self.settings.beta is None else self.card.curve.effective_width

    @property
    def mean_gain(self) -> float:
        """Return the mean of G0 in volts over one repeat of the schedule."""
        one_repeat = replace(self.settings.schedule, period=None)
        return float(one_repeat.values(_GAIN_SAMPLES).mean()) * self.gain_unit

    def mean_gain_until(self, ends: NDArray[np.int64]) -> float:
        """Return the mean of G0 in volts, counting each run for its first `ends` sweeps."""
        schedule = self.settings.schedule
        if schedule.constant or self.settings.tempering > 1:
            return self.mean_gain
        return mean_until(schedule, self.sweeps, ends) * self.gain_unit

    def gains(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Return G0 in volts per unit weight at sweeps `start` to `stop`."""
        return self.settings.schedule.values(self.sweeps, start, stop) * self.gain_unit

    def replica_gains(self) -> NDArray[np.float64]:
        """Return G0 in volts per unit weight for each replica of parallel tempering."""
        return self.settings.schedule.values(self.settings.tempering) * self.gain_unit

    # Time, energy and area.

    @property
    @abstractmethod
    def seconds_by_part(self) -> dict[str, float]:
        """Return the seconds that each step takes in one sweep of the hardware."""

    @cached_property
    def sweep_time(self) -> float:
        """Return the seconds of one sweep of the hardware."""
        return sum(self.seconds_by_part.values())

    @property
    @abstractmethod
    def cost_table(self) -> CellCosts | DigitalCosts:
        """Return the table of the card that prices this machine's peripheral circuits."""

    @abstractmethod
    def peripherals(self, activity: Activity) -> dict[str, Usage]:
        """Return, by sort of peripheral circuit, how many there are and how often they act.

        The keys are those of `cost_table`. `activity` holds the pulses, flips and energies of a
        mean simulated sweep.
        """

    def _gate_usage(self, activity: Activity) -> Usage:
        """Return the number of inputs of the gates that switch the weights, and their toggles.

        An input toggles when its bit flips, and the toggles are the total in a sweep of `activity`.
        """
        inputs = float(self.sources.units @ self.sources.orders)
        return Usage(inputs, inputs * activity.flips / self._pbits)

    @property
    def _pbits(self) -> int:
        """Return the number of unclamped p-bits, but at least 1, since costs are divided by it."""
        return max(len(self.order), 1)

    @property
    def _layout(self) -> Layout:
        """Return the fabrication process's areas and wire constants, for the floorplan."""
        return self.cost_table.layout or Layout()

    @property
    def _has_costs(self) -> bool:
        """Return whether the card says anything of the peripheral circuits."""
        return any(getattr(self.cost_table, name, None) for name in CellCosts.model_fields)

    def _priced_circuits(self, activity: Activity) -> dict[str, tuple[Cost, Usage]]:
        """Return by name the cost and the use of each circuit whose energy must come from the card.

        These are the peripheral circuits that have a cost there, and no simulated energy in
        `activity`.
        """
        if not self._has_costs:  # Counting the circuits would wire the whole problem.
            return {}
        return {
            name: (cost, usage)
            for name, usage in self.peripherals(activity).items()
            if (cost := getattr(self.cost_table, name)) and name not in activity.joules
        }

    @cached_property
    def floorplan(self) -> Floorplan | None:
        """Return the chip's area and wires, or None if the card prices no peripheral circuit."""
        if not self._has_costs:
            return None
        no_clauses = np.empty(0, np.int64)
        return plan_floor(
            self._layout,
            self.sources,
            self.nodes,
            self.phase_sizes,
            clause_lengths=self.drive.orders if self.rule.clause_wires else no_clauses,
            watched=len(self.score.factors) if isinstance(self.problem, Formula) else 0,
        )

    def joules_by_part(self, activity: Activity) -> dict[str, float]:
        """Return the joules per sweep in each part of one chip, such as `write` or `wires`.

        `activity` holds the pulses, flips and energies of a mean simulated sweep.
        """
        circuits = self._circuit_joules(activity)
        return circuits | self.estimated_joules(activity, circuits.get("clock", 0.0))

    def _circuit_joules(self, activity: Activity) -> dict[str, float]:
        """Return the joules per sweep in the junctions and in each peripheral circuit, by name.

        Energies that the simulation measured come from `activity`, and the rest from the card's
        costs.
        """
        joules = dict(activity.joules)
        for name, (cost, usage) in self._priced_circuits(activity).items():
            joules[name] = sweep_joules(cost, usage, self.sweep_time)
        return joules

    def estimated_joules(self, activity: Activity, clock_inputs: float = 0.0) -> dict[str, float]:
        """Return the joules per sweep in the wires, the clock tree and the solution detector.

        These are estimated from the floorplan, so with no floorplan there are none. `clock_inputs`
        is the joules that the p-bits' clock inputs take in a sweep.
        """
        if (floor := self.floorplan) is None:
            return {}
        joules = {
            "wires": floor.wire_joules(activity.flips),
            "clock_tree": floor.clock_tree_joules(clock_inputs),
        }
        if floor.watched:
            joules["detector"] = floor.detector_joules(activity.flips)
        return joules

    # What a reader must know to trust those figures.

    def left_out(self, activity: Activity) -> tuple[str, ...]:
        """Return the names of the parts of a real chip that `joules_by_part` does not count."""
        return ()

    @property
    def assumed(self) -> tuple[str, ...]:
        """Return the card's unmeasured keys on which the figures of time and energy rest.

        These are the keys, such as `pulse_width`, whose values are assumed because nobody gave
        them.
        """
        return ()

    def notes(self, activity: Activity, all_succeeded: bool) -> list[str]:
        """Return caveats for the user on the result, such as write errors that cost success.

        `activity` holds the pulses, flips and energies of a mean simulated sweep. `all_succeeded`
        says whether every run reached its target.
        """
        return []

    def misuses(self, activity: Activity) -> list[str]:
        """Return warnings of operating conditions at which the device's curve was not measured.

        Examples are another pulse width, or biases in the simulated `activity` outside the measured
        range.
        """
        return []


def node_values(literals: object, nodes: int) -> NDArray[np.int8]:
    """Return the value, 0 or 1, that DIMACS literals give each node, or −1 if they give none."""
    signed = np.array(literals, dtype=np.int64)
    values = np.full(nodes, -1, dtype=np.int8)
    values[np.abs(signed) - 1] = signed > 0
    return values
