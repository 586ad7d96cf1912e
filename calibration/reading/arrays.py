"""Named arrays become a table here, with a column for each array.

One array is chosen as the main one, and the table has a row for each of its cells. The arrays that
run along its axes are repeated to fill those rows, as NumPy's broadcasting would repeat them.
"""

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

_PROBABILITIES = ("probability", "error rate")
OUTCOMES = (*_PROBABILITIES, "switched", "state", "resistance", "signal", "v50")
"""An array of one of these quantities may be what was measured."""
AXES = ("voltage", "current", "time")
"""A measurement runs along one of these quantities."""
UNREADABLE = np.zeros(2, "V1")
"""This stands for an array that cannot be read, so that it is listed by name as left out."""

_SHORTEST_LONE_ARRAY = 100
"""An array with nothing along it can only be a trace or shots, and needs so many values."""
_NAMES_LISTED = 5


@dataclass(frozen=True, eq=False)
class Variable:
    """One array of a file.

    Attributes:
        name: Its name, which is empty if it has none.
        values: The array.
        unit: Its unit as written.
        axes: The names of its dimensions, if the file gives them.
        label: Its long name.
        gathers: For netCDF's compression by gathering, the arrays that span a grid. `values` then
            holds the index of each point's cell in that grid.
        notes: Conditions, such as a time base, that hold only for a table that uses this array.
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
        """Return the array's quantity, such as `voltage`, by its names or unit, or else None."""
        return parse_name(self.label)[0] or parse_name(self.name)[0] or parse_name("", self.unit)[0]

    @property
    def is_scalar(self) -> bool:
        """Return whether the array has no dimensions."""
        return self.values.ndim == 0


_Alignment = dict[Variable, tuple[int, ...]]
"""An alignment gives, for each array, the axes of the main array along which it runs."""


def tables_in_memory(data: Any, file: str, wanted: str = "") -> list[Table]:
    """Return a list of the one table in an array, a mapping of names to arrays, or a DataFrame.

    `wanted` names the array that was measured, if the user has said so.
    """
    if isinstance(data, pd.DataFrame):
        if any(data.index.names):
            data = data.reset_index()
        named = [(name if isinstance(name, str) else "", cells) for name, cells in data.items()]
    elif isinstance(data, Mapping):
        # np.savez calls its unnamed arrays arr_0, arr_1 and so on.
        named = [(re.sub(r"^arr_\d+\Z", "", str(key)), cells) for key, cells in data.items()]
    else:
        named = [("", data)]
    try:
        variables = [Variable(name, np.asarray(cells)) for name, cells in named]
    except ValueError:
        raise InputError("has rows of different lengths", file) from None
    return [table_of_arrays(variables, file, (), wanted)]


def table_of_arrays(
    variables: Sequence[Variable], file: str, notes: Sequence[str], wanted: str
) -> Table:
    """Return a table of the array named `wanted`, or the likeliest one, and the arrays along it.

    Arrays that do not fit are left out with a warning. `notes` are the file's remarks.
    """
    arrays = _simple_arrays(variables, file)
    usable = [array for array in arrays if _is_usable(array)]
    candidates = [array for array in usable if not array.is_scalar]
    if not candidates:
        raise InputError("needs real arrays with more than one value", file)
    main = max(candidates, key=lambda array: _rank_as_measurement(array, usable, wanted))
    alignment = _align(usable, main, file)
    scalars = [array for array in alignment if array.is_scalar]
    if main.values.ndim == 2 and not main.axes and len(alignment) == len(scalars) + 1:
        # A matrix with no vector along it is a table without a header.
        arrays.remove(main)
        vectors = _columns_of_matrix(main, file)
        main = vectors[0]
        alignment = dict.fromkeys(vectors, (0,)) | dict.fromkeys(scalars, ())
    check_size(main.values.size, len(alignment), file)
    columns = _aligned_columns(alignment, main)

    left_out = [array for array in arrays if array not in alignment]
    fits_no_other = len(columns) < 2 and len(usable) >= 2
    is_short = main.values.size < _SHORTEST_LONE_ARRAY
    if (fits_no_other and is_short) or any(not array.name for array in left_out):
        raise InputError("needs real arrays of one length, or that share their axes", file)
    reasons = [f"{excerpt(array.name)} (of another shape or type)" for array in left_out]
    dropped = tuple(dict.fromkeys(reasons))
    if dropped:
        more = ", …" if len(dropped) > _NAMES_LISTED else ""
        warn(f"{file}: left out {', '.join(dropped[:_NAMES_LISTED])}{more}")

    own_notes = [
        note for array in (main, *alignment) if not array.is_scalar for note in array.notes
    ]
    texts = [array for array in usable if array.is_scalar and array.values.dtype.kind in "UO"]
    all_notes = tuple(dict.fromkeys([*own_notes, *notes, *(str(text.values) for text in texts)]))
    lines = np.arange(main.values.size) + 1
    return tidied(Table(file, tuple(columns), lines, notes=all_notes, dropped=dropped))


