"""The panels that the paper's figures are put together from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...common.intervals import Estimate
from ...figures.results import MAPPING_NAMES
from ...figures.style import BLACK, GREY, MAPPING_COLOURS, new_figure, styled

ByMapping = Mapping[str, Sequence[Estimate]]

SUCCESS = "Success (%)"
MIN_ENERGY = "Mean minimum energy"

_PANEL = (3.6, 2.8)
_BAR = 0.4
_FEW_BARS = 3
_MARKERS = {"hypergraph": "o", "sug": "s"}
_SHAPES = ("o", "-"), ("s", "--"), ("^", "-."), ("D", ":")


@styled
def panels(
    layout: str, titles: Sequence[str], size: Sequence[float] = _PANEL
) -> tuple[Figure, list[Axes]]:
    """Lettered panels. The layout `ab;cc` is two of them above a wide one."""
    rows = layout.split(";")
    figure = new_figure(len(rows), len(rows[0]), size)
    axes = figure.subplot_mosaic(layout)
    for (letter, ax), title in zip(axes.items(), titles, strict=True):
        ax.set_title(f"({letter}) {title}", loc="left")
    return figure, list(axes.values())


def draw_bars(
    ax: Axes,
    labels: Sequence[object],
    values: ByMapping,
    xlabel: str,
    ylabel: str,
    published: Mapping[str, float] | None = None,
) -> None:
    """A pair of bars for each label, and the paper's mean of each mapping as a dashed line."""
    places = np.arange(len(labels))
    for side, (mapping, estimates) in zip((-0.5, 0.5), values.items(), strict=True):
        heights, errors = _with_errors(estimates, ylabel)
        ax.bar(places + side * _BAR, heights, _BAR, color=MAPPING_COLOURS[mapping])
        if errors.any():
            whiskers: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.5, "capthick": 0.7}
            ax.errorbar(places + side * _BAR, heights, errors, fmt="none", color=BLACK, **whiskers)
        if len(labels) <= _FEW_BARS and not published:
            for place, height, above in zip(places + side * _BAR, heights, errors[1], strict=True):
                text = f"{height:.0f}" if height >= 100 else f"{round(height, 2):.3g}"
                ax.text(place, height + above, text, ha="center", va="bottom", fontsize=7)
    for mapping, mean in (published or {}).items():
        level = mean * _scale(ylabel)
        ax.axhline(level, color=MAPPING_COLOURS[mapping], ls="--", lw=0.9, clip_on=False, zorder=3)
    ax.set_xticks(places, map(str, labels), fontsize=7 if len(labels) > 6 else None)
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, 107 if ylabel == SUCCESS else None))


def draw_points(
    ax: Axes, places: Sequence[float], values: ByMapping, xlabel: str, ylabel: str
) -> None:
    """Each mapping's estimates against a quantity on a logarithmic axis."""
    for mapping, estimates in values.items():
        heights, errors = _with_errors(estimates, ylabel)
        colour = MAPPING_COLOURS[mapping]
        ax.errorbar(places, heights, errors, fmt=_MARKERS[mapping], color=colour, elinewidth=0.7)
    ax.set(xlabel=xlabel, ylabel=ylabel, xscale="log", ylim=(-3, 104))
    ticks = [tick for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500) if tick <= 2 * max(places)]
    ax.set_xticks(ticks, map(str, ticks))
    ax.minorticks_off()


def draw_schedules(
    ax: Axes, tops: Sequence[float], families: Sequence[ByMapping], ylabel: str
) -> None:
    """One curve for each family of schedules and each mapping, against the highest β."""
    for (marker, dashes), family in zip(_SHAPES, families, strict=True):
        for mapping, estimates in family.items():
            heights, errors = _with_errors(estimates, ylabel)
            style: dict[str, Any] = {"marker": marker, "ls": dashes, "ms": 3, "lw": 0.9}
            style |= {"color": MAPPING_COLOURS[mapping], "elinewidth": 0.6, "capsize": 0}
            ax.errorbar(tops, heights, errors, **style)
    ax.set(xlabel="Highest inverse temperature $B$", ylabel=ylabel)
    if ylabel == SUCCESS:
        ax.set_ylim(-3, 104)


def draw_levels(ax: Axes, levels: Mapping[str, Mapping[float, int]]) -> None:
    """The number of states at each energy."""
    for mapping, counts in levels.items():
        label = f"{MAPPING_NAMES[mapping]}, {len(counts)} levels"
        colour, marker = MAPPING_COLOURS[mapping], _MARKERS[mapping]
        # Both have as many ground states, so one kind of marker is open to show the other.
        look: dict[str, Any] = {"ms": 2.5} if mapping == "sug" else {"ms": 5.5, "mfc": "none"}
        ax.plot(list(counts), list(counts.values()), marker, color=colour, label=label, **look)
    ax.set(xlabel="The mapping's own energy, above its ground state", ylabel="States", yscale="log")
    ax.legend(loc="lower center")


def draw_degrees(ax: Axes, degrees: Mapping[str, Sequence[int]]) -> None:
    """The number of edges and hyperedges at each node."""
    for side, (mapping, counts) in zip((-0.5, 0.5), degrees.items(), strict=True):
        nodes = np.arange(1, len(counts) + 1) + side * _BAR
        ax.bar(nodes, counts, _BAR, color=MAPPING_COLOURS[mapping], label=MAPPING_NAMES[mapping])
    ax.set(xlabel="Node", ylabel="Edges and hyperedges")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend(loc="upper left")


def add_key(figure: Figure, published: bool = False, families: Sequence[str] = ()) -> None:
    """One legend above all the panels."""
    keys: list[Patch | Line2D] = [
        Patch(color=colour, label=MAPPING_NAMES[mapping])
        for mapping, colour in MAPPING_COLOURS.items()
    ]
    if published:
        keys.append(Line2D([], [], color=GREY, ls="--", lw=0.9, label="the paper's mean"))
    for (marker, dashes), name in zip(_SHAPES, families, strict=False):
        keys.append(Line2D([], [], color=GREY, marker=marker, ls=dashes, ms=3, lw=0.9, label=name))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), handlelength=2.6)


def _scale(ylabel: str) -> float:
    return 100.0 if ylabel == SUCCESS else 1.0


def _with_errors(estimates: Sequence[Estimate], ylabel: str) -> tuple[np.ndarray, np.ndarray]:
    value, low, high = _scale(ylabel) * np.transpose(estimates)
    return value, np.abs([value - low, high - value])
