"""Turn what was measured at each voltage into a probability."""

import re

import numpy as np
import pandas as pd

from ...common.errors import excerpt, warn
from ...devices.shapes import Array
from ..reading.table import Column, Table
from ..traces.levels import has_third_level, split_levels
from .options import TableOptions

_SLACK = 0.05
"""How far beyond 0 or 1 a digitised or averaged probability may stray."""
_WORDS = (
    ("0", "1"), ("p", "ap"), ("false", "true"), ("no", "yes"), ("n", "y"), ("low", "high"),
    ("l", "h"), ("off", "on"), ("down", "up"), ("lrs", "hrs"), ("falsch", "wahr"), ("fail", "pass"),
)  # fmt: skip


def with_states_as_numbers(table: Table, y: Column) -> Array:
    """The values of `y`, in which states written as words (P and AP, no and yes) are 0 and 1."""
    if y.is_numeric or y.text is None:
        table.check_numbers(y)
        return y.values
    words = pd.Series(y.text).str.lower()
    found = set(words.unique()) - {""}
    for pair in _WORDS:
        if found <= set(pair):
            return words.map({pair[0]: 0.0, pair[1]: 1.0}).to_numpy(dtype=float)
    listed = ", ".join(map(excerpt, sorted(found)[:3]))
    raise table.error(f"{y} holds {listed}; write states as 0 and 1, or as P and AP")


def as_resistance(y: Column, volts: Array) -> Column:
    """V/I for a current that flows under the swept bias: its levels move, and these do not."""
    if y.quantity != "current" or not np.all(volts * y.values):
        return y
    ohms = np.abs(volts / y.values) / (y.unit.scale if y.unit else 1)
    if split_levels(ohms).separation < 1.1 * split_levels(y.values).separation:
        return y
    return Column(y.number, f"voltage / {y.name}", "resistance", None, ohms)


def kind_of(table: Table, x: Array, y: Column, trials: Array | None, options: TableOptions) -> str:
    """Which of `options.KINDS` the values of `y` are. `x` and `y` hold no NaN."""
    if options.kind or options.levels:
        return options.kind or "mean"
    low, high = y.values.min(), y.values.max()
    says_percent = re.search("percent|pct", y.name.lower()) or (
        y.unit and y.unit.quantity == "percent"
    )
    if says_percent:
        if 0.2 < high <= 1:
            raise _either(
                table, y, "is labelled percent but never exceeds 1", "probability", "percent"
            )
        return "percent"
    repeats = len(x) / len(np.unique(x))
    if y.quantity == "switched" and y.is_whole and low >= 0 and high > 1:
        return "counts"
    if len(np.unique(y.values)) == 2 and (repeats >= 2 or len(x) > 100):
        return "shots"
    if y.quantity == "probability":
        return "probability" if high <= 1.5 else _large(table, y, trials)
    bounded = low in (0, -1) and high == 1
    if (
        not bounded
        and y.quantity != "spin"
        and (repeats >= 5 or len(x) > 300)
        and _scatters(x, y.values)
    ):
        return "shots"
    physical = y.quantity in ("resistance", "current") or (y.unit is not None)
    if y.quantity == "spin" or (abs(low + 1) < 0.1 > abs(high - 1)):
        return "mean"
    if not physical and low >= -_SLACK and (y.quantity != "signal" or abs(high - 1) < _SLACK):
        return "probability" if high <= 1 + _SLACK else _large(table, y, trials)
    raise table.error(
        f"{y} runs from {low:.3g} to {high:.3g}, and is neither a probability nor shots at two "
        "levels; for an averaged output, give its values at P = 0 and 1 with --levels LOW:HIGH"
    )


def _scatters(x: Array, readings: Array) -> bool:
    """Whether readings jump between two levels, as shots do, and do not glide as a mean does."""
    split = split_levels(readings)
    jumps = np.abs(np.diff(readings[np.argsort(x, kind="stable")])) > 0.6 * (split.high - split.low)
    return split.is_clear and jumps.sum() >= 3


def _large(table: Table, y: Column, trials: Array | None) -> str:
    """The kind of a column without a unit that goes well beyond 1."""
    high = y.values.max()
    named = y.quantity == "probability"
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
    raise _either(
        table,
        y,
        f"reaches {high:g} but has no unit",
        "percent",
        "counts with --trials N",
        "mean with --levels LOW:HIGH",
    )


def _either(table: Table, y: Column, cause: str, *kinds: str) -> Exception:
    return table.error(f"{y} {cause}; give {' or '.join(f'--kind {kind}' for kind in kinds)}")


def probabilities(
    table: Table, y: Column, kind: str, trials: Array | None, options: TableOptions
) -> Array:
    """The probability in each row, for every kind but shots."""
    if kind == "counts":
        if trials is None:
            raise table.error(f"{y} holds counts, but not out of how many; give --trials N")
        if (wrong := (y.values < 0) | (y.values > trials)).any():
            row = wrong.argmax()
            raise table.error(
                f"{y.values[row]:g} in {y} is not a count out of {trials[row]:g}", row
            )
        return y.values / trials
    low, high = {"percent": (0, 100), "mean": options.levels or (-1, 1)}.get(kind, (0, 1))
    fractions = (y.values - low) / (high - low)
    if (wrong := np.abs(fractions - 0.5) > 0.5 + _SLACK).any():
        row = wrong.argmax()
        raise table.error(f"{y.values[row]:g} in {y} is not between {low:g} and {high:g}", row)
    if stray := int(np.sum(np.abs(fractions - 0.5) > 0.5 + 1e-6)):
        warn(f"{table.file}: {stray} values of {y} just beyond {low:g} or {high:g} were clipped")
    return np.clip(fractions, 0, 1)


def shot_states(table: Table, x: Array, y: Column) -> tuple[Array, float, float]:
    """1 for each reading at the high level and 0 for the others, and the two levels."""
    # A few wild readings, as from a probe that lifts, must not pass for a level.
    tame = np.clip(y.values, *np.quantile(y.values, [0.005, 0.995]))
    split = split_levels(tame if np.ptp(tame) else y.values)
    if np.ptp(y.values) and (not split.is_clear or has_third_level(tame, split.threshold)):
        raise table.error(f"the readings in {y} are not two-level, so they are not single shots")
    states = y.values > split.threshold
    if _is_hysteretic(x, states):
        raise table.error(
            "is a hysteresis loop: the state depends on the direction of the sweep; "
            "a switching probability needs a reset before each shot"
        )
    low, high = (
        float(np.median(side)) if len(side) else np.nan
        for side in (y.values[~states], y.values[states])
    )
    return states.astype(float), low, high


def _is_hysteretic(x: Array, states: np.ndarray) -> bool:
    """Whether shots on the way up and on the way down differ as no chance would make them."""
    steps = np.diff(x, prepend=x[0])
    up, down = steps > 0, steps < 0
    if min(up.mean(), down.mean()) < 0.25 or np.median(np.abs(steps)) > np.ptp(x) / 8:
        return False
    gap = abs(states[up].mean() - states[down].mean())
    return bool(gap > max(0.15, 2 / np.sqrt(len(x))))
