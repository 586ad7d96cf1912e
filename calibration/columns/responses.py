"""Turn what was measured in each row into an outcome: a probability, or the state of a shot."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError, warn
from ...devices.shapes import Array
from ..account import Account
from ..fitting.points import Points
from ..reading.table import Column, Series, Table
from ..shots import rough_shots
from ..traces.levels import prepare_readings, split_levels
from .options import TableOptions
from .units import Unit

READINGS = ("resistance", "conductance", "current", "signal")
CURVES = ("probability", "error rate", "switched", "spin", "mean", "device", None)
"""What a column may be called that holds a curve of its own."""

_SLACK = 0.05
"""How far beyond 0 or 1 a digitised or averaged probability may stray."""
_WORDS = (
    ("0", "1"), ("p", "ap"), ("false", "true"), ("no", "yes"), ("n", "y"), ("low", "high"),
    ("l", "h"), ("off", "on"), ("down", "up"), ("lrs", "hrs"), ("falsch", "wahr"), ("fail", "pass"),
    ("non", "oui"), ("nein", "ja"), ("no", "si"), ("ng", "ok"),
)  # fmt: skip


def with_states_as_numbers(column: Column) -> Column:
    """The column with states that are written as words (P and AP, no and yes) as 0 and 1."""
    if not column.is_numeric and column.quantity in ("state", "switched", None):
        words = pd.Series(column.text).str.lower()
        for off, on in (pair for pair in _WORDS if set(words.unique()) <= {*pair, ""}):
            return replace(column, values=words.map({off: 0.0, on: 1.0}).to_numpy(dtype=float))
    return column


def _in_ohms(y: Column, drive: Array | None, read: float | None, amps: bool) -> Column:
    """A conductance, a current at a `read` voltage, or the answer to the `drive`, in ohms."""
    quantity, values = y.unit.quantity if y.unit else y.quantity, y.values * y.scale
    own = "voltage" if amps and not read else "current"
    across = 1.0 if quantity == "conductance" else read or drive
    if quantity not in ("conductance", own) or across is None or not np.all(across * values):
        return y
    ohms = np.abs(values / across if quantity == "voltage" else across / values)
    # Under a swept bias the levels of a current move, and those of V/I do not.
    if np.ptp(across) and split_levels(ohms).separation < 1.1 * split_levels(values).separation:
        return y
    unit = Unit("Ω", "resistance") if y.unit or np.abs(values).max() < 0.02 else Unit("", "unknown")
    return replace(y, quantity="resistance", unit=unit, values=ohms)


def as_read(
    series: Series, drive: Array | None, read: float | None, amps: bool, account: Account
) -> Series:
    """The readings in ohms where they can be, and each at its level if a threshold is given."""
    written = {name: column for name, column in series.roles.items() if name in ("y", "before")}
    columns: dict[str, Any] = {name: _in_ohms(c, drive, read, amps) for name, c in written.items()}
    if (given := account.options.threshold) is not None:
        y, low, top = series.y, series.y.values.min(), series.y.values.max()
        if not (inside := [value for value in (given, given / y.scale) if low <= value < top]):
            raise InputError(f"the threshold {given:g} is not within {y}, {low:g} to {top:g}")
        account.note("threshold", f"{inside[0]:g} in {y}, as given", "threshold")
        for name, column in columns.items():
            sides = pd.Series(column.values).groupby(written[name].values > inside[0])
            columns[name] = replace(column, values=sides.transform("median").to_numpy())
    return replace(series, **columns)


def outcomes(series: Series, volts: Array, account: Account) -> tuple[str, Points]:
    """The kind of data, and the outcome of each row."""
    table, y, given, options = series.rest, series.y, account.trials, account.options
    weights = None if given is None else np.full(len(volts), float(given))
    # Counts are out of their own column of trials, even where `given` sets the weights.
    totals = series.trials.values if series.trials else weights
    kind = "shots" if series.before else _kind_of(table, volts, y, totals, options)
    if kind == "shots":
        high = "high resistance" if y.quantity == "resistance" else "high level"
        counts = "a switch" if series.before else f"the {high}"
        account.note("measured", f"{y} as single shots, of which {counts} counts")
        return kind, rough_shots(volts, y, series.before)
    rows = Points(
        volts, _probabilities(table, y, kind, totals, options), weights if given else totals
    )
    if totals is not None:
        account.note("trials", f"{given:g} a point, as given" if given else series.trials, "trials")
        _check_trials(series, rows, given)
    use = "time-averaged output" if kind == "mean" else kind
    # An error rate that grows with the pulse, as that of a read does, counts the switches.
    if y.quantity == "error rate" and replace(rows, voltages=np.abs(volts)).sign < 0:
        rows, use = rows.from_errors(), "an error rate, 1 − P"
    account.note("measured", f"{y} as {use}", *["levels"] * (kind == "mean"))
    return kind, rows


def _check_trials(series: Series, rows: Points, given: float | None) -> None:
    table, column, fractions, trials = series.rest, series.trials, rows.probabilities, rows.weights
    if column and (wrong := (column.values < 1) | (column.values % 1 != 0)).any():
        cause = f"{column.values[wrong][0]:g} in {column} is not a number of trials"
        raise table.error(cause, wrong.argmax())
    if column and given and np.any(column.values != given):
        warn(f"{table.file}: weighed each point as {given:g} trials, though {column} differs")
    # Probabilities in coarser steps than so many trials would give show that there were fewer.
    counts = (fractions * trials)[(fractions > 0) & (fractions < 1)]
    if len(np.unique(counts)) >= 12 and np.ptp(trials) == 0 and np.allclose(counts, counts.round()):
        step = int(np.gcd.reduce(np.r_[counts.round(), trials[0]].astype(np.int64)))
        if step > 1 and np.log10(trials[0] / step) % 1:  # steps of ten are only rounding
            warn(
                f"{table.file}: every count is a multiple of {step}; if there were "
                f"{trials[0] / step:g} trials a point and not {trials[0]:g}, say so with --trials"
            )


def _kind_of(table: Table, x: Array, y: Column, trials: Array | None, options: TableOptions) -> str:
    """Which of `options.FORMS` the values of `y` are. `x` and `y` hold no NaN."""
    if options.form or options.levels:
        return options.form or "mean"
    low, high = y.values.min(), y.values.max()
    if re.search("percent|pct", y.name.lower()) or y.scale == 0.01:
        if 0.2 < high <= 1 and y.quantity != "error rate":
            cause = f"{y} is labelled percent but never exceeds 1"
            raise table.error(f"{cause}; give --kind probability or --kind percent")
        return "percent"
    repeats = len(x) / len(np.unique(x))
    if y.quantity == "switched" and y.is_whole and low >= 0 and high > 1:
        return "counts"
    if len(np.unique(y.values)) == 2 and (repeats >= 2 or len(x) > 100):
        return "shots"
    if y.quantity in ("probability", "error rate"):
        return "probability" if high <= 1.5 or y.unit else _large(table, y, trials)
    bounded = (low in (0, -1) and high == 1) or y.quantity == "spin"
    if not bounded and (repeats >= 5 or len(x) > 300) and _scatters(x, prepare_readings(y.values)):
        return "shots"
    if y.quantity == "spin" or (abs(low + 1) < 0.1 > abs(high - 1)):
        return "mean"
    physical = y.quantity in READINGS[:3] or (y.unit and y.unit.quantity != "unknown")
    if not physical and low >= -_SLACK and (y.quantity != "signal" or abs(high - 1) < _SLACK):
        return "probability" if high <= 1 + _SLACK else _large(table, y, trials)
    raise table.error(
        f"{y} runs from {low:.3g} to {high:.3g}, and is neither a probability nor shots at two "
        "levels; for an averaged output, give its values at P = 0 and 1 with --levels LOW:HIGH, "
        "and for shots --threshold"
    )


def _scatters(x: Array, readings: Array) -> bool:
    """Whether readings jump between two levels, as shots do, and do not glide as a mean does."""
    split = split_levels(readings)
    jumps = np.abs(np.diff(readings[np.argsort(x, kind="stable")])) > 0.6 * (split.high - split.low)
    return split.is_clear and jumps.sum() >= 3


def _large(table: Table, y: Column, trials: Array | None) -> str:
    """The kind of a column without a unit that goes well beyond 1."""
    high, named = y.values.max(), y.quantity in ("probability", "error rate")
    if named and np.sum(y.values > 1.5) == 1:
        return "probability"  # one slip of the pen, which is then refused by its line
    if trials is not None and y.is_whole and np.all(y.values <= trials):
        # Within the trials, whole numbers are counts, unless they could as well be percent.
        could_be_percent = high <= 100 and (named or trials.max() > 100)
        if not could_be_percent or high > 0.9 * trials.max():
            return "counts"
    if 50 < high <= 100 * (1 + _SLACK) and (named or not y.is_whole) and y.values.min() < 30:
        warn(f"{table.file}: took {y} as percent, since it reaches {high:g}")
        return "percent"
    raise table.error(
        f"{y} reaches {high:g} but has no unit; give --kind percent or --kind counts with "
        "--trials N or --kind mean with --levels LOW:HIGH"
    )


def _probabilities(
    table: Table, y: Column, kind: str, trials: Array | None, options: TableOptions
) -> Array:
    """The probability in each row, for every kind but shots."""
    if kind == "counts":
        if trials is None:
            raise table.error(f"{y} holds counts, but not out of how many; give --trials N")
        if (wrong := (y.values < 0) | (y.values > trials)).any():
            row = wrong.argmax()
            cause = f"{y.values[row]:g} in {y} is not a count out of {trials[row]:g}"
            raise table.error(cause, row)
        return y.values / np.maximum(trials, 1)
    if (log := re.match(r"-? ?(log|lg|ln)", y.name.lower())) and np.median(y.values) != 0:
        return (np.e if log[1] == "ln" else 10.0) ** -np.abs(y.values)
    whole = 1 / y.scale if y.unit and y.unit.quantity == "ratio" and not options.form else 1
    low, high = {"percent": (0, 100), "mean": options.levels or (-1, 1)}.get(kind, (0, whole))
    fractions = (y.values - low) / (high - low)
    if (wrong := np.abs(fractions - 0.5) > 0.5 + _SLACK).any():
        row = wrong.argmax()
        raise table.error(f"{y.values[row]:g} in {y} is not between {low:g} and {high:g}", row)
    if stray := int(np.sum(np.abs(fractions - 0.5) > 0.5 + 1e-6)):
        warn(f"{table.file}: {stray} values of {y} just beyond {low:g} or {high:g} were clipped")
    return np.clip(fractions, 0, 1)
