"""These plots show fits with their data and residuals, and telegraph traces with dwell times."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from ..calibration.fitting.result import Fit
from ..calibration.report import Calibration
from ..calibration.traces.telegraph import Telegraph
from ..common.display import si
from ..common.errors import InputError
from ..common.statistics import Z95, wilson_interval
from ..devices.card import Card
from .style import (
    BLACK,
    BLUE,
    GREY,
    PANEL,
    RED,
    SKY,
    new_axes,
    new_figure,
    nth_colour,
    plain,
    scale_of,
    styled,
)

_MARKERS = "osD^v<>P"
_CURVE_POINTS = 400
_MAX_LEGEND_ENTRIES = 8
"""A plot of more fits than this has no legend."""
_MAX_ERROR_BARS = 200
"""A measured curve of more points than this has small markers and no error bars."""
_TRANSITIONS_SHOWN = 30
_MAX_SAMPLES_SHOWN = 20_000
"""A longer stretch of a telegraph trace is thinned to about this many samples."""


@styled
def plot_calibration(calibration: Calibration) -> Figure:
    """Plot everything that a calibration found, in one figure.

    The fitted curves stand above their residuals. Of several telegraph traces, the one whose
    occupancy is nearest to a half stands above its dwell times. A calibration from a table of
    constants has neither, and shows the curve of each device with that of the card.

    Args:
        calibration: What `calibrate` returned.

    Returns:
        A new figure.

    Examples:
        >>> import hyperpbit as hp
        >>> formula, measured_curve = hp.write_examples()
        >>> figure = hp.plot_calibration(hp.calibrate(measured_curve))
        >>> [ax.get_ylabel() for ax in figure.axes]
        ['Probability', 'Residual']
    """
    fits = calibration.fits
    traces = calibration.traces
    if not fits and not traces:
        figure = new_figure()
        _draw_device_curves(figure.add_subplot(), calibration.card)
        return figure

    columns = 2 if fits and traces else 1
    figure = new_figure(1, columns, (PANEL[0] * 1.15, PANEL[1] * 1.45))
    panels = figure.add_gridspec(1, columns)
    if fits:
        top, bottom = _split_panel(figure, panels[0], height_ratio=0.4)
        top.sharex(bottom)
        top.tick_params(labelbottom=False)
        plot_fit(fits, top)
        top.set_xlabel("")
        plot_residuals(fits, bottom)
    if traces:
        top, bottom = _split_panel(figure, panels[-1], height_ratio=1)
        most_balanced = min(traces, key=lambda trace: abs(trace.occupancy - 0.5))
        plot_trace(most_balanced, top)
        plot_dwells(most_balanced, bottom)
    return figure


def _split_panel(figure: Figure, panel: SubplotSpec, height_ratio: float) -> tuple[Axes, Axes]:
    """Fill a panel with upper and lower axes, the lower `height_ratio` times as tall."""
    grid = panel.subgridspec(2, 1, height_ratios=(1, height_ratio))
    return figure.add_subplot(grid[0]), figure.add_subplot(grid[1])


def _draw_device_curves(ax: Axes, card: Card) -> None:
    """Draw the curve of each device in the card's table of constants, and the card's own curve."""
    curve = card.curve
    reach = 6 * curve.width + Z95 * card.imperfections.offset_sigma
    voltages = np.linspace(curve.v50 - reach, curve.v50 + reach, _CURVE_POINTS)
    centres = card.source.get("device_v50", ())
    widths = card.source.get("device_width", ())
    for index, (v50, width) in enumerate(zip(centres, widths, strict=True)):
        device_curve = curve.model_copy(update={"v50": v50, "width": width})
        label = "devices" if index == 0 else None
        ax.plot(voltages, device_curve.probability(voltages), color=SKY, linewidth=1, label=label)
    ax.plot(voltages, curve.probability(voltages), color=BLACK, label="card")
    ax.set(xlabel="Voltage (V)", ylabel="Probability")
    ax.legend()


@styled
def plot_fit(fit: Fit | Sequence[Fit], ax: Axes | None = None) -> Axes:
    """Plot fitted curves of probability against voltage, with their measured points.

    The points carry 95% intervals where their numbers of trials are known. If all the data are
    tails of error rates, the plot shows 1 − P on a logarithmic axis.

    Args:
        fit: One fit or several, from `fit_curve` or `Calibration.fits`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Examples:
        >>> import hyperpbit as hp
        >>> voltages = [0.30, 0.35, 0.40, 0.45, 0.50, 0.55, 0.60]
        >>> probabilities = [0.01, 0.04, 0.16, 0.50, 0.84, 0.96, 0.99]
        >>> fit = hp.fit_curve(voltages, probabilities, trials=100)
        >>> hp.save_figure(hp.plot_fit(fit), "fit.png")
    """
    fits = _listed(fit)
    ax = new_axes(ax)
    as_error_rates = all(each.points.tail for each in fits)
    curves = []
    markers = []
    for index, each in enumerate(fits):
        voltages = each.points.voltages
        grid = np.linspace(voltages[0], voltages[-1], _CURVE_POINTS)
        fitted = each.curve.probability(grid)
        measured = each.points.probabilities
        errors = _error_bars(each)
        if as_error_rates:
            fitted = 1 - fitted
            measured = 1 - measured
            if errors is not None:
                errors = errors[::-1]  # The upper error of P is the lower error of 1 − P.
        curves += ax.plot(grid, fitted, color=nth_colour(index))
        markers.append(_draw_points(ax, voltages, measured, errors, index, len(fits)))

    if len(fits) <= _MAX_LEGEND_ENTRIES:
        handles = [*markers, *curves] if len(fits) == 1 else curves
        rising = fits[0].curve.sign > 0
        if as_error_rates:
            rising = not rising
        ax.legend(handles, _legend_labels(fits), loc="lower right" if rising else "upper right")
    if as_error_rates:
        ax.set(xlabel="Voltage (V)", ylabel="Error rate, 1 − P", yscale="log")
    else:
        ax.set(xlabel="Voltage (V)", ylabel="Probability", ylim=(-0.04, 1.04))
    return ax


def _legend_labels(fits: Sequence[Fit]) -> list[str]:
    """Return the name of each fit, or for a single fit, the labels of its data and its curve."""
    if len(fits) > 1:
        return [plain(fit.label[:40]) for fit in fits]
    (fit,) = fits
    data = "data" if _error_bars(fit) is None else "data, 95% intervals"
    parameters = f"$V_{{50}}$ = {si(fit.v50, 'V')}\n$w$ = {si(fit.width, 'V')}"
    return [data, f"{fit.model} fit\n{parameters}"]


@styled
def plot_residuals(fit: Fit | Sequence[Fit], ax: Axes | None = None) -> Axes:
    """Plot the measured minus the fitted probability against voltage.

    A wave in the residuals means that the model does not suit the data. If all the data are tails
    of error rates, each residual is shown relative to the fitted error rate, 1 − P.

    Args:
        fit: One fit or several, from `fit_curve` or `Calibration.fits`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.
    """
    fits = _listed(fit)
    ax = new_axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    as_error_rates = all(each.points.tail for each in fits)
    for index, each in enumerate(fits):
        voltages = each.points.voltages
        if as_error_rates:
            fitted_rates = np.maximum(1 - each.curve.probability(voltages), 1e-16)
            residuals = -each.residuals / fitted_rates
            errors = None
        else:
            residuals = each.residuals
            errors = _error_bars(each)
        _draw_points(ax, voltages, residuals, errors, index, len(fits))
    ax.set(xlabel="Voltage (V)", ylabel="Relative residual" if as_error_rates else "Residual")
    return ax


def _listed(fit: Fit | Sequence[Fit]) -> list[Fit]:
    """Return one fit, or several, as a list. Raise an InputError if there are none."""
    fits = [fit] if isinstance(fit, Fit) else list(fit)
    if not fits:
        raise InputError("there are no fits to draw")
    return fits


def _draw_points(
    ax: Axes, x: np.ndarray, y: np.ndarray, errors: np.ndarray | None, index: int, count: int
) -> Line2D:
    """Draw the points of fit number `index` out of `count`, with any error bars, and return them.

    Each fit has a marker and a colour of its own. The points of a single fit are black.
    """
    colour = nth_colour(index) if count > 1 else BLACK
    if errors is not None:
        ax.errorbar(
            x, y, errors, fmt="none", ecolor=colour, elinewidth=0.7, capthick=0.7, alpha=0.6
        )
    marker = _MARKERS[index % len(_MARKERS)]
    size = 3 if len(x) < _MAX_ERROR_BARS else 1
    (points,) = ax.plot(x, y, marker, color=colour, markersize=size)
    return points


def _error_bars(fit: Fit) -> np.ndarray | None:
    """Return how far each point's 95% Wilson interval reaches below and above it, as two rows.

    The result is None if the numbers of trials are unknown, or the points are too many to show it.
    """
    probabilities = fit.points.probabilities
    trials = fit.points.trials
    if trials is None or len(probabilities) > _MAX_ERROR_BARS:
        return None
    intervals = [wilson_interval(p * n, n) for p, n in zip(probabilities, trials, strict=True)]
    return np.abs(np.transpose(intervals) - probabilities)


@styled
def plot_trace(trace: Telegraph, ax: Axes | None = None) -> Axes:
    """Plot the first thirty transitions of a telegraph trace, with the levels that were assigned.

    Args:
        trace: An analysed trace, from `analyse_telegraph` or `Calibration.traces`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.
    """
    ax = new_axes(ax)
    states = trace.states
    transitions = np.flatnonzero(states[1:] != states[:-1])
    if len(transitions) > _TRANSITIONS_SHOWN:
        states = states[: transitions[_TRANSITIONS_SHOWN]]
    samples = len(states) * trace.block
    shown = np.arange(0, samples, samples // _MAX_SAMPLES_SHOWN + 1)

    factor, prefix = scale_of(samples * trace.interval)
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
    """Plot histograms of the dwell times at both levels of a telegraph trace.

    Each histogram comes with the exponential distribution that has the fitted mean dwell time.

    Args:
        trace: An analysed trace, from `analyse_telegraph` or `Calibration.traces`.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.
    """
    ax = new_axes(ax)
    resolution = trace.block * trace.interval
    longest = max(trace.dwells(high).max(initial=resolution) for high in (False, True))
    factor, prefix = scale_of(longest)
    levels = (
        ("low", trace.dwells(high=False), trace.dwell_low, BLUE, "o"),
        ("high", trace.dwells(high=True), trace.dwell_high, RED, "s"),
    )
    for name, dwell_times, mean, colour, marker in levels:
        edges, width = _dwell_bins(dwell_times, resolution)
        counts, _ = np.histogram(dwell_times, edges)
        centres = (edges[:-1] + width / 2) * factor
        occupied = counts > 0
        ax.errorbar(
            centres[occupied],
            counts[occupied],
            np.sqrt(counts[occupied]),
            fmt=marker,
            color=colour,
            markersize=3,
            elinewidth=0.7,
            label=name if np.isnan(mean) else f"{name}, mean {si(mean, 's')}",
        )
        survival = np.exp(-(edges - resolution / 2) / mean)
        expected_counts = -len(dwell_times) * np.diff(survival)
        ax.plot(centres, expected_counts, color=colour)
    ax.set(xlabel=f"Dwell time ({prefix}s)", ylabel="Count", yscale="log")
    ax.set_ylim(bottom=0.5)
    ax.legend()
    return ax


def _dwell_bins(dwell_times: np.ndarray, resolution: float) -> tuple[np.ndarray, float]:
    """Return the edges and the width of the bins for a histogram of dwell times, in seconds.

    Dwell times are multiples of `resolution`. So is the width, or some bins would be fuller than
    others by construction. For n dwell times it aims at √n bins, within 5 to 25.
    """
    longest = dwell_times.max(initial=resolution)
    bins = np.clip(len(dwell_times) ** 0.5, 5, 25)
    width = resolution * np.ceil(longest / resolution / bins)
    return np.arange(resolution / 2, longest + width, width), width
