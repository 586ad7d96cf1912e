"""Gather the files, sheets or columns that each hold one bias of a curve."""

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
from .reading.table import Column, Table
from .reading.values import bias_in

T = TypeVar("T", Part, Trace)
_BIASES = {"voltage": Unit("V", "voltage"), "current": Unit("A", "current")}


def stacked(parts: Sequence[Part]) -> list[Part]:
    """The parts, with those that hold shots at one bias each put below one another."""
    quantity = _swept_in_names(parts)
    lone = [part for part in parts if not part.is_trace and _at_one_bias(part, quantity)]
    if len(lone) < 3:
        return list(parts)
    pairs = zip(_shared([part.tags for part in lone], quantity), lone, strict=True)
    biased = [Part(own, _with_bias(part, quantity), False) for own, part in pairs]
    sets = curves_of(biased, [stated(part.table) for part in biased])
    curves = [curve for own in sets for curve in grouped(own, _layout)]
    joined = [replace(curve[0], table=_below([part.table for part in curve])) for curve in curves]
    return [part for part in parts if part not in lone] + joined


def curves_of(items: Sequence[T], facts: Sequence[dict[str, float]]) -> list[list[T]]:
    """The items that share their label and their conditions, which may wander as a room's do."""
    rows = [[own.get(key, 0.0) for own in facts] for key in ("temperature", "pulse", "field")]
    levels: np.ndarray = np.array([set_points(np.array(row), wander=0.015) for row in rows])
    levels[2] *= 2 * len({*levels[2]}) <= len(items)  # a field that never recurs is only a reading
    points = dict(zip(items, map(tuple, levels.T), strict=True))
    return grouped(items, lambda item: (label_of(item.tags), points[item]))


def with_biases(
    traces: list[Trace], given: Sequence[float] | None, account: Account
) -> list[Trace]:
    """Give each trace its bias. Those of one curve are left with the same tags."""
    if given is not None:
        if len(given) != len(traces) or not np.isfinite(given).all():
            raise InputError(f"needs one bias in volts for each of its {len(traces)} traces")
        if (unit := account.options.unit) and unit.quantity in _BIASES:
            account.used.add("x_unit")
        else:
            unit = _BIASES["voltage"]
        pairs = zip(traces, given, strict=True)
        return [_biased(replace(t, tags=()), v * unit.scale, unit.quantity) for t, v in pairs]
    quantity = _swept_in_names(traces)
    named = {trace: _named_bias(trace.tags, quantity) for trace in traces}
    # A column's bias gives way only to names that sweep one, as they do beside a steady read.
    sweep = len({trace.bias for trace in traces}) == 1 < len({*named.values()})
    traces = [_biased(t, named[t], quantity) if sweep or t.bias is None else t for t in traces]
    sets = grouped(traces, lambda trace: trace.tags)
    lone = [t for own in sets if len({t.bias for t in own}) == 1 for t in own if t.bias is not None]
    tags = dict(zip(lone, _shared([trace.tags for trace in lone], quantity), strict=True))
    return [replace(trace, tags=tags.get(trace, trace.tags)) for trace in traces]


def _biased(trace: Trace, bias: float | None, quantity: str) -> Trace:
    current = "the bias" if quantity == "current" else None
    return replace(trace, bias=bias, facts=trace.facts | {"current": current})


def _swept_in_names(items: Sequence[T]) -> str:
    return max(_BIASES, key=lambda kind: len({_named_bias(i.tags, kind) for i in items} - {None}))


def _named_bias(tags: Tags, quantity: str) -> float | None:
    named = (bias_in(tag.value, quantity) for tag in tags[::-1] if not tag.column)
    return next((found[0] for found in named if found), None)


def _shared(labels: Sequence[Tags], quantity: str) -> list[Tags]:
    """The tags without their biases, and without names that merely number the biases.

    So `cold_500mV` becomes `cold` if other files are cold too, and `run3_500mV` nothing.
    """
    bare = [[replace(t, value=_without_bias(t, quantity)) for t in tags] for tags in labels]
    uses = Counter((tag.source, tag.value) for tags in bare for tag in tags)
    names = Counter(source for source, _ in uses)
    # A name tells curves apart if it recurs, and there is another.
    kept = [[tag for tag in tags if tag.column or uses[tag.source, tag.value] > 1] for tags in bare]
    shown = {t: t.shown and bool(t.column or names[t.source] > 1) for tags in kept for t in tags}
    return [tuple(replace(tag, shown=shown[tag]) for tag in tags) for tags in kept]


def _without_bias(tag: Tag, quantity: str) -> str:
    """The name without its bias, and without a thermometer's reading such as 294.8K."""
    found = None if tag.column else bias_in(tag.value, quantity)
    return re.sub(r"\d+[.p]\d+ ?(K|°?C)(?![a-zA-Z])", "", found[1]) if found else tag.value


def _at_one_bias(part: Part, quantity: str) -> bool:
    if drives := part.table.having("voltage") or part.table.having(quantity):
        return not any(column.varies for column in drives) and not part.table.having("v50")
    swept = any(is_even(c) and not is_index(c) for c in part.table.having(None, "current"))
    return _named_bias(part.tags, quantity) is not None and not swept


def _with_bias(part: Part, quantity: str) -> Table:
    if (table := part.table).having(quantity):
        return table
    values = np.full(len(table.lines), _named_bias(part.tags, quantity) or 0.0)
    bias = Column(-1, f"the {quantity} in each name", quantity, _BIASES[quantity], values)
    return replace(table, columns=(*table.columns, bias))


def _layout(part: Part) -> tuple[object, ...]:
    """What tables must share to be stacked. A heading such as `0.5 V` differs by design."""
    return tuple((c.quantity, c.unit, _heading(c)) for c in part.table.columns)


def _heading(column: Column) -> str:
    return "each column" if any(bias_in(column.name, q) for q in _BIASES) else column.name


def _below(tables: Sequence[Table]) -> Table:
    columns = []
    for own in zip(*(table.columns for table in tables), strict=True):
        for table, column in zip(tables, own, strict=True):
            if column.is_numeric and column.quantity != "remark":
                table.check_numbers(column)  # while the file of each line is still known
        texts = [column.text for column in own if column.text is not None]
        text = np.concatenate(texts) if len(texts) == len(own) else None
        values = np.concatenate([column.values for column in own])
        columns.append(replace(own[0], name=_heading(own[0]), values=values, text=text))
    files = dict.fromkeys(table.file for table in tables)
    file = tables[0].file + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    lines = np.concatenate([table.lines for table in tables])
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    return replace(tables[0], file=file, columns=tuple(columns), lines=lines, notes=notes)
