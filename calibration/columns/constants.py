"""Tables that hold no measurements but constants already fitted, one row a device."""

import re

import numpy as np

from ...common.errors import InputError, warn
from ...devices.curve import Curve
from ...devices.shapes import Array
from ..fitting.spread import Specimen
from ..reading.table import Column, Table
from .groups import Tag, cells_of
from .measurements import Taken, resistances
from .names import parse_unit
from .options import TableOptions


def holds_constants(table: Table) -> bool:
    return bool(
        table.having("v50") and table.having("slope", "width") and not table.having("probability")
    )


def read_constants(table: Table, options: TableOptions) -> tuple[list[Specimen], Taken]:
    """A logistic for each row, from its V50 and its width w or its slope α = 1/w."""
    centre, scale = table.having("v50")[0], (table.having("width") or table.having("slope"))[0]
    v50, centre_unit = _in_volts(table, centre, options)
    size, scale_unit = _in_volts(table, scale, options)
    is_slope = scale.quantity == "slope"
    taken = {
        "V50": f"{centre} in {centre_unit}",
        "width": f"{scale} as α = 1/w, per {scale_unit}"
        if is_slope
        else f"{scale} in {scale_unit}",
    }
    labels = [(c, cells_of(c)) for c in table.having("temperature", "direction", "pulse", "device")]
    specimens = []
    for row in range(len(table.lines)):
        if not (np.isfinite(v50[row]) and np.isfinite(size[row]) and size[row]):
            warn(f"{table.file}: left out line {table.lines[row]}, where a value is missing")
            continue
        tags = [Tag.of(column, cells[row]) for column, cells in labels]
        if not table.having("device"):
            tags.append(Tag("line", str(table.lines[row]), is_device=True))
        width = abs(1 / size[row] if is_slope else size[row])
        values = {"v50": float(v50[row]), "width": float(width)}
        try:
            curve = Curve.checked(values | {"direction": "rising" if size[row] > 0 else "falling"})
        except InputError as error:
            raise table.error(error.cause, row) from None
        specimens.append(Specimen(tuple(tags), curve, _junction(table, row)))
    return specimens, taken


def _in_volts(table: Table, column: Column, options: TableOptions) -> tuple[Array, str]:
    table.check_numbers(column)
    if column.quantity == "slope":
        per_millivolt = re.search(r"mv(?![a-z])", column.name.lower())
        return (column.values * 1000, "mV") if per_millivolt else (column.values, "V")
    unit = column.unit or parse_unit(options.x_unit or "")
    if unit and unit.quantity != "voltage":
        raise table.error(f"{column} is not in volts")
    if not unit and np.nanmax(np.abs(column.values), initial=0) > (
        10 if column.quantity == "v50" else 0.5
    ):
        raise table.error(f"{column} is large but has no unit; give --x-unit mV or --x-unit V")
    return (column.values * unit.scale, unit.text) if unit else (column.values, "V (assumed)")


def _junction(table: Table, row: int) -> dict[str, float]:
    pair = [c for quantity in ("r_parallel", "r_antiparallel") for c in table.having(quantity)[:1]]
    ohms = [float(c.values[row]) * (c.unit.scale if c.unit else 1) for c in pair]
    return resistances(ohms[0], ohms[1], 1) if len(ohms) == 2 else {}
