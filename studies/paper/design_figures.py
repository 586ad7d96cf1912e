"""The paper's closing question: do variation and wiring let its machine scale, or another?"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from ...common.intervals import Estimate, mean_of
from ...devices.card import load_card
from ...figures.style import COLOURS
from ...machine.results.result import Result
from ...machine.settings import Settings
from ..designs import DESIGNS, JUNCTION_DESIGNS
from .conditions import Lab, Suite
from .findings import Exhibit, Row, Table, estimate_columns, span, stacked
from .panels import SUCCESS, panels
from .published import UF100

_FLAWS: dict[str, tuple[str, str, float, tuple[float, ...]]] = {
    "weight_sigma": ("Weight mismatch", "%", 100, (0.0, 0.05, 0.1, 0.2, 0.3)),
    "offset_sigma": ("V50 spread", "mV", 1000, (0.0, 0.01, 0.02, 0.04, 0.06)),
}
"""Each with its name, its unit on the axis, the factor to that unit, and its values."""
_COSTS = {
    "seconds_per_solution": ("Time per solution", "µs", 1e6),
    "joules_per_solution": ("Energy per solution", "nJ", 1e9),
}
_SWEEPS = {20: 500, 50: 2000, 100: 5000, 200: 20_000, 400: 30_000, 600: 40_000}
"""By variables."""
_QUICK_SIZES = 3
_FLAW_SWEEPS, _RUNS = 2000, 32
_CLAUSES_PER_VARIABLE = 4.25

Curves = Mapping[str, Sequence[Estimate]]


def designs(lab: Lab) -> Exhibit:
    titles = [each[0] for each in _FLAWS.values()] + [each[0] for each in _COSTS.values()]
    figure, axes = panels("ab;cd", titles, (4.6, 3.2))
    suite, sizes = lab.suite(UF100), list(_SWEEPS)[: _QUICK_SIZES if lab.quick else None]
    rows, flaw_tables, cost_tables = [], [], []
    for ax, (flaw, (label, unit, factor, values)) in zip(axes, _FLAWS.items(), strict=False):
        values = values[::2] if lab.quick else values
        curves = {
            name: [_success(lab, suite, name, flaw, v) for v in values] for name in JUNCTION_DESIGNS
        }
        _draw(ax, factor * np.array(values), curves, 100)
        ax.set(xlabel=f"{label} ({unit})", ylabel=SUCCESS, ylim=(-3, 103))
        middle = len(values) // 2
        rows += _rows(
            f"Success at {factor * values[middle]:g} {unit} of {label}", curves, middle, 1, ".1%"
        )
        flaw_tables += _tables(curves, "success", flaw=flaw, value=values)
        lab.progress(0.15 * len(flaw_tables) / len(JUNCTION_DESIGNS))
    runs = _scale_up(lab.part(0.3, 0.7), suite, sizes)
    for ax, (key, (label, unit, factor)) in zip(axes[2:], _COSTS.items(), strict=True):
        curves = {
            name: [_quartiles(runs[name, n], key) for n in sizes]
            for name in JUNCTION_DESIGNS
            if name != "clauses"
        }
        _draw(ax, sizes, curves, factor)
        ax.set(xscale="log", yscale="log", xlabel="Variables", ylabel=f"{label} ({unit})")
        ax.set_xticks(sizes, map(str, sizes), minor=False)
        ax.set_xticks([], minor=True)
        for index, size in enumerate(sizes):
            rows += _rows(
                f"{label} at {size} variables ({unit}), median",
                curves,
                index,
                factor,
                ",.3g",
                False,
            )
        cost_tables += _tables(curves, "median", quantity=key, variables=sizes)
    axes[0].legend(loc="lower left")
    axes[2].legend(loc="upper left")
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
        settings=f"(a, b) {suite.origin}, {_RUNS} runs of {_FLAW_SWEEPS:,} sweeps. (c, d) The "
        f"same at 100 variables, and generated ones of {_CLAUSES_PER_VARIABLE} clauses a variable "
        f"at the other sizes; {_RUNS} runs of {'; '.join(f'{_SWEEPS[n]:,}' for n in sizes)} "
        f"sweeps. Seed {lab.seed}.",
        figure=figure,
        tables={"flaws": stacked(flaw_tables), "costs": stacked(cost_tables)},
        rows=rows,
    )


def _success(lab: Lab, suite: Suite, design: str, flaw: str, value: float) -> Estimate:
    settings = DESIGNS[design].settings(Settings(runs=_RUNS, sweeps=_FLAW_SWEEPS, seed=lab.seed))
    results = lab.anneal(suite.formulas, settings, load_card().with_imperfections(**{flaw: value}))
    return mean_of([result.success_rate for result in results], 1.0)


def _scale_up(
    lab: Lab, hundred: Suite, sizes: Sequence[int]
) -> dict[tuple[str, int], list[Result]]:
    suites = {
        n: hundred if n == 100 else lab.generated(n, round(_CLAUSES_PER_VARIABLE * n))
        for n in sizes
    }
    points, runs = (
        list(product(sizes, [name for name in JUNCTION_DESIGNS if name != "clauses"])),
        {},
    )
    for done, (size, name) in enumerate(points, start=1):
        settings = Settings(runs=_RUNS, sweeps=_SWEEPS[size], seed=lab.seed)
        runs[name, size] = lab.anneal(suites[size].formulas, DESIGNS[name].settings(settings), None)
        lab.progress((done / len(points)) ** 4)
    return runs


def _quartiles(results: Sequence[Result], key: str) -> Estimate:
    """Picked and not interpolated, since an instance that was never solved counts as infinite."""
    costs = [getattr(result.hardware, key) for result in results]
    return Estimate(*np.quantile(costs, [0.5, 0.25, 0.75], method="inverted_cdf").tolist())


def _draw(ax: Axes, places: Sequence[float] | np.ndarray, curves: Curves, factor: float) -> None:
    for name, estimates in curves.items():
        index = list(DESIGNS).index(name)
        value, low, high = factor * np.transpose(estimates)
        ax.plot(
            places, value, marker="osD^v"[index], color=COLOURS[index], label=DESIGNS[name].label
        )
        ax.fill_between(places, low, high, color=COLOURS[index], alpha=0.12, linewidth=0)


def _rows(
    what: str, curves: Curves, index: int, factor: float, style: str, spans: bool = True
) -> list[Row]:
    return [
        Row(
            f"{what}, {DESIGNS[name].label}",
            None,
            factor * each[index].value,
            instances=span(each[index]) if spans else None,
            style=style,
        )
        for name, each in curves.items()
        if np.isfinite(each[index].value)
    ]


def _tables(curves: Curves, column: str, **fixed: object) -> list[Table]:
    return [
        {"design": name, **fixed, **estimate_columns(column, each)} for name, each in curves.items()
    ]
