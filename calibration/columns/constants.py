"""Tables that hold no measurements but constants already fitted, one row a curve."""

import re

import numpy as np

from ...common.errors import InputError, warn
from ...devices.curve import Curve
from ...devices.shapes import Array
from ..account import Account
from ..facts import facts_of
from ..fitting.variation import Specimen
from ..reading.table import Column, Table
from . import groups
from .groups import Tag, Tags
from .measurements import unit_of


def holds_constants(table: Table) -> bool:
    named = table.having("v50") and table.having("slope", "width")
    return bool(named and not table.having("probability"))


def read_constants(table: Table, tags: Tags, account: Account) -> list[Specimen]:
    """A logistic for each row, from its V50 and its width w or its slope α = 1/w."""
    centre, scale = table.having("v50")[0], (table.having("width") or table.having("slope"))[0]
    v50, sizes = (_in_volts(table, column, account) for column in (centre, scale))
    table = groups.with_devices(table.without(centre, scale), account)
    cells = {column: groups.cells_of(column) for column in table.columns}
    told = [table.find(name) for name in account.options.by if name.lower() != "none"]
    keys = [*table.having(*groups.SETTINGS, "time"), *told]
    if not table.having("device"):  # then any label may be what tells the rows apart
        keys += [c for c in table.having(None) if (c.is_whole or c.unit) and len({*cells[c]}) > 1]
    tagged = [column for column in cells if column in keys or column.quantity is None]
    specimens, free = [], bool(table.having("dwell")) and not table.having("pulse")
    for row, line in enumerate(table.lines):
        if not (np.isfinite(v50[row]) and np.isfinite(sizes[row]) and sizes[row]):
            warn(f"{table.file}: left out line {line}, where a value is missing")
            continue
        facts = facts_of(table.take(slice(row, row + 1)), [t.value for t in tags], account, free)
        own = [Tag.of(column, cells[column][row], column in keys) for column in tagged]
        own += [] if table.having("device") else [Tag("line", str(line), "device")]
        width = abs(1 / sizes[row] if scale.quantity == "slope" else sizes[row])
        values = {"v50": float(v50[row]), "width": float(width)}
        try:
            curve = Curve.checked(values | {"direction": "rising" if sizes[row] > 0 else "falling"})
        except InputError as error:
            raise table.error(error.cause, row) from None
        specimens.append(Specimen((*tags, *own), curve, facts))
    for column in (c for c in table.columns if c in keys or not account.has(c)):
        account.note("split by" if column in keys else "left out", column)
    return specimens


def _in_volts(table: Table, column: Column, account: Account) -> Array:
    table.check_numbers(column)
    if column.quantity == "slope":
        per_millivolt = re.search(r"mv(?![a-z])", f"{column.name} {column.unit}".lower())
        account.note("width", f"{column} as α = 1/w, per {'mV' if per_millivolt else 'V'}")
        return column.values * (1000 if per_millivolt else 1)
    written = column.unit and column.unit.quantity == "voltage"
    unit = column.unit if written else unit_of(table, column, account, "voltage")
    role, largest = ("V50", 10) if column.quantity == "v50" else ("width", 0.5)
    if not unit and np.abs(column.numbers).max(initial=0) > largest:
        raise table.error(f"{column} is large but has no unit; give --x-unit mV or --x-unit V")
    account.note(role, f"{column} in {unit.text if unit else 'V (assumed)'}")
    return column.values * (unit.scale if unit else 1)
