"""Read the scale and the offset that some programs put in the comments of a problem file."""

import re
from typing import NamedTuple

from ...common.errors import InputError, excerpt, warn
from .entry_lines import parse_value

_STATEMENT = re.compile(
    r"^[ \t]*[c#%*][ \t]*(?:obj\.[ \t]*)?(?:scale|offset)[ \t]*[:=][ \t]*[-+\N{MINUS SIGN}.\d].*",
    re.IGNORECASE | re.MULTILINE,
)
"""This matches a comment that gives a number for a scale or an offset, in any program's style."""
_QUBOTOOLS = re.compile(r"[c#] (scale|offset) : (\S+)")


class Scaling(NamedTuple):
    """The value of a state is scale · (the sum of the file's terms + offset)."""

    scale: float = 1.0
    offset: float = 0.0


def read_scaling(text: str, name: str, format: str) -> Scaling:
    """Return the scale and offset that QUBOTools writes as comments in a `qubo` or `biqmac` file.

    Any other comment of the kind gets a warning and is not applied, because its scale could
    multiply or divide, and its offset could come before the scale or after it.
    """
    stated: dict[str, float] = {}
    line = 1
    position = 0
    for statement in _STATEMENT.finditer(text):
        line += text.count("\n", position, statement.start())
        position = statement.start()
        comment = " ".join(statement[0].replace("\N{MINUS SIGN}", "-").split())
        known = _QUBOTOOLS.fullmatch(comment)
        if known is None or format not in ("qubo", "biqmac"):
            warn(
                f"{name}, line {line}: the comment {excerpt(comment)} is not applied to the values"
            )
            continue
        key, word = known.groups()
        value = parse_value(word, name, line)
        if stated.setdefault(key, value) != value:
            raise InputError(f"gives a second, different {key}; keep only one", name, line)
    return Scaling(**stated)
