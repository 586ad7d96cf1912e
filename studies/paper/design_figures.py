"""This experiment compares the paper's machine with other designs, as its closing question asks.

It measures how success suffers from device-to-device variation, and how the time and the energy
per solution grow with the size of the formula.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ...common.intervals import Estimate, mean_of
from ...devices.card import load_card
from ...figures.style import COLOURS
from ...machine.results.result import Result
from ...machine.settings import Settings
from ..designs import DESIGNS, JUNCTION_DESIGNS
from .conditions import Conditions, Suite
from .findings import Exhibit, Row, Table, concatenated, estimate_columns, interval_of
from .panels import SUCCESS, lettered_panels
from .published import UF100


class _Quantity(NamedTuple):
    """A quantity on the axis of a panel.

    Attributes:
        key: Its name among a card's non-idealities, or among the attributes of `Hardware`.
        label: Its name on the axis.
        unit: Its unit on the axis.
        factor: What a value in SI units is multiplied by, to be in that unit.
    """

    key: str
    label: str
    unit: str
    factor: float


_VARIATIONS: dict[_Quantity, tuple[float, ...]] = {
    _Quantity("weight_sigma", "Weight mismatch", "%", 100): (0.0, 0.05, 0.1, 0.2, 0.3),
    _Quantity("offset_sigma", "V50 spread", "mV", 1000): (0.0, 0.01, 0.02, 0.04, 0.06),
}
"""Each kind of device-to-device variation is scanned over these standard deviations."""
_COSTS = (
    _Quantity("seconds_per_solution", "Time per solution", "µs", 1e6),
    _Quantity("joules_per_solution", "Energy per solution", "nJ", 1e9),
)
_SCALED_DESIGNS = tuple(name for name in JUNCTION_DESIGNS if name != "clauses")
"""Clause wiring is not scaled up, since without mismatch it runs as the paper's machine does."""

_SWEEPS_BY_SIZE = {20: 500, 50: 2000, 100: 5000, 200: 20_000, 400: 30_000, 600: 40_000}
"""A run takes this many sweeps, by the number of variables in its formula."""
_QUICK_SIZES = 3
_VARIATION_SWEEPS = 2000
_RUNS = 32
_CLAUSES_PER_VARIABLE = 4.25
_VARIATION_WORK = 0.3
"""The scans of variation take about this fraction of the experiment's time."""
_MARKERS = "osD^v"

Curves = Mapping[str, Sequence[Estimate]]
"""This holds, by the name of each design, its estimate at each point of a scan."""
Scaling = Mapping[tuple[str, int], Sequence[Result]]
"""This holds the result on each instance, by the design and the number of variables."""


def design_comparison(conditions: Conditions) -> Exhibit:
    """Return an exhibit of each design's success against variation, and its costs against size."""
    titles = [quantity.label for quantity in (*_VARIATIONS, *_COSTS)]
    figure, axes = lettered_panels("ab;cd", titles, (4.6, 3.2))
    suite = conditions.suite(UF100)
    sizes = list(_SWEEPS_BY_SIZE)
    if conditions.quick:
        sizes = sizes[:_QUICK_SIZES]

    rows = []
    variation_tables = []
    for index, (variation, sigmas) in enumerate(_VARIATIONS.items()):
        if conditions.quick:
            sigmas = sigmas[::2]
        curves = _scan_variation(conditions, suite, variation.key, sigmas)
        _draw_variation(axes[index], variation, sigmas, curves)
        rows += _variation_rows(variation, sigmas, curves)
        variation_tables += _curve_tables(curves, "success", flaw=variation.key, value=sigmas)
        conditions.progress(_VARIATION_WORK * (index + 1) / len(_VARIATIONS))

    scaling = _scan_sizes(conditions.for_part(_VARIATION_WORK, 1 - _VARIATION_WORK), suite, sizes)
    cost_tables = []
    for ax, cost in zip(axes[2:], _COSTS, strict=True):
        curves = {}
        for name in _SCALED_DESIGNS:
            curves[name] = [_quartiles(scaling[name, size], cost.key) for size in sizes]
        _draw_cost(ax, cost, sizes, curves)
        rows += _cost_rows(cost, sizes, curves)
        cost_tables += _curve_tables(curves, "median", quantity=cost.key, variables=sizes)

    axes[0].legend(loc="lower left")
    axes[2].legend(loc="upper left")
    sweeps = "; ".join(f"{_SWEEPS_BY_SIZE[size]:,}" for size in sizes)
    return Exhibit(
        name="designs",
        title="Beyond the paper: clause wiring and focused p-bits",
        caption=(
            "Five machines made of the default junction, within its voltage limits and with its "
            "whole cycle. (a, b) Mean success with its 95% interval over instances, each on a "
            "chip of its own, at the default gain. (c, d) The median over instances, with its "
            "quartiles; a size is left out where most were never solved. Without mismatch, clause "
            "wiring runs as the paper's machine does. Time and energy are the junctions' alone, "
            "so they are floors that no chip reaches, and a median lies well below a mean."
        ),
        settings=(
            f"(a, b) {suite.origin}, {_RUNS} runs of {_VARIATION_SWEEPS:,} sweeps. (c, d) The same "
            f"at 100 variables, and generated ones of {_CLAUSES_PER_VARIABLE} clauses a variable "
            f"at the other sizes; {_RUNS} runs of {sweeps} sweeps. Seed {conditions.seed}."
        ),
        figure=figure,
        tables={"flaws": concatenated(variation_tables), "costs": concatenated(cost_tables)},
        rows=rows,
    )


