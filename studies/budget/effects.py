"""The non-idealities of a budget, and the values at which each is tried."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...devices.card import Card
from ...devices.imperfections import NONIDEALITIES, Nonideality, harmful
from ...devices.units import LONG
from ...machine.kinds.machine import Machine

TRIM_SPAN = 8
"""A trim of so many bits spans this many standard deviations of V50."""

_MOST_SPREAD, _LEAST_DRIVE, _MOST_DRIVE = 5.0, 1e-7, 20.0  # The volts that a card may hold.
_BITS = 32, 24, 16, 12, 10, *range(9, 1, -1)


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One flaw of a card, varied alone.

    Attributes:
        ladder: Values from mild to harsh. Whole numbers are searched as such.
        start: The value near which a search begins.
        width: That of the card's curve.
        trim: The trim step that goes with a value.
        sign: That of the card's value. The values of a search are sizes.
    """

    field: str
    flaw: Nonideality
    ladder: tuple[float, ...]
    start: float
    width: float
    trim: Callable[[float], float] | None = None
    sign: int = 1

    @property
    def whole(self) -> bool:
        return isinstance(self.ladder[0], int)

    @property
    def kind(self) -> str:
        return "maximum" if self.ladder[0] < self.ladder[-1] else "minimum"

    def rounded(self, value: float) -> float:
        """To a digit more than a limit is known to. Chips make it the less certain."""
        return float(f"{value:.{3 if self.flaw.by_chip else 4}g}")

    def eased(self, limit: float, share: float) -> float:
        """The milder value that goes with a share of a limit."""
        if self.whole:
            return min(limit + math.ceil(-math.log2(share)), self.ladder[0])
        # Errors at a clip fall by e with each width, so this cuts them by the share squared.
        wider = min(limit - 2 * self.width * math.log(share), _MOST_DRIVE)
        return float(f"{limit * share if self.kind == 'maximum' else wider:.3g}")

    def changes(self, value: float) -> dict[str, float]:
        trim = {"trim_step": self.trim(value)} if self.trim else {}
        return {self.field: self.sign * value} | trim

    def on(self, card: Card, value: float) -> Card:
        return card.with_imperfections(**self.changes(value))


def effects_of(card: Card, trim_bits: int) -> dict[str, Effect]:
    """One for each row of the table of flaws, and the V50 spread once more with a trim."""
    flaws = harmful(NONIDEALITIES)
    effects = {name: _effect(name, flaw, card) for name, flaw in flaws.items()}
    bare = effects.pop("offset_sigma")
    return {
        "offset_sigma": replace(bare, flaw=replace(bare.flaw, label="V50 spread, no trim")),
        "offset_sigma_trimmed": _trimmed(bare, card.imperfections.trim_step, trim_bits),
        **effects,
    }


def _effect(name: str, flaw: Nonideality, card: Card) -> Effect:
    assert flaw.span
    width = card.curve.effective_width
    scale = {"V": width, "s": card.junction.dwell_time}.get(flaw.unit, 1)
    mild, start, harsh = (each * scale for each in flaw.span)
    if flaw.unit == "bits":
        ladder: tuple[float, ...] = tuple(bits for bits in _BITS if harsh <= bits <= mild)
    elif mild < harsh:
        most = min(harsh, {"V": _MOST_SPREAD, "s": LONG}.get(flaw.unit, harsh))
        ladder = _doublings(min(mild, most / 2), most)
    else:
        ladder = _doublings(max(harsh, _LEAST_DRIVE), min(mild, _MOST_DRIVE))[::-1]
    return Effect(field=name, flaw=flaw, ladder=ladder, start=start, width=width)


def meaningless(machines: Sequence[Machine]) -> dict[str, str]:
    """The effects that cannot touch these machines, each with the reason."""
    if all(
        each.settings.wiring == "clauses" and len(np.unique(np.abs(each.drive.weights))) <= 1
        for each in machines
    ):
        return {
            "weight_bits": "every source of this wiring has the same weight, so none is rounded"
        }
    return {}


def _trimmed(bare: Effect, step: float | None, bits: int) -> Effect:
    """A trim leaves only its rounding error, so what limits the spread is its number of steps."""
    width, share = bare.width, TRIM_SPAN / 2**bits
    label = f"V50 spread, {bits}-bit trim" if step is None else "V50 spread, card's trim"
    return replace(
        bare,
        flaw=replace(bare.flaw, label=label),
        ladder=_doublings(width / 256, min(32 * width * 2**bits, _MOST_SPREAD / max(share, 1))),
        start=width * 2**bits / 4 if step is None else 2 * width,
        trim=lambda spread: spread * share if step is None else step,
    )


def _doublings(low: float, high: float) -> tuple[float, ...]:
    below = (low * 2**power for power in range(round(math.log2(high / low))))
    return tuple(float(f"{value:.3g}") for value in (*below, high))
