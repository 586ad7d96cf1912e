"""The numbers and units in a line of free text: a comment, a heading or the name of a file."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..columns.units import Unit, parse_unit

# After a letter, a number takes only a unit that touches it: T300K has one, and V50 mV has none.
_VALUE = re.compile(
    r"(?P<joined>(?<=[^\W\d_]))?(?P<number>(?:(?<![^\W_])[-+])?\d+(?:[.,p]\d+)?(?:[eE][+-]?\d+)?)"
    r"(?:(?(joined)|[ _]?)(?P<unit>%|(?:° ?)?[^\W\d_]+(?:/s)?(?![^\W_])))?"
)


class Value(NamedTuple):
    """A number in a line of text: the words before it, and how it was written."""

    name: str
    number: float
    unit: Unit | None
    text: str


@lru_cache(4096)
def values_in(text: str) -> tuple[Value, ...]:
    """The numbers in a text such as `run2_0p52V` or `Pulse width: 10 ns, T = 25 °C`."""
    text, start, values = unicodedata.normalize("NFKC", text).replace("−", "-"), 0, []
    for match in _VALUE.finditer(text):
        unit = parse_unit(match["unit"] or "", "time")
        end = match.end() if unit else match.end("number")
        name, start = text[start : match.start()].strip("#%!:=,;_ \t\"'"), end
        number = float(re.sub("[,p]", ".", match["number"]))
        values.append(Value(name, number, unit, text[match.start() : end]))
    return tuple(values)


def bias_in(text: str, quantity: str = "voltage") -> tuple[float, str] | None:
    """The one bias that a name such as `trace_520mV` or `m20uA` gives, in SI, and the rest."""
    found = [(v, v.unit) for v in values_in(text) if v.unit and v.unit.quantity == quantity]
    if len(found) != 1 or found[0][1].text in "Aa":  # 12A is a device
        return None
    value, unit = found[0]
    spelt = rf"((?<![a-zA-Z])((?P<minus>m|n|neg_?|minus_?)|p|pos_?|plus_?))?{re.escape(value.text)}"
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    sign = -1 if (match := re.search(spelt, text)) and match["minus"] else 1
    return round(sign * value.number * unit.scale, 15), re.sub(spelt, "", text).strip("_ -")
