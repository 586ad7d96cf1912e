"""Files, sheets or columns that each hold one bias are gathered here into whole curves."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..common.errors import InputError
from .account import Account
from .columns.groups import Tag, Tags, label_of
from .columns.guesses import is_even, is_index, set_points
from .columns.measurements import Trace
from .columns.parts import Part
from .columns.units import Unit
from .conditions import grouped
from .facts import stated
from .fitting.points import MIN_VOLTAGES
from .reading.table import Column, Table
from .reading.values import bias_in

T = TypeVar("T", Part, Trace)
_BIAS_UNITS = {"voltage": Unit("V", "voltage"), "current": Unit("A", "current")}
_WANDER = 0.015
"""Conditions that differ by less than this fraction, as a room's temperature does, are the same."""
_THERMOMETER_READING = re.compile(r"\d+[.p]\d+ ?(K|°?C)(?![a-zA-Z])")


def stack_single_biases(parts: Sequence[Part]) -> list[Part]:
    """Join data sets that were each measured at a single bias into one table for each curve.

    A part is one data set, from a file, a sheet or a set of columns. Time traces, and parts in
    which the bias varies, are returned as they are. So are all parts, if fewer than three are at a
    single bias.
    """
    quantity = _quantity_in_names(parts)
    singles = [part for part in parts if not part.is_trace and _is_at_one_bias(part, quantity)]
    if len(singles) < MIN_VOLTAGES:
        return list(parts)
    curve_tags = _tags_of_curves([part.tags for part in singles], quantity)
    biased = [
        Part(tags, _with_bias_column(part, quantity), is_trace=False)
        for tags, part in zip(curve_tags, singles, strict=True)
    ]
    result = [part for part in parts if part not in singles]
    for members in group_into_curves(biased, [stated(part.table) for part in biased]):
        for alike in grouped(members, _column_signature):
            table = _concatenated([part.table for part in alike])
            result.append(replace(alike[0], table=table))
    return result


def group_into_curves(items: Sequence[T], facts: Sequence[dict[str, float]]) -> list[list[T]]:
    """Group data sets or time traces by the switching curve that they belong to.

    The items of one curve share their label, temperature, pulse width and magnetic field. `facts`
    gives these conditions for each item. Values within about 1.5% count as equal.
    """

    def set_points_of(key: str) -> np.ndarray:
        """Return each item's value of `key`, such as `temperature`, or 0 if it is unknown.

        Readings that wander about one set point are replaced by their mean.
        """
        return set_points(np.array([own.get(key, 0.0) for own in facts]), wander=_WANDER)

    fields = set_points_of("field")
    if 2 * len(set(fields)) > len(items):
        # A field that does not recur is only a reading, and no condition.
        fields = np.zeros(len(items))
    rows = zip(set_points_of("temperature"), set_points_of("pulse"), fields, strict=True)
    condition_of = dict(zip(items, rows, strict=True))
    return grouped(items, lambda item: (label_of(item.tags), condition_of[item]))


def assign_biases(
    traces: list[Trace], given: Sequence[float] | None, account: Account
) -> list[Trace]:
    """Return the time traces with the bias at which each was recorded.

    The biases are `given` in order, or come from a column or from the name of a file, sheet or
    heading. They are removed from the labels, so that the traces of one curve share a label.
    """
    if given is not None:
        return _with_given_biases(traces, given, account)
    quantity = _quantity_in_names(traces)
    named = {trace: _bias_in_names(trace.tags, quantity) for trace in traces}
    # A column's bias gives way only to names that sweep one, as they do beside a steady read.
    column_is_steady = len({trace.bias for trace in traces}) == 1
    names_win = column_is_steady and len(set(named.values())) > 1
    biased = []
    for trace in traces:
        if names_win or trace.bias is None:
            biased.append(_with_bias(trace, named[trace], quantity))
        else:
            biased.append(trace)

    singles = []
    for same_tags in grouped(biased, lambda trace: trace.tags):
        if len({trace.bias for trace in same_tags}) == 1 and same_tags[0].bias is not None:
            singles += same_tags
    curve_tags = _tags_of_curves([trace.tags for trace in singles], quantity)
    tags_of = dict(zip(singles, curve_tags, strict=True))
    return [replace(trace, tags=tags_of.get(trace, trace.tags)) for trace in biased]


def _with_given_biases(
    traces: list[Trace], biases: Sequence[float], account: Account
) -> list[Trace]:
    """Return the time traces at the user's `biases`, without labels so that they form one curve.

    There is one bias for each trace, in volts or in the voltage or current unit of `--x-unit`.
    """
    if len(biases) != len(traces) or not np.isfinite(biases).all():
        raise InputError(f"needs one bias in volts for each of its {len(traces)} traces")
    unit = account.options.unit
    if unit and unit.quantity in _BIAS_UNITS:
        account.used.add("x_unit")
    else:
        unit = _BIAS_UNITS["voltage"]
    return [
        _with_bias(replace(trace, tags=()), bias * unit.scale, unit.quantity)
        for trace, bias in zip(traces, biases, strict=True)
    ]


def _with_bias(trace: Trace, bias: float | None, quantity: str) -> Trace:
    """Return the trace at `bias`, which is in volts or amperes as `quantity` says."""
    current = "the bias" if quantity == "current" else None
    return replace(trace, bias=bias, facts=trace.facts | {"current": current})


