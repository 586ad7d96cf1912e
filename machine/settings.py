"""What to simulate. Both engines take the same settings."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Annotated, Any, NamedTuple

from ..common.checks import SEEDS, check_fields, checked, choice, whole_number
from ..common.display import significant
from ..common.errors import InputError
from ..problems.mapping import MAPPINGS
from ..problems.wiring import WIRINGS
from .rules.rule import UpdateRule
from .rules.shipped import RULES
from .rules.user_rule import Rule
from .schedules.schedule import MAX_SWEEPS, Schedule, ScheduleLike, as_schedule

ORDERS = ("sequential", "coloured", "parallel")
MODES = ("pulsed", "free")
RECORDS = ("energies", "states")


def _rule(name: str, value: Any) -> str | Rule:
    """Return a checked rule: a shipped one's name, or a `Rule`, which may come as its table."""
    if isinstance(value, Rule):
        return value
    if isinstance(value, Mapping):
        return Rule.from_dict(value)
    if callable(value):
        raise InputError("give a function of make and break as rule=Rule(function)")
    return choice(name, value, tuple(RULES), {"focussed": "focused"})


def _constants(name: str, given: Any) -> tuple[float, ...]:
    """Return the focused rule's three constants, from a sequence or text such as `4,2.4,4.3`.

    Anything else raises an InputError that names the setting `name`.
    """
    items = given.replace(",", " ").split() if isinstance(given, str) else given
    try:
        values = tuple(map(float, items))
    except (TypeError, ValueError):
        values = ()
    if len(values) != 3 or not all(abs(value) <= 1000 for value in values):
        raise InputError(f"{name} takes three numbers a, b and c, such as 4,2.4,4.3, not {given!r}")
    return values


def _literals(name: str, values: Any, nested: bool = False) -> tuple[Any, ...]:
    """Return the setting `name` as a tuple of DIMACS literals, or raise an InputError.

    A variable may not appear with both signs. With `nested`, `values` may also be one list of
    literals for each run.
    """
    if nested and _is_list(values) and any(map(_is_list, values)):
        return tuple(_literals(name, row) for row in values)
    if not _is_list(values) or any(
        isinstance(v, bool) or not isinstance(v, Integral) or v == 0 for v in values
    ):
        raise InputError(f"{name} takes DIMACS literals: 3 sets variable 3 and -3 clears it")
    literals = tuple(map(int, values))
    if clash := set(literals) & {-literal for literal in literals}:
        raise InputError(f"{name} gives variable {max(clash)} both values")
    return literals


