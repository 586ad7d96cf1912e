"""Waveforms from ngspice, stacked as on a logic analyser."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..common.errors import InputError, excerpt
from ..devices.card import Card
from ..machine.results.result import Result
from ..netlists.waveforms import unit_of, waveforms_of
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, new_figure, scale_of, styled

Wave = NDArray[np.float64]

_ANALOG = ("gain", "sum", "bias", "current", "sense", "drive", "supply")
_BITS_SHOWN = 8
_LANE = 0.72
_STEPS = {"settle": PURPLE, "write": ORANGE, "read": SKY, "reset": RED, "rest": GREY}


@styled
def plot_waveforms(
    result: Result, ax: Axes | None = None, *, signals: Sequence[str] | None = None
) -> Axes:
    """The first run of a `spice` result: the chosen `signals`, and the energy after each sweep.

    By default these are the gain, the inside of the first p-bit, and the first eight bits.
    """
    waves = waveforms_of(result)
    names = list(signals or _usual_signals(waves))
    if unknown := [name for name in names if name not in waves]:
        raise InputError(f"no signal {excerpt(unknown[0])}; choose from {', '.join(waves)}")
    time, lanes = waves["time"], {name: waves[name] for name in names}
    if result.energies is not None:
        # A sweep's energy is known at its end, and stands until the next.
        ended = np.floor(time / _period(result) + 1e-6).astype(int)
        lanes["energy"] = np.r_[np.nan, result.energies[0]][np.minimum(ended, result.sweeps)]
    return draw_lanes(ax, time, lanes)


@styled
def plot_cycle(result: Result, ax: Axes | None = None, *, sweep: int | None = None) -> Axes:
    """The timing diagram of the first free p-bit in one `sweep`, from 1, of a pulsed `spice` run.

    By default this is the first sweep in which its bit changes.
    """
    waves = waveforms_of(result)
    if "first_write" not in result.metrics:
        raise InputError("only spice --mode pulsed has a cycle to draw, and it needs a free p-bit")
    number = next(name for name in waves if name.startswith("bias")).removeprefix("bias")
    card, time = Card.checked(result.device), waves["time"]
    cycle = card.cycle
    widths = (
        cycle.settle,
        card.junction.pulse_width,
        cycle.read_width,
        cycle.reset_width,
        cycle.rest,
    )
    edges = np.cumsum([0.0, *widths])
    starts = result.metrics["first_write"] - cycle.settle
    starts += np.arange(result.sweeps) * _period(result)
    # The last time point may fall short of the end of the reset.
    starts = starts[starts + edges[3] < time[-1]]
    if not 1 <= (1 if sweep is None else sweep) <= len(starts):
        raise InputError(f"the waveforms hold {len(starts)} whole cycles; raise waveform_sweeps")
    bit = waves[f"x{number}"]
    before, after = (bit[time.searchsorted(starts + edge)] for edge in (edges[0], edges[3]))
    changed = np.abs(after - before) > max(bit.max() / 2, 0.05)
    index = int(changed.argmax()) if sweep is None else sweep - 1
    time = time - starts[index]
    # Ideal cells change at an edge, but ngspice first sees that at its next time point.
    corners = np.sort([*edges, edges[2:4].mean()])
    time[np.minimum(time.searchsorted(corners), len(time) - 1)] = corners
    shown = slice(max(time.searchsorted(0, "right") - 1, 0), time.searchsorted(edges[-1]) + 1)
    time = time.clip(0, edges[-1])
    names = [f"{stem}{number}" for stem in ("sum", "bias", "current", "sense", "x")]
    lanes = {name: waves[name][shown] for name in names if name in waves}
    ax = draw_lanes(ax or new_figure(size=(7.0, 3.2)).add_subplot(), time[shown], lanes)
    edges *= scale_of(time[shown])[0]
    for (name, colour), start, end in zip(_STEPS.items(), edges, edges[1:], strict=False):
        ax.axvspan(start, end, color=colour, alpha=0.12, linewidth=0)
        if end - start > 0.04 * edges[-1]:
            ax.text((start + end) / 2, 0.5, name, ha="center", va="bottom")
    ax.set(
        ylim=(ax.get_ylim()[0], 0.95), title=f"One cycle of p-bit {number}, in sweep {index + 1}"
    )
    return ax


@styled
def plot_run(result: Result) -> Figure | Axes:
    """What `spice --plot` draws: the waveforms, and under them any cycle that they hold."""
    if "first_write" not in result.metrics or waveforms_of(result)["time"][-1] < 2 * _period(
        result
    ):
        return plot_waveforms(result)
    figure = new_figure(size=(7.0, 8.0))
    top, bottom = figure.subplots(2, height_ratios=[5, 3])
    plot_waveforms(result, top)
    plot_cycle(result, bottom)
    return figure


def _period(result: Result) -> float:
    """A sweep in the deck's own time. Results stored without it had no other."""
    return float(result.metrics.get("period", result.sweep_time))


