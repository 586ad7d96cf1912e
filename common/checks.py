"""Checks of arguments. Each returns the value in its plain form, or raises an InputError."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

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


def checked_seed(value: Any) -> int:
    return whole_number("seed", value, *SEEDS)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    if str(value).lower() not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}, not {value!r}")
    return str(value).lower()
