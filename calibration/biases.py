"""Gather the files, sheets or columns that each hold one bias of a curve."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from ..common.errors import InputError
from .columns.groups import Tag, Tags, label_of
from .columns.guesses import is_even, is_index
from .columns.measurements import Trace
from .columns.parts import Part
from .columns.units import Unit
from .conditions import grouped
from .reading.table import Column, Table
from .reading.values import bias_in


def stacked(parts: Sequence[Part]) -> list[Part]:
    """The parts, with those that hold shots at one voltage each put below one another."""
    lone = [part for part in parts if not part.is_trace and _at_one_voltage(part)]
    if len(lone) < 3:
        return list(parts)
    tags = _shared([part.tags for part in lone])
    lone_parts = [
        Part(own, _with_voltage(part), False) for own, part in zip(tags, lone, strict=True)
    ]
    curves = grouped(lone_parts, lambda part: (label_of(part.tags), _layout(part.table)))
    joined = [replace(curve[0], table=_below([part.table for part in curve])) for curve in curves]
    return [part for part in parts if part not in lone] + joined


def with_biases(traces: Sequence[Trace], biases: Sequence[float] | None) -> list[Trace]:
    """Give each trace its bias. Those of one curve are left with the same tags."""
    if biases is not None:
        if len(biases) != len(traces) or not all(map(isfinite, biases)):
            raise InputError(f"needs one bias in volts for each of its {len(traces)} traces")
        return [replace(t, tags=(), bias=float(v)) for t, v in zip(traces, biases, strict=True)]
    traces = [t if t.bias is not None else replace(t, bias=_named_bias(t.tags)) for t in traces]
    sets = grouped(traces, lambda trace: trace.tags)
    lone = [trace for own in sets if len({t.bias for t in own}) == 1 for trace in own]
    lone = [trace for trace in lone if trace.bias is not None]
    tags = dict(zip(lone, _shared([trace.tags for trace in lone]), strict=True))
    return [replace(trace, tags=tags.get(trace, trace.tags)) for trace in traces]


def _named_bias(tags: Tags) -> float | None:
    named = (bias_in(tag.value) for tag in tags[::-1] if not tag.column)
    return next((found[0] for found in named if found), None)


def _shared(labels: Sequence[Tags]) -> list[Tags]:
    """The tags without their biases, and without names that merely number the biases.

    So `cold_500mV` becomes `cold` if other files are cold too, and `run3_500mV` nothing.
    """
    bare = [[replace(t, value=_without_bias(t)) for t in tags] for tags in labels]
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


def _without_bias(tag: Tag) -> str:
    found = None if tag.column else bias_in(tag.value)
    return found[1] if found else tag.value


def _at_one_voltage(part: Part) -> bool:
    if volts := part.table.having("voltage"):
        return not any(column.varies for column in volts) and not part.table.having("v50")
    swept = any(
        c.varies and is_even(c) and not is_index(c) for c in part.table.having(None, "current")
    )
    return _named_bias(part.tags) is not None and not swept


def _with_voltage(part: Part) -> Table:
    table = part.table
    if table.having("voltage"):
        return table
    volts = np.full(len(table.lines), _named_bias(part.tags))
    bias = Column(-1, "the voltage in each name", "voltage", Unit("V", "voltage"), volts)
    return replace(table, columns=(*table.columns, bias))


def _layout(table: Table) -> tuple[object, ...]:
    """What tables must share to be stacked. A heading such as `0.5 V` differs by design."""
    return tuple((c.quantity, c.unit, None if bias_in(c.name) else c.name) for c in table.columns)


def _below(tables: Sequence[Table]) -> Table:
    columns = []
    for own in zip(*(table.columns for table in tables), strict=True):
        for table, column in zip(tables, own, strict=True):
            if column.is_numeric and column.quantity != "remark":
                table.check_numbers(column)  # while the file of each line is still known
        texts = [column.text for column in own if column.text is not None]
        text = np.concatenate(texts) if len(texts) == len(own) else None
        name = "each column" if bias_in(own[0].name) else own[0].name
        values = np.concatenate([column.values for column in own])
        columns.append(replace(own[0], name=name, values=values, text=text))
    files = dict.fromkeys(table.file for table in tables)
    file = tables[0].file + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    lines = np.concatenate([table.lines for table in tables])
    notes = tuple(dict.fromkeys(note for table in tables for note in table.notes))
    return replace(tables[0], file=file, columns=tuple(columns), lines=lines, notes=notes)
