"""What limits it? The best design with each of the device's flaws taken away in turn."""

from ....devices.card import Card
from ..trials import Trial
from ..verdict import of_limit
from ..what_if import WhatIf, remedies
from ..work import Section, Work, variant


def section(card: Card, work: Work) -> Section:
    best = work.best(card)
    ideas = remedies(card, work.trials.kind(best.design, card))
    found = [(what, work.varied(best, what, "remedies", retune=True)) for what in ideas]
    found.sort(key=helpfulness)
    parts = work.account(best).joules_by_part
    says = of_limit(work.answer(card), best, next(iter(found), None), parts)
    stored = {"remedies": [variant(what, trial, best) for what, trial in found]}
    return Section("mended", stored, {"best": best, "found": found}, [says])


def helpfulness(remedy: tuple[WhatIf, Trial]) -> tuple[float, float]:
    what, trial = remedy
    # A trim can be built, so it goes before the perfect array that it comes close to.
    return (0.5 if what.name == "trim_step" else 1.0) * trial.seconds, trial.least_energy
