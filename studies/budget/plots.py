"""A device budget: success against each non-ideality, and the time to solution against size."""

import math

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
from .result import Budget, Limit


@styled
def plot_budget(
    budget: Budget, ax: Axes | None = None, *, name: str | None = None
) -> Figure | Axes:
    """A figure with a panel for each limit, or the axes of the one limit `name`."""
    if not budget.limits:
        raise InputError("this budget has no limits to plot")
    if name is not None or ax is not None:
        ax = new_axes(ax)
        _draw_limit(ax, budget, choice("name", name, list(budget.limits)))
        ax.legend()
        return ax
    columns = min(len(budget.limits), 3)
    rows = math.ceil(len(budget.limits) / columns)
    figure = new_figure(rows, columns, (3.6, 2.8))
    keys: dict[str, Artist] = {}
    for index, each in enumerate(budget.limits, start=1):
        panel = figure.add_subplot(rows, columns, index)
        _draw_limit(panel, budget, each)
        handles, labels = panel.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=columns + 1)
    return figure


def _draw_limit(ax: Axes, budget: Budget, name: str) -> None:
    limit = budget.limits[name]
    values = [value for value, _ in limit.scan]
    mean, low, high = np.array([_height(budget, rate) for _, rate in limit.scan]).T
    ax.fill_between(values, low, high, color=BLUE, alpha=0.2, linewidth=0)
    ax.plot(values, mean, "o-", color=BLUE, markersize=3, label="scan, with 95% interval")
    ideal, target = (1, budget.slowdown) if budget.slowdown else (budget.ideal.mean, budget.target)
    ax.axhline(ideal, color=GREY, linestyle=":", linewidth=1, label="ideal device")
    ax.axhline(target, color=BLACK, linestyle="--", linewidth=1, label="target")
    if limit.status == "found" and limit.value:
        span = limit.low or min(values), limit.high or max(values)
        ax.axvspan(*span, color=ORANGE, alpha=0.25, linewidth=0)
        ax.axvline(limit.value, color=ORANGE, linewidth=1, label="limit, with 95% interval")
    if limit.rerun and limit.value:
        rerun, *ends = _height(budget, limit.rerun)
        reach = np.abs(np.subtract(ends, rerun))[:, None]
        ax.errorbar(limit.value, rerun, reach, fmt="D", color=RED, label="fresh rerun")
    if limit.card:
        ax.axvline(limit.card, color=GREEN, linestyle="-.", linewidth=1, label="the card's value")
    if budget.joint and (value := budget.joint.values.get(name)):
        ax.axvline(value, color=BLACK, linewidth=1, label="with all flaws together")
    label = limit.label[0].upper() + limit.label[1:]
    ax.set(xlabel=f"{label}{_scale(ax, limit)}", ylabel="Success rate")
    if budget.slowdown:
        ax.set(ylabel="Time per solution, × ideal", ylim=(0, 2.5 * budget.slowdown))
    ax.set_title(limit.headline)


def _height(budget: Budget, rate: Rate) -> list[float]:
    """What is drawn, with its interval. An endless slowdown leaves the panel at the top."""
    if rate.slowdown and budget.slowdown:
        return [min(each, 10 * budget.slowdown) for each in rate.slowdown]
    return [rate.mean, rate.low, rate.high]


def _scale(ax: Axes, limit: Limit) -> str:
    """Set the ticks, and give their unit. They carry none, or they would run into each other."""
    if limit.unit == "bits":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ""
    ax.set_xscale("log")
    left, right = ax.get_xlim()
    factor, prefix = scale_of(right) if limit.unit in ("V", "s") else (1, "")
    factor, unit = (factor, prefix + limit.unit) if limit.unit else (100, "%")
    steps = (1, 1.5, 2, 3, 5, 7) if right < 5 * left else (1, 2, 5) if right < 40 * left else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(lambda value, _: f"{factor * value:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    return f" ({unit})"


@styled
def plot_scaling(budget: Budget, ax: Axes | None = None, *, unit: str = "sweeps") -> Axes:
    """Median TTS99 with its quartiles, in `sweeps` or in the hardware's `seconds`.

    A triangle at the top marks a size at which the median instance was never solved.
    """
    ax, unit = new_axes(ax), choice("unit", unit, ("sweeps", "seconds"))
    if not budget.scaling:
        raise InputError("this budget has no times to solution; give it sizes")
    for device in dict.fromkeys(row.device for row in budget.scaling):
        rows = [row for row in budget.scaling if row.device == device]
        sizes = np.array([row.variables for row in rows])
        times = np.array([getattr(row, unit) for row in rows])
        low, median, high = np.where(np.isfinite(times), times, np.nan).T
        (line,) = ax.plot(sizes, median, "o-", label=plain(device))
        upper = np.fmax(median, high)
        ax.fill_between(sizes, low, upper, color=line.get_color(), alpha=0.15, linewidth=0)
        ax.vlines(sizes, low, upper, color=line.get_color(), alpha=0.4, linewidth=0.8)
        unsolved, top = sizes[np.isnan(median)], ax.get_xaxis_transform()
        ax.plot(unsolved, np.full(len(unsolved), 0.98), "^", color=line.get_color(), transform=top)
    if not any(0 < getattr(row, unit)[0] < math.inf for row in budget.scaling):
        ax.set_ylim(1, 10)
    ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True)
    source = "Synthetic random 3-SAT" if budget.synthetic_scaling else "The given instances"
    hardware = f"Projected TTS99, {budget.settings.order or 'free'} updates (s)"
    ax.set(xlabel="Variables", ylabel="TTS99 (sweeps)" if unit == "sweeps" else hardware)
    ax.set_title(f"{source}: median and quartiles")
    ax.legend()
    return ax


@styled
def scaling_overview(budget: Budget) -> Figure:
    figure = new_figure(1, 2)
    for unit, ax in zip(("sweeps", "seconds"), figure.subplots(1, 2), strict=True):
        plot_scaling(budget, ax, unit=unit)
    return figure
