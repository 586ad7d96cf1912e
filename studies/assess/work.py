"""What the stages share: the card in its cells, and the designs tried on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...behavioral.annealer import anneal
from ...common.errors import held_warnings
from ...common.text import FilePath
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from ...machine.results.hardware import Hardware
from ...machine.results.result import Result
from ...machine.settings import rule_of
from ...problems.formula import Formula
from ..budget.experiment import Experiment
from ..budget.joint import measure_yield
from ..budget.progress import StageProgress
from ..budget.result import Joint
from ..designs import DESIGNS, JUNCTION_DESIGNS
from .cells import measured_cells, with_cells
from .commands import command
from .inputs import Measured
from .trials import Trial, Trials
from .verdict import GOOD_CHIPS, answer_to, best_of
from .what_if import WhatIf

BUILT = "cards/built.toml"
FEW = 20
"""The problems on which conditions and assumptions are compared."""
CHIP_PROBLEMS, _CHIPS = 16, 32
"""Each of so many chips runs all of so many problems, to be judged good or bad."""


@dataclass(frozen=True)
class Section:
    """What a stage gives.

    Attributes:
        name: That of its template in `stages/`.
        stored: Its keys of `assessment.json`. Tables that several sections give are joined.
        shown: What else its template reads.
        says: Its sentences of the verdict.
    """

    name: str
    stored: Mapping[str, Any]
    shown: Mapping[str, Any]
    says: Sequence[str] = ()


@dataclass
class Work:
    """`target` is the success rate that counts as working, and `cells` is as for `assess`."""

    measured: Measured
    trials: Trials
    target: float
    cells: str | None
    folder: FilePath | None
    force: bool
    workers: int
    clock: StageProgress
    _designs: dict[str, dict[str, Trial]] = field(default_factory=dict)
    _details: dict[str, tuple[Result, str]] = field(default_factory=dict)

    @cached_property
    def conditions(self) -> dict[str, Trial]:
        """The best design of each measured condition. Empty if there is nothing to choose."""
        few, found = self.trials.first(FEW), {}
        cards = self.measured.cards if len(self.measured.cards) > 1 else {}
        for number, (label, bare) in enumerate(cards.items(), start=1):
            card, file = with_cells(bare), f"cards/condition-{number}.toml"
            factors = {name: few.tuning(name, card)[0] for name in self.suited(card)}
            tried = (few.run(label, name, card, file, each) for name, each in factors.items())
            found[label] = best_of(list(tried), self.target)
        return found

    @property
    def condition(self) -> str:
        if not self.conditions:
            return next(iter(self.measured.cards))
        return best_of(self.conditions.values(), self.target).label

    def card(self) -> Card:
        """That of the best condition, with the cells and wires around the junction."""
        bare = self.measured.cards[self.condition]
        if self.cells:
            return measured_cells(bare, self.cells, self.trials.sampler, self.clock.reach)
        return with_cells(bare)

    def suited(self, card: Card) -> list[str]:
        """The designs with junctions that can run these problems, in the mode that was asked."""
        base, names = self.trials.sampler.settings, []
        clauses = all(isinstance(each.problem, Formula) for each in self.trials.problems.instances)
        for name in JUNCTION_DESIGNS:
            settings = DESIGNS[name].settings(base)
            if rule_of(settings).flips:
                suits = clauses and base.mode != "free"
            else:  # With a clock, the focused rule is ahead of any wiring of the paper's.
                suits = not settings.wiring or (clauses and self.trials.runs_free(name, card))
            names += [name] * suits
        return names

    def designs(self, card: Card) -> dict[str, Trial]:
        """Each that suits the card, with its gain tuned."""
        if (key := card.model_dump_json()) not in self._designs:
            self._designs[key] = {name: self._tried(name, card) for name in self.suited(card)}
        return self._designs[key]

    def _tried(self, name: str, card: Card) -> Trial:
        label = DESIGNS[name].label
        if self.trials.runs_free(name, card) or card.free_running:
            label += ", running free" if self.trials.runs_free(name, card) else ", clocked"
        return self.trials.run(label, name, card, BUILT, self.trials.tuning(name, card)[0])

    def best(self, card: Card) -> Trial:
        return best_of(self.designs(card).values(), self.target)

    def chips(self, card: Card) -> tuple[Joint | None, str]:
        """If chips differ, how many fresh ones meet the target; and the command for that."""
        if not chips_differ(card.imperfections):
            return None, ""
        best = self.best(card)
        few = self.trials.typical(CHIP_PROBLEMS, best)
        sampler, count = few.sampler_of(best.design, card), few.chips_each(_CHIPS)
        each = Experiment(
            sampler, few.problems.instances, card, count, self.target, False, best.factor
        )
        options = {"gain_factor": best.factor, "target_success": self.target, "joint": GOOD_CHIPS}
        again = few.command(best.design, best.file, chips=count, only="none", **options)
        return measure_yield(each, card, best.factor, GOOD_CHIPS), again

    def answer(self, card: Card) -> str:
        return answer_to(self.best(card), self.chips(card)[0], self.target)

    def varied(
        self,
        best: Trial,
        what: WhatIf,
        stage: str,
        trials: Trials | None = None,
        retune: bool = False,
    ) -> Trial:
        """The best design with one change. The user is not warned of faults in a card of ours."""
        trials, card = trials or self.trials, best.card.changed(**what.changes)
        with held_warnings():
            factor = trials.tuning(best.design, card)[0] if retune else best.factor
            return trials.run(
                what.name, best.design, card, f"cards/{stage}-{what.name}.toml", factor
            )

    def detail(self, trial: Trial) -> tuple[Result, str]:
        """The whole result of the first problem, for its biases and parts; and its command."""
        if trial.command not in self._details:
            first = self.trials.problems.first(1)
            sampler = self.trials.sampler_of(trial.design, trial.card)
            (settings,) = sampler.scheduled(first.instances, trial.card, trial.factor)
            with held_warnings():  # The trial gave them.
                result = anneal(first.instances[0].problem, settings, device=trial.card, threads=1)
            schedule = sampler.option(first.instances, trial.card, trial.factor).split()
            options = *self.trials.flags(trial.design, trial.file), *schedule
            self._details[trial.command] = result, command("anneal", *first.words(), *options)
        return self._details[trial.command]

    def account(self, trial: Trial) -> Hardware:
        """That of the first problem."""
        account = self.detail(trial)[0].hardware
        assert account is not None
        return account

    def described(self, designs: Mapping[str, Trial]) -> dict[str, Any]:
        """The keys of `assessment.json` for these designs."""
        parts = {name: {"first_problem": self.account(t).to_dict()} for name, t in designs.items()}
        return {
            "designs": {name: trial.to_dict() | parts[name] for name, trial in designs.items()},
            "commands": {name: self.detail(trial)[1] for name, trial in designs.items()},
        }


def ratios(trial: Trial, base: Trial) -> tuple[float, float]:
    """Of the time and of the energy per solution."""
    return trial.seconds / base.seconds, trial.joules / base.joules


def variant(what: WhatIf, trial: Trial, base: Trial) -> dict[str, Any]:
    """`effect` is the factor, of 1 or more, by which the time or the energy moved most."""
    effect = max(*ratios(trial, base), *ratios(base, trial))
    head = {"name": what.name, "now": what.now, "instead": what.instead, "effect": effect}
    return head | trial.to_dict()
