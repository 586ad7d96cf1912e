"""Would a computer made of this device work, how fast, and how good must the device be?"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...common.checks import whole_number
from ...common.cores import count_workers
from ...common.errors import InputError, SimulationError, held_warnings, warn
from ...common.folders import filling
from ...common.progress import Progress, part_of
from ...common.text import FilePath
from ...devices.card import Card
from ...machine.settings import Settings
from ...netlists.circuit import Circuit
from ...problems.formula import Formula
from ...problems.problem import EIGHT_VARIABLES, Problem, ProblemLike
from ..budget.budget import budget
from ..budget.result import Budget
from ..budget.sampling import Sampler
from ..crosscheck.crosscheck import crosscheck
from ..crosscheck.result import Crosscheck
from ..designs import DESIGNS
from ..running.executors import open_executor
from ..running.store import open_store
from .findings import BARELY, Findings, Variant, effect_on
from .inputs import command, flags, read_device, read_problems
from .result import CARD, FILES, Assessment
from .trials import Trial, Trials, design_flags
from .what_if import WhatIf, assumptions, remedies

RUNS, SWEEPS, CHIPS_IN_ALL = 64, 5000, 20

_STORE = "assessment.sqlite"
_BUDGET_PROBLEMS, _EVIDENCE_SWEEPS = 4, 500
_GOOD_CHIPS = 0.8
"""The share of chips that the joint specification is for."""
_STAGES = {"designs": 0.1, "remedies": 0.06, "assumptions": 0.12, "budget": 0.64, "evidence": 0.05}
"""Each one's usual share of the time."""


