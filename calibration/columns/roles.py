"""Decide which column was swept and which were measured: by name, and failing that by values."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...common.errors import InputError, warn
from ..facts import OTHER_STEP
from ..fitting.effects import fraction_explained
from ..reading.table import Column, Series, Table
from ..traces.levels import prepare_readings, split_levels
from .guesses import counted_pairs, is_binary, is_even, is_index, likeliest_swept, set_points
from .options import TableOptions
from .pairs import with_pair_joined, with_summaries
from .parts import clock, held
from .responses import READINGS, with_states_as_numbers

_RESPONSES = ("switched", "spin", "state", "resistance", "conductance", "mean", "signal")
"""What may have been measured, if no probability was: the most direct first."""
_SWEPT = ("field", "temperature", "pulse")
_BEFORE = re.compile(r"before|pre(?![a-z])|init|start|reset|vor", re.IGNORECASE)


def trace_series(table: Table, options: TableOptions) -> Series:
    """A signal against time. A voltage or a current that holds steady beside it is the bias."""
    time = clock(table)
    lively = [c for c in table.having(*_RESPONSES, "voltage", "current", None) if c.varies]
    ys = _first(lively, _RESPONSES) or lively if options.y is None else [table.find(options.y)]
    drives = [c for c in table.having("voltage", "current") if c.is_numeric and [c] != ys]
    steady = {column: bias for column in drives if (bias := held(column))}
    # A signal of a few percent looks steady too, but less so than its bias.
    ys = [c for c in ys if c not in steady] or sorted(ys, key=_jitter)[-1:]
    y = table.only([c for c in ys if len(ys) == 1 or not is_index(c)], "choose with --y")
    if y is None:
        raise _unclear(table)
    drives = [c for c in steady if c is not y]
    swept = _first([c for c in drives if np.ptp(steady[c].numbers)], ("voltage", "current"))
    x = table.only(swept or _first(drives, ("voltage", "current"))[:1], "choose with --x")
    return Series(table.without(y, x, time), x and steady[x], y, time=time)


def _jitter(column: Column) -> float:
    return float(np.abs(np.diff(column.numbers)).sum() / (np.abs(column.numbers).sum() or 1))


def sweep_series(table: Table, options: TableOptions) -> list[Series]:
    """One series for each measured column. The columns that get no role stay in its `rest`."""
    told = None if options.y is None else table.find(options.y).number
    table = replace(table, columns=tuple(map(with_states_as_numbers, table.columns)))
    table = _with_pulse(table if told else with_pair_joined(table))
    ys = [c for c in table.columns if c.number == told]
    named = ys or table.having("probability", "error rate", *_RESPONSES)
    x = _swept(table.without(*ys), named, is_told=options.x is not None)
    table = table.without(x)
    if not ys and (shots := _column_a_shot(table, x)):
        return [shots]
    table = table if ys else with_summaries(table, x)
    ys = ys or _measured(table, x)
    before, ys = _before_and_after(table, x, ys, told)
    rest = table.without(*ys, before)
    totals = [c for c in rest.having("trials") if c.is_numeric]
    totals = [c for c in totals if c.name.lower() != "n"] or totals  # n may count anything
    trials = table.only(totals, "rename all but one")
    if pairs := [] if trials or before else _counted(ys, rest):
        ys, trials = [y for y, _ in pairs], pairs[0][1]
        rest = rest.without(trials)
    unnamed = [c for c in (*ys[1:], *rest.columns) if c.varies and not (c.name or is_index(c))]
    if unnamed and told is None and not before:
        raise _unclear(replace(table, columns=(x, *table.columns)))
    lone = [(y, "measurement") for y in ys if len(ys) == 1 and not told]
    for column, role in ((x, "voltage"), *lone):
        if column.quantity is None and column.name.lower() not in ("", "x", "y"):
            warn(f"{table.file}: took {column} as the {role}, though its name does not say so")
    labels = [y.heading or y.name or str(y) for y in ys] if len(ys) > 1 else [""]
    return [Series(rest, x, y, trials, before, label=a) for y, a in zip(ys, labels, strict=True)]


def _unclear(table: Table) -> InputError:
    return table.error(
        f"cannot tell what was swept and what was measured among {table.listing()}; "
        "choose with --x and --y, or name the columns (such as V, P, trials)"
    )


def _with_pulse(table: Table) -> Table:
    """In a sweep, a short time is a setting; a lone one is the pulse's width, if it may be."""
    times = [c for c in table.having("time") if c.is_numeric and c.numbers.min() > 0]
    short = [c for c in times if c.numbers.max() * c.scale < (0.5 if c.unit else 1e-3)]
    own = [c for c in (*table.having("pulse"), *short) if not OTHER_STEP.search(c.name)]
    return table.renamed({c: "pulse" if own == [c] else "setting" for c in short})


