"""Find mistakes in a SPICE statement that ngspice passes over, mostly without a word.

Each was tried in versions 39 and 46. What ngspice itself reports is left to `ngspice/messages.py`.
"""

import difflib
import re

_ELEMENTS = {"r": "resistor", "c": "capacitor", "l": "inductor", "v": "source", "i": "source"}
_EXPRESSION = re.compile(r"\{[^{}]*\}|'[^']*'")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[a-zµμω]*"
_ODD_VALUES = {
    r"[+-]?\d+,\d+\S*": "has a decimal comma; write a point",
    r"\d+(meg|[tgkmunpfr])\d+": "loses the digits after its letter; write 4k7 as 4.7k",
    rf"{_NUMBER} {_NUMBER}": "gives two values",
    rf"{_NUMBER} (meg|[tgkmunpf])(ohms?|[fhva])?": "has a space before its prefix",
}
"""A value that matches one of these patterns is misread, for the reason that stands beside it."""
_NO_VALUE = re.compile(r"\b(ic|m|tc[12]?|d?temp|scale|noisy)=\S+|\bdc\b=?")
"""These words say how a value varies or where it starts, but give none."""
_OPTIONS = """
    absdv abstol acct autostop badmos3 bypass chgtol convabsstep convlimit convstep copynodesets
    cshunt defad defas defl defm defw epsmin gmin gminfactor gminsteps gshunt indverbosity interp
    itl1 itl2 itl3 itl4 itl5 itl6 keepopinfo klu list lteabstol ltereltol ltetrtol maxevtiter
    maxopalter maxord method minbreak newtrunc noacct node nodedamping noinit nomod noopac
    noopalter noopiter nopage numdgt oldlimit opts pivrel pivtol ramptime reldv reltol rseries
    rshunt savecurrents scale seed seedinfo sparse srcsteps temp tnom trtol trytocompact vntol warn
    wnflag xmu
""".split()  # noqa: SIM905


def fault_in(statement: str) -> str | None:
    """Return why ngspice would drop the statement or make up its value, or None if it would not."""
    command, *arguments = _words(statement)
    if command in (".ic", ".nodeset", ".param") and "=" not in "".join(arguments):
        return "has no `= value`"
    if command == ".temp" and not arguments:
        return "has no value"
    if not re.match(r"\.?[a-z]", command):
        return "is no SPICE statement; a comment begins with *"
    element = _ELEMENTS.get(command[0])
    if element is None:
        return None
    after_nodes = " ".join(arguments[2:])
    value = _NO_VALUE.sub("", after_nodes).strip()
    if not value:
        return f"gives this {element} no value, so ngspice would drop it or make one up"
    for pattern, reason in _ODD_VALUES.items():
        if re.match(rf"{pattern}( |$)", value):
            return reason
    return None


def doubt_in(statement: str) -> str | None:
    """Return what looks wrong in the statement but may be meant, or None if nothing does."""
    command, *arguments = _words(statement)
    names = [word.partition("=")[0] for word in arguments]
    unknown = [name for name in names if name not in _OPTIONS]
    if command.startswith(".opt") and unknown:
        close = difflib.get_close_matches(unknown[0], _OPTIONS, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        return f"sets {unknown[0]}, and ngspice ignores an option that it does not know{hint}"
    after_terminals = names[4:]
    if command.startswith("m") and not {"w", "l"} <= set(after_terminals):
        return "lacks W or L, for which ngspice takes 100 µm unless an option says otherwise"
    return None


def _words(statement: str) -> list[str]:
    """Return the statement's words in lower case. `key = value` is one, and an expression `{}`."""
    without_expressions = _EXPRESSION.sub("{}", statement.lower())
    return re.sub(r"\s*=\s*", "=", without_expressions).split()
