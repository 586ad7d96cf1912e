"""Telegraph traces at several biases are combined here into a curve P(V) and its dwell times."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...common.display import si
from ...common.errors import InputError, held_warnings, warn
from ..account import Account
from ..columns.groups import label_of
from ..columns.measurements import Sweep, Trace
from ..facts import resistances
from ..fitting.points import Points
from .telegraph import Telegraph, analyse_telegraph

_MIN_TRANSITIONS = 10
"""A trace needs so many transitions for its dwell times to count towards the card's."""


def analyse_trace(trace: Trace, ohms: float | None = 1.0) -> Telegraph:
    """Return the levels, occupancy and dwell times of one time trace, with its bias in volts.

    `ohms` is the resistance that turns a bias current into that voltage. If it is None, the bias of
    a current-driven trace is left unknown.
    """
    telegraph = analyse_telegraph(trace.signal.values, trace.interval)
    bias = trace.bias
    if trace.facts.get("current"):
        bias = None if ohms is None else (trace.bias or 0) * ohms
    return replace(telegraph, bias=bias, label=label_of(trace.tags) or _bias_text(trace))


def _bias_text(trace: Trace) -> str:
    """Return the trace's bias with its unit, such as `520 mV`, or an empty text if it has none."""
    if trace.bias is None:
        return ""
    return si(trace.bias, "A" if trace.facts.get("current") else "V")


def occupancy_curve(traces: Sequence[Trace], account: Account) -> tuple[Sweep, list[Telegraph]]:
    """Return a curve P(V) from time traces at several biases, and analyses of those that switch.

    P is the fraction of the time at the high level. A trace that stays at one level, far from V50,
    gives 0 or 1. Any other trace that cannot be analysed is left out with a warning.
    """
    switching, refused = _analyse_each(traces)
    telegraphs = list(switching.values())
    scales_with_bias = _scales_with_bias(telegraphs)
    occupancies = {trace: telegraph.occupancy for trace, telegraph in switching.items()}
    # A trace that rests borrows the correlation time of the nearest one that switches.
    timed_by = dict(switching)
    for trace, error in refused:
        nearest = min(telegraphs, key=lambda other: abs((other.bias or 0) - (trace.bias or 0)))
        resting = _resting_occupancy(trace, nearest, scales_with_bias)
        if resting is None:
            warn(f"left out the trace at {_bias_text(trace)}: {error.cause}")
        else:
            occupancies[trace] = resting
            timed_by[trace] = nearest

    middle = min(switching, key=lambda trace: abs(switching[trace].occupancy - 0.5))
    facts = middle.facts | _resistance_facts(middle, switching[middle], scales_with_bias, account)
    temperatures = [trace.facts["temperature"] for trace in traces if "temperature" in trace.facts]
    if temperatures:
        facts["temperature"] = float(np.mean(temperatures))

    # A signal that is proportional to the bias has its levels exchanged at a negative bias. That
    # matters if the levels stand for known states, or if there are positive biases too.
    has_positive_bias = max(trace.bias or 0 for trace in traces) > 0
    levels_swap = scales_with_bias and (facts["counted"] or has_positive_bias)
    rows = []
    for trace, occupancy in occupancies.items():
        is_swapped = levels_swap and (trace.bias or 0) < 0
        probability = 1 - occupancy if is_swapped else occupancy
        trials = _independent_samples(trace, timed_by[trace].correlation_time)
        rows.append((trace.bias, probability, trials))
    biases, probabilities, all_trials = np.array(rows, dtype=float).T

    dwells = [
        (telegraph.bias or 0, (telegraph.dwell_low * telegraph.dwell_high) ** 0.5)
        for telegraph in telegraphs
        if telegraph.correlation_time and telegraph.transitions >= _MIN_TRANSITIONS
    ]
    if dwells and not account.options.dwell_time:
        relative_error = switching[middle].dwell_error
        account.note_fact("dwell_time", f"the traces next to V50, to ± {relative_error:.0%}")
    points = Points(biases, probabilities, all_trials)
    return Sweep(traces[0].tags, points, facts, dwells), telegraphs


