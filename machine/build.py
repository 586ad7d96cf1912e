"""From a problem, settings and a device to a machine. This is where its kind is chosen."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import InputError, warn
from ..devices.card import Card, Device, load_card
from ..devices.chip import draw_chip, quantize
from ..problems.energy import Energy, tidy
from ..problems.expansion import expand
from ..problems.formula import Formula
from ..problems.mapping import mapped_energy, own_energy
from ..problems.problem import Problem, ProblemLike, as_problem
from .kinds.cmos import CmosMachine
from .kinds.free_running import FreeRunningMachine
from .kinds.machine import Machine, node_values
from .kinds.pulsed import PulsedMachine
from .no_effect import warn_of_idle_options
from .settings import (
    ANNEAL_DEFAULTS,
    EngineDefaults,
    ResolvedSettings,
    Settings,
    has_initial_per_run,
    rule_of,
)

MAX_STORED = 2_000_000_000
"""A result may hold at most so many bytes of states and traces."""


def kind_of(settings: Settings, card: Card) -> type[Machine]:
    """Return the kind of machine that the settings ask for, or else that suits the device.

    A superparamagnetic junction runs free, unless a setting needs a clock.
    """
    if settings.mode == FreeRunningMachine.mode:
        return FreeRunningMachine
    if not rule_of(settings).junctions:
        return CmosMachine
    needs_clock = settings.mode or FreeRunningMachine.what_needs_a_clock(settings)
    if card.free_running and not needs_clock:
        return FreeRunningMachine
    return PulsedMachine


def build_machine(
    problem: ProblemLike,
    settings: Settings | None = None,
    device: Device = None,
    defaults: EngineDefaults = ANNEAL_DEFAULTS,
    cells_vary: bool = False,
) -> Machine:
    """Return the machine that runs `problem`, with one random draw of the device's variation.

    Args:
        problem: The formula or polynomial, or its file.
        settings: What the user asked for. The machine holds them with every default filled in.
        device: A card, its file or its name.
        defaults: The engine's runs, sweeps and order.
        cells_vary: Whether the SPICE circuits draw a variation of their own from `settings.chip`.
    """
    problem = as_problem(problem)
    settings = settings or Settings()
    card = load_card(device)
    kind = kind_of(settings, card)
    card = kind.usable_card(card)
    drive, clamped_by_mapping = mapped_energy(problem, settings.mapping)
    score = drive if settings.mapping == "hypergraph" else own_energy(problem)
    resolved = _resolve(settings, kind, defaults, problem, score)
    warn_of_idle_options(resolved, kind, card, drive, cells_vary)
    if bits := card.imperfections.weight_bits:
        drive = _quantized(drive, clamped_by_mapping, bits, resolved.wiring)
    chip = draw_chip(card.imperfections, drive.variables, resolved.chip)
    # A clamp is a wire, so it holds whatever the junction behind it does.
    clamps = node_values([*resolved.clamp, *clamped_by_mapping], drive.variables)
    fixed = np.where(clamps < 0, chip.stuck, clamps)
    return kind(problem, resolved, card, chip, drive, score, fixed).adapted()


def _resolve(
    settings: Settings,
    kind: type[Machine],
    defaults: EngineDefaults,
    problem: Problem,
    score: Energy,
) -> ResolvedSettings:
    """Return the settings with every default filled in, or refuse what cannot be run.

    The number of runs comes from the engine's `defaults`, the sweeps and the update order from the
    machine class `kind`, and the rest from the update rule. `score` is the problem's cost H.
    """
    rule = rule_of(settings)
    rule.check(settings, problem)
    kind.check(settings, score)
    settings = kind.complete(_without_tempering_period(settings), defaults)
    values: dict[str, Any] = vars(settings) | {"rule": rule.for_problem(problem)}
    if settings.runs is None:
        values["runs"] = len(settings.initial) if has_initial_per_run(settings) else defaults.runs
    if settings.target is None and isinstance(problem, Formula):
        values["target"] = 0
    for name, default in rule.defaults(settings, score).items():
        if values[name] is None:
            values[name] = default
    resolved = ResolvedSettings(**values)
    _check_literals(resolved, problem)
    _check_stored_size(resolved, problem)
    return resolved


def _without_tempering_period(settings: Settings) -> Settings:
    """Return the settings with a schedule that does not repeat, if parallel tempering is on.

    The schedule then gives each replica its β and does not run in time, so a period is dropped with
    a warning.
    """
    schedule = settings.schedule
    if settings.tempering == 1 or not (schedule and schedule.period):
        return settings
    warn(f"with tempering the schedule spans the replicas, so the period of {schedule} is dropped")
    if settings.gain is None:
        return replace(settings, beta=replace(schedule, period=None))
    return replace(settings, gain=replace(schedule, period=None))


def _check_literals(settings: ResolvedSettings, problem: Problem) -> None:
    """Raise an InputError unless `clamp` and `initial` fit the problem and the number of runs."""
    states: Any = [settings.initial]
    if has_initial_per_run(settings):
        states = settings.initial
        if len(states) != settings.runs:
            raise InputError(f"initial holds {len(states)} states for {settings.runs} runs")
    highest = max(max(map(abs, literals), default=0) for literals in (settings.clamp, *states))
    if highest > problem.variables:
        cause = f"clamp or initial names variable {highest}, but there are {problem.variables}"
        raise InputError(cause, problem.name)


def _check_stored_size(settings: ResolvedSettings, problem: Problem) -> None:
    """Raise an InputError if the result would hold more than `MAX_STORED` bytes."""
    bytes_per_sweep = 0
    if "energies" in settings.record:
        bytes_per_sweep += np.dtype(np.float64).itemsize
    if "states" in settings.record:
        bytes_per_sweep += problem.variables
    stored = settings.runs * (problem.variables + settings.sweeps * bytes_per_sweep)
    if stored > MAX_STORED:
        raise InputError(
            f"the states and traces of {settings.runs:,} runs take {stored / 1e9:,.1f} GB, past "
            f"the limit of {MAX_STORED / 1e9:g} GB; ask for fewer runs or record fewer sweeps",
            problem.name,
        )


def _quantized(drive: Energy, clamped: tuple[int, ...], bits: int, wiring: str) -> Energy:
    """Return the cost `drive` with the weights that the hardware holds rounded to `bits` bits.

    Those are h, J and W if `wiring` is `expanded`, and else the clauses' weights. `clamped` holds
    the literals that the mapping fixes. Their biases need no hardware, so they are dropped and do
    not set the scale.
    """
    stages = expand(drive) if wiring == "expanded" else drive
    unused = (stages.orders == 1) & np.isin(stages.factors[stages.starts[:-1]], clamped)
    weights = quantize(np.where(unused, 0.0, stages.weights), bits)
    return tidy(drive.variables, stages.starts, stages.factors, weights, stages.offset, drive.name)
