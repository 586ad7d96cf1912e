"""The engines' distributions of energy, side by side."""

import numpy as np
from matplotlib.axes import Axes

from ...figures.style import BLACK, BLUE, ORANGE, new_axes, styled
from .result import Crosscheck

_BAR = 0.38


@styled
def plot_crosscheck(check: Crosscheck, ax: Axes | None = None) -> Axes:
    """Bars for ngspice, with its 95% sampling error, and the annealer; lines for the exact law."""
    ax, shares = new_axes(ax), check.shares
    places = np.arange(len(check.levels))
    errors = np.minimum(np.abs(check.spread[::-1]), [shares["spice"], 1 - shares["spice"]])
    ax.bar(places - _BAR / 2, shares["spice"], _BAR, color=BLUE, label="ngspice")
    ax.errorbar(places - _BAR / 2, shares["spice"], errors, fmt="none", color=BLACK, linewidth=0.8)
    ax.bar(places + _BAR / 2, shares["anneal"], _BAR, color=ORANGE, label="annealer")
    if "exact" in shares:
        ax.hlines(shares["exact"], places - _BAR, places + _BAR, BLACK, linewidth=1, label="exact")
    labelled = places[:: -(-len(places) // 8)]
    ax.set_xticks(labelled, [f"{level:.4g}" for level in check.levels[labelled]])
    ax.set(xlabel="Energy", ylabel="Share of sweeps", ylim=(0, 1.3 * ax.get_ylim()[1]))
    distance = check.comparisons[0].distance
    ax.set_title(f"The engines {check.verdict}; their energies lie {distance:.3f} apart")
    ax.legend(ncols=3, loc="upper center")
    return ax
