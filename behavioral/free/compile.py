"""Turn a machine of free-running junctions into the arrays that the event kernel reads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import KernelLimitError
from ...machine.kinds.free_running import SWEEP_DWELLS
from ...machine.kinds.machine import Machine
from ...problems.energy import starts_of
from ...problems.wiring import wire
from ..primitives.lanes import Floats, Words
from ..primitives.pbits import PBits
from .events import BINS, GAPS, Uses

_SUM_BITS = 61
"""The sum of the sizes of all weights fills at most this many of an integer's 64 bits."""
_SHORT = 2
"""A source of up to this many factors is short, and needs no count of its false factors."""
_TICKETS = 8
"""A junction of the mean rate holds this many tickets, so rounding up wastes few attempts."""
_MOST_SPEED_UP = 2000
"""The variation of dwell times may raise the junctions' mean rate by at most this factor."""
_IDLE_RATE = 1e-200
"""With no unclamped junction, attempts come at this rate, so that none is ever made."""
_PUSH_POINTS = 4097
"""The curve is read at this many pushes to find their bounds."""


class Connections(NamedTuple):
    """The sources of a machine, listed under the nodes that switch them.

    Attributes:
        quantum: The weight that one count of a field stands for.
        fields, missing: Those of a run's `RunMemory` while all bits are 0.
        short, long, scores: Those of the kernel's `Network`.
    """

    quantum: float
    fields: Words
    missing: NDArray[np.int32]
    short: Uses
    long: Uses
    scores: Words


def connections_of(machine: Machine) -> Connections:
    """Return the weighted products of literals that make up the p-bits' inputs and the score.

    They are listed under each of their factors, so that a flip finds the inputs that it changes.
    Their weights are rounded to integers.
    """
    nodes = machine.nodes
    parts = [machine.sources if machine.mismatched else wire(machine.drive, "clauses", None)]
    if machine.mismatched or machine.drive is not machine.score:
        # The inputs do not tell how the score changes, so it gets a set of fields of its own.
        parts.append(wire(machine.score, "clauses", None))
    # A p-bit's field stands at its turn. Those of the fixed nodes follow, and then the score's.
    places = np.argsort(np.append(machine.order, np.flatnonzero(machine.fixed >= 0)))
    targets = np.concatenate([places[part.targets] + n * nodes for n, part in enumerate(parts)])
    weights = np.concatenate([part.weights for part in parts])
    orders = np.concatenate([part.orders for part in parts])
    factors = np.concatenate([part.factors for part in parts])

    _, exponent = math.frexp(np.abs(weights).sum())
    quantum = 2.0 ** (exponent - _SUM_BITS)
    pulls = np.round(weights / quantum).astype(np.int64)
    source_of_factor = np.repeat(np.arange(len(orders)), orders)
    missing = np.bincount(source_of_factor[factors > 0], minlength=len(orders)).astype(np.int32)
    fields = np.zeros(len(parts) * nodes, np.int64)
    is_on = missing == 0
    np.add.at(fields, targets[is_on], pulls[is_on])

    node_of_factor = np.abs(factors) - 1
    others = _other_factors(factors, orders, source_of_factor, nodes)

    def uses_in(chosen: NDArray[np.bool_]) -> Uses:
        """List for each node the weighted products that it is a factor of, among those `chosen`."""
        used = np.flatnonzero(chosen[source_of_factor])
        used = used[np.argsort(node_of_factor[used], kind="stable")]
        sources = source_of_factor[used]
        return Uses(
            bounds=starts_of(np.bincount(node_of_factor[used], minlength=nodes)),
            others=others[used].astype(np.int32),
            fields=targets[sources].astype(np.int32),
            pulls=pulls[sources] * np.sign(factors[used]),
        )

    is_long = orders > _SHORT
    return Connections(
        quantum=quantum,
        fields=fields,
        missing=missing[is_long],
        short=uses_in(~is_long),
        long=uses_in(is_long),
        scores=places + (len(parts) - 1) * nodes,
    )


