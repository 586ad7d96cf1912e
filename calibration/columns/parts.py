"""Cut a table into the data sets that stand side by side, and tell traces from sweeps."""

from dataclasses import dataclass, replace

import numpy as np

from ..reading.table import Column, Table
from ..reading.values import bias_in
from ..traces.levels import split_levels
from ..traces.telegraph import MIN_SAMPLES
from .groups import SETTINGS, Tag, Tags
from .guesses import is_stepped, is_time, set_points
from .options import TableOptions
from .units import parse_unit

_AXES = ("voltage", "current", "time")
_TALLIES = ("probability", "error rate", "switched")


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
    parts = []
    for label, part in sets or [("", table)]:
        match [c for c in part.having(None, "signal") if c.varies]:
            case [x, y] if not part.having(*_AXES) and not options.kind and is_time(x, y):
                part = part.renamed({x: "time"})
        own = (Tag("", label, "headers"),) if label else ()
        parts.append(Part(tags + own, part, traces or _is_trace(part, options)))
    return parts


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
    if options.kind or options.levels:
        return options.kind == "trace"
    if table.having(*_TALLIES) or not (options.interval or table.interval or clock(table)):
        return False
    readings = table.without(*table.having("time", "index", "remark", *SETTINGS)).columns
    drives = [c for c in table.having("voltage") or table.having("current") if c.varies]
    if drives and sum(column.varies for column in readings) > 1:
        volts = (held(drives[0]) or drives[0]).numbers
        stretch = len(volts) / (np.count_nonzero(np.diff(volts)) + 1)
        # A voltage that keeps coming back to two levels is the signal, and was not swept.
        return bool(stretch >= 5 * MIN_SAMPLES or split_levels(volts).separation > 8)
    return len(table.lines) >= MIN_SAMPLES


def _with_x(table: Table, x: Column, options: TableOptions) -> Table:
    """Make `x` the one column of its quantity, which its name, its unit or the options tell."""
    units = (parse_unit(options.x_unit or "", "time"), x.unit)
    hints = [x.quantity, *(unit.quantity for unit in units if unit)]
    hints += ["time" if options.kind == "trace" else "current" if options.resistance else "voltage"]
    quantity = next(hint for hint in hints if hint in _AXES)
    rivals = table.having(quantity, *["voltage"] * (quantity == "current"))
    return table.renamed(dict.fromkeys(rivals, "remark") | {x: quantity})


def _side_by_side(table: Table) -> list[tuple[str, Table]]:
    """The sets of a table whose names repeat, as in X, Y, X, Y; or that has a column a bias."""
    headed = [c for c in table.columns if bias_in(c.name) and c.quantity != "voltage"]
    if len(headed) > 1 and not any(c.varies for c in table.having("voltage")):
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
