"""Settings and non-idealities that cannot change this machine's runs."""

import numpy as np

from ..common.errors import warn
from ..devices.card import Card
from ..devices.imperfections import chips_differ
from ..problems.energy import Energy
from .settings import Settings


def warn_of_idle(settings: Settings, card: Card, drive: Energy, cells_vary: bool) -> None:
    """`cells_vary` says that the circuit draws a variation of its own from `settings.chip`."""
    flaws, v50 = card.imperfections, card.curve.v50
    if settings.chip and not (chips_differ(flaws) or cells_vary):
        warn("chip has no effect: all chips are alike without a spread, such as --offset-sigma")
    if flaws.trim_step is not None and not (flaws.offset or flaws.offset_sigma):
        warn("trim_step has no effect: there is no --offset or --offset-sigma to trim")
    rounds_clauses = flaws.weight_bits and settings.wiring == "clauses"
    if rounds_clauses and len(np.unique(np.abs(drive.weights))) == 1:
        warn("weight_bits has no effect: wired as clauses, all weights are the same")
    low, high = card.junction.voltage_limits or (-np.inf, np.inf)
    centred = not (flaws.offset or flaws.offset_sigma or flaws.driver_offset)
    if centred and flaws.drive_range and flaws.drive_range >= max(v50 - low, high - v50):
        warn("drive_range has no effect: the card's voltage limits clip first")
    if held := set(np.abs(settings.clamp)) & set(np.abs(np.hstack([0, *settings.initial]))):
        warn(f"initial has no effect on variable {min(held)}, which is clamped")
