"""These plots show waveforms from ngspice, each in a lane of its own as on a logic analyser."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..common.checks import whole_number
from ..common.errors import InputError, excerpt
from ..devices.card import Card
from ..machine.results.result import Result
from ..netlists.waveforms import unit_of, waveforms_of
from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    new_axes,
    new_figure,
    scale_of,
    styled,
)

Wave = NDArray[np.float64]

_ANALOG = ("gain", "sum", "bias", "current", "sense", "drive", "supply")
"""The name of an analog signal begins with one of these words."""
_BITS_SHOWN = 8
_FIGURE_WIDTH = 7.0
"""A figure of waveforms is this wide, in inches."""
_LANE_HEIGHT = 0.72
"""A signal fills this fraction of the distance from one lane to the next."""
_STEP_COLOURS = {"settle": PURPLE, "write": ORANGE, "read": SKY, "reset": RED, "rest": GREY}
"""These are the steps of a pulsed p-bit's cycle, in their order, with the shade of each."""


@styled
def plot_waveforms(
    result: Result, ax: Axes | None = None, *, signals: Sequence[str] | None = None
) -> Axes:
    """Plot signals from the first run of a circuit simulation, and the energy after each sweep.

    Args:
        result: What `spice` returned.
        ax: The axes to draw on. By default a new figure is made.
        signals: The names of the signals to show, from `result.waveforms`. By default these are
            the gain, the internal nodes of the first p-bit, and the first eight bits.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the result has no waveforms, or lacks one of the `signals`.

    Examples:
        >>> import hyperpbit as hp
        >>> result = hp.spice([[1, -2], [2]], hp.Settings(sweeps=5))
        >>> ax = hp.plot_waveforms(result, signals=["x1", "x2"])
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['x1', 'x2', 'energy']
    """
    waves = waveforms_of(result)
    time = waves["time"]
    lanes = {}
    for name in signals or _default_signals(waves):
        if name not in waves:
            raise InputError(f"no signal {excerpt(name)}; choose from {', '.join(waves)}")
        lanes[name] = waves[name]
    if result.energies is not None:
        # A sweep's energy is known at its end, and stands until the end of the next.
        sweeps_done = np.floor(time / _sweep_period(result) + 1e-6).astype(int)
        energy_after = np.concatenate([[np.nan], result.energies[0]])
        lanes["energy"] = energy_after[np.minimum(sweeps_done, result.sweeps)]
    return draw_lanes(ax, time, lanes)


def _default_signals(waves: Mapping[str, Wave]) -> list[str]:
    """Return the names of the gain, of the first p-bit's internal nodes, and of the first bits."""
    counts = {"gain": 1, "sum": 1, "bias": 1, "current": 1, "sense": 1, "x": _BITS_SHOWN}
    chosen = []
    for stem, count in counts.items():
        names = [name for name in waves if name.rstrip("0123456789") == stem]
        chosen += names[:count]
    return chosen


