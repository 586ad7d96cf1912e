"""What a column's name and unit say that it holds. A name is a hint: no column is lost for it."""

import re
import unicodedata
from functools import lru_cache

from ..reading.values import values_in
from .units import Unit, parse_unit

DEVICE_WORDS = r"device|dev|dut|mtj|junction|sample|chip|die|cell|wafer|site|addr\w*|row|col(umn)?"
STATE = re.compile(
    r"(?i)(?<![^\W_])(?:tau|[ntτ])?((?P<high>ap|anti-?parallel|high|hi|h|up|on|1|hrs|ok|\+)"
    r"|p|parallel|low|lo|l|down|dn|off|0|lrs|ng|-)(?![^\W_])"
)
"""One of the two states, as the names of a pair of columns have it: `N_P` and `N_AP`."""
SUMMARY = re.compile(r"(?i)(?<![a-z])(mean|average|avg|median|overall|pooled|mittel\w*)(?![a-z])")
# The first pattern that is found in a name's words decides.
_QUANTITIES = {
    "error rate": r"(error|failure) (rate|ratio|prob\w*)|wer|ber|^(p ?fail|(n ?|write )?errors)$",
    "remark": r"err|error|std|stdev|stderr|sd|se|sem|sigma|ci|unc|uncertainty|lower|upper|min|max"
    r"|fit|fitted|model|theory|residuals?|comments?|notes?|remarks?|date|operator|status|^d ?[pv]$"
    r"|^p (low|lo)$|^(lo|hi|lb|ub)$",
    "r_parallel": r"^r ?(p|parallel|low)$|(?<=. )rp$|parallel resistance",
    "r_antiparallel": r"^r ?(ap|antiparallel|high)$|(?<=. )rap$|antiparallel resistance",
    "channel": r"(^|(?<=. ))r ?(sot|hm|ch|channel|track)$|^r ?write$"
    r"|(channel|write|sot|track|heavy metal) (line )?resistance|resistance of the (\w+ )?channel",
    "tmr": r"tmr",
    "dwell": r"dwell\w*|life ?times?|residence|verweil\w*"
    r"|(fluctuation|retention) time|(tau|τ) ?(ap|n|high|low|up|down|mean|avg)",
    "rate": r"^(f ?s|sr|rate|f ?samp\w*)$|(sampl\w*|acq\w*) ?(rate|freq\w*)|abtastrate",
    "interval": r"^(d|delta |δ)t$|^t ?s$|sampl\w* ?(interval|period|time)|time ?step|x ?increment",
    "v50": r"v 50|v half|midpoint",
    "slope": r"slope|alpha|α",
    "width": r"^(w|width)$",
    "pulse": r"pulse ?(width|length|duration)|duration|^(t|tau|τ) ?(p|pulse|write)$"
    r"|^(pw|tau|τ|pulse)$",
    "probability": r"prob(?!e)\w*|\w*wahrscheinlichkeit|概率|fraction|frac|occupancy|percent\w*"
    r"|(switch\w*|success) (rate|ratio)|^p(sw\w*|ap|up|high)?|p$",
    "failures": r"fail\w*|unswitched|not switched",
    "switched": r"n? ?switch(ed|es|ings?)?(?! (volt|curr|time|dir))|n ?sw|success\w*|flips|hits"
    r"|ones|events|^k$|^counts?$|^n ?(ap|up|high|1)$",
    "index": r"index|idx|iter\w*|loop|unnamed|sequence"
    r"|^(no|nr|#|point|step|shot|trial|run|rep|repeat|cycle|sweep)( (no|nr|id|number|\d+))?$",
    "trials": r"n?(trials|shots|reps|tot|total)|attempts|repeats|repetitions|pulses|samples|cycles"
    r"|tries|versuche|^n$",
    "field": r"field|coil|(electro)?magnet|^[hb] ?(x|y|z|ext)$|^h$|frequency|power",
    "spin": r"spin|magneti[sz]ation|^(mean |avg |average )?m ?z?( (mean|avg))?$",
    "resistance": r"resistance|widerstand|^r(mtj|read)?",
    "conductance": r"conductance|^g(mtj|read)?$",
    "state": r"state|outcome|result|bit|zustand",
    "signal": r"v?out(put)?|signal|read(ing|out)?|[vi]read|sense|^ch(annel)? ?\d",
    "current": r"current|strom|^i(mtj|bias|write|pulse|dc|sw|sot|stt)?|i$",
    "voltage": r"volt\w*|\w*spannung|tension|bias|amplitude|电压"
    r"|^[uv](in|dc|b|p|w|bias|pulse|write|mtj|set|app|applied|meas|sot|stt|g|d|gs|ds)?|v$",
    "time": r"time\w*|zeit|x value",
    "temperature": r"temp(?!s|o\b)\w*",
    "direction": r"dir|direction|polarity|branch|transition",
    "device": rf"{DEVICE_WORDS}|^id$",
    "mean": r"mean|avg|average\w*",
}
_PATTERNS = {key: re.compile(rf"(?<!\w)(?:{p})(?!\w)") for key, p in _QUANTITIES.items()}
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]|\s/\s(\S+)$")
_SUFFIXED = re.compile(
    r"(.*?\S)(?:\s+in\s+|\s*[/,]\s*|[_\s.-]+|(?=%)|(?<=[a-z])(?=mV))([^\s_/,.-]+)"
)
_NO_UNIT = re.compile(r"[-–—#1/ ]*|set\b.*|appl\w*|meas\w*|pulse|write|bias|dc|in|out|mtj", re.I)
_REDUCED = re.compile(
    r"(?i)(?<=/) ?[uvij]_?(c|c0|0|50|sw|th|crit|half|max)$|(?<![a-z])norm\w*|reduced"
)
_VAGUE = (None, "device", "switched", "direction", "width")


