"""The answer in a few sentences."""

import math

from ...common.display import si
from ..designs import DESIGNS
from .findings import Findings
from .trials import Trial

_WORTH_NAMING = 0.7
"""A flaw is what limits the machine if taking it away leaves less than this share of the time."""
_PARTS = {"reset": "the reset pulse", "write": "the write pulse", "read": "the read"}


def verdict(found: Findings) -> list[str]:
    best = found.best
    opening = {
        "yes": "Yes, a computer made of this device would work",
        "barely": "Barely: a computer made of this device would work, but fail too often",
        "no": "No, a computer made of this device would not work",
    }[found.answer]
    if len(found.conditions) > 1:
        opening += f", {'under' if found.answer == 'yes' else 'even under'} the best of its "
        opening += f"{len(found.conditions)} conditions ({found.condition})"
        worst = max(found.conditions.values(), key=lambda trial: trial.rank(found.target))
        if worst.success.value < found.target <= best.success.value:
            opening += f", but not under {worst.label} ({percent(worst.success.value)} success)"
    runs = (
        f"With the best design ({DESIGNS[best.design].label}), {percent(best.success.value)} of "
        f"the runs solve {found.problems.description} within {found.settings.sweeps:,} sweeps"
    )
    runs += "" if found.answer == "yes" else f", against a target of {percent(found.target)}"
    if best.design != "paper":
        paper = found.designs["paper"].success.value
        fails = paper < found.target <= best.success.value
        runs += f"; the paper's design {'fails, with' if fails else 'reaches'} {percent(paper)}"
    return [f"{opening}.", f"{runs}.", *_cost(found), _limit(found)]


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def costs(trial: Trial) -> str:
    return f"{si(trial.seconds, 's', 3)} and {si(trial.joules, 'J', 3)}"


def _cost(found: Findings) -> list[str]:
    best, account = found.best, found.details[found.best.design].hardware
    if not math.isfinite(best.seconds) or account is None:
        return []
    counted = "without wires and clock" if "gate" in account.joules_by_part else "in the junctions"
    return [f"A solution takes {costs(best)} (± {best.error:.0%}), counting the energy {counted}."]


def _limit(found: Findings) -> str:
    best, account = found.best, found.details[found.best.design].hardware
    if found.remedies:
        what, trial = found.remedies[0].what, found.remedies[0].trial
        if trial.pooled[0] < _WORTH_NAMING * best.pooled[0]:
            gain = f"{percent(trial.success.value)} of the runs succeed"
            gain = f"a solution takes {costs(trial)}" if found.answer == "yes" else gain
            return f"What limits it most is {what.now}: {what.instead}, {gain}."
        if not best.success.value and trial.least_energy < _WORTH_NAMING * best.least_energy:
            return f"What limits it most is {what.now}, but mending that alone is not enough."
    if found.answer != "yes" or account is None:
        return "No single flaw explains this; the problems may need more sweeps (--sweeps)."
    part, joules = max(account.joules_by_part.items(), key=lambda item: item[1])
    share = joules / account.joules_per_sweep if joules else 0.0
    return (
        f"No flaw of the device holds it back much; what limits it most is "
        f"{_PARTS.get(part, f'the {part} cells')}, with {share:.0%} of the energy."
    )