def _swept(table: Table, named: list[Column], is_told: bool) -> Column:
    """The voltage, or else the current, or else an unnamed column that looks or acts like one."""
    drives = [c for c in table.having("voltage") or table.having("current") if c.is_numeric]
    x = table.only([c for c in drives if c.varies], "choose with --x")
    for other in table.without(*drives).having("current", *_SWEPT, None) if drives else ():
        if not is_told and _swept_instead(other, x or drives[0], named):
            if other.quantity == "current":
                return other
            raise table.error(not_of_voltage(other.quantity, other))
    widths = [c for c in table.having("pulse", "setting", "time") if c.varies]
    widths = [column for column in widths if column.numbers.min() > 0]
    if x and (len(np.unique(x.numbers)) > 2 or not widths):
        return x
    unknown = [c for c in table.having(None) if c.varies and not is_index(c)]
    if named and len(unknown) > 1:
        shares = {c: fraction_explained(named[0].values, c.values) for c in unknown}
        unknown = [c for c in unknown if shares[c] >= max(shares.values()) / 2]
    if len(unknown) > (0 if named else 1) and not drives:
        if (x := likeliest_swept(unknown + table.having("trials"))) not in unknown:
            raise _unclear(replace(table, columns=tuple(dict.fromkeys((*table.columns, *named)))))
        return x
    if widths and (widths[0].quantity == "pulse" or table.having("probability", "switched")):
        raise table.error(not_of_voltage("pulse", widths[0]))
    for other in (c for c in table.having(*_SWEPT) if c.varies and not drives):
        raise table.error(not_of_voltage(other.quantity, other))
    if drives:
        return drives[0]
    raise table.error(
        f"has no column of voltages among {table.listing(table.columns or named)}; name it with "
        "--x, or give --interval SECONDS if this is a trace of 100 samples or more"
    )


def _swept_instead(other: Column, drive: Column, named: list[Column]) -> bool:
    """Whether `other` was swept, while the `drive` stood still or was merely read."""
    if not other.varies or is_even(drive) or is_index(other):
        return False
    steps = len(np.unique(set_points(other.numbers, other.unit.zero if other.unit else 0)))
    if np.ptp(drive.numbers) <= 0.02 * np.abs(drive.numbers).max():
        return steps > 3 and bool((named and other.quantity) or is_even(other))
    if steps < 4 or any(
        fraction_explained(c.values, other.values) < 0.3 for c in (drive, *named[:1])
    ):
        return False  # it is a condition, under each value of which the drive was swept
    if other.quantity == "current":  # a voltage in proportion to it serves as well
        return is_even(other) and drive.likeness(other) < 0.995
    drive_follows_outcome = any(drive.likeness(c) > 0.995 for c in named[:1])
    if other.quantity:
        return drive_follows_outcome or is_even(other)
    return drive_follows_outcome and is_even(other)


def not_of_voltage(quantity: str | None, column: object) -> str:
    swept = "pulse duration" if quantity == "pulse" else quantity or "setting"
    cause = f"is a sweep of the {swept} in {column}, with no column of voltages that were swept"
    return f"{cause}; for a card, hold the {swept} and sweep the bias, or name the bias with --x"


