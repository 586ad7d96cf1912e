"""Plot a column of a study's table against the keys of its grid."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...common.display import si
from ...common.errors import InputError
from ...devices import units
from ...devices.card import COMPUTED
from ...figures.style import COLOURS, new_axes, new_figure, plain, styled
from .axes import CARD_KEYS, TABLE_KEYS, declared_type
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
_KEYS_IN_VOLTS = ("gain", "offset", "offset_sigma", "trim_step", "drive_range", "noise_sigma")
_UNIT_OF_TYPE: dict[object, str] = {
    units.Volts: "V",
    units.VoltSpan: "V",
    units.Width: "V",
    units.Range: "V",
    units.Ohms: "Ω",
    units.Seconds: "s",
    units.SlowSeconds: "s",
    units.Pause: "s",
    units.Kelvin: "K",
}
"""A card's key has the unit of the type with which its table declares it."""
_REPEAT_KEYS = ("chip", "seed")
"""These keys only number the repeats of an experiment, so their order means nothing."""
_FREE_RUNNING = "free-running"
_DESIGN_NOTE = (
    "Energy is the junctions' own unless the device has [costs]. "
    "Reading a free-running junction is not counted."
)

_MOST_PANELS = 6
_MOST_COLUMNS = 3
_MOST_TICKS = 10
_MOST_ERROR_BARS = 40
_LONGEST_LABEL = 24
_LEGEND_DIGITS = 10
"""A value in a legend keeps so many digits, since values with one name would share a line."""
_MOST_UPRIGHT_CHARACTERS = 45
"""The names along an axis are slanted if they have more characters in all."""
_LOGARITHMIC_RATIO = 30
"""An axis is logarithmic if its values span more than this factor."""
_GROUP_WIDTH = 0.4
"""At a name on the x axis, the markers of all lines lie side by side within this width."""
_TRIANGLE_SPACING = 0.03
"""Each line's triangles lie this fraction of the axes' height below those of the line before."""


@dataclass(slots=True)
class _Moments:
    """A running mean and variance by Welford's algorithm, so that no row needs to be kept.

    Infinite values, which are those of points that no run solved, are only counted in `unsolved`.
    """

    count: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    unsolved: int = 0

    def add(self, value: float) -> None:
        """Include one more value in the mean and the variance, or count it if it is infinite."""
        if value == math.inf:
            self.unsolved += 1
            return
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squared_deviations += step * (value - self.mean)

    @property
    def deviation(self) -> float:
        """Return the sample standard deviation, which is 0 for a single value."""
        return math.sqrt(self.squared_deviations / max(self.count - 1, 1))


_Line = dict[str, _Moments]
"""A line of a plot has a marker for each text of the column on the x axis."""


@styled
def plot_sweep(
    table: SweepTable,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str = "success_rate",
    by: str | None = None,
) -> Axes:
    """Plot one column of a study's table against another.

    A marker is the mean of the rows that share it, and its bar is their standard deviation. Rows
    with no `y` are left out, such as failed points. So are rows whose time or energy is infinite,
    because no run succeeded. A triangle at the top marks each place that has such rows, since the
    mean there is too low, and the title counts them.

    Args:
        table: What `sweep` returned.
        ax: The axes to draw on; by default those of a new figure.
        x: The column on the horizontal axis; by default the first grid key that varies, with `chip`
            and `seed` last.
        y: The column on the vertical axis.
        by: A column for each of whose values a line is drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the table has no such column.
    """
    ax = new_axes(ax)
    x = x or _varied_keys(table)[0]
    lines = _gather_lines(table, x, y, by)
    earlier = len(ax.containers)
    _draw_lines(ax, list(lines.values()), x, y)
    ax.set(
        xlabel=plain(_axis_label(x)),
        ylabel=_LABELS.get(y, plain(y)),
    )
    if y == "success_rate":
        ax.set_ylim(-0.03, 1.03)
    means = [marker.mean for line in lines.values() for marker in line.values() if marker.count]
    if y.endswith("_per_solution") and _spans_decades(means):
        ax.set_yscale("log")
    if by and lines:
        ax.legend(ax.containers[earlier:], [_shorten(name) for name in lines], title=plain(by))
    ax.set_title(_title(table, lines))
    return ax


