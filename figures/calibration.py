"""Fits with their data and residuals, telegraph traces and their dwell times."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from ..calibration.fitting.fit import Fit
from ..calibration.report import Calibration
from ..calibration.traces.telegraph import Telegraph
from ..common.display import si
from ..common.statistics import Z95, wilson_interval
from ..devices.card import Card
from .style import (
    BLACK,
    BLUE,
    COLOURS,
    GREY,
    PANEL,
    RED,
    SKY,
    new_axes,
    new_figure,
    plain,
    scale_of,
    styled,
)

_MARKERS = "osD^v<>P"
_MOST_LABELS = 8
_MOST_BARS = 200


@styled
def plot_calibration(calibration: Calibration) -> Figure:
    """All that a calibration found: curves over their residuals, and a trace over its dwells."""
    fits, traces = calibration.fits, calibration.traces
    if not fits and not traces:
        figure = new_figure()
        _plot_spread(calibration.card, figure.add_subplot())
        return figure
    figure = new_figure(1, bool(fits) + bool(traces), (PANEL[0] * 1.15, PANEL[1] * 1.45))
    panels = figure.add_gridspec(1, bool(fits) + bool(traces))
    if fits:
        top, bottom = _stacked(figure, panels[0], 0.4)
        top.sharex(bottom)
        top.tick_params(labelbottom=False)
        plot_fit(fits, top).set_xlabel("")
        plot_residuals(fits, bottom)
    if traces:
        top, bottom = _stacked(figure, panels[-1], 1)
        busiest = min(traces, key=lambda trace: abs(trace.occupancy - 0.5))
        plot_trace(busiest, top)
        plot_dwells(busiest, bottom)
    return figure


def _stacked(figure: Figure, panel: SubplotSpec, ratio: float) -> tuple[Axes, Axes]:
    grid = panel.subgridspec(2, 1, height_ratios=(1, ratio))
    return figure.add_subplot(grid[0]), figure.add_subplot(grid[1])


@styled
def plot_fit(fit: Fit | Sequence[Fit], ax: Axes | None = None) -> Axes:
    """One fit or several, with the data and, where trials are known, their 95% intervals.

    Tails of error rates are drawn as 1 − P, on a logarithmic axis.
    """
    ax = new_axes(ax)
    fits = [fit] if isinstance(fit, Fit) else fit
    lines, labels, tails = [], [], all(one.points.tail for one in fits)
    for index, one in enumerate(fits):
        colour = COLOURS[index % len(COLOURS)]
        v, p = one.points.voltages, one.points.probabilities
        grid = np.linspace(v[0], v[-1], 400)
        fitted, bars = one.curve.probability(grid), _bars(one)
        if tails:
            fitted, p, bars = 1 - fitted, 1 - p, None if bars is None else bars[::-1]
        lines += ax.plot(grid, fitted, color=colour)
        marks = _points(ax, v, p, bars, index, len(fits))
        figures = f"$V_{{50}}$ = {si(one.v50, 'V')}\n$w$ = {si(one.width, 'V')}"
        labels.append(plain(one.label[:40]) if len(fits) > 1 else f"{one.model} fit\n{figures}")
    if len(fits) == 1:
        lines.insert(0, marks)
        labels.insert(0, "data" if _bars(fits[0]) is None else "data, 95% intervals")
    if len(fits) <= _MOST_LABELS:
        rising = (fits[0].curve.sign > 0) != tails
        ax.legend(lines, labels, loc="lower right" if rising else "upper right")
    if tails:
        ax.set(xlabel="Voltage (V)", ylabel="Error rate, 1 − P", yscale="log")
    else:
        ax.set(xlabel="Voltage (V)", ylabel="Probability", ylim=(-0.04, 1.04))
    return ax


@styled
def plot_residuals(fit: Fit | Sequence[Fit], ax: Axes | None = None) -> Axes:
    """Measured minus fitted probability. A wave in them means that the model does not suit."""
    ax = new_axes(ax)
    fits = [fit] if isinstance(fit, Fit) else fit
    ax.axhline(0, color=GREY, linewidth=0.8)
    tails = all(one.points.tail for one in fits)
    for index, one in enumerate(fits):
        volts, residuals, bars = one.points.voltages, one.residuals, _bars(one)
        if tails:
            rates = np.maximum(1 - one.curve.probability(volts), 1e-16)
            residuals, bars = -residuals / rates, None
        _points(ax, volts, residuals, bars, index, len(fits))
    ax.set(xlabel="Voltage (V)", ylabel="Relative residual" if tails else "Residual")
    return ax


def _points(
    ax: Axes, x: np.ndarray, y: np.ndarray, bars: np.ndarray | None, index: int, count: int
) -> Line2D:
    colour = COLOURS[index % len(COLOURS)] if count > 1 else BLACK
    if bars is not None:
        ax.errorbar(x, y, bars, fmt="none", ecolor=colour, elinewidth=0.7, capthick=0.7, alpha=0.6)
    marker = _MARKERS[index % len(_MARKERS)]
    return ax.plot(x, y, marker, color=colour, markersize=3 if len(x) < _MOST_BARS else 1)[0]


def _bars(fit: Fit) -> np.ndarray | None:
    p, n = fit.points.probabilities, fit.points.trials
    if n is None or len(p) > _MOST_BARS:
        return None
    return np.abs(np.array([*map(wilson_interval, p * n, n)]).T - p)


def _plot_spread(card: Card, ax: Axes) -> None:
    """The logistic of each device in a table of constants, and the card's."""
    curve, source = card.curve, card.source
    reach = 6 * curve.width + Z95 * card.imperfections.offset_sigma
    grid = np.linspace(curve.v50 - reach, curve.v50 + reach, 400)
    devices = zip(source.get("device_v50", ()), source.get("device_width", ()), strict=True)
    for index, (v50, width) in enumerate(devices):
        own = curve.model_copy(update={"v50": v50, "width": width})
        ax.plot(
            grid, own.probability(grid), color=SKY, linewidth=1, label=None if index else "devices"
        )
    ax.plot(grid, curve.probability(grid), color=BLACK, label="card")
    ax.set(xlabel="Voltage (V)", ylabel="Probability")
    ax.legend()


