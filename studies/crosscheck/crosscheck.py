"""Hold ngspice, the annealer and the exact law against each other.

The paper's rule is judged by the states that it visits, and the focused rule by when it first hits
a solution. Successive sweeps are correlated, so no table gives the gaps that chance alone would
leave. The annealer supplies them instead: it repeats the circuit's experiment many times.
"""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from ...behavioral.annealer import anneal
from ...common.errors import InputError, held_warnings, warn, warn_no_effect
from ...common.progress import Progress
from ...devices.card import Device, load_card
from ...machine.build import build_machine
from ...machine.exact.distributions import (
    MAX_MATRIX,
    can_enumerate,
    first_hit_distribution,
    stationary_distribution,
)
from ...machine.kinds.machine import Machine
from ...machine.results.result import Result
from ...machine.settings import RECORDS, EngineDefaults, Settings, rule_of
from ...netlists.circuit import Circuit, with_mode
from ...netlists.engine import spice
from ...problems.mapping import own_energy
from ...problems.problem import Problem, ProblemLike, as_problem
from .compare import compare, energy_by_part, junction_energy, pace, with_pulses
from .profiles import Array, FirstHits, Visits, kept
from .repeats import Repeater, pulses_per_run
from .result import TOLERANCE, Crosscheck

REPEATS = 999
"""Repeats of the experiment by the annealer, so that the smallest p-value is 0.001."""

_SINGLES = 32
"""Further repeats that run alone, to show how pulses and energy scatter."""
_FEWEST_SWEEPS = 5
"""Starting a transient costs more than this many sweeps."""
_DEFAULTS = EngineDefaults(runs=2, sweeps=1000, order="coloured")
_FOCUSED_DEFAULTS = EngineDefaults(runs=200, sweeps=100, order="coloured")


