"""Describe the weights on the summing node of a typical p-bit, for the trim and the benches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..wiring.pbit import CircuitDesign
from .references import Level
from .sizing import size_cells

State = Mapping[str, float]
"""A state says how many weights of each feed are on. The numbers need not be whole."""

REST = "gain_rest"
"""This feed of the focused rule is always on."""
TYPICAL_BETA = 3.5
"""Under the paper's rule, a typical weight gives this many widths of drive."""

# Each weight that is on kicks its reference, and a capacitor of this size takes the charge.
_STEADY_FARADS = {"gain_make": 12e-12, "gain_break": 16e-12, REST: 2e-12}
_QUICK_FARADS = 5e-12

_TYPICAL_FOCUS = {"gain_make": 4.7, "gain_break": -2.4, REST: -0.85}
"""These drives, in widths, are near the defaults for a hard 3-SAT formula in four phases."""
_LARGEST_STEP = 8.0
"""One unit gives this many widths of drive at any corner."""
_WIDEST = 4
"""A weight of the focused rule is made of at most so many units."""
_NARROWEST = {"source": 0.5, "sink": 1.0}
"""A sink cannot be narrowed, since its switches are of nearly the least size."""


class Feed(NamedTuple):
    """A group of equal weights that feed one summing node and share one reference.

    Attributes:
        volts: The drive that one weight gives. It is negative for a current sink.
        units: The number of unit cells in one weight.
        number: The number of weights.
        on: The fraction of the weights that conduct in a random state.
    """

    volts: float
    units: float
    number: float
    on: float = 0.25

    @property
    def cell(self) -> str:
        """The name of the cell from which these weights are built: `source` or `sink`."""
        return "source" if self.volts > 0 else "sink"


@dataclass(frozen=True)
class Load:
    """All the weights on one p-bit's summing node.

    Attributes:
        focused: Whether the p-bit follows the focused rule, and not the paper's.
        feeds: Its groups of weights, by the names of their references.
        fan_in: The number of its weights, or under the focused rule of its clauses.
        scheduled: Whether the gain changes during a run. The paper's rule is always built for that.
    """

    focused: bool
    feeds: Mapping[str, Feed]
    fan_in: float
    scheduled: bool = False

    def levels(self, design: CircuitDesign) -> dict[str, Level]:
        """Return the bias that each group of weights needs to give its drive, by the group's name.

        The drive of one unit current cell is capped at the most that such a cell can give.
        """
        strongest = size_cells(design.card).strongest_unit
        quick = self.scheduled or not self.focused
        return {
            name: Level(
                cell=feed.cell,
                volts=min(abs(feed.volts) / feed.units, strongest),
                quick=quick,
                farads=_QUICK_FARADS if quick else _STEADY_FARADS[name],
            )
            for name, feed in self.feeds.items()
        }

    def volts(self, state: State, cell: str | None = None) -> float:
        """Return the ideal drive in volts, if `state` says how many weights of each group are on.

        With `cell` as `source` or `sink`, only the weights of that kind count.
        """
        return sum(
            feed.volts * state.get(name, 0.0)
            for name, feed in self.feeds.items()
            if cell is None or feed.cell == cell
        )

    def moved(self, state: State, volts: float) -> State:
        """Return `state` with further weights switched on, so that its drive changes by `volts`.

        A state says how many weights of each group are on, and need not be in whole numbers. The
        new ones come from the first group of the right sign. If there is none, the state stays as
        it is.
        """
        for name, feed in self.feeds.items():
            if name != REST and feed.volts * volts > 0:
                return {**state, name: state.get(name, 0.0) + volts / feed.volts}
        return state

    @property
    def balanced(self) -> State:
        """How many weights of each group are on in a typical moment of a search with no net drive.

        Under the focused rule, a flip would satisfy one clause. Under the sampling rule, the usual
        fraction of the weights is on. In both, further weights cancel the drive.
        """
        if self.focused:
            return self.cancelled({"gain_make": 1.0, REST: 1.0})
        return self.cancelled({name: feed.number * feed.on for name, feed in self.feeds.items()})

    def cancelled(self, state: State) -> State:
        """Return `state` with further weights switched on, so that their net drive is zero.

        A state says how many weights of each group are on, and need not be in whole numbers.
        """
        return self.moved(state, -self.volts(state))


def unit_width(widths: float) -> float:
    """Return the size, in unit current cells, of a weight of the focused rule with a given drive.

    `widths` is that drive in widths of the card's curve, and is negative for a sink. Each kind of
    weight is sized for its own drive, since the drives must keep their ratios.
    """
    narrowest = _NARROWEST["source" if widths > 0 else "sink"]
    return min(max(abs(widths) / _LARGEST_STEP, narrowest), _WIDEST)


def typical_load(design: CircuitDesign, focused: bool, fan_in: float, on: float = 0.25) -> Load:
    """Return a description of the weights on a typical p-bit of a hard 3-SAT formula.

    `fan_in` is its number of weights, or of clauses if it follows the `focused` rule. `on` is the
    fraction of its weights that conduct in a random state.
    """
    curve = design.card.curve
    feeds = {}
    if focused:
        for name, step in _TYPICAL_FOCUS.items():
            widths = curve.polarity * step
            number = 1 if name == REST else fan_in
            feeds[name] = Feed(widths * curve.effective_width, unit_width(widths), number, on)
    else:
        for name, step in ("gain_up", TYPICAL_BETA), ("gain_down", -TYPICAL_BETA):
            feeds[name] = Feed(curve.polarity * step * curve.effective_width, 1.0, fan_in / 2, on)
    return Load(focused, feeds, fan_in)
