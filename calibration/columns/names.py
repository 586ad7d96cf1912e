"""What a column's name and unit say that it holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    """A unit as it was written, what it measures, and its size in SI."""

    text: str
    quantity: str
    scale: float = 1.0


_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_PREFIXES |= {"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6}
_BASES = {
    "voltage": r"v|volts?",
    "current": r"a|amps?|amperes?",
    "time": r"s|secs?|seconds?",
    "resistance": r"ω|ohms?",
    "percent": r"%|percent|pct",
    "temperature": r"k|kelvin|°c|degc",
    "field": r"t|oe|a/m|a/cm2|a/m2|hz|dbm",
}
# The first pattern that is found in a name's words decides.
_QUANTITIES = {
    "error rate": r"error rate|wer|ber",
    "remark": r"err|error|std|stdev|stderr|sd|se|sem|sigma|ci|unc|uncertainty|lower|upper|min|max"
    r"|fit|fitted|model|theory|residuals?|comments?|notes?|remarks?|date|operator|status|^d ?[pv]$"
    r"|^p (low|lo)$",
    "r_parallel": r"^r ?(p|parallel|low)$",
    "r_antiparallel": r"^r ?(ap|antiparallel|high)$",
    "v50": r"v 50|v half|midpoint",
    "slope": r"slope|alpha|α",
    "width": r"^(w|width)$",
    "pulse": r"pulse ?(width|length|duration)|duration|^t ?(p|pulse)$|^pw$",
    "probability": r"prob(?!e)\w*|\w*wahrscheinlichkeit|概率|fraction|frac|occupancy|percent\w*"
    r"|(switch\w*|success) (rate|ratio)|^p(sw\w*|ap|up|high)?|p$",
    "failures": r"fail\w*|unswitched|not switched",
    "switched": r"n? ?switch(ed|es|ings?)?(?! (volt|curr|time|dir))|n ?sw|success\w*|flips|hits"
    r"|ones|events|^k$|^counts?$|^n ?(ap|up|high|1)$",
    "index": r"index|idx|iter\w*|loop|unnamed|sequence"
    r"|^(no|nr|#|row|point|step|shot|trial|run|rep|repeat|cycle)( (no|nr|id|number|\d+))?$",
    "trials": r"n?(trials|shots|reps|tot|total)|attempts|repeats|repetitions|pulses|samples|cycles"
    r"|versuche|^n$",
    "field": r"field|^[hb] ?(x|y|z|ext)$|^h$|frequency|power",
    "spin": r"spin|magneti[sz]ation|^(mean |avg |average )?m ?z?( (mean|avg))?$",
    "resistance": r"resistance|widerstand|^r(mtj|read)?",
    "state": r"state|outcome|result|bit|zustand",
    "signal": r"v?out(put)?|signal|read(ing|out)?|vread|sense|^ch(annel)? ?\d",
    "current": r"current|strom|^i(mtj|bias|write|pulse|dc|sw)?|i$",
    "voltage": r"volt\w*|\w*spannung|tension|bias|amplitude|电压"
    r"|^[uv](in|dc|b|p|w|bias|pulse|write|mtj|set|app|applied|meas|sot|stt|g|d|gs|ds)?|v$",
    "time": r"time\w*|zeit|x value",
    "temperature": r"temp\w*",
    "direction": r"dir|direction|polarity|branch|transition",
    "device": r"device|dev|dut|mtj|junction|sample|chip|die|cell|wafer|^id$|^name$",
    "mean": r"mean|avg|average\w*",
}
_PATTERNS = {key: re.compile(rf"(?<!\w)(?:{p})(?!\w)") for key, p in _QUANTITIES.items()}
_ALIASES = {"error rate": "probability", "percent": "probability"}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(
    r"(.*?\S)(?:\s+in\s+|\s*[/,]\s*|[_\s.-]+|(?=%)|(?<=[a-z])(?=mV))([^\s_/,.-]+)"
)


@lru_cache(4096)
def parse_unit(text: str) -> Unit | None:
    """`mV`, `[µA]`, `kOhm` and the like, in any case: a lab has no megavolts or milliohms."""
    written = unicodedata.normalize("NFKC", text).strip().strip("()[]{}").strip()
    for quantity, base in _BASES.items():
        match = re.fullmatch(rf"(\w*?) ?(?:{base})", written.lower())
        if match and match[1] in _PREFIXES:
            mega = quantity == "resistance" and match[1] == "m"
            return Unit(written, quantity, 1e6 if mega else _PREFIXES[match[1]])
    return None


@lru_cache(4096)
def parse_name(name: str) -> tuple[str | None, Unit | None]:
    """The quantity and the unit in a heading such as `U [mV]`, `P_sw (%)` or `t/ns`."""
    name = unicodedata.normalize("NFKC", name).strip()
    stem, unit = _split_unit(name)
    quantity = _named(stem)
    if stem.lower() == "t":
        quantity = unit.quantity if unit else "temperature" if stem == "T" else "time"
    if unit and quantity in (None, "device", "switched", "direction"):
        quantity = unit.quantity
    if name in ("%", "mV", "μA", "uA", "mA"):
        return parse_name(f"({name})")
    return _ALIASES.get(quantity or "", quantity), unit


def _split_unit(name: str) -> tuple[str, Unit | None]:
    if match := _BRACKETED.fullmatch(name):
        stem, unit = match[1], parse_unit(match[2])
        # P(V) is a function of the voltage, and P (A) belongs to device A.
        of_other = unit and _named(stem) == "probability" and unit.quantity != "percent"
        node = stem.lower() == "v" and not unit  # v(out), as SPICE names it
        return name if node else stem, None if of_other else unit
    if (match := _SUFFIXED.fullmatch(name)) and (unit := parse_unit(match[2])):
        named = _named(match[1])
        # A lone letter is a unit only where it fits: not so in device_A, V_s or P_A.
        fits = named == unit.quantity or (unit.text.upper() == "V" and named != "probability")
        if fits or len(unit.text) > 1 or unit.text in "%Ω" or match[1].lower() == "t":
            return match[1], None if named == "probability" and unit.text[-1] == "K" else unit
    return name, None


def _named(stem: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", stem)
    # Both spellings are tried, since a capital may start a word (DrainV) or not (tIME).
    for text in (spaced, stem):
        words = " ".join(re.findall(r"[^\W_]+|#", text.lower()))
        for quantity, pattern in _PATTERNS.items():
            if pattern.search(words):
                return quantity
    return None


def bias_in(name: str) -> float | None:
    """The volts that a name such as `trace_520mV`, `0p52V` or `V = -0.52 V` gives, if just one."""
    pattern = r"((?<![^\W_])-)?(\d+(?:[.,p]\d+)?)[ _]?(m?)V(?![a-z])"
    found = re.findall(pattern, name.replace("−", "-"), re.IGNORECASE)
    if len(found) != 1:
        return None
    sign, number, milli = found[0]
    return float(sign + re.sub("[,pP]", ".", number)) / (1000 if milli else 1)
