"""The schematics of the p-bit and of a hyperedge are drawn with schemdraw."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import schemdraw
from matplotlib.axes import Axes
from schemdraw import elements, flow, logic

from ..common.checks import choice
from .style import BLUE, GREY, RED, new_axes, styled

Point = tuple[float, float]
_Align = Literal["left", "center", "right"]

_INCHES_PER_UNIT = 0.36
_FET_HEIGHT = 1.5
"""A transistor of schemdraw is this many drawing units tall."""
_CLOCKS = {"idle", "lift", "write", "spare", "read", "undo", "take"}
"""These signals of the sky130 p-bit are clocks, and their names are written in red."""


@styled
def plot_schematic(name: str = "pbit", ax: Axes | None = None) -> Axes:
    """Draw the schematic of a p-bit or of a hyperedge.

    Args:
        name: `pbit` for the block diagram of a p-bit, `hyperedge` for the gates and weights that
            couple three p-bits, or `sky130` for the transistors of the sky130 p-bit.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If there is no schematic of that name.

    Examples:
        >>> import hyperpbit as hp
        >>> hp.save_figure(hp.plot_schematic("hyperedge"), "hyperedge.svg")
    """
    draw, (left, right, bottom, top) = _SCHEMATICS[choice("schematic", name, tuple(_SCHEMATICS))]
    size = (_INCHES_PER_UNIT * (right - left), _INCHES_PER_UNIT * (top - bottom))
    ax = new_axes(ax, size)
    sheet = _Sheet(canvas=ax, fontsize=8, lw=1.1, show=False)
    draw(sheet)
    sheet.draw(show=False)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    return ax


class _Sheet(schemdraw.Drawing):
    """A schemdraw drawing whose elements are placed at absolute coordinates."""

    def wire(self, *points: Point, arrow: bool = False) -> None:
        """Draw a wire through the points. With `arrow`, it ends in an arrowhead."""
        for start, end in pairwise(points):
            head = "->" if arrow and end == points[-1] else None
            self.add(elements.Line(arrow=head).endpoints(start, end))

    def text(self, at: Point, text: str, colour: str = "black", align: _Align = "center") -> None:
        """Write text at a point, with the given horizontal alignment."""
        self.add(elements.Label().at(at).label(text, color=colour, halign=align, ofst=0))

    def box(self, centre: Point, text: str, width: float = 2.4) -> None:
        """Draw a block of a block diagram, with its name inside."""
        self.add(flow.Box(w=width, h=1.2).right().anchor("center").at(centre).label(text))

    def dots(self, *points: Point) -> None:
        """Draw a dot at each point, to show that wires are joined there."""
        for point in points:
            self.add(elements.Dot().at(point))

    def stack(self, kind: str, top: Point, *gates: str) -> Point:
        """Draw transistors in series downwards from `top`, and return the lower end.

        `kind` is "p" or "n", and `gates` names the signal on the gate of each transistor.
        """
        x, y = top
        for gate in gates:
            fet = elements.PFet() if kind == "p" else elements.NFet()
            upper_terminal = "source" if kind == "p" else "drain"
            self.add(fet.right().reverse().anchor(upper_terminal).at((x, y)))
            self.text((x - 1.55, y - _FET_HEIGHT / 2), gate, _signal_colour(gate), "right")
            y -= _FET_HEIGHT
        return x, y

    def ground(self, at: Point) -> None:
        """Draw the symbol of ground at a point."""
        self.add(elements.Ground().right().at(at))

    def supply(self, at: Point) -> None:
        """Draw the symbol of the supply, vdd, at a point."""
        self.add(elements.Vdd().right().at(at).label("vdd"))

    def resistor(self, start: Point, end: Point, random: bool = False) -> None:
        """Draw a resistor between two points. A `random` one is an MTJ, drawn as variable."""
        kind = elements.ResistorVarIEC if random else elements.ResistorIEC
        self.add(kind().endpoints(start, end))


def _signal_colour(name: str) -> str:
    """Return blue for a shared reference voltage, red for a clock, and black for other signals."""
    if name.startswith("V"):
        return BLUE
    if name in _CLOCKS:
        return RED
    return "black"


def _draw_pbit_blocks(sheet: _Sheet) -> None:
    """Draw the block diagram of a p-bit, from its weighted inputs to its output bit."""
    # Three weighted inputs meet on the summing node.
    for y, name, weight in (2, "1", "$-h$"), (0, "$x_j$", "$-J$"), (-2, "$x_j x_k$", "$-W$"):
        sheet.text((-0.2, y), name, align="right")
        sheet.wire((0, y), (0.8, y), arrow=True)
        sheet.box((2, y), f"weight {weight}")
        sheet.wire((3.2, y), (4, y), (4, 0.001))
    sheet.dots((4, 0))
    sheet.text((4.6, 0.4), "$I_i$")

    # The chain of blocks lies along y = 0, with its control inputs above and the junction below.
    names = {6.4: "summer", 9.8: "driver", 14.6: "comparator", 18: "latch", 21.4: "buffer"}
    for x, name in names.items():
        sheet.box((x, 0), name)
    for start, end in (4, 5.2), (7.6, 8.6), (11, 13.4), (15.8, 16.8), (19.2, 20.2), (22.6, 23.4):
        sheet.wire((start, 0), (end, 0), arrow=True)
    for x, name in (6.4, "gain $G_0(t)$"), (9.8, "$V_{50}$, limits"), (18, "clock phase"):
        sheet.wire((x, 1.6), (x, 0.6), arrow=True)
        sheet.text((x, 2), name)
    sheet.text((12.2, 0.4), "sense")
    sheet.text((23.9, 0), "$x_i$")
    sheet.resistor((9.8, -0.6), (9.8, -2.6), random=True)
    sheet.ground((9.8, -2.6))
    sheet.text((10.6, -1.7), "MTJ: $R_P$ or $R_{AP}$, at random", align="left")


def _draw_hyperedge(sheet: _Sheet) -> None:
    """Draw three p-bits, each of which is fed the weighted AND of the other two."""
    for bit in 1, 2, 3:
        sheet.wire((bit - 1, 1.2), (bit - 1, -5.2))
        sheet.text((bit - 1, 1.6), f"$x_{bit}$")
    for bit, (first, second) in {1: (2, 3), 2: (1, 3), 3: (1, 2)}.items():
        y = -2.2 * (bit - 1)
        gate = sheet.add(logic.And().right().anchor("out").at((5.2, y)))
        for source, pin in (first, gate.absanchors["in1"]), (second, gate.absanchors["in2"]):
            sheet.wire((source - 1, pin[1]), (pin[0], pin[1]))
            sheet.dots((source - 1, pin[1]))
        sheet.wire((5.2, y), (6.2, y), arrow=True)
        sheet.box((7.4, y), "weight $-W$")
        sheet.wire((8.6, y), (11, y), arrow=True)
        sheet.text((9.8, y + 0.4), f"$-W x_{first} x_{second}$")
        sheet.box((12.2, y), f"p-bit {bit}")
        sheet.wire((13.4, y), (14.2, y), arrow=True)
        sheet.text((14.7, y), f"$x_{bit}$")


def _draw_sky130_pbit(sheet: _Sheet) -> None:
    """Draw the transistors of the sky130 p-bit: its weights, its driver and its read circuit."""
    # The weights and the base current meet on the summing node, along y = 0.
    sheet.supply((0, 6))
    sheet.stack("p", (0, 6), "idle", r"$\overline{x_j}$", r"$\overline{x_k}$", "Vgain up")
    sink_end = sheet.stack("n", (0, 0), "$x_l$", "$x_m$", "vdd", "Vgain down")
    sheet.ground(sink_end)
    sheet.supply((4, 3))
    sheet.stack("p", (4, 3), "idle", "Vbase")
    sheet.wire((0, 0), (4, 0))
    sheet.text((0.7, 0.25), "sum")

    # The junction lies between the nodes top and bottom, along y = −1.5.
    sheet.stack("n", (4, 0), "Vceiling")
    sheet.wire((4, -1.5), (11, -1.5))
    sheet.resistor((4, -1.5), (4, -4.5))
    sheet.ground(sheet.stack("n", (4, -4.5), "spare"))
    sheet.supply((8, 2))
    sheet.wire(sheet.stack("n", (8, 2), "Vcentre", "lift"), (8, -4.5))
    sheet.ground(sheet.stack("n", (8, -4.5), "idle"))
    sheet.resistor((11, -1.5), (13.5, -1.5), random=True)
    for x, y, name in (9.6, -1.15, "top"), (12.2, -2.4, "MTJ"), (14.8, -1.85, "bottom"):
        sheet.text((x, y), name)
    sheet.wire((13.5, -1.5), (21, -1.5))
    sheet.supply((16, 2))
    undo_end = sheet.stack("p", (16, 2), "undo")
    reset_end = sheet.stack("n", undo_end, "Vreset")
    sheet.wire(reset_end, (16, -4.5))
    sheet.ground(sheet.stack("n", (16, -4.5), "write"))

    # The read amplifier and the latch stand on the right.
    sheet.supply((21, 3.5))
    sheet.wire(sheet.stack("p", (21, 3.5), "Vthreshold"), (21, 1.5))
    sheet.stack("n", (21, 1.5), "Vclamp", "read")
    sheet.add(logic.Not().endpoints((21, 1.75), (24, 1.75)))
    sheet.box((25, 1.75), "latch", 2)
    sheet.wire((25, -0.1), (25, 1.15), arrow=True)
    sheet.text((25, -0.5), "take", RED)
    for y, name in (2.1, "$x_i$"), (1.4, r"$\overline{x_i}$"):
        sheet.wire((26, y), (26.8, y), arrow=True)
        sheet.text((27.3, y), name)

    sheet.dots((0, 0), (4, 0), (4, -1.5), (8, -1.5), (16, -1.5), (21, 1.75))
    for x, y, note in (
        (0.5, 5.3, "a source: adds one unit\nwhile $x_j$ and $x_k$ are 1"),
        (-3.8, -7.4, "a sink: takes one unit\nwhile $x_l$ and $x_m$ are 1"),
        (8, -7.4, "write: from top to bottom.   Read and reset: the other way"),
        (12.5, 3.2, "undo is low for a reset,\nif the junction switched"),
    ):
        sheet.text((x, y), note, GREY, "left")
    sheet.text((20, 6.3), "shared references", BLUE, "left")
    sheet.text((20, 5.7), "clocks", RED, "left")


_SCHEMATICS: dict[str, tuple[Callable[[_Sheet], None], tuple[float, float, float, float]]] = {
    "pbit": (_draw_pbit_blocks, (-1.6, 24.5, -3.6, 2.9)),
    "hyperedge": (_draw_hyperedge, (-0.8, 15.4, -5.5, 2.1)),
    "sky130": (_draw_sky130_pbit, (-4.2, 28, -8.2, 7.4)),
}
"""Each schematic has a function that draws it, and its left, right, bottom and top edges."""
