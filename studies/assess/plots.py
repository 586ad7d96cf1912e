"""The page's pictures, each with its width and the words that stand in for it."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...calibration.fitting.fit import Fit
from ...calibration.report import Calibration
from ...figures.calibration import plot_calibration, plot_fit
from ...figures.circuit import plot_cycle, plot_waveforms
from ...figures.hardware import draw_parts, plot_biases
from ...figures.style import figure_of, new_axes, new_figure, render, styled
from ...machine.hardware import Hardware
from ...machine.result import Result
from ..budget.plots import plot_budget
from ..budget.result import Budget
from ..crosscheck.plots import plot_crosscheck
from ..crosscheck.result import Crosscheck

Picture = tuple[bytes, float, str]

_SMALL = (3.1, 2.2)
_JUNCTIONS = "reset", "write", "read", "bias", "free"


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


def parts(bars: Sequence[tuple[str, float, float, Hardware | None]]) -> Iterator[Picture]:
    """Each bar has its label, seconds and joules, and an account by which to split them."""
    for place, (what, unit) in enumerate([("Time", "s"), ("Energy", "J")]):
        stacks = {label: _split(totals[place], account, unit) for label, *totals, account in bars}
        yield _picture(_bars(stacks, f"{what} per solution", unit), f"{what} by part")


def _split(total: float, account: Hardware | None, unit: str) -> dict[str, float]:
    if account is None:
        return {"whole chip": total}
    split = account.seconds_by_part if unit == "s" else account.joules_by_part
    kinds = dict.fromkeys(_JUNCTIONS, "junctions") | dict.fromkeys(
        account.estimated, "wires, clock"
    )
    parts = dict.fromkeys(["junctions", "cells", "wires, clock"], 0.0)
    for name, size in split.items():
        parts[kinds.get(name, "cells")] += total * size / (sum(split.values()) or 1)
    return parts


@styled
def _bars(bars: dict[str, dict[str, float]], what: str, unit: str) -> Axes:
    return draw_parts(new_axes(new_figure(size=(4.6, 2.4)).add_subplot()), bars, what, unit)


@styled
def limit(budget: Budget, name: str, title: str) -> Picture:
    ax = new_figure(size=_SMALL).add_subplot()
    plot_budget(budget, ax, name=name)
    ax.set(title=title, ylabel="Time, × flawless")
    if legend := ax.get_legend():
        legend.remove()  # The page explains all the panels at once.
    return _picture(ax, f"Time per solution against {budget.limits[name].label}")


def evidence(check: Crosscheck) -> Iterator[Picture]:
    pulsed = check.result.metrics["mode"] == "pulsed"
    yield _picture((plot_cycle if pulsed else plot_waveforms)(check.result), "Waveforms")
    yield _picture(plot_crosscheck(check), "The circuit beside the model")
