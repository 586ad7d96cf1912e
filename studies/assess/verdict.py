"""The judgements, and the sentences that give them. Nothing here simulates."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ...common.statistics import Z95
from ...devices.card import Card
from ...machine.results.hardware import Hardware
from ..budget.result import Joint
from .trials import Trial
from .what_if import WhatIf
from .words import costs, percent, rate, shown, times

BARELY = 0.25
"""Below this success rate the answer is no."""
GOOD_CHIPS = 0.8
"""The share of chips that must meet the target."""

_WORTH_NAMING = 0.7
"""A flaw is what limits the machine if taking it away leaves less than this share of the time."""
PARTS = {
    "reset": "the reset pulses",
    "write": "the write pulses",
    "read": "the reads",
    "bias": "the junctions' standing current",
    "gate": "the gates",
    "weight": "the weights' currents",
    "driver": "the drivers",
    "sense": "the read amplifiers",
    "latch": "the latches",
    "clock": "the p-bits' clock inputs",
}


def best_of(trials: Collection[Trial], target: float) -> Trial:
    """If none meets the target, the cheapest of those that chance cannot tell from the nearest."""
    nearest = min(trials, key=lambda trial: trial.rank(target))
    if nearest.success.value >= target:
        return nearest
    close = [trial for trial in trials if trial.success.high >= nearest.success.value]
    return min(close, key=lambda trial: trial.rank(0))


def answer_to(best: Trial, chips: Joint | None, target: float) -> str:
    """Does it work: `yes`, `barely` or `no`? `chips` is None where all are alike."""
    if best.success.value < BARELY:
        return "no"
    enough = chips is None or chips.good >= GOOD_CHIPS * chips.chips
    return "yes" if best.success.value >= target and enough else "barely"


def worth_of(answer: str, best: Trial, control: Trial | None, whole: bool = True) -> str:
    """Is it worth building: `yes`, `partly`, `no` or `unknown`? A win must be beyond chance.

    An energy that is not `whole`, as it leaves some cells out, can lose but cannot win.
    """
    if answer == "no" or control is None:
        return "no" if answer == "no" else "unknown"
    luck = math.hypot(best.luck, control.luck if control.success.value else 0.0)
    margin = math.exp(Z95 * luck)
    faster, leaner = best.seconds * margin < control.seconds, best.joules * margin < control.joules
    if faster and leaner and whole and answer == "yes":
        return "yes"
    return "partly" if faster or (leaner and whole) else "unknown" if leaner else "no"


def opening(answer: str, worth: str) -> str:
    if answer == "no":
        return "No, a computer made of this device would not work."
    works = "would work" if answer == "yes" else "would run, but fail too often"
    verdicts = {
        "yes": ", and it would be worth building",
        "partly": "; it would beat plain digital logic only in part",
        "no": f", {'but' if answer == 'yes' else 'and'} it would lose to plain digital logic",
        "unknown": "",
    }
    start = "Barely: a" if answer == "barely" else "A" if worth == "no" else "Yes, a"
    return f"{start} computer made of this device {works}{verdicts[worth]}."


def of_conditions(conditions: Mapping[str, Trial], chosen: str, target: float) -> str:
    text = f"These figures are for the best of its {len(conditions)} conditions, {chosen}"
    worst = max(conditions.values(), key=lambda trial: trial.rank(target))
    if worst.success.value < target <= conditions[chosen].success.value:
        text += f"; under {worst.label} only {percent(worst.success.value)} of the runs succeed"
    return f"{text}."


def of_runs(
    best: Trial, paper: Trial, chips: Joint | None, target: float, task: str, sweeps: int
) -> str:
    text = f"With the best design ({best.label}), {rate(best.success)} of the runs"
    text += f" on {best.chips:,} chips" if chips else ""
    text += f" solve {task} within {sweeps:,} sweeps"
    if best.success.value < target:
        text += f", short of the target of {100 * target:g}%"
    if chips:
        aim = "it" if best.success.value < target else f"the target of {100 * target:g}%"
        text += f", and {chips.good:,} of {chips.chips:,} further chips meet {aim}"
    if paper is not best:
        name, comma, mode = paper.label.partition(",")
        text += f"; {name} design{comma}{mode}{comma} reaches {percent(paper.success.value)}"
        if paper.success.value >= BARELY:
            text += f", at {costs(paper.seconds, paper.joules)} per solution"
    return f"{text}."


def of_costs(best: Trial, floor: Trial, cells: str, account: Hardware) -> str:
    """`floor` is the same machine with cells that take no time and no energy."""
    text = f"The best design takes {costs(best.seconds, best.joules)} per solution"
    text += f" (± {best.error:.0%}){account.proviso}, counting wires and {cells}"
    if account.left_out:
        text += f" but not the {', '.join(account.left_out)}, so the energy is a lower bound"
    if floor.success.value:
        text += f"; the junctions alone would take {costs(floor.seconds, floor.joules)}"
    return f"{text}."


def beside(best: Trial, seconds: float, joules: float) -> str:
    """How the device compares with another machine."""
    slower, dearer = best.seconds / seconds, best.joules / joules
    speed = f"{times(slower)} times slower" if slower > 1 else f"{times(1 / slower)} times faster"
    energy = f"{times(dearer)} times the" if dearer > 1 else f"{shown(dearer)} of the"
    speed = "as fast" if 0.95 < slower < 1.05 else speed
    return f"is {speed} and takes {'the same' if 0.95 < dearer < 1.05 else energy} energy"


def of_rivals(best: Trial, control: Trial | None, medusa: tuple[float, float] | None) -> list[str]:
    if control is None:
        texts = ["No digital control runs these problems, so whether it is worth building is open."]
    elif not control.success.value:
        texts = ["The same machine with digital logic in place of the junctions never solves them."]
    else:
        own = control.seconds, control.joules
        texts = [
            f"With digital logic in place of the junctions, the same machine takes {costs(*own)}, "
            f"so this one {beside(best, *own)}."
        ]
    if medusa:
        texts.append(
            f"Against MEDUSA, a measured chip that unlike ours is programmable ({costs(*medusa)}), "
            f"it {beside(best, *medusa)}."
        )
    return texts


@dataclass(frozen=True)
class ToWin:
    """What would bring both the time and the energy down to the control's.

    Attributes:
        junction: How many times faster it must be, at the same voltages.
        cells: How many times faster and leaner they must be; 1 if the junction alone will do. If
            not, each of the two factors is the least, which holds when the other part is free.
        seconds, joules: Per solution, with a junction that takes no time.
    """

    junction: float
    cells: float
    seconds: float
    joules: float


def to_win(best: Trial, faster: Trial, factor: float, control: Trial) -> ToWin:
    """`faster` has a junction `factor` times faster. The junction's part shrinks by as much."""
    now, goals = (best.seconds, best.joules), (control.seconds, control.joules)
    rests = [
        min(max((then - first / factor) / (1 - 1 / factor), 0.0), first)
        for first, then in zip(now, (faster.seconds, faster.joules), strict=True)
    ]
    cells = max(1.0, *(rest / goal for rest, goal in zip(rests, goals, strict=True)))
    junction = max(
        (first - rest) / (goal - rest if cells == 1 and goal > rest else goal)
        for first, rest, goal in zip(now, rests, goals, strict=True)
    )
    return ToWin(max(junction, 1.0), cells, *rests)


