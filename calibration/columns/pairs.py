"""Columns that mean something only together: one for each state, or members and their mean."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from ..reading.table import Column, Table
from .guesses import is_index
from .names import STATE, SUMMARY
from .responses import CURVES

_BOUND = re.compile(r"(?i)(^|_)(low|high|q\d+)$|tile|bound")


def with_pair_joined(table: Table) -> Table:
    """Two dwell times or two counts, one for each state, as the share of the high state."""
    states = {c: found for c in table.columns[:50] if c.varies and (found := STATE.search(c.name))}
    stems = {c: c.name[: m.start(1)] + c.name[m.end(1) :].split(" ")[0] for c, m in states.items()}
    for low, high in permutations(states, 2):
        if stems[low] != stems[high] or states[low]["high"] or not states[high]["high"]:
            continue
        lows, highs = (pd.Series(column.values * column.scale) for column in (low, high))
        shares, kinds = highs / (lows + highs), {low.quantity, high.quantity}
        swings = shares.quantile(0.9) - shares.quantile(0.1) > 0.2  # as two clocks do not
        if kinds <= {"dwell", "pulse", "time"} and (swings or "dwell" in kinds):
            name, means = f"{low.name} and {high.name}", np.sqrt(np.abs(lows * highs)) / low.scale
            joined = [Column(low.number, name, "dwell", low.unit, means.to_numpy())]
            if not table.having("probability"):
                name = f"share of {high.name}"
                joined.append(Column(high.number, name, "probability", None, shares.to_numpy()))
            return replace(table, columns=(*table.without(low, high).columns, *joined))
        counts = all(c.is_whole and not c.unit and c.numbers.max() > 1 for c in (low, high))
        if counts and kinds <= {*CURVES, "trials", "index"} and lows.corr(highs) < -0.6:
            return table.renamed({low: "failures", high: "switched"})
    return table


def with_summaries(table: Table, x: Column) -> Table:
    """The table with each column marked that is the mean of others, by its name or its values."""
    lively = [c for c in table.having(*CURVES, "signal", "resistance") if c.varies]
    lively = [c for c in lively if len(lively) > 2 and c.likeness(x) > 0.5 and not is_index(c)]
    frame = pd.DataFrame({c: c.values for c in lively if not _BOUND.search(c.name)})
    named, found = [c for c in frame if SUMMARY.search(c.name)], []
    for column in named or [*frame][:1] + [*frame][-1:]:
        others, own = frame.drop(columns=[column, *named]), column.numbers
        like = others[[c for c in others if 0.4 < np.ptp(c.numbers) / np.ptp(own) < 2.5]]
        # A probability between just two columns of no known kind lies in its interval.
        bounds = (
            not named and column.quantity == "probability" and not all(c.quantity for c in like)
        )
        step = next((10.0**-n for n in range(6) if np.allclose(own.round(n), own, 0, 1e-9)), 1e-6)
        off, spread = (like.mean(axis=1) - column.values).abs().max(), like.std(axis=1).max()
        mean = like.shape[1] > 1 + bounds and off < (2 * spread if named else min(step, spread / 4))
        total = others.shape[1] > 2 and np.array_equal(others.sum(axis=1), column.values)
        found += [column] if mean or total else []
    return table.renamed(dict.fromkeys(found, "summary"))