@styled
def plot_trace(trace: Telegraph, ax: Axes | None = None) -> Axes:
    """The first thirty or so transitions, with the levels that were assigned."""
    ax = new_axes(ax)
    changes = np.flatnonzero(trace.states[1:] != trace.states[:-1])
    states = trace.states[: changes[30] if len(changes) > 30 else None]
    count = len(states) * trace.block
    factor, prefix = scale_of(count * trace.interval)
    shown = np.arange(0, count, count // 20_000 + 1)
    time = shown * trace.interval * factor
    ax.plot(time, trace.signal[shown], color=SKY, linewidth=0.4, label="signal")
    levels = np.where(states[shown // trace.block], trace.high, trace.low)
    ax.plot(
        time, levels, color=BLACK, linewidth=0.8, drawstyle="steps-post", label="assigned level"
    )
    ax.set(xlabel=f"Time ({prefix}s)", ylabel="Signal")
    ax.set_title(plain(trace.label[:24]), loc="left")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)
    return ax


@styled
def plot_dwells(trace: Telegraph, ax: Axes | None = None) -> Axes:
    """Histograms of the stays at each level, with the exponentials of the fitted means."""
    ax = new_axes(ax)
    step = trace.block * trace.interval
    longest = max(trace.dwells(high).max(initial=step) for high in (False, True))
    factor, prefix = scale_of(longest)
    for name, colour, mean in (("low", BLUE, trace.dwell_low), ("high", RED, trace.dwell_high)):
        stays = trace.dwells(name == "high")
        # Bins hold whole numbers of samples, or some would be fuller by construction.
        width = step * np.ceil(stays.max(initial=step) / step / np.clip(len(stays) ** 0.5, 5, 25))
        edges = np.arange(step / 2, stays.max(initial=step) + width, width)
        counts = np.histogram(stays, edges)[0]
        centres, seen = (edges[:-1] + width / 2) * factor, counts > 0
        label = name if np.isnan(mean) else f"{name}, mean {si(mean, 's')}"
        ax.errorbar(
            centres[seen],
            counts[seen],
            np.sqrt(counts[seen]),
            fmt="o" if name == "low" else "s",
            color=colour,
            markersize=3,
            elinewidth=0.7,
            label=label,
        )
        ax.plot(centres, -len(stays) * np.diff(np.exp(-(edges - step / 2) / mean)), color=colour)
    ax.set(xlabel=f"Dwell time ({prefix}s)", ylabel="Stays", yscale="log")
    ax.set_ylim(bottom=0.5)
    ax.legend()
    return ax
