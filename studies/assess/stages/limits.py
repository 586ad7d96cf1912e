"""How good must it be? The value of each flaw at which the time per solution doubles."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....common.errors import held_warnings
from ....common.text import FilePath
from ....devices.card import Card
from ...budget.budget import budget
from ..verdict import BARELY, GOOD_CHIPS
from ..words import percent
from ..work import Section, Work

SLOWDOWN = 2

_PROBLEMS, _CHIPS, _TO_JUDGE_A_CHIP = 12, 36, 8
_PATIENCE = 8
"""A run ends after this many times the usual wait, or one dead chip would outweigh all the rest."""


def budget_folder(folder: FilePath | None) -> Path | None:
    """Return where an assessment in `folder` keeps its budget, or None if it writes nothing."""
    return None if folder is None else Path(folder, "budget")


def section(card: Card, work: Work) -> Section:
    design, trials = work.best(card).design, work.trials.first(_PROBLEMS)
    full = trials.sampler.settings
    with held_warnings():
        factor, success, sweeps = trials.tuning(design, card.ideal())
        if success < BARELY:
            why = f"even with no spread, noise or mismatch, {percent(success)} of the runs succeed"
            return Section("limits", {"budget": None, "missing": {"budget": why}}, {"budget": None})
        # This stage takes the most time, so it has half the runs, and one gain for all values.
        sweeps = min(math.ceil(float(f"{_PATIENCE * sweeps:.2g}")), full.sweeps or 1)
        short = replace(full, runs=math.ceil((full.runs or 1) / 2), sweeps=sweeps)
        trials = replace(trials, sampler=replace(trials.sampler, settings=short))
        options: dict[str, Any] = {"slowdown": SLOWDOWN, "chips": trials.chips_each(_CHIPS)}
        settings = trials.sampler_of(design, card).settings
        judged = (settings.runs or 1) >= _TO_JUDGE_A_CHIP
        options |= {"gain_factor": factor, "joint": GOOD_CHIPS if judged else None}
        found = budget(
            [each.problem for each in trials.problems.instances],
            settings,
            device=card,
            sizes=(),
            folder=budget_folder(work.folder),
            force=work.force,
            threads=work.workers,
            progress=work.clock.reach,
            **options,
        )
    again = trials.command(design, work.best(card).file, **options)
    stored = {"budget": found.to_dict(), "commands": {"budget": again}}
    return Section("limits", stored, {"budget": found})
