"""One look for every figure: colour-blind safe, and sized for a paper's column."""

import functools
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..common.files import write_bytes
from ..common.text import FilePath, legible

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, BLACK = "#56B4E9", "#CC79A7", "#F0E442", "#000000"
GREY = "#777777"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)
MAPPING_COLOURS = {"hypergraph": BLUE, "sug": RED}
PANEL = (4.6, 3.2)
"""Inches of one panel."""

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "errorbar.capsize": 2,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
_PREFIXES = "", "m", "µ", "n", "p", "f"
_FORMATS = ("png", "pdf", "svg")

P = ParamSpec("P")
T = TypeVar("T")


class NotebookFigure(Figure):
    """A figure that Jupyter shows without pyplot, whose global state we leave alone."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=120)


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Draw in our style without changing the user's own Matplotlib settings."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with mpl.rc_context(_STYLE):
            return function(*args, **kwargs)

    return wrapper


@styled
def new_figure(rows: int = 1, columns: int = 1, size: Sequence[float] = PANEL) -> Figure:
    """An empty figure with room for a grid of panels, each of `size` inches."""
    return NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")


@styled
def new_axes(ax: Axes | None = None) -> Axes:
    """`ax`, or else the axes of a new one-panel figure."""
    return ax if ax is not None else new_figure().add_subplot()


def figure_of(drawing: Figure | Axes) -> Figure:
    return drawing if isinstance(drawing, Figure) else drawing.figure.figure


def scale_of(values: ArrayLike) -> tuple[float, str]:
    """The factor and the SI prefix that bring the largest value between 1 and 1,000."""
    largest = float(np.max(np.abs(values), initial=0.0))
    power = int(np.clip(-np.floor(np.log10(largest * 1.001) / 3), 0, 5)) if largest else 0
    return 1000.0**power, _PREFIXES[power]


def plain(text: object) -> str:
    """A user's text as a label: dollar signs do not start mathematics."""
    return legible(str(text)).replace("$", r"\$")


@styled
def render(drawing: Figure | Axes, kind: str, dpi: float | None = None) -> bytes:
    buffer = io.BytesIO()
    figure_of(drawing).savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def figure_format(path: FilePath) -> str:
    """The format that a file name asks for. Call it early, so a bad name fails before the work."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError("a figure's name must end in .png, .pdf or .svg", path)
    return kind


def save_figure(drawing: Figure | Axes, path: FilePath) -> None:
    """Write a figure atomically, as PNG, PDF or SVG by the file's name."""
    write_bytes(path, render(drawing, figure_format(path)))
