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
    # What it dropped, or gave a value of its own.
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
_CONTEXT, _MOST_DOUBTS = 3, 8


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
    doubts = list({_PLACE.sub("", each): _LABEL.sub("", each) for each in found}.values())
    more = len(doubts) - _MOST_DOUBTS
    return doubts[:_MOST_DOUBTS] + ([f"and {more} more such warnings"] if more > 0 else [])


def unknown_parameters(netlist: str) -> list[str]:
    """ngspice says nothing when a subcircuit is called with a parameter that it does not have."""
    text = re.sub(r"\{[^{}]*\}|'[^'\n]*'|^\*.*|(;|\s\$\s).*", "", netlist.lower(), flags=re.M)
    text = re.sub(r"\n\s*\+", " ", text)
    known: dict[str, set[str]] = {}
    for name, body in re.findall(r"^\.subckt\s+(\S+)(?=((?s:.*?))^\.ends)", text, re.M):
        lines = [body.partition("\n")[0], *re.findall(r"^\.param.*", body, re.M)]
        known.setdefault(name, {"m"}).update(_PARAMETER.findall(" ".join(lines)))
    found = {}
    for line in re.findall(r"^x.*=.*", text, re.M):
        words = re.split(r"params:|(?<=\s)\w+\s*=", line, maxsplit=1)[0].split()
        name, cell = words[0], words[-1]
        for key in _PARAMETER.findall(line):
            if cell in known and key not in known[cell]:
                found[cell, key] = f"{name} gives {cell} the parameter {key}, which it ignores"
    return list(found.values())


def code_model_hint(netlist: str) -> str:
    """For a crash or an unknown model: the usual cause, if the circuit has XSPICE elements."""
    if not re.search(r"^(a\w*\s|[efgh].*\bpoly\s*\()", netlist, re.IGNORECASE | re.MULTILINE):
        return ""
    return (
        "; the circuit has XSPICE elements, whose code models must come from the same ngspice as "
        "the library: set SPICE_LIB_DIR to the folder that holds that version's scripts/spinit"
    )


def fraction_done(status: str) -> float | None:
    found = _PERCENT.match(status)
    return float(found[1]) / 100 if found else None


def _telling(log: Sequence[str]) -> list[str]:
    lines = (" ".join(line.split()) for line in log)
    return [line for line in lines if not _NO_CAUSE.match(line)]
