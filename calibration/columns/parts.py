"""Cut a table into the data sets that stand side by side, and tell traces from sweeps."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..facts import stated
from ..reading.table import Column, Table
from ..reading.values import bias_in, values_in
from ..traces.blocks import MIN_SAMPLES
from ..traces.levels import split_levels
from .groups import SETTINGS, Tag, Tags
from .guesses import is_index, is_stepped, is_time, set_points
from .names import parse_name
from .options import TableOptions

_AXES = ("voltage", "current", "time")
_TALLIES = ("probability", "error rate", "switched")
_BIAS = re.compile(r"(?i)bias|^([vi]_?(dc|mtj|b|set|pulse)?|voltage|current)\W*(_|\(|$)")


@dataclass(frozen=True, eq=False)
class Part:
    """One data set, with the tags of its file, sheet and heading."""

    tags: Tags
    table: Table
    is_trace: bool


def parts_of(table: Table, tags: Tags, options: TableOptions, traces: bool) -> list[Part]:
    """The data sets of `table`. With `traces`, the caller knows that they are traces."""
    if options.x is not None:
        table = _with_x(table, table.find(options.x), options)
    sets = _side_by_side(table) if options.x is None and options.y is None else []
    parts, tags = [], tags if table.having("probability") else _stated_bias(table) + tags
    for label, part in sets or [("", table)]:
        match [c for c in part.having(None, "signal") if c.varies]:
            case [x, y] if not part.having(*_AXES) and not options.form and is_time(x, y):
                part = part.renamed({x: "time"})
        own = (Tag("", label, "headers"),) if label else ()
        said = stated(part, labels := [tag.value for tag in tags])
        interval = part.interval or said.get("interval") or 1 / said.get("rate", np.inf) or None
        timed = _in_time_order(replace(part, interval=interval))
        is_trace = traces or _is_trace(timed, options)
        # Beside shots, a clock is only their log, and a sample rate that of the pulse generator.
        words = [*part.notes, *labels, *(c.name for c in part.columns)]
        pulsed = options.pulse_width or "pulse" in said or re.search("(?i)puls|shot", str(words))
        if is_trace and not (traces or options.kind) and (pulsed or not _is_trace(part, options)):
            is_trace = _has_memory(timed)
        parts.append(Part(tags + own, timed, is_trace))
    return parts


def _stated_bias(table: Table) -> Tags:
    """A bias in a comment or an attribute, as a name that is not shown."""
    for value in (v for note in table.notes for v in values_in(note) if _BIAS.search(v.name)):
        quantity, unit = parse_name(value.name, value.unit.text if value.unit else "")
        if quantity in _AXES[:2] and (unit or abs(value.number) <= 10):
            number = value.number * (unit.scale if unit else 1)
            symbol = "mV" if (unit.quantity if unit else quantity) == "voltage" else "mA"
            return (Tag("", f"{1000 * number:.12g} {symbol}", "notes", False),)
    return ()


def _in_time_order(table: Table) -> Table:
    """With a time base, and a few biases that take turns row by row, the rows of each in a run."""
    for drive in table.having(*_AXES[:2]) if table.interval or table.having("time") else ():
        count = len(np.unique(drive.values[:2000]))
        turns = 1 < count <= len(table.lines) / 500 and not table.is_text
        if turns and np.array_equal(drive.values[count:], drive.values[:-count]):
            return table.take(np.argsort(drive.values, kind="stable"))
    return table


def _has_memory(table: Table) -> bool:
    """Whether a reading tends to repeat the one before at the same bias, as shots do not."""
    columns = table.without(*table.having("time", "index", "remark", *SETTINGS)).columns
    lively = [c for c in columns if c.varies and not is_index(c)]
    steps = {c: own.values for c in lively if (own := held(c)) and np.ptp(own.numbers)}
    bias = next(iter(steps.values()), np.zeros(len(table.lines)))
    readings = (pd.Series(column.values) for column in lively if column not in steps)
    return any((own - own.groupby(bias).transform("mean")).autocorr() > 0.2 for own in readings)


def clock(table: Table) -> Column | None:
    """The column of times that moves on from row to row, as a pulse width does not."""
    times = (c for c in table.having("time") if c.varies)
    return next((c for c in times if len(np.unique(c.numbers[:100_000])) >= MIN_SAMPLES), None)


def held(column: Column) -> Column | None:
    """The column as the set points that it holds for long stretches, if it does."""
    if not column.varies or is_stepped(column.numbers):
        return column
    steady = set_points(column.values)
    return replace(column, values=steady) if is_stepped(steady[~np.isnan(steady)]) else None


def _is_trace(table: Table, options: TableOptions) -> bool:
    """A trace has a time base, and no voltage that is swept faster than it could be followed."""
    if options.form or options.levels or options.kind == "switching":
        return options.kind == "trace"
    if table.having(*_TALLIES) or not (options.interval or table.interval or clock(table)):
        return False
    readings = table.without(*table.having("time", "index", "remark", *SETTINGS)).columns
    drives = [c for c in table.having("voltage") or table.having("current") if c.varies]
    drives = [c for c in table.having("current") if c.varies and held(c)] or drives
    if drives and sum(column.varies for column in readings) > 1:
        volts = (held(drives[0]) or drives[0]).numbers
        stretch = len(volts) / (np.count_nonzero(np.diff(volts)) + 1)
        # A voltage that keeps coming back to two levels is the signal, and was not swept.
        return bool(stretch >= 5 * MIN_SAMPLES or split_levels(volts).separation > 8)
    return len(table.lines) >= MIN_SAMPLES


def _with_x(table: Table, x: Column, options: TableOptions) -> Table:
    """Make `x` the one column of its quantity, which its name, its unit or the options tell."""
    hints = [x.quantity, *(unit.quantity for unit in (options.unit, x.unit) if unit)]
    hints += ["time" if options.kind == "trace" else "current" if options.resistance else "voltage"]
    quantity = next(hint for hint in hints if hint in _AXES)
    rivals = dict.fromkeys(table.having("voltage") if quantity == "current" else (), "signal")
    return table.renamed(rivals | dict.fromkeys(table.having(quantity), "remark") | {x: quantity})


def _side_by_side(table: Table) -> list[tuple[str, Table]]:
    """The sets of a table whose names repeat, as in X, Y, X, Y; or that has a column a bias."""
    headed = [c for q in _AXES[:2] for c in table.columns if c.quantity != q and bias_in(c.name, q)]
    headed = [*dict.fromkeys(headed)]
    if len(headed) > 1 and not any(c.varies and c not in headed for c in table.having(*_AXES[:2])):
        shared = table.without(*headed).columns
        return [(c.name, replace(table, columns=(*shared, c))) for c in headed]
    keys = [column.quantity or column.name.lower() for column in table.columns]
    for size in (2, 3, 4):
        count = len(keys) // size
        if count > 1 and keys == keys[:size] * count and len({*keys[:size]} - {""}) == size:
            sets = [table.columns[i : i + size] for i in range(0, len(keys), size)]
            distinct = len({y.name for _, y, *_ in sets}) == count
            names = [x.heading or y.heading or y.name * distinct for x, y, *_ in sets]
            return [
                (name or f"data {i + 1}", replace(table, columns=columns))
                for i, (name, columns) in enumerate(zip(names, sets, strict=True))
            ]
    return []
