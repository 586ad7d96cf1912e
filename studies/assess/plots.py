"""The page's pictures, each with the words that stand in for it. Small ones fit a narrow screen."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...figures.calibration import plot_calibration, plot_fit
from ...figures.circuit import plot_cycle, plot_waveforms
from ...figures.hardware import draw_parts, plot_biases
from ...figures.style import new_axes, new_figure, styled
from ..budget.plots import plot_budget
from ..budget.result import Budget
from ..crosscheck.plots import plot_crosscheck
from ..crosscheck.result import Crosscheck
from ..designs import MEDUSA_JOULES, MEDUSA_SECONDS
from .findings import Findings

Pictures = Iterator[tuple[Figure | Axes, str]]

_SMALL = (3.1, 2.4)


def device(found: Findings) -> Pictures:
    if calibration := found.calibration:
        fits = calibration.fits_of[found.condition]
        yield plot_fit(fits) if fits else plot_calibration(calibration), "The data and its fit"
    if (result := found.details[found.best.design]).biases is not None:
        yield plot_biases(result), "The voltages of the writes, over the curve"


def parts(found: Findings) -> Pictures:
    for what, unit, medusa in ("Time", "s", MEDUSA_SECONDS), ("Energy", "J", MEDUSA_JOULES):
        bars = {}
        for name, trial in found.designs.items():
            account, total = (
                found.details[name].hardware,
                trial.seconds if unit == "s" else trial.joules,
            )
            if account and 0 < total < math.inf:
                split = account.seconds_by_part if unit == "s" else account.joules_by_part
                bars[trial.label] = {
                    k: total * v / (sum(split.values()) or 1) for k, v in split.items()
                }
        if bars:
            yield _bars(bars | {"MEDUSA": {"whole chip": medusa}}, what, unit), f"{what} by part"


@styled
def _bars(bars: dict[str, dict[str, float]], what: str, unit: str) -> Axes:
    return draw_parts(new_axes(), bars, f"{what} a solution", unit)


def limits(budget: Budget) -> Pictures:
    for name, limit in budget.limits.items():
        yield _limit(budget, name), f"Success against {limit.label}"


@styled
def _limit(budget: Budget, name: str) -> Figure | Axes:
    ax = new_figure(size=_SMALL).add_subplot()
    plot_budget(budget, ax, name=name)
    if legend := ax.get_legend():
        legend.remove()  # The page explains all the panels at once.
    return ax


def evidence(check: Crosscheck) -> Pictures:
    pulsed = check.result.metrics["mode"] == "pulsed"
    yield (plot_cycle if pulsed else plot_waveforms)(check.result), "Waveforms from ngspice"
    yield plot_crosscheck(check), "The energies that the circuit and the model visit"