def of_winning(need: ToWin, card: Card) -> str:
    key, words = ("dwell_time", "dwell") if card.free_running else ("pulse_width", "write")
    seconds = shown(getattr(card.junction, key) / need.junction, "s")
    faster = f"{times(need.junction)} times faster at the same voltages (a {words} of {seconds})"
    flawed = " with these flaws" if card != card.ideal() else ""
    if need.cells == 1:
        return f"To win{flawed}, the junction would have to be {faster}."
    text = (
        f"No faster junction is enough{flawed}, since the cells and wires would still take "
        f"{costs(need.seconds, need.joules)}: to win, they must be at least "
        f"{times(max(need.cells, 1.1))} times better"
    )
    return f"{text}, and the junction at least {faster}." if need.junction >= 1.05 else f"{text}."


def of_limit(
    answer: str, best: Trial, mended: tuple[WhatIf, Trial] | None, parts: Mapping[str, float]
) -> str:
    """`mended` is the most helpful remedy, and `parts` is the energy by part."""
    if mended:
        what, trial = mended
        if trial.seconds < _WORTH_NAMING * best.seconds:
            gain = f"{percent(trial.success.value)} of the runs succeed"
            if trial.success.value >= BARELY:
                gain += f", at {costs(trial.seconds, trial.joules)} per solution"
            return f"What limits it most is {what.now}: {what.instead}, {gain}."
        if not best.success.value and trial.least_energy < _WORTH_NAMING * best.least_energy:
            return f"What limits it most is {what.now}, but mending that alone is not enough."
    if answer != "yes":
        return "No single flaw explains the failures; the problems may need more sweeps (--sweeps)."
    part = max(parts, key=parts.__getitem__)
    share, words = parts[part] / sum(parts.values()), PARTS.get(part, f"the {part}")
    most = f"the largest part of the energy, {share:.0%}, goes to {words.replace('_', ' ')}"
    return f"Its flaws cost it little; {most}."