def _quantity_in_names(items: Sequence[T]) -> str:
    """Return whether the names of files, sheets or headings step a `voltage` or a `current`.

    Each item is a data set or trace with names such as `trace_520mV`. The quantity with more
    different values wins, and a tie gives `voltage`.
    """

    def count_values(quantity: str) -> int:
        """Return how many different voltages, or currents, the names of the data sets state."""
        return len({_bias_in_names(item.tags, quantity) for item in items} - {None})

    return max(_BIAS_UNITS, key=count_values)


def _bias_in_names(tags: Tags, quantity: str) -> float | None:
    """Return the bias that a name such as `520mV` states, in volts or amperes, or else None.

    `tags` hold the names of a data set's file, sheet and heading, which are tried from last to
    first. `quantity` is `voltage` or `current`.
    """
    for tag in reversed(tags):
        if not tag.column and (found := bias_in(tag.value, quantity)):
            return found[0]
    return None


def _tags_of_curves(labels: Sequence[Tags], quantity: str) -> list[Tags]:
    """Return the label of the curve that each data set at a single bias belongs to.

    Each of `labels` holds the names of one data set, such as its file and sheet. The bias, a
    voltage or current as `quantity` says, is cut from each name, and a name that then occurs only
    once is dropped. So `cold_500mV` becomes `cold` if other files are cold too, and `run3_500mV`
    becomes nothing.
    """
    bare = [[replace(tag, value=_without_bias(tag, quantity)) for tag in tags] for tags in labels]
    uses = Counter((tag.source, tag.value) for tags in bare for tag in tags)
    names_in_source = Counter(source for source, _ in uses)
    result = []
    for tags in bare:
        kept = []
        for tag in tags:
            if tag.column:
                kept.append(tag)
            elif uses[tag.source, tag.value] > 1:
                # A name that recurs tells curves apart only if there is another name.
                kept.append(replace(tag, shown=tag.shown and names_in_source[tag.source] > 1))
        result.append(tuple(kept))
    return result


def _without_bias(tag: Tag, quantity: str) -> str:
    """Return the name of a file, sheet or heading without the voltage or current that it states.

    A thermometer's reading such as 294.8K is cut along with that bias. A name with no bias of this
    `quantity`, or a label from a column's cell, is returned whole.
    """
    found = None if tag.column else bias_in(tag.value, quantity)
    if not found:
        return tag.value
    _, rest = found
    return _THERMOMETER_READING.sub("", rest)


def _is_at_one_bias(part: Part, quantity: str) -> bool:
    """Return whether a data set was measured at a single bias, rather than over a range.

    A constant column or a name such as `520mV` must give that bias. `quantity` is `voltage` or
    `current`.
    """
    table = part.table
    if drives := table.having("voltage") or table.having(quantity):
        return not any(column.varies for column in drives) and not table.having("v50")
    candidates = table.having(None, "current")
    has_swept_column = any(is_even(column) and not is_index(column) for column in candidates)
    return _bias_in_names(part.tags, quantity) is not None and not has_swept_column


def _with_bias_column(part: Part, quantity: str) -> Table:
    """Return a data set's table, with a column of its bias added if it lacks one.

    The bias is the voltage or current, as `quantity` says, in a name such as `520mV`, or else 0.
    """
    table = part.table
    if table.having(quantity):
        return table
    values = np.full(len(table.lines), _bias_in_names(part.tags, quantity) or 0.0)
    bias = Column(-1, f"the {quantity} in each name", quantity, _BIAS_UNITS[quantity], values)
    return replace(table, columns=(*table.columns, bias))


def _column_signature(part: Part) -> tuple[object, ...]:
    """Return the quantity, unit and name of each column of a data set.

    Only tables that agree in these may be joined one below another.
    """
    columns = part.table.columns
    return tuple((column.quantity, column.unit, _name_when_stacked(column)) for column in columns)


def _name_when_stacked(column: Column) -> str:
    """Return the name by which to match a column across tables that were taken at other biases.

    This is its own name, or the fixed text `each column` if it is named after a bias, like `0.5 V`.
    """
    if any(bias_in(column.name, quantity) for quantity in _BIAS_UNITS):
        return "each column"
    return column.name


def _concatenated(tables: Sequence[Table]) -> Table:
    """Return one table with the rows of all `tables`, which have the same columns."""
    columns = []
    for pieces in zip(*(table.columns for table in tables), strict=True):
        # Bad cells are refused here, while the file of each line is still known.
        for table, piece in zip(tables, pieces, strict=True):
            if piece.is_numeric and piece.quantity != "remark":
                table.check_numbers(piece)
        texts = [piece.text for piece in pieces if piece.text is not None]
        text = np.concatenate(texts) if len(texts) == len(pieces) else None
        values = np.concatenate([piece.values for piece in pieces])
        name = _name_when_stacked(pieces[0])
        columns.append(replace(pieces[0], name=name, values=values, text=text))
    file = tables[0].file
    if other_files := len({table.file for table in tables}) - 1:
        file += f" and {other_files} more"
    lines = np.concatenate([table.lines for table in tables])
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    return replace(tables[0], file=file, columns=tuple(columns), lines=lines, notes=notes)
