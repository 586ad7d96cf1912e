"""Decide which curves are devices under one condition, and so make one card.

The same rules hold for a column's cells and for the names of files, sheets and headers.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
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
from .fitting.spread import Specimen
from .reading.values import values_in
from .traces.levels import split_levels

T = TypeVar("T")

MANY = 8
"""So many numbered curves, which scatter with no trend, are taken for devices."""

_DEVICE = re.compile(
    rf"(?<![a-z])(?!cold)(?:{DEVICE_WORDS})[ _#(-]?(?:[a-z]?\d{{1,4}}|[a-z])"
    r"(?![a-z\d°]|\.\d| [kc]\b)",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"(.*?)[ _(#]*((?<![A-Za-z])[A-Za-z]|\d+)\)?")
_STATED = {"pulse_width": "s", "temperature": "K", "field": "(field)"}


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def conditions(
    specimens: Sequence[Specimen], account: Account, file: str
) -> dict[str, list[Specimen]]:
    """The specimens of each condition, by its label."""
    parts = {specimen: list[str]() for specimen in specimens}
    tagged = [(tag, specimen) for specimen in specimens for tag in specimen.tags if tag.shown]
    for pairs in grouped(tagged, lambda pair: pair[0].column or pair[0].source):
        for (_, specimen), text in zip(pairs, _conditions_in(pairs, account, file), strict=True):
            parts[specimen] += [text] if text else []
    doubts: set[str] = set()
    for group in grouped(specimens, lambda specimen: tuple(parts[specimen])):
        for texts in _differences(group, doubts, account):
            for specimen, text in zip(group, texts, strict=True):
                parts[specimen].append(text)
    for column in sorted(doubts):
        warn(
            f"{file}: {excerpt(column)} differs among the devices of one card; if it is a "
            "condition, split by it with --by, or choose one value with --select"
        )
    found = {}
    for group in grouped(specimens, lambda specimen: tuple(parts[specimen])):
        shared = ", ".join(parts[group[0]])
        label = label_of(group[0].tags) if len(group) == 1 else shared
        found[f"{label}, {shared}" if label in found else label or shared] = group
    return found


def _conditions_in(pairs: Sequence[tuple[Tag, Specimen]], account: Account, file: str) -> list[str]:
    """What each tag of one origin says of the condition: nothing, if it only names a device."""
    first, tags = pairs[0][0], [tag for tag, _ in pairs]
    told = [name.lower() for name in account.options.devices]
    is_told = first.source in told and not first.column  # columns were marked as they were read
    account.used.update(["devices"] if is_told or "none" in told else [])
    if "none" in told or first.source == "setting":
        return list(map(str, tags))
    if first.source == "device" or is_told:
        return [""] * len(tags)
    names = list(dict.fromkeys(tag.value for tag in tags))
    if any(map(_DEVICE.search, names)):
        rests = [replace(t, value=_DEVICE.sub("", t.value).strip(" _-,()")) for t in tags]
        return [str(rest) if len({*rests}) > 1 else "" for rest in rests]
    centres = [np.mean([s.curve.v50 for t, s in pairs if t.value == name]) for name in names]
    origin = excerpt(first.column) if first.column else f"the {first.source}"
    serial = not first.column and _are_serial(names)
    if serial or _scatter_like_devices(names, np.array(centres), bool(first.column)):
        warn(
            f"{file}: took {origin} {', '.join(map(excerpt, names[:3]))}"
            f"{', …' if len(names) > 3 else ''} as devices, though no name says so; "
            "if they are conditions, give --devices none"
        )
        return [""] * len(tags)
    explained = any(value.unit for name in names for value in values_in(name))
    stated = {(s.switches_to, *map(s.facts.get, _STATED)) for _, s in pairs}
    if len(names) > len(stated) and not explained:
        flag = excerpt(first.column) if first.column else first.source
        runs = first.column and _are_serial(names) and names[0].isdigit()
        drift = ", and if runs, this is drift" if runs else ""
        warn(
            f"{file}: the curves differ in {origin}, so each is a condition with a card of its "
            f"own; if they are devices, give --devices {flag}{drift}"
        )
    return list(map(str, tags))


def _are_serial(names: Sequence[str]) -> bool:
    """Whether the names only count items: A, B, C, or P_1, P_2, or D3, D7."""
    matches = [match for name in names if (match := _SERIAL.fullmatch(name))]
    stems = {match[1] for match in matches}
    if len(names) < 2 or len(matches) < len(names) or len(stems) > 1:
        return False
    counts = sorted(int(m[2]) if m[2].isdigit() else ord(m[2].lower()) - 96 for m in matches)
    in_a_row = counts[0] <= 1 and counts == list(range(counts[0], counts[0] + len(counts)))
    measured = parse_name(stem := stems.pop())[0] in ("probability", "switched")
    return stem in ("D", "d") or (in_a_row and (measured or not stem))


def _scatter_like_devices(names: Sequence[str], centres: np.ndarray, in_column: bool) -> bool:
    """Whether many numbered curves form one heap. A condition moves V50 smoothly, or in jumps."""
    numbers = [values_in(name) for name in names]
    whole = all(own and all(v.number % 1 == 0 and not v.unit for v in own) for own in numbers)
    # In names such as lot3_k2, one number may be a condition.
    one_count = len({(v.name, len(own)) for own in numbers for v in own}) == 1 or in_column
    if len(names) < MANY or not (whole and one_count) or split_levels(centres).separation > 7:
        return False
    ordered = centres[sorted(range(len(names)), key=lambda i: [v.number for v in numbers[i]])]
    # Von Neumann's ratio is 2 for values in random order, and near 0 for a smooth run.
    return bool(np.mean(np.diff(ordered) ** 2) > 0.8 * centres.var(ddof=1))


def _differences(
    group: Sequence[Specimen], doubts: set[str], account: Account
) -> Iterable[list[str]]:
    """Labels for what else keeps apart curves that would be pooled.

    A column that differs among them, but is not seen to move V50, is added to `doubts`.
    """
    for texts in ([str(s.curve.direction) for s in group], [s.switches_to or "" for s in group]):
        if len({*texts} - {""}) > 1:
            yield texts
    for key, unit in _STATED.items():
        values = np.array([specimen.facts.get(key) for specimen in group], float)
        known = ~np.isnan(values)
        values[known] = set_points(values[known])
        if len({*values[known]}) > 1:
            yield [f"unknown {key}" if np.isnan(value) else si(value, unit) for value in values]
    hidden = [{t.column: str(t) for t in s.tags if t.column and not t.shown} for s in group]
    for column in dict.fromkeys(column for tags in hidden for column in tags):
        texts = [tags.get(column, f"no {column}") for tags in hidden]
        sets = grouped(zip(texts, group, strict=True), lambda pair: pair[0])
        centres = [[specimen.curve.v50 for _, specimen in own] for own in sets]
        if 1 < len(sets) < len(group) and stats.f_oneway(*centres).pvalue < 0.005:
            account.reconsider(excerpt(column), "split by")
            yield texts
        elif len(sets) > 1:
            doubts.add(column)