def _analyse_each(
    traces: Sequence[Trace],
) -> tuple[dict[Trace, Telegraph], list[tuple[Trace, InputError]]]:
    """Return the analyses of the traces that switch, and the errors of the others, by rising bias.

    If no trace switches, the first error is raised.
    """
    switching = {}
    refused = []
    for trace in sorted(traces, key=lambda trace: trace.bias or 0):
        try:
            # Far from V50, few transitions are expected, and deserve no warning.
            with held_warnings():
                switching[trace] = analyse_trace(trace)
        except InputError as error:
            refused.append((trace, error))
    if not switching:
        _, first_error = refused[0]
        raise first_error
    return switching, refused


def _scales_with_bias(telegraphs: Sequence[Telegraph]) -> bool:
    """Return whether the step between the levels is nearer proportional to the bias than constant.

    It is so if the signal is the junction's own response to its bias, by Ohm's law.
    """
    biases = np.array([telegraph.bias or 0 for telegraph in telegraphs], dtype=float)
    steps = np.array([telegraph.high - telegraph.low for telegraph in telegraphs])
    if not biases.all():
        return False
    return bool(np.std(np.log(steps / abs(biases))) < np.std(np.log(steps)))


def _resting_occupancy(trace: Trace, nearest: Telegraph, scales_with_bias: bool) -> int | None:
    """Return the occupancy, 0 or 1, of a time trace that never switches, or None if in doubt.

    `nearest` is the analysis of the switching trace that is closest in bias. The trace must lie at
    the level where that one spends most time, and must not be much noisier. `scales_with_bias` says
    that the levels are proportional to the bias.
    """
    scale = (trace.bias or 0) / (nearest.bias or 1) if scales_with_bias else 1
    signal = trace.signal.values
    step = (nearest.high - nearest.low) * scale
    state = round(nearest.occupancy)
    is_at_level = abs(signal.mean() - nearest.low * scale - state * step) < 0.3 * abs(step)
    is_quiet = signal.std() < 1.5 * nearest.noise * max(abs(scale), 1) + 0.05 * abs(step)
    if not (is_at_level and is_quiet):
        return None
    return state if scale > 0 else 1 - state


def _resistance_facts(
    trace: Trace, telegraph: Telegraph, scales_with_bias: bool, account: Account
) -> dict[str, Any]:
    """Return a dictionary of R_P and TMR from a time trace's two levels, or {} if they give none.

    The levels must be resistances, or give them by Ohm's law, for which the signal must be
    proportional to the bias (`scales_with_bias`). With Ohm's law, the key `counted` says whether
    the `parallel` or the `antiparallel` state has the larger signal.
    """
    signal = trace.signal
    is_current_driven = trace.facts.get("current")
    levels = np.array([telegraph.low, telegraph.high]) * signal.scale
    quantity = signal.unit.quantity if signal.unit else signal.quantity
    response = "voltage" if is_current_driven else "current"
    is_ohmic = quantity == response and scales_with_bias and levels.prod() > 0
    facts: dict[str, Any] = {}
    if is_ohmic and not trace.facts["has_channel"]:
        ratios = np.abs(levels / (trace.bias or 1))
        if is_current_driven:
            levels = np.sort(ratios)
            facts["counted"] = "antiparallel"
        else:
            levels = np.sort(1 / ratios)
            facts["counted"] = "parallel"
    elif not signal.ohms:
        return {}
    low, high = levels.tolist()
    return facts | resistances(low, high, account, f"the levels of {signal}")


def _independent_samples(trace: Trace, correlation_time: float) -> float:
    """Return how many independent samples a trace of N samples is worth, N · tanh(Δt / 2τc).

    For a finely sampled trace of duration T, this is T / 2τc. If τc is 0, it is N.
    """
    count = len(trace.signal.values)
    if not correlation_time:
        return count
    return count * float(np.tanh(trace.interval / (2 * correlation_time)))
