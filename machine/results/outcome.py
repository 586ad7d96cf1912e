"""Turn what an engine saw into a Result, and check its best state against the problem."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.errors import SimulationError
from ...problems.energy import Energy
from ...problems.formula import Formula, to_literals
from ...problems.problem import Problem
from ..costs.activity import Activity
from ..kinds.machine import Machine
from .account import account
from .result import Result


@dataclass(frozen=True, eq=False)
class Runs:
    """What an engine found in each run. All fields but `settled` are explained in `Result`.

    `settled` is the sweep, from 1, at which a run first reached the target, or else its minimum.
    With no clock it is the time of that visit in sweeps, which is not a whole number.
    """

    min_energies: NDArray[np.float64]
    final_energies: NDArray[np.float64]
    settled: NDArray[np.float64]
    best_states: NDArray[np.uint8]
    energies: NDArray[np.float64] | None = None
    states: NDArray[np.uint8] | None = None
    final_states: NDArray[np.uint8] | None = None


def success_threshold(score: Energy, target: float | None) -> float:
    """Return the highest cost H that counts as reaching `target`, allowing for rounded sums."""
    if target is None:
        return -math.inf
    if np.all(score.weights % 1 == 0) and score.offset % 1 == 0:
        return target
    return target + _rounding_error(score)


def _rounding_error(score: Energy) -> float:
    """Return a bound on the rounding error of a sum over all terms of the cost."""
    return 1e-13 * (float(np.abs(score.weights).sum()) + abs(score.offset))


def runs_from_states(
    machine: Machine, states: NDArray[np.uint8], times: NDArray[np.float64]
) -> Runs:
    """Return each run's least and final cost, best state and time of success, from its samples.

    `states` is runs × samples × nodes, and `times` gives the moment of each sample, in sweeps.
    """
    states = np.ascontiguousarray(states[:, :, : machine.problem.variables], dtype=np.uint8)
    energies = machine.score.evaluate(states)
    least = energies.min(axis=1)
    goal = np.maximum(least, success_threshold(machine.score, machine.target_energy))
    record = machine.settings.record
    ends = times.searchsorted(np.arange(1, machine.sweeps + 1), side="right") - 1
    return Runs(
        least,
        energies[:, -1],
        times[np.argmax(energies <= goal[:, None], axis=1)],
        states[np.arange(len(states)), energies.argmin(axis=1)],
        energies[:, ends] if "energies" in record else None,
        states[:, ends] if "states" in record else None,
        states[:, -1].copy(),
    )


def first_hits_of(machine: Machine, runs: Runs) -> NDArray[np.int64]:
    """Return the sweep, from 1, at which each run first succeeded, or 0 if it never did.

    A run succeeds by reaching the machine's target cost or, if there is none, the least cost that
    any of the runs reached.
    """
    target = machine.target_energy
    target = float(runs.min_energies.min()) if target is None else target
    hit = runs.min_energies <= success_threshold(machine.score, target)
    return np.where(hit, np.maximum(np.ceil(runs.settled), 1), 0).astype(np.int64)


def build_result(
    machine: Machine, runs: Runs, engine: str, seconds: float, activity: Activity
) -> Result:
    """Return the `Result` of these runs, with the time and energy that the hardware would take.

    The best state is checked against the problem. `engine` is the simulator's name and `seconds`
    its wall time. `activity` holds the pulses, flips and energies of a mean simulated sweep.
    """
    best = int(runs.min_energies.argmin())
    least = float(runs.min_energies[best])
    assignment = to_literals(runs.best_states[best])
    recheck(machine.problem, assignment, least)
    first_hits = first_hits_of(machine, runs)
    sweeps = machine.runs * machine.sweeps
    if machine.rule.flips:  # Such a rule stops at a solution.
        stopped = first_hits[first_hits > 0]
        sweeps -= len(stopped) * machine.sweeps - int(stopped.sum())
    return Result(
        file=machine.problem.name,
        engine=engine,
        settings=machine.settings.plain(),
        device=machine.card.to_dict(),
        min_energies=runs.min_energies,
        final_energies=runs.final_energies,
        first_hits=first_hits,
        best_states=runs.best_states,
        assignment=assignment,
        updates=sweeps * machine.settings.tempering * len(machine.order),
        seconds=seconds,
        sweep_time=machine.sweep_time,
        energies=runs.energies,
        states=runs.states,
        final_states=runs.final_states,
        hardware=account(machine, activity, first_hits, runs.settled),
        biases=activity.biases,
        objective=machine.score.objective,
        maximize=machine.score.maximize,
        weight_unit=machine.weight_unit if machine.mismatched else None,
    )


def recheck(problem: Problem, assignment: tuple[int, ...], claimed: float) -> tuple[int, float]:
    """Evaluate a state afresh, and raise a SimulationError unless it has the `claimed` cost H.

    Return its number of unsatisfied hard clauses, and the weight of its unsatisfied soft ones.
    For a polynomial, those are 0 and H.
    """
    if isinstance(problem, Formula):
        hard, soft = problem.violations(assignment)
        actual = float(hard * problem.hard_weight + soft)
    else:
        hard = 0
        soft = actual = float(problem.evaluate(np.array(assignment) > 0))
    slack = _rounding_error(problem) if isinstance(problem, Energy) else 0.0
    if not math.isclose(actual, claimed, rel_tol=1e-12, abs_tol=slack):
        raise SimulationError(
            f"{problem.name}: the best state has energy {actual}, but the engine found {claimed}; "
            "this is a fault in hyperpbit"
        )
    return hard, soft
