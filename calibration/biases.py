"""Gather the files, sheets or columns that each hold one bias of a curve."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from ..common.errors import InputError, warn
from .columns.groups import Tag, Tags, label_of
from .columns.guesses import is_even, is_index, set_points
from .columns.measurements import Trace
from .columns.parts import Part
from .columns.roles import not_of_voltage
from .columns.units import Unit
from .conditions import grouped
from .reading.table import Column, Table
from .reading.values import bias_in

_BIASES = {"voltage": Unit("V", "voltage"), "current": Unit("A", "current")}


def stacked(parts: Sequence[Part]) -> list[Part]:
    """The parts, with those that hold shots at one voltage each put below one another."""
    quantity = max(_BIASES, key=lambda q: len({_named_bias(p.tags, q) for p in parts} - {None}))
    lone = [part for part in parts if not part.is_trace and _at_one_bias(part, quantity)]
    if len(lone) < 3:
        return list(parts)
    pairs = zip(_shared([part.tags for part in lone], quantity), lone, strict=True)
    lone_parts = [Part(own, _with_bias(part, quantity), False) for own, part in pairs]
    curves = grouped(lone_parts, lambda part: (label_of(part.tags), _layout(part.table)))
    joined = [replace(curve[0], table=_below([part.table for part in curve])) for curve in curves]
    return [part for part in parts if part not in lone] + joined


def with_biases(
    traces: Sequence[Trace], biases: Sequence[float] | None, unit: Unit | None
) -> list[Trace]:
    """Give each trace its bias. Those of one curve are left with the same tags."""
    if biases is not None:
        if len(biases) != len(traces) or not all(map(isfinite, biases)):
            raise InputError(f"needs one bias in volts for each of its {len(traces)} traces")
        unit = unit or _BIASES["voltage"]
        pairs = zip(traces, biases, strict=True)
        return [_biased(replace(t, tags=()), v * unit.scale, unit.quantity) for t, v in pairs]
    # A column's bias gives way only to names that sweep one, as they do beside a steady read.
    quantity = max(_BIASES, key=lambda q: len({_named_bias(t.tags, q) for t in traces} - {None}))
    sweeps = (
        len({trace.bias for trace in traces})
        == 1
        < len({_named_bias(t.tags, quantity) for t in traces})
    )
    traces = [
        _biased(t, _named_bias(t.tags, quantity), quantity) if sweeps or t.bias is None else t
        for t in traces
    ]
    sets = grouped(traces, lambda trace: trace.tags)
    lone = [trace for own in sets if len({t.bias for t in own}) == 1 for trace in own]
    lone = [trace for trace in lone if trace.bias is not None]
    tags = dict(zip(lone, _shared([trace.tags for trace in lone], quantity), strict=True))
    return [replace(trace, tags=tags.get(trace, trace.tags)) for trace in traces]


def curves_of(traces: Sequence[Trace], file: str) -> list[list[Trace]]:
    """The traces that share their label, their field and, as a room does, their temperature."""
    kelvin = set_points(np.array([t.facts.get("temperature", 0.0) for t in traces]), wander=0.015)
    fields = set_points(np.array([trace.facts.get("field", 0.0) for trace in traces]))
    if len({*fields}) >= 3 and len({trace.bias for trace in traces}) < 3:
        warn(f"{file}: {not_of_voltage('field')}")
    keys = dict(zip(traces, zip(kelvin, fields, strict=True), strict=True))
    return grouped(traces, lambda trace: (label_of(trace.tags), keys[trace]))


def _biased(trace: Trace, bias: float | None, quantity: str) -> Trace:
    current = "the bias" if quantity == "current" else None
    return replace(trace, bias=bias, facts=trace.facts | {"current": current})


def _named_bias(tags: Tags, quantity: str = "voltage") -> float | None:
    named = (bias_in(tag.value, quantity) for tag in tags[::-1] if not tag.column)
    return next((found[0] for found in named if found), None)


def _shared(labels: Sequence[Tags], quantity: str) -> list[Tags]:
    """The tags without their biases, and without names that merely number the biases.

    So `cold_500mV` becomes `cold` if other files are cold too, and `run3_500mV` nothing.
    """
    bare = [[replace(t, value=_without_bias(t, quantity)) for t in tags] for tags in labels]
    kept = []
    for tags in bare:
        # A name tells curves apart if it recurs, and there is another.
        telling = (t for t in tags if t.column or _names(bare, t.source).count(t.value) > 1)
        kept.append(
            tuple(
                replace(t, shown=t.shown and (bool(t.column) or len({*_names(bare, t.source)}) > 1))
                for t in telling
            )
        )
    return kept


def _names(labels: Sequence[Sequence[Tag]], source: str) -> list[str]:
    return [tag.value for tags in labels for tag in tags if tag.source == source]


def _without_bias(tag: Tag, quantity: str) -> str:
    """The name without its bias, and without a thermometer's reading such as 294.8K."""
    found = None if tag.column else bias_in(tag.value, quantity)
    return re.sub(r"\d+[.p]\d+ ?(K|°?C)(?![a-zA-Z])", "", found[1]) if found else tag.value


def _at_one_bias(part: Part, quantity: str) -> bool:
    if drives := part.table.having("voltage") or part.table.having(quantity):
        return not any(column.varies for column in drives) and not part.table.having("v50")
    swept = any(
        c.varies and is_even(c) and not is_index(c) for c in part.table.having(None, "current")
    )
    return _named_bias(part.tags, quantity) is not None and not swept


def _with_bias(part: Part, quantity: str) -> Table:
    table = part.table
    if table.having(quantity):
        return table
    values = np.full(len(table.lines), _named_bias(part.tags, quantity) or 0.0)
    bias = Column(-1, f"the {quantity} in each name", quantity, _BIASES[quantity], values)
    return replace(table, columns=(*table.columns, bias))


def _layout(table: Table) -> tuple[object, ...]:
    """What tables must share to be stacked. A heading such as `0.5 V` differs by design."""
    return tuple((c.quantity, c.unit, _heading(c)) for c in table.columns)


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