@lru_cache(4096)
def parse_name(name: str, written: str = "") -> tuple[str | None, Unit | None]:
    """The quantity and the unit in a heading such as `U [mV]`, `t/ns` or `Psw at 300 K`.

    A unit may also be `written` apart from the name: in a row of units, or in the cells.
    """
    name = unicodedata.normalize("NFKC", name).strip()
    labels = [v for v in values_in(name) if v.unit and "_" not in v.text]
    for value in labels:
        name = name.replace(value.text, "")
    stem, texts = _split_unit(name.strip(" _=@"))
    quantity = "dwell" if re.search(r"(tau|τ)[ _]?P\b", stem) else _named(stem)  # τ_p is a pulse
    drive = quantity in ("voltage", "current") or ("/" in stem and quantity in ("v50", None))
    if drive and (ratio := _REDUCED.search(stem)):
        return "current" if stem[0] in "IJ" else "voltage", Unit(ratio[0], "unknown")
    texts = [text for text in (written, *texts) if not _NO_UNIT.fullmatch(text)]
    units = [unit for text in texts if (unit := parse_unit(text, quantity))]
    if any(unit.quantity == "rate" for unit in units) and quantity != "rate":
        return "field", units[0]  # a frequency is a condition, whatever it is called
    if quantity == "interval" and units and units[0].quantity != "time":
        return units[0].quantity, units[0]
    if quantity == "time" and units and units[0].quantity == "ratio":  # a share of the time
        return "probability", units[0]
    if quantity in ("probability", "error rate"):  # P(V) is a function, and P (A) a device
        return quantity, next((unit for unit in units if unit.quantity == "ratio"), None)
    unit = units[0] if units else Unit(texts[0], "unknown") if texts else None
    serial = quantity == "device" and written in ("A", "C")  # devices may be called 1A and 2A
    if units and not serial and (quantity in _VAGUE or stem.lower() == "t"):
        vague = {"ratio": "probability", "voltage": "width" if quantity == "width" else "voltage"}
        quantity = vague.get(units[0].quantity, units[0].quantity)
    elif stem.lower() == "t":
        quantity = "temperature" if stem == "T" else "time"
    # A heading such as T = 300 K says at which temperature its column was measured.
    fixed = {value.unit.quantity for value in labels if value.unit}
    measured = "time" if quantity in ("pulse", "dwell") else quantity
    return None if measured in fixed else quantity, unit


def _split_unit(name: str) -> tuple[str, list[str]]:
    """The name proper, and the parts of it that stand where a unit would."""
    if name in ("%", "mV", "μA", "uA", "mA"):
        return "", [name]
    if re.fullmatch(r"v\(out\w*\)|(log|ln|lg).*", name, re.I):  # these brackets hold the name
        return name, []
    bracketed = [one or other for one, other in _BRACKETED.findall(name)]
    stem = _BRACKETED.sub(" ", name).strip()
    match = None if any(map(parse_unit, bracketed)) else _SUFFIXED.fullmatch(stem)
    if match and (unit := parse_unit(match[2])):
        named = _named(match[1])
        # A lone letter is a unit only where it fits: not so in device_A, V_s or P_A.
        fits = named == unit.quantity or (unit.text.upper() == "V" and named != "probability")
        clear = unit.text in "%Ω" or (len(unit.text) > 1 and unit.text.lower() != "min")
        if fits or clear or match[1].lower() == "t":
            return match[1], [unit.text]
    return stem, re.findall(r"(?<![^\W_])[mμu]V(?![^\W_])", stem) or bracketed


def _named(stem: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", stem)
    # Both spellings are tried, since a capital may start a word (DrainV) or not (tIME).
    for text in (spaced, stem):
        words = " ".join(re.findall(r"[^\W_]+|#", text.lower()))
        for quantity, pattern in _PATTERNS.items():
            if pattern.search(words):
                return quantity
    return None
