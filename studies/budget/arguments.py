"""Check the arguments of a budget, and fill in their defaults."""

import math
import os
from collections.abc import Iterable, Sequence, Sized
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from ...behavioral.primitives.lanes import LANES
from ...common.checks import choice, whole_number
from ...common.errors import InputError, held_warnings, warn_no_effect
from ...common.text import FilePath
from ...devices.card import Card
from ...machine.build import build_machine, kind_of
from ...machine.kinds.machine import Machine
from ...machine.settings import ANNEAL_DEFAULTS, Settings
from ...problems.problem import Problem, ProblemLike, as_problem
from ..running.point import Instance
from ..sweep.instances import find_instances
from .effects import Effect, effects_of, irrelevant_effects
from .sampling import MAX_SAMPLES
from .scaling import MAX_SIZE, MIN_SIZE, synthetic_formulas
from .tuning import FACTOR_RANGE

_DEFAULT_TARGET = 0.9
_DEFAULT_TRIM_BITS = 4
_MOST_TRIM_BITS = 16
_MOST_SLOWDOWN = 1000
_MANY_INSTANCES = 20
"""So many instances are a fair sample of chips, even with one chip each."""

Instances = Iterable[ProblemLike] | FilePath | Problem | None


def budget_settings(settings: Settings, card: Card, only: Sequence[str] | None) -> Settings:
    """Return `settings` with the defaults of an error budget filled in, and nothing recorded.

    `only` names the non-idealities whose tolerance is sought, and None means all. Unless it is
    empty, an update rule that has no junctions raises an InputError.
    """
    kind = kind_of(settings, card)
    seeks_tolerances = only is None or bool(only)
    if seeks_tolerances and not kind.nonidealities(card):
        cause = f"the {settings.rule} rule has no junctions, and so no tolerances"
        raise InputError(f"{cause}; add --only none")
    if settings.record:
        warn_no_effect("record", "a budget keeps no run")
    runs = settings.runs or LANES
    sweeps = settings.sweeps or ANNEAL_DEFAULTS.sweeps
    return kind.complete(replace(settings, runs=runs, sweeps=sweeps, record=()), ANNEAL_DEFAULTS)


def ideal_machine(instance: Instance, settings: Settings, card: Card) -> Machine:
    """Return an instance's machine on the ideal device; raise an InputError if it has no target."""
    with held_warnings():  # The points give them again.
        machine = build_machine(instance.problem, settings, card.ideal())
    if machine.settings.target is None:
        cause = "a budget must know what counts as success; give that value as --target-value"
        raise InputError(cause, machine.problem.name)
    return machine


def chosen_effects(
    card: Card, machines: Sequence[Machine], trim_bits: int | None, only: Sequence[str] | None
) -> tuple[dict[str, Effect], dict[str, str]]:
    """Return the non-idealities whose tolerance to seek, and the reason for each that is skipped.

    `only` names those that the user asks for, by default all that these junctions can have. One is
    skipped if it cannot affect the `machines`. `trim_bits` is the resolution of V50's trim.
    """
    bits = _DEFAULT_TRIM_BITS
    if trim_bits is not None:
        bits = whole_number("trim_bits", trim_bits, 1, _MOST_TRIM_BITS)
    known = effects_of(card, bits)
    nonidealities = machines[0].nonidealities(card)
    acting = {name for name, effect in known.items() if effect.field in nonidealities}
    asked = acting if only is None else _checked_names(only, list(known))

    reasons = irrelevant_effects(machines)
    for name in known:
        if name not in acting:
            reasons[name] = "these junctions are not free-running"
    left_out = {name: reason for name, reason in reasons.items() if name in asked}
    if only is not None:
        for name, reason in left_out.items():
            warn_no_effect(name, reason)

    if trim_bits is not None and card.imperfections.trim_step is not None:
        warn_no_effect("trim_bits", "the card has a trim_step")
    elif trim_bits is not None and "offset_sigma_trimmed" not in asked:
        warn_no_effect("trim_bits", "offset_sigma_trimmed is not among the tolerances")
    sought = asked - left_out.keys()
    return {name: effect for name, effect in known.items() if name in sought}, left_out