def _finite(name: str, value: Any) -> float:
    """Return `value` as a plain int or float, or raise an InputError unless it is finite."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return value if isinstance(value, int) else float(value)


def _records(name: str, value: Any) -> tuple[str, ...]:
    """Return the checked names of what to record, from one name or several."""
    items = value if _is_list(value) else [value]
    return tuple(choice(name, item, RECORDS) for item in items)


def _is_list(value: Any) -> bool:
    """Return whether `value` is a collection other than a string."""
    return isinstance(value, Collection) and not isinstance(value, str)


_Schedule = Annotated[ScheduleLike | None, checked(lambda _, value: as_schedule(value))]
_Seed = Annotated[int, checked(whole_number, *SEEDS)]
_RUNS = checked(whole_number, 1, 10**7)
_SWEEPS = checked(whole_number, 1, MAX_SWEEPS)
_WIRING = checked(choice, WIRINGS)
_MODE = checked(choice, MODES, {"clocked": "pulsed"})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The runs to make. A field left at None is chosen by the engine, and a result holds it.

    Attributes:
        runs: Independent runs.
        sweeps: Sweeps per run; a sweep updates every p-bit once.
        beta: Schedule of the inverse temperature β: a number, values, or text such as `0.1:10`.
        gain: Schedule of G0 in volts per unit weight, instead of `beta`.
        mapping: `hypergraph`, or `sug` for the baseline of logic gates.
        order: `sequential`, or `coloured` to update one graph colour at a time. The focused
            rule also takes `parallel`: all bits in one phase.
        phases: For the focused rule, the most colours. With too few, some bits that share a clause
            get the same one, and both see the state before their phase.
        wiring: `expanded` into h, J and W as in the paper, or `clauses` as they were written.
        rule: `gibbs` gives every p-bit a new value, as in the paper. `focused` pulses only the
            p-bits of unsatisfied clauses, and a pulse decides whether the bit flips. A `Rule` is a
            focused rule of your own, and `digital` the same search with no junction.
        focus: The focused rule's a, b and c in its input, a · (make − 1) − b · break + c. For
            `digital`, the probabilities of a flip at make = 1 and a break of 1, 2, and more.
        mode: `free` lets superparamagnetic junctions run with no clock; a sweep is then 1.5
            dwell times. `pulsed` clocks them. The default follows the card's `curve.kind`.
        tempering: Replicas of parallel tempering; above 1, the schedule spans them, and not time.
        seed: Seed of the runs.
        chip: Seed of the device-to-device variation, which all runs share.
        clamp: DIMACS literals that are held true.
        initial: DIMACS literals that are true at the start, for all runs or one list per run.
            Other variables start at random.
        target: A run succeeds at this energy or below. The default is 0 for a formula, and the
            least energy that any run saw for a polynomial. For a problem that is maximised, such
            as a cut, it is the value to reach or pass.
        record: What to keep of every sweep: `energies`, `states` or both.

    Examples:
        >>> import hyperpbit as hp
        >>> settings = hp.Settings(runs=10, sweeps=200, beta="0.5:4")
        >>> hp.anneal([[1, 2], [-1, 2]], settings).settings.order
        'sequential'
    """

    runs: Annotated[int | None, _RUNS] = None
    sweeps: Annotated[int | None, _SWEEPS] = None
    beta: _Schedule = None
    gain: _Schedule = None
    mapping: Annotated[str, checked(choice, MAPPINGS)] = "hypergraph"
    order: Annotated[str | None, checked(choice, ORDERS, {"colored": "coloured"})] = None
    phases: Annotated[int | None, checked(whole_number, 1, 1000)] = None
    wiring: Annotated[str | None, _WIRING] = None
    rule: Annotated[str | Rule, checked(_rule)] = "gibbs"
    focus: Annotated[Sequence[float] | str | None, checked(_constants)] = None
    mode: Annotated[str | None, _MODE] = None
    tempering: Annotated[int, checked(whole_number, 1, 256)] = 1
    seed: _Seed = 0
    chip: _Seed = 0
    clamp: Annotated[Sequence[int], checked(_literals)] = ()
    initial: Annotated[Sequence[int] | Sequence[Sequence[int]], checked(_literals, True)] = ()
    target: Annotated[float | None, checked(_finite)] = None
    record: Annotated[Sequence[str], checked(_records)] = ()

    def __post_init__(self) -> None:
        if self.beta is not None and self.gain is not None:
            raise InputError("give beta or gain, not both: each follows from the other")
        check_fields(self)
        if self.phases and self.order not in (None, "coloured"):
            raise InputError(
                f"phases sets the number of colours, so it excludes order {self.order}"
            )
        if self.phases:
            object.__setattr__(self, "order", "coloured")

    @property
    def schedule(self) -> Schedule | None:
        """Return whichever of `beta` and `gain` was given, or None if neither was."""
        given = self.gain if self.beta is None else self.beta
        return None if given is None else as_schedule(given)

    def to_dict(self) -> dict[str, Any]:
        """Describe the settings as plain data.

        Returns:
            The value of each field, in a form that `Settings(**values)` takes back.
        """
        values = {k: str(v) if isinstance(v, Schedule) else v for k, v in vars(self).items()}
        if isinstance(self.rule, Rule):
            values["rule"] = self.rule.to_dict()
        return values


@dataclass(frozen=True, kw_only=True)
class ResolvedSettings(Settings):
    """The settings of one machine on one problem, with nothing left for an engine to choose.

    `build.py` makes them, and resolving them again changes nothing. A field is None only where
    that is a value: no `order` without a clock, no limit on the `phases`, no `focus` for the
    paper's rule, no known `target`, and the one of `beta` and `gain` that is not in use.
    """

    runs: Annotated[int, _RUNS] = field()
    sweeps: Annotated[int, _SWEEPS] = field()
    wiring: Annotated[str, _WIRING] = field()
    mode: Annotated[str, _MODE] = field()

    @property
    def schedule(self) -> Schedule:
        """Return whichever of `beta` and `gain` is in use."""
        schedule = super().schedule
        assert schedule is not None, "every rule has a default schedule"
        return schedule

    def scaled(self, factor: float) -> "ResolvedSettings":
        """Return the same settings with every value of the schedule multiplied by `factor`.

        The values keep three digits, so that a person can type the very schedule that ran.
        """
        if factor == 1:
            return self
        points = tuple(significant(factor * point, 3) for point in self.schedule.points)
        schedule = replace(self.schedule, points=points)
        return replace(self, beta=schedule) if self.gain is None else replace(self, gain=schedule)

    def plain(self) -> Settings:
        """Return the same values as ordinary `Settings`, which is the type that users get."""
        return Settings(**vars(self))


class EngineDefaults(NamedTuple):
    """The runs, sweeps and order that an engine uses where the settings leave them out."""

    runs: int
    sweeps: int
    order: str


ANNEAL_DEFAULTS = EngineDefaults(runs=100, sweeps=5000, order="sequential")


def has_initial_per_run(settings: Settings) -> bool:
    """Return whether `initial` holds one state for each run, and not one for all."""
    return bool(settings.initial) and isinstance(settings.initial[0], tuple)


def rule_of(settings: Settings) -> UpdateRule:
    """Return the update rule that the settings name or hold."""
    return RULES[settings.rule] if isinstance(settings.rule, str) else settings.rule
