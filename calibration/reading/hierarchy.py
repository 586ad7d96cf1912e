"""The nested groups or structs of a binary file become tables here.

Each group that holds a measurement is a table, as a sheet is. Single values and attributes become
the notes of their own group and of the groups inside it. A group without a measurement, such as one
of set points or settings, lends its arrays and notes to the nearest groups that have one.
"""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from ...common.errors import InputError, excerpt
from .arrays import AXES, OUTCOMES, Variable, table_of_arrays
from .table import Table, report_faults

MAX_GROUPS = 2_000


@dataclass(eq=False)
class Group:
    """A group or struct of a binary file.

    Attributes:
        name: Its path in the file, such as `run2/data`, which is empty for the root.
        variables: Its arrays and single values.
        notes: Its attributes, as lines of `key: value`.
    """

    name: str
    variables: list[Variable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def arrays(self) -> list[Variable]:
        """Return the group's arrays that have more than one element."""
        return [variable for variable in self.variables if variable.values.size > 1]

    def single_values_as_notes(self) -> list[str]:
        """Return a line of `name: value unit` for each variable that has exactly one value."""
        singles = [variable for variable in self.variables if variable.values.size == 1]
        return [f"{single.name}: {as_text(single.values)} {single.unit}" for single in singles]


def as_text(value: Any) -> str:
    """Return a single value or attribute as text, or an empty text if it holds several values."""
    if np.size(value) != 1:
        return ""
    item = np.asarray(value).item()
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def tables_of_groups(groups: list[Group], file: str, wanted: str) -> list[Table]:
    """Return a table for each group of a binary file that holds a measurement.

    A group is an HDF5 group, a MATLAB struct or the like. `wanted` names the measured array, if the
    user gave it. Other groups, such as one of set points, supply their arrays and notes to the
    nearest tables. A group that makes no table is left out with a warning, unless none makes one.
    """
    groups = _split_by_conditions(groups)
    measured = _groups_with_measurements(groups, wanted)
    if not measured:
        raise InputError("holds no arrays of numbers; save plain arrays, or a struct of them", file)
    if len(measured) > MAX_GROUPS:
        raise InputError(f"has {len(measured):,} groups; the limit is {MAX_GROUPS:,}", file)
    borrowers = {
        group: _nearest_groups(group, measured) for group in groups if group not in measured
    }
    tables = []
    faults = []
    for group in measured:
        lenders = [lender for lender in borrowers if group in borrowers[lender]]
        names = {variable.name for variable in group.variables}
        borrowed = [
            array for lender in lenders for array in lender.arrays if array.name not in names
        ]
        notes = _notes_for(group, groups, lenders)
        sheet = group.name.strip("/")
        place = file
        if len(measured) > 1:
            sheet = sheet or "/"
            place = f"{file}, group {excerpt(sheet)}"
        try:
            table = table_of_arrays([*borrowed, *group.variables], place, notes, wanted)
            tables.append(replace(table, sheet=sheet))
        except InputError as error:
            faults.append(error)
    report_faults(faults, survivable=bool(tables))
    return tables


def _split_by_conditions(groups: list[Group]) -> list[Group]:
    """Return a binary file's groups of arrays, split where arrays were measured differently.

    If the measured arrays of a group differ in their notes, such as the sample interval, each array
    with notes moves to a subgroup of its own, and so makes a table of its own.
    """
    kept = []
    added = []
    for group in groups:
        stating = [
            variable
            for variable in group.variables
            if variable.notes and variable.quantity in (*OUTCOMES, "index", None)
        ]
        if len({str(variable.notes) for variable in stating}) > 1:
            rest = [variable for variable in group.variables if variable not in stating]
            kept.append(replace(group, variables=rest))
            added += [Group(f"{group.name}/{variable.name}", [variable]) for variable in stating]
        else:
            kept.append(group)
    return kept + added


def _groups_with_measurements(groups: list[Group], wanted: str) -> list[Group]:
    """Return those of a binary file's groups of arrays that seem to hold the measurement.

    These are the groups with an array named `wanted`. Failing that, they are those with a result
    such as a probability, then those with more than a lone axis, and then those with any array.
    """

    def has_wanted_array(arrays: list[Variable]) -> bool:
        """Return whether an array has the name that the user asked for, ignoring case."""
        return any(array.name.lower() == wanted.lower() for array in arrays)

    def has_outcome(arrays: list[Variable]) -> bool:
        """Return whether an array holds a measured result, such as a probability."""
        return any(array.quantity in OUTCOMES for array in arrays)

    def has_more_than_a_lone_axis(arrays: list[Variable]) -> bool:
        """Return whether there are several arrays, or one that is no voltage, current or time."""
        return len(arrays) > 1 or any(array.quantity not in AXES for array in arrays)

    def has_any_array(arrays: list[Variable]) -> bool:
        """Return whether there is at least one array."""
        return bool(arrays)

    for test in (has_wanted_array, has_outcome, has_more_than_a_lone_axis, has_any_array):
        if passing := [group for group in groups if test(group.arrays)]:
            return passing
    return []


def _nearest_groups(lender: Group, groups: list[Group]) -> set[Group]:
    """Return those of a file's `groups` that share the longest start of their path with `lender`.

    So `run2/data` is nearer to `run2/settings` than `run1/data` is. `lender` is a group without a
    measurement, whose arrays and notes the nearest groups will use.
    """

    def prefixes(group: Group) -> set[PurePosixPath]:
        """Return a group's path in its file, such as `run2/data`, and all of its parent paths."""
        path = PurePosixPath(group.name)
        return {path, *path.parents}

    shared = {group: len(prefixes(group) & prefixes(lender)) for group in groups}
    most = max(shared.values())
    return {group for group in groups if shared[group] == most}


def _notes_for(group: Group, groups: list[Group], lenders: list[Group]) -> list[str]:
    """Return the lines of metadata, as `key: value`, that apply to one group of a binary file.

    The group's own attributes come first. Then come the attributes and scalars of its parents among
    `groups`, and of `lenders`, which are nearby groups that hold no measurement.
    """
    parents = [
        other for other in groups if not other.name or group.name.startswith(f"{other.name}/")
    ]
    others = [other for other in (*parents, *lenders) if other is not group]
    notes = list(group.notes)
    for other in others:
        notes += other.notes
    for other in others:
        notes += other.single_values_as_notes()
    return notes