def _measured(table: Table, x: Column) -> list[Column]:
    """The probabilities, or else the most direct of the columns that follow the voltage."""
    named = [c for c in table.having("probability") or table.having("error rate") if c.is_numeric]
    counts = [c for c in table.having("switched") if c.varies and c.is_whole]
    # Counts out of trials are exact, where a probability beside them may be rounded.
    if counts and table.having("trials") and (not named or len(counts) == len(named) == 1):
        return counts
    # Beside another probability, P_high is the top of its interval.
    if named := [c for c in named if not c.name.lower().endswith(("high", "hi"))] or named:
        return named
    order = (*_RESPONSES, None, "device", "current", "voltage")
    lively = [c for c in table.having(*order) if c.varies and not is_index(c)]
    shares = {c: fraction_explained(c.values, x.values) for c in lively}
    following = [c for c in lively if shares[c] >= max(shares.values()) / (8 if c.quantity else 4)]
    following = [c for c in following if c.quantity != "device" or shares[c] > 0.1]
    if not (found := _first(following, order) or table.having("state", "switched")[:1]):
        raise table.error(f"has no column of probabilities or counts beside {x}; name it with --y")
    if found[0].quantity in (None, "device"):
        # Several of one size are named after their devices or conditions, as MTJ 1 or 300 K.
        found = [c for c in following if c.quantity in (None, "device")]
        spans = sorted(np.ptp(c.numbers) for c in found if c.name)
        if not (len(spans) > 1 and spans[-2] > spans[-1] / 2) and not all(map(_two_levels, found)):
            trials = [trials for _, trials in counted_pairs(found)]
            found = [c for c in found if c not in trials]
            table.only(found, "choose with --y")
    return found


def _first(columns: list[Column], quantities: tuple[str | None, ...]) -> list[Column]:
    """The columns of the first quantity that any has."""
    return next((own for q in quantities if (own := [c for c in columns if c.quantity == q])), [])


def _two_levels(column: Column) -> bool:
    return column.varies and split_levels(prepare_readings(column.numbers)).is_clear


def _before_and_after(
    table: Table, x: Column, ys: list[Column], told: int | None
) -> tuple[Column | None, list[Column]]:
    """The readings before and after each pulse, if there are such; otherwise None and `ys`.

    They share their levels, but the first mostly stays at one of them, or its name tells.
    """
    if len(np.unique(x.numbers)) > len(x.numbers) / 2 or not all(map(_two_levels, ys)):
        return None, ys
    readings = [c for c in table.having(*READINGS, "state", None) if c.varies]
    for after in [c for c in readings if told in (None, c.number) and _two_levels(c)]:
        levels, follows = split_levels(after.numbers), fraction_explained(after.values, x.values)
        for before in (c for c in readings if c is not after and c.quantity == after.quantity):
            both, gap = np.r_[before.numbers, after.numbers], levels.high - levels.low
            alike = np.mean(np.abs(np.abs(both - levels.threshold) / gap - 0.5) < 0.15) > 0.95
            alike &= before.numbers.std() > max(levels.noise / 3, gap / 1e4)
            steady = abs(np.mean(before.numbers > levels.threshold) - 0.5) > 0.25
            steady &= fraction_explained(before.values, x.values) < follows / 4 - 0.01
            named = _BEFORE.search(before.name) and not _BEFORE.search(after.name)
            if alike and (steady or named):
                return before, [after]
    return None, ys


def _counted(ys: list[Column], rest: Table) -> list[tuple[Column, Column]]:
    """Each measured column with its trials, where no name says which column holds them."""
    if len(ys) == 1 and ys[0].quantity == "switched" and ys[0].varies:
        for failed in (c for c in rest.having("failures") if c.varies):
            # Failures to switch fall as switches rise. Other failures, as of a reset, do not.
            if pd.Series(ys[0].values).corr(pd.Series(failed.values), "spearman") < -0.6:
                name, totals = f"{ys[0].name} + {failed.name}", ys[0].values + failed.values
                return [(ys[0], replace(failed, name=name, values=totals))]
    spare = [c for c in rest.having(None) if c.is_numeric and not is_index(c)]
    found = (counted_pairs([y, column]) for y in ys if not y.quantity for column in spare)
    pairs = [(y, trials) for own in found for y, trials in own if trials in spare]
    return pairs if len(pairs) == len(ys) and len({n for _, n in pairs}) == 1 else []


def _column_a_shot(table: Table, x: Column) -> Series | None:
    """The table with a row for each shot, if it has a row for each voltage and a column a shot."""
    shots = [c for c in table.having("resistance") if c.is_numeric]
    shots = max([c for c in table.columns if c.is_numeric and is_binary(c)], shots, key=len)
    if len(shots) < max(5, 1.5 * len(x.numbers) / len(np.unique(x.numbers))):
        return None
    values = np.column_stack([shot.values for shot in shots])
    rows = np.nonzero(~np.isnan(values))[0]
    name = f"columns {shots[0].number} to {shots[-1].number}"
    y = replace(shots[0], name=name, values=values[~np.isnan(values)], text=None)
    y = y if y.quantity == "resistance" else replace(y, quantity="state")
    return Series(table.without(*shots).take(rows), x.take(rows), y)
