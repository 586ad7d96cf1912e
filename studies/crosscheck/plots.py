"""Plot what ngspice, the annealer and the exact law gave, side by side."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...figures.style import BLACK, BLUE, ORANGE, new_axes, styled
from .criteria import Array, criterion_for
from .result import Crosscheck

_BAR_WIDTH = 0.38
_MOST_TICKS = 8
_ROOM_FOR_LEGEND = 1.3
"""The axes are so many times as tall as the bars need."""


@styled
def plot_crosscheck(check: Crosscheck, ax: Axes | None = None) -> Axes:
    """Plot ngspice's result with its 95% sampling error, beside the annealer's and the exact law.

    The paper's rule gets a histogram of the cost H. The focused rule gets the fraction of runs that
    were solved, against the sweeps.

    Args:
        check: What `crosscheck` returned.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with the verdict as their title.
    """
    ax = new_axes(ax)
    fractions = check.shares["spice"]
    # The truth lies below a sample by the upper limit of its error. No bar reaches past 0 or 1.
    errors = np.minimum(np.abs(check.spread[::-1]), [fractions, 1 - fractions])
    if check.focused:
        _draw_first_hits(ax, check, errors)
    else:
        _draw_histogram(ax, check, errors)
    verdict = "Inconclusive" if check.verdict == "inconclusive" else f"The engines {check.verdict}"
    subject = criterion_for(check.result.settings).subject
    ax.set_title(f"{verdict}; the {subject} lie {check.comparisons[0].distance:.3f} apart")
    return ax


def _draw_histogram(ax: Axes, check: Crosscheck, errors: Array) -> None:
    """Draw each engine's fraction of sweeps at each cost H, with `errors` as ngspice's bars."""
    fractions = check.shares
    places = np.arange(len(check.levels))
    left = places - _BAR_WIDTH / 2
    right = places + _BAR_WIDTH / 2
    ax.bar(left, fractions["spice"], _BAR_WIDTH, color=BLUE, label="ngspice")
    ax.errorbar(left, fractions["spice"], errors, fmt="none", color=BLACK, linewidth=0.8)
    ax.bar(right, fractions["anneal"], _BAR_WIDTH, color=ORANGE, label="annealer")
    if "exact" in fractions:
        ends = places - _BAR_WIDTH, places + _BAR_WIDTH
        ax.hlines(fractions["exact"], *ends, BLACK, linewidth=1, label="exact")
    stride = math.ceil(len(places) / _MOST_TICKS)
    ax.set_xticks(places[::stride], [f"{level:.4g}" for level in check.levels[::stride]])
    _, top = ax.get_ylim()
    ax.set(xlabel="Energy", ylabel="Fraction of sweeps", ylim=(0, _ROOM_FOR_LEGEND * top))
    ax.legend(ncols=3, loc="upper center")


def _draw_first_hits(ax: Axes, check: Crosscheck, errors: Array) -> None:
    """Draw each engine's fraction of runs solved by each sweep, with `errors` as ngspice's bars."""
    sweeps = check.levels
    solved = check.shares
    ax.plot(sweeps, solved["anneal"], color=ORANGE, linewidth=3, label="annealer")
    if "exact" in solved:
        ax.plot(sweeps, solved["exact"], "--", color=BLACK, linewidth=1, label="exact")
    ax.errorbar(sweeps, solved["spice"], errors, fmt="o", color=BLUE, markersize=3, label="ngspice")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Sweeps", ylabel="Fraction of runs solved", ylim=(0, 1.02))
    ax.legend()