def crosscheck(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
    against: Device = None,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Crosscheck:
    """Run one chip in both engines, and say whether they `agree`, `differ` or are `inconclusive`.

    The paper's rule runs at a constant β: by default 2 runs of 1,000 sweeps at 1 over the median
    weight. The focused rule makes 200 short runs. A small problem is also solved exactly.

    Args:
        against: The card for the annealer and the exact law, if not `device`; for instance the
            one that `characterize` measured from this circuit. Both get the same gain in volts.
        tolerance: The engines agree only if the samples rule out a gap of this size in any share.
    """
    if not isinstance(tolerance, Real) or not 0 < tolerance <= 1:
        raise InputError(f"tolerance is a gap between shares, from 0 to 1, not {tolerance!r}")
    with held_warnings() as messages:
        circuit, settings = with_mode(
            circuit or Circuit(), settings or Settings(), load_card(device)
        )
        built = _machine(as_problem(problem), settings, device)
        modelled = built if against is None else _on_card(built, against)
        result = spice(
            built.problem,
            built.settings,
            device=built.card,
            circuit=circuit,
            threads=threads,
            progress=progress,
        )
        check = _judge(result, Repeater(modelled, threads), float(tolerance))
    for message in dict.fromkeys(messages):
        warn(message)
    return replace(check, against=None if against is None else modelled.card.name)


def _machine(problem: Problem, settings: Settings, device: Device) -> Machine:
    if not rule_of(settings).junctions:
        cause = "from one --initial and --seed, spice and anneal give the very same states"
        raise InputError(f"the {settings.rule} rule needs no statistics: {cause}")
    if rule_of(settings).flips:
        machine = build_machine(problem, settings, device, _FOCUSED_DEFAULTS)
        return machine if settings.sweeps else _shortened(machine)
    if settings.target is not None:
        warn_no_effect("target", "the gibbs rule is judged by the states that it visits")
    if settings.schedule is None:
        weights = np.abs(own_energy(problem).weights)
        settings = replace(settings, beta=1 / np.median(weights) if len(weights) else 1.0)
    elif not settings.schedule.constant:
        raise InputError("crosscheck compares steady states, so it needs a constant beta or gain")
    return build_machine(problem, replace(settings, record=RECORDS), device, _DEFAULTS)


def _shortened(machine: Machine) -> Machine:
    """ngspice pays for every sweep, so stop when nine runs in ten are solved."""
    hits = anneal(machine.problem, machine.settings, device=machine.card, threads=1).first_hits
    sweeps = math.ceil(np.quantile(np.where(hits > 0, hits, machine.sweeps), 0.9))
    return replace(machine, settings=replace(machine.settings, sweeps=max(sweeps, _FEWEST_SWEEPS)))


def _on_card(machine: Machine, device: Device) -> Machine:
    """The circuit's gain was built for its own card, and another card's width cannot change it."""
    schedule = machine.settings.schedule
    gain = replace(schedule, points=tuple(machine.gain_unit * each for each in schedule.points))
    return build_machine(machine.problem, replace(machine.settings, beta=None, gain=gain), device)


def _judge(result: Result, repeater: Repeater, tolerance: float) -> Crosscheck:
    machine = repeater.machine
    kind, repeats, mean_pulses = _repeat(repeater, result)
    singles = list(repeater.batches(_SINGLES, seed=REPEATS, most=1))
    mixed = isinstance(kind, FirstHits) or kind.have_mixed(
        repeater.from_random_states().batches(REPEATS, seed=REPEATS + _SINGLES)
    )
    profiles = {"spice": kind.profiles(result, result.runs)[0], "anneal": repeats.mean(axis=0)}
    pulses = {"spice": pulses_per_run(result), "anneal": mean_pulses} if machine.rule.flips else {}
    try:
        profiles["exact"], exact_pulses = _exact(machine, kind, mixed)
        pulses, no_exact = pulses | exact_pulses, ""
    except InputError as error:
        no_exact = error.cause
    deviations, count = repeats - profiles["anneal"], len(kind.levels)
    comparisons = list(compare(kind, profiles, deviations, machine.settings.seed))
    if pulses:
        scatter = [pulses_per_run(each) for each in singles]
        comparisons = [with_pulses(each, pulses, scatter, REPEATS) for each in comparisons]
    return Crosscheck(
        result=result,
        samples=result.runs if machine.rule.flips else kept(result.energies).size,
        levels=kind.levels,
        shares={name: profile[:count] for name, profile in profiles.items()},
        ones={name: profile[count:] for name, profile in profiles.items()},
        spread=np.quantile(deviations[:, :count], [0.025, 0.975], axis=0),
        comparisons=tuple(comparisons),
        tolerance=tolerance,
        mixed=mixed,
        no_exact=no_exact,
        pulses=pulses,
        joules={"spice": energy_by_part([result]), "anneal": energy_by_part(singles)},
        junctions=junction_energy(result, singles),
        pace=pace(result, singles),
    )


def _repeat(repeater: Repeater, circuit: Result) -> tuple[Visits | FirstHits, Array, float]:
    """What is compared, the profile of each of the annealer's repeats, and a run's mean pulses."""
    machine, profiles, pulses = repeater.machine, [], 0.0
    kind: Visits | FirstHits | None = (
        FirstHits.within(machine.sweeps) if machine.rule.flips else None
    )
    for batch in repeater.batches(REPEATS):
        kind = kind or Visits.seen_in(batch, circuit)
        profiles.append(kind.profiles(batch, machine.runs))
        pulses += pulses_per_run(batch) * batch.runs / (REPEATS * machine.runs)
    assert kind is not None
    return kind, np.concatenate(profiles), pulses


def _exact(
    machine: Machine, kind: Visits | FirstHits, mixed: bool
) -> tuple[Array, dict[str, float]]:
    """The exact profile and pulses, or an InputError that says why there are none."""
    if not can_enumerate(machine):
        over = f" over {machine.sweeps:,} sweeps" if machine.rule.flips else ""
        raise InputError(f"{len(machine.order):,} free p-bits{over} are too many to enumerate")
    if isinstance(kind, FirstHits):
        chances, pulses = first_hit_distribution(machine)
        return kind.of_law(chances), {"exact": pulses}
    if not mixed and len(machine.order) > MAX_MATRIX:
        raise InputError("runs that have not mixed need not follow it, and it is slow to find")
    return kind.of_law(stationary_distribution(machine)), {}
