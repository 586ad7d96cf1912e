"""What to simulate. Both engines take the same settings."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from ..common.checks import SEEDS, choice, whole_number
from ..common.errors import InputError
from ..problems.mapping import MAPPINGS
from ..problems.wiring import WIRINGS
from .schedule import MAX_SWEEPS, Schedule, ScheduleLike, as_schedule

ORDERS = ("sequential", "coloured", "parallel")
RULES = ("gibbs", "focused")
RECORDS = ("energies", "states")

_RANGES = {
    "runs": (1, 10**7),
    "sweeps": (1, MAX_SWEEPS),
    "tempering": (1, 256),
    "seed": SEEDS,
    "chip": SEEDS,
}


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
        wiring: `expanded` into h, J and W as in the paper, or `clauses` as they were written.
        rule: `gibbs` gives every p-bit a new value, as in the paper. `focused` pulses only the
            p-bits of violated clauses, and a pulse decides whether the bit flips.
        focus: The focused rule's a, b and c in its input, a · (make − 1) − b · break + c.
        tempering: Rungs of parallel tempering; above 1, the schedule spans the rungs, not time.
        seed: Seed of the runs.
        chip: Seed of the device-to-device variation, which all runs share.
        clamp: DIMACS literals that are held true.
        initial: DIMACS literals that are true at the start, for all runs or one list per run.
            Other variables start at random.
        target: A run succeeds at this energy or below. The default is 0 for a formula, and the
            least energy that any run saw for a polynomial. For a problem that is maximised, such
            as a cut, it is the value to reach or pass.
        record: What to keep of every sweep: `energies`, `states` or both.
    """

    runs: int | None = None
    sweeps: int | None = None
    beta: ScheduleLike | None = None
    gain: ScheduleLike | None = None
    mapping: str = "hypergraph"
    order: str | None = None
    wiring: str | None = None
    rule: str = "gibbs"
    focus: Sequence[float] | str | None = None
    tempering: int = 1
    seed: int = 0
    chip: int = 0
    clamp: Sequence[int] = ()
    initial: Sequence[int] | Sequence[Sequence[int]] = ()
    target: float | None = None
    record: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.beta is not None and self.gain is not None:
            raise InputError("give beta or gain, not both: each follows from the other")
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                object.__setattr__(self, field.name, _normalised(field.name, value))

    @property
    def schedule(self) -> Schedule | None:
        """Whichever of `beta` and `gain` was given."""
        given = self.gain if self.beta is None else self.beta
        return None if given is None else as_schedule(given)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `Settings(**values)` takes back."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {k: str(v) if isinstance(v, Schedule) else v for k, v in values.items()}


def _normalised(name: str, value: Any) -> Any:
    if name in _RANGES:
        return whole_number(name, value, *_RANGES[name])
    match name:
        case "beta" | "gain":
            return as_schedule(value)
        case "mapping":
            return choice(name, value, MAPPINGS)
        case "order":
            return choice(name, str(value).lower().replace("colored", "coloured"), ORDERS)
        case "wiring":
            return choice(name, value, WIRINGS)
        case "rule":
            return choice(name, str(value).lower().replace("focussed", "focused"), RULES)
        case "focus":
            return _constants(value)
        case "record":
            items = value if _is_list(value) else [value]
            return tuple(choice(name, item, RECORDS) for item in items)
        case "initial" if _is_list(value) and any(map(_is_list, value)):
            return tuple(_literals(name, row) for row in value)
        case "clamp" | "initial":
            return _literals(name, value)
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return value if isinstance(value, int) else float(value)


def _constants(given: Any) -> tuple[float, ...]:
    try:
        values = tuple(
            map(float, given.replace(",", " ").split() if isinstance(given, str) else given)
        )
    except (TypeError, ValueError):
        values = ()
    if len(values) != 3 or not all(abs(value) <= 1000 for value in values):
        raise InputError(f"focus takes three numbers a, b and c, such as 4,2.4,4.3, not {given!r}")
    return values


def _literals(name: str, values: Any) -> tuple[int, ...]:
    if not _is_list(values) or any(
        isinstance(v, bool) or not isinstance(v, Integral) or v == 0 for v in values
    ):
        raise InputError(f"{name} takes DIMACS literals: 3 sets variable 3 and -3 clears it")
    literals = tuple(map(int, values))
    if clash := set(literals) & {-literal for literal in literals}:
        raise InputError(f"{name} gives variable {max(clash)} both values")
    return literals


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str)
