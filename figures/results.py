"""Views of annealing runs: their energies, their successes and the states that they visit."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.statistics import wilson_interval
from ..machine.results.result import Result
from ..machine.settings import rule_of
from .style import COLOURS, MAPPING_COLOURS, new_axes, new_figure, plain, styled

MAPPING_NAMES = {"hypergraph": "hypergraph", "sug": "SUG"}

_POINTS = 250
"""About the most points of a curve; a longer run is pooled into stretches of sweeps."""


@styled
def plot_runs(results: Sequence[Result], traced: Sequence[Result]) -> Figure:
    """Energy and success on one problem. `traced` hold the energies of the first runs, or all."""
    figure, first = new_figure(1, 2), results[0]
    left, right = figure.subplots(1, 2)
    runs = f"{first.runs:,} run{'s' * (first.runs > 1)}"
    some = "" if traced[0].runs == first.runs else f"first {traced[0].runs:,} of "
    plot_trajectories(traced, left).set_title(f"Energy, {some}{runs}", loc="left")
    plot_success(results, right).set_title(f"Success, {runs}", loc="left")
    shared = (
        values[0] for values in zip(*map(_traits, results), strict=True) if len({*values}) < 2
    )
    figure.suptitle(", ".join(shared), fontsize=10)
    return figure


@styled
def plot_trajectories(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """The energy against the sweep: its mean, its middle 90%, and the mean of each run's least.

    An `anneal` result needs `Settings(record=["energies"])`. Several results share the axes.
    """
    entries = labelled(result)
    curves = [trajectory(each) for each, _, _ in entries]
    ax = new_axes(ax)
    lines = []
    for curve, (_, _, colour) in zip(curves, entries, strict=True):
        sweeps, dot = curve["sweep"], "o" if len(curve["sweep"]) == 1 else ""
        band = ax.fill_between(sweeps, curve["p5"], curve["p95"], color=colour, alpha=0.2, lw=0)
        (mean,) = ax.plot(sweeps, curve["mean"], color=colour, linewidth=1, marker=dot)
        (least,) = ax.plot(sweeps, curve["least_so_far"], "--", color=colour, linewidth=1)
        lines.append(mean)
    labels = [label for _, label, _ in entries] if len(entries) > 1 else ["mean"]
    keys = [*lines, band, least], [*labels, "middle 90%", "least so far, mean"]
    legend = ax.legend(*keys, loc="upper right")
    if len(entries) > 1:
        for handle in legend.legend_handles[-2:]:
            handle.set(color="grey", alpha=0.6)  # type: ignore[union-attr]
    bottom, top = ax.get_ylim()
    # A run that stays hot fills the height, so the legend gets room of its own.
    highest = max(curve["p95"][len(curve["p95"]) // 2 :].max() for curve in curves)
    if highest > top - 0.1 * len(keys[1]) * (top - bottom):
        ax.set_ylim(top=top + 0.12 * len(keys[1]) * (top - bottom))
    _sweep_axis(ax, entries)
    ax.set_ylabel("Energy (violated weight)")
    return ax


def trajectory(result: Result) -> dict[str, NDArray[np.float64]]:
    """The columns that `plot_trajectories` draws. `sweep` is the last one of each stretch."""
    if result.energies is None:
        raise InputError('no energies were kept; run with Settings(record=["energies"])')
    bounds = _stretches(result)
    stretches = [result.energies[:, start:stop] for start, stop in pairwise(bounds)]
    low, high = np.transpose([np.quantile(part, [0.05, 0.95]) for part in stretches])
    least = np.minimum.accumulate([part.min(axis=1) for part in stretches])
    return {
        "sweep": bounds[1:],
        "mean": np.array([part.mean() for part in stretches]),
        "p5": low,
        "p95": high,
        "least_so_far": least.mean(axis=1),
    }


def _stretches(result: Result) -> NDArray[np.int64]:
    """Their bounds. A short period of the schedule fits each whole, or the two would beat."""
    length, schedule = -(-result.sweeps // _POINTS), result.settings.schedule
    period = schedule.period if schedule else None
    if length > 1 and period and period < 4 * length:
        length = period * -(-length // period)
    return np.append(np.arange(max(result.sweeps // length, 1)) * length, result.sweeps)


@styled
def plot_success(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """The share of runs that have succeeded by each sweep, with its 95% interval."""
    ax, entries = new_axes(ax), labelled(result)
    lines = []
    for each, _, colour in entries:
        sweeps = np.unique(np.linspace(0, each.sweeps, 4 * _POINTS + 1).round())
        solved = np.searchsorted(np.sort(each.first_hits[each.first_hits > 0]), sweeps, "right")
        low, high = 100 * np.transpose([wilson_interval(count, each.runs) for count in solved])
        ax.fill_between(sweeps, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
        lines += ax.step(sweeps, 100 * solved / each.runs, where="post", color=colour)
    if len(entries) > 1:
        ax.legend(lines, [label for _, label, _ in entries])
    _sweep_axis(ax, entries)
    ax.set(ylabel="Runs solved (%), 95% interval", ylim=(-3, 103))
    return ax


def _sweep_axis(ax: Axes, entries: Sequence[tuple[Result, str, str]]) -> None:
    ax.set(xlabel="Sweep", xlim=(0, 1.01 * max(each.sweeps for each, _, _ in entries)))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def labelled(given: Result | Sequence[Result]) -> list[tuple[Result, str, str]]:
    """Each result with its colour, and a label of what sets it apart from the others."""
    results = [given] if isinstance(given, Result) else list(given)
    if not results:
        raise InputError("there are no results to draw")
    traits = [traits for traits in zip(*map(_traits, results), strict=True) if len({*traits}) > 1]
    labels = [", ".join(own) for own in zip(*traits, strict=True)]
    colours = [MAPPING_COLOURS[each.settings.mapping] for each in results]
    if len(set(colours)) < len(colours):
        colours = [COLOURS[index % len(COLOURS)] for index in range(len(results))]
    labels = labels or [f"result {index + 1}" for index in range(len(results))]
    return list(zip(results, labels, colours, strict=True))


def _traits(result: Result) -> tuple[str, ...]:
    settings = result.settings
    return (
        _short(Path(result.file).name),
        result.engine,
        MAPPING_NAMES[settings.mapping],
        _short(f"{settings.rule} rule")
        if rule_of(settings).flips
        else f"{settings.wiring or 'expanded'} wiring",
        _short(f"device {result.device['name']}"),
        _short(f"{'β' if settings.gain is None else 'gain'} = {settings.schedule}"),
    )


def _short(text: str, length: int = 40) -> str:
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:length])
    return plain(shown + "…" * (len(text) > length))
