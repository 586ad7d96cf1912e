"""The roles of columns whose names say nothing, from their values. In doubt, it asks."""

from dataclasses import replace

import numpy as np

from ...common.errors import InputError, warn
from ..reading.table import Column, Series, Table

_LONG = 200  # rows from which two unnamed columns may be a trace
_MANY = 5  # columns of 0 and 1 from which each is taken for one shot


def unclear(table: Table) -> InputError:
    return table.error(
        f"cannot tell what was swept and what was measured among {table.listing()}; "
        "choose with --x and --y, or name the columns (such as V, P, trials)"
    )


def guess_drive(table: Table, y: Column) -> Column:
    """The swept column beside a measured one: the only one left."""
    unknown = [c for c in table.having(None) if c.varies and not _is_index(c)]
    if len(unknown) > 1:
        raise unclear(replace(table, columns=(*table.columns, y)))
    if not unknown:
        raise table.error(f"has no column of voltages to go with {y}; name it with --x")
    return _noted(table, unknown[0], "the voltage")


def guess_responses(table: Table, x: Column, trials: Column | None) -> list[Series]:
    """What was measured at `x`. `table` holds the other columns."""
    others = [c for c in table.columns if c.is_numeric and c.quantity not in ("remark", "trials")]
    if len(others) >= _MANY and all(map(is_binary, others)):
        return [tally(x, others)]
    # Columns named after their devices, each running from low to high probability.
    fractions = [c for c in others if c.name and np.abs(c.numbers - 0.5).max() < 0.55]
    if sum(np.ptp(c.numbers) > 0.5 and not is_binary(c) for c in fractions) > 1:
        return [
            Series(x, replace(y, quantity=None, unit=None), trials, label=y.name) for y in fractions
        ]
    found = [c for c in others if c.quantity is None and c.varies and not _is_index(c)]
    found = found or [c for c in table.having("current") if c.varies]
    spare = [c for c in table.having(None) if c.is_numeric and not _is_index(c)]
    if len(spare) == 2 and not trials and (counts := _counts(*spare)):
        return [Series(x, _noted(table, counts[0], "the measurement"), counts[1])]
    y = table.only(found, "choose with --y")
    if y is None:
        raise table.error(f"has no column of probabilities or counts beside {x}; name it with --y")
    return [Series(x, _noted(table, y, "the measurement"), trials)]


def guess_both(table: Table, trials: Column | None) -> Series:
    """The roles in a table without a header, or with names that say nothing."""
    columns = [c for c in table.having(None) if c.varies or (c.is_numeric and not c.name)]
    if len(columns) < 2 and table.having("field", "pulse"):
        raise table.error(f"has no column of voltages among {table.listing()}; name it with --x")
    if len(columns) > 2:
        columns = [c for c in columns if not _is_index(c)]
    if len(columns) == 1:
        words = [c for c in table.having(None) if not c.is_numeric and c.filled.all()]
        states = [c for c in words if c.text is not None and len({*c.text[:1000]}) == 2]
        return Series(columns[0], states[0]) if states else Series(None, columns[0])
    if len(columns) > _MANY and all(map(is_binary, columns[1:])):
        return tally(columns[0], columns[1:])
    if len(columns) == 2 and not trials:
        return _of_two(table, *columns)
    columns += [trials] if trials else []
    found = _of_three(columns) if len(columns) == 3 else []
    if len(found) == 1 and found[0].x:
        return replace(found[0], x=_noted(table, found[0].x, "the voltage"))
    if trials and len(columns) == 3:
        return replace(_of_two(table, *columns[:2]), trials=trials)
    raise unclear(table)


def _noted(table: Table, column: Column, role: str) -> Column:
    if column.name.lower() not in ("", "x", "y") and column.quantity != "current":
        warn(f"{table.file}: took {column} as {role}, though its name does not say so")
    return column


def tally(x: Column, shots: list[Column]) -> Series:
    """One column for each shot becomes a count out of trials."""
    states = np.array([shot.values for shot in shots])
    name = f"columns {shots[0].number} to {shots[-1].number}"
    count = Column(0, name, "switched", None, np.sum(states == 1, axis=0, dtype=float))
    return Series(
        x, count, Column(0, name, "trials", None, np.isfinite(states).sum(0, dtype=float))
    )


def is_binary(column: Column) -> bool:
    return any(np.isin(column.numbers, (low, 1)).all() for low in (0, -1))


def is_stepped(column: Column) -> bool:
    """Whether a column holds each of its values for a long stretch, as a bias does."""
    values = column.numbers
    starts = values[np.r_[True, values[1:] != values[:-1]]]
    return len(starts) < len(values) / 50 + 1 and len(starts) <= 2 * len(np.unique(starts))


