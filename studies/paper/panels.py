"""The paper's figures are put together from these panels, most of which compare both mappings.

A panel whose y label is `SUCCESS` takes fractions, and shows them in percent.
"""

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
"""This holds, for each mapping, its estimate at each place on the x axis."""

SUCCESS = "Success (%)"
MIN_ENERGY = "Mean minimum energy"

_PANEL_INCHES = (3.6, 2.8)
_BAR_WIDTH = 0.4
_BAR_OFFSETS = (-_BAR_WIDTH / 2, _BAR_WIDTH / 2)
"""The bars of the two mappings stand this far to either side of their tick."""
_MAX_PAIRS_WITH_VALUES = 3
"""Up to this many pairs of bars have their values written above them."""
_MAPPING_MARKERS = {"hypergraph": "o", "sug": "s"}
_FAMILY_STYLES = (("o", "-"), ("s", "--"), ("^", "-."), ("D", ":"))
"""Each family of schedules has this marker and line style."""


@styled
def lettered_panels(
    layout: str, titles: Sequence[str], size: Sequence[float] = _PANEL_INCHES
) -> tuple[Figure, list[Axes]]:
    """Return a new figure and its axes, each titled with its letter and one of `titles`.

    The layout "ab;cc" is two panels above a wide one. A cell of that grid has `size` inches.
    """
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
    """Draw a bar for each mapping at each label, and the `published` means as dashed lines."""
    ticks = np.arange(len(labels))
    for offset, (mapping, estimates) in zip(_BAR_OFFSETS, values.items(), strict=True):
        positions = ticks + offset
        heights, errors = _heights_and_errors(estimates, ylabel)
        ax.bar(positions, heights, _BAR_WIDTH, color=MAPPING_COLOURS[mapping])
        if errors.any():
            whiskers: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.5, "capthick": 0.7}
            ax.errorbar(positions, heights, errors, fmt="none", color=BLACK, **whiskers)
        if len(labels) <= _MAX_PAIRS_WITH_VALUES and not published:
            for position, height, upper_error in zip(positions, heights, errors[1], strict=True):
                text = f"{height:.0f}" if height >= 100 else f"{round(height, 2):.3g}"
                ax.text(position, height + upper_error, text, ha="center", va="bottom", fontsize=7)
    for mapping, mean in (published or {}).items():
        level = mean * _axis_factor(ylabel)
        ax.axhline(level, color=MAPPING_COLOURS[mapping], ls="--", lw=0.9, clip_on=False, zorder=3)
    ax.set_xticks(ticks, map(str, labels), fontsize=7 if len(labels) > 6 else None)
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, 107 if ylabel == SUCCESS else None))


def draw_success_points(ax: Axes, counts: Sequence[int], rates: ByMapping, xlabel: str) -> None:
    """Draw each mapping's success rates as points, against `counts` on a logarithmic axis."""
    for mapping, estimates in rates.items():
        heights, errors = _heights_and_errors(estimates, SUCCESS)
        marker = _MAPPING_MARKERS[mapping]
        colour = MAPPING_COLOURS[mapping]
        ax.errorbar(counts, heights, errors, fmt=marker, color=colour, elinewidth=0.7)
    ax.set(xlabel=xlabel, ylabel=SUCCESS, xscale="log", ylim=(-3, 104))
    ticks = [tick for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500) if tick <= 2 * max(counts)]
    ax.set_xticks(ticks, map(str, ticks))
    ax.minorticks_off()


def draw_schedules(
    ax: Axes, peak_betas: Sequence[float], families: Sequence[ByMapping], ylabel: str
) -> None:
    """Draw a curve for each family of schedules and each mapping, against the highest β."""
    for (marker, linestyle), family in zip(_FAMILY_STYLES, families, strict=True):
        for mapping, estimates in family.items():
            heights, errors = _heights_and_errors(estimates, ylabel)
            ax.errorbar(
                peak_betas,
                heights,
                errors,
                color=MAPPING_COLOURS[mapping],
                marker=marker,
                markersize=3,
                linestyle=linestyle,
                linewidth=0.9,
                elinewidth=0.6,
                capsize=0,
            )
    ax.set(xlabel="Highest inverse temperature $B$", ylabel=ylabel)
    if ylabel == SUCCESS:
        ax.set_ylim(-3, 104)


def draw_levels(ax: Axes, levels: Mapping[str, Mapping[float, int]]) -> None:
    """Draw the number of states at each energy, which is `levels[mapping][energy]`."""
    for mapping, counts in levels.items():
        label = f"{MAPPING_NAMES[mapping]}, {len(counts)} levels"
        colour = MAPPING_COLOURS[mapping]
        marker = _MAPPING_MARKERS[mapping]
        # Both have as many ground states, so one kind of marker is open to show the other.
        look: dict[str, Any] = {"ms": 2.5} if mapping == "sug" else {"ms": 5.5, "mfc": "none"}
        ax.plot(list(counts), list(counts.values()), marker, color=colour, label=label, **look)
    ax.set(xlabel="The mapping's own energy, above its ground state", ylabel="States", yscale="log")
    ax.legend(loc="lower center")


def draw_degrees(ax: Axes, degrees: Mapping[str, Sequence[int]]) -> None:
    """Draw bars of the number of edges and hyperedges at each node, for both mappings."""
    for offset, (mapping, counts) in zip(_BAR_OFFSETS, degrees.items(), strict=True):
        positions = np.arange(1, len(counts) + 1) + offset
        colour = MAPPING_COLOURS[mapping]
        ax.bar(positions, counts, _BAR_WIDTH, color=colour, label=MAPPING_NAMES[mapping])
    ax.set(xlabel="Node", ylabel="Edges and hyperedges")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend(loc="upper left")


def add_figure_legend(
    figure: Figure, published: bool = False, families: Sequence[str] = ()
) -> None:
    """Put one legend above all the panels, with the colours of the mappings.

    With `published` it explains the dashed line of the paper's mean, and with `families` the line
    style of each of those families of schedules.
    """
    keys: list[Patch | Line2D] = [
        Patch(color=colour, label=MAPPING_NAMES[mapping])
        for mapping, colour in MAPPING_COLOURS.items()
    ]
    if published:
        keys.append(Line2D([], [], color=GREY, ls="--", lw=0.9, label="the paper's mean"))
    for (marker, dashes), name in zip(_FAMILY_STYLES, families, strict=False):
        keys.append(Line2D([], [], color=GREY, marker=marker, ls=dashes, ms=3, lw=0.9, label=name))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), handlelength=2.6)


def _axis_factor(ylabel: str) -> float:
    """Return 100 for the axis of success, which is in percent, and 1 for any other."""
    return 100.0 if ylabel == SUCCESS else 1.0


def _heights_and_errors(
    estimates: Sequence[Estimate], ylabel: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the estimates in the unit of the y axis, and their lower and upper errors as rows."""
    value, low, high = _axis_factor(ylabel) * np.transpose(estimates)
    return value, np.abs([value - low, high - value])
