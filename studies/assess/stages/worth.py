"""Is it worth building? The best design beside the same machine with no junction, and MEDUSA."""

import math
from dataclasses import asdict
from typing import Any

from ....common.errors import InputError, held_warnings
from ....devices.card import Card, load_card
from ....devices.costs import Costs
from ....problems.formula import Formula
from ...designs import BASELINE, DESIGNS, MEDUSA, MEDUSA_JOULES, MEDUSA_SECONDS
from .. import verdict
from ..cells import BORROWED, sized_for
from ..inputs import CLAUSES, VARIABLES
from ..trials import Trial
from ..what_if import WITHOUT_CELLS, faster
from ..work import Section, Work


def section(card: Card, work: Work) -> Section:
    best, answer = work.best(card), work.answer(card)
    account, floor = work.account(best), work.varied(best, WITHOUT_CELLS, "floor")
    control, missing = _control(card, work)
    medusa = (MEDUSA_SECONDS, MEDUSA_JOULES) if _of_medusas_size(work) else None
    cells = sized_for(work.measured.cards[work.condition], work.cells)
    rows = {f"this device: {best.label}": best, "its junctions alone": floor}
    stored: dict[str, Any] = {
        "worth": verdict.worth_of(answer, best, control, whole=not account.left_out),
        "cells": cells,
        "floor": floor.to_dict(),
        "to_win": None,
        "medusa": {
            "seconds_per_solution": MEDUSA_SECONDS,
            "joules_per_solution": MEDUSA_JOULES,
            "comparable": medusa is not None,
        },
        "missing": missing,
    }
    says = [
        verdict.of_costs(best, floor, cells, account),
        *verdict.of_rivals(best, control, medusa),
    ]
    behind = max(best.seconds / control.seconds, best.joules / control.joules) if control else 0
    if control and behind > 1 and answer != "no":
        # The junction must gain at least what the whole machine is behind.
        what = faster(card, factor := float(f"{max(behind, 2):.2g}"))
        rows[f"with junctions {what.instead}"] = quick = work.varied(best, what, "faster")
        need = verdict.to_win(best, quick, factor, control)
        stored["to_win"] = asdict(need) | {"tried": quick.to_dict()}
        says.append(verdict.of_winning(need, card))
    if control:
        rows["the control"] = control
        stored |= work.described({BASELINE: control})
    shown = {
        "rows": rows,
        "best": best,
        "floor": floor,
        "control": control,
        "medusa": medusa,
        "about_medusa": MEDUSA,
        "account": account,
        "borrowed": cells == BORROWED,
    }
    return Section("worth", stored, shown, says if answer != "no" else [])


def _control(card: Card, work: Work) -> tuple[Trial | None, dict[str, str]]:
    """Or else why it cannot run these problems."""
    logic = load_card().model_copy(update={"costs": Costs(digital=card.costs.digital)})
    try:
        with held_warnings():
            label = DESIGNS[BASELINE].label
            return work.trials.run(label, BASELINE, logic, "cards/control.toml", 1.0), {}
    except InputError as error:
        return None, {BASELINE: error.cause}


def _of_medusas_size(work: Work) -> bool:
    return all(
        isinstance(problem := each.problem, Formula)
        and not problem.weighted
        and problem.variables == VARIABLES
        and math.isclose(each.terms, CLAUSES, rel_tol=0.02)
        and problem.starts[-1] == 3 * each.terms
        for each in work.trials.problems.instances
    )