def _other_factors(
    factors: NDArray[np.int32], orders: Words, source_of_factor: Words, nodes: int
) -> Words:
    """Return for each factor of each product where a run looks up whether the others are true.

    Factor n is in product `source_of_factor[n]`, and `orders` has the products' lengths. For a
    length of 2 the result is the other literal's place in `RunMemory.literals`, and for 1 a place
    that is always true. For more, it is twice the place of the product's count of false factors,
    plus 1 if this factor is negated.
    """
    is_negated = factors < 0
    literals = 2 * (np.abs(factors) - 1) + is_negated
    always_true = 2 * nodes
    # In a product of two, the other literal is the sum of both less this one.
    literal_sums = np.bincount(source_of_factor, literals, len(orders)).astype(np.int64)
    partners = literal_sums[source_of_factor] - literals
    long_numbers = np.cumsum(orders > _SHORT) - 1
    counters = 2 * long_numbers[source_of_factor] + is_negated
    lengths = orders[source_of_factor]
    return np.select([lengths == 1, lengths == _SHORT], [always_true, partners], counters)


def attempt_tickets(machine: Machine) -> tuple[NDArray[np.int32], Floats, float]:
    """Set up a lottery that picks which junction next tries to flip, in proportion to its rate.

    Each attempt draws one of some equally likely tickets, of which a fast junction holds more.

    Returns:
        The p-bit of each ticket; the fraction of its attempts that each p-bit keeps, which makes
        up for its tickets being rounded up; and the mean number of draws in a sweep.

    Raises:
        KernelLimitError: If the variation of dwell times makes the junctions too fast to simulate.
    """
    nominal_rate = 2 * SWEEP_DWELLS
    rates = nominal_rate / machine.chip.dwells[machine.order]
    if not len(rates):
        return np.zeros(0, np.int32), rates, _IDLE_RATE
    speed_up = rates.mean() / nominal_rate
    if speed_up > _MOST_SPEED_UP:
        cause = f"this chip's junctions flip {speed_up:,.0f} times as often as the card's"
        raise KernelLimitError(f"{cause}, past the limit of {_MOST_SPEED_UP:,}; lower dwell_sigma")
    ticket_rate = rates.mean() / _TICKETS if np.ptp(rates) else rates[0]
    counts = np.ceil(rates / ticket_rate).astype(int)
    tickets = np.repeat(np.arange(len(rates), dtype=np.int32), counts)
    return tickets, rates / (counts * ticket_rate), float(ticket_rate * len(tickets))


def exponential_gaps(rate: float) -> Floats:
    """Return `GAPS` equally likely times between the events of a Poisson process of this `rate`.

    Each is the mean of the exponential distribution within one of its quantiles.
    """
    survival = np.linspace(1, 0, GAPS + 1)
    # This is the integral of t · exp(−t) from each quantile's edge to infinity.
    tail_moments = survival * (1 - np.log(np.maximum(survival, 1e-300)))
    return -GAPS * np.diff(tail_moments) / rate


def push_bounds(pbits: PBits, kept: Floats) -> Floats:
    """Return thresholds of bias that decide most attempts to flip without reading the curve.

    An attempt's uniform number lies in one of `BINS` equal bins, each of which has a column. Below
    row 0 no p-bit flips, and above row 1 every one does. The thresholds apply to the push, which is
    slope · (drive + offset) in volts, in the direction of a flip and before any clipping. `kept` is
    the factor by which each p-bit's probability of a flip is thinned.
    """
    table = pbits.table
    reach = max(-table.low, table.low + table.step * len(table.cubics))
    pushes = np.linspace(-reach, reach, _PUSH_POINTS)
    # The columns are the table's layers, for a flip up and then for a flip down.
    p_flip = np.hstack([table(pushes), 1 - table(-pushes)])
    # A p-bit's noise may lie a little outside the layers', which one more bin allows for.
    slack = 1 / BINS if table.cubics.shape[1] > 1 else 0.0
    p_upper = np.maximum.accumulate(p_flip.max(axis=1)) + slack
    p_lower = np.minimum.accumulate(p_flip.min(axis=1)[::-1])[::-1] * kept.min(initial=1) - slack
    edges = np.arange(BINS + 1) / BINS
    could_flip = np.r_[-np.inf, pushes][p_upper.searchsorted(edges[:-1])]
    must_flip = np.r_[pushes, np.inf][p_lower.searchsorted(edges[1:])]

    # A bound holds only within the range of pushes in which no p-bit's drive is clipped.
    room_below = -pbits.slopes * (np.asarray(pbits.least) + pbits.offsets)
    room_above = pbits.slopes * (np.asarray(pbits.most) + pbits.offsets)
    unclipped = np.minimum(room_below, room_above).min(initial=np.inf)
    could_flip = np.where(could_flip > -unclipped, could_flip, -np.inf)
    must_flip = np.where(must_flip < unclipped, must_flip, np.inf)
    return np.array([could_flip, must_flip])
