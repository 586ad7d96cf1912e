"""Check arguments. Each check returns the value in its plain form, or raises an InputError.

A dataclass of options names a check beside each field, and `check_fields` has pydantic apply them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from numbers import Integral, Real
from typing import Annotated, Any, get_args

from .errors import InputError

SEEDS = (0, 2**128)
"""These are the lowest and the highest seed."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or raise an InputError unless it is whole and in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < low:
        raise InputError(f"{name} must be at least {low}, not {value}")
    if int(value) > high:
        raise InputError(f"{name} = {value} is past the limit of {high:,}")
    return int(value)


def quantity(name: str, value: Any, low: float, high: float, unit: str) -> float:
    """Return `value` as a float, or raise an InputError unless it is a number in [low, high]."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not low <= float(value) <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g} {unit}, not {value!r}")
    return float(value)


def checked_seed(value: Any) -> int:
    """Return `value` as an int, or raise an InputError if it cannot be a random seed."""
    return whole_number("seed", value, *SEEDS)


def choice(
    name: str, value: Any, options: Sequence[str], spellings: Mapping[str, str] | None = None
) -> str:
    """Return the one of `options` that `value` names in any case, or raise an InputError.

    `spellings` maps other accepted words to their options.
    """
    word = str(value).lower()
    if spellings:
        word = spellings.get(word, word)
    if word not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}")
    return word


def checked(check: Callable[..., Any], *limits: Any) -> Any:
    """Return a validator to put in the `Annotated` type of a dataclass's field.

    `check_fields` then replaces the field's value by `check(field_name, value, *limits)`.
    """
    from pydantic import PlainValidator

    return PlainValidator(lambda value, info: check(info.field_name, value, *limits))


def check_fields(options: Any) -> None:
    """Validate the fields of a frozen dataclass, and replace each by its normalised value.

    Each field names its check in its annotation, through `checked`. A bad value raises an
    InputError. A field that still holds its default, which may be None, is not checked.
    """
    defaults, model = _defaults_and_model(type(options))  # type: ignore[arg-type]
    given = {name: value for name, value in vars(options).items() if value is not defaults[name]}
    valid = model.checked(given)
    vars(options).update({name: getattr(valid, name) for name in given})


@cache
def _defaults_and_model(dataclass: Any) -> tuple[dict[str, Any], Any]:
    """Return a dataclass's defaults by name, and a pydantic model that runs its fields' checks."""
    from pydantic import create_model

    from .toml import Section

    defaults = {}
    definitions: dict[str, Any] = {}
    for field in fields(dataclass):
        defaults[field.name] = field.default
        # The markers alone check a value, so its declared type is replaced by Any.
        markers = get_args(field.type)[1:]
        definitions[field.name] = (Annotated[Any, *markers], None)
    return defaults, create_model(dataclass.__name__, __base__=Section, **definitions)
