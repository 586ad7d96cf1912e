"""From telegraph traces at several biases to a switching curve and its dwell times."""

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


def analyse(trace: Trace, ohms: float | None = 1.0) -> Telegraph:
    """`ohms` turn a current into the volts of the result's bias."""
    found = analyse_telegraph(trace.signal.values, trace.interval)
    bias = ohms and (trace.bias or 0) * ohms if trace.facts.get("current") else trace.bias
    return replace(found, bias=bias, label=label_of(trace.tags) or _bias_of(trace))


def _bias_of(trace: Trace) -> str:
    return "" if trace.bias is None else si(trace.bias, "A" if trace.facts.get("current") else "V")


def occupancy_sweep(traces: Sequence[Trace], account: Account) -> tuple[Sweep, list[Telegraph]]:
    """The share of time at the high level against the bias, and the traces that switch."""
    switching, stuck = {}, []
    for trace in sorted(traces, key=lambda trace: trace.bias or 0):
        try:
            with held_warnings():  # far from V50, few transitions are no cause for one
                switching[trace] = analyse(trace)
        except InputError as error:
            stuck.append((trace, error))
    if not switching:
        raise stuck[0][1]
    found = list(switching.values())
    biases, steps = np.array([(t.bias or 0, t.high - t.low) for t in found]).T
    # A signal that is the junction's answer to its bias grows with it, and swaps with its sign.
    answers = biases.all() and np.std(np.log(steps / abs(biases))) < np.std(np.log(steps))
    shares = {trace: (own.occupancy, own) for trace, own in switching.items()}
    for trace, fault in stuck:
        near = min(found, key=lambda other: abs((other.bias or 0) - (trace.bias or 0)))
        ratio = (trace.bias or 0) / (near.bias or 1) if answers else 1
        signal, step = trace.signal.values, (near.high - near.low) * ratio
        state = round(near.occupancy)
        # Far from V50 a trace rests at one level, the one that its neighbour prefers.
        rests = abs(signal.mean() - near.low * ratio - state * step) < 0.3 * abs(step)
        if rests and signal.std() < 1.5 * near.noise * max(abs(ratio), 1) + 0.05 * abs(step):
            shares[trace] = state if ratio > 0 else 1 - state, near
        else:
            warn(f"left out the trace at {_bias_of(trace)}: {fault.cause}")
    middle = min(switching, key=lambda trace: abs(switching[trace].occupancy - 0.5))
    facts = middle.facts | _resistances(middle, switching[middle], answers, account)
    if kelvin := [t.facts["temperature"] for t in traces if "temperature" in t.facts]:
        facts["temperature"] = float(np.mean(kelvin))
    swaps = answers and (facts["counted"] or max(trace.bias or 0 for trace in traces) > 0)
    shares |= {t: (1 - p, like) for t, (p, like) in shares.items() if swaps and (t.bias or 0) < 0}
    rows = [(trace.bias, share, _trials(trace, like)) for trace, (share, like) in shares.items()]
    timed = [trace for trace in found if trace.correlation_time and trace.transitions >= 10]
    dwells = [(t.bias or 0, (t.dwell_low * t.dwell_high) ** 0.5) for t in timed]
    if timed and not account.options.dwell_time:
        doubt = switching[middle].dwell_error
        account.note_fact("dwell_time", f"the traces next to V50, to ± {doubt:.0%}")
    return Sweep(traces[0].tags, Points(*np.array(rows, dtype=float).T), facts, dwells), found


def _resistances(trace: Trace, found: Telegraph, answers: bool, account: Account) -> dict[str, Any]:
    """R_P and TMR, if the levels are resistances or give them by Ohm's law."""
    y, amps, facts = trace.signal, trace.facts.get("current"), dict[str, Any]()
    levels = np.array([found.low, found.high]) * y.scale
    ohmic = (y.unit.quantity if y.unit else y.quantity) == ("voltage" if amps else "current")
    if ohmic and answers and levels.prod() > 0 and not trace.facts["has_channel"]:
        levels = np.sort(np.abs(levels / (trace.bias or 1)) ** (1 if amps else -1))
        facts["counted"] = "antiparallel" if amps else "parallel"
    elif not y.ohms:
        return {}
    return facts | resistances(float(levels[0]), float(levels[1]), account, f"the levels of {y}")


def _trials(trace: Trace, like: Telegraph) -> float:
    """Independent samples in a trace: N · tanh(Δt / 2τc), which is T / 2τc when sampled finely."""
    tau = like.correlation_time
    return len(trace.signal.values) * (float(np.tanh(trace.interval / (2 * tau))) if tau else 1.0)
