"""Named arrays as a table: each array becomes a column, with a row for each cell of the largest."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError, excerpt, warn
from ..columns.names import parse_name
from .delimited import check_size
from .table import Column, Table, named_column
from .tidy import clock_seconds, tidied


@dataclass(frozen=True, eq=False)
class Variable:
    """An array of a file. `axes` names its dimensions, and `label` is its long name.

    An array that `gathers` others holds, for each point, its cell in the grid that they span.
    """

    name: str
    values: np.ndarray
    unit: str = ""
    axes: tuple[str, ...] = ()
    label: str = ""
    gathers: tuple[str, ...] = ()


def tables_of(data: Any, file: str) -> list[Table]:
    """The table in an array, a mapping of names to arrays, or a DataFrame."""
    if isinstance(data, pd.DataFrame):
        data = data.reset_index() if any(data.index.names) else data
        named = [
            (str(name) if isinstance(name, str) else "", cells) for name, cells in data.items()
        ]
    elif isinstance(data, Mapping):
        named = [("" if re.fullmatch(r"arr_\d+", str(k)) else str(k), v) for k, v in data.items()]
    else:
        named = [("", data)]
    return [table_of([Variable(name, np.asarray(cells)) for name, cells in named], file)]


def table_of(variables: Sequence[Variable], file: str, notes: Sequence[str] = ()) -> Table:
    """One table from arrays that share their axes. Any other array is left out by name."""
    arrays = [_squeezed(part) for variable in _ungathered(variables) for part in _fields(variable)]
    usable = [v for v in arrays if v.values.size and v.values.dtype.kind not in "cV"]
    if not any(v.values.ndim for v in usable):
        raise InputError("needs real arrays with more than one value", file)
    usable = _with_bare_matrices_cut(usable, file)
    measured = [
        v for v in usable if parse_name(v.label or v.name)[0] in ("probability", "error rate")
    ]
    main = max([v for v in measured if v.values.ndim] or usable, key=lambda v: v.values.size)
    check_size(main.values.size, len(usable), file)
    places = _places(usable, main, file)
    columns = [
        _column(number, variable, _spread(variable.values, axes, main.values.shape))
        for number, (variable, axes) in enumerate(places.items(), 1)
    ]
    covered = {axes[0] for axes in places.values() if len(axes) == 1}
    for axis in (a for a in range(main.values.ndim) if a not in covered and main.values.ndim > 1):
        name = main.axes[axis] if main.axes else f"axis {axis + 1}"
        counts = _spread(np.arange(main.values.shape[axis]) + 1, (axis,), main.values.shape)
        columns.append(_column(len(columns) + 1, Variable(name, counts), counts))
    lost = [v for v in usable if v not in places] + [
        v for v in arrays if v.values.dtype.kind in "cV"
    ]
    if len(columns) < 2 <= len(usable) or any(not v.name for v in lost):
        raise InputError("needs real arrays of one length, or that share their axes", file)
    dropped = tuple(f"{excerpt(v.name)} (of another shape or type)" for v in lost)
    if dropped:
        warn(f"{file}: left out {', '.join(dropped[:5])}{', …' if len(dropped) > 5 else ''}")
    texts = [str(v.values) for v in usable if not v.values.ndim and v.values.dtype.kind in "UO"]
    lines = np.arange(main.values.size) + 1
    return tidied(Table(file, tuple(columns), lines, notes=(*notes, *texts), dropped=dropped))


def _ungathered(variables: Sequence[Variable]) -> list[Variable]:
    """Undo netCDF's compression by gathering, in which QCoDeS saves points that fill no grid."""
    named = {variable.name: variable for variable in variables}
    for cells in (v for v in variables if v.gathers and {*v.gathers} <= named.keys()):
        axes = [named.pop(name) for name in cells.gathers]
        shape = [axis.values.size for axis in axes]
        places = np.unravel_index(named.pop(cells.name).values.astype(int) % np.prod(shape), shape)
        for axis, place in zip(axes, places, strict=True):
            named[axis.name] = replace(axis, values=axis.values[place], axes=cells.axes)
        return list(named.values())
    return list(variables)