@styled
def plot_cycle(result: Result, ax: Axes | None = None, *, sweep: int | None = None) -> Axes:
    """Plot the timing diagram of one cycle of the first unclamped p-bit in a pulsed circuit.

    The steps of the cycle (settle, write, read, reset and rest) are shaded behind the signals.

    Args:
        result: What `spice` returned, in the `pulsed` mode.
        ax: The axes to draw on. By default a new figure is made.
        sweep: The sweep whose cycle to show, counted from 1. By default it is the first sweep in
            which the bit changes, or sweep 1 if it never does.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the run was not pulsed, or its waveforms do not hold that sweep.
    """
    waves = waveforms_of(result)
    if "first_write" not in result.metrics:
        raise InputError(
            "only spice --mode pulsed has a cycle to draw, and it needs an unclamped p-bit"
        )
    if sweep is not None:
        sweep = whole_number("sweep", sweep, 1, result.sweeps)
    pbit = next(name for name in waves if name.startswith("bias")).removeprefix("bias")
    steps = _step_times(Card.checked(result.device))
    read_end = steps["read"][1]
    cycle_end = steps["rest"][1]

    first_start = result.metrics["first_write"] - steps["write"][0]
    starts = first_start + np.arange(result.sweeps) * _sweep_period(result)
    # The last time point may fall short of the end of the reset, so a cycle counts once it is read.
    starts = starts[starts + read_end < waves["time"][-1]]
    if sweep is None and len(starts):
        sweep = _first_sweep_with_flip(waves["time"], waves[f"x{pbit}"], starts, read_end)
    if sweep is None or sweep > len(starts):
        raise InputError(f"the waveforms hold {len(starts)} whole cycles; raise waveform_sweeps")

    time = _snapped_to_steps(waves["time"] - starts[sweep - 1], steps)
    first_shown = max(time.searchsorted(0, "right") - 1, 0)
    shown = slice(first_shown, time.searchsorted(cycle_end) + 1)
    time = time[shown].clip(0, cycle_end)
    names = [f"{stem}{pbit}" for stem in ("sum", "bias", "current", "sense", "x")]
    lanes = {name: waves[name][shown] for name in names if name in waves}

    ax = draw_lanes(new_axes(ax, size=(_FIGURE_WIDTH, 3.2)), time, lanes)
    factor, _ = scale_of(time)
    _shade_steps(ax, steps, factor)
    ax.set_ylim(top=0.95)
    ax.set_title(f"One cycle of p-bit {pbit}, in sweep {sweep}")
    return ax


def _step_times(card: Card) -> dict[str, tuple[float, float]]:
    """Return the start and the end of each step of a cycle, in seconds from the cycle's start."""
    cycle = card.cycle
    write_width = card.junction.pulse_width
    widths = (cycle.settle, write_width, cycle.read_width, cycle.reset_width, cycle.rest)
    edges = np.cumsum([0.0, *widths])
    return dict(zip(_STEP_COLOURS, pairwise(edges), strict=True))


def _first_sweep_with_flip(time: Wave, bit: Wave, starts: Wave, read_end: float) -> int:
    """Return the first sweep, counted from 1, in which a bit's voltage flips, or 1 if none.

    The p-bit's cycles begin at the times `starts`, and each has been read `read_end` seconds later.
    """
    before = bit[time.searchsorted(starts)]
    after = bit[time.searchsorted(starts + read_end)]
    # The floor, in volts, keeps the ripple of a bit that stays at 0 from counting as a flip.
    threshold = max(bit.max() / 2, 0.05)
    flipped = np.abs(after - before) > threshold
    return int(flipped.argmax()) + 1


def _snapped_to_steps(time: Wave, steps: Mapping[str, tuple[float, float]]) -> Wave:
    """Return the time points, with the first one after each clock edge moved back onto the edge.

    Ideal cells change at an edge, but ngspice first sees that at its next time point. The edges
    are the bounds of the steps, and the middle of the read.
    """
    step_ends = [end for _, end in steps.values()]
    mid_read = sum(steps["read"]) / 2
    edges = np.sort([0.0, *step_ends, mid_read])
    next_points = np.minimum(time.searchsorted(edges), len(time) - 1)
    snapped = time.copy()
    snapped[next_points] = edges
    return snapped


def _shade_steps(ax: Axes, steps: Mapping[str, tuple[float, float]], factor: float) -> None:
    """Shade each step of a cycle, and name the wide ones. `factor` turns seconds into x values."""
    cycle_length = factor * steps["rest"][1]
    for name, (start_seconds, end_seconds) in steps.items():
        start = factor * start_seconds
        end = factor * end_seconds
        ax.axvspan(start, end, color=_STEP_COLOURS[name], alpha=0.12, linewidth=0)
        if end - start > 0.04 * cycle_length:
            ax.text((start + end) / 2, 0.5, name, ha="center", va="bottom")


