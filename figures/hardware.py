"""What a machine asks of its junctions: the biases that it uses, and where its energy goes."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from ..common.errors import InputError
from ..devices.card import Card
from ..machine.results.result import Result
from .results import labelled
from .style import (
    BLACK,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    new_axes,
    scale_of,
    styled,
)

_PART_COLOURS = {"reset": BLUE, "write": RED, "read": GREEN, "whole chip": GREY}
_MISSING = "this result holds no account of its hardware; run it again"


@styled
def plot_biases(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """The share of the writes at each voltage, over the card's curve and its measured range."""
    entries = labelled(result)
    used = [each.biases for each, _, _ in entries if each.biases is not None]
    if len(used) < len(entries):
        raise InputError(_MISSING if entries[0][0].hardware is None else "no junction was pulsed")
    labels = [label for _, label, _ in entries] if len(entries) > 1 else ["writes"]
    card = Card.checked(entries[0][0].device)
    return draw_biases(new_axes(ax), card, dict(zip(labels, used, strict=True)))


def draw_biases(ax: Axes, card: Card, biases: Mapping[str, np.ndarray]) -> Axes:
    """`biases` holds, by label, what `Result.biases` does."""
    curve, limits = card.curve, card.junction.voltage_limits or ()
    measured = card.source.get("voltage_range", ())
    ends = [*limits, *(curve.v50 + 6 * curve.width * np.array([-1, 1]))]
    ends += [volts for each in biases.values() for volts in each[0]]
    volts = np.linspace(min(ends), max(ends), 600)
    if isinstance(measured, list) and len(measured) == 2:
        ax.axvspan(*measured, color=GREY, alpha=0.12, linewidth=0, label="measured range")
    for index, limit in enumerate(limits):
        ax.axvline(limit, color=GREY, linestyle=":", label=None if index else "voltage limits")
    ax.plot(volts, 100 * curve.probability(volts), color=BLACK, linewidth=1, label="card's curve")
    for (label, (at, shares)), colour in zip(biases.items(), COLOURS, strict=False):
        ax.vlines(at, 0, 100 * shares, color=colour, alpha=0.6)
        ax.plot(at, 100 * shares, "o", color=colour, markersize=2.5, label=label)
    ax.set(xlabel="Voltage (V)", ylabel="Probability; share of writes (%)", ylim=(-2, 102))
    ax.legend(loc="upper left" if curve.sign > 0 else "upper right", borderaxespad=2)
    return ax


@styled
def plot_energy(result: Result | Sequence[Result], ax: Axes | None = None) -> Axes:
    """A sweep's energy by part, with what it leaves out. Several results get a bar each."""
    entries = labelled(result)
    accounts = [each.hardware for each, _, _ in entries if each.hardware]
    if len(accounts) < len(entries):
        raise InputError(_MISSING)
    labels = [label for _, label, _ in entries] if len(entries) > 1 else [""]
    bars = {label: each.joules_by_part for label, each in zip(labels, accounts, strict=True)}
    ax = draw_parts(new_axes(ax), bars, "Energy per sweep", "J")
    caveats = {
        "Estimated": [p for each in accounts for p in each.estimated if p in each.joules_by_part],
        "Left out": [part for each in accounts for part in each.left_out],
    }
    lines = (fill(f"{k}: {', '.join(dict.fromkeys(v))}", 55) for k, v in caveats.items() if v)
    ax.set_xlabel("\n".join([ax.get_xlabel(), *lines]))
    return ax


def draw_parts(ax: Axes, bars: Mapping[str, Mapping[str, float]], what: str, unit: str) -> Axes:
    """One stacked bar for each label, from the top down."""
    factor, prefix = scale_of([sum(parts.values()) for parts in bars.values()])
    names = dict.fromkeys(name for parts in bars.values() for name, size in parts.items() if size)
    left, places = np.zeros(len(bars)), -np.arange(len(bars))
    others = cycle((ORANGE, PURPLE, SKY, YELLOW, BLACK, "#8C6D31", "#BBBBBB"))
    for name in names or [""]:
        colour = _PART_COLOURS.get(name) or next(others)
        sizes = factor * np.array([parts.get(name, 0.0) for parts in bars.values()])
        drawn = ax.barh(places, sizes, 0.6, left=left, color=colour, label=name)
        left += sizes
    ax.bar_label(drawn, [f"{total:.3g}" for total in left], padding=3)
    ax.set_yticks(places, [label.replace(", ", ",\n") for label in bars])
    ax.set(xlabel=f"{what} ({prefix}{unit})", xlim=(0, 1.2 * left.max() or 1))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handlelength=1)
    return ax
