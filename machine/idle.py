"""Settings and non-idealities that cannot change this machine's runs."""

import numpy as np

from ..common.errors import warn_no_effect
from ..devices.card import Card
from ..devices.imperfections import FLAWS, chips_differ
from ..problems.energy import Energy
from .settings import Settings

_LACKS = {
    "dwell": "this junction is switched by pulses, and has no dwell time",
    "free": "this machine has a clock, which waits for the cycle's settle",
}


def warn_of_idle(settings: Settings, card: Card, drive: Energy, cells_vary: bool) -> None:
    """`cells_vary` says that the circuit draws a variation of its own from `settings.chip`."""
    flaws, v50 = card.imperfections, card.curve.v50
    if settings.chip and not (chips_differ(flaws) or cells_vary):
        warn_no_effect("chip", "all chips are alike without a spread, such as --offset-sigma")
    for name, flaw in FLAWS.items():
        if getattr(flaws, name) and not flaw.acts(card.free_running, settings.mode == "free"):
            warn_no_effect(name, _LACKS[flaw.needs])
    if flaws.trim_step is not None and not (flaws.offset or flaws.offset_sigma):
        warn_no_effect("trim_step", "there is no --offset or --offset-sigma to trim")
    rounds_clauses = flaws.weight_bits and settings.wiring == "clauses"
    if rounds_clauses and len(np.unique(np.abs(drive.weights))) == 1:
        warn_no_effect("weight_bits", "wired as clauses, all weights are the same")
    low, high = card.junction.voltage_limits or (-np.inf, np.inf)
    centred = not (flaws.offset or flaws.offset_sigma or flaws.driver_offset)
    if centred and flaws.drive_range and flaws.drive_range >= max(v50 - low, high - v50):
        warn_no_effect("drive_range", "the card's voltage limits clip first")
    if held := set(np.abs(settings.clamp)) & set(np.abs(np.hstack([0, *settings.initial]))):
        warn_no_effect("initial", "it is clamped", f" on variable {min(held)}")
