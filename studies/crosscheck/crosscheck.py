"""Run one chip in ngspice and in the annealer, and compare both with the exact law.

Successive sweeps are correlated, so no table gives the gaps that sampling error alone would leave.
The annealer supplies them instead: it repeats the circuit's experiment many times.
"""

from dataclasses import replace
from numbers import Real

import numpy as np

from ...common.errors import InputError, held_warnings, warn
from ...common.progress import Progress
from ...devices.card import Device, load_card
from ...machine.build import build_machine
from ...machine.kinds.machine import Machine
from ...machine.results.result import Result
from ...machine.settings import Settings, rule_of
from ...netlists.circuit import Circuit, with_mode
from ...netlists.engine import spice
from ...problems.problem import ProblemLike, as_problem
from .compare import (
    compare_junction_energy,
    compare_pace,
    compare_profiles,
    energy_by_part,
    with_pulse_test,
)
from .criteria import Array, Criterion, criterion_for
from .repeats import Repeater, pulses_per_run
from .result import TOLERANCE, Crosscheck

REPEATS = 999
"""The annealer repeats the experiment so many times, which makes the smallest p-value 0.001."""

_SINGLES = 32
"""So many further repeats run alone, to show how pulses, time and energy scatter."""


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
    """Run one chip in ngspice and in the annealer, and test whether they behave alike.

    The paper's rule is judged by the states that it visits at a constant β. By default it makes 2
    runs of 1,000 sweeps, at 1 over the median weight. The focused rule is judged by when it first
    hits a solution, by default in 200 short runs. A small problem is also solved exactly.

    Args:
        problem: A formula, a polynomial or the path of a file, as for `anneal`.
        settings: The runs, sweeps, update rule and seed of both engines.
        device: The card, its path, or the name of a shipped device.
        circuit: The options of the circuit in ngspice.
        against: The card for the annealer and the exact law, if not `device`; for instance the
            one that `characterize` measured from this circuit. Both get the same gain in volts.
        tolerance: The engines agree only if the samples rule out a gap of this size in any of the
            fractions that are compared. It is above 0, and at most 1.
        threads: The most cores to use; by default all.
        progress: A function that is called with the fraction of ngspice's work that is done.

    Returns:
        What each engine did, and the `verdict`: `agree`, `differ` or `inconclusive`.

    Raises:
        InputError: If the paper's rule has no constant β, if the rule has no junctions, or if any
            other argument is wrong.
        SimulationError: If ngspice is missing or fails.

    Examples:
        >>> import hyperpbit as hp
        >>> check = hp.crosscheck([[1, 2], [-1, 2]], hp.Settings(runs=1, sweeps=300))
        >>> check.verdict
        'agree'
        >>> [(pair.first, pair.second) for pair in check.comparisons]
        [('spice', 'anneal'), ('spice', 'exact'), ('anneal', 'exact')]
    """
    if not isinstance(tolerance, Real) or not 0 < tolerance <= 1:
        raise InputError(f"tolerance is a gap between fractions, from 0 to 1, not {tolerance!r}")
    with held_warnings() as messages:
        circuit, settings = with_mode(
            circuit or Circuit(), settings or Settings(), load_card(device)
        )
        problem = as_problem(problem)
        _check_rule(settings)
        criterion_type = criterion_for(settings)
        built = criterion_type.machine(problem, settings, device)
        modelled = built if against is None else _with_other_card(built, against)
        result = spice(
            built.problem,
            built.settings,
            device=built.card,
            circuit=circuit,
            threads=threads,
            progress=progress,
        )
        repeater = Repeater(modelled, threads)
        check = _compare_engines(result, repeater, criterion_type, float(tolerance))
    for message in dict.fromkeys(messages):  # Every repeat gives the same warnings.
        warn(message)
    return replace(check, against=None if against is None else modelled.card.name)


