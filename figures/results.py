"""These plots show how the energy and the success of annealing runs develop, sweep by sweep."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.statistics import wilson_interval
from ..machine.results.result import Result
from ..machine.settings import rule_of
from .style import MAPPING_COLOURS, new_axes, new_figure, nth_colour, plain, styled

MAPPING_NAMES = {"hypergraph": "hypergraph", "sug": "SUG"}
"""Labels spell the mappings in this way."""

_ENERGY_POINTS = 250
"""A curve of energy has at most about this many points. A longer run is pooled into bins."""
_SUCCESS_STEPS = 1000
"""A curve of success has at most this many steps."""
_MAX_TRAIT_LENGTH = 40


class Series(NamedTuple):
    """A result with the label and the colour that it has in a plot."""

    result: Result
    label: str
    colour: str


@styled
def plot_runs(results: Sequence[Result], traced: Sequence[Result]) -> Figure:
    """Return a figure of the energy and the success against the sweep, for runs on one problem.

    The success comes from `results`. The energy comes from `traced`, which are the same runs, or
    only the first of them, with their energies recorded.
    """
    figure = new_figure(1, 2)
    left, right = figure.subplots(1, 2)
    runs = results[0].runs
    all_runs = "1 run" if runs == 1 else f"{runs:,} runs"
    traced_runs = all_runs if traced[0].runs == runs else f"first {traced[0].runs:,} of {all_runs}"
    plot_trajectories(traced, left)
    left.set_title(f"Energy, {traced_runs}", loc="left")
    plot_success(results, right)
    right.set_title(f"Success, {all_runs}", loc="left")
    shared_traits = [values[0] for values in _trait_columns(results) if len(set(values)) == 1]
    figure.suptitle(", ".join(shared_traits), fontsize=10)
    return figure


@styled
def plot_trajectories(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Plot the problem's energy against the sweep.

    The plot shows the mean over the runs, a band that holds their middle 90%, and the mean of each
    run's least energy so far. A long run is pooled into about 250 bins of sweeps.

    Args:
        result: One result of `anneal` or `spice`, or several, which share the axes. A result of
            `anneal` needs `Settings(record=["energies"])`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the energies of a result were not recorded.

    Examples:
        >>> import hyperpbit as hp
        >>> settings = hp.Settings(runs=20, sweeps=100, record=["energies"])
        >>> result = hp.anneal(hp.generate(20, 80), settings)
        >>> hp.save_figure(hp.plot_trajectories(result), "trajectories.png")
    """
    series = as_series(result, single_label="mean")
    curves = [trajectory(each.result) for each in series]
    ax = new_axes(ax)
    means = []
    for curve, each in zip(curves, series, strict=True):
        sweeps = curve["sweep"]
        colour = each.colour
        marker = "o" if len(sweeps) == 1 else ""
        band = ax.fill_between(sweeps, curve["p5"], curve["p95"], color=colour, alpha=0.2, lw=0)
        means += ax.plot(sweeps, curve["mean"], color=colour, linewidth=1, marker=marker)
        (least,) = ax.plot(sweeps, curve["least_so_far"], "--", color=colour, linewidth=1)

    labels = [each.label for each in series] + ["middle 90%", "least so far, mean"]
    legend = ax.legend([*means, band, least], labels, loc="upper right")
    if len(series) > 1:
        # The last two entries stand for all the results, so they take the colour of none.
        for handle in legend.legend_handles[-2:]:
            handle.set(color="grey", alpha=0.6)  # type: ignore[union-attr]

    # A run that stays hot fills the height, so the legend then gets room of its own.
    bottom, top = ax.get_ylim()
    highest_on_right = max(curve["p95"][len(curve["p95"]) // 2 :].max() for curve in curves)
    if highest_on_right > top - 0.1 * len(labels) * (top - bottom):
        ax.set_ylim(top=top + 0.12 * len(labels) * (top - bottom))
    _set_sweep_axis(ax, series)
    ax.set_ylabel("Energy (unsatisfied weight)")
    return ax


def trajectory(result: Result) -> dict[str, NDArray[np.float64]]:
    """Return statistics of the runs' energies, as columns with one row for each bin of sweeps.

    `sweep` is the last sweep of the bin. `mean`, `p5` and `p95` are the mean and the 5th and 95th
    percentiles in the bin. `least_so_far` is the mean of each run's least energy up to there.
    """
    if result.energies is None:
        raise InputError('no energies were kept; run with Settings(record=["energies"])')
    edges = _sweep_bin_edges(result)
    bins = [result.energies[:, start:stop] for start, stop in pairwise(edges)]
    p5, p95 = np.transpose([np.quantile(energies, [0.05, 0.95]) for energies in bins])
    least_so_far = np.minimum.accumulate([energies.min(axis=1) for energies in bins])
    return {
        "sweep": edges[1:],
        "mean": np.array([energies.mean() for energies in bins]),
        "p5": p5,
        "p95": p95,
        "least_so_far": least_so_far.mean(axis=1),
    }


def _sweep_bin_edges(result: Result) -> NDArray[np.int64]:
    """Return the edges of the bins into which a run's sweeps are pooled, from 0 to their number.

    If the schedule repeats with a short period, a bin holds a whole number of periods, or the two
    would beat. The last bin also takes the sweeps that are left over.
    """
    width = math.ceil(result.sweeps / _ENERGY_POINTS)
    schedule = result.settings.schedule
    period = schedule.period if schedule else None
    if width > 1 and period and period < 4 * width:
        width = period * math.ceil(width / period)
    bins = max(result.sweeps // width, 1)
    return np.append(np.arange(bins) * width, result.sweeps)


@styled
def plot_success(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Plot the percentage of the runs that have succeeded by each sweep, with its 95% interval.

    Args:
        result: One result of `anneal` or `spice`, or several, which share the axes. The legend
            names what differs between them.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import hyperpbit as hp
        >>> formula = hp.generate(20, 80)
        >>> results = [hp.anneal(formula, hp.Settings(sweeps=50, beta=beta)) for beta in (1, 3)]
        >>> ax = hp.plot_success(results)
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['β = 1', 'β = 3']
    """
    ax = new_axes(ax)
    series = as_series(result, single_label="")
    lines = []
    for each, _, colour in series:
        sweeps = np.unique(np.linspace(0, each.sweeps, _SUCCESS_STEPS + 1).round())
        first_hits = np.sort(each.first_hits[each.first_hits > 0])
        solved = np.searchsorted(first_hits, sweeps, "right")
        low, high = 100 * np.transpose([wilson_interval(count, each.runs) for count in solved])
        ax.fill_between(sweeps, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
        lines += ax.step(sweeps, 100 * solved / each.runs, where="post", color=colour)
    if len(series) > 1:
        ax.legend(lines, [label for _, label, _ in series])
    _set_sweep_axis(ax, series)
    ax.set(ylabel="Runs solved (%), 95% interval", ylim=(-3, 103))
    return ax


def _set_sweep_axis(ax: Axes, series: Sequence[Series]) -> None:
    """Label the x axis in whole sweeps, from 0 to the length of the longest run."""
    longest = max(each.result.sweeps for each in series)
    ax.set(xlabel="Sweep", xlim=(0, 1.01 * longest))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def as_series(given: Result | Sequence[Result], single_label: str) -> list[Series]:
    """Return each result with a colour, and with a label that sets it apart from the others.

    A result has the colour of its mapping, unless two have the same mapping. If there is only one
    result, its label is `single_label`.
    """
    results = [given] if isinstance(given, Result) else list(given)
    if not results:
        raise InputError("there are no results to draw")
    labels = _distinguishing_labels(results) if len(results) > 1 else [single_label]
    colours = [MAPPING_COLOURS[result.settings.mapping] for result in results]
    if len(set(colours)) < len(colours):
        colours = [nth_colour(index) for index in range(len(results))]
    return [Series(*fields) for fields in zip(results, labels, colours, strict=True)]


def _distinguishing_labels(results: Sequence[Result]) -> list[str]:
    """Label each result by the traits in which the results differ, and by its number if need be."""
    differing = [values for values in _trait_columns(results) if len(set(values)) > 1]
    if not differing:
        return [f"result {index + 1}" for index in range(len(results))]
    labels = [", ".join(traits) for traits in zip(*differing, strict=True)]
    if len(set(labels)) < len(labels):
        return [f"result {index + 1}, {label}" for index, label in enumerate(labels)]
    return labels


def _trait_columns(results: Sequence[Result]) -> list[tuple[str, ...]]:
    """Return, for each trait such as the file or the mapping, its text in each of the results."""
    return list(zip(*(_traits(result) for result in results), strict=True))


def _traits(result: Result) -> tuple[str, ...]:
    """Return short texts for a result's file, engine, mapping, design, device and schedule."""
    settings = result.settings
    if rule_of(settings).flips:
        design = _shortened(f"{settings.rule} rule")
    else:
        design = f"{settings.wiring or 'expanded'} wiring"
    scheduled_quantity = "β" if settings.gain is None else "gain"
    return (
        _shortened(Path(result.file).name),
        result.engine,
        MAPPING_NAMES[settings.mapping],
        design,
        _shortened(f"device {result.device['name']}"),
        _shortened(f"{scheduled_quantity} = {settings.schedule}"),
    )


def _shortened(text: str) -> str:
    """Return a user's text cut to the length of a label, with "?" for unprintable characters."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:_MAX_TRAIT_LENGTH])
    if len(text) > _MAX_TRAIT_LENGTH:
        shown += "…"
    return plain(shown)
