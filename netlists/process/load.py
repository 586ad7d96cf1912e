"""What hangs on the summing node of a typical p-bit, for the trim and the benches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..wiring.pbit import CircuitDesign
from .references import Level
from .sizing import size_cells

State = Mapping[str, float]
"""How many weights of each feed are on."""

REST = "gain_rest"
"""The feed of the focused rule that is always on."""

_FARADS, _QUICK_FARADS = {"gain_make": 12e-12, "gain_break": 16e-12, REST: 2e-12}, 5e-12
"""Each weight that is on kicks its reference, and this capacitor takes the charge."""
TYPICAL_BETA = 3.5
_TYPICAL_FOCUS = {"gain_make": 4.7, "gain_break": -2.4, REST: -0.85}
"""Near the default constants for a hard 3-SAT formula in four phases."""
_LARGEST_STEP = 8.0
"""Widths of drive that one unit gives at any corner."""
_WIDEST, _NARROWEST = 4, {"source": 0.5, "sink": 1.0}
"""The switches of a sink are of nearly the least size."""


class Feed(NamedTuple):
    """`number` equal weights on one reference. Each is `units` units, and gives `volts` of drive.

    `on` is the share of them that conduct in a random state.
    """

    volts: float
    units: float
    number: float
    on: float = 0.25

    @property
    def cell(self) -> str:
        return "source" if self.volts > 0 else "sink"


@dataclass(frozen=True)
class Load:
    """`feeds` are named by their references, and `fan_in` counts the p-bit's weights or clauses.

    `scheduled` says that the gain changes, for which the paper's rule is always built.
    """

    focused: bool
    feeds: Mapping[str, Feed]
    fan_in: float
    scheduled: bool = False

    def levels(self, design: CircuitDesign) -> dict[str, Level]:
        most, quick = size_cells(design.card).strongest_unit, self.scheduled or not self.focused
        return {
            name: Level(
                feed.cell,
                min(abs(feed.volts) / feed.units, most),
                quick,
                _QUICK_FARADS if quick else _FARADS[name],
            )
            for name, feed in self.feeds.items()
        }

    def volts(self, state: State, cell: str | None = None) -> float:
        """The drive that a state asks for, from all its units or from one kind."""
        feeds = ((name, feed) for name, feed in self.feeds.items() if cell in (None, feed.cell))
        return sum(feed.volts * state.get(name, 0.0) for name, feed in feeds)

    def moved(self, state: State, volts: float) -> State:
        """`state` with as many more weights on as add `volts`, in fractions if need be."""
        for name, feed in self.feeds.items():
            if name != REST and feed.volts * volts > 0:
                return {**state, name: state.get(name, 0.0) + volts / feed.volts}
        return state

    @property
    def balanced(self) -> State:
        """Where a search works: a clause is made, or many weights are on, and the rest cancel."""
        counts = {name: feed.number * feed.on for name, feed in self.feeds.items()}
        return self.cancelled({"gain_make": 1.0, REST: 1.0} if self.focused else counts)

    def cancelled(self, state: State) -> State:
        return self.moved(state, -self.volts(state))


def unit_width(widths: float) -> float:
    """The units that make a step of the focused rule. The steps must keep their ratios."""
    narrowest = _NARROWEST["source" if widths > 0 else "sink"]
    return min(max(abs(widths) / _LARGEST_STEP, narrowest), _WIDEST)


def typical_load(design: CircuitDesign, focused: bool, fan_in: float, on: float = 0.25) -> Load:
    """That of a p-bit in a hard 3-SAT formula."""
    curve = design.card.curve
    steps = _TYPICAL_FOCUS if focused else {"gain_up": TYPICAL_BETA, "gain_down": -TYPICAL_BETA}
    feeds = {
        name: Feed(
            curve.polarity * step * curve.effective_width,
            unit_width(curve.polarity * step) if focused else 1.0,
            1 if name == REST else fan_in if focused else fan_in / 2,
            on,
        )
        for name, step in steps.items()
    }
    return Load(focused, feeds, fan_in)
