"""Whether a machine has a clock, and what a clock means for a junction that flips by itself."""

from ..common.errors import InputError, warn_no_effect
from ..devices.card import Card
from .settings import Settings, rule_of

SWEEP_DWELLS = 1.5
"""A sweep when running free, in dwell times. Each junction redraws its state three times in it."""
FREE_SWEEPS = 1650
"""The longest default run: about the redraws of 5,000 clocked sweeps, in whole ramps of 25."""
HOLD_DWELLS = 2.5
"""How long a clock holds such a junction at its bias. It keeps e⁻⁵, or 0.7%, of its old state."""


def mode_for(settings: Settings, card: Card) -> str:
    """`pulsed` or `free`: as it was given, or else as the card's junction calls for."""
    rule = rule_of(settings)
    clocked = f"the {rule} rule" if rule.flips else "tempering" if settings.tempering > 1 else ""
    if clocked and settings.mode == "free":
        raise InputError(f"{clocked} needs a clock; use --mode pulsed")
    return settings.mode or ("free" if card.free_running and not clocked else "pulsed")


def held(card: Card, slowest: float) -> Card:
    """The card with the hold as its write. `slowest` is a chip's longest dwell, over the card's."""
    junction, hold = card.junction, HOLD_DWELLS * card.junction.dwell_time * slowest
    if "pulse_width" not in junction.assumed:
        if junction.pulse_width >= hold:
            return card
        warn_no_effect("pulse_width", f"this junction needs {hold:.3g} s to forget its state")
    update = {"pulse_width": hold, "assumed": (*dict.fromkeys([*junction.assumed, "pulse_width"]),)}
    return card.model_copy(update={"junction": junction.model_copy(update=update)})
