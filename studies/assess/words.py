"""Numbers as the page gives them: to two digits, since none is known to a part in a hundred."""

import math

from ...common.display import si
from ..budget.result import Limit


def shown(value: float, unit: str = "") -> str:
    """With no unit, the value is a share."""
    if not unit:
        return f"{times(100 * value)}%"
    if unit in ("bits", "e-folds"):
        return f"{times(value)} {unit}"
    if unit == "Ω" and value >= 995:
        return f"{times(value / 1e3)} kΩ" if value < 995e3 else f"{times(value / 1e6)} MΩ"
    return si(value, unit, 2) if abs(value) < 995 else f"{times(value)} {unit}"


def times(factor: float) -> str:
    """`times(41234)` is `41,000`."""
    rounded = float(f"{factor:.2g}")
    return f"{rounded:,.0f}" if 10 <= abs(rounded) < math.inf else f"{rounded:g}"


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    whole = round(100 * share)
    if 0 < share < 1 and whole in (0, 100):
        return "over 99%" if whole else "under 1%"
    return f"{whole}%"


def rate(estimate: tuple[float, float, float]) -> str:
    """A share with its interval, which is rounded outwards."""
    share, low, high = estimate
    return f"{percent(share)} ({math.floor(100 * low + 1e-9)} to {math.ceil(100 * high - 1e-9)})"


def limit(found: Limit) -> str:
    if found.value is None:
        return f"missed even at {shown(found.scan[0][0], found.unit)}"
    bound = "at most" if found.kind == "maximum" else "at least"
    bound = bound if found.status == "found" else "none, as far as"
    return f"{bound} {shown(found.value, found.unit)}"


def ends(found: Limit) -> str:
    """The interval of a limit."""
    low, high = (end and shown(end, found.unit) for end in (found.low, found.high))
    if found.status != "found" or not (low or high):
        return ""
    return f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}"


def costs(seconds: float, joules: float) -> str:
    return f"{shown(seconds, 's')} and {shown(joules, 'J')}"
