"""From single shots to probabilities, with a check that each shot began from a reset junction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..devices.shapes import Array
from .account import Account
from .facts import resistances
from .fitting.effects import Residuals
from .fitting.points import Points
from .reading.table import Column, Rows, Table
from .traces.levels import evened, has_third_level, split_levels

_BINS = 200
_CLEAR = 3.5  # standard deviations at which a dependence on the shot before is no chance
_STRONG = 0.3  # a correlation with the shot before that neither drift nor a rare fault gives


@dataclass(frozen=True, eq=False)
class Shots:
    """The shots of one curve: their `rows` in the table, their outcomes, and facts for the card."""

    rows: NDArray[np.intp]
    outcomes: Points
    facts: dict[str, Any]

    def tallied(self) -> Points:
        """The shots pooled by voltage, in narrow bins if the voltage never quite repeats."""
        volts = self.outcomes.voltages
        if len(np.unique(volts)) <= max(_BINS, min(len(volts) / 5, 5000)):
            return self.outcomes.pooled(volts)
        return self.outcomes.pooled(np.floor((volts - volts.min()) / np.ptp(volts) * _BINS))


def rough_shots(volts: Array, y: Column, before: Column | None) -> Points:
    """The outcomes by one threshold for the whole table, which serves to find its curves."""
    readings = evened(np.concatenate([column.values for column in (y, before) if column]))
    high = readings.reshape(-1, len(volts)) > split_levels(readings[: len(volts)]).threshold
    return Points(volts, high.sum(axis=0) % 2.0, np.ones(len(volts)))


def read_shots(
    table: Table, rows: Rows, volts: Array, y: Column, before: Column | None, account: Account
) -> Shots:
    """The shots in `rows`. With a reading `before`, those that began in the state of the reset.

    An outcome of 1 is then a switch; otherwise it is a reading at the high level.
    """
    index = np.arange(len(volts))[rows]
    readings = np.concatenate([column.values[index] for column in (y, before) if column])
    split = split_levels(tame := evened(readings))
    if np.ptp(readings) and (not split.is_clear or has_third_level(tame, split.threshold)):
        raise table.error(f"the readings in {y} are not two-level; for shots, give --threshold")
    high, facts = tame > split.threshold, dict[str, Any]()
    if high.any() and y.ohms:
        low, top = (y.ohms * float(np.median(readings[side])) for side in (~high, high))
        facts |= resistances(low, top, account, f"the levels of {y}")
    if before:
        high, began_high = np.split(high, 2)
        from_high = np.sum(began_high & ~high) > np.sum(high & ~began_high)
        reset = began_high == from_high
        index, high, facts["counts_low"] = index[reset], high[reset] != from_high, bool(from_high)
    return Shots(index, Points(volts[index], high.astype(float), np.ones(len(index))), facts)


def checked_shots(
    table: Table, curves: Sequence[Shots], before: Column | None, account: Account
) -> tuple[Points, NDArray[np.intp]]:
    """The outcomes and the rows of all shots, in the table's order, if they are independent."""
    rows = np.concatenate([shots.rows for shots in curves])
    volts = np.concatenate([shots.outcomes.voltages for shots in curves])
    states = np.concatenate([shots.outcomes.probabilities for shots in curves])
    outcomes = Points(volts, states, np.ones(len(rows)))
    if before:
        failed = f"{len(table.lines) - len(rows):,} of {len(table.lines):,} shots"
        account.note("before", f"{before}; the reset failed in {failed}")
        if len(rows) < len(table.lines):
            warn(f"{table.file}: left out {failed}, whose reset failed according to {before}")
    else:
        labels = np.repeat(np.arange(len(curves)), [len(shots.rows) for shots in curves])
        insist = account.options.kind in ("shots", "occupancy")
        _check_independent(table, Residuals(outcomes, labels), insist)
    order = np.argsort(rows)
    return outcomes.take(order), rows[order]


def _check_independent(table: Table, left: Residuals, insist: bool) -> None:
    """Refuse shots that mostly repeat the one before, and warn of those that tend to."""
    correlation, sigmas = left.memory()
    steps, flips = np.diff(left.rows.voltages), np.count_nonzero(np.diff(left.rows.probabilities))
    loop = min(np.sum(steps > 0), np.sum(steps < 0)) > 0.25 * len(steps)
    if correlation > _STRONG and (sigmas > _CLEAR or flips <= 2) and (loop or not insist):
        raise table.error(
            "is a hysteresis loop: the state depends on the direction of the sweep; "
            "a switching probability needs a reset before each shot"
            if loop
            else "each shot depends on the one before, as it does without a reset; a switching "
            "probability needs a reset before each shot. For a trace, give --interval SECONDS; "
            "for shots that were sorted, --kind shots"
        )
    if sigmas > _CLEAR:
        warn(
            f"{table.file}: each shot tends to repeat the one before (correlation "
            f"{correlation:.2f}), so the errors are too small; look for drift or a weak reset"
        )
