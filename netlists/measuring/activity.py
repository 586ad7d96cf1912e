"""From the updates that were seen to the `Activity` of a mean sweep, and to counts of faults."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import warn
from ...machine.costs.activity import Activity, pulse_activity
from ..wiring.deck import Deck
from .pulses import Updates, checks_reads, checks_sums

_PAST_LIMIT = 1e-3
"""A bias may pass a limit by so many volts, since ngspice solves a voltage only to about this."""


def measure_activity(
    deck: Deck, runs: Sequence[Updates], first_hits: NDArray[np.int64]
) -> Activity:
    """Return the counts, energies and charges of a mean sweep of the simulated runs.

    `first_hits` holds the sweep in which each run first succeeded, or 0. A rule that flips bits
    stops there, so only the sweeps until then count. For any other rule all sweeps count, and the
    mean until the first success is in the result's `until_hit`.
    """
    search_lengths = [hit or None for hit in first_hits.tolist()]
    until_hit = _mean_sweep(deck, _joined_updates(runs, search_lengths))
    if deck.machine.rule.flips:
        return until_hit
    whole = _mean_sweep(deck, _joined_updates(runs, [None] * len(runs)))
    return replace(whole, until_hit=until_hit)


def _joined_updates(runs: Sequence[Updates], lengths: Sequence[int | None]) -> Updates:
    """Return the first `lengths` sweeps of each run, one run after another. None takes them all."""

    def join(values: list[Any]) -> Any:
        """Return one array from an array of each run, or likewise for each key of dictionaries."""
        if isinstance(values[0], dict):
            return {key: join([table[key] for table in values]) for key in values[0]}
        return np.concatenate([array[:end] for array, end in zip(values, lengths, strict=True)])

    names = (field.name for field in fields(Updates))
    return Updates(**{name: join([getattr(run, name) for run in runs]) for name in names})


def _mean_sweep(deck: Deck, seen: Updates) -> Activity:
    """Return the counts, energies and charges of a mean sweep, over the simulated updates `seen`.

    What the deck's meters measured is used where there is any, and the card's model elsewhere.
    """
    modelled = _modelled_activity(deck, seen)
    joules = {part: float(values.mean()) for part, values in seen.joules.items()}
    if deck.parts.taps is None:
        return replace(modelled, joules=joules, coulombs={})
    coulombs = {part: float(values.mean()) for part, values in seen.coulombs.items()}
    bias_range = (math.nan, math.nan)
    if seen.pulsed.any():
        bias_range = (float(seen.low.min()), float(seen.high.max()))
    return deck.design.timing.measured_activity(modelled, joules, coulombs, bias_range)


def _modelled_activity(deck: Deck, seen: Updates) -> Activity:
    """Return the mean activity that the card's cycle gives for the writes that were seen."""
    sweeps = len(seen.volts)
    writes = seen.volts[seen.pulsed]
    activity = pulse_activity(
        deck.design.card,
        writes,
        np.full(len(writes), 1 / sweeps),
        seen.fired.sum() / sweeps,
        seen.clipped.sum() / sweeps,
        seen.flipped.sum() / sweeps,
    )
    # These two are counted again, since a sum of many times 1 / sweeps has rounding errors.
    clipped_fraction = np.count_nonzero(seen.clipped) / max(len(writes), 1)
    return replace(activity, pulses=len(writes) / sweeps, clipped_share=clipped_fraction)


def count_faults(deck: Deck, runs: Sequence[Updates]) -> dict[str, int]:
    """Return the counts over all sweeps of the faults that this circuit can have.

    Each kind of fault that occurred also gets a warning.
    """
    counts: dict[str, int] = {}
    if deck.parts.taps is None:
        return counts
    updates = sum(int(run.pulsed.sum()) for run in runs)
    if checks_reads(deck):
        errors = sum(int(run.misread.sum()) for run in runs)
        counts["reads"] = updates
        counts["read_errors"] = errors
        if errors:
            warn(
                f"{errors:,} of {updates:,} latched bits disagree with their own junction: the "
                "read is too weak, or the cells too slow"
            )
    if checks_sums(deck):
        unsettled = sum(int(run.unsettled.sum()) for run in runs)
        counts["unsettled_sums"] = unsettled
        if unsettled:
            warn(
                f"in {unsettled:,} of {updates:,} writes the sum had not settled; give the card a "
                f"longer {deck.design.timing.settling_key}"
            )
    _warn_of_passed_limits(deck, runs)
    return counts


def _warn_of_passed_limits(deck: Deck, runs: Sequence[Updates]) -> None:
    """Warn if a write passed the card's voltage limits, as transistors and a user's cells can."""
    least, most = deck.design.card.junction.voltage_limits or (-math.inf, math.inf)
    low = min(run.low.min(where=run.pulsed, initial=math.inf) for run in runs)
    high = max(run.high.max(where=run.pulsed, initial=-math.inf) for run in runs)
    if low < least - _PAST_LIMIT or high > most + _PAST_LIMIT:
        warn(
            f"these cells wrote with {low:.3g} to {high:.3g} V, past the card's voltage limits of "
            f"{least:.3g} to {most:.3g} V"
        )
