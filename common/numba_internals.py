"""Look up the private parts of numba that we use, so that a change in numba cannot crash us.

These parts only save time or make compiling friendlier. Each is checked when it is loaded, and
its user falls back on plain numba if it is gone.
"""

from importlib import import_module
from typing import Any

_PRIVATE_OPTIONS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")


class _Missing:
    """This stands in for a class that numba lacks, so that a subclass can still be defined."""


def internal_class(module: str, name: str, *members: str) -> Any:
    """Return numba's private class `name` from `module`, if it exists and has all `members`.

    Otherwise return an empty placeholder, which can be inherited from and which `all_found`
    detects.
    """
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError):
        return _Missing
    if isinstance(found, type) and all(hasattr(found, member) for member in members):
        return found
    return _Missing


def all_found(*classes: type) -> bool:
    """Return whether numba has all of these private classes, as `internal_class` gave them.

    A subclass counts as found if its base was.
    """
    return not any(issubclass(each, _Missing) for each in classes)


def supported_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return options for `numba.njit`, without the private ones that this numba does not know."""
    known = internal_class("numba.core.cpu", "CPUTargetOptions")
    return {
        name: value
        for name, value in options.items()
        if name not in _PRIVATE_OPTIONS or hasattr(known, name)
    }
