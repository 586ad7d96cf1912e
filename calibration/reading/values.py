"""This module finds the numbers and units in free text: a comment, a heading or a file's name."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..columns.units import Unit, parse_unit

_VALUE = re.compile(
    r"(?P<joined>(?<=[^\W\d_]))?"  # The number may follow a letter directly.
    r"(?P<number>(?:(?<![^\W_])[-+])?\d+(?:[.,p]\d+)?(?:[eE][+-]?\d+)?)"  # 0p52 is 0.52.
    # After a letter, a unit must touch the number: T300K has a unit, and V50 mV has none.
    r"(?:(?(joined)|[ _]?)(?P<unit>%|(?:° ?)?[^\W\d_]+(?:/s)?(?![^\W_])))?"
)
_SIGN_IN_LETTERS = r"((?<![a-zA-Z])((?P<minus>m|n|neg_?|minus_?)|p|pos_?|plus_?))?"
"""A file's name may spell the sign of its bias, as in `m20uA` or `pos_0.5V`."""


class Value(NamedTuple):
    """A number that was found in a line of text.

    Attributes:
        name: The words between the value before it and this one.
        number: The number, in `unit`.
        unit: The unit after the number, if there is a known one.
        text: The number and its unit as they were written.
    """

    name: str
    number: float
    unit: Unit | None
    text: str


def _normalised(text: str) -> str:
    """Return the text in Unicode's compatibility form, and with ASCII minus signs."""
    return unicodedata.normalize("NFKC", text).replace("−", "-")


@lru_cache(4096)
def values_in(text: str) -> tuple[Value, ...]:
    """Return the numbers in a text such as `run2_0p52V` or `Pulse width: 10 ns, T = 25 °C`."""
    text = _normalised(text)
    values = []
    previous_end = 0
    for match in _VALUE.finditer(text):
        name = text[previous_end : match.start()].strip("#%!:=,;_ \t\"'")
        number = float(re.sub("[,p]", ".", match["number"]))
        unit = parse_unit(match["unit"] or "", "time")
        end = match.end() if unit else match.end("number")
        values.append(Value(name, number, unit, text[match.start() : end]))
        previous_end = end
    return tuple(values)


def bias_in(text: str, quantity: str = "voltage") -> tuple[float, str] | None:
    """Return the bias in a name such as `trace_520mV` or `m20uA`, in SI, and the rest of the name.

    The result is None unless the name has exactly one value of `quantity`, a voltage or a current.
    """
    found = [value for value in values_in(text) if value.unit and value.unit.quantity == quantity]
    if len(found) != 1:
        return None
    value = found[0]
    if value.unit is None or value.unit.text in ("A", "a"):  # 12A is the name of a device.
        return None
    text = _normalised(text)
    signed_value = re.compile(_SIGN_IN_LETTERS + re.escape(value.text))
    match = signed_value.search(text)
    sign = -1 if match and match["minus"] else 1
    bias = round(sign * value.number * value.unit.scale, 15)
    return bias, signed_value.sub("", text).strip("_ -")
