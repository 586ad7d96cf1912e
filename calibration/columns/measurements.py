"""From a table to sweeps and traces in SI units, with a record of what was taken as what."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.errors import excerpt, warn
from ...devices.shapes import Array
from ..fitting.points import Points
from ..reading.table import Column, Rows, Series, Table
from ..traces.telegraph import MIN_SAMPLES
from .groups import Tag, free_tag, split_rows
from .names import bias_in, parse_unit
from .options import TableOptions
from .responses import as_resistance, kind_of, probabilities, shot_states, with_states_as_numbers
from .roles import choose_series

_SHOT_BINS = 200
_LARGEST_BARE_VOLTS = 10
_NOT_VOLTS = re.compile(r"(?<!\d)(?<!\d )\b(current|mV|[muµμ]A|mT|Oe)\b")
_DESCRIPTIONS = {
    "probability": "probability",
    "percent": "percent",
    "counts": "counts",
    "shots": "single shots, of which the high level counts",
    "mean": "time-averaged output",
}


@dataclass(frozen=True, eq=False)
class Sweep:
    """One curve's points, and what the table tells of the junction."""

    tags: tuple[Tag, ...]
    points: Points
    junction: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples. `ohms` is the size of their unit if they are resistances."""

    tags: tuple[Tag, ...]
    signal: Array
    interval: float
    bias: float | None = None
    ohms: float | None = None


Taken = dict[str, str]
"""For each role, the column and the unit that were taken."""


def measurements(
    table: Table, options: TableOptions, trials: float | None
) -> tuple[list[Sweep | Trace], Taken]:
    found: list[Sweep | Trace] = []
    taken: Taken = {}
    for series in choose_series(table, options):
        rows, series = _complete(table, series)
        items, said = (
            _traces(rows, series, options)
            if _is_trace(rows, series, options)
            else _sweeps(rows, series, options, trials)
        )
        own = (free_tag(series.label),) if series.label else ()
        found += [replace(item, tags=own + item.tags) for item in items]
        merge_taken(taken, said)
    return found, taken


def merge_taken(taken: Taken, more: Taken) -> None:
    for role, text in more.items():
        parts = taken[role].split("; ") if role in taken else []
        if text not in parts and len(parts) < 5:
            taken[role] = "; ".join([*parts, text if len(parts) < 4 else "…"])


def _complete(table: Table, series: Series) -> tuple[Table, Series]:
    """Only the rows that have every value, with a warning if others were begun."""
    series = replace(series, y=replace(series.y, values=with_states_as_numbers(table, series.y)))
    used = {role: c for role in ("x", "y", "trials", "time") if (c := getattr(series, role))}
    for role in used.keys() - {"y"}:
        table.check_numbers(used[role])
    present = [~np.isnan(column.values) for column in used.values()]
    whole = np.logical_and.reduce(present)
    if whole.all():
        return table, series
    if not whole.any():
        raise table.error(f"has no row with numbers in all of {table.listing([*used.values()])}")
    if (partial := np.logical_or.reduce(present) & ~whole).any():
        first, count = table.lines[partial.argmax()], partial.sum()
        more = f" and {count - 1} more" if count > 1 else ""
        warn(f"{table.file}: left out line {first}{more}, where a value is missing")
    columns = {role: column.take(whole) for role, column in used.items()}
    return _take(table, whole), replace(series, **columns)


def _take(table: Table, rows: Rows) -> Table:
    columns = tuple(column.take(rows) for column in table.columns)
    return replace(table, columns=columns, lines=table.lines[rows])


def _is_trace(table: Table, series: Series, options: TableOptions) -> bool:
    if series.x is None or options.kind == "trace":
        return True
    timed = series.time or table.interval or options.interval
    if not timed or options.kind or series.y.quantity in ("probability", "switched"):
        return False
    stretches = int(np.count_nonzero(np.diff(series.x.values))) + 1
    return len(table.lines) >= 5 * MIN_SAMPLES * stretches


def _volts(table: Table, x: Column, options: TableOptions) -> tuple[Array, str]:
    """The swept column in volts, and how it was taken."""
    given = parse_unit(options.x_unit or "")
    unit = given if given and given.quantity != "time" else x.unit
    quantity = unit.quantity if unit else x.quantity
    largest = np.abs(x.values).max()
    if quantity == "current":
        if options.resistance is None or (unit is None and largest > 0.1):
            fix = "--resistance OHMS" + ("" if unit else " and --x-unit (A, mA or uA)")
            raise table.error(f"{x} is a current, but a card needs volts; give {fix}")
        text = f"{x} in {unit.text if unit else 'A (assumed)'}, times {options.resistance:g} Ω"
        return x.values * (unit.scale if unit else 1) * options.resistance, text
    if unit and quantity != "voltage":
        raise table.error(f"{x} is in {excerpt(unit.text)}, not volts; choose the voltage with --x")
    title = " ".join(list(table.remarks.values())[:1])
    if not (unit or x.name) and (word := _NOT_VOLTS.search(title)):
        cause = f"the text above the table says {excerpt(word[0])}, but no header shows where"
        raise table.error(f"{cause}; give the unit of {x} with --x-unit")
    if not unit and re.search(r"[(\[/]", x.name):
        if x.quantity is None:
            raise table.error(f"{x} is not known as a voltage; if it is one, give --x-unit")
        warn(f"{table.file}: found no unit in {x}, and took volts")
    if not unit and largest > _LARGEST_BARE_VOLTS:
        cause = f"{x} reaches {largest:g} but has no unit; give --x-unit mV or --x-unit V"
        raise table.error(cause, np.abs(x.values).argmax())
    return x.values * (unit.scale if unit else 1), f"{x} in {unit.text if unit else 'V (assumed)'}"


def _sweeps(
    table: Table, series: Series, options: TableOptions, given: float | None
) -> tuple[list[Sweep], Taken]:
    assert series.x is not None
    volts, x_text = _volts(table, series.x, options)
    y = as_resistance(series.y, volts)
    # Counts are out of their own column of trials, even where `given` sets the weights.
    totals = _trials(table, series.trials, given)
    trials = totals if given is None else np.full(len(volts), float(given))
    kind = kind_of(table, volts, y, totals, options)
    taken = {"voltage": x_text, "measured": f"{y} as {_DESCRIPTIONS[kind]}"}
    if kind != "shots":
        fractions = probabilities(table, y, kind, totals, options)
        if trials is not None:
            taken["trials"] = f"{given:g} a point, as given" if given else str(series.trials)
            _check_trials(table, fractions, trials)
    sweeps = []
    for tags, rows in split_rows(table, series, options, kind == "shots"):
        junction: dict[str, Any] = _pulse(table, rows) | _temperature(table, rows)
        junction["kind"] = "occupancy" if kind == "mean" else "switching"
        if to := re.search(r"(?i)\bA?P ?(?:->|→|to) ?(A?)P\b", " ".join(t.value for t in tags)):
            junction["counted"] = "antiparallel" if to[1] else "parallel"
        if kind == "shots":
            states, low, high = shot_states(table, volts[rows], y.take(rows))
            points = _tallied(volts[rows], states)
            if y.quantity == "resistance":
                junction["counted"] = "antiparallel"
                junction |= resistances(low, high, y.unit.scale if y.unit else 1)
        else:
            points = Points(volts[rows], fractions[rows], None if trials is None else trials[rows])
        sweeps += _by_polarity(Sweep(tags, points, junction))
    return sweeps, taken


def _trials(table: Table, column: Column | None, given: float | None) -> Array | None:
    if column is None:
        return None if given is None else np.full(len(table.lines), float(given))
    if given is not None and np.any(column.values != given):
        warn(f"{table.file}: weighed each point as {given:g} trials, though {column} differs")
    if (wrong := (column.values < 1) | (column.values % 1 != 0)).any():
        row = wrong.argmax()
        raise table.error(f"{column.values[row]:g} in {column} is not a number of trials", row)
    return column.values


def _check_trials(table: Table, fractions: Array, trials: Array) -> None:
    """Warn if the probabilities are in coarser steps than so many trials would give."""
    counts = (fractions * trials)[(fractions > 0) & (fractions < 1)]
    if len(np.unique(counts)) >= 12 and np.ptp(trials) == 0 and np.allclose(counts, counts.round()):
        step = int(np.gcd.reduce(np.r_[counts.round(), trials[0]].astype(np.int64)))
        # Steps of ten are only rounding.
        if step > 1 and np.log10(trials[0] / step) % 1:
            warn(
                f"{table.file}: every count is a multiple of {step}; if there were "
                f"{trials[0] / step:g} trials a point and not {trials[0]:g}, say so with --trials"
            )


def _tallied(volts: Array, states: Array) -> Points:
    """Shots pooled by voltage, in narrow bins if the voltage never quite repeats."""
    shots = Points(volts, states, np.ones(len(volts)))
    if len(np.unique(volts)) <= max(_SHOT_BINS, min(len(volts) / 5, 5000)):
        return shots.pooled(volts)
    return shots.pooled(np.floor((volts - volts.min()) / np.ptp(volts) * _SHOT_BINS))


def resistances(low: float, high: float, ohms: float) -> dict[str, float]:
    """R_P and TMR from two levels, unless they are plainly not in ohms."""
    return (
        {"r_parallel": low * ohms, "tmr": high / low - 1} if low * ohms >= 50 and high > low else {}
    )


def _pulse(table: Table, rows: Rows) -> dict[str, float]:
    for column in table.having("pulse"):
        widths = np.unique(column.take(rows).numbers)
        if len(widths) == 1 and (column.unit or widths[0] < 1e-3):
            return {"pulse_width": float(widths[0]) * (column.unit.scale if column.unit else 1)}
    return {}


def _temperature(table: Table, rows: Rows) -> dict[str, float]:
    kelvins = [c for c in table.having("temperature") if c.unit and c.unit.text == "K"]
    return {"temperature": float(kelvins[0].take(rows).numbers.mean())} if kelvins else {}


def _by_polarity(sweep: Sweep) -> list[Sweep]:
    """Two curves from a sweep that switches at both signs of the voltage."""
    v, p, n = sweep.points.voltages, sweep.points.probabilities, sweep.points.trials
    sides = {"positive": v >= 0, "negative": v < 0}
    if any(side.sum() < 4 or np.ptp(p[side]) < 0.6 for side in sides.values()):
        return [sweep]
    halves = {name: Points(v[s], p[s], None if n is None else n[s]) for name, s in sides.items()}
    if halves["positive"].sign == halves["negative"].sign:
        return [sweep]
    return [
        replace(sweep, tags=(*sweep.tags, Tag("polarity", name, False)), points=half)
        for name, half in halves.items()
    ]


def _traces(table: Table, series: Series, options: TableOptions) -> tuple[list[Trace], Taken]:
    y = series.y
    if len(y.values) < MIN_SAMPLES:
        raise table.error(
            f"has no voltage to go with {y}, and {len(y.values)} rows are too few for a trace; "
            f"it has {table.listing()}: choose with --x and --y"
        )
    taken = {}
    biases = np.full(1, np.nan if (named := bias_in(series.label)) is None else named)
    if series.x is not None:
        biases, taken["voltage"] = _volts(table, series.x, options)
        y = as_resistance(y, biases)
    taken["measured"] = f"{y} in {y.unit.text} as a trace" if y.unit else f"{y} as a trace"
    ohms = (y.unit.scale if y.unit else 1.0) if y.quantity == "resistance" else None
    traces = []
    for tags, rows in split_rows(table, series, options, shots=True):
        own = biases[rows] if series.x else biases
        starts = np.flatnonzero(np.r_[True, own[1:] != own[:-1]])
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            part = slice(start, stop)
            time = series.time.take(rows).take(part) if series.time else None
            interval, taken["time"] = _interval(table, time, options)
            bias = None if np.isnan(own[start]) else float(own[start])
            traces.append(Trace(tags, y.values[rows][part], interval, bias, ohms))
    return traces, taken


def _interval(table: Table, time: Column | None, options: TableOptions) -> tuple[float, str]:
    """The seconds between samples, and how they were found."""
    if options.interval:
        return options.interval, f"{options.interval:g} s a sample, as given"
    if time is None:
        if table.interval:
            return table.interval, f"{table.interval:g} s a sample, from the header"
        raise table.error("reads as a trace without times; give --interval SECONDS between samples")
    given = parse_unit(options.x_unit or "")
    unit = given if given and given.quantity == "time" else time.unit
    t = time.values
    step = (t[-1] - t[0]) / max(len(t) - 1, 1)
    off = np.abs(t - np.linspace(t[0], t[-1], len(t)))
    if step <= 0 or off.max() > max(3 * step, 0.005 * (t[-1] - t[0])):
        raise table.error(
            f"the times in {time} are not evenly spaced; a trace needs steady sampling"
        )
    if not unit and step >= 0.1 and not table.interval:
        raise table.error(
            f"{time} steps by {step:g} but has no unit; give --x-unit (s, ms, us or ns)"
        )
    return step * (unit.scale if unit else 1), f"{time} in {unit.text if unit else 's (assumed)'}"
