"""This module decides which curves are devices under one condition, and so make one card.

The same rules hold for a column's cells and for the names of files, sheets and headers.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import stats

from ..common.display import si
from ..common.errors import excerpt, warn
from .account import Account
from .columns.groups import Tag, label_of
from .columns.guesses import set_points
from .columns.names import DEVICE_WORDS, parse_name
from .fitting.variation import Specimen
from .reading.values import values_in
from .traces.levels import split_levels

T = TypeVar("T")

_MANY_CURVES = 8
"""At least so many numbered curves, if they scatter with no trend, are taken for devices."""
_TWO_CLUSTERS = 7
"""Values of V50 form two clusters if these are more than so many standard deviations apart."""
_NO_TREND = 0.8
"""Values have no trend if their von Neumann ratio is above this. It is 2 for a random order."""
_MOVES_V50 = 0.005
"""A column moves V50 if an analysis of variance gives a p-value under this."""

_DEVICE_NAME = re.compile(
    rf"(?<![a-z])(?!cold)(?:{DEVICE_WORDS})[ _#(-]?(?:[a-z]?\d{{1,4}}|[a-z])"
    r"(?![a-z\d°]|\.\d| [kc]\b)",
    re.IGNORECASE,
)
"""This matches the name of a device within a label, such as `dev3` or `devA` in `devA_25C`."""
_SERIAL_NAME = re.compile(r"(?P<stem>.*?)[ _(#]*(?P<count>(?<![A-Za-z])[A-Za-z]|\d+)\)?")
"""This matches a name that ends in a number or in a lone letter, such as `P_1` or `run (b)`."""
_CONDITION_UNITS = {"pulse_width": "s", "temperature": "K", "field": "(field)"}


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """Return a list of items for each distinct value of `key`, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def group_by_condition(
    specimens: Sequence[Specimen], account: Account, file: str
) -> dict[str, list[Specimen]]:
    """Group switching curves by measuring condition, so that each group can make one device card.

    A specimen is the curve of one device under one condition, such as a temperature or a pulse
    width. The result is keyed by a label for each group. `file` is the data's name in warnings.
    """
    # The condition of a specimen is a list of texts, which grows as differences are found.
    condition_of: dict[Specimen, list[str]] = {specimen: [] for specimen in specimens}

    def groups_so_far() -> list[list[Specimen]]:
        """Group the switching curves that agree in all measuring conditions found so far."""
        return grouped(specimens, lambda specimen: tuple(condition_of[specimen]))

    tagged = [(tag, specimen) for specimen in specimens for tag in specimen.tags if tag.shown]
    for pairs in grouped(tagged, lambda pair: pair[0].column or pair[0].source):
        texts = _conditions_in_tags(pairs, account, file)
        for (_, specimen), text in zip(pairs, texts, strict=True):
            if text:
                condition_of[specimen].append(text)

    doubtful_columns: set[str] = set()
    for group in groups_so_far():
        differences = [
            *_physical_differences(group),
            *_differences_in_left_out_columns(group, doubtful_columns, account),
        ]
        for texts in differences:
            for specimen, text in zip(group, texts, strict=True):
                condition_of[specimen].append(text)
    for column in sorted(doubtful_columns):
        warn(
            f"{file}: {excerpt(column)} differs among the devices of one card; if it is a "
            "condition, split by it with --by, or choose one value with --select"
        )

    by_label = {}
    for group in groups_so_far():
        condition = ", ".join(condition_of[group[0]])
        label = label_of(group[0].tags) if len(group) == 1 else condition
        if label in by_label:
            label = f"{label}, {condition}"
        by_label[label or condition] = group
    return by_label


def _conditions_in_tags(
    pairs: Sequence[tuple[Tag, Specimen]], account: Account, file: str
) -> list[str]:
    """Decide whether labels name measuring conditions or devices, and return each one's condition.

    Each of `pairs` is a tag, which is one part of a label, and the switching curve that carries it.
    All tags come from one column, or all from the names of files, of sheets or of headers. The
    result has a text for each pair, which is empty if the tag only names a device.
    """
    tags = [tag for tag, _ in pairs]
    column = tags[0].column
    source = tags[0].source
    no_conditions = [""] * len(tags)
    all_conditions = [str(tag) for tag in tags]

    declared = [name.lower() for name in account.options.devices]
    # Columns that the user calls devices were marked as such when they were read.
    is_declared = source in declared and not column
    if is_declared or "none" in declared:
        account.used.add("devices")
    if "none" in declared or source == "setting":
        return all_conditions
    if source == "device" or is_declared:
        return no_conditions

    names = list(dict.fromkeys(tag.value for tag in tags))
    if any(map(_DEVICE_NAME.search, names)):
        rests = [_without_device_name(tag) for tag in tags]
        if len(set(rests)) == 1:
            return no_conditions
        return [str(rest) for rest in rests]

    origin = excerpt(column) if column else f"the {source}"
    only_count = not column and _are_serial_names(names)
    if only_count or _scatter_like_devices(names, _mean_v50s(names, pairs), bool(column)):
        listed = ", ".join(map(excerpt, names[:3]))
        if len(names) > 3:
            listed += ", …"
        warn(
            f"{file}: took {origin} {listed} as devices, though no name says so; "
            "if they are conditions, give --devices none"
        )
        return no_conditions

    names_have_units = any(value.unit for name in names for value in values_in(name))
    stated_conditions = {
        (specimen.switches_to, *map(specimen.facts.get, _CONDITION_UNITS)) for _, specimen in pairs
    }
    if len(names) > len(stated_conditions) and not names_have_units:
        advice = f"if they are devices, give --devices {excerpt(column) if column else source}"
        if column and _are_serial_names(names) and names[0].isdigit():
            advice += ", and if runs, this is drift"
        warn(
            f"{file}: the curves differ in {origin}, so each is a condition with a card of its "
            f"own; {advice}"
        )
    return all_conditions


