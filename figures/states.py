"""Views of a small problem's states: how often each is seen, and the energy of each."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..common.checks import whole_number
from ..common.errors import InputError
from ..common.statistics import wilson_interval
from ..machine.exact.distributions import Distribution
from ..machine.results.result import Result
from .style import BLACK, MAPPING_COLOURS, new_axes, styled

_ALL_STATES = 8
"""Up to this many variables every state has its place on the axis."""
_COMMONEST = 40
_PALE = "#BBBBBB"


@styled
def plot_states(
    result: Result, ax: Axes | None = None, *, burn_in: int = 0, exact: Distribution | None = None
) -> Axes:
    """How often each state was seen after `burn_in` sweeps; past 8 variables, the commonest 40.

    It needs `Settings(record=["states"])`. If energies were recorded too, solutions stand out.
    `exact`, from `exact_distribution`, adds the theory. Successive sweeps are correlated, so there
    are error bars only if `burn_in` leaves one sweep of each run.
    """
    states, counts, solves = _tally(result, burn_in)
    variables, total = states.shape[1], int(counts.sum())
    if exact is not None and exact.states.shape[1] != variables:
        raise InputError(f"the exact distribution is not of this result's {variables} variables")
    ax = new_axes(ax)
    if variables <= _ALL_STATES:
        places = state_numbers(states)
        ax.set_xlabel(f"State, as the binary number $x_1 \\ldots x_{{{variables}}}$")
    else:
        shown = np.argsort(-counts, kind="stable")[:_COMMONEST]
        states, counts, solves = states[shown], counts[shown], solves[shown]
        places = np.arange(1, len(shown) + 1)
        ax.set_xlabel(f"The {len(shown)} commonest states, by rank")
    colour = MAPPING_COLOURS[result.settings.mapping]
    others = ("other states", _PALE) if solves.any() else ("sampled", colour)
    for chosen, (label, shade) in (solves, ("solutions", colour)), (~solves, others):
        if chosen.any():
            heights = 100 * counts[chosen] / total
            ax.bar(places[chosen], heights, 0.85, color=shade, label=label, snap=False)
    if total == result.runs:
        low, high = 100 * np.transpose([wilson_interval(count, total) for count in counts])
        ax.vlines(places, low, high, BLACK, linewidth=0.4)
        ax.plot([], [], "|", color=BLACK, markersize=8, mew=0.6, label="95% interval")
    if exact is not None:
        chances = _chances(exact, states)
        ax.plot(places, 100 * chances, "o", color=BLACK, markersize=1.6, mew=0, label="exact")
    ax.set_xmargin(0.01)
    ax.set(ylabel="Probability (%)", ylim=(0, 1.2 * ax.get_ylim()[1]))
    ax.legend(loc="upper center", ncols=4, columnspacing=1, handlelength=1.2, borderaxespad=0)
    return ax


def state_numbers(states: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Each row of bits as a binary number whose first digit is variable 1."""
    return states @ (1 << np.arange(states.shape[1], dtype=np.int64))[::-1]


def _tally(
    result: Result, burn_in: int
) -> tuple[NDArray[np.uint8], NDArray[np.intp], NDArray[np.bool_]]:
    """The distinct states, how often each was seen, and which are known to reach the target."""
    if result.states is None:
        raise InputError('no states were kept; run with Settings(record=["states"])')
    if not result.states.shape[2]:
        raise InputError("has no variables, so there are no states to draw", result.file)
    whole_number("burn_in", burn_in, 0, result.sweeps - 1)
    seen = result.states[:, burn_in:].reshape(-1, result.states.shape[2])
    packed = np.packbits(seen, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    solves = np.zeros(len(firsts), dtype=bool)
    if result.energies is not None and result.settings.target is not None:
        solves = result.energies[:, burn_in:].ravel()[firsts] <= result.settings.target
    return seen[firsts], counts, solves


def _chances(exact: Distribution, states: NDArray[np.uint8]) -> NDArray[np.float64]:
    matches = ((exact.states == state).all(axis=1) for state in states)
    return np.array([exact.probabilities[match].sum() for match in matches])


@styled
def plot_landscape(exact: Distribution, ax: Axes | None = None) -> Axes:
    """The whole-number energy of every state on a grid, with a dot on each solution."""
    ax, variables = new_axes(ax), exact.states.shape[1]
    half = variables // 2
    rows, columns = state_numbers(exact.states[:, :half]), state_numbers(exact.states[:, half:])
    grid = np.zeros((2**half, 2 ** (variables - half)))
    grid[rows, columns] = exact.energies
    levels = int(grid.max()) + 1
    shades = colormaps["cividis"].resampled(levels)
    image = ax.imshow(grid, shades, vmin=-0.5, vmax=levels - 0.5, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, ticks=range(levels), label="Energy (violated clauses)")
    ax.plot(columns[exact.energies == 0], rows[exact.energies == 0], "o", color="white", ms=3)
    ax.set_xticks(range(0, grid.shape[1], 3))
    ax.set_yticks(range(0, grid.shape[0], 3))
    ax.set_xlabel(f"$x_{half + 1} \\ldots x_{variables}$, as a binary number")
    ax.set_ylabel(f"$x_1 \\ldots x_{half}$, as a binary number")
    return ax
