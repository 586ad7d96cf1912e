"""A problem mapped onto a chip, with every default filled in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, warn, warn_no_effect
from ..devices.card import Card, Device, load_card
from ..devices.chip import Chip, draw_chip, quantize, weight_errors
from ..devices.costs import CellCosts, Layout
from ..devices.loading import LoadedDrives
from ..problems.colouring import colour_classes, few_groups, sequential_stages
from ..problems.energy import Energy, tidy
from ..problems.expansion import expand
from ..problems.formula import Formula
from ..problems.mapping import mapped_energy, own_energy
from ..problems.problem import Problem, ProblemLike, as_problem
from ..problems.wiring import Sources, unit_weight, wire
from .digital import logic_card, logic_seconds
from .idle import warn_of_idle
from .loading import loaded_inputs, loaded_lines, with_loaded_offsets
from .modes import FREE_SWEEPS, SWEEP_DWELLS, held, mode_for
from .placement import Floorplan, plan_floor
from .rule import Inputs, UpdateRule
from .settings import Settings, rule_of

MAX_STORED = 2_000_000_000
"""The most bytes of states and traces that a result may hold."""

ANNEAL_DEFAULTS = Settings(runs=100, sweeps=5000, order="sequential")


@dataclass(frozen=True, eq=False)
class Machine:
    """What an engine simulates. Nodes count from 0 here; the problem's variables come first.

    Attributes:
        drive: The energy whose slope drives the p-bits: mapped, and quantized if the card says so.
        score: The problem's own energy, by which runs are judged.
        fixed: The value of each clamped or stuck node, and −1 for a free one.
    """

    problem: Problem
    settings: Settings
    card: Card
    chip: Chip
    drive: Energy
    score: Energy
    fixed: NDArray[np.int8]

    @property
    def nodes(self) -> int:
        return self.drive.variables

    @property
    def runs(self) -> int:
        return self.settings.runs or 0

    @property
    def sweeps(self) -> int:
        return self.settings.sweeps or 0

    @cached_property
    def order(self) -> NDArray[np.int64]:
        """The free nodes, in the order of their updates."""
        if self.settings.order == "coloured":
            return np.array([node for phase in self.phases for node in phase], dtype=np.int64)
        return np.flatnonzero(self.fixed < 0)

    @cached_property
    def phases(self) -> list[list[int]]:
        """The free nodes in groups that can update at once with the dynamics of `order`."""
        free = np.flatnonzero(self.fixed < 0).tolist()
        if self.settings.order == "parallel" or self.free:
            return [free]
        if self.settings.phases:
            groups = few_groups(self.drive, self.settings.phases)
            return list(filter(None, ([n for n in each if self.fixed[n] < 0] for each in groups)))
        group = colour_classes if self.settings.order == "coloured" else sequential_stages
        return group(self.drive, free)

    @cached_property
    def together(self) -> list[int]:
        """`order` in stretches that each see one old state, as their lengths."""
        if self.settings.order == "parallel" or self.settings.phases:
            return [len(phase) for phase in self.phases if phase]
        return [1] * len(self.order)

    @property
    def phase_sizes(self) -> list[int]:
        """The p-bits in each phase of the hardware's clock."""
        alone = self.settings.order == "sequential"
        return [1] * len(self.order) if alone else [len(phase) for phase in self.phases]

    @cached_property
    def floorplan(self) -> Floorplan | None:
        """None if the card knows no cells around its junctions."""
        costs = self.rule.cell_costs(self.card.costs)
        priced = any(getattr(costs, name, None) for name in CellCosts.model_fields)
        return plan_floor(self, costs.layout or Layout()) if priced else None

    @property
    def free(self) -> bool:
        """Whether the junctions flip by themselves, with no clock."""
        return self.settings.mode == "free"

    @property
    def loop_delay(self) -> float:
        """Running free: seconds from a flip until the other junctions feel it."""
        wires = self.floorplan.delay if self.floorplan else 0.0
        return self.card.cycle.settle + wires + self.card.imperfections.loop_delay

    @property
    def sweep_time(self) -> float:
        """Seconds of one sweep in hardware."""
        return sum(self.seconds_by_part.values())

    @property
    def seconds_by_part(self) -> dict[str, float]:
        """A sweep has a phase for each p-bit or each colour, which settles, writes and reads.

        A latch then holds the bit, so the junction's reset and rest overlap the other phases.
        They count, as `reset`, only as far as those are too few to hide them.
        """
        if self.free:
            return {"free": SWEEP_DWELLS * self.card.junction.dwell_time}
        cycle = self.card.cycle
        count = max(len(self.phase_sizes), 1)
        wires = {"wires": self.floorplan.delay} if self.floorplan else {}
        if not self.rule.junctions:
            return {k: count * each for k, each in ({"logic": logic_seconds(self)} | wires).items()}
        phase = {
            "write": self.card.junction.pulse_width,
            "read": cycle.read_width,
            "settle": cycle.settle,
        } | wires
        waiting = cycle.reset_width + cycle.rest - (count - 1) * sum(phase.values())
        waiting = 0.0 if self.card.free_running else waiting  # It has no reset.
        return {"reset": max(waiting, 0.0)} | {name: count * each for name, each in phase.items()}

    @property
    def rule(self) -> UpdateRule:
        return rule_of(self.settings)

    @cached_property
    def inputs(self) -> Inputs:
        return loaded_inputs(self, self.rule.inputs(self.settings, self.score))

    @property
    def loading(self) -> LoadedDrives | None:
        """What the card measured of this rule's summing nodes."""
        return self.card.loading.focused if self.rule.flips else self.card.loading.gibbs

    @property
    def mismatched(self) -> bool:
        """If so, the inputs are those of `sources`, and no longer the slopes of `drive`."""
        return self.card.imperfections.weight_sigma > 0 or self.loading is not None

    @property
    def weight_unit(self) -> float:
        """The weight of one unit source. The gates of `sug` need halves of a clause's."""
        return unit_weight(self.score) / (2 if self.settings.mapping == "sug" else 1)

    @cached_property
    def sources(self) -> Sources:
        """The wiring, with this chip's error and loading in every weight."""
        ideal = wire(self.drive, str(self.settings.wiring), self.weight_unit)
        errors = weight_errors(
            self.card.imperfections.weight_sigma, ideal.units, self.settings.chip
        )
        gains = loaded_lines(self, ideal)[0][ideal.targets]
        return replace(ideal, weights=ideal.nominal * (1 + errors) * gains)

    @cached_property
    def centres(self) -> NDArray[np.float64]:
        """Volts across each junction at zero drive: V50, the offsets and the trim."""
        return self.card.curve.v50 + (self.chip.offsets + self.chip.shifts)

    @cached_property
    def drive_bounds(self) -> NDArray[np.float64]:
        """2 × nodes: the least and the most drive G0 · I that reaches each junction.

        The drive range clips first. The voltage limits then hold `centres` plus the drive.
        """
        reach = self.card.imperfections.drive_range or np.inf
        low, high = self.card.junction.voltage_limits or (-np.inf, np.inf)
        return np.clip([[-reach], [reach]], low - self.centres, high - self.centres)

    @property
    def value_sign(self) -> int:
        """The problem's own value, in which the target is given, is this times the energy."""
        return -1 if self.score.maximize else 1

    @property
    def target_energy(self) -> float | None:
        return None if self.settings.target is None else self.value_sign * self.settings.target

    @property
    def gain_unit(self) -> float:
        """The G0 of a 1 in the schedule, which is written either as β or as G0 itself."""
        return 1.0 if self.settings.beta is None else self.card.curve.effective_width

    @property
    def mean_gain(self) -> float:
        """G0 over one round of the schedule."""
        schedule = self.settings.schedule
        assert schedule is not None
        return float(replace(schedule, period=None).values(64).mean()) * self.gain_unit

    def gains(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """G0 in volts per unit weight at sweeps `start` to `stop`."""
        return self._gains(self.sweeps, start, stop)

    def ladder(self) -> NDArray[np.float64]:
        """G0 at each rung of parallel tempering."""
        return self._gains(self.settings.tempering, 0, None)

    def _gains(self, steps: int, start: int, stop: int | None) -> NDArray[np.float64]:
        schedule = self.settings.schedule
        assert schedule is not None
        return schedule.values(steps, start, stop) * self.gain_unit

    @property
    def starts_differ(self) -> bool:
        """Whether each run has its own initial state."""
        return _per_run(self.settings)

    def presets(self, run: int) -> NDArray[np.int8]:
        """The value at which each node starts in `run`, and −1 where it starts at random."""
        initial = self.settings.initial
        literals = initial[run] if self.starts_differ else initial
        return np.where(self.fixed < 0, _values(literals, self.nodes), self.fixed)


def build_machine(
    problem: ProblemLike,
    settings: Settings | None = None,
    device: Device = None,
    defaults: Settings = ANNEAL_DEFAULTS,
    cells_vary: bool = False,
) -> Machine:
    """Map `problem` onto a drawn chip. `defaults` gives the engine's runs, sweeps and order.

    `cells_vary` says that the engine draws more from the chip's seed than the card does.
    """
    problem, card, settings = as_problem(problem), load_card(device), settings or Settings()
    card = card if rule_of(settings).junctions else logic_card(card)
    drive, clamped = mapped_energy(problem, settings.mapping)
    score = drive if settings.mapping == "hypergraph" else own_energy(problem)
    rule_of(settings).check(settings, problem)
    settings = _filled(replace(settings, mode=mode_for(settings, card)), defaults, problem, score)
    _check(settings, problem)
    warn_of_idle(settings, card, drive, cells_vary)
    if bits := card.imperfections.weight_bits:
        drive = _quantized(drive, clamped, bits, settings.wiring)
    chip = draw_chip(card.imperfections, drive.variables, settings.chip)
    # A clamp is a wire, so it holds whatever the junction behind it does.
    clamps = _values([*settings.clamp, *clamped], drive.variables)
    fixed = np.where(clamps < 0, chip.stuck, clamps)
    if card.free_running and settings.mode != "free":
        card = held(card, float(chip.dwells[fixed < 0].max(initial=0)) or 1.0)
    return with_loaded_offsets(Machine(problem, settings, card, chip, drive, score, fixed))


def _filled(settings: Settings, defaults: Settings, problem: Problem, score: Energy) -> Settings:
    runs = settings.runs or (len(settings.initial) if _per_run(settings) else defaults.runs)
    sweeps = settings.sweeps or defaults.sweeps or 1
    if settings.mode == "free" and not settings.sweeps:
        sweeps = min(sweeps, FREE_SWEEPS)
    if settings.tempering > 1 and (schedule := settings.schedule) and schedule.period:
        warn(f"with tempering the schedule spans the rungs, so the period of {schedule} is dropped")
        name = "beta" if settings.gain is None else "gain"
        settings = replace(settings, **{name: replace(schedule, period=None)})  # type: ignore[arg-type]
    if settings.mode == "free" and settings.order:
        why = "every junction flips in its own time; for a clock, add --mode pulsed"
        warn_no_effect("order", why)
    rule, target = rule_of(settings), settings.target
    chosen: dict[str, Any] = {
        "runs": runs,
        "sweeps": sweeps,
        "order": None if settings.mode == "free" else settings.order or defaults.order,
        "rule": rule.for_problem(problem),
        "target": 0 if target is None and isinstance(problem, Formula) else target,
    }
    settings = replace(settings, **chosen)
    chosen = rule.defaults(settings, score)
    return replace(settings, **{k: v for k, v in chosen.items() if getattr(settings, k) is None})


def _check(settings: Settings, problem: Problem) -> None:
    runs, sweeps = settings.runs or 0, settings.sweeps or 0
    if _per_run(settings) and len(settings.initial) != runs:
        raise InputError(f"initial holds {len(settings.initial)} states for {runs} runs")
    rows = settings.initial if _per_run(settings) else [settings.initial]
    highest = max(
        np.abs(np.array(row, dtype=object)).max(initial=0) for row in (settings.clamp, *rows)
    )
    if highest > problem.variables:
        cause = f"clamp or initial names variable {highest}, but there are {problem.variables}"
        raise InputError(cause, problem.name)
    per_sweep = 8 * ("energies" in settings.record)
    per_sweep += problem.variables * ("states" in settings.record)
    if (stored := runs * (problem.variables + sweeps * per_sweep)) > MAX_STORED:
        raise InputError(
            f"the states and traces of {runs:,} runs take {stored / 1e9:,.1f} GB, past the limit "
            f"of {MAX_STORED / 1e9:g} GB; ask for fewer runs or record fewer sweeps",
            problem.name,
        )


def _per_run(settings: Settings) -> bool:
    return bool(settings.initial) and isinstance(settings.initial[0], tuple)


def _values(literals: object, nodes: int) -> NDArray[np.int8]:
    signed = np.array(literals, dtype=np.int64)
    values = np.full(nodes, -1, dtype=np.int8)
    values[np.abs(signed) - 1] = signed > 0
    return values


def _quantized(drive: Energy, clamped: tuple[int, ...], bits: int, wiring: str | None) -> Energy:
    """Round what the weight stages hold: h, J and W, or the clauses' own weights.

    The bias of a node that the mapping clamps has no stage, and must not set the scale.
    """
    stages = expand(drive) if wiring == "expanded" else drive
    unused = (stages.orders == 1) & np.isin(stages.factors[stages.starts[:-1]], clamped)
    weights = quantize(np.where(unused, 0.0, stages.weights), bits)
    return tidy(drive.variables, stages.starts, stages.factors, weights, stages.offset, drive.name)
