"""What to measure next? Each value that nobody measured, changed in turn."""

from ....common.errors import held_warnings
from ....devices.card import Card
from ..what_if import assumptions
from ..work import FEW, Section, Work, ratios, variant


def section(card: Card, work: Work) -> Section:
    best, few = work.best(card), work.trials.first(FEW)
    ideas = assumptions(card, work.account(best).assumed, work.trials.kind(best.design, card))
    with held_warnings():
        base = few.run("as assumed", best.design, card, best.file, best.factor)
    # Where nothing is ever solved, no assumption can be ranked.
    tried = [(w, work.varied(best, w, "assumptions", few)) for w in ideas if base.success.value]
    found = [(what, trial, variant(what, trial, base)) for what, trial in tried]
    found.sort(key=lambda each: -each[2]["effect"])
    stored = {"assumptions": [each for *_, each in found], "as_assumed": base.to_dict()}
    rows = [(what, trial, ratios(trial, base)) for what, trial, _ in found]
    return Section(
        "assumed", stored, {"rows": rows, "base": base, "count": len(few.problems.files)}
    )
