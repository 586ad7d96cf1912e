"""From telegraph traces at several biases to a switching curve and a dwell time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...common.display import si
from ...common.errors import InputError, warn
from ..columns.groups import label_of
from ..columns.measurements import Sweep, Trace
from ..facts import resistances
from ..fitting.points import Points
from .telegraph import Telegraph, find_telegraph


def analyse(trace: Trace) -> Telegraph:
    label = label_of(trace.tags) or ("" if trace.bias is None else si(trace.bias, "V"))
    return replace(find_telegraph(trace.signal, trace.interval), bias=trace.bias, label=label)


def occupancy_sweep(traces: Sequence[Trace], file: str) -> tuple[Sweep, list[Telegraph]]:
    """The share of time at the high level against the bias, and the traces that switch."""
    switching, stuck = {}, []
    for trace in sorted(traces, key=lambda trace: trace.bias or 0):
        try:
            switching[trace] = analyse(trace)
        except InputError as error:
            stuck.append((trace, error))
    if not switching:
        raise stuck[0][1]
    found = list(switching.values())
    rows = [(t.bias, t.occupancy, _trials(trace, t)) for trace, t in switching.items()]
    for trace, fault in stuck:
        nearest = min(found, key=lambda other: abs((other.bias or 0) - (trace.bias or 0)))
        position = (trace.signal.mean() - nearest.low) / (nearest.high - nearest.low)
        quiet = trace.signal.std() < 1.5 * nearest.noise + 0.05 * (nearest.high - nearest.low)
        # Far from V50 a trace rests at one level, the one that its neighbour prefers.
        if quiet and abs(position - round(nearest.occupancy)) < 0.3:
            rows.append((trace.bias, round(nearest.occupancy), _trials(trace, nearest)))
        else:
            warn(f"{file}: left out the trace at {si(trace.bias or 0, 'V')}: {fault.cause}")
    facts = traces[0].facts
    if (ohms := traces[0].ohms) is not None:
        middle = min(found, key=lambda trace: abs(trace.occupancy - 0.5))
        facts = facts | resistances(middle.low * ohms, middle.high * ohms)
    return Sweep(traces[0].tags, Points(*np.array(rows, dtype=float).T), facts), found


def _trials(trace: Trace, like: Telegraph) -> float:
    """Independent samples in a trace: N · tanh(Δt / 2τc), which is T / 2τc when sampled finely."""
    tau = like.correlation_time
    return len(trace.signal) * (float(np.tanh(trace.interval / (2 * tau))) if tau else 1.0)


def dwell_at(v50: float, traces: Sequence[Telegraph]) -> dict[str, float]:
    """The card's dwell time: √(τ_low · τ_high), interpolated to V50 where the two are equal."""
    timed = [trace for trace in traces if trace.correlation_time and trace.transitions >= 10]
    if not timed:
        return {}
    logs = [np.log(trace.dwell_low * trace.dwell_high) / 2 for trace in timed]
    return {"dwell_time": float(np.exp(np.interp(v50, [t.bias or 0 for t in timed], logs)))}
