"""From single shots to probabilities, with a check that each shot began from a reset junction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..devices.shapes import Array
from .account import Account
from .facts import resistances
from .fitting.effects import Residuals
from .fitting.points import Points
from .reading.table import Column, Rows, Series, Table
from .traces.levels import evened, has_third_level, split_levels

_BINS = 200
_CLEAR = 3.5  # standard deviations at which a dependence on the shot before is no chance
_STRONG = 0.3  # a correlation with the shot before that neither drift nor a rare fault gives


def rough_shots(volts: Array, y: Column, before: Column | None) -> Points:
    """The outcomes by one threshold for the whole table, which serves to find its curves."""
    readings = evened(np.concatenate([column.values for column in (y, before) if column]))
    high = readings.reshape(-1, len(volts)) > split_levels(readings[: len(volts)]).threshold
    return Points(volts, high.sum(axis=0) % 2.0, np.ones(len(volts)))


def read_shots(
    series: Series, volts: Array, members: Sequence[Rows], account: Account
) -> tuple[NDArray[np.bool_], Points, list[dict[str, Any]]]:
    """Which rows count, the outcome of each row, and the facts of each curve in `members`.

    With a reading before each pulse, the shots count that began in the state of the reset, and an
    outcome of 1 is a switch. Otherwise it is a reading at the high level.
    """
    table, y, before, count = series.rest, series.y, series.before, len(volts)
    kept, outcomes, facts = np.ones(count, bool), Points(volts, np.zeros(count), np.ones(count)), []
    for rows in members:
        readings = np.concatenate([column.values[rows] for column in (y, before) if column])
        split = split_levels(tame := evened(readings))
        if np.ptp(readings) and (not split.is_clear or has_third_level(tame, split.threshold)):
            raise table.error(f"the readings in {y} are not two-level; for shots, give --threshold")
        high, own = tame > split.threshold, dict[str, Any]()
        if high.any() and y.ohms:
            low, top = (y.ohms * float(np.median(readings[side])) for side in (~high, high))
            own |= resistances(low, top, account, f"the levels of {y}")
        if before:
            high, began_high = np.split(high, 2)
            own["counts_low"] = bool(np.sum(began_high & ~high) > np.sum(high & ~began_high))
            kept[rows], high = began_high == own["counts_low"], high != own["counts_low"]
        outcomes.probabilities[rows] = high
        facts.append(own)
    if before:
        failed = f"{np.sum(~kept):,} of {count:,} shots"
        account.note("before", f"{before}; the reset failed in {failed}")
        if not kept.all():
            warn(f"{table.file}: left out {failed}, whose reset failed according to {before}")
    else:
        own_rows = [np.arange(count)[rows] for rows in members]
        curves = np.repeat(np.arange(len(members)), [*map(len, own_rows)])
        left = Residuals(outcomes.take(np.concatenate(own_rows)), curves)
        _check_independent(table, left, account.options.kind in ("shots", "occupancy"))
    return kept, outcomes, facts


def tallied(shots: Points) -> Points:
    """The shots pooled by voltage, in narrow bins if the voltage never quite repeats."""
    volts = shots.voltages
    if len(np.unique(volts)) <= max(_BINS, min(len(volts) / 5, 5000)):
        return shots.pooled(volts)
    return shots.pooled(np.floor((volts - volts.min()) / np.ptp(volts) * _BINS))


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
