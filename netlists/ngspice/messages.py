"""Tell ngspice's errors from its chatter, which shares standard error with them."""

import re
from collections.abc import Sequence

_ERROR = re.compile(
    r"(fatal )?error\b(?! on card)|yyparse error|doanalyses:|netlist line no"
    r"|too (few|many) parameters for|undefined (parameter|number)"
    r"|warning: .* (is not a valid \w+ instance line|could not be set up properly)"
    r"|\w+ simulation(\(s\) aborted| interrupted)",
    re.IGNORECASE,
)
_DOUBT = re.compile(
    r"(unrecognized parameter|redefinition of|singular matrix|multiple 'option seed).*"
    # These words show that ngspice dropped something, or gave it a value of its own.
    r"|^(?!seed value|operating point).*(ignor(ed|ing)|skipped|assumed|set to |leading char).*",
    re.IGNORECASE,
)
# The title holds the user's words, and the node table that follows a failure names no cause.
_NO_CAUSE = re.compile(r"circuit:|note:(?!.*assumed)|last node voltages|-+$|$", re.IGNORECASE)
_PARAMETER = re.compile(r"(\w+)\s*=")
_PERCENT = re.compile(r"tran: *([\d.]+)%")
_LABEL = re.compile(r"^(warning|note) ?: ", re.IGNORECASE)
# `r.x3.xand.r1` and `x3.xand.node` are one line of a cell, however often the cell is placed.
_PLACE = re.compile(r"\b([a-z]\.)?(x\w*\.)+")
_CONTEXT = 3
"""An error is reported with this many lines of the log."""
_LONGEST_LINE = 160
_MOST_DOUBTS = 8


def first_error(log: Sequence[str]) -> str | None:
    """Return the log's first error with the lines around it that hold its cause, or None."""
    lines = _informative_lines(log)
    for index, line in enumerate(lines):
        if _ERROR.match(line):
            # When the library gives up, any cause that it named comes just before.
            start = max(index - _CONTEXT + 1, 0) if "cannot recover" in line else index
            parts = dict.fromkeys([*lines[start : start + _CONTEXT], *doubts_in(log)[:1]])
            return " | ".join(part[:_LONGEST_LINE] for part in parts)
    return None


def doubts_in(log: Sequence[str]) -> list[str]:
    """Return the log's warnings that cast doubt on a circuit, once for all copies of a cell."""
    by_cell_line = {}
    for line in _informative_lines(log):
        if found := _DOUBT.search(line):
            by_cell_line[_PLACE.sub("", found[0])] = _LABEL.sub("", found[0])
    doubts = list(by_cell_line.values())
    if len(doubts) <= _MOST_DOUBTS:
        return doubts
    return [*doubts[:_MOST_DOUBTS], f"and {len(doubts) - _MOST_DOUBTS} more such warnings"]


def unknown_parameters(netlist: str) -> list[str]:
    """Return a warning for each parameter that a subcircuit is called with but does not have.

    ngspice itself ignores such a parameter silently.
    """
    # Expressions and comments go, and continued lines are joined.
    text = re.sub(r"\{[^{}]*\}|'[^'\n]*'|^\*.*|(;|\s\$\s).*", "", netlist.lower(), flags=re.M)
    text = re.sub(r"\n\s*\+", " ", text)
    declared = _declared_parameters(text)
    warnings = {}
    for call in re.findall(r"^x.*=.*", text, re.M):
        words = re.split(r"params:|(?<=\s)\w+\s*=", call, maxsplit=1)[0].split()
        name = words[0]
        cell = words[-1]
        for key in _PARAMETER.findall(call):
            if cell in declared and key not in declared[cell]:
                warnings[cell, key] = f"{name} gives {cell} the parameter {key}, which it ignores"
    return list(warnings.values())


def _declared_parameters(netlist: str) -> dict[str, set[str]]:
    """Return the parameters of each subcircuit in a lower-case netlist with joined lines."""
    declared: dict[str, set[str]] = {}
    for name, body in re.findall(r"^\.subckt\s+(\S+)(?=((?s:.*?))^\.ends)", netlist, re.M):
        header = body.partition("\n")[0]
        lines = [header, *re.findall(r"^\.param.*", body, re.M)]
        # Every subcircuit takes the multiplier m.
        declared.setdefault(name, {"m"}).update(_PARAMETER.findall(" ".join(lines)))
    return declared


def code_model_hint(netlist: str) -> str:
    """Return advice to add to a crash or an unknown model, or "" if there is no XSPICE element."""
    if not re.search(r"^(a\w*\s|[efgh].*\bpoly\s*\()", netlist, re.IGNORECASE | re.MULTILINE):
        return ""
    return (
        "; the circuit has XSPICE elements, whose code models must come from the same ngspice as "
        "the library: set SPICE_LIB_DIR to the folder that holds that version's scripts/spinit"
    )


def fraction_done(status: str) -> float | None:
    """Return the fraction of a transient that a status line reports as done, or None."""
    found = _PERCENT.match(status)
    return float(found[1]) / 100 if found else None


def _informative_lines(log: Sequence[str]) -> list[str]:
    """Return the lines of a log that may name a cause, with single spaces between their words."""
    lines = (" ".join(line.split()) for line in log)
    return [line for line in lines if not _NO_CAUSE.match(line)]
