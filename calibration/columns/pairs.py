"""Columns that mean something only together: one for each state, or members and their mean."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from ..reading.table import Column, Table
from .guesses import is_index
from .names import STATE
from .responses import CURVES

SUMMARY = re.compile(
    r"(?i)(?<![a-z])(mean|average\w*|avg|median|overall|all|pooled|combined|mittel\w*)(?![a-z])"
)


def with_pair_joined(table: Table) -> Table:
    """Two dwell times or two counts, one for each state, as the share of the high state."""
    states = {c: found for c in table.columns if c.varies and (found := STATE.search(c.name))}
    stems = {
        c: re.split(r"[(\[]", c.name[: m.start(1)] + c.name[m.end(1) :])[0].strip()
        for c, m in states.items()
    }
    for low, high in permutations(states if len(states) < 20 else (), 2):
        if stems[low] != stems[high] or states[low]["high"] or not states[high]["high"]:
            continue
        lows, highs = (column.values * column.scale for column in (low, high))
        if {low.quantity, high.quantity} <= {"dwell", "pulse", "time"} or high.quantity == "dwell":
            name, means = f"{low.name} and {high.name}", np.sqrt(np.abs(lows * highs)) / low.scale
            dwell = replace(low, name=name, quantity="dwell", values=means, text=None)
            shares = highs / np.where(lows + highs > 0, lows + highs, np.nan)
            pair = (
                []
                if table.having("probability")
                else [Column(high.number, f"{high.name} / both", "probability", None, shares)]
            )
            return replace(table, columns=(*table.without(low, high).columns, *pair, dwell))
        opposed = pd.Series(lows).corr(pd.Series(highs)) < -0.6 and min(lows.max(), highs.max()) > 1
        if opposed and low.is_whole and high.is_whole and not (low.unit or high.unit):
            return table.renamed({low: "failures", high: "switched"})
    return table


def with_summaries(table: Table, x: Column) -> Table:
    """The table with each column marked that is the mean of others, by its name or its values."""
    lively = [c for c in table.having(*CURVES, "signal", "resistance") if c.varies]
    if len(lively) < 3:
        return table
    frame = pd.DataFrame({c: c.values for c in lively if not is_index(c)})
    frame = frame.loc[:, frame.corrwith(pd.Series(x.values)).abs() > 0.5]
    named, found = [c for c in frame if SUMMARY.search(c.name)], []
    for column in named or [*frame][:1] + [*frame][-1:]:
        span = np.ptp(column.numbers)
        like = [
            c for c in frame if c not in (column, *named) and 0.4 < np.ptp(c.numbers) / span < 2.5
        ]
        # Between just two columns with names that say nothing, it may be a curve in its interval.
        if (
            len(like) > 2
            or sum(bool(c.quantity or re.search(r"\d|^.$", c.name)) for c in like) == 2
        ):
            digits = next(
                (
                    n
                    for n in range(6)
                    if np.allclose(column.numbers.round(n), column.numbers, 0, 1e-9)
                ),
                6,
            )
            off = (frame[like].mean(axis=1) - column.values).abs().max()
            spread = frame[like].std(axis=1).max()
            if off < (2 * spread if named else min(1.01 * 10.0**-digits, spread / 4)):
                found.append(column)
    return table.renamed(dict.fromkeys(found, "summary"))