def assess(
    data: Any,
    problems: Iterable[ProblemLike] | FilePath | Problem | None = None,
    *,
    folder: FilePath | None = None,
    imperfections: Mapping[str, float] | None = None,
    target: float = 0.9,
    target_value: float | None = None,
    runs: int = RUNS,
    sweeps: int = SWEEPS,
    chips: int | None = None,
    reading: Mapping[str, Any] | None = None,
    problem_options: Mapping[str, Any] | None = None,
    seed: int = 0,
    force: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Assessment:
    """Calibrate a device, try each design on it, and find what limits it and what to measure next.

    Args:
        data: Whatever `calibrate` takes, or a card, a card's `.toml` file or a shipped name.
        problems: By default, 20 synthetic 3-SAT formulas of 100 variables.
        folder: Where to write `report.html`, `card.toml` and `assessment.json`, and to keep the
            finished points so that a second call resumes. None writes nothing.
        imperfections: Non-idealities that replace the card's, such as `{"trim_step": 0.002}`.
        target: The success rate at which the machine counts as working.
        target_value: The energy, or the cut or other value, at which a run succeeds.
        chips: Chips for each problem in the budget; by default 20 in all.
        reading: Keyword arguments of `calibrate`, such as `{"trials": 1000}`.
        problem_options: Keyword arguments of `read_problem`, such as `{"format": "maxcut"}`.
        force: Replace files in `folder` that no assessment wrote.
    """
    settings = Settings(runs=runs, sweeps=sweeps, seed=seed, target=target_value)
    if not isinstance(target, float) or not BARELY < target < 1:
        raise InputError(f"target is a success rate between {BARELY} and 1, not {target!r}")
    chips = None if chips is None else whole_number("chips", chips, 2, 10_000)
    home, workers = Path(folder or "."), count_workers(threads)
    with filling(folder, "assess", FILES, force=force):
        with held_warnings() as said:
            cards, calibration, fitting = read_device(data, reading or {}, home)
            cards = {k: card.with_imperfections(**imperfections or {}) for k, card in cards.items()}
            given = read_problems(problems, problem_options or {}, home)
            with open_executor(None, workers, workers) as pool, open_store(folder, _STORE) as store:
                work = _Work(
                    Trials(Sampler(pool, store, settings), given), target, workers, progress
                )
                measured = work.run(cards, chips, folder and home / "budget", force)
        work.commands |= {"calibration": fitting} if fitting else {}
        found = Assessment(
            Findings(
                problems=given,
                settings=settings,
                target=target,
                calibration=calibration,
                missing=work.missing,
                commands=work.commands,
                warnings=tuple(said),
                **measured,
            )
        )
        if folder is not None:
            found._write(home)
    for message in said:
        warn(message)
    part_of(progress, 0, 1)(1.0)
    return found


@dataclass
class _Work:
    trials: Trials
    target: float
    workers: int
    progress: Progress | None
    missing: dict[str, str] = field(default_factory=dict)
    commands: dict[str, str] = field(default_factory=dict)

    def run(
        self, cards: Mapping[str, Card], chips: int | None, folder: FilePath | None, force: bool
    ) -> dict[str, Any]:
        """The fields of Findings that take simulation."""
        conditions, condition, designs = self._compare(cards)
        best = min(designs.values(), key=self._rank)
        details = {}
        for name, trial in designs.items():
            details[name], self.commands[name] = self.trials.detail(trial, self.workers)
        # The user is told of their own card's faults, and not of those of the cards made from it.
        with held_warnings():
            helped = self._variants("remedies", best, list(remedies(best.card)), retune=True)
            moved = self._variants("assumptions", best, list(assumptions(best.card)), retune=False)
            limits = self._budget(best, chips, folder, force)
        return {
            "conditions": conditions,
            "condition": condition,
            "designs": designs,
            "details": details,
            "remedies": tuple(sorted(helped, key=_helpfulness)),
            "assumptions": tuple(sorted(moved, key=lambda each: -each.effect)),
            "budget": limits,
            "evidence": self._evidence(best.card),
        }

    def _rank(self, trial: Trial) -> tuple[float, ...]:
        return trial.rank(self.target)

    def _stage(self, name: str) -> Progress:
        names = list(_STAGES)
        start = sum(_STAGES[each] for each in names[: names.index(name)])
        return part_of(self.progress, start, _STAGES[name])

    def _each(self, stage: str, items: Sequence[Any]) -> Iterator[Any]:
        for done, item in enumerate(items, start=1):
            yield item
            self._stage(stage)(done / len(items))

    def _compare(self, cards: Mapping[str, Card]) -> tuple[dict[str, Trial], str, dict[str, Trial]]:
        """The best design of each condition, the best condition, and all of its designs."""
        names, found = _designs_for(self.trials), {label: {} for label in cards}  # type: ignore[var-annotated]
        pairs = [(n, label, name) for n, label in enumerate(cards, start=1) for name in names]
        for number, label, name in self._each("designs", pairs):
            file = f"cards/condition-{number}.toml" if len(cards) > 1 else CARD
            found[label][name] = self.trials.tuned(label, name, cards[label], file)
        conditions = {label: min(each.values(), key=self._rank) for label, each in found.items()}
        chosen = min(conditions, key=lambda label: self._rank(conditions[label]))
        designs = {
            name: self.trials.at(each.factor, DESIGNS[name].label, name, each.card, CARD)
            for name, each in found[chosen].items()
        }
        return conditions, chosen, designs

    def _variants(
        self, stage: str, best: Trial, ideas: list[WhatIf], retune: bool
    ) -> list[Variant]:
        variants = []
        for what in self._each(stage, ideas):
            same = what.name, best.design, best.card.changed(**what.changes)
            file = f"cards/{stage}-{what.name}.toml"
            if retune:
                trial = self.trials.tuned(*same, file)
            else:
                trial = self.trials.at(best.factor, *same, file)
            variants.append(Variant(what, trial, effect_on(best, trial)))
        return variants

    def _budget(
        self, best: Trial, chips: int | None, folder: FilePath | None, force: bool
    ) -> Budget | None:
        """It takes most of the time, so it has fewer problems, and fewer and shorter runs."""
        problems, full = self.trials.problems, self.trials.sampler.settings
        chosen = range(min(len(problems.instances), _BUDGET_PROBLEMS))
        runs, sweeps = math.ceil((full.runs or 1) / 2), math.ceil(0.3 * (full.sweeps or 1))
        settings = replace(full, runs=runs, sweeps=sweeps)
        options: dict[str, Any] = {
            "chips": chips or math.ceil(CHIPS_IN_ALL / len(chosen)),
            "retune": True,
        }
        find = partial(
            budget,
            [problems.instances[index].problem for index in chosen],
            DESIGNS[best.design].settings(settings),
            device=best.card,
            sizes=(),
            threads=self.workers,
        )
        flawless = find(only=(), **options).ideal.mean
        if flawless < BARELY:
            self.missing["budget"] = (
                f"even with no spread, noise or mismatch, only {flawless:.0%} of the runs succeed "
                f"within {sweeps:,} sweeps"
            )
            return None
        # A limit is where a flaw has used up the margin, so there must be one.
        roomy = flawless > (1 + self.target) / 2
        target = self.target if roomy else min(round(0.9 * flawless, 2), self.target)
        options |= {"target": target, "joint": _GOOD_CHIPS}
        design = design_flags(best.design, CARD, settings, "target_energy")
        self.commands["budget"] = command(
            "budget", *problems.words(chosen), *design, *flags(options), "--sizes", "none"
        )
        return find(folder=folder, force=force, progress=self._stage("budget"), **options)

    def _evidence(self, card: Card) -> Crosscheck | None:
        mode, seed = (
            "free" if card.curve.kind == "occupancy" else "pulsed",
            self.trials.sampler.settings.seed,
        )
        try:
            check = crosscheck(
                EIGHT_VARIABLES,
                Settings(sweeps=_EVIDENCE_SWEEPS, seed=seed),
                device=card,
                circuit=Circuit(mode=mode),
                threads=self.workers,
                progress=self._stage("evidence"),
            )
        except (InputError, SimulationError) as error:
            self.missing["evidence"] = str(error)
            warn(f"the run in ngspice is left out: {error}")
            return None
        options = flags(
            {"device": CARD, "mode": mode, "sweeps": _EVIDENCE_SWEEPS, "seed": seed or None}
        )
        self.commands["evidence"] = command(
            "crosscheck", f"problems/{EIGHT_VARIABLES.name}", *options
        )
        return check


def _designs_for(trials: Trials) -> list[str]:
    problems = [instance.problem for instance in trials.problems.instances]
    for problem in problems:
        plain = isinstance(problem, Formula) and not problem.weighted
        if not plain and trials.sampler.settings.target is None:
            cause = "has no known optimum; say what counts as success with --target-energy"
            raise InputError(cause, problem.name)
    clauses = all(isinstance(problem, Formula) for problem in problems)
    return ["paper", "focused", "parallel"] if clauses else ["paper"]


def _helpfulness(variant: Variant) -> tuple[float, float]:
    # A trim can be built, so it goes before the perfect array that it comes close to.
    buildable = 0.5 if variant.what.name == "trim_step" else 1.0
    return buildable * variant.trial.pooled[0], variant.trial.least_energy
