"""How good must it be? The value of each flaw at which the time per solution doubles."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....common.errors import held_warnings
from ....devices.card import Card
from ...budget.budget import budget
from ...budget.rates import per_solution
from ...budget.sampling import TUNING
from ..verdict import BARELY, GOOD_CHIPS
from ..words import percent
from ..work import Section, Work

SLOWDOWN = 2

_PROBLEMS, _CHIPS, _PATIENCE = 12, 48, 10
"""A run is cut after `_PATIENCE` times the usual wait, or one dead chip would outweigh all."""


def section(card: Card, work: Work) -> Section:
    best, trials = work.best(card), work.trials.first(_PROBLEMS)
    sampler, instances = trials.sampler_of(best.design, card), trials.problems.instances
    with held_warnings():
        factor = trials.tuned(best.design, card.ideal())
        flawless = sampler.run(instances, card.ideal(), 1, TUNING, factor)
        if (success := flawless["success_rate"].mean()) < BARELY:
            why = f"even with no spread, noise or mismatch, {percent(success)} of the runs succeed"
            return Section("limits", {"budget": None, "missing": {"budget": why}}, {"budget": None})
        patience = math.ceil(float(f"{_PATIENCE * per_solution(flawless, 'sweeps'):.2g}"))
        settings = replace(
            trials.sampler.settings, sweeps=min(patience, sampler.settings.sweeps or 1)
        )
        trials = replace(trials, sampler=replace(trials.sampler, settings=settings))
        options: dict[str, Any] = {"slowdown": SLOWDOWN, "chips": trials.chips_each(_CHIPS)}
        options |= {"retune": True, "joint": GOOD_CHIPS}
        found = budget(
            [each.problem for each in instances],
            trials.sampler_of(best.design, card).settings,
            device=card,
            sizes=(),
            folder=work.folder and Path(work.folder, "budget"),
            force=work.force,
            threads=work.workers,
            progress=work.clock.reach,
            **options,
        )
    again = trials.command(best.design, best.file, **options)
    stored = {"budget": found.to_dict(), "commands": {"budget": again}}
    return Section("limits", stored, {"budget": found})
