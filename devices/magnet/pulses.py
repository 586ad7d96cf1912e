"""Choose the reset, the read and the voltage limits at which a magnet meets its `error_rate`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...common.display import si, significant
from ...common.errors import InputError, warn
from .. import shapes
from ..shapes import Array
from ..tables import CardTables
from ..units import LONG, LONGEST, SHORTEST, VOLTS
from . import fokker_planck
from .parameters import Magnet

DIGITS = 5
"""A computed card holds most of its values to this many significant digits."""

_RESET_MARGIN = 1.001
"""The reset is stronger than needed by this factor, so that rounding cannot make it fall short."""
_READ_MARGIN = 0.99
"""The read takes at most this fraction of the largest safe voltage."""
_LARGEST_READ_LOGIT = -3
"""However short a read is, a write at its voltage must switch with at most this logit."""
_REST = 2
"""The rest after a reset lasts this many relaxation times τ_D."""


def dwell_time(layer: Magnet) -> float:
    """Return the mean seconds that the magnet stays in one state with no current."""
    return fokker_planck.dwell(layer.stability) * layer.relaxation_time


def add_cycle(
    tables: dict[str, Any], layer: Magnet, critical_volts: float, draft: CardTables
) -> None:
    """Add a magnet's reset, rest, read voltage and voltage limits to its card's `tables`.

    Values that the user gave are kept, and the reset's probability of failing goes into
    `source.reset`. `critical_volts` drives the critical current. `draft` is the card so far: the
    magnet file's own values, with defaults for the rest.
    """
    given = tables["cycle"]
    if "reset_voltage" in given and given["reset_voltage"] >= 0:
        raise InputError("its writes are positive, so reset_voltage must be negative")

    limit = draft.junction.largest_voltage or VOLTS[1]
    reset_volts, reset_width = _reset(layer, critical_volts, given, limit)
    logit = fokker_planck.switching(
        layer.stability, reset_volts / critical_volts, reset_width / layer.relaxation_time
    )
    failure = significant(shapes.logistic(-logit)[0], 3)
    tables["source"]["reset"] = {"voltage": -reset_volts, "width": reset_width, "failure": failure}

    safe_read = critical_volts * _safe_read_currents(layer, draft).min()
    if abs(given.get("read_voltage", 0)) > safe_read:
        warn(f"read_voltage is past the {si(safe_read, 'V', 3)} at which a read is safe")
    computed = {
        "reset_voltage": -reset_volts,
        "reset_width": reset_width,
        "rest": significant(_REST * layer.relaxation_time, 3),
        "read_voltage": min(draft.cycle.read_voltage, significant(_READ_MARGIN * safe_read, 3)),
    }
    tables["cycle"] = computed | given

    sure_write = critical_volts * _sure_current(layer, "pulse_width", draft.junction.pulse_width)
    largest = max(significant(sure_write, DIGITS), reset_volts)
    tables["junction"].setdefault("voltage_limits", (0.0, largest))


def check_write(layer: Magnet, draft: CardTables) -> None:
    """Raise an InputError if the magnet cannot hold its state, or cannot follow its write pulse."""
    if not holds_its_state(layer, draft):
        advice = "raise its barrier"
        if dwell_time(layer) <= LONGEST:
            advice += ', or give kind = "occupancy"'
        cause = f"it flips by itself in more than {layer.error_rate:g} of the pulses"
        raise InputError(f"{cause}; {advice}")
    _sure_current(layer, "pulse_width", draft.junction.pulse_width)


def holds_its_state(layer: Magnet, draft: CardTables) -> bool:
    """Return whether the magnet is stable enough to be read at all.

    It is if some read current above 0 switches it no more often than its `error_rate`. `draft` is
    the card so far: the magnet file's own values, with defaults for the rest.
    """
    return bool(_safe_read_currents(layer, draft).min())


def _sure_logit(layer: Magnet) -> float:
    """Return ln(P / (1 − P)) for the switching probability P = 1 − `error_rate` of the magnet."""
    return math.log(1 / layer.error_rate - 1)


def _sure_current(layer: Magnet, key: str, seconds: float) -> float:
    """Return the current at which a pulse of `seconds` fails to switch as seldom as `error_rate`.

    It is a multiple of the critical current. If the pulse is too short for any current, raise an
    InputError that advises lengthening `key`, the name of its width in the magnet file.
    """
    duration = seconds / layer.relaxation_time
    strongest = fokker_planck.MOST_CURRENT
    if fokker_planck.switching(layer.stability, strongest, duration)[0] < _sure_logit(layer):
        raise InputError(
            f"{si(seconds, 's')} is too short to switch it, even with {strongest:,.0f} times its "
            f"critical current; lengthen {key}"
        )
    return float(fokker_planck.current_for(layer.stability, _sure_logit(layer), duration)[0])


def _safe_read_currents(layer: Magnet, draft: CardTables) -> Array:
    """Return two upper bounds on a read current that switches no more often than `error_rate`.

    Both are multiples of the critical current, and 0 means that no current is safe. The first is
    from the Fokker–Planck equation. The second is from the card's approximation that a read is
    `read_width / pulse_width` tries at writing. `draft` is the card so far: the magnet file's own
    values, with defaults for the rest.
    """
    read_width = draft.cycle.read_width
    pulse_width = draft.junction.pulse_width
    safe_logit = -_sure_logit(layer)
    logit_of_one_try = min(safe_logit + math.log(pulse_width / read_width), _LARGEST_READ_LOGIT)
    durations = np.array([read_width, pulse_width]) / layer.relaxation_time
    return fokker_planck.current_for(layer.stability, [safe_logit, logit_of_one_try], durations)


def _reset(
    layer: Magnet, critical_volts: float, given: Mapping[str, float], limit: float
) -> tuple[float, float]:
    """Return the magnitude in volts and the seconds of the reset pulse of least energy.

    It fails no more often than the magnet's `error_rate`, and stays within `limit` volts. A
    `reset_voltage` or `reset_width` in `given`, the user's `[cycle]`, is kept, and only what is
    missing is chosen. `critical_volts` drives the critical current.
    """
    given_volts = abs(given.get("reset_voltage", 0.0))
    if given_volts and "reset_width" in given:
        return given_volts, given["reset_width"]
    if given_volts:
        advice = "make reset_voltage more negative"
        return given_volts, _shortest_reset(layer, critical_volts, given_volts, advice)

    if "reset_width" in given:
        width = given["reset_width"]
        needed = critical_volts * _sure_current(layer, "reset_width", width)
        volts = significant(_RESET_MARGIN * needed, DIGITS)
        if volts > limit:
            raise InputError(
                f"a reset of {si(width, 's')} needs {si(volts, 'V', 3)}, past the limit of "
                f"{si(limit, 'V')}; lengthen reset_width, or remove it"
            )
        return volts, width

    # V²·t is least at about twice the critical current, where a reset takes about this many τ_D.
    likely_duration = (_sure_logit(layer) + math.log(2.5 * layer.stability)) / 2
    durations = likely_duration * np.geomspace(0.6, 2, 7)
    currents = fokker_planck.current_for(layer.stability, _sure_logit(layer), durations)
    cheapest = int(np.argmin(currents**2 * durations))
    volts = significant(_RESET_MARGIN * critical_volts * currents[cheapest], DIGITS)
    if volts > limit:
        return limit, _shortest_reset(layer, critical_volts, limit, "widen voltage_limits")
    return volts, significant(durations[cheapest] * layer.relaxation_time, DIGITS)


def _shortest_reset(layer: Magnet, critical_volts: float, volts: float, advice: str) -> float:
    """Return the seconds, with a margin, after which a reset at `volts` is reliable.

    It then fails no more often than the magnet's `error_rate`. `critical_volts` drives the critical
    current. If no length is enough, raise an InputError that ends in `advice`.
    """
    too_short = SHORTEST
    long_enough = LONG
    for _ in range(4):  # Each round narrows the logarithm of the length eightfold.
        widths = np.geomspace(too_short, long_enough, 9)
        durations = widths / layer.relaxation_time
        logits = fokker_planck.switching(layer.stability, volts / critical_volts, durations)
        enough = logits >= _sure_logit(layer)
        if not enough[-1]:
            cause = f"no reset at {si(volts, 'V')} fails as seldom as {layer.error_rate:g}"
            raise InputError(f"{cause}; {advice}")
        first = int(enough.argmax())
        too_short = widths[max(first - 1, 0)]
        long_enough = widths[first]
    return significant(_RESET_MARGIN * long_enough, DIGITS)
