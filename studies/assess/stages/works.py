"""Does it work? Each design on many problems and chips, and the share of chips that are good."""

from dataclasses import asdict

from ....devices.card import Card
from ..verdict import GOOD_CHIPS, of_runs
from ..work import FEW, Section, Work


def section(card: Card, work: Work) -> Section:
    designs, best, problems = work.designs(card), work.best(card), work.trials.problems
    chips, again = work.chips(card)
    details = {name: work.detail(trial) for name, trial in designs.items()}
    accounts = {name: result.hardware for name, (result, _) in details.items()}
    stored = {
        "answer": work.answer(card),
        "best": best.to_dict(),
        "target": work.target,
        "problems": problems.files,
        "designs": {
            name: designs[name].to_dict() | {"first_problem": account and account.to_dict()}
            for name, account in accounts.items()
        },
        "chips": chips and asdict(chips),
        "commands": {name: each for name, (_, each) in details.items()}
        | ({"chips": again} if chips else {}),
    }
    sweeps = work.trials.sampler.settings.sweeps or 0
    says = of_runs(best, designs["paper"], chips, work.target, problems.description, sweeps)
    values = {"designs": designs, "best": best, "chips": chips, "share": GOOD_CHIPS}
    values |= {"account": accounts[best.design], "count": len(problems.first(FEW).files)}
    return Section("works", stored, values, [says])