def _check_rule(settings: Settings) -> None:
    """Raise an InputError if the update rule has no junctions, and so nothing random to compare."""
    if not rule_of(settings).junctions:
        cause = "from one --initial and --seed, spice and anneal give the very same states"
        raise InputError(f"the {settings.rule} rule needs no statistics: {cause}")


def _with_other_card(machine: Machine, device: Device) -> Machine:
    """Return the machine built from another card, with the same gain G0 in volts.

    The circuit's gain was built for its own card, and another card's width cannot change it.
    """
    schedule = machine.settings.schedule
    gain = replace(schedule, points=tuple(machine.gain_unit * each for each in schedule.points))
    return build_machine(machine.problem, replace(machine.settings, beta=None, gain=gain), device)


def _compare_engines(
    circuit: Result, repeater: Repeater, criterion_type: type[Criterion], tolerance: float
) -> Crosscheck:
    """Test whether ngspice's result `circuit` agrees with the annealer and the exact distribution.

    `repeater` repeats the same runs in the annealer, which shows their sampling error.
    `criterion_type` chooses what is compared, and `tolerance` is the gap that must be ruled out.
    """
    machine = repeater.machine
    criterion, repeats, annealer_pulses = _repeat_experiment(repeater, criterion_type, circuit)
    singles = list(repeater.batches(_SINGLES, seed_offset=REPEATS, batch_size=1))
    mixed = criterion.have_mixed(
        repeater.from_random_states().batches(REPEATS, seed_offset=REPEATS + _SINGLES)
    )

    profiles = {
        "spice": criterion.profiles(circuit, circuit.runs)[0],
        "anneal": repeats.mean(axis=0),
    }
    exact_pulses = None
    no_exact = ""
    try:
        profiles["exact"], exact_pulses = criterion.exact_law(machine, mixed)
    except InputError as error:
        no_exact = error.cause
    deviations = repeats - profiles["anneal"]
    comparisons = list(compare_profiles(criterion, profiles, deviations, machine.settings.seed))

    pulses = {}
    if criterion.compares_pulses:
        pulses = {"spice": pulses_per_run(circuit), "anneal": annealer_pulses}
        if exact_pulses is not None:
            pulses["exact"] = exact_pulses
        scatter = [pulses_per_run(each) for each in singles]
        comparisons = [with_pulse_test(each, pulses, scatter, REPEATS) for each in comparisons]

    levels = len(criterion.levels)
    return Crosscheck(
        result=circuit,
        samples=criterion.count_samples(circuit),
        levels=criterion.levels,
        shares={name: profile[:levels] for name, profile in profiles.items()},
        ones={name: profile[levels:] for name, profile in profiles.items()},
        spread=np.quantile(deviations[:, :levels], [0.025, 0.975], axis=0),
        comparisons=tuple(comparisons),
        tolerance=tolerance,
        mixed=mixed,
        no_exact=no_exact,
        pulses=pulses,
        joules={"spice": energy_by_part([circuit]), "anneal": energy_by_part(singles)},
        junctions=compare_junction_energy(circuit, singles),
        pace=compare_pace(circuit, singles),
    )


def _repeat_experiment(
    repeater: Repeater, criterion_type: type[Criterion], circuit: Result
) -> tuple[Criterion, Array, float]:
    """Repeat the runs that gave ngspice's result `circuit` many times in the annealer.

    Returns:
        A criterion whose bins cover ngspice's runs and the first batch of repeats; a row for each
        repeat with the fractions that the criterion compares; and the mean write pulses of a run.
    """
    runs = repeater.machine.runs
    criterion = None
    profiles = []
    pulses = 0.0
    for batch in repeater.batches(REPEATS):
        if criterion is None:
            criterion = criterion_type.for_results(batch, circuit)
        profiles.append(criterion.profiles(batch, runs))
        pulses += pulses_per_run(batch) * batch.runs / (REPEATS * runs)
    assert criterion is not None
    return criterion, np.concatenate(profiles), pulses
