"""What the engines did, side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...figures.style import BLACK, BLUE, ORANGE, new_axes, styled
from .result import Crosscheck

_BAR = 0.38


@styled
def plot_crosscheck(check: Crosscheck, ax: Axes | None = None) -> Axes:
    """ngspice with its 95% sampling error, the annealer, and the exact law."""
    ax, own = new_axes(ax), check.shares["spice"]
    errors = np.minimum(np.abs(check.spread[::-1]), [own, 1 - own])
    (_first_hits if check.focused else _energies)(ax, check, errors)
    verdict = "Inconclusive" if check.verdict == "inconclusive" else f"The engines {check.verdict}"
    what, distance = "first hits" if check.focused else "energies", check.comparisons[0].distance
    ax.set_title(f"{verdict}; the {what} lie {distance:.3f} apart")
    return ax


def _energies(ax: Axes, check: Crosscheck, errors: np.ndarray) -> None:
    places, shares = np.arange(len(check.levels)), check.shares
    ax.bar(places - _BAR / 2, shares["spice"], _BAR, color=BLUE, label="ngspice")
    ax.errorbar(places - _BAR / 2, shares["spice"], errors, fmt="none", color=BLACK, linewidth=0.8)
    ax.bar(places + _BAR / 2, shares["anneal"], _BAR, color=ORANGE, label="annealer")
    if "exact" in shares:
        ax.hlines(shares["exact"], places - _BAR, places + _BAR, BLACK, linewidth=1, label="exact")
    labelled = places[:: -(-len(places) // 8)]
    ax.set_xticks(labelled, [f"{level:.4g}" for level in check.levels[labelled]])
    ax.set(xlabel="Energy", ylabel="Share of sweeps", ylim=(0, 1.3 * ax.get_ylim()[1]))
    ax.legend(ncols=3, loc="upper center")


def _first_hits(ax: Axes, check: Crosscheck, errors: np.ndarray) -> None:
    sweeps, shares = check.levels, check.shares
    ax.plot(sweeps, shares["anneal"], color=ORANGE, linewidth=3, label="annealer")
    if "exact" in shares:
        ax.plot(sweeps, shares["exact"], "--", color=BLACK, linewidth=1, label="exact")
    ax.errorbar(sweeps, shares["spice"], errors, fmt="o", color=BLUE, markersize=3, label="ngspice")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Sweeps", ylabel="Share of runs solved", ylim=(0, 1.02))
    ax.legend()
