"""Warnings of settings and non-idealities that cannot change a machine's runs."""

import numpy as np

from ..common.errors import warn_no_effect
from ..devices.card import Card
from ..devices.imperfections import NONIDEALITIES, chips_differ
from ..problems.energy import Energy
from .kinds.machine import Machine
from .settings import Settings

_WHY_IDLE = {
    "junctions": "this machine has no junctions",
    "dwell time": "this junction is switched by pulses, and has no dwell time",
    "no clock": "this machine has a clock, which waits for the cycle's settle",
}
"""For each value of `Nonideality.needs`, the reason to give if the machine does not meet it."""


def warn_of_idle_options(
    settings: Settings, kind: type[Machine], card: Card, drive: Energy, cells_vary: bool
) -> None:
    """Warn of each setting and non-ideality that was given, but cannot change the runs.

    `kind` is the machine's class, and `drive` the cost that is wired onto its p-bits. `cells_vary`
    says that the SPICE circuits have a variation of their own, so that the seed `settings.chip`
    matters even if the card has none.
    """
    imperfections = card.imperfections
    if settings.chip and not (chips_differ(imperfections) or cells_vary):
        warn_no_effect("chip", "all chips are alike without a spread, such as --offset-sigma")

    acting = kind.nonidealities(card)
    for name, nonideality in NONIDEALITIES.items():
        if getattr(imperfections, name) and name not in acting:
            warn_no_effect(name, _WHY_IDLE[nonideality.needs])

    has_offset = imperfections.offset or imperfections.offset_sigma
    if imperfections.trim_step is not None and not has_offset:
        warn_no_effect("trim_step", "there is no --offset or --offset-sigma to trim")

    rounds_clauses = imperfections.weight_bits and settings.wiring == "clauses"
    if rounds_clauses and len(np.unique(np.abs(drive.weights))) == 1:
        warn_no_effect("weight_bits", "wired as clauses, all weights are the same")

    low, high = card.junction.voltage_limits or (-np.inf, np.inf)
    widest_drive = max(card.curve.v50 - low, high - card.curve.v50)
    centred = not (has_offset or imperfections.driver_offset)
    if centred and imperfections.drive_range and imperfections.drive_range >= widest_drive:
        warn_no_effect("drive_range", "the card's voltage limits clip first")

    preset = set(np.abs(np.hstack([0, *settings.initial])))
    if clamped := preset & set(np.abs(settings.clamp)):
        warn_no_effect("initial", "it is clamped", f" on variable {min(clamped)}")
