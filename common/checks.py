"""Checks of arguments. Each returns the value in its plain form, or raises an InputError.

A dataclass of options names one beside each field, and `check_fields` has pydantic apply them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from numbers import Integral, Real
from typing import Annotated, Any, get_args

from .errors import InputError

SEEDS = (0, 2**128)


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < low:
        raise InputError(f"{name} must be at least {low}, not {value}")
    if int(value) > high:
        raise InputError(f"{name} = {value} is past the limit of {high:,}")
    return int(value)


def quantity(name: str, value: Any, low: float, high: float, unit: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g} {unit}, not {value!r}")
    return float(value)


def checked_seed(value: Any) -> int:
    return whole_number("seed", value, *SEEDS)


def choice(
    name: str, value: Any, options: Sequence[str], spellings: Mapping[str, str] | None = None
) -> str:
    word = (spellings or {}).get(str(value).lower(), str(value).lower())
    if word not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}")
    return word


def checked(check: Callable[..., Any], *limits: Any) -> Any:
    """Marks a field for `check(name, value, *limits)`, in `Annotated`."""
    from pydantic import PlainValidator

    return PlainValidator(lambda value, info: check(info.field_name, value, *limits))


def check_fields(options: Any) -> None:
    """Put a frozen dataclass's fields into their plain form. None stays where it is the default."""
    defaults, model = _model(type(options))  # type: ignore[arg-type]
    given = {k: v for k, v in vars(options).items() if v is not defaults[k]}
    valid = model.checked(given)
    vars(options).update({name: getattr(valid, name) for name in given})


@cache
def _model(kind: Any) -> tuple[dict[str, Any], Any]:
    from pydantic import create_model

    from .toml import Section

    marked = {each.name: (Any, *get_args(each.type)[1:]) for each in fields(kind)}
    types: Any = {name: (Annotated[marks], None) for name, marks in marked.items()}
    defaults = {each.name: each.default for each in fields(kind)}
    return defaults, create_model(kind.__name__, __base__=Section, **types)
