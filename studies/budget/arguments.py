"""Check what a budget was asked for, and fill in the rest."""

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
from ..sweep.study import find_instances
from .effects import Effect, effects_of, meaningless
from .scaling import MAX_SIZE, synthetic
from .tuning import FACTORS

_TRIM_BITS = 4

Instances = Iterable[ProblemLike] | FilePath | Problem | None


def filled(settings: Settings, card: Card, only: Sequence[str] | None) -> Settings:
    """Return the settings that all instances share, with a budget's own defaults."""
    kind = kind_of(settings, card)
    if not kind.nonidealities(card) and (only is None or only):
        cause = f"the {settings.rule} rule has no junctions, and so no limits"
        raise InputError(f"{cause}; add --only none")
    if settings.record:
        warn_no_effect("record", "a budget keeps no run")
    runs = settings.runs or LANES
    sweeps = settings.sweeps or ANNEAL_DEFAULTS.sweeps
    return kind.complete(replace(settings, runs=runs, sweeps=sweeps, record=()), ANNEAL_DEFAULTS)


def machine_of(instance: Instance, settings: Settings, card: Card) -> Machine:
    with held_warnings():  # The points give them again.
        machine = build_machine(instance.problem, settings, card.ideal())
    if machine.settings.target is None:
        cause = "a budget must know what counts as success; give that value as --target-value"
        raise InputError(cause, machine.problem.name)
    return machine


def chosen_effects(
    card: Card, machines: Sequence[Machine], trim_bits: int | None, only: Sequence[str] | None
) -> tuple[dict[str, Effect], dict[str, str]]:
    """The effects to vary, and why others that were asked for are left out."""
    bits = _TRIM_BITS if trim_bits is None else whole_number("trim_bits", trim_bits, 1, 16)
    known = effects_of(card, bits)
    acting = machines[0].nonidealities(card)
    effects = {name: effect for name, effect in known.items() if effect.field in acting}
    asked = effects if only is None else [only] if isinstance(only, str) else only
    names = {choice("only", str(name).replace("-", "_"), list(known)) for name in asked}
    idle = dict.fromkeys(known.keys() - effects, "these junctions do not run free")
    left_out = {k: reason for k, reason in (meaningless(machines) | idle).items() if k in names}
    for name in () if only is None else left_out:
        warn_no_effect(name, left_out[name])
    if trim_bits is not None and card.imperfections.trim_step is not None:
        warn_no_effect("trim_bits", "the card has a trim_step")
    elif trim_bits is not None and "offset_sigma_trimmed" not in names:
        warn_no_effect("trim_bits", "offset_sigma_trimmed is not among the limits")
    return {k: v for k, v in effects.items() if k in names and k not in left_out}, left_out


def checked_aim(target: float | None, slowdown: object) -> float:
    """The target, which a budget for a slowdown only records."""
    if slowdown is not None:
        if not isinstance(slowdown, Real) or not 1 < float(slowdown) <= 1000:
            raise InputError(f"slowdown is a factor above 1, such as 2, not {slowdown!r}")
        if target is not None:
            warn_no_effect("target", "with a slowdown, the limits are set by the time per solution")
    return 0.9 if target is None else target


def fewest_chips(instances: Sized) -> int:
    """Many instances are a sample of chips even with one each."""
    return 1 if len(instances) >= 20 else 2


def check_numbers(target: object, joint: object, sizes: Sequence[int] | None) -> None:
    shares = {"target is a success rate": target}
    shares |= {} if joint is None else {"joint is a share of chips": joint}
    for meaning, value in shares.items():
        if not isinstance(value, Real) or not 0 < float(value) < 1:
            raise InputError(f"{meaning} between 0 and 1, such as 0.9, not {value!r}")
    for size in () if sizes is None else sizes:
        whole_number("sizes", size, 5, MAX_SIZE)


def fixed_factor(given: object, retune: bool) -> float:
    if given is None:
        return 1.0
    least, most = FACTORS
    if not isinstance(given, Real) or not least <= float(given) <= most:
        raise InputError(f"gain_factor must be from {least:g} to {most:g}, not {given!r}")
    if retune:
        warn_no_effect("gain_factor", "retune chooses the factor")
    return float(given)


def instances_of(given: Instances, seed: int) -> list[Instance]:
    if given is None:
        return synthetic(50, 8, seed)
    problems = expand([given] if isinstance(given, str | os.PathLike | Problem) else given)
    if not problems:
        raise InputError("a budget needs at least one instance")
    return [Instance(as_problem(problem)) for problem in problems]


def expand(items: Iterable[Any]) -> list[Any]:
    """Each pattern, such as `uf100/*.cnf`, gives way to the paths that match it."""
    found: list[Any] = []
    for item in items:
        pattern = isinstance(item, str) and any(mark in item for mark in "*?[")
        found += find_instances(item, Path()) if pattern else [item]
    return found