@styled
def sweep_overview(table: SweepTable, y: str) -> Figure:
    """Return a figure of column `y`, with a panel for each grid key that varies.

    Each panel has a line for each value of the first other key that has few values.
    """
    keys = _varied_keys(table)[:_MOST_PANELS]
    columns = min(len(keys), _MOST_COLUMNS)
    rows = math.ceil(len(keys) / columns)
    figure = new_figure(rows, columns)
    for index, x in enumerate(keys, start=1):
        by = _key_for_lines(table, [key for key in keys if key != x])
        plot_sweep(table, figure.add_subplot(rows, columns, index), x=x, y=y, by=by)
    return figure


@styled
def design_chart(table: SweepTable) -> Figure:
    """Return a figure of the time and the energy per solution against a parameter of the device.

    That is the first key of its card or magnet that varies. Each value of another key gets a line.
    """
    x, *others = sorted(_varied_keys(table), key=lambda key: key not in TABLE_KEYS)
    by = _key_for_lines(table, others)
    figure = new_figure(1, 2)
    for index, y in enumerate(("seconds_per_solution", "joules_per_solution"), start=1):
        plot_sweep(table, figure.add_subplot(1, 2, index), x=x, y=y, by=by)
    figure.supxlabel(_DESIGN_NOTE, fontsize="small")
    return figure


def _card_unit(column: str) -> str:
    """Return the symbol of the unit of a card's key, or an empty string for any other column."""
    if column not in CARD_KEYS:
        return ""
    return _UNIT_OF_TYPE.get(declared_type(*CARD_KEYS[column]), "")


def _axis_label(column: str) -> str:
    """Return the label of an x axis that shows this column, with its unit if it has one."""
    if column in _LABELS:
        return _LABELS[column]
    unit = "V" if column in _KEYS_IN_VOLTS else _card_unit(column)
    return f"{column} ({unit})" if unit else column


def _varied_keys(table: SweepTable) -> list[str]:
    """Return the columns that are worth an x axis: the grid keys that have several values.

    Chips and seeds are repeats to average over, unless nothing else varies. If no key varies, the
    one column is `file`.
    """
    varied = [key for key, count in table.grid.items() if count > 1]
    if not varied:
        return ["file"]
    return [key for key in varied if key not in _REPEAT_KEYS] or varied[:1]


def _key_for_lines(table: SweepTable, keys: Iterable[str]) -> str | None:
    """Return the first of `keys` with few enough values to give each a colour, or None."""
    return next((key for key in keys if table.grid[key] <= len(COLOURS)), None)


def _gather_lines(table: SweepTable, x: str, y: str, by: str | None) -> dict[str, _Line]:
    """Return the mean and deviation of column `y` at each `x`, by the name of each line."""
    lines: dict[str, _Line] = defaultdict(lambda: defaultdict(_Moments))
    for row in table.rows():
        for column in (x, y, by):
            if column and column not in row:
                cause = f"has no column {column!r}; its columns are {', '.join(row)}"
                raise InputError(cause, table.path)
        if _is_finite_number(row[y]) or row[y] == "inf":
            lines[_line_name(row, by)][row[x]].add(float(row[y]))
    return lines


def _line_name(row: dict[str, str], by: str | None) -> str:
    """Return the name of the line that a row belongs to, which is its text in the column `by`.

    A card's value is given its unit. By pulse width, all free-running junctions share one line.
    """
    if not by:
        return ""
    unit = _card_unit(by)
    if not unit or not _is_finite_number(row[by]):
        return row[by]
    if by == "pulse_width" and float(row["pulses_per_sweep"]) == 0:
        return _FREE_RUNNING
    return si(float(row[by]), unit, _LEGEND_DIGITS)


def _draw_lines(ax: Axes, lines: Sequence[_Line], x: str, y: str) -> None:
    """Draw the lines of column `y`, and set the x axis for the numbers or names of column `x`."""
    labels = list(dict.fromkeys(label for line in lines for label in line))
    if all(map(_is_finite_number, labels)):
        places = {label: float(label) for label in labels}
        for index, line in enumerate(lines):
            _draw_line(ax, line, index, places, y, joined=x not in _REPEAT_KEYS)
        _set_number_ticks(ax, list(places.values()), x)
        return
    for index, line in enumerate(lines):
        shift = (index - (len(lines) - 1) / 2) * _GROUP_WIDTH / len(lines)
        places = {label: place + shift for place, label in enumerate(labels)}
        _draw_line(ax, line, index, places, y, joined=False)
    _set_name_ticks(ax, labels)