@styled
def plot_run(result: Result) -> Figure | Axes:
    """Draw the figure of `spice --plot`: the waveforms, and under them a cycle of a pulsed run.

    The cycle is left out if the waveforms hold less than two sweeps.
    """
    pulsed = "first_write" in result.metrics
    if not pulsed or waveforms_of(result)["time"][-1] < 2 * _sweep_period(result):
        return plot_waveforms(result)
    figure = new_figure(size=(_FIGURE_WIDTH, 8.0))
    top, bottom = figure.subplots(2, height_ratios=[5, 3])
    plot_waveforms(result, top)
    plot_cycle(result, bottom)
    return figure


def _sweep_period(result: Result) -> float:
    """Return the seconds that one sweep takes on the time axis of a result's waveforms.

    This may differ from the hardware's `sweep_time`. In stored results that lack it, it did not.
    """
    return float(result.metrics.get("period", result.sweep_time))


def draw_lanes(
    ax: Axes | None, time: Wave, lanes: Mapping[str, Wave], unit: str | None = None
) -> Axes:
    """Draw each signal against time in a lane of its own, with its name and its range beside it.

    With a `unit`, the signals are all of that one quantity and share a vertical scale.
    """
    ax = new_axes(ax, size=(_FIGURE_WIDTH, 0.8 + 0.32 * len(lanes)))
    factor, prefix = scale_of(time)
    ranges = []
    for row, (name, wave) in enumerate(lanes.items()):
        low, high = _lane_limits(name, lanes, same_quantity=unit is not None)
        span = (high - low) or 1.0
        y = _LANE_HEIGHT * ((wave - low) / span - 0.5) - row
        ax.plot(time * factor, y, color=_lane_colour(name), linewidth=0.8, drawstyle="steps-post")
        ranges.append(_range_label(wave, unit or _lane_unit(name)))

    rows = -np.arange(len(lanes))
    ax.set_yticks(rows, list(lanes))
    ax.set(xlim=(0, time[-1] * factor), ylim=(rows[-1] - 0.6, 0.6), xlabel=f"Time ({prefix}s)")
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, ranges, color=GREY, fontsize=7)
    for axes, side in (ax, "left"), (right, "right"):
        axes.tick_params(axis="y", length=0)
        axes.spines[side].set_visible(False)
    return ax


def _lane_limits(name: str, lanes: Mapping[str, Wave], same_quantity: bool) -> tuple[float, float]:
    """Return the lowest and highest value of the strip in which the signal `name` is plotted.

    `lanes` holds all the signals of the plot. Logic signals share a scale, so that the ripple of a
    bit that never flips stays small. With `same_quantity`, all signals share one.
    """
    if same_quantity:
        peers = list(lanes)
    elif _is_logic(name):
        peers = [other for other in lanes if _is_logic(other)]
    else:
        peers = [name]
    values = np.array([lanes[peer] for peer in peers])
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    if _is_logic(name) and not same_quantity:
        return min(low, 0.0), max(high, 0.1)
    # The least span keeps the numerical noise of a constant signal from filling its lane.
    return low, max(high, low + 1e-3 * abs(low))


def _range_label(wave: Wave, unit: str) -> str:
    """Return a signal's range as text, such as "−2 to 5 µA". Volts get no SI prefix."""
    low = float(np.nanmin(wave))
    high = float(np.nanmax(wave))
    factor, prefix = (1.0, "") if unit in ("", "V") else scale_of([low, high])
    # Adding zero turns −0 into 0.
    low_text, high_text = (f"{round(end * factor, 3) + 0.0:.3g}" for end in (low, high))
    text = low_text if low_text == high_text else f"{low_text} to {high_text}"
    return f"{text} {prefix}{unit}".replace("-", "−")


def _is_logic(name: str) -> bool:
    """Return whether a lane's name is that of a logic signal, and not analog or the energy."""
    return name != "energy" and not name.startswith(_ANALOG)


def _lane_unit(name: str) -> str:
    """Return the unit of the plotted signal `name`, which is empty for the cost H."""
    return "" if name == "energy" else unit_of(name)


def _lane_colour(name: str) -> str:
    """Return red for the energy, blue for a logic signal and green for an analog one."""
    if name == "energy":
        return RED
    return BLUE if _is_logic(name) else GREEN
