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
from .tidy import clock_column, tidied

OUTCOMES = ("probability", "error rate", "switched", "state", "resistance", "signal", "v50")
UNREADABLE = np.zeros(2, "V1")  # raw bytes, which are left out by name
AXES = ("voltage", "current", "time")


@dataclass(frozen=True, eq=False)
class Variable:
    """An array of a file. `axes` names its dimensions, and `label` is its long name.

    An array that `gathers` others holds, for each point, its cell in the grid that they span.
    Its `notes`, such as a time base, hold only where it is used.
    """

    name: str
    values: np.ndarray
    unit: str = ""
    axes: Sequence[str] = ()
    label: str = ""
    gathers: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def quantity(self) -> str | None:
        return parse_name(self.label)[0] or parse_name(self.name)[0] or parse_name("", self.unit)[0]


def tables_of(data: Any, file: str, wanted: str = "") -> list[Table]:
    """The table in an array, a mapping of names to arrays, or a DataFrame."""
    if isinstance(data, pd.DataFrame):
        data = data.reset_index() if any(data.index.names) else data
        named = [(name if isinstance(name, str) else "", cells) for name, cells in data.items()]
    elif isinstance(data, Mapping):
        named = [("" if re.fullmatch(r"arr_\d+", str(k)) else str(k), v) for k, v in data.items()]
    else:
        named = [("", data)]
    variables = [Variable(name, np.asarray(cells)) for name, cells in named]
    return [table_of(variables, file, (), wanted)]


def table_of(variables: Sequence[Variable], file: str, notes: Sequence[str], wanted: str) -> Table:
    """One table from the `wanted` array or the likeliest, and those along it. The rest is named."""
    arrays = [_squeezed(part) for variable in _ungathered(variables) for part in _fields(variable)]
    arrays = [part for v in arrays if v.values.size for part in ([v] if v.name else _cut(v, file))]
    usable = [v for v in arrays if v.values.dtype.kind not in "cV"]
    # A lone p or n is what a loop left behind, unless n could be a number of trials.
    stray = [v for v in usable if v.name == "n" and not str(v.values).removesuffix(".0").isdigit()]
    usable = [v for v in usable if v.values.ndim or not (v.quantity in OUTCOMES or v in stray)]
    if not any(v.values.ndim for v in usable):
        raise InputError("needs real arrays with more than one value", file)
    main = max((v for v in usable if v.values.ndim), key=lambda v: _rank(v, usable, wanted))
    places = _places(usable, main, file)
    if main.values.ndim == 2 and not main.axes and sum(map(bool, places.values())) == 1:
        cut = _cut(main, file)
        arrays, main = [v for v in arrays if v is not main], cut[0]
        places = dict.fromkeys(cut, (0,)) | {v: () for v in places if not v.values.ndim}
    check_size(main.values.size, len(places), file)
    columns = [
        _column(number, variable, _spread(variable.values, axes, main.values.shape))
        for number, (variable, axes) in enumerate(places.items(), 1)
    ]
    covered = {axes[0] for axes in places.values() if len(axes) == 1}
    for axis in (a for a in range(main.values.ndim) if a not in covered and main.values.ndim > 1):
        name = main.axes[axis] if main.axes else f"axis {axis + 1}"
        counts = _spread(np.arange(main.values.shape[axis]) + 1, (axis,), main.values.shape)
        columns.append(_column(len(columns) + 1, Variable(name, counts), counts))
    lost = [v for v in arrays if v not in places]
    alone = len(columns) < 2 <= len(usable) and main.values.size < 100
    if alone or any(not v.name for v in lost):
        raise InputError("needs real arrays of one length, or that share their axes", file)
    dropped = tuple(dict.fromkeys(f"{excerpt(v.name)} (of another shape or type)" for v in lost))
    if dropped:
        warn(f"{file}: left out {', '.join(dropped[:5])}{', …' if len(dropped) > 5 else ''}")
    texts = [str(v.values) for v in usable if not v.values.ndim and v.values.dtype.kind in "UO"]
    said = [*(note for v in (main, *places) if v.values.ndim for note in v.notes), *notes, *texts]
    lines, said = np.arange(main.values.size) + 1, [*dict.fromkeys(said)]
    return tidied(Table(file, tuple(columns), lines, notes=tuple(said), dropped=dropped))


def _rank(variable: Variable, others: Sequence[Variable], wanted: str) -> tuple[float, ...]:
    """How likely an array is the measurement: by name, by a bias or time along it, by size."""
    shape, quantity = variable.values.shape, variable.quantity
    axes = (v.values for v in others if v is not variable and v.quantity in AXES)
    driven = any(a.size > 2 and a.ndim <= len(shape) and {*a.shape} <= {*shape} for a in axes)
    named = (quantity in OUTCOMES) + (quantity in OUTCOMES[:2]) - 2 * (quantity == "temperature")
    told = bool(wanted) and variable.name.lower() == wanted.lower()
    return told, variable.values.size > 2, named + 1.5 * driven, variable.values.size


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


def _cut(variable: Variable, file: str) -> list[Variable]:
    """A matrix with no name, or with no vector along it, is a table without a header."""
    if len(shape := variable.values.shape) != 2:
        return [variable]
    # An array of a few long rows, as np.array([v, p]) makes, holds one column in each.
    columns = variable.values if shape[0] <= 3 < shape[1] else variable.values.T
    check_size(columns.shape[1], len(columns), file)
    return [Variable("", cells) for cells in columns]


def _places(
    variables: Sequence[Variable], main: Variable, file: str
) -> dict[Variable, tuple[int, ...]]:
    """For each array that fits, the axes of `main` along which it runs."""
    places, shape = {}, main.values.shape
    for variable in variables:
        own = variable.values.shape
        if variable.axes and main.axes:
            lengths = {*zip(variable.axes, own, strict=True)}
            if len(lengths) == len(own) and lengths <= {*zip(main.axes, shape, strict=True)}:
                places[variable] = tuple(map(main.axes.index, variable.axes))
        elif own == shape:
            places[variable] = tuple(range(len(shape)))
        elif len({*own}) == len(own) and all(shape.count(length) == 1 for length in own):
            places[variable] = tuple(map(shape.index, own))
        elif len(own) == 1 and own[0] in shape and variable.quantity:
            places[variable] = (_axis_of_square(variable, main, file),)
    return places


def _axis_of_square(vector: Variable, main: Variable, file: str) -> int:
    """In a square array the voltage lies along the axis on which the values change the most."""
    if main.values.ndim == 2 and main.values.dtype.kind in "fiub":
        down, across = (np.nanstd(np.nanmean(main.values, axis=1 - axis)) for axis in (0, 1))
        if max(down, across) > 2 * min(down, across):
            return int((across > down) == (vector.quantity == "voltage"))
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
    if cells.dtype.kind in "MmUO" and (clock := clock_column(number, name, pd.Series(cells))):
        return clock
    with suppress(ValueError, TypeError):
        return named_column(number, name, cells.astype(float), variable.unit)
    cells = np.char.decode(cells, "latin-1") if cells.dtype.kind == "S" else cells
    text = pd.Series(cells).astype(object).fillna("").astype(str).to_numpy(dtype=object)
    values = pd.to_numeric(pd.Series(text), errors="coerce").to_numpy(dtype=float)
    return named_column(number, name, values, variable.unit, text)
