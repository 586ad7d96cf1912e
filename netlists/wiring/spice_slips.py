"""Slips in a SPICE line that ngspice passes over, mostly without a word.

Each was tried in versions 39 and 46. What ngspice itself reports is left to `ngspice/messages.py`.
"""

import difflib
import re

_KINDS = {"r": "resistor", "c": "capacitor", "l": "inductor", "v": "source", "i": "source"}
_EXPRESSION = re.compile(r"\{[^{}]*\}|'[^']*'")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[a-zµμω]*"
_ODD_VALUES = {
    r"[+-]?\d+,\d+\S*": "has a decimal comma; write a point",
    r"\d+(meg|[tgkmunpfr])\d+": "loses the digits after its letter; write 4k7 as 4.7k",
    rf"{_NUMBER} {_NUMBER}": "gives two values",
    rf"{_NUMBER} (meg|[tgkmunpf])(ohms?|[fhva])?": "has a space before its prefix",
}
# These say how a value varies or where it starts, but give none.
_NO_VALUE = re.compile(r"\b(ic|m|tc[12]?|d?temp|scale|noisy)=\S+|\bdc\b=?")
_OPTIONS = """
    absdv abstol acct autostop badmos3 bypass chgtol convabsstep convlimit convstep copynodesets
    cshunt defad defas defl defm defw epsmin gmin gminfactor gminsteps gshunt indverbosity interp
    itl1 itl2 itl3 itl4 itl5 itl6 keepopinfo klu list lteabstol ltereltol ltetrtol maxevtiter
    maxopalter maxord method minbreak newtrunc noacct node nodedamping noinit nomod noopac
    noopalter noopiter nopage numdgt oldlimit opts pivrel pivtol ramptime reldv reltol rseries
    rshunt savecurrents scale seed seedinfo sparse srcsteps temp tnom trtol trytocompact vntol warn
    wnflag xmu
"""


def fault_in(statement: str) -> str | None:
    """Why ngspice would drop the statement or make up its value, if it would."""
    words = _words(statement)
    command, rest = words[0], words[1:]
    if command in (".ic", ".nodeset", ".param") and "=" not in "".join(rest):
        return "has no `= value`"
    if command == ".temp" and not rest:
        return "has no value"
    if not re.match(r"\.?[a-z]", command):
        return "is no SPICE statement; a comment begins with *"
    if command[0] not in _KINDS:
        return None
    value = _NO_VALUE.sub("", " ".join(rest[2:])).strip()
    if not value:
        return f"gives this {_KINDS[command[0]]} no value, so ngspice would drop it or make one up"
    return next((why for odd, why in _ODD_VALUES.items() if re.match(rf"{odd}( |$)", value)), None)


def doubt_in(statement: str) -> str | None:
    """As `fault_in`, for what may be meant."""
    command, *rest = _words(statement)
    names = [word.partition("=")[0] for word in rest]
    if command.startswith(".opt"):
        for name in (name for name in names if name not in _OPTIONS.split()):
            close = difflib.get_close_matches(name, _OPTIONS.split(), n=1)
            hint = f"; did you mean {close[0]}?" if close else ""
            return f"sets {name}, and ngspice ignores an option that it does not know{hint}"
    if command[0] == "m" and not {"w", "l"} <= set(names[4:]):
        return "lacks W or L, for which ngspice takes 100 µm unless an option says otherwise"
    return None


def _words(statement: str) -> list[str]:
    return re.sub(r"\s*=\s*", "=", _EXPRESSION.sub("{}", statement.lower())).split()
