"""A problem mapped onto a chip, with every default filled in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..devices.card import Card, Device, load_card
from ..devices.imperfections import Chip, draw_chip, quantize
from ..problems.colouring import colour_classes, sequential_stages
from ..problems.energy import Energy, tidy
from ..problems.expansion import expand
from ..problems.formula import Formula
from ..problems.mapping import mapped_energy, own_energy
from ..problems.problem import Problem, ProblemLike, as_problem
from .default_schedule import default_beta, default_ladder
from .settings import Settings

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
        group = colour_classes if self.settings.order == "coloured" else sequential_stages
        return group(self.drive, np.flatnonzero(self.fixed < 0).tolist())

    @property
    def sweep_time(self) -> float:
        """Seconds per sweep in hardware: one write pulse per p-bit, or per colour."""
        steps = self.phases if self.settings.order == "coloured" else self.order
        return len(steps) * self.card.junction.pulse_width

    @property
    def gain_unit(self) -> float:
        """The G0 of a 1 in the schedule, which is written either as β or as G0 itself."""
        return 1.0 if self.settings.beta is None else self.card.curve.effective_width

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
) -> Machine:
    """Map `problem` onto a drawn chip. `defaults` gives the engine's runs, sweeps and order."""
    problem, card, settings = as_problem(problem), load_card(device), settings or Settings()
    drive, clamped = mapped_energy(problem, settings.mapping)
    score = drive if settings.mapping == "hypergraph" else own_energy(problem)
    settings = _filled(settings, defaults, problem, score)
    _check(settings, problem)
    if bits := card.imperfections.weight_bits:
        drive = _quantized(drive, clamped, bits)
    chip = draw_chip(card.imperfections, drive.variables, settings.chip)
    # A clamp is a wire, so it holds whatever the junction behind it does.
    clamps = _values([*settings.clamp, *clamped], drive.variables)
    fixed = np.where(clamps < 0, chip.stuck, clamps)
    return Machine(problem, settings, card, chip, drive, score, fixed)


def _filled(settings: Settings, defaults: Settings, problem: Problem, score: Energy) -> Settings:
    runs = settings.runs or (len(settings.initial) if _per_run(settings) else defaults.runs)
    sweeps = settings.sweeps or defaults.sweeps or 1
    beta, target = settings.beta, settings.target
    if settings.schedule is None:
        beta = default_ladder(score) if settings.tempering > 1 else default_beta(score, sweeps)
    if target is None and isinstance(problem, Formula):
        target = 0
    order = settings.order or defaults.order
    return replace(settings, runs=runs, sweeps=sweeps, beta=beta, order=order, target=target)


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


def _quantized(drive: Energy, clamped: tuple[int, ...], bits: int) -> Energy:
    """Round what the weight stages hold: h, J and W.

    The bias of a node that the mapping clamps has no stage, and must not set the scale.
    """
    stages = expand(drive)
    unused = (stages.orders == 1) & np.isin(stages.factors[stages.starts[:-1]], clamped)
    weights = quantize(np.where(unused, 0.0, stages.weights), bits)
    return tidy(drive.variables, stages.starts, stages.factors, weights, stages.offset, drive.name)
