"""Does a circuit bear it out? The best design in ngspice, against the fast model."""

from itertools import product

import numpy as np

from ....common.errors import InputError, SimulationError, warn
from ....devices.card import Card
from ....machine.settings import Settings, rule_of
from ....netlists.circuit import Circuit
from ....problems.formula import to_literals
from ....problems.mapping import own_energy
from ....problems.problem import EIGHT_VARIABLES, as_problem
from ...crosscheck.crosscheck import crosscheck
from ..commands import command, flags
from ..work import Section, Work

_SWEEPS = 500
_DOUBT = "In ngspice a small circuit of it differs from the model, so these figures are in doubt."


def section(card: Card, work: Work) -> Section:
    best, first = work.best(card), work.trials.sampler.settings.seed
    options = work.trials.options(best.design, card)
    # A rule that stops at a solution runs at its tuned gain. The other is judged at a steady one.
    flips = rule_of(Settings(**options)).flips
    options |= {"beta": best.factor, "initial": _worst_state()} if flips else {"sweeps": _SWEEPS}
    mode = options.pop("mode") or "pulsed"
    try:
        # One check in a hundred differs by chance, so a difference must show twice.
        for seed in first, first ^ 1:
            check = crosscheck(
                EIGHT_VARIABLES,
                Settings(seed=seed, **options),
                device=card,
                circuit=Circuit(mode=mode),
                threads=work.workers,
                progress=work.clock.reach,
            )
            if check.verdict != "differ":
                break
    except (InputError, SimulationError) as error:
        warn(f"the run in ngspice is left out: {error}")
        missing = {"evidence": None, "missing": {"evidence": str(error)}}
        return Section("evidence", missing, {"check": None})
    options |= {"device": best.file, "mode": mode, "seed": seed or None}
    options |= {"initial": ",".join(map(str, options["initial"]))} if flips else {}
    again = command("crosscheck", f"problems/{EIGHT_VARIABLES.name}", *flags(options))
    stored = {
        "evidence": check.to_dict() | {"repeated": seed != first},
        "commands": {"evidence": again},
    }
    return Section("evidence", stored, {"check": check}, [_DOUBT] * (check.verdict == "differ"))


def _worst_state() -> list[int]:
    """From a random one, a ninth of the runs would start at a solution and test nothing."""
    formula = as_problem(EIGHT_VARIABLES)
    states = np.array(list(product((0, 1), repeat=formula.variables)), np.uint8)
    return list(to_literals(states[own_energy(formula).evaluate(states).argmax()]))
