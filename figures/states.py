"""These plots show the states of a small problem: how often each is seen, and its energy."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..common.checks import whole_number
from ..common.errors import InputError
from ..common.statistics import wilson_interval
from ..machine.exact.distributions import Distribution
from ..machine.results.result import Result
from .style import BLACK, MAPPING_COLOURS, PALE_GREY, new_axes, styled

_MAX_VARIABLES_IN_FULL = 8
"""Up to this many variables, every state has its place on the axis."""
_COMMONEST_SHOWN = 40
"""With more variables, only this many of the commonest states are shown."""


@styled
def plot_states(
    result: Result, ax: Axes | None = None, *, burn_in: int = 0, exact: Distribution | None = None
) -> Axes:
    """Plot a histogram of the states that the runs visited.

    With more than 8 variables, it shows only the 40 commonest states. If the energies were recorded
    too, the solutions stand out in colour. Successive sweeps are correlated, so there are error
    bars only if `burn_in` leaves one sweep of each run.

    Args:
        result: A result that was run with `Settings(record=["states"])`.
        ax: The axes to draw on. By default a new figure is made.
        burn_in: The number of sweeps to leave out at the start of each run.
        exact: What `exact_distribution` returned, to show the exact probabilities as dots.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the states were not recorded, `burn_in` leaves no sweep, or `exact` has
            another number of variables.

    Examples:
        >>> import hyperpbit as hp
        >>> formula = [[1, -2, 3], [-1, 2]]
        >>> settings = hp.Settings(sweeps=50, beta=1, record=["states", "energies"])
        >>> exact = hp.exact_distribution(formula, settings)
        >>> ax = hp.plot_states(hp.anneal(formula, settings), burn_in=10, exact=exact)
        >>> hp.save_figure(ax, "states.png")
    """
    states, counts, is_solution = _count_states(result, burn_in)
    variables = states.shape[1]
    samples = int(counts.sum())
    if exact is not None and exact.states.shape[1] != variables:
        raise InputError(f"the exact distribution is not of this result's {variables} variables")

    ax = new_axes(ax)
    if variables <= _MAX_VARIABLES_IN_FULL:
        positions = state_numbers(states)
        ax.set_xlabel(f"State, as the binary number $x_1 \\ldots x_{{{variables}}}$")
    else:
        commonest = np.argsort(-counts, kind="stable")[:_COMMONEST_SHOWN]
        states = states[commonest]
        counts = counts[commonest]
        is_solution = is_solution[commonest]
        positions = np.arange(1, len(commonest) + 1)
        ax.set_xlabel(f"The {len(commonest)} commonest states, by rank")

    colour = MAPPING_COLOURS[result.settings.mapping]
    if is_solution.any():
        groups = [("solutions", is_solution, colour), ("other states", ~is_solution, PALE_GREY)]
    else:
        groups = [("sampled", ~is_solution, colour)]
    for label, members, shade in groups:
        if members.any():
            heights = 100 * counts[members] / samples
            ax.bar(positions[members], heights, 0.85, color=shade, label=label, snap=False)

    samples_are_independent = samples == result.runs
    if samples_are_independent:
        low, high = 100 * np.transpose([wilson_interval(count, samples) for count in counts])
        ax.vlines(positions, low, high, BLACK, linewidth=0.4)
        ax.plot([], [], "|", color=BLACK, markersize=8, mew=0.6, label="95% interval")
    if exact is not None:
        percentages = 100 * _exact_probabilities(exact, states)
        ax.plot(positions, percentages, "o", color=BLACK, markersize=1.6, mew=0, label="exact")
    ax.set_xmargin(0.01)
    ax.set(ylabel="Probability (%)", ylim=(0, 1.2 * ax.get_ylim()[1]))
    ax.legend(loc="upper center", ncols=4, columnspacing=1, handlelength=1.2, borderaxespad=0)
    return ax


def state_numbers(states: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Return each row of bits as a binary number, whose most significant digit is variable 1."""
    place_values = 1 << np.arange(states.shape[1], dtype=np.int64)[::-1]
    return states @ place_values


def _count_states(
    result: Result, burn_in: int
) -> tuple[NDArray[np.uint8], NDArray[np.intp], NDArray[np.bool_]]:
    """Return the distinct states after `burn_in` sweeps, their counts, and which are solutions.

    A state is known to be a solution only if its energy was recorded and reaches the target.
    """
    if result.states is None:
        raise InputError('no states were kept; run with Settings(record=["states"])')
    variables = result.states.shape[2]
    if not variables:
        raise InputError("has no variables, so there are no states to draw", result.file)
    whole_number("burn_in", burn_in, 0, result.sweeps - 1)
    samples = result.states[:, burn_in:].reshape(-1, variables)

    # Each state becomes one string of bytes, since those sort much faster than rows do.
    packed = np.packbits(samples, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first_seen, counts = np.unique(keys, return_index=True, return_counts=True)

    is_solution = np.zeros(len(first_seen), dtype=bool)
    if result.energies is not None and result.settings.target is not None:
        energies = result.energies[:, burn_in:].ravel()[first_seen]
        is_solution = energies <= result.settings.target
    return samples[first_seen], counts, is_solution


def _exact_probabilities(exact: Distribution, states: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Return the probability that `exact` gives to each row of `states`, or 0 if it lacks it."""
    probabilities = []
    for state in states:
        matches = (exact.states == state).all(axis=1)
        probabilities.append(exact.probabilities[matches].sum())
    return np.array(probabilities)


@styled
def plot_landscape(exact: Distribution, ax: Axes | None = None) -> Axes:
    """Plot the energy of every state as a colour on a grid, with a dot on each solution.

    The first half of the variables chooses the row, and the rest choose the column. The energies
    must be whole numbers from 0 up, as the numbers of unsatisfied clauses are.
    """
    ax = new_axes(ax)
    variables = exact.states.shape[1]
    half = variables // 2
    rows = state_numbers(exact.states[:, :half])
    columns = state_numbers(exact.states[:, half:])
    grid = np.zeros((2**half, 2 ** (variables - half)))
    grid[rows, columns] = exact.energies

    levels = int(grid.max()) + 1
    shades = colormaps["cividis"].resampled(levels)
    image = ax.imshow(grid, shades, vmin=-0.5, vmax=levels - 0.5, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, ticks=range(levels), label="Energy (unsatisfied clauses)")
    is_solution = exact.energies == 0
    ax.plot(columns[is_solution], rows[is_solution], "o", color="white", ms=3)
    ax.set_xticks(range(0, grid.shape[1], 3))
    ax.set_yticks(range(0, grid.shape[0], 3))
    ax.set_xlabel(f"$x_{half + 1} \\ldots x_{variables}$, as a binary number")
    ax.set_ylabel(f"$x_1 \\ldots x_{half}$, as a binary number")
    return ax
