"""These plots show the voltages at which a machine writes, and where its energy goes."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from ..common.errors import InputError
from ..devices.card import Card
from ..machine.results.hardware import Hardware
from ..machine.results.result import Result
from .results import as_series
from .style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALE_GREY,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    new_axes,
    nth_colour,
    scale_of,
    styled,
)

_PART_COLOURS = {"reset": BLUE, "write": RED, "read": GREEN, "whole chip": GREY}
_BROWN = "#8C6D31"
_OTHER_PART_COLOURS = (ORANGE, PURPLE, SKY, YELLOW, BLACK, _BROWN, PALE_GREY)
_CAVEAT_WIDTH = 55
"""The notes under the plot of energy are wrapped at this many characters."""
_NO_ACCOUNT = "this result holds no account of its hardware; run it again"


@styled
def plot_biases(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Plot the fraction of the write pulses at each voltage, over the device's curve.

    The plot also marks the card's voltage limits, and the range in which its curve was measured.

    Args:
        result: One result of `anneal` or `spice`, or several. The card shown is that of the first.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If a result holds no record of write pulses, as with the CMOS baseline.

    Examples:
        >>> import hyperpbit as hp
        >>> result = hp.anneal(hp.generate(20, 80), hp.Settings(runs=10, sweeps=100))
        >>> hp.save_figure(hp.plot_biases(result), "biases.png")
    """
    series = as_series(result, single_label="writes")
    biases = {}
    for each in series:
        if each.result.biases is None:
            cause = _NO_ACCOUNT if each.result.hardware is None else "no junction was pulsed"
            raise InputError(cause)
        biases[each.label] = each.result.biases
    card = Card.checked(series[0].result.device)
    ax = new_axes(ax)
    _draw_biases(ax, card, biases)
    return ax


def _draw_biases(ax: Axes, card: Card, biases: Mapping[str, np.ndarray]) -> None:
    """Draw a card's curve, and over it a stem plot of each labelled `Result.biases`."""
    curve = card.curve
    limits = card.junction.voltage_limits or ()
    must_show = [*limits, curve.v50 - 6 * curve.width, curve.v50 + 6 * curve.width]
    for voltages, _ in biases.values():
        must_show.extend(voltages)
    grid = np.linspace(min(must_show), max(must_show), 600)

    measured = card.source.get("voltage_range", ())
    if isinstance(measured, list) and len(measured) == 2:
        ax.axvspan(*measured, color=GREY, alpha=0.12, linewidth=0, label="measured range")
    for index, limit in enumerate(limits):
        ax.axvline(limit, color=GREY, linestyle=":", label="voltage limits" if index == 0 else None)
    ax.plot(grid, 100 * curve.probability(grid), color=BLACK, linewidth=1, label="card's curve")
    for index, (label, (voltages, fractions)) in enumerate(biases.items()):
        colour = nth_colour(index)
        ax.vlines(voltages, 0, 100 * fractions, color=colour, alpha=0.6)
        ax.plot(voltages, 100 * fractions, "o", color=colour, markersize=2.5, label=label)
    ax.set(xlabel="Voltage (V)", ylabel="Probability; fraction of writes (%)", ylim=(-2, 102))
    ax.legend(loc="upper left" if curve.sign > 0 else "upper right", borderaxespad=2)


@styled
def plot_energy(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """Plot the energy that the hardware uses in one sweep, as a bar that is divided by part.

    Notes under the axis name the parts that are only estimated, and those that are left out.

    Args:
        result: One result of `anneal` or `spice`, or several, which get a bar each.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If a result has no `hardware`, because version 1 stored it.

    Examples:
        >>> import hyperpbit as hp
        >>> result = hp.anneal(hp.generate(20, 80), hp.Settings(runs=10, sweeps=100))
        >>> hp.save_figure(hp.plot_energy(result), "energy.png")
    """
    accounts = []
    bars = {}
    for each in as_series(result, single_label=""):
        account = each.result.hardware
        if account is None:
            raise InputError(_NO_ACCOUNT)
        accounts.append(account)
        bars[each.label] = account.joules_by_part
    ax = new_axes(ax)
    _draw_energy_bars(ax, bars)
    ax.set_xlabel("\n".join([ax.get_xlabel(), *_caveats(accounts)]))
    return ax


def _caveats(accounts: Sequence[Hardware]) -> list[str]:
    """Return notes that name the parts whose energy is only estimated, and those left out."""
    estimated: list[str] = []
    left_out: list[str] = []
    for account in accounts:
        estimated += [part for part in account.estimated if part in account.joules_by_part]
        left_out += account.left_out
    notes = []
    for heading, parts in ("Estimated", estimated), ("Left out", left_out):
        if parts:
            distinct_parts = dict.fromkeys(parts)
            notes.append(fill(f"{heading}: {', '.join(distinct_parts)}", _CAVEAT_WIDTH))
    return notes


def _draw_energy_bars(ax: Axes, bars: Mapping[str, Mapping[str, float]]) -> None:
    """Draw stacked horizontal bars from the top down, where `bars[label][part]` is in joules."""
    factor, prefix = scale_of([sum(parts.values()) for parts in bars.values()])
    names: list[str] = []
    for parts in bars.values():
        names += [name for name, joules in parts.items() if joules and name not in names]

    rows = -np.arange(len(bars))
    totals = np.zeros(len(bars))
    other_colours = cycle(_OTHER_PART_COLOURS)
    # If no part uses energy, bars of no length are still drawn, to carry the totals.
    for name in names or [""]:
        colour = _PART_COLOURS.get(name) or next(other_colours)
        lengths = factor * np.array([parts.get(name, 0.0) for parts in bars.values()])
        last_pieces = ax.barh(rows, lengths, 0.6, left=totals, color=colour, label=name)
        totals += lengths
    ax.bar_label(last_pieces, [f"{total:.3g}" for total in totals], padding=3)
    ax.set_yticks(rows, [label.replace(", ", ",\n") for label in bars])
    ax.set(xlabel=f"Energy per sweep ({prefix}J)", xlim=(0, 1.2 * totals.max() or 1))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handlelength=1)