def _checked_names(only: Sequence[str], known: Sequence[str]) -> set[str]:
    """Return the one name or the names in `only` with `_` for `-`, if they are all `known`."""
    names = [only] if isinstance(only, str) else only
    return {choice("only", str(name).replace("-", "_"), known) for name in names}


def checked_target(target: float | None, slowdown: object) -> float:
    """Check a budget's `target` and `slowdown`, and return the target success rate, by default 0.9.

    If a `slowdown` is allowed, it sets the tolerances, and giving a `target` too draws a warning.
    """
    if slowdown is not None:
        if not isinstance(slowdown, Real) or not 1 < float(slowdown) <= _MOST_SLOWDOWN:
            raise InputError(f"slowdown is a factor above 1, such as 2, not {slowdown!r}")
        if target is not None:
            warn_no_effect("target", "with a slowdown, the time per solution sets the tolerances")
    if target is None:
        return _DEFAULT_TARGET
    _check_fraction("target is a success rate", target)
    return float(target)


def check_yield(joint: object) -> None:
    """Raise an InputError unless the wanted yield `joint` is None, or lies between 0 and 1."""
    if joint is not None:
        _check_fraction("joint is a fraction of chips", joint)


def _check_fraction(meaning: str, value: object) -> None:
    """Raise an InputError that begins with `meaning`, unless `value` lies between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{meaning} between 0 and 1, such as 0.9, not {value!r}")


def check_sizes(sizes: Sequence[int] | None) -> None:
    """Raise an InputError unless a synthetic formula can have each number of variables."""
    if sizes is not None:
        for size in sizes:
            whole_number("sizes", size, MIN_SIZE, MAX_SIZE)


def fewest_chips(instances: Sized) -> int:
    """Return the fewest chips for each instance with which the scatter between chips can show."""
    return 1 if len(instances) >= _MANY_INSTANCES else 2


def checked_chips(chips: int | None, instances: Sized, default_in_all: int) -> int:
    """Return the chips to draw for each instance: `chips`, or enough to make `default_in_all`."""
    if chips is None:
        chips = max(2, math.ceil(default_in_all / len(instances)))
    most = max(2, MAX_SAMPLES // len(instances))
    return whole_number("chips", chips, fewest_chips(instances), most)


def checked_gain_factor(given: object, retune: bool) -> float:
    """Check the user's factor on the schedule of β or gain, and return it, or 1 if none is `given`.

    With `retune` the factor is tuned instead, so giving one draws a warning.
    """
    if given is None:
        return 1.0
    least, most = FACTOR_RANGE
    if not isinstance(given, Real) or not least <= float(given) <= most:
        raise InputError(f"gain_factor must be from {least:g} to {most:g}, not {given!r}")
    if retune:
        warn_no_effect("gain_factor", "retune chooses the factor")
    return float(given)


def read_instances(given: Instances, seed: int) -> list[Instance]:
    """Return the instances of problems, paths or patterns; for None, formulas drawn from `seed`."""
    if given is None:
        return synthetic_formulas(variables=50, count=8, seed=seed)
    problems = expand_patterns([given] if isinstance(given, str | os.PathLike | Problem) else given)
    if not problems:
        raise InputError("a budget needs at least one instance")
    return [Instance(as_problem(problem)) for problem in problems]


def expand_patterns(items: Iterable[Any]) -> list[Any]:
    """Return the items, with each pattern such as `uf100/*.cnf` replaced by the paths it finds."""
    expanded: list[Any] = []
    for item in items:
        if isinstance(item, str) and any(mark in item for mark in "*?["):
            expanded.extend(find_instances(item, Path()))
        else:
            expanded.append(item)
    return expanded