def _simple_arrays(variables: Sequence[Variable], file: str) -> list[Variable]:
    """Return a file's non-empty arrays in a plain form, ready to become columns.

    netCDF's compression by gathering is undone, and dimensions of length one are dropped. A
    structured array is split into its fields, and an unnamed matrix into vectors.
    """
    arrays = []
    for variable in _ungathered(variables):
        for array in map(_squeezed, _record_fields(variable)):
            if not array.values.size:
                continue
            if not array.name and array.values.ndim == 2:
                arrays += _columns_of_matrix(array, file)
            else:
                arrays.append(array)
    return arrays


def _is_usable(array: Variable) -> bool:
    """Return whether an array from a data file can be a column of a table.

    Complex numbers and raw bytes cannot. Nor can a scalar that a script's loop seems to have left
    in a saved workspace: one named like a result, such as `p`, or an `n` that is no count.
    """
    if array.values.dtype.kind in "cV":
        return False
    if not array.is_scalar:
        return True
    # A lone p or n in a saved workspace is what a loop left, unless n could be a number of trials.
    is_count = str(array.values).removesuffix(".0").isdigit()
    return array.quantity not in OUTCOMES and (array.name != "n" or is_count)


def _rank_as_measurement(
    variable: Variable, others: Sequence[Variable], wanted: str
) -> tuple[float, ...]:
    """Return a sort key that is greatest for the array most likely to hold the measured values.

    Having the name `wanted` counts first, and having more than two values next. Then come a name
    such as `probability` and a matching bias or time axis among `others`, and last the size.
    """
    shape = variable.values.shape
    score = 0.0
    if variable.quantity in _PROBABILITIES:
        score = 2
    elif variable.quantity in OUTCOMES:
        score = 1
    elif variable.quantity == "temperature":
        score = -2
    axes = [other.values for other in others if other is not variable and other.quantity in AXES]
    if any(a.size > 2 and a.ndim <= len(shape) and set(a.shape) <= set(shape) for a in axes):
        score += 1.5
    is_wanted = bool(wanted) and variable.name.lower() == wanted.lower()
    return is_wanted, variable.values.size > 2, score, variable.values.size


def _ungathered(variables: Sequence[Variable]) -> list[Variable]:
    """Return the arrays with netCDF's "compression by gathering" undone.

    QCoDeS saves points that fill no grid as the axes of a grid and each point's index in it. These
    are replaced by arrays that give the coordinates of each point.
    """
    named = {variable.name: variable for variable in variables}
    for index in variables:
        if index.gathers and set(index.gathers) <= named.keys():
            axes = [named.pop(name) for name in index.gathers]
            shape = [axis.values.size for axis in axes]
            cells = named.pop(index.name).values.astype(int) % np.prod(shape)
            for axis, positions in zip(axes, np.unravel_index(cells, shape), strict=True):
                named[axis.name] = replace(axis, values=axis.values[positions], axes=index.axes)
            return list(named.values())
    return list(variables)


def _record_fields(variable: Variable) -> list[Variable]:
    """Return an array for each field of a structured array, or else the array itself in a list."""
    names = variable.values.dtype.names
    return [Variable(name, variable.values[name]) for name in names] if names else [variable]


def _squeezed(variable: Variable) -> Variable:
    """Return the array without its dimensions of length one."""
    lengths = zip(variable.axes, variable.values.shape, strict=False)
    axes = tuple(axis for axis, length in lengths if length != 1)
    return replace(variable, values=np.squeeze(variable.values), axes=axes)


def _columns_of_matrix(matrix: Variable, file: str) -> list[Variable]:
    """Return the columns of a matrix as unnamed vectors, or its rows if it has a few long ones."""
    height, width = matrix.values.shape
    # A few long rows are what np.array([v, p]) makes.
    vectors = matrix.values if height <= 3 < width else matrix.values.T
    check_size(vectors.shape[1], len(vectors), file)
    return [Variable("", cells) for cells in vectors]


