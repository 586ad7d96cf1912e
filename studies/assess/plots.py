"""The page's pictures, each with its width and the words that stand in for it."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...calibration.fitting.result import Fit
from ...calibration.report import Calibration
from ...figures.calibration import plot_calibration, plot_fit
from ...figures.circuit import plot_cycle, plot_waveforms
from ...figures.hardware import plot_biases
from ...figures.style import figure_of, new_figure, render, styled
from ...machine.results.result import Result
from ...netlists.waveforms import waveforms_of
from ..budget.plots import plot_budget
from ..budget.result import Budget
from ..crosscheck.plots import plot_crosscheck
from ..crosscheck.result import Crosscheck

Picture = tuple[bytes, float, str]

_SMALL = (3.1, 2.2)


def _picture(drawing: Figure | Axes, text: str) -> Picture:
    return render(drawing, "png", 150), figure_of(drawing).get_figwidth(), text


def device(
    calibration: Calibration | None, fits: Sequence[Fit], result: Result
) -> Iterator[Picture]:
    if calibration:
        drawing = plot_fit(fits) if fits else plot_calibration(calibration)
        yield _picture(drawing, "The data and its fit")
    if result.biases is not None:
        yield _picture(plot_biases(result), "The voltages that the machine uses, over the curve")


@styled
def limit(budget: Budget, name: str, title: str) -> Picture:
    ax = new_figure(size=_SMALL).add_subplot()
    plot_budget(budget, ax, name=name)
    ax.set(title=title, ylabel="Time, × flawless")
    if legend := ax.get_legend():
        legend.remove()  # The page explains all the panels at once.
    return _picture(ax, f"Time per solution against {budget.limits[name].label}")


def evidence(check: Crosscheck) -> Iterator[Picture]:
    result, waves = check.result, waveforms_of(check.result)
    if result.metrics["mode"] == "pulsed" and np.ptp(waves["x1"]) > 0.5:
        yield _picture(plot_cycle(result), "One cycle of a p-bit in ngspice")
    else:  # The focused rule may never pulse that p-bit.
        bits = [name for name in waves if name.startswith("x")] if check.focused else None
        yield _picture(plot_waveforms(result, signals=bits), "The bits in ngspice")
    yield _picture(plot_crosscheck(check), "The circuit beside the model")
