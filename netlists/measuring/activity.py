"""From the updates that were seen to the Activity of the account, and to warnings."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import warn
from ...machine.costs.activity import Activity, pulse_activity
from ..wiring.deck import Deck
from .pulses import Updates, checks_reads

_PAST_LIMIT = 1e-3
"""Volts. ngspice solves a voltage to about this."""


def measure_activity(
    deck: Deck, runs: Sequence[Updates], first_hits: NDArray[np.int64]
) -> Activity:
    searched = _mean_sweep(deck, _joined(runs, [hit or None for hit in first_hits.tolist()]))
    if deck.machine.rule.flips:
        return searched
    whole = _mean_sweep(deck, _joined(runs, [None] * len(runs)))
    return replace(whole, until_hit=searched)


def _joined(runs: Sequence[Updates], lengths: Sequence[int | None]) -> Updates:
    """The first sweeps of each run, one run after the other. A length of None takes them all."""

    def join(columns: list[Any]) -> Any:
        if isinstance(columns[0], dict):
            return {key: join([column[key] for column in columns]) for key in columns[0]}
        return np.concatenate([each[:end] for each, end in zip(columns, lengths, strict=True)])

    names = (field.name for field in fields(Updates))
    return Updates(**{name: join([getattr(run, name) for run in runs]) for name in names})


def _mean_sweep(deck: Deck, seen: Updates) -> Activity:
    """What was integrated takes the place of what the card's cycle gives for the same writes."""
    sweeps, volts = len(seen.volts), seen.volts[seen.pulsed]
    ones, clipped, flips = (
        flags.sum() / sweeps for flags in (seen.fired, seen.clipped, seen.flipped)
    )
    pulses = np.full(len(volts), 1 / sweeps)
    cycle = pulse_activity(deck.design.card, volts, pulses, ones, clipped, flips)
    # The sum of `pulses` would leave rounding errors in these two.
    share = np.count_nonzero(seen.clipped) / max(len(volts), 1)
    cycle = replace(cycle, pulses=len(volts) / sweeps, clipped_share=share)
    joules, coulombs = (
        {part: float(values.mean()) for part, values in table.items()}
        for table in (seen.joules, seen.coulombs)
    )
    if deck.parts.taps is None:
        return replace(cycle, joules=joules, coulombs={})
    if deck.design.circuit.mode != "free":
        joules, coulombs = {**cycle.joules, **joules}, {**cycle.coulombs, **coulombs}
        return replace(cycle, joules=joules, coulombs=coulombs)
    low, high = (seen.low.min(), seen.high.max()) if len(volts) else (math.nan, math.nan)
    return replace(
        cycle, volts_low=float(low), volts_high=float(high), pulses=0.0, joules=joules, coulombs={}
    )


def count_faults(deck: Deck, runs: Sequence[Updates]) -> dict[str, int]:
    """The faults that this circuit can have, counted over all sweeps. Each kind gets a warning."""
    reads = sum(int(run.pulsed.sum()) for run in runs)
    counts: dict[str, int] = {}
    if deck.parts.taps is None:
        return counts
    if checks_reads(deck):
        counts |= {"reads": reads, "read_errors": sum(int(run.misread.sum()) for run in runs)}
    if deck.parts.taps.sum and deck.design.circuit.mode != "free":
        counts["unsettled_sums"] = sum(int(run.unsettled.sum()) for run in runs)
    if errors := counts.get("read_errors"):
        warn(
            f"{errors:,} of {reads:,} latched bits disagree with their own junction: the read is "
            "too weak, or the cells too slow"
        )
    if late := counts.get("unsettled_sums"):
        remedy = "pulse_width" if deck.design.circuit.clocked else "settle"
        warn(
            f"in {late:,} of {reads:,} writes the sum had not settled; give the card a longer "
            f"{remedy}"
        )
    _check_limits(deck, runs)
    return counts


def _check_limits(deck: Deck, runs: Sequence[Updates]) -> None:
    """Our ideal drivers cannot pass the limits, but transistors and a user's cells can."""
    least, most = deck.design.card.junction.voltage_limits or (-math.inf, math.inf)
    low = min(run.low.min(where=run.pulsed, initial=math.inf) for run in runs)
    high = max(run.high.max(where=run.pulsed, initial=-math.inf) for run in runs)
    if low < least - _PAST_LIMIT or high > most + _PAST_LIMIT:
        warn(
            f"these cells wrote with {low:.3g} to {high:.3g} V, past the card's voltage limits of "
            f"{least:.3g} to {most:.3g} V"
        )
