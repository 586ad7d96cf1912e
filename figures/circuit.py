"""Waveforms from ngspice, stacked as on a logic analyser."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..common.errors import InputError, excerpt
from ..machine.result import Result
from ..netlists.waveforms import unit_of, waveforms_of
from .style import BLUE, GREEN, GREY, RED, new_figure, scale_of, styled

Wave = NDArray[np.float64]

_ANALOG = ("gain", "sum", "bias", "current", "sense", "drive", "supply")
_BITS_SHOWN = 8
_LANE = 0.72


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