def _align(variables: Sequence[Variable], main: Variable, file: str) -> _Alignment:
    """Return, for each array that can be broadcast to `main`, the axes of `main` that it spans.

    `main` is the array of measured values. Axes are matched by their names if both arrays have
    them, and otherwise by their lengths.
    """
    alignment = {}
    main_shape = main.values.shape
    for variable in variables:
        shape = variable.values.shape
        if variable.axes and main.axes:
            own_axes = set(zip(variable.axes, shape, strict=True))
            main_axes = set(zip(main.axes, main_shape, strict=True))
            if len(own_axes) == len(shape) and own_axes <= main_axes:
                alignment[variable] = tuple(map(main.axes.index, variable.axes))
        elif shape == main_shape:
            alignment[variable] = tuple(range(len(shape)))
        elif len(set(shape)) == len(shape) and all(main_shape.count(n) == 1 for n in shape):
            alignment[variable] = tuple(map(main_shape.index, shape))
        elif len(shape) == 1 and shape[0] in main_shape and variable.quantity:
            alignment[variable] = (_axis_in_square(variable, main, file),)
    return alignment


def _axis_in_square(vector: Variable, main: Variable, file: str) -> int:
    """Return the axis, 0 or 1, of the square matrix of results `main` that `vector` belongs to.

    A vector of voltages belongs to the axis along which the measurements clearly change more, and
    any other vector to the other axis. If that is not clear, an InputError is raised.
    """
    if main.values.ndim == 2 and main.values.dtype.kind in "fiub":
        down = np.nanstd(np.nanmean(main.values, axis=1))
        across = np.nanstd(np.nanmean(main.values, axis=0))
        if max(down, across) > 2 * min(down, across):
            voltage_axis = 1 if across > down else 0
            return voltage_axis if vector.quantity == "voltage" else 1 - voltage_axis
    cause = f"{excerpt(vector.name)} fits more than one axis of {excerpt(main.name)}"
    raise InputError(f"{cause}; save both with the same shape", file)


def _aligned_columns(alignment: _Alignment, main: Variable) -> list[Column]:
    """Return table columns with one row for each cell of `main`, the array of measured values.

    `alignment` gives the axes of `main` that each array spans, and the array is repeated along the
    others. If `main` has several axes, one that no vector describes gets a column of 1, 2, 3, ….
    """
    shape = main.values.shape
    columns = [
        _make_column(number, variable, _broadcast(variable.values, axes, shape))
        for number, (variable, axes) in enumerate(alignment.items(), 1)
    ]
    if len(shape) > 1:
        for axis, length in enumerate(shape):
            if (axis,) not in alignment.values():
                name = main.axes[axis] if main.axes else f"axis {axis + 1}"
                counts = _broadcast(np.arange(length) + 1, (axis,), shape)
                columns.append(_make_column(len(columns) + 1, Variable(name, counts), counts))
    return columns


def _broadcast(values: np.ndarray, axes: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    """Return `values`, which run along `axes`, repeated for each cell of `shape`, and flat."""
    in_order = values.transpose(np.argsort(axes))
    padded_shape = [length if axis in axes else 1 for axis, length in enumerate(shape)]
    return np.broadcast_to(in_order.reshape(padded_shape), shape).reshape(-1)


def _make_column(number: int, variable: Variable, cells: np.ndarray) -> Column:
    """Return a column of `cells`, which may be numbers, times or text, named after `variable`."""
    name = variable.name
    # A long name such as "Pulse amplitude" says more than a short one such as "dac_ch1".
    if parse_name(variable.label)[0] not in (None, parse_name(name)[0]):
        column = _make_column(number, replace(variable, name=variable.label), cells)
        return replace(column, name=f"{name} ({variable.label})")
    may_be_times = cells.dtype.kind in "MmUO"
    if may_be_times and (clock := clock_column(number, name, pd.Series(cells))):
        return clock
    with suppress(ValueError, TypeError):
        return named_column(number, name, cells.astype(float), variable.unit)
    if cells.dtype.kind == "S":
        cells = np.char.decode(cells, "latin-1")
    text = pd.Series(cells).astype(object).fillna("").astype(str).to_numpy(dtype=object)
    values = pd.to_numeric(pd.Series(text), errors="coerce").to_numpy(dtype=float)
    return named_column(number, name, values, variable.unit, text)
