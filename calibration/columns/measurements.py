"""From a data set to sweeps and traces in SI units, with an account of every column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.errors import excerpt, warn
from ...devices.shapes import Array
from ..account import Account
from ..facts import counted, facts_of, in_si, read_voltage
from ..fitting.points import Points
from ..reading.table import Column, Series, Table
from ..reading.values import Value, bias_in
from ..shots import read_shots, tallied
from . import groups
from .groups import Tag, Tags
from .guesses import is_index
from .parts import Part
from .responses import as_read, outcomes
from .roles import sweep_series, trace_series
from .units import Unit

_LARGEST_BARE_VOLTS = 10
_NOT_VOLTS = re.compile(r"(?<!\d)(?<!\d )\b(current|mV|[muµμ]A|mT|Oe)\b")


@dataclass(frozen=True, eq=False)
class Sweep:
    """One curve's points and facts, and its `dwells`: a bias and √(τ_low · τ_high) in each."""

    tags: Tags
    points: Points
    facts: dict[str, Any]
    dwells: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples. Their `bias` is in volts, or with the fact `current` in amperes."""

    tags: Tags
    signal: Column
    interval: float
    facts: dict[str, Any]
    bias: float | None = None


def measurements(part: Part, account: Account) -> list[Sweep] | list[Trace]:
    table = groups.with_devices(part.table, account)
    if part.is_trace:
        return _traces(_complete(trace_series(table, account.options)), part.tags, account)
    sweeps = []
    for series in sweep_series(table, account.options):
        own = (Tag("", series.label, "headers"),) if series.label else ()
        sweeps += _sweeps(_complete(series), part.tags + own, account)
    return sorted(sweeps, key=lambda sweep: "polarity=negative" in map(str, sweep.tags))


def _complete(series: Series) -> Series:
    """Only the rows that have every value, with a warning if others were begun."""
    table, used = series.rest, series.roles
    if not series.y.is_numeric and series.y.text is not None:
        listed = ", ".join(map(excerpt, sorted({*series.y.text} - {""})[:3]))
        raise table.error(f"{series.y} holds {listed}; write states as 0 and 1, or as P and AP")
    for column in used.values():
        table.check_numbers(column)
    present = [~np.isnan(column.values) for column in used.values()]
    if (whole := np.logical_and.reduce(present)).all():
        return series
    if not whole.any():
        raise table.error(f"has no row with numbers in all of {table.listing([*used.values()])}")
    if (partial := np.logical_or.reduce(present) & ~whole).any():
        more = f" and {partial.sum() - 1} more" if partial.sum() > 1 else ""
        line = table.lines[partial.argmax()]
        warn(f"{table.file}: left out line {line}{more}, where a value is missing")
    return series.take(whole)


def _drive(table: Table, x: Column, account: Account) -> tuple[Array, dict[str, Any]]:
    """The swept column in SI, and the fact `current` if it is one."""
    unit, largest = unit_of(table, x, account, "voltage", "current"), abs(x.values).max()
    quantity = unit.quantity if unit else x.quantity or (account.options.resistance and "current")
    if quantity == "current":
        if unit is None and largest > 0.1:
            fix = "give --resistance OHMS and its unit with --x-unit (A, mA or uA)"
            raise table.error(f"{x} is a current, but a card needs volts; {fix}")
        account.note("current", f"{x} in {unit.text if unit else 'A (assumed)'}")
        return x.values * (unit.scale if unit else 1), {"current": str(x)}
    title = " ".join(list(table.remarks.values())[:1])
    if not (unit or x.name) and (word := _NOT_VOLTS.search(title)):
        cause = f"the text above the table says {excerpt(word[0])}, but no header shows where"
        raise table.error(f"{cause}; give the unit of {x} with --x-unit")
    if not unit and (largest > _LARGEST_BARE_VOLTS or bias_in(x.name)):
        cause = f"{x} reaches {largest:g} but has no unit; give --x-unit mV or --x-unit V"
        raise table.error(cause, np.abs(x.values).argmax())
    account.note("voltage", f"{x} in {unit.text if unit else 'V (assumed)'}")
    return x.values * (unit.scale if unit else 1), {}


def unit_of(table: Table, x: Column, account: Account, *quantities: str) -> Unit | None:
    """The unit of `x`: as given, or as written, which must then be one of `quantities`."""
    if (given := account.options.unit) and given.quantity in quantities:
        if x.unit and x.unit.quantity in quantities and x.unit[1:] != given[1:]:
            warn(f"{table.file}: took {x} in {given.text} as given, though it says {x.unit.text}")
        account.used.add("x_unit")
        return given
    if x.unit and x.unit.quantity not in quantities:
        wanted = x.quantity if x.quantity in quantities else quantities[0]
        cause = f"{x} is in {excerpt(x.unit.text)}, which is not known as a {wanted}"
        fix = "give --x-unit, such as mV, or 0.62V for the scale of a ratio"
        raise table.error(f"{cause}; {fix}; or choose another column with --x")
    return x.unit


def _sweeps(series: Series, tags: Tags, account: Account) -> list[Sweep]:
    assert series.x is not None
    table = series.rest
    (volts, common), read = _drive(table, series.x, account), read_voltage(table, account)
    readings = as_read(series, volts, read, bool(common), account)
    y, (kind, rows) = readings.y, outcomes(readings, volts, account)
    curves, members = groups.split_rows(table, groups.sweep_keys(table, rows), account)
    timed = any(column.varies for column in table.having("dwell"))
    free = kind == "mean" or "occup" in y.name.lower() or timed
    common |= {"kind": "switching", "counted": counted(y)}
    sweeps = []
    for own, index in members:
        labels = [series.x.name, y.name, *(tag.value for tag in tags + own)]
        facts = common | facts_of(table.take(index), labels, account, free)
        dwells = [] if kind == "shots" else _dwells(table.take(index), volts[index], account)
        sweeps.append(Sweep(tags + own, rows.take(index), facts, dwells))
    if kind == "shots":
        kept, rows, found = read_shots(readings, volts, [index for _, index in members], account)
        for i, (_, index) in enumerate(members):
            points = tallied(rows.take(index).take(kept[index]))
            sweeps[i] = replace(sweeps[i], points=points, facts=sweeps[i].facts | found[i])
        table, curves, rows = table.take(kept), curves[kept], rows.take(kept)
    hidden = groups.left_out(table, curves, rows, account)
    return [replace(s, tags=s.tags + more) for s, more in zip(sweeps, hidden, strict=True)]


def _dwells(table: Table, volts: Array, account: Account) -> list[tuple[float, float]]:
    """The rows of `Sweep.dwells`, if a column has a dwell time for each bias."""
    for column in (c for c in table.having("dwell") if c.varies):
        known, middle = column.values > 0, float(np.median(column.numbers))
        if seconds := in_si("dwell", Value("", middle, column.unit, "")):
            account.note_fact("dwell_time", str(column))
            return [*zip(volts[known], column.values[known] * seconds / middle, strict=True)]
        warn(f"{table.file}: {column} has no unit of time; give --dwell-time")
    return []


def _traces(series: Series, tags: Tags, account: Account) -> list[Trace]:
    table = series.rest
    biases, common = _drive(table, series.x, account) if series.x else (None, {})
    y = as_read(series, None if common else biases, None, False, account).y
    account.note("measured", f"{y} in {y.unit.text} as a trace" if y.unit else f"{y} as a trace")
    curves, members = groups.split_rows(table, groups.trace_keys(table, biases), account)
    traces, hidden = [], groups.left_out(table, curves, None, account)
    for (own, rows), more in zip(members, hidden, strict=True):
        curve, labels = replace(series, y=y).take(rows), [y.name, *(t.value for t in tags + own)]
        labels += [series.x.name] if series.x else []
        facts = common | facts_of(curve.rest, labels, account, free=True, pulsed=False)
        facts |= {"counted": counted(y)}
        volts = np.zeros(1) if biases is None else biases[rows]
        starts = np.flatnonzero(np.r_[True, volts[1:] != volts[:-1]])
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            part, bias = curve.take(slice(start, stop)), float(volts[start]) if series.x else None
            interval = _interval(table, part.time, account)
            traces.append(Trace(tags + own + more, part.y, interval, facts, bias))
    return traces


def _interval(table: Table, time: Column | None, account: Account) -> float:
    """The seconds between samples."""
    timed = time and (time.unit or not is_index(time))
    if interval := (given := account.options.interval) or (not timed and table.interval):
        source = ("as given" if given else "as stated") + f", in place of {time}" * bool(time)
        account.note("time", f"{interval:g} s a sample, {source}", "interval")
        return interval
    if time is None:
        raise table.error("reads as a trace without times; give --interval SECONDS between samples")
    unit, t = unit_of(table, time, account, "time"), time.values
    step = (t[-1] - t[0]) / max(len(t) - 1, 1)
    off = np.abs(t - np.linspace(t[0], t[-1], len(t)))
    if step <= 0 or off.max() > max(3 * step, 0.005 * (t[-1] - t[0])):
        cause = f"the times in {time} are not evenly spaced; a trace needs steady sampling"
        raise table.error(cause)
    if not unit and step >= 0.1 and not table.interval:
        cause = f"{time} steps by {step:g} but has no unit; give --x-unit (s, ms, us or ns)"
        raise table.error(cause)
    account.note("time", f"{time} in {unit.text if unit else 's (assumed)'}")
    return step * (unit.scale if unit else 1)
