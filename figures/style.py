"""Every figure gets one look, which is colour-blind safe and sized for a paper's column."""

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

# This is the palette of Okabe and Ito.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
YELLOW = "#F0E442"
BLACK = "#000000"

GREY = "#777777"
PALE_GREY = "#BBBBBB"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)
"""The curves of a plot take their colours in this order."""
MAPPING_COLOURS = {"hypergraph": BLUE, "sug": RED}
PANEL = (4.6, 3.2)
"""A panel has this width and height by default, in inches."""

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
_PREFIXES = ("", "m", "µ", "n", "p", "f")
_FORMATS = ("png", "pdf", "svg")

P = ParamSpec("P")
T = TypeVar("T")


class NotebookFigure(Figure):
    """A figure that Jupyter shows without pyplot, whose global state we leave alone."""

    def _repr_png_(self) -> bytes:
        """Return the PNG image that Jupyter displays."""
        return render(self, "png", dpi=120)


def styled(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function draw in our style, without changing the user's own Matplotlib settings."""

    @functools.wraps(function)
    def call_in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        """Call the decorated function while our Matplotlib settings are in force."""
        with mpl.rc_context(_STYLE):
            return function(*args, **kwargs)

    return call_in_style


@styled
def new_figure(rows: int = 1, columns: int = 1, size: Sequence[float] = PANEL) -> Figure:
    """Return an empty figure with room for a grid of panels, each of `size` inches."""
    return NotebookFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")


@styled
def new_axes(ax: Axes | None = None, size: Sequence[float] = PANEL) -> Axes:
    """Return `ax`, or if it is None, the axes of a new one-panel figure of `size` inches."""
    if ax is not None:
        return ax
    return new_figure(size=size).add_subplot()


def figure_of(drawing: Figure | Axes) -> Figure:
    """Return the whole figure that some axes belong to, or the argument if it is a figure."""
    return drawing if isinstance(drawing, Figure) else drawing.figure.figure


def nth_colour(index: int) -> str:
    """Return the colour of a plot's curve number `index`, from 0. The palette repeats."""
    return COLOURS[index % len(COLOURS)]


def scale_of(values: ArrayLike) -> tuple[float, str]:
    """Return the factor and the SI prefix that bring the largest magnitude between 1 and 1,000.

    For 0.02 these are 1000 and "m". The prefixes reach from none down to femto.
    """
    largest = float(np.max(np.abs(values), initial=0.0))
    if not largest:
        return 1.0, ""
    # The margin keeps a value just under 1 ms, such as 0.9999 ms, from being shown in µs.
    thousands = -np.floor(np.log10(largest * 1.001) / 3)
    power = int(np.clip(thousands, 0, len(_PREFIXES) - 1))
    return 1000.0**power, _PREFIXES[power]


def plain(text: object) -> str:
    """Return a user's text as a Matplotlib label, in which dollar signs start no mathematics."""
    return legible(str(text)).replace("$", r"\$")


@styled
def render(drawing: Figure | Axes, kind: str, dpi: float | None = None) -> bytes:
    """Return the whole figure as the bytes of an image file, of the `kind` png, pdf or svg."""
    buffer = io.BytesIO()
    figure_of(drawing).savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def figure_format(path: FilePath) -> str:
    """Return the image format that a file name asks for, or raise an InputError.

    Call it early, so that a bad name fails before the work.
    """
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError("a figure's name must end in .png, .pdf or .svg", path)
    return kind


def save_figure(drawing: Figure | Axes, path: FilePath) -> None:
    """Write a figure to a file atomically, as PNG, PDF or SVG.

    Args:
        drawing: The figure or the axes that a plot function returned. Given axes, it saves the
            whole figure that they belong to.
        path: The file to write. Its suffix, `.png`, `.pdf` or `.svg`, chooses the format.

    Raises:
        InputError: If the suffix is none of those, or the file cannot be written.

    Examples:
        >>> import hyperpbit as hp
        >>> ax = hp.plot_graph(hp.map_problem([[1, -2, 3]]))
        >>> hp.save_figure(ax, "graph.svg")
    """
    write_bytes(path, render(drawing, figure_format(path)))
