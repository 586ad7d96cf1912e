"""A statistic of a study against its grid keys."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...common.display import si
from ...common.errors import InputError
from ...devices.card import COMPUTED
from ...figures.style import COLOURS, new_axes, new_figure, plain, styled
from .axes import MAGNET_KEYS
from .table import SweepTable

_LABELS = {
    "success_rate": "Success rate",
    "mean_min_energy": "Mean minimum energy",
    "seconds_per_solution": "Time per solution (s)",
    "joules_per_solution": "Energy per solution (J)",
    "barrier": "Barrier (kT)",
    "pulse_width": "Pulse width (s)",
    "diameter": "Diameter (m)",
}
_VOLTS = ("gain", "offset", "offset_sigma", "trim_step", "drive_range", "noise_sigma")
_FREE = "free-running"
_REPEATS = ("chip", "seed")
_DESIGN_NOTE = (
    "Energy is the junctions' own unless the magnet file has [costs]. "
    "Reading a free-running junction is not counted."
)
_MOST_PANELS, _MOST_TICKS, _MOST_BARS = 6, 10, 40


@dataclass(slots=True)
class _Moments:
    """A running mean and spread, so that no row needs to be kept."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)

    @property
    def deviation(self) -> float:
        return math.sqrt(self.squares / max(self.count - 1, 1))


_Series = dict[str, dict[str, _Moments]]


@styled
def plot_sweep(
    table: SweepTable,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str = "success_rate",
    by: str | None = None,
) -> Axes:
    """Column `y` against column `x`, with a line for each value of column `by`.

    A marker is the mean of the rows that share it, and its bar their standard deviation.
    Failed points are left out.
    """
    ax, x = new_axes(ax), x or _varied(table)[0]
    series = _gather(table, x, y, by)
    labels = list(dict.fromkeys(label for groups in series.values() for label in groups))
    numeric = all(map(_is_number, labels))
    places = {label: float(label) if numeric else index for index, label in enumerate(labels)}
    for index, groups in enumerate(series.values()):
        shift = 0 if numeric else (index - (len(series) - 1) / 2) * 0.4 / len(series)
        points = sorted(
            (places[k] + shift, each.mean, each.deviation) for k, each in groups.items()
        )
        _draw(ax, np.array(points).T, y, numeric and x not in _REPEATS)
    if numeric:
        _number_ticks(ax, list(places.values()), x)
    else:
        _name_ticks(ax, labels)
    ax.set(
        xlabel=plain(f"{x} (V)" if x in _VOLTS else _LABELS.get(x, x)),
        ylabel=_LABELS.get(y, plain(y)),
    )
    if y == "success_rate":
        ax.set_ylim(-0.03, 1.03)
    means = [each.mean for groups in series.values() for each in groups.values()]
    if y.endswith("_per_solution") and means and 0 < 30 * min(means) < max(means):
        ax.set_yscale("log")
    if by and series:
        ax.legend(ax.containers, [_short(name) for name in series], title=plain(by))
    series.pop(_FREE, None)  # Its rows for each pulse width are one and the same.
    pooled = any(each.count > 1 for groups in series.values() for each in groups.values())
    notes = ["Mean ± standard deviation of the rows"] * pooled
    ax.set_title("\n".join(notes + [f"The device is {COMPUTED}"] * table.computed))
    return ax


@styled
def sweep_overview(table: SweepTable, y: str) -> Figure:
    """A panel for each key that varies, with lines for the first other key that has few values."""
    keys = _varied(table)[:_MOST_PANELS]
    columns = min(len(keys), 3)
    rows = math.ceil(len(keys) / columns)
    figure = new_figure(rows, columns)
    for index, x in enumerate(keys, start=1):
        others = (key for key in keys if key != x and table.grid[key] <= len(COLOURS))
        plot_sweep(table, figure.add_subplot(rows, columns, index), x=x, y=y, by=next(others, None))
    return figure


@styled
def design_chart(table: SweepTable) -> Figure:
    """Time and energy against the first of the magnet's keys, with a line for each of another."""
    x, *others = sorted(_varied(table), key=lambda key: key not in MAGNET_KEYS)
    by = next((key for key in others if table.grid[key] <= len(COLOURS)), None)
    figure = new_figure(1, 2)
    for index, y in enumerate(("seconds_per_solution", "joules_per_solution"), start=1):
        plot_sweep(table, figure.add_subplot(1, 2, index), x=x, y=y, by=by)
    figure.supxlabel(_DESIGN_NOTE, fontsize="small")
    return figure


def _varied(table: SweepTable) -> list[str]:
    """Chips and seeds are repeats to average over, unless nothing else varies."""
    keys = [key for key, count in table.grid.items() if count > 1]
    return [key for key in keys if key not in _REPEATS] or keys[:1] or ["file"]


def _gather(table: SweepTable, x: str, y: str, by: str | None) -> _Series:
    series: _Series = defaultdict(lambda: defaultdict(_Moments))
    for row in table.rows():
        if unknown := [key for key in (x, y, by) if key and key not in row]:
            cause = f"has no column {unknown[0]!r}; its columns are {', '.join(row)}"
            raise InputError(cause, table.path)
        if _is_number(row[y]):
            name = row[by] if by else ""
            if by == "pulse_width" and _is_number(name):
                name = si(float(name), "s") if float(row["pulses_per_sweep"]) else _FREE
            series[name][row[x]].add(float(row[y]))
    return series


def _draw(ax: Axes, points: np.ndarray, y: str, joined: bool) -> None:
    places, means, deviations = points
    ceiling = 1 if y == "success_rate" else np.inf
    reach = np.minimum(deviations, [np.abs(means), np.abs(ceiling - means)])
    bars = reach if deviations.any() and len(means) <= _MOST_BARS else None
    ax.errorbar(places, means, bars, fmt="o-" if joined else "o", elinewidth=0.8)


def _number_ticks(ax: Axes, places: Sequence[float], x: str) -> None:
    if places and x not in _REPEATS and 0 < 30 * min(places) < max(places):
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=5, integer=all(place % 1 == 0 for place in places))


def _name_ticks(ax: Axes, labels: Sequence[str]) -> None:
    shown = range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
    names = [_short(labels[index]) for index in shown]
    slanted = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 45 else {}
    ax.set_xticks(shown, names, **slanted)  # type: ignore[arg-type]
    ax.set_xlim(-0.5, len(labels) - 0.5)


def _short(label: str) -> str:
    label = label.removeprefix("'")
    label = label if len(label) <= 24 else PurePath(label).name
    return plain(label if len(label) <= 24 else f"…{label[-23:]}")


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
