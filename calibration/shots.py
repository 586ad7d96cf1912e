"""Single shots become probabilities here, with a check that each began from a reset junction.

A shot is one write pulse, followed by one reading of the junction's state.
"""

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
from .traces.levels import has_third_level, prepare_readings, split_levels

_BINS = 200
"""Shots whose voltages do not repeat are pooled into so many bins."""
_SHOTS_PER_SET_POINT = 5
_MAX_SET_POINTS = 5000
_SIGNIFICANT_SIGMAS = 3.5
"""A dependence on the shot before is real if it exceeds so many standard deviations."""
_STRONG_CORRELATION = 0.3
"""Neither drift nor a rare failed reset correlates a shot this much with the one before."""


def rough_shots(volts: Array, y: Column, before: Column | None) -> Points:
    """Return a first guess of each write pulse's outcome, 0 or 1, as points of one trial each.

    One threshold serves the whole table. The outcome is 1 if the reading `y` after the pulse is
    high or, where there is a reading `before` it, if the two lie on opposite sides of the
    threshold. This is only good enough to find the curves in the table.
    """
    count = len(volts)
    readings = prepare_readings(np.concatenate([column.values for column in (y, before) if column]))
    is_high = readings > split_levels(readings[:count]).threshold
    outcomes = is_high[:count]
    if before:
        outcomes = outcomes != is_high[count:]
    return Points(volts, outcomes.astype(float), np.ones(count))


def read_shots(
    series: Series, volts: Array, members: Sequence[Rows], account: Account
) -> tuple[NDArray[np.bool_], Points, list[dict[str, Any]]]:
    """Turn the reading after each write pulse into 0 or 1, with a threshold for each curve.

    `series` holds the columns of readings, `volts` the voltage of each row, and `members` the rows
    of each curve. With a reading before each pulse, only the rows that began in the reset state
    count, and 1 means a switch. Without one, 1 means a high reading.

    Returns:
        A mask of the rows that count, the outcome of every row, and for each curve a dictionary
        of what its readings show, such as R_P and TMR.
    """
    table = series.rest
    before = series.before
    count = len(volts)
    kept = np.ones(count, bool)
    outcomes = Points(volts, np.zeros(count), np.ones(count))
    facts_of_curves = []
    for rows in members:
        is_high, facts = _high_readings(series, rows, account)
        if before:
            ended_high, began_high = np.split(is_high, 2)
            falls = np.sum(began_high & ~ended_high)
            rises = np.sum(ended_high & ~began_high)
            resets_high = bool(falls > rises)
            facts["counts_low"] = resets_high
            kept[rows] = began_high == resets_high
            outcomes.probabilities[rows] = ended_high != resets_high
        else:
            outcomes.probabilities[rows] = is_high
        facts_of_curves.append(facts)
    if before:
        failed = f"{np.sum(~kept):,} of {count:,} shots"
        account.note("before", f"{before}; the reset failed in {failed}")
        if not kept.all():
            warn(f"{table.file}: left out {failed}, whose reset failed according to {before}")
    else:
        row_numbers = [np.arange(count)[rows] for rows in members]
        curves = np.repeat(np.arange(len(members)), [len(rows) for rows in row_numbers])
        residuals = Residuals(outcomes.take(np.concatenate(row_numbers)), curves)
        kind_was_given = account.options.kind in ("shots", "occupancy")
        _check_independent(table, residuals, kind_was_given)
    return kept, outcomes, facts_of_curves


def _high_readings(
    series: Series, rows: Rows, account: Account
) -> tuple[NDArray[np.bool_], dict[str, Any]]:
    """Return a mask of the high readings in one curve's `rows`, and a dictionary of R_P and TMR.

    The mask covers the readings after the write pulses, followed by any readings before them. The
    dictionary is empty unless the readings are resistances. Readings that do not form two levels
    raise an InputError.
    """
    y = series.y
    readings = np.concatenate([column.values[rows] for column in (y, series.before) if column])
    prepared = prepare_readings(readings)
    split = split_levels(prepared)
    if np.ptp(readings) and (not split.is_clear or has_third_level(prepared, split.threshold)):
        cause = f"the readings in {y} are not two-level; for shots, give --threshold"
        raise series.rest.error(cause)
    is_high = prepared > split.threshold
    if not (is_high.any() and y.ohms):
        return is_high, {}
    low = y.ohms * float(np.median(readings[~is_high]))
    high = y.ohms * float(np.median(readings[is_high]))
    return is_high, resistances(low, high, account, f"the levels of {y}")


def tallied(shots: Points) -> Points:
    """Return the shots pooled by voltage, or in narrow bins if the voltage never quite repeats."""
    volts = shots.voltages
    most_set_points = max(_BINS, min(len(volts) / _SHOTS_PER_SET_POINT, _MAX_SET_POINTS))
    if len(np.unique(volts)) <= most_set_points:
        return shots.pooled(volts)
    return shots.pooled(np.floor((volts - volts.min()) / np.ptp(volts) * _BINS))


def _check_independent(table: Table, residuals: Residuals, kind_was_given: bool) -> None:
    """Check that the outcomes of successive write pulses are independent, as they are with a reset.

    A strong correlation raises an InputError, and a weaker but significant one gives a warning.
    `kind_was_given` says that the user declared the data to be shots or occupancies. Then a strong
    correlation is refused only in a hysteresis loop, where the voltage goes up and down.
    """
    correlation, sigmas = residuals.serial_correlation()
    is_significant = sigmas > _SIGNIFICANT_SIGMAS
    flips = np.count_nonzero(np.diff(residuals.rows.probabilities))
    if correlation > _STRONG_CORRELATION and (is_significant or flips <= 2):
        steps = np.diff(residuals.rows.voltages)
        goes_up_and_down = min(np.sum(steps > 0), np.sum(steps < 0)) > 0.25 * len(steps)
        if goes_up_and_down:
            raise table.error(
                "is a hysteresis loop: the state depends on the direction of the sweep; "
                "a switching probability needs a reset before each shot"
            )
        if not kind_was_given:
            raise table.error(
                "each shot depends on the one before, as it does without a reset; a switching "
                "probability needs a reset before each shot. For a trace, give --interval SECONDS; "
                "for shots that were sorted, --kind shots"
            )
    if is_significant:
        warn(
            f"{table.file}: each shot tends to repeat the one before (correlation "
            f"{correlation:.2f}), so the errors are too small; look for drift or a weak reset"
        )
