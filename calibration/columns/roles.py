"""Decide from their names which columns were swept and which were measured."""

from dataclasses import replace

from ..reading.table import Column, Series, Table
from .guesses import (
    guess_both,
    guess_drive,
    guess_responses,
    is_binary,
    is_stepped,
    is_time,
    tally,
    unclear,
)
from .names import bias_in, parse_unit
from .options import TableOptions

_RESPONSES = ("probability", "switched", "spin", "state", "resistance", "mean", "signal")
"""What may have been measured, the most direct first."""


def choose_series(table: Table, options: TableOptions) -> list[Series]:
    if options.x is not None:
        table = _with_x(table, table.find(options.x), options)
    elif options.y is None and (sets := _side_by_side(table)):
        return [replace(s, label=label) for label, part in sets for s in _series(part, options)]
    return _series(table, options)


def _with_x(table: Table, x: Column, options: TableOptions) -> Table:
    """Make `x` the one column of its quantity, which its unit or the kind of data tells."""
    if unit := parse_unit(options.x_unit or "") or x.unit:
        quantity = "voltage" if unit.quantity not in ("current", "time") else unit.quantity
    elif x.quantity in ("voltage", "current", "time"):
        quantity = x.quantity
    else:
        quantity = "time" if options.kind == "trace" else "voltage"
    rivals = {quantity, "voltage"} if quantity == "current" else {quantity}
    changed = dict.fromkeys(table.having(*rivals), "remark") | {x: quantity}
    columns = (replace(c, quantity=changed.get(c, c.quantity)) for c in table.columns)
    return replace(table, columns=tuple(columns))


def _side_by_side(table: Table) -> list[tuple[str, Table]]:
    """The data sets of a table whose names repeat, as in X, Y, X, Y or V1, P1, V2, P2."""
    keys = [column.quantity or column.name.lower() for column in table.columns]
    for size in (2, 3, 4):
        count = len(keys) // size
        if count > 1 and keys == keys[:size] * count and len({*keys[:size]} - {""}) == size:
            parts = [table.columns[i : i + size] for i in range(0, len(keys), size)]
            distinct = len({part[1].name for part in parts}) == count
            labels = [
                part[0].heading
                or part[1].heading
                or (part[1].name if distinct else f"data {i + 1}")
                for i, part in enumerate(parts)
            ]
            return [(a, replace(table, columns=b)) for a, b in zip(labels, parts, strict=True)]
    return []


def _series(table: Table, options: TableOptions) -> list[Series]:
    ys = [table.find(options.y)] if options.y is not None else _responses(table)
    rest = table.without(*ys)
    drives = [c for c in rest.having("voltage") or rest.having("current") if c.is_numeric]
    time = next((c for c in rest.having("time") if c.varies), None)
    timed = time or table.interval or options.interval or options.kind == "trace"
    counted = bool(ys) and ys[0].quantity in ("probability", "switched")
    if timed and not counted and options.kind in (None, "trace"):
        return _traces(rest, ys, drives, time)
    x, trials = _drive(table, drives), _trials(rest, ys)
    if not ys:
        return guess_responses(table.without(x), x, trials) if x else [guess_both(table, trials)]
    if x is None and not counted and not any(c.varies for c in rest.having(None, "field", "pulse")):
        return [Series(None, ys[0])]
    x = x or guess_drive(rest, ys[0])
    if len(ys) > 2 and all(map(is_binary, ys)) and ys[0].quantity != "probability":
        return [tally(x, ys)]
    if ys[0].quantity in ("state", "resistance", "signal"):
        table.only(ys, "choose with --y")
    if x.quantity is None and not counted and not options.kind and is_time(x, ys[0]):
        return [Series(None, ys[0], time=x)]
    return [Series(x, y, trials, label=y.name if len(ys) > 1 else "") for y in ys]


def _responses(table: Table) -> list[Column]:
    # Counts out of trials are exact, where a probability beside them may be rounded.
    counts = [c for c in table.having("switched") if c.varies and c.is_whole]
    if len(counts) == 1 == len(table.having("probability")) and table.having("trials"):
        return counts
    for quantity in _RESPONSES:
        worded = quantity in ("state", "switched")
        found = [c for c in table.having(quantity) if c.is_numeric or worded]
        # Beside another probability, P_high is the top of its interval.
        found = [c for c in found if not c.name.lower().endswith(("high", "hi"))] or found
        lively = [c for c in found if c.varies or not c.is_numeric]
        if lively or (found and quantity in ("probability", "switched")):
            return lively if quantity in ("resistance", "signal") else found
    return []


def _drive(table: Table, drives: list[Column]) -> Column | None:
    return table.only([c for c in drives if c.varies] or drives[:1], "choose with --x")


def _trials(table: Table, ys: list[Column]) -> Column | None:
    trials = table.only(
        [c for c in table.having("trials") if c.is_numeric], "rename all but the trials"
    )
    failures = table.having("failures")
    if trials is None and failures and [y.quantity for y in ys] == ["switched"]:
        table.check_numbers(failures[0])
        name = f"{ys[0].name} + {failures[0].name}"
        return replace(failures[0], name=name, values=ys[0].values + failures[0].values)
    return trials


def _traces(
    table: Table, ys: list[Column], drives: list[Column], time: Column | None
) -> list[Series]:
    """Columns recorded against time. A voltage that holds steady between steps is the bias."""
    biases = [c for c in drives if ys or is_stepped(c)]
    others = [c for c in table.without(*biases).having("voltage", "current", None) if c.varies]
    if not ys and sorted(c.quantity == "voltage" for c in others) == [False, True]:
        biases, others = (
            [c for c in others if (c.quantity == "voltage") is v] for v in (True, False)
        )
    if not (ys := ys or others):
        ys, biases = biases, []
    if len(ys) > 1 and all(bias_in(y.name) is not None for y in ys):
        return [Series(None, replace(y, unit=None), time=time, label=y.name) for y in ys]
    if (y := table.only(ys, "choose with --y")) is None:
        raise unclear(table)
    return [Series(_drive(table, biases), y, time=time)]
