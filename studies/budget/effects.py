"""The non-idealities of a budget, and the values at which each is tried."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...devices.card import Card
from ...machine.machine import Machine

TRIM_SPAN = 8
"""A trim of so many bits spans this many standard deviations of V50."""

_MOST_SPREAD, _LEAST_DRIVE, _MOST_DRIVE = 5.0, 1e-7, 20.0  # The volts that a card may hold.


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One field of a card, varied alone.

    Attributes:
        ladder: Values from mild to harsh. Whole numbers are searched as such.
        start: The value near which a search begins.
        by_chip: Whether success differs from chip to chip.
        trim: The trim step that goes with a value.
        ease: The milder value that goes with a share of a limit; by default, that share of it.
    """

    field: str
    label: str
    unit: str
    ladder: tuple[float, ...]
    start: float
    by_chip: bool = False
    trim: Callable[[float], float] | None = None
    ease: Callable[[float, float], float] = lambda limit, share: limit * share

    @property
    def whole(self) -> bool:
        return isinstance(self.ladder[0], int)

    @property
    def kind(self) -> str:
        return "maximum" if self.ladder[0] < self.ladder[-1] else "minimum"

    def rounded(self, value: float) -> float:
        """To a digit more than a limit is known to. Chips make it the less certain."""
        return float(f"{value:.{3 if self.by_chip else 4}g}")

    def eased(self, limit: float, share: float) -> float:
        value = self.ease(limit, share)
        return value if self.whole else float(f"{value:.3g}")

    def changes(self, value: float) -> dict[str, float]:
        return {self.field: value} | ({"trim_step": self.trim(value)} if self.trim else {})


def effects_of(card: Card, trim_bits: int) -> dict[str, Effect]:
    """Volts are tried in multiples of the card's width, which is what they compete with."""
    width = card.curve.effective_width
    spreads = _doublings(width / 256, min(32 * width, _MOST_SPREAD))
    drives = _doublings(max(width / 4, _LEAST_DRIVE), min(512 * width, _MOST_DRIVE))
    return {
        "offset_sigma": Effect(
            field="offset_sigma",
            label="V50 spread, no trim",
            unit="V",
            ladder=spreads,
            start=width / 2,
            by_chip=True,
        ),
        "offset_sigma_trimmed": _trimmed(card, trim_bits),
        "slope_sigma": Effect(
            field="slope_sigma",
            label="slope spread",
            unit="",
            ladder=_doublings(1 / 128, 1.0),
            start=1 / 4,
            by_chip=True,
        ),
        "weight_sigma": Effect(
            field="weight_sigma",
            label="weight mismatch",
            unit="",
            ladder=_doublings(1 / 1024, 1.0),
            start=1 / 8,
            by_chip=True,
        ),
        "weight_bits": Effect(
            field="weight_bits",
            label="weight bits",
            unit="bits",
            ladder=(32, 24, 16, 12, 10, *range(9, 1, -1)),
            start=8,
            ease=lambda bits, share: min(bits + math.ceil(-math.log2(share)), 32),
        ),
        "drive_range": Effect(
            field="drive_range",
            label="drive range",
            unit="V",
            ladder=drives[::-1],
            start=8 * width,
            # Errors at the clip fall by e with each width, so this cuts them by the share squared.
            ease=lambda volts, share: min(volts - 2 * width * math.log(share), _MOST_DRIVE),
        ),
        "noise_sigma": Effect(
            field="noise_sigma", label="input noise", unit="V", ladder=spreads, start=width / 2
        ),
    }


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


def _trimmed(card: Card, bits: int) -> Effect:
    """A trim leaves only its rounding error, so what limits the spread is its number of steps."""
    width, step = card.curve.effective_width, card.imperfections.trim_step
    share = TRIM_SPAN / 2**bits
    widest = min(32 * width * 2**bits, _MOST_SPREAD / max(share, 1))
    return Effect(
        field="offset_sigma",
        label=f"V50 spread, {bits}-bit trim" if step is None else "V50 spread, card's trim",
        unit="V",
        ladder=_doublings(width / 256, widest),
        start=width * 2**bits / 4 if step is None else 2 * width,
        by_chip=True,
        trim=lambda spread: spread * share if step is None else step,
    )


def _doublings(low: float, high: float) -> tuple[float, ...]:
    below = (low * 2**power for power in range(round(math.log2(high / low))))
    return tuple(float(f"{value:.3g}") for value in (*below, high))