def _fields(variable: Variable) -> list[Variable]:
    names = variable.values.dtype.names
    return [Variable(name, variable.values[name]) for name in names] if names else [variable]


def _squeezed(variable: Variable) -> Variable:
    axes = tuple(a for a, n in zip(variable.axes, variable.values.shape, strict=False) if n != 1)
    return replace(variable, values=np.squeeze(variable.values), axes=axes)


def _with_bare_matrices_cut(variables: list[Variable], file: str) -> list[Variable]:
    """A matrix whose name says nothing, with no vector along it, is a table without a header."""
    lengths = {len(v.values) for v in variables if v.values.ndim == 1}
    matrices = [v for v in variables if v.values.ndim == 2]
    cut = []
    for variable in variables:
        shape, alone = variable.values.shape, len(matrices) == 1 and not variable.axes
        if len(shape) == 2 and (not variable.name or (alone and not lengths & {*shape})):
            # An array of a few long rows, as np.array([v, p]) makes, holds one column in each.
            columns = variable.values if shape[0] <= 3 < shape[1] else variable.values.T
            check_size(columns.shape[1], len(columns), file)
            cut += [Variable("", cells) for cells in columns]
        else:
            cut.append(variable)
    return cut


def _places(
    variables: Sequence[Variable], main: Variable, file: str
) -> dict[Variable, tuple[int, ...]]:
    """For each array that fits, the axes of `main` along which it runs."""
    places, shape = {}, main.values.shape
    for variable in variables:
        own = variable.values.shape
        if variable.axes and main.axes:
            if {*variable.axes} <= {*main.axes}:
                places[variable] = tuple(map(main.axes.index, variable.axes))
        elif own == shape:
            places[variable] = tuple(range(len(shape)))
        elif all(length in shape for length in own):
            if any(shape.count(length) > 1 for length in own):
                places[variable] = (_axis_of_square(variable, main, file),)
            else:
                places[variable] = tuple(map(shape.index, own))
    return places


def _axis_of_square(vector: Variable, main: Variable, file: str) -> int:
    """In a square array the voltage lies along the axis on which the values change the most."""
    if main.values.ndim == 2 and vector.values.ndim == 1 and main.values.dtype.kind in "fiub":
        down, across = (np.nanstd(np.nanmean(main.values, axis=1 - axis)) for axis in (0, 1))
        if max(down, across) > 2 * min(down, across):
            return int((across > down) == (parse_name(vector.name, vector.unit)[0] == "voltage"))
    cause = f"{excerpt(vector.name)} fits more than one axis of {excerpt(main.name)}"
    raise InputError(f"{cause}; save both with the same shape", file)


def _spread(values: np.ndarray, axes: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    """`values`, which run along `axes`, repeated for each cell of an array of `shape`."""
    turned = values.transpose(np.argsort(axes))
    lined_up = turned.reshape([n if axis in axes else 1 for axis, n in enumerate(shape)])
    return np.broadcast_to(lined_up, shape).reshape(-1)


def _column(number: int, variable: Variable, cells: np.ndarray) -> Column:
    # A long name such as "Pulse amplitude" says more than a short one such as "dac_ch1".
    if parse_name(variable.label)[0] not in (None, parse_name(variable.name)[0]):
        column = _column(number, replace(variable, name=variable.label), cells)
        return replace(column, name=f"{variable.name} ({variable.label})")
    name = variable.name
    if cells.dtype.kind in "MmUO" and (seconds := clock_seconds(pd.Series(cells))) is not None:
        return replace(named_column(number, name, seconds, "s"), quantity="time")
    with suppress(ValueError, TypeError):
        values = cells.astype(float)
        return named_column(number, name, np.where(np.isinf(values), np.nan, values), variable.unit)
    cells = np.char.decode(cells, "latin-1") if cells.dtype.kind == "S" else cells
    text = pd.Series(cells).astype(object).fillna("").astype(str).to_numpy(dtype=object)
    values = pd.to_numeric(pd.Series(text), errors="coerce").to_numpy(dtype=float)
    return named_column(number, name, values, variable.unit, text)
