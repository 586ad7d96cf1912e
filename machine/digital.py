"""The control: the focused search in plain logic, with a shift register for the junctions.

A bit in two or more violated clauses flips, and so does one in a single one if its break is 0.
With a break of 1, of 2, and of 3 or more, that last one flips with the three chances in `focus`.
All bits of a phase share one draw: the six newest bits of the register, read as a number, must be
under 64 times the chance.

This form was the cheapest of those tried that searched as well as the junctions do, on generated
3-SAT of 20 to 1,000 variables. The register moves by all six bits in each phase, since draws that
overlap cost a fifth more time.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, warn_no_effect
from ..devices.card import IDEAL_DEVICE, Card, load_card
from ..devices.costs import Costs, shipped_digital
from ..problems.energy import Energy
from .focus import default_focus, typical_length

if TYPE_CHECKING:
    from .machine import Machine
    from .settings import Settings

REGISTER_BITS, DRAWN_BITS = 15, 6
TAPS = (8, 9)
"""New bit n is the XOR of the old bits n + 8 and n + 9. All 32,767 states but 0 come round."""
LEVELS = 2**DRAWN_BITS

_BLOCK = 256
_LONGEST = 3.25
"""Literals in a typical violated clause. With longer ones, a make of 2 must not force a flip."""
_FROM_UPHILL = (3.0, -0.5, -2.5)
"""The logits of the default chances, less the focused rule's input at make = 1 and break = 2."""


def default_chances(settings: "Settings", score: Energy) -> list[float]:
    """They follow the focused rule's constants, and so the formula's size and the phases."""
    if np.any(score.weights != score.weights[:1]):
        raise InputError("the digital rule counts clauses, and takes no weights", score.name)
    if typical_length(score.orders) > _LONGEST:
        raise InputError("the digital rule is built for clauses of up to 3 literals", score.name)
    _, b, c = default_focus(score, str(settings.order), settings.phases)
    first, *others = (1 / (1 + math.exp(2 * b - c - each)) for each in _FROM_UPHILL)
    chances = [1.0 if first > 0.85 else first, *others]  # A chance of 1 needs no wire.
    return [max(round(LEVELS * chance), 1) / LEVELS for chance in chances]


def logic_card(given: Card) -> Card:
    """Of a card, the control uses only `[costs.digital]`."""
    if given != given.ideal():
        warn_no_effect("a flaw", "the digital rule has no junctions and no analog parts")
    if not given.costs.digital and given.ideal() != load_card():
        warn_no_effect("device", "the digital rule has no junctions")
    costs = Costs(digital=given.costs.digital or shipped_digital())
    return load_card(IDEAL_DEVICE).model_copy(update={"name": "none", "costs": costs})


def limits(settings: "Settings") -> list[int]:
    """A draw under each of these allows a break of 1, of 2, and of more."""
    return [round(LEVELS * float(chance)) for chance in settings.focus or ()]


def swings(settings: "Settings") -> float:
    """The mean number of the three wires from the register that change their level in a phase."""
    return sum(2 * limit / LEVELS * (1 - limit / LEVELS) for limit in limits(settings))


def register_starts(seed: int, runs: range) -> NDArray[np.int64]:
    """The register in the first phase of each run. Both engines start alike."""
    blocks = range(runs.start // _BLOCK, (runs.stop - 1) // _BLOCK + 1)
    streams = (np.random.default_rng([seed, 0x1F5B, block]) for block in blocks)
    starts = np.concatenate([each.integers(1, 2**REGISTER_BITS, _BLOCK) for each in streams])
    return starts[runs.start % _BLOCK :][: len(runs)]


def stepped(register: int) -> int:
    """The register in the next phase."""
    new = (register >> TAPS[0] ^ register >> TAPS[1]) % LEVELS
    return (register * LEVELS + new) % 2**REGISTER_BITS


def logic_seconds(machine: "Machine") -> float:
    """Of a phase. The counters are trees, so the p-bit with the most clauses sets it."""
    sources, costs = machine.sources, machine.card.costs.digital
    assert costs is not None
    sides = np.bincount(
        2 * sources.targets + (sources.nominal > 0), np.maximum(sources.orders / 2, 1)
    )
    return costs.seconds + costs.seconds_per_doubling * doublings(sides.max(initial=0))


def doublings(clauses: float) -> int:
    """Past six clauses of three literals that hold a bit with one sign."""
    return math.ceil(math.log2(max(clauses / 6, 1)))
