"""Test the gap between two engines against the gaps that sampling error alone leaves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ...machine.results.result import Result
from .criteria import Array, Criterion
from .modes import mode_of
from .result import Comparison, Figure

_PAIRS = ("spice", "anneal"), ("spice", "exact"), ("anneal", "exact")
_JUNCTION_PARTS = "reset", "write", "read", "bias"
_NEGLIGIBLE = 1e-5
"""No run of ordinary length could show so small a difference, such as a state never visited."""


def compare_profiles(
    criterion: Criterion, profiles: Mapping[str, Array], deviations: Array, seed: int
) -> Iterator[Comparison]:
    """Yield a Monte Carlo test of the gap between each two of ngspice, annealer and exact law.

    A profile is the row of fractions that sums up a set of runs, such as a histogram of the cost H.

    Args:
        criterion: What made the profiles, and measures the gaps between them.
        profiles: The profiles of `spice`, `anneal` and, if it is known, `exact`.
        deviations: A row for each time that the annealer repeated the circuit's runs, with that
            repeat's profile less the mean of all.
        seed: The seed of the bootstrap.
    """
    repeats = len(deviations)
    # The annealer's own profile is the mean of its repeats, so its scatter is their bootstrap.
    resampled = np.random.default_rng(seed).multinomial(repeats, [1 / repeats] * repeats, repeats)
    null_gaps = {
        "spice": criterion.gaps(deviations),
        "anneal": criterion.gaps(resampled @ deviations / repeats),
    }
    for first, second in _PAIRS:
        if second in profiles:
            seen = criterion.gaps(profiles[first][None] - profiles[second])
            yield _test_gaps(first, second, seen[:, 0], null_gaps[first])


def _test_gaps(first: str, second: str, seen: Array, null_gaps: Array) -> Comparison:
    """Return the p-values of the distances `seen` between the results of two engines.

    `first` and `second` are their names, such as `spice` and `exact`. `null_gaps` has a row for
    each distance in `seen`, with the values that sampling error alone gave.
    """
    as_large = (null_gaps >= seen[:, None] - _NEGLIGIBLE).sum(axis=1)
    p_values = (1 + as_large) / (1 + null_gaps.shape[1])
    # A comparison has these three fields for its distance, and then the same for its bit gap.
    fields = np.column_stack([seen, np.median(null_gaps, axis=1), p_values]).ravel().tolist()
    # The true gap is at most the one seen plus what sampling error may have hidden.
    bound = float(np.max(seen + np.quantile(null_gaps, 0.95, axis=1)))
    return replace(Comparison(first, second, *fields), bound=min(bound, 1.0))


def with_pulse_test(
    pair: Comparison, pulses: Mapping[str, float], singles: Sequence[float], repeats: int
) -> Comparison:
    """Return `pair` with Student's t-test of the gap in the mean write pulses of a run.

    The gap is the logarithm of a ratio, since a sum of waiting times is skewed.

    Args:
        pair: The comparison of two engines.
        pulses: The mean pulses of a run, by the engine's name.
        singles: That mean in each of several separate repeats of the circuit's runs by the
            annealer. Their scatter gives the standard error.
        repeats: The number of repeats behind the annealer's entry in `pulses`.
    """
    experiments = repeats if pair.first == "anneal" else 1
    standard_error = _finite_log(singles).std(ddof=1) / math.sqrt(experiments)
    gap = float(np.ptp(_finite_log([pulses[pair.first], pulses[pair.second]])))
    degrees_of_freedom = len(singles) - 1
    return replace(
        pair,
        pulse_gap=gap,
        pulse_chance=float(stdtrit(degrees_of_freedom, 0.75) * standard_error),
        pulse_p_value=float(2 * stdtr(degrees_of_freedom, -gap / (standard_error + _NEGLIGIBLE))),
    )


def _finite_log(values: Sequence[float]) -> Array:
    """Return the natural logarithms of the values, each raised a little so that 0 has one."""
    return np.log(np.add(values, _NEGLIGIBLE))


def energy_by_part(results: Sequence[Result]) -> dict[str, float]:
    """Return the joules per sweep of each part of the chip, as the mean over `results`."""
    accounts = [each.hardware.joules_by_part for each in results if each.hardware]
    return {part: float(np.mean([each[part] for each in accounts])) for part in accounts[0]}


def compare_junction_energy(circuit: Result, singles: Sequence[Result]) -> Figure:
    """Return the junctions' joules per sweep in ngspice, beside those in the annealer.

    Each of `singles` is one repeat of the circuit's runs by the annealer. The peripheral circuits
    are not compared, since their energy comes from transistors in one engine and from a table in
    the other.
    """
    return _figure(_junction_joules(circuit), [_junction_joules(each) for each in singles])


def _junction_joules(result: Result) -> float:
    """Return the joules that the junctions themselves take in a sweep."""
    joules = energy_by_part([result])
    return sum(joules.get(part, 0.0) for part in _JUNCTION_PARTS)


def compare_pace(circuit: Result, singles: Sequence[Result]) -> Figure | None:
    """Return the speed in ngspice beside that in the annealer, in sweeps or flips per second.

    Each of `singles` is one repeat of the circuit's runs by the annealer. The result is None for a
    clocked circuit, which keeps no true time.
    """
    paces = mode_of(circuit).paces(circuit, [each.hardware for each in singles if each.hardware])
    return _figure(*paces) if paces else None


def _figure(circuit: float, repeats: Sequence[float]) -> Figure:
    """Return a quantity from ngspice beside the same from the annealer's `repeats` of its runs.

    The repeats are summed up by their mean and their 95% prediction interval.
    """
    mean = float(np.mean(repeats))
    count = len(repeats)
    deviation = np.std(repeats, ddof=1)
    half_width = float(stdtrit(count - 1, 0.975) * deviation * math.sqrt(1 + 1 / count))
    return Figure(circuit, mean, max(mean - half_width, 0.0), mean + half_width)
