"""Units as labs write them. Every unit in a file is parsed here."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_PREFIXES |= {"g": 1e9}
_PREFIXES |= {"pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6}
_WITH_PREFIX = {
    "voltage": r"(v|volts?)[ _]?(dc|p-?p|pk|peak)?",
    "current": r"(a|amps?|amperes?)( ?dc)?",
    "time": r"s|secs?|seconds?",
    "conductance": r"siemens|mho",
    "resistance": r"ω|ohms?",
    "temperature": r"k|kelvin",
    "field": r"t|oe|a/m|a/cm2|a/m2|dbm",
    "rate": r"hz|(s|sa|samples)/s|sps",
}
_WITHOUT_PREFIX = {
    r"%|percent|pct": ("ratio", 0.01, 0.0),
    r"‰|permille": ("ratio", 1e-3, 0.0),
    r"ppm": ("ratio", 1e-6, 0.0),
    r"mins?|minutes?": ("time", 60.0, 0.0),
    r"h|hrs?|hours?": ("time", 3600.0, 0.0),
    r"(°|o|deg)? ?c|celsius": ("temperature", 1.0, 273.15),
    r"(°|deg) ?f": ("temperature", 5 / 9, 255.372),
}


class Unit(NamedTuple):
    """A unit as written, and what it measures (or `unknown`). In SI, x is `x * scale + zero`."""

    text: str
    quantity: str
    scale: float = 1.0
    zero: float = 0.0


@lru_cache(4096)
def parse_unit(text: str, expected: str | None = None) -> Unit | None:
    """`mV`, `[µA]`, `kOhm` and the like. The `expected` quantity tells µS from a sloppy µs."""
    written = unicodedata.normalize("NFKC", text).strip().strip("()[]{}").strip()
    for pattern, meaning in _WITHOUT_PREFIX.items():
        if re.fullmatch(pattern, written.lower()):
            return Unit(written, *meaning)
    siemens = expected == "conductance" or (
        re.fullmatch("[mnuμ]S", written) and expected not in ("time", "pulse", "dwell")
    )
    spelt = re.sub("^(.?)s$", r"\1siemens", written.lower()) if siemens else written.lower()
    for quantity, base in _WITH_PREFIX.items():
        if (match := re.fullmatch(rf"(\w*?) ?(?:{base})", spelt)) and match[1] in _PREFIXES:
            # Capitals are not to be trusted, and a junction sees no megavolts.
            mega = quantity in ("resistance", "rate") and not re.match("m[OΩ]", written)
            return Unit(written, quantity, 1e6 if mega and match[1] == "m" else _PREFIXES[match[1]])
    return None
