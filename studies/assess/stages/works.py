"""Does it work? Each design on many problems and chips, and the share of chips that are good."""

from dataclasses import asdict

from ....devices.card import Card
from ..verdict import GOOD_CHIPS, of_runs
from ..work import CHIP_PROBLEMS, Section, Work


def section(card: Card, work: Work) -> Section:
    designs, best, problems = work.designs(card), work.best(card), work.trials.problems
    chips, again = work.chips(card)
    stored = work.described(designs) | {
        "answer": work.answer(card),
        "best": best.to_dict(),
        "target": work.target,
        "problems": problems.files,
        "chips": chips and asdict(chips),
    }
    stored["commands"] |= {"chips": again} if chips else {}
    shown = {"designs": designs, "best": best, "chips": chips, "share": GOOD_CHIPS}
    shown |= {"notes": work.account(best).notes, "count": len(problems.first(CHIP_PROBLEMS).files)}
    sweeps = work.trials.sampler.settings.sweeps or 0
    says = of_runs(best, designs["paper"], chips, work.target, problems.description, sweeps)
    return Section("works", stored, shown, [says])