def _scan_variation(
    conditions: Conditions, suite: Suite, nonideality: str, sigmas: Sequence[float]
) -> Curves:
    """Return each design's mean success over the suite, at each size of one non-ideality."""
    base = Settings(runs=_RUNS, sweeps=_VARIATION_SWEEPS, seed=conditions.seed)
    curves: dict[str, list[Estimate]] = {name: [] for name in JUNCTION_DESIGNS}
    for name, sigma in product(JUNCTION_DESIGNS, sigmas):
        card = load_card().with_imperfections(**{nonideality: sigma})
        results = conditions.anneal(suite.formulas, DESIGNS[name].settings(base), card)
        curves[name].append(mean_of([result.success_rate for result in results], 1.0))
    return curves


def _scan_sizes(conditions: Conditions, uf100: Suite, sizes: Sequence[int]) -> Scaling:
    """Anneal formulas of each number of variables with each design, on the default device.

    The formulas of 100 variables are those of `uf100`, and the others are generated.
    """
    suites = {UF100.variables: uf100}
    for size in sizes:
        if size not in suites:
            suites[size] = conditions.generated_suite(size, round(_CLAUSES_PER_VARIABLE * size))
    points = list(product(sizes, _SCALED_DESIGNS))
    results = {}
    for done, (size, name) in enumerate(points, start=1):
        base = Settings(runs=_RUNS, sweeps=_SWEEPS_BY_SIZE[size], seed=conditions.seed)
        settings = DESIGNS[name].settings(base)
        results[name, size] = conditions.anneal(suites[size].formulas, settings, device=None)
        # The largest formulas come last, and take most of the time.
        conditions.progress((done / len(points)) ** 4)
    return results


def _quartiles(results: Sequence[Result], key: str) -> Estimate:
    """Return the median over the results of the hardware's figure `key`, between its quartiles.

    Each is one of the values, and not interpolated, since an unsolved instance counts as infinite.
    """
    costs = [getattr(result.hardware, key) for result in results]
    median, lower, upper = np.quantile(costs, [0.5, 0.25, 0.75], method="inverted_cdf").tolist()
    return Estimate(median, lower, upper)


def _draw_variation(
    ax: Axes, variation: _Quantity, sigmas: Sequence[float], curves: Curves
) -> None:
    """Draw each design's success, in percent, against the size of a variation."""
    _draw_curves(ax, variation.factor * np.array(sigmas), curves, y_factor=100)
    ax.set(xlabel=f"{variation.label} ({variation.unit})", ylabel=SUCCESS, ylim=(-3, 103))


def _draw_cost(ax: Axes, cost: _Quantity, sizes: Sequence[int], curves: Curves) -> None:
    """Draw each design's time or energy against the number of variables, on logarithmic axes."""
    _draw_curves(ax, np.array(sizes), curves, y_factor=cost.factor)
    ax.set(xscale="log", yscale="log", xlabel="Variables", ylabel=f"{cost.label} ({cost.unit})")
    ax.set_xticks(sizes, map(str, sizes), minor=False)
    ax.set_xticks([], minor=True)


def _draw_curves(ax: Axes, x: np.ndarray, curves: Curves, y_factor: float) -> None:
    """Draw each design's estimates, times `y_factor`, as a line with a band for their intervals."""
    for name, estimates in curves.items():
        index = list(DESIGNS).index(name)
        colour = COLOURS[index]
        value, low, high = y_factor * np.transpose(estimates)
        ax.plot(x, value, marker=_MARKERS[index], color=colour, label=DESIGNS[name].label)
        ax.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)


def _variation_rows(variation: _Quantity, sigmas: Sequence[float], curves: Curves) -> list[Row]:
    """Return a row of the report for each design, with its success at the middle one of `sigmas`.

    `sigmas` are the scanned sizes of a device-to-device `variation`, and `curves` holds each
    design's success rate at each of them.
    """
    middle = len(sigmas) // 2
    amount = f"{variation.factor * sigmas[middle]:g} {variation.unit}"
    rows = []
    for name, estimates in curves.items():
        quantity = f"Success at {amount} of {variation.label}, {DESIGNS[name].label}"
        success = estimates[middle]
        rows.append(Row(quantity, None, success.value, instances=interval_of(success), style=".1%"))
    return rows


def _cost_rows(cost: _Quantity, sizes: Sequence[int], curves: Curves) -> list[Row]:
    """Return a row with the median cost of each design at each size, where that is finite."""
    rows = []
    for index, size in enumerate(sizes):
        quantity = f"{cost.label} at {size} variables ({cost.unit}), median"
        for name, estimates in curves.items():
            median = cost.factor * estimates[index].value
            if np.isfinite(median):
                rows.append(Row(f"{quantity}, {DESIGNS[name].label}", None, median, style=",.3g"))
    return rows


def _curve_tables(curves: Curves, column: str, **shared_columns: object) -> list[Table]:
    """Return a table for each design of machine in `curves`, with a row for each of its estimates.

    The columns are the design's name, the `shared_columns`, and the estimate, named `column`, with
    the ends of its interval.
    """
    return [
        {"design": name, **shared_columns, **estimate_columns(column, estimates)}
        for name, estimates in curves.items()
    ]
