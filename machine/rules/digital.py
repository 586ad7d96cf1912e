"""The rule of the CMOS baseline: the focused search, with a shift register for its randomness.

A bit in two or more unsatisfied clauses flips. So does a bit in a single one if its break is 0.
With a break of 1, of 2, and of 3 or more, such a bit flips with the three probabilities in `focus`.
All bits of a phase share one draw: the six newest bits of the register, read as a number, must be
under 64 times the probability.

This form was the cheapest of those tried that searched as well as the junctions do, on generated
3-SAT of 20 to 1,000 variables. The register moves by all six bits in each phase, since draws that
overlap cost a fifth more time.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy
from ...problems.problem import Problem
from .focus import default_focus
from .focused import FocusedRule
from .rule import RuleSettings

REGISTER_BITS = 15
DRAWN_BITS = 6
TAPS = (8, 9)
"""New bit n is the XOR of the old bits n + 8 and n + 9. All 32,767 states but 0 come round."""
LEVELS = 2**DRAWN_BITS
"""A draw takes this many values, so a probability is a multiple of 1 / LEVELS."""

_RUNS_PER_STREAM = 256
_FROM_UPHILL = (3.0, -0.5, -2.5)
"""The logits of the default probabilities, less the focused rule's input at make 1 and break 2."""
_NEARLY_CERTAIN = 0.85
"""A default probability above this becomes 1, which needs no wire from the register."""


class DigitalRule(FocusedRule):
    """The focused search as counters and a shift register make it, with no junction."""

    name = "digital"
    junctions = False
    clause_wires = False

    def faults(self, settings: RuleSettings, problem: Problem) -> dict[str, bool]:
        """Map the error message for each limit of this rule to whether this run violates it."""
        bounded = [1.0, *map(float, settings.focus or ()), 0.0]
        falling = bounded == sorted(bounded, reverse=True)
        cause = "takes three falling probabilities as its focus, such as 1,0.2,0.03"
        return super().faults(settings, problem) | {f"the {self} rule {cause}": not falling}

    def defaults(self, settings: RuleSettings, score: Energy) -> dict[str, Any]:
        """Return the defaults for the settings `wiring`, `beta` and `focus`, by name.

        `focus` holds three flip probabilities that suit the formula whose cost is `score`. β is 1,
        since the logic has no gain.
        """
        return {"wiring": "clauses", "beta": 1, "focus": _default_probabilities(settings, score)}


def _default_probabilities(settings: RuleSettings, score: Energy) -> list[float]:
    """Return the CMOS baseline's three default flip probabilities, as multiples of 1/64.

    They are for flips that satisfy one clause and leave one, two, or more unsatisfied. They follow
    from the focused rule's defaults for the formula whose cost is `score`.
    """
    _, b, c = default_focus(score, str(settings.order), settings.phases)
    probabilities = [1 / (1 + math.exp(2 * b - c - logit)) for logit in _FROM_UPHILL]
    if probabilities[0] > _NEARLY_CERTAIN:
        probabilities[0] = 1.0
    return [max(round(LEVELS * each), 1) / LEVELS for each in probabilities]


def limits(settings: RuleSettings) -> list[int]:
    """Return the CMOS baseline's three flip probabilities, `focus`, as whole numbers out of 64.

    A bit flips if a random number from 0 to 63 is below its limit. The limits are for flips that
    satisfy one clause and leave one, two, or more clauses unsatisfied.
    """
    return [round(LEVELS * float(probability)) for probability in settings.focus or ()]


def register_starts(seed: int, runs: range) -> NDArray[np.int64]:
    """Draw the starting state of the CMOS baseline's shift register for each run in `runs`.

    A state depends only on `seed` and the run's number, so the behavioral and the SPICE engine get
    the same ones.
    """
    blocks = range(runs.start // _RUNS_PER_STREAM, (runs.stop - 1) // _RUNS_PER_STREAM + 1)
    streams = [np.random.default_rng([seed, 0x1F5B, block]) for block in blocks]
    starts = [stream.integers(1, 2**REGISTER_BITS, _RUNS_PER_STREAM) for stream in streams]
    first = runs.start % _RUNS_PER_STREAM
    return np.concatenate(starts)[first : first + len(runs)]


def stepped(register: int) -> int:
    """Return the CMOS baseline's linear-feedback shift register one clock phase later.

    `register` is its 15 bits as a number, into which six new bits are shifted.
    """
    new_bits = ((register >> TAPS[0]) ^ (register >> TAPS[1])) % LEVELS
    return (register * LEVELS + new_bits) % 2**REGISTER_BITS
