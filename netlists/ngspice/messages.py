"""Tell ngspice's errors from its chatter, which shares standard error with them."""

import re
from collections.abc import Sequence

_ERROR = re.compile(
    r"(fatal )?error\b(?! on card)|yyparse error|doanalyses:|netlist line no"
    r"|too (few|many) parameters for|undefined (parameter|number)"
    r"|\w+ simulation(\(s\) aborted| interrupted)",
    re.IGNORECASE,
)
_DOUBT = re.compile(
    r"(unrecognized parameter|redefinition of|singular matrix|multiple 'option seed).*",
    re.IGNORECASE,
)
# The title holds the user's words, and the node table that follows a failure names no cause.
_NO_CAUSE = re.compile(r"circuit:|note:|last node voltages|-+$|$", re.IGNORECASE)
_PERCENT = re.compile(r"tran: *([\d.]+)%")
_CONTEXT = 3


def first_error(log: Sequence[str]) -> str | None:
    """The first error, with the lines around it in which ngspice puts the cause."""
    lines = _telling(log)
    for index, line in enumerate(lines):
        if _ERROR.match(line):
            # When the library gives up, any cause that it named comes just before.
            start = max(index - _CONTEXT + 1, 0) if "cannot recover" in line else index
            parts = dict.fromkeys([*lines[start : start + _CONTEXT], *doubts_in(log)[:1]])
            return " | ".join(part[:160] for part in parts)
    return None


def doubts_in(log: Sequence[str]) -> list[str]:
    """The warnings that cast doubt on a circuit."""
    found = (doubt[0] for line in _telling(log) if (doubt := _DOUBT.search(line)))
    return list(dict.fromkeys(found))[:_CONTEXT]


def fraction_done(status: str) -> float | None:
    found = _PERCENT.match(status)
    return float(found[1]) / 100 if found else None


def _telling(log: Sequence[str]) -> list[str]:
    lines = (" ".join(line.split()) for line in log)
    return [line for line in lines if not _NO_CAUSE.match(line)]
