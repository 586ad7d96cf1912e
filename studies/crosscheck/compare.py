"""Set the gap between two engines against the gaps that chance alone leaves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ...machine.results.result import Result
from .profiles import Array, FirstHits, Visits
from .result import Comparison, Figure

_PAIRS = ("spice", "anneal"), ("spice", "exact"), ("anneal", "exact")
_IN_JUNCTIONS = "reset", "write", "read", "bias"
_NEGLIGIBLE = 1e-5
"""A difference that no run of ordinary length could show, such as a state never visited."""


def compare(
    kind: Visits | FirstHits, profiles: Mapping[str, Array], deviations: Array, seed: int
) -> Iterator[Comparison]:
    """`deviations` is what chance does to the profile of one experiment, a row per repeat."""
    count = len(deviations)
    # The annealer's own profile is the mean of its repeats, so its scatter is their bootstrap.
    picks = np.random.default_rng(seed).multinomial(count, [1 / count] * count, count)
    chance = {"spice": kind.gaps(deviations), "anneal": kind.gaps(picks @ deviations / count)}
    for first, second in _PAIRS:
        if second in profiles:
            seen, null = kind.gaps(profiles[first][None] - profiles[second]), chance[first]
            p_values = (1 + (null >= seen - _NEGLIGIBLE).sum(axis=1)) / (1 + count)
            tests = np.c_[seen, np.median(null, axis=1), p_values].ravel().tolist()
            # The true gap is at most the one seen plus what chance may have hidden.
            bound = float(np.max(seen[:, 0] + np.quantile(null, 0.95, axis=1)))
            yield replace(Comparison(first, second, *tests), bound=min(bound, 1.0))


def with_pulses(
    pair: Comparison, pulses: Mapping[str, float], singles: Sequence[float], repeats: int
) -> Comparison:
    """The annealer counts pulses only in total, so `singles` are experiments that ran alone.

    The gap is the logarithm of a ratio, since a sum of waiting times is skewed.
    """

    def log(values: Sequence[float]) -> Array:
        return np.log(np.add(values, _NEGLIGIBLE))

    error = log(singles).std(ddof=1) / math.sqrt(repeats if pair.first == "anneal" else 1)
    gap, freedom = float(np.ptp(log([pulses[pair.first], pulses[pair.second]]))), len(singles) - 1
    return replace(
        pair,
        pulse_gap=gap,
        pulse_chance=float(stdtrit(freedom, 0.75) * error),
        pulse_p_value=float(2 * stdtr(freedom, -gap / (error + _NEGLIGIBLE))),
    )


def energy_by_part(results: Sequence[Result]) -> dict[str, float]:
    """Joules a sweep, as the mean of `results`."""
    accounts = [each.hardware.joules_by_part for each in results if each.hardware]
    return {part: float(np.mean([each[part] for each in accounts])) for part in accounts[0]}


def junction_energy(circuit: Result, singles: Sequence[Result]) -> Figure:
    """The other parts come from transistors in one engine and from a table in the other."""
    parts = (energy_by_part([each]) for each in (circuit, *singles))
    return _figure(*(sum(each.get(part, 0.0) for part in _IN_JUNCTIONS) for each in parts))


def pace(circuit: Result, singles: Sequence[Result]) -> Figure | None:
    """The circuit's own clock counts here, and not the account that both engines share."""
    if (mode := circuit.metrics["mode"]) == "clocked":
        return None
    own, *others = (each.hardware for each in (circuit, *singles) if each.hardware)
    period = circuit.metrics["period"]
    if mode == "free":
        rates = ((each.flips_per_sweep or 0) / each.seconds_per_sweep for each in others)
        return _figure((own.flips_per_sweep or 0) / period, *rates)
    # The circuit has no wires.
    times = (each.seconds_per_sweep - each.seconds_by_part.get("wires", 0) for each in others)
    return _figure(1 / period, *(1 / each for each in times))


def _figure(own: float, *others: float) -> Figure:
    mean, count = float(np.mean(others)), len(others)
    half = float(stdtrit(count - 1, 0.975) * np.std(others, ddof=1) * math.sqrt(1 + 1 / count))
    return Figure(own, mean, max(mean - half, 0.0), mean + half)