def _without_device_name(tag: Tag) -> Tag:
    """Return a part of a curve's label without any device's name, so `devA_25C` becomes `25C`."""
    return replace(tag, value=_DEVICE_NAME.sub("", tag.value).strip(" _-,()"))


def _mean_v50s(names: Sequence[str], pairs: Sequence[tuple[Tag, Specimen]]) -> np.ndarray:
    """Return, for each of `names`, the mean V50 of the switching curves labelled with that name.

    Each of `pairs` is one part of a label, and the curve that carries it.
    """
    means = [
        np.mean([specimen.curve.v50 for tag, specimen in pairs if tag.value == name])
        for name in names
    ]
    return np.array(means)


def _are_serial_names(names: Sequence[str]) -> bool:
    """Return whether the names only count items, as A, B, C, or P_1, P_2, or D3, D7 do."""
    matches = [match for match in map(_SERIAL_NAME.fullmatch, names) if match]
    stems = {match["stem"] for match in matches}
    if len(names) < 2 or len(matches) < len(names) or len(stems) > 1:
        return False
    stem = stems.pop()
    if stem in ("D", "d"):
        return True
    counts = sorted(_serial_number(match["count"]) for match in matches)
    are_consecutive = counts[0] <= 1 and counts == list(range(counts[0], counts[0] + len(counts)))
    quantity, _ = parse_name(stem)
    return are_consecutive and (not stem or quantity in ("probability", "switched"))


def _serial_number(count: str) -> int:
    """Return the number that some digits or a letter stand for, where A is 1 and B is 2."""
    if count.isdigit():
        return int(count)
    return ord(count.lower()) - ord("a") + 1


def _scatter_like_devices(names: Sequence[str], v50s: np.ndarray, in_column: bool) -> bool:
    """Return whether numbered curves look like separate devices, rather than steps of a condition.

    They do if there are many, and their `v50s` form one cluster with no trend along the numbers in
    their `names`. `in_column` says that the names are the cells of a column, and not the names of
    files, sheets or headers.
    """
    if len(names) < _MANY_CURVES:
        return False
    numbers = [values_in(name) for name in names]
    for values in numbers:
        if not values or any(value.number % 1 != 0 or value.unit for value in values):
            return False
    # In names with two numbers, such as lot3_k2, one number may be a condition.
    patterns = {(value.name, len(values)) for values in numbers for value in values}
    if len(patterns) > 1 and not in_column:
        return False
    if split_levels(v50s).separation > _TWO_CLUSTERS:
        return False
    order = sorted(range(len(names)), key=lambda index: [value.number for value in numbers[index]])
    mean_square_step = np.mean(np.diff(v50s[order]) ** 2)
    return bool(mean_square_step > _NO_TREND * v50s.var(ddof=1))


def _physical_differences(group: Sequence[Specimen]) -> Iterator[list[str]]:
    """Yield a list of texts for each physical condition in which the switching curves differ.

    Each list gives that condition for every curve of `group`, such as `10 ns`. The conditions are
    the direction, the final state, the pulse width, the temperature and the magnetic field.
    """
    directions = [str(specimen.curve.direction) for specimen in group]
    final_states = [specimen.switches_to or "" for specimen in group]
    for texts in (directions, final_states):
        if len(set(texts) - {""}) > 1:
            yield texts
    for key, unit in _CONDITION_UNITS.items():
        values = np.array([specimen.facts.get(key) for specimen in group], float)
        known = ~np.isnan(values)
        values[known] = set_points(values[known])
        if len(set(values[known])) > 1:
            yield [f"unknown {key}" if np.isnan(value) else si(value, unit) for value in values]


def _differences_in_left_out_columns(
    group: Sequence[Specimen], doubtful_columns: set[str], account: Account
) -> Iterator[list[str]]:
    """Yield a list of texts for each unused column of the data that proves to affect V50.

    Each list gives the column's value for every switching curve of `group`. The test is an analysis
    of variance. A column that differs among the curves, but is not seen to move V50, is added to
    `doubtful_columns`.
    """
    hidden_tags = [
        {tag.column: str(tag) for tag in specimen.tags if tag.column and not tag.shown}
        for specimen in group
    ]
    for column in dict.fromkeys(column for tags in hidden_tags for column in tags):
        texts = [tags.get(column, f"no {column}") for tags in hidden_tags]
        v50s: dict[str, list[float]] = {}
        for text, specimen in zip(texts, group, strict=True):
            v50s.setdefault(text, []).append(specimen.curve.v50)
        if 1 < len(v50s) < len(group) and stats.f_oneway(*v50s.values()).pvalue < _MOVES_V50:
            account.reconsider(excerpt(column), "split by")
            yield texts
        elif len(v50s) > 1:
            doubtful_columns.add(column)
