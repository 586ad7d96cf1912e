"""Is it worth building? The best design beside the same machine with no junction, and MEDUSA."""

import math
from dataclasses import asdict

from ....common.errors import InputError, held_warnings
from ....devices.card import Card, load_card
from ....devices.costs import Costs
from ....problems.formula import Formula
from ...designs import DESIGNS, MEDUSA, MEDUSA_JOULES, MEDUSA_SECONDS
from .. import verdict
from ..cells import BORROWED, sized_for
from ..inputs import CLAUSES, VARIABLES
from ..trials import Trial
from ..what_if import WITHOUT_CELLS, faster
from ..work import Section, Work

CONTROL = "digital"


def section(card: Card, work: Work) -> Section:
    best, bare = work.best(card), work.measured.cards[work.condition]
    answer = work.answer(card)
    control, missing = _control(card, work)
    account = work.detail(best)[0].hardware
    assert account is not None
    worth = verdict.worth_of(answer, best, control, whole=not account.left_out)
    floor = work.varied(best, WITHOUT_CELLS, "floor")
    medusa = (MEDUSA_SECONDS, MEDUSA_JOULES) if _of_medusas_size(work) else None
    cells, says, need, quick, quicker = sized_for(bare, work.cells), [], None, None, ""
    if answer != "no":
        says = [verdict.of_costs(best, floor, cells, account)]
        says += verdict.of_rivals(best, control, medusa)
    behind = control and max(best.seconds / control.seconds, best.joules / control.joules)
    if control and behind and behind > 1 and answer != "no":
        # The junction must gain at least what the whole machine is behind.
        factor = float(f"{max(behind, 2):.2g}")
        what = faster(card, factor)
        quick, quicker = work.varied(best, what, "faster"), what.instead
        need = verdict.to_win(best, quick, factor, control)
        says.append(verdict.of_winning(need, card))
    compared = {best.design: best} | ({CONTROL: control} if control else {})
    details = {name: work.detail(trial) for name, trial in compared.items()}
    accounts = {name: result.hardware for name, (result, _) in details.items()}
    stored = {
        "worth": worth,
        "cells": cells,
        "floor": floor.to_dict(),
        "to_win": need and quick and asdict(need) | {"tried": quick.to_dict()},
        "designs": {
            name: compared[name].to_dict() | {"first_problem": each and each.to_dict()}
            for name, each in accounts.items()
        },
        "medusa": {
            "seconds_per_solution": MEDUSA_SECONDS,
            "joules_per_solution": MEDUSA_JOULES,
            "comparable": medusa is not None,
        },
        "missing": missing,
        "commands": {name: each for name, (_, each) in details.items()},
    }
    values: dict[str, object] = {
        "best": best,
        "control": control,
        "floor": floor,
        "quick": quick,
        "medusa": medusa,
    }
    bars = [
        (each.label, each.seconds, each.joules, accounts[name])
        for name, each in compared.items()
        if each.success.value
    ] + ([("MEDUSA", *medusa, None)] if medusa else [])
    values |= {"bars": bars, "account": account, "about_medusa": MEDUSA}
    values |= {"need": need and says[-1], "quicker": quicker, "borrowed": cells == BORROWED}
    return Section("worth", stored, values, says)


def _control(card: Card, work: Work) -> tuple[Trial | None, dict[str, str]]:
    """Or else why it cannot run these problems."""
    logic = load_card().model_copy(update={"costs": Costs(digital=card.costs.digital)})
    try:
        with held_warnings():
            return work.trials.run(
                DESIGNS[CONTROL].label, CONTROL, logic, "cards/control.toml", 1.0
            ), {}
    except InputError as error:
        return None, {CONTROL: error.cause}


def _of_medusas_size(work: Work) -> bool:
    return all(
        isinstance(problem := each.problem, Formula)
        and not problem.weighted
        and problem.variables == VARIABLES
        and math.isclose(each.terms, CLAUSES, rel_tol=0.02)
        and problem.starts[-1] == 3 * each.terms
        for each in work.trials.problems.instances
    )