def draw_lanes(
    ax: Axes | None, time: Wave, lanes: Mapping[str, Wave], unit: str | None = None
) -> Axes:
    """One lane per signal, named on the left, with its range on the right.

    With a `unit`, the lanes are all of that one quantity and share a scale.
    """
    ax = ax or new_figure(size=(7.0, 0.8 + 0.32 * len(lanes))).add_subplot()
    factor, prefix = scale_of(time)
    ranges = []
    for row, (name, wave) in enumerate(lanes.items()):
        low, high = _limits(name, lanes, shared=unit is not None)
        y = _LANE * ((wave - low) / ((high - low) or 1.0) - 0.5) - row
        ax.plot(time * factor, y, color=_colour(name), linewidth=0.8, drawstyle="steps-post")
        ranges.append(_range(wave, unit or ("" if name == "energy" else unit_of(name))))
    rows = -np.arange(len(lanes))
    ax.set_yticks(rows, list(lanes))
    ax.set(xlim=(0, time[-1] * factor), ylim=(rows[-1] - 0.6, 0.6), xlabel=f"Time ({prefix}s)")
    right = ax.secondary_yaxis("right")
    right.set_yticks(rows, ranges, color=GREY, fontsize=7)
    for axes, side in (ax, "left"), (right, "right"):
        axes.tick_params(axis="y", length=0)
        axes.spines[side].set_visible(False)
    return ax


def _limits(name: str, lanes: Mapping[str, Wave], shared: bool) -> tuple[float, float]:
    """What fills a lane. Logic lanes share a scale, so that a still bit's ripple stays small."""
    logic = _colour(name) == BLUE
    peers = [other for other in lanes if _colour(other) == BLUE] if shared or logic else [name]
    values = np.array([lanes[peer] for peer in peers])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if logic and not shared:
        return min(low, 0.0), max(high, 0.1)
    return low, max(high, low + 1e-3 * abs(low))


def _range(wave: Wave, unit: str) -> str:
    low, high = float(np.nanmin(wave)), float(np.nanmax(wave))
    factor, prefix = scale_of([low, high]) if unit not in ("", "V") else (1.0, "")
    ends = dict.fromkeys(f"{round(end * factor, 3) + 0.0:.3g}" for end in (low, high))
    return f"{' to '.join(ends)} {prefix}{unit}".replace("-", "−")


def _usual_signals(waves: Mapping[str, Wave]) -> list[str]:
    def first(stem: str, count: int = 1) -> list[str]:
        return [name for name in waves if name.rstrip("0123456789") == stem][:count]

    inner = ("gain", "sum", "bias", "current", "sense")
    return [*(name for stem in inner for name in first(stem)), *first("x", _BITS_SHOWN)]


def _colour(name: str) -> str:
    return RED if name == "energy" else GREEN if name.startswith(_ANALOG) else BLUE
