"""Read the scale and the offset that some programs put in the comments of a problem file."""

import re
from typing import NamedTuple

from ...common.errors import InputError, excerpt, warn
from .entry_lines import parse_value
from .lines import DECIMAL

_STATEMENT = re.compile(
    r"^[ \t]*[c#%*][ \t]*(?:obj\.[ \t]*)?(?:scale|offset)[ \t]*[:=][ \t]*[-+\N{MINUS SIGN}.\d].*",
    re.IGNORECASE | re.MULTILINE,
)
"""This matches a comment that gives a number for a scale or an offset, in any program's style."""
_QUBOTOOLS = re.compile(rf"[c#] (?P<key>scale|offset) : (?P<number>{DECIMAL.pattern})")


class Scaling(NamedTuple):
    """The value of a state is scale · (the sum of the file's terms + offset)."""

    scale: float = 1.0
    offset: float = 0.0


def read_scaling(text: str, name: str, applies: bool) -> Scaling:
    """Return the scale and offset that QUBOTools writes as comments in the file `name`.

    `applies` says whether the file has a format in which QUBOTools writes them. Any other comment
    of the kind gets a warning and is not applied, because its scale could multiply or divide, and
    its offset could come before the scale or after it. The same holds for a scale of 0.
    """
    stated: dict[str, float] = {}
    line = 1
    position = 0
    for statement in _STATEMENT.finditer(text):
        line += text.count("\n", position, statement.start())
        position = statement.start()
        comment = " ".join(statement[0].replace("\N{MINUS SIGN}", "-").split())
        known = _QUBOTOOLS.fullmatch(comment)
        erases_problem = known and known["key"] == "scale" and float(known["number"]) == 0
        if known is None or erases_problem or not applies:
            warn(
                f"{name}, line {line}: the comment {excerpt(comment)} is not applied to the values"
            )
            continue
        key = known["key"]
        value = parse_value(known["number"], name, line)
        if stated.setdefault(key, value) != value:
            raise InputError(f"gives a second, different {key}; keep only one", name, line)
    return Scaling(**stated)
