"""Plot a budget: success against each non-ideality, and the time to solution against size."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ...common.checks import choice
from ...common.errors import InputError
from ...figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    new_axes,
    new_figure,
    plain,
    scale_of,
    styled,
)
from .rates import Rate
from .result import Budget, Limit, Scaling

_MOST_COLUMNS = 3
_PANEL_INCHES = (3.6, 2.8)
_SHOWN_SLOWDOWNS = 2.5
"""The axis of a slowdown reaches to so many times the allowed one."""
_DRAWN_SLOWDOWNS = 10
"""A larger slowdown is drawn at so many times the allowed one, so that infinity leaves the top."""


@styled
def plot_budget(
    budget: Budget, ax: Axes | None = None, *, name: str | None = None
) -> Figure | Axes:
    """Plot the success rate, or the slowdown, against each non-ideality, with its tolerance.

    Args:
        budget: What `budget` returned.
        ax: The axes on which to draw the one non-ideality `name`; by default those of a new figure.
        name: One key of `budget.limits` to plot; by default all. It is needed with `ax`.

    Returns:
        A figure with a panel for each non-ideality, or with `name` the axes of that one.

    Raises:
        InputError: If the budget has no tolerances, or none of that name.
    """
    if not budget.limits:
        raise InputError("this budget has no tolerances to plot")
    if name is not None or ax is not None:
        ax = new_axes(ax)
        _draw_panel(ax, budget, choice("name", name, list(budget.limits)))
        ax.legend()
        return ax
    columns = min(len(budget.limits), _MOST_COLUMNS)
    rows = math.ceil(len(budget.limits) / columns)
    figure = new_figure(rows, columns, _PANEL_INCHES)
    legend: dict[str, Artist] = {}
    for index, each in enumerate(budget.limits, start=1):
        panel = figure.add_subplot(rows, columns, index)
        _draw_panel(panel, budget, each)
        handles, labels = panel.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    figure.legend(
        list(legend.values()), list(legend), loc="outside lower center", ncols=columns + 1
    )
    return figure


def _draw_panel(ax: Axes, budget: Budget, name: str) -> None:
    """Draw the scan of the non-ideality `name` with the target, and mark its tolerance."""
    limit = budget.limits[name]
    values = [value for value, _ in limit.scan]
    mean, low, high = np.array([_y_with_interval(budget, rate) for _, rate in limit.scan]).T
    ax.fill_between(values, low, high, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(values, mean, "o-", color=BLUE, markersize=3, label="scan, with 95% interval")

    if budget.slowdown:
        ideal = 1.0
        target = budget.slowdown
        ax.set(ylabel="Time per solution, × ideal", ylim=(0, _SHOWN_SLOWDOWNS * budget.slowdown))
    else:
        ideal = budget.ideal.mean
        target = budget.target
        ax.set(ylabel="Success rate")
    ax.axhline(ideal, color=GREY, linestyle=":", linewidth=1, label="ideal device")
    ax.axhline(target, color=BLACK, linestyle="--", linewidth=1, label="target")

    if limit.status == "found" and limit.value:
        span = limit.low or min(values), limit.high or max(values)
        ax.axvspan(*span, color=ORANGE, alpha=0.25, linewidth=0)
        ax.axvline(limit.value, color=ORANGE, linewidth=1, label="tolerance, with 95% interval")
    if limit.rerun and limit.value:
        rerun, *ends = _y_with_interval(budget, limit.rerun)
        bar = np.abs(np.subtract(ends, rerun))[:, None]
        ax.errorbar(limit.value, rerun, bar, fmt="D", color=RED, label="fresh rerun")
    if limit.card:
        ax.axvline(limit.card, color=GREEN, linestyle="-.", linewidth=1, label="the card's value")
    if budget.joint and (value := budget.joint.values.get(name)):
        ax.axvline(value, color=BLACK, linewidth=1, label="all non-idealities at once")
    _set_x_axis(ax, limit)
    ax.set_title(limit.headline)


def _y_with_interval(budget: Budget, rate: Rate) -> list[float]:
    """Return the height at which to plot `rate`, and the two ends of its 95% interval.

    That is the success rate, or if the budget limits the slowdown, the slowdown capped for display.
    """
    if rate.slowdown and budget.slowdown:
        return [min(each, _DRAWN_SLOWDOWNS * budget.slowdown) for each in rate.slowdown]
    return [rate.mean, rate.low, rate.high]


def _set_x_axis(ax: Axes, limit: Limit) -> None:
    """Set the scale, the ticks and the label of the x axis for the values of a non-ideality.

    The unit is in the label, since ticks that carried it would run into each other.
    """
    label = limit.label[0].upper() + limit.label[1:]
    if limit.unit == "bits":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel(label)
        return
    ax.set_xscale("log")
    left, right = ax.get_xlim()
    factor, unit = _shown_unit(limit.unit, right)
    ax.xaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(left, right)))
    ax.xaxis.set_major_formatter(lambda value, _: f"{factor * value:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_xlabel(f"{label} ({unit})")


def _shown_unit(unit: str, largest: float) -> tuple[float, str]:
    """Return the factor for values up to `largest`, and their unit then. A fraction is in %."""
    if not unit:
        return 100, "%"
    if unit in ("V", "s"):
        factor, prefix = scale_of(largest)
        return factor, prefix + unit
    return 1, unit


def _ticks_in_a_decade(left: float, right: float) -> tuple[float, ...]:
    """Return the multiples of each power of ten that get a tick: fewer, the wider the axis is."""
    if right < 5 * left:
        return (1, 1.5, 2, 3, 5, 7)
    if right < 40 * left:
        return (1, 2, 5)
    return (1,)


@styled
def plot_scaling(budget: Budget, ax: Axes | None = None, *, unit: str = "sweeps") -> Axes:
    """Plot the median time to solution, TTS99, with its quartiles against the number of variables.

    A triangle at the top marks a size at which the median instance was never solved.

    Args:
        budget: What `budget` returned.
        ax: The axes to draw on; by default those of a new figure.
        unit: `sweeps`, or the hardware's `seconds`.

    Returns:
        The axes, with a line for each device in `budget.scaling`.

    Raises:
        InputError: If the budget has no times to solution.
    """
    ax = new_axes(ax)
    unit = choice("unit", unit, ("sweeps", "seconds"))
    if not budget.scaling:
        raise InputError("this budget has no times to solution; give it sizes")
    for device in dict.fromkeys(row.device for row in budget.scaling):
        _draw_times(ax, [row for row in budget.scaling if row.device == device], unit)
    lower_quartiles = [getattr(row, unit)[0] for row in budget.scaling]
    if not any(0 < time < math.inf for time in lower_quartiles):
        ax.set_ylim(1, 10)  # A logarithmic axis cannot scale itself to no data.
    ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Variables")
    if unit == "sweeps":
        ax.set_ylabel("TTS99 (sweeps)")
    else:
        ax.set_ylabel(f"Projected TTS99, {budget.settings.order or 'free-running'} updates (s)")
    source = "Synthetic random 3-SAT" if budget.synthetic_scaling else "The given instances"
    ax.set_title(f"{source}: median and quartiles")
    ax.legend()
    return ax


def _draw_times(ax: Axes, rows: Sequence[Scaling], unit: str) -> None:
    """Draw one device's median TTS99 and its quartiles at each size, in `sweeps` or `seconds`."""
    sizes = np.array([row.variables for row in rows])
    times = np.array([getattr(row, unit) for row in rows])
    low, median, high = np.where(np.isfinite(times), times, np.nan).T
    (line,) = ax.plot(sizes, median, "o-", label=plain(rows[0].device))
    colour = line.get_color()
    upper = np.fmax(median, high)  # The band ends at the median if the upper quartile is infinite.
    ax.fill_between(sizes, low, upper, color=colour, alpha=0.15, linewidth=0)
    ax.vlines(sizes, low, upper, color=colour, alpha=0.4, linewidth=0.8)
    unsolved = sizes[np.isnan(median)]
    near_top = np.full(len(unsolved), 0.98)
    ax.plot(unsolved, near_top, "^", color=colour, transform=ax.get_xaxis_transform())


@styled
def scaling_overview(budget: Budget) -> Figure:
    """Return a figure of TTS99 against size, in sweeps on the left and in seconds on the right."""
    figure = new_figure(1, 2)
    for unit, ax in zip(("sweeps", "seconds"), figure.subplots(1, 2), strict=True):
        plot_scaling(budget, ax, unit=unit)
    return figure