def is_time(x: Column, y: Column) -> bool:
    """Whether `x` is a long, steady count along which `y` has no trend, as in a trace."""
    both = np.isfinite(x.values + y.values)
    if x.name.lower() not in ("", "x") or both.sum() < _LONG or np.ptp(y.values[both]) == 0:
        return False
    steps = np.diff(x.values[both])
    if steps.min() < 0 or np.count_nonzero(steps) < len(steps) / 2:
        return False
    means = np.array([part.mean() for part in np.array_split(y.values[both], 12)])
    return bool(np.abs(np.diff(means)).sum() > 1.6 * abs(means[-1] - means[0]))


def _is_index(column: Column) -> bool:
    numbers = column.numbers
    return numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))


def _counts(first: Column, second: Column) -> tuple[Column, Column] | None:
    """The pair as (measured, trials), if one is a count or a fraction out of the other."""
    for y, trials in ((first, second), (second, first)):
        pairs = np.array([y.values, trials.values])
        values, totals = pairs[:, np.isfinite(pairs).all(axis=0)]
        if not (len(values) and y.varies and trials.is_whole and totals.min() > 1):
            continue
        shares = values / totals
        if y.is_whole and 0 <= shares.min() < 0.3 and 0.6 < shares.max() <= 1:
            return replace(y, quantity="switched"), trials
        off = np.abs(values * totals - np.round(values * totals)).max()
        # Round numbers are fractions of a temperature such as 300 too, so they prove nothing.
        odd = np.gcd.reduce(np.round(np.r_[values * totals, totals]).astype(np.int64)) == 1
        if 0 <= values.min() < values.max() <= 1 and off < 0.01 and odd and np.ptp(values) > 0.6:
            return y, trials
    return None


def _of_three(columns: list[Column]) -> list[Series]:
    """The ways in which three columns are a voltage, a measurement and its trials."""
    ways = ((x, _counts(*(c for c in columns if c is not x))) for x in columns if x.varies)
    found = [(x, counts) for x, counts in ways if counts]
    fractional = [(x, counts) for x, counts in found if not x.is_whole and counts[0].is_whole]
    even = [(x, counts) for x, counts in found if _is_even(x)]
    return [Series(x, *counts) for x, counts in fractional or even or found]


def _of_two(table: Table, first: Column, second: Column) -> Series:
    if is_time(first, second):
        return Series(None, second, time=first)
    if not (first.varies and second.varies):
        lead = 1 if first.varies else -1
    elif (first.name.lower(), second.name.lower()) == ("x", "y"):
        lead = 1
    else:
        lead = _signs(first, second) - _signs(second, first)
    x, y = (first, second) if lead > 0 else (second, first)
    if lead == 0 or _is_sideways(x, y):
        raise unclear(table)
    return Series(_noted(table, x, "the voltage"), y)


def _is_sideways(x: Column, y: Column) -> bool:
    """Whether `y` is steep at both ends of `x`, as a sigmoid is with its axes exchanged."""
    both = np.isfinite(x.values + y.values)
    order = np.argsort(x.values[both])
    a, b = x.values[both][order], y.values[both][order]
    if len(a) < 4 or np.ptp(a) * np.ptp(b) == 0 or abs(np.corrcoef(a, b)[0, 1]) < 0.7:
        return False
    marks = np.interp(a[0] + np.ptp(a) * np.array([0, 0.15, 0.85, 1]), a, b)
    return bool(np.abs(np.diff(marks))[[0, 2]].min() > 0.16 * np.ptp(b))


def _is_even(column: Column) -> bool:
    """Whether a column goes in equal steps, visiting each value once or all of them repeatedly."""
    distinct, visits = np.unique(column.numbers, return_counts=True)
    steps = np.diff(distinct)
    regular = np.abs(steps - np.median(steps)) < 0.05 * np.median(steps)
    return len(steps) > 2 and regular.mean() > 0.7 and visits.max() <= 2 * np.median(visits)


def _signs(x: Column, y: Column) -> int:
    """How many signs there are that `x` was swept and `y` measured."""
    low, high = y.numbers.min(), y.numbers.max()
    spans = any(
        max(abs(low - bottom), abs(high - top)) < 0.12 * (top - bottom)
        for bottom, top in ((0, 1), (0, 100), (-1, 1))
    )
    fraction = max(-low, high - 1) < 0.05 < max(-x.numbers.min(), x.numbers.max() - 1)
    two_valued = len(np.unique(y.numbers)) == 2 < len(np.unique(x.numbers))
    return 2 * int(_is_even(x)) + max(2 * int(spans), int(fraction)) + 5 * int(two_valued)
