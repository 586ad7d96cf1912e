"""Describe each non-ideality that a budget varies, and the values at which it is tried."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.display import significant
from ...devices.card import Card
from ...devices.imperfections import NONIDEALITIES, Nonideality, harmful
from ...devices.units import LONG
from ...machine.kinds.machine import Machine

TRIM_SPAN = 8
"""The steps of a trim with a given number of bits span this many standard deviations of V50."""

# A card may hold no volts beyond these.
_MOST_VOLTS = 5.0
_LEAST_DRIVE = 1e-7
_MOST_DRIVE = 20.0

_BITS = (32, 24, 16, 12, 10, 9, 8, 7, 6, 5, 4, 3, 2)


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One non-ideality as a budget varies it, with all others switched off.

    Attributes:
        field: Its key in the card's `[imperfections]`.
        nonideality: Its row of the table of non-idealities.
        candidates: The values that a search steps through, from mild to harsh. If they are of type
            int, only integers are tried between them.
        start: The value near which a search begins.
        curve_width: The effective width of the card's curve, in volts.
        trim_step: For a trimmed variation of V50, the trim's step as a function of that variation.
        sign: The sign that a value gets in the card. The values of a search are all positive.
    """

    field: str
    nonideality: Nonideality
    candidates: tuple[float, ...]
    start: float
    curve_width: float
    trim_step: Callable[[float], float] | None = None
    sign: int = 1

    @property
    def is_integer(self) -> bool:
        """Return whether the values are integers, as a number of bits is."""
        return isinstance(self.candidates[0], int)

    @property
    def kind(self) -> str:
        """Return `maximum` if larger values are harsher, or `minimum` if smaller ones are."""
        return "maximum" if self.candidates[0] < self.candidates[-1] else "minimum"

    def rounded(self, value: float) -> float:
        """Round a value to four significant digits, or three if the non-ideality varies by chip.

        That is one digit more than its tolerance is known to.
        """
        return significant(value, 3 if self.nonideality.by_chip else 4)

    def eased(self, tolerance: float, fraction: float) -> float:
        """Return a value of this non-ideality that is milder than `tolerance` by `fraction`.

        A variation or noise is multiplied by `fraction`. A number of bits grows by one for each
        halving, and a drive range by 1.4 widths of the device's curve.
        """
        if self.is_integer:
            return min(tolerance + math.ceil(-math.log2(fraction)), self.candidates[0])
        if self.kind == "maximum":
            return significant(tolerance * fraction, 3)
        # Errors at a clip fall by e with each width, so this cuts them by the fraction squared.
        wider = tolerance - 2 * self.curve_width * math.log(fraction)
        return significant(min(wider, _MOST_DRIVE), 3)

    def imperfections(self, value: float) -> dict[str, float]:
        """Return the arguments of `Card.with_imperfections` that set the effect to `value`."""
        changes = {self.field: self.sign * value}
        if self.trim_step:
            changes["trim_step"] = self.trim_step(value)
        return changes

    def applied_to(self, card: Card, value: float) -> Card:
        """Return the card with this non-ideality set to `value`."""
        return card.with_imperfections(**self.imperfections(value))


def effects_of(card: Card, trim_bits: int) -> dict[str, Effect]:
    """Return by name the non-idealities for which a budget can seek a tolerance on this card.

    The variation of V50 appears twice, without and with a trim that corrects each p-bit's offset.
    The trim has the card's `trim_step`, or else `trim_bits` bits.
    """
    effects = {name: _effect(name, row, card) for name, row in harmful(NONIDEALITIES).items()}
    untrimmed = effects.pop("offset_sigma")
    return {
        "offset_sigma": _relabelled(untrimmed, "V50 spread, no trim"),
        "offset_sigma_trimmed": _trimmed(untrimmed, card.imperfections.trim_step, trim_bits),
        **effects,
    }


def _effect(name: str, nonideality: Nonideality, card: Card) -> Effect:
    """Return a non-ideality with the values at which the search for its tolerance may try it.

    Voltages are scaled to the width of the card's curve, and times to its dwell time.
    """
    assert nonideality.span
    curve_width = card.curve.effective_width
    scale: float = 1
    ceiling = math.inf
    if nonideality.unit == "V":
        scale = curve_width
        ceiling = _MOST_VOLTS
    elif nonideality.unit == "s":
        scale = card.junction.dwell_time
        ceiling = LONG
    mild, start, harsh = (each * scale for each in nonideality.span)

    candidates: tuple[float, ...]
    if nonideality.unit == "bits":
        candidates = tuple(bits for bits in _BITS if harsh <= bits <= mild)
    elif mild < harsh:
        most = min(harsh, ceiling)
        candidates = _doublings(min(mild, most / 2), most)
    else:  # A drive range is the harsher, the smaller it is.
        candidates = _doublings(max(harsh, _LEAST_DRIVE), min(mild, _MOST_DRIVE))[::-1]
    return Effect(
        field=name,
        nonideality=nonideality,
        candidates=candidates,
        start=start,
        curve_width=curve_width,
    )


def _trimmed(untrimmed: Effect, card_step: float | None, bits: int) -> Effect:
    """Return the non-ideality of V50's variation, for p-bits whose offsets a trim corrects.

    The trim's step is `card_step` volts. If that is None, its 2^`bits` steps span eight standard
    deviations of V50, so the rounding error that it leaves grows with the variation.
    """
    width = untrimmed.curve_width
    steps = 2**bits
    step_per_sigma = TRIM_SPAN / steps
    # Neither the variation nor the trim's step may pass what a card can hold.
    most = min(32 * width * steps, _MOST_VOLTS / max(step_per_sigma, 1))
    effect = replace(untrimmed, candidates=_doublings(width / 256, most))
    if card_step is not None:
        effect = replace(effect, start=2 * width, trim_step=lambda sigma: card_step)
        return _relabelled(effect, "V50 spread, card's trim")
    effect = replace(
        effect, start=width * steps / 4, trim_step=lambda sigma: sigma * step_per_sigma
    )
    return _relabelled(effect, f"V50 spread, {bits}-bit trim")


def _relabelled(effect: Effect, label: str) -> Effect:
    """Return the effect with another label for the report."""
    return replace(effect, nonideality=replace(effect.nonideality, label=label))


def _doublings(low: float, high: float) -> tuple[float, ...]:
    """Return values that double from `low` on and end at `high`, each rounded to three digits."""
    below = [low * 2**power for power in range(round(math.log2(high / low)))]
    return tuple(significant(value, 3) for value in (*below, high))


def irrelevant_effects(machines: Sequence[Machine]) -> dict[str, str]:
    """Return the names of the effects that the machines' wiring is immune to, with the reason."""
    reasons = {}
    if all(map(_has_one_weight, machines)):
        reasons["weight_bits"] = (
            "every source of this wiring has the same weight, so none is rounded"
        )
    return reasons


def _has_one_weight(machine: Machine) -> bool:
    """Return whether a machine is wired by clauses that all have the same weight."""
    if machine.settings.wiring != "clauses":
        return False
    return len(np.unique(np.abs(machine.drive.weights))) <= 1