def _draw_line(
    ax: Axes, line: _Line, index: int, places: dict[str, float], y: str, joined: bool
) -> None:
    """Plot one curve of a parameter scan: the mean of the table's column `y` at each value of x.

    `places` gives the position of each value on the x axis, and `joined` connects the markers. They
    have error bars if they are few. Where a row had no solved run, a triangle is drawn at the top,
    at a height set by the curve's number `index`.
    """
    markers = []
    for label, marker in line.items():
        mean = marker.mean if marker.count else math.nan  # NaN leaves a gap in the line.
        markers.append((places[label], mean, marker.deviation))
    positions, means, deviations = np.array(sorted(markers)).T
    bars = None
    if deviations.any() and len(means) <= _MOST_ERROR_BARS:
        # No bar reaches below 0, or past a success rate of 1.
        ceiling = 1 if y == "success_rate" else np.inf
        bars = np.minimum(deviations, [np.abs(means), np.abs(ceiling - means)])
    drawn = ax.errorbar(positions, means, bars, fmt="o-" if joined else "o", elinewidth=0.8)

    unsolved = [places[label] for label, marker in line.items() if marker.unsolved]
    if unsolved:
        heights = np.full(len(unsolved), 0.98 - _TRIANGLE_SPACING * (index % len(COLOURS)))
        colour = drawn.lines[0].get_color()
        ax.plot(unsolved, heights, "^", color=colour, transform=ax.get_xaxis_transform())


def _title(table: SweepTable, lines: dict[str, _Line]) -> str:
    """Return the notes that head a plot: on averaged rows, unsolved rows and a computed device."""
    notes = []
    # The rows of a free-running junction at several pulse widths are one and the same.
    counted = [line for name, line in lines.items() if name != _FREE_RUNNING]
    if any(marker.count > 1 for line in counted for marker in line.values()):
        notes.append("Mean ± standard deviation of the rows")
    markers = [marker for line in lines.values() for marker in line.values()]
    unsolved = sum(marker.unsolved for marker in markers)
    if unsolved:
        rows = unsolved + sum(marker.count for marker in markers)
        notes.append(f"▲ Never solved, and left out: {unsolved:,} of {rows:,} rows")
    if table.computed:
        notes.append(f"The device is {COMPUTED}")
    return "\n".join(notes)


def _set_number_ticks(ax: Axes, places: Sequence[float], x: str) -> None:
    """Make the x axis logarithmic if `places` span decades, or else give it a few round ticks."""
    if x not in _REPEAT_KEYS and _spans_decades(places):
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=5, integer=all(place % 1 == 0 for place in places))


def _set_name_ticks(ax: Axes, labels: Sequence[str]) -> None:
    """Write the labels along the x axis at 0, 1, 2 and so on, skipping some if they are many."""
    shown = range(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
    names = [_shorten(labels[index]) for index in shown]
    if sum(map(len, names)) > _MOST_UPRIGHT_CHARACTERS:
        ax.set_xticks(shown, names, rotation=30, ha="right")
    else:
        ax.set_xticks(shown, names)
    ax.set_xlim(-0.5, len(labels) - 0.5)


def _spans_decades(values: Sequence[float]) -> bool:
    """Return whether the values are positive, and far enough apart for a logarithmic axis."""
    return bool(values) and 0 < _LOGARITHMIC_RATIO * min(values) < max(values)


def _shorten(label: str) -> str:
    """Return a text of the table as a short label. A long one keeps only its file name or end."""
    label = label.removeprefix("'")  # The table guards text that a spreadsheet would run.
    if len(label) > _LONGEST_LABEL:
        label = PurePath(label).name
    if len(label) > _LONGEST_LABEL:
        label = "…" + label[-(_LONGEST_LABEL - 1) :]
    return plain(label)


def _is_finite_number(text: str) -> bool:
    """Return whether a text of the table is a finite number."""
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
