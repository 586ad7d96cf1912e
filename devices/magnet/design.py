"""Compute the tables of a card from a magnet file: its curve, its variations, its reset and read.

Voltages are currents times R_P in both directions, since the spin torque follows the voltage.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...common.display import si, significant
from ...common.errors import InputError, warn, warn_no_effect
from ...common.toml import check_version, line_of
from .. import shapes
from ..junction import Junction
from ..shapes import Array
from ..tables import CardTables
from ..units import LONG, LONGEST, OHMS, VOLTS, WIDTHS
from . import fokker_planck, pulses
from .parameters import VERSION, Magnet, MagnetFile
from .pulses import DIGITS, dwell_time

_LONGEST_FREE_DWELL = 0.1
"""A magnet that dwells for fewer seconds is free-running, unless `kind` says otherwise."""
_TABLE_LOGITS = 3 * np.sinh(np.linspace(-2.65, 2.65, 65))
"""The curve has points at these logits: dense in the middle, and out to probabilities of 10⁻⁹."""
_STAND_IN_CURVE = {"v50": 0.5, "width": 0.1}
"""A file's own tables are checked with this curve, before the true one is computed from them."""
_LARGEST_VARIATIONS = {"offset_sigma": 5.0, "slope_sigma": 1.0, "dwell_sigma": 5.0}
"""These variations follow from the magnet's, and a card takes them up to these values."""
_STEP = 0.05
"""Derivatives by the diameter and the anisotropy field are central differences of this fraction."""

# Only warnings use the four values below.
_EXCHANGE_STIFFNESS = 2e-11  # J/m, of CoFeB
_BREAKDOWN_VOLTS = 1.5  # of an MgO barrier
_LOWEST_TWO_STATE_BARRIER = 3  # kT
_LOWEST_KELVIN = 130


def card_tables(values: Mapping[str, Any], file: str | None, text: str) -> dict[str, Any]:
    """Return the checked tables of the card that follows from a magnet file.

    Args:
        values: The tables of the magnet file.
        file: The name of that file, for messages.
        text: Its text, in which an error's line is sought.
    """
    if "curve" in values:
        cause = "has a [curve], as a card does; a magnet file has a [magnet] in its place"
        raise InputError(cause, file, line_of(text, ["curve"]))
    check_version(values, VERSION, "magnet file", file or "", text)
    given = MagnetFile.checked(values, file, text)
    layer = given.magnet
    tables = given.model_dump(exclude={"version", "magnet"})
    tables["junction"] = _junction_table(given, file, text)
    draft = CardTables.checked(tables | {"curve": _STAND_IN_CURVE}, file, text)

    tables["source"] |= _provenance(layer, draft.junction)
    if choices := _choices(given, draft):
        tables["source"]["given"] = choices
    kind = layer.kind or ("occupancy" if dwell_time(layer) < _LONGEST_FREE_DWELL else "switching")
    try:
        _add_behaviour(tables, layer, kind, draft)
        card = CardTables.checked(tables)
    except InputError as error:
        cause = f"a magnet of {layer.stability:.3g} kT gives no {kind} card: {error.cause}"
        raise InputError(cause, file) from None

    _warn_of_model_limits(layer, card.junction, file or given.name)
    if kind == "occupancy" and "pulse_width" in given.junction:
        advice = 'give kind = "switching"'
        if not pulses.holds_its_state(layer, draft):
            advice = f"raise its barrier and {advice}"
        warn_no_effect("pulse_width", f"this magnet runs free; to pulse it, {advice}")
    return tables


def _junction_table(given: MagnetFile, file: str | None, text: str) -> dict[str, Any]:
    """Return a magnet file's `[junction]` table with R_P filled in, or raise an InputError.

    It refuses keys that follow from the magnet or that need three terminals, and a pulse width or
    an R_P out of range. `file` and `text`, the file's name and content, place the error on its
    line.
    """
    layer = given.magnet
    junction = {"switches_to": "antiparallel"} | given.junction
    refused = {
        "dwell_time": "follows from the magnet",
        "write_resistance": "is for three terminals, but this model is of spin-transfer torque",
    }
    if layer.resistance_area:
        refused["r_parallel"] = "follows from resistance_area"
    for key, reason in refused.items():
        if key in junction:
            raise InputError(f"{key} {reason}; remove it", file, line_of(text, ["junction", key]))

    pulse_width = junction.get("pulse_width", 0)
    # What is no number, such as `true`, is left for the card's own check to refuse.
    is_number = isinstance(pulse_width, int | float) and not isinstance(pulse_width, bool)
    if is_number and pulse_width > LONG:
        cause = (
            f"pulse_width = {pulse_width} is past the {LONG:g} s that a magnet file takes; "
            "write it in seconds, such as 1e-9 for 1 ns"
        )
        raise InputError(cause, file, line_of(text, ["junction", "pulse_width"]))

    if layer.resistance_area:
        ohms = significant(layer.resistance_area / layer.area, DIGITS)
        if not OHMS[0] <= ohms <= OHMS[1]:
            cause = (
                f"resistance_area gives this disc an R_P of {ohms:.3g} ohms, but a card takes "
                f"{OHMS[0]:g} to {OHMS[1]:g}; change resistance_area or the diameter"
            )
            raise InputError(cause, file, line_of(text, ["magnet", "resistance_area"]))
        junction["r_parallel"] = ohms
    return junction


def _provenance(layer: Magnet, junction: Junction) -> dict[str, Any]:
    """Return the `[source]` table that records how a card was computed from the magnet `layer`.

    It holds the magnet's parameters, its barrier, its critical current and voltage, and its
    relaxation and dwell times.
    """
    return {
        "computed": "from a macrospin, by the Fokker–Planck equation",
        "barrier": significant(layer.stability, DIGITS),
        "critical_current": significant(layer.critical_current, DIGITS),
        "critical_voltage": significant(layer.critical_current * junction.r_parallel, DIGITS),
        "relaxation_time": significant(layer.relaxation_time, DIGITS),
        "mean_dwell": significant(dwell_time(layer), DIGITS),
        "magnet": layer.model_dump(exclude_none=True),
    }


def _choices(given: MagnetFile, draft: CardTables) -> dict[str, dict[str, Any]]:
    """Return, by table, the values that the user set in a magnet file but could have left out.

    They are the voltage limits, the reset and read cycle, and the device-to-device variations. The
    finished card mixes them with computed values, so it keeps them in `source.given`, from which it
    can be computed again. `draft` is the card so far: the magnet file's own values, with defaults
    for the rest.
    """
    tables = {
        "junction": draft.junction.model_dump(
            mode="json", include=given.junction.keys() & {"voltage_limits"}, exclude_none=True
        ),
        "cycle": draft.cycle.model_dump(include=given.cycle.keys() - {"assumed"}),
        "imperfections": draft.imperfections.model_dump(
            include=set(_LARGEST_VARIATIONS), exclude_defaults=True
        ),
    }
    return {name: table for name, table in tables.items() if table}


def _add_behaviour(tables: dict[str, Any], layer: Magnet, kind: str, draft: CardTables) -> None:
    """Compute a magnet's curve, variations, and pulses or dwell time, into its card's `tables`.

    `kind` is `switching` for a pulsed junction, which gets a reset and a read, or `occupancy` for a
    free-running one, which gets a dwell time. `draft` is the card so far: the magnet file's own
    values, with defaults for the rest.
    """
    critical_volts = layer.critical_current * draft.junction.r_parallel
    if kind == "switching":
        pulse_width = draft.junction.pulse_width
        pulses.check_write(layer, draft)
    else:
        pulse_width = None
        dwell = significant(dwell_time(layer), DIGITS)
        if dwell > LONGEST:
            raise InputError(
                f"it dwells for {dwell:.3g} s, and a card for at most {LONGEST:g} s; "
                "lower the barrier, or remove kind"
            )
        tables["junction"].pop("pulse_width", None)
        tables["junction"]["dwell_time"] = dwell
    tables["curve"] = _curve_table(layer, critical_volts, pulse_width) | {"kind": kind}
    _check_voltages(tables["curve"], "resistance_area" if layer.resistance_area else "r_parallel")
    if pulse_width:
        pulses.add_cycle(tables, layer, critical_volts, draft)

    for key, from_magnet in _variations(layer, critical_volts, pulse_width).items():
        sigma = math.hypot(from_magnet, getattr(draft.imperfections, key))
        if sigma > _LARGEST_VARIATIONS[key]:
            raise InputError(
                f"its {key} would be {sigma:.3g}, and a card's is at most "
                f"{_LARGEST_VARIATIONS[key]:g}; lower diameter_sigma or anisotropy_sigma"
            )
        tables["imperfections"][key] = sigma


def _check_voltages(curve: Mapping[str, Any], resistance_key: str) -> None:
    """Raise an InputError if a computed curve is too wide or too narrow for a card.

    The advice is to change `resistance_key`, the key of the magnet file that sets R_P.
    """
    largest = max(abs(voltage) for voltage in curve["voltages"])
    if largest > VOLTS[1] or curve["width"] > WIDTHS[1]:
        advice = f"lower {resistance_key}"
        if curve["measured_pulse_width"]:
            advice += ", or lengthen pulse_width"
        raise InputError(f"its curve reaches {largest:.3g} V, too far for a card; {advice}")
    if curve["width"] < WIDTHS[0]:
        cause = f"its curve is {curve['width']:.3g} V wide, too narrow for a card"
        raise InputError(f"{cause}; raise {resistance_key}")


def _currents(layer: Magnet, logits: Array, pulse_width: float | None) -> Array:
    """Return the currents, as multiples of the critical one, at which the curve has `logits`.

    The curve is that of a pulse of `pulse_width` seconds, or with None that of the steady state.
    """
    if pulse_width:
        duration = pulse_width / layer.relaxation_time
        return fokker_planck.current_for(layer.stability, logits, duration)
    grid = np.sinh(np.linspace(-4, 4, 201)) / layer.stability
    return np.interp(logits, fokker_planck.occupancy(layer.stability, grid), grid)


def _curve_table(layer: Magnet, critical_volts: float, pulse_width: float | None) -> dict[str, Any]:
    """Compute a card's `[curve]`, the magnet's probability against the voltage, as a table.

    It is the probability that a pulse of `pulse_width` seconds switches it or, with None, the
    fraction of time that it spends switched under a steady bias. `critical_volts` drives the
    critical current.
    """
    # Inverting the curve is slow, so the voltages are only placed roughly, from a few inversions.
    few_logits = _TABLE_LOGITS[::8]
    rough_current = PchipInterpolator(few_logits, _currents(layer, few_logits, pulse_width))
    currents = rough_current(_TABLE_LOGITS).round(12)
    voltages = np.unique([significant(critical_volts * current, 6) for current in currents])
    if pulse_width:
        duration = pulse_width / layer.relaxation_time
        logits = fokker_planck.switching(layer.stability, voltages / critical_volts, duration)
    else:
        logits = fokker_planck.occupancy(layer.stability, voltages / critical_volts).round(9)
    probabilities = np.maximum.accumulate(shapes.logistic(logits)).round(15)

    # V50 and the width come from the voltages at which the logit is −1, 0 and 1.
    fine_voltages = np.linspace(voltages[:-1], voltages[1:], 33).T.ravel()
    fine_probabilities = PchipInterpolator(voltages, probabilities)(fine_voltages)
    below, v50, above = np.interp(shapes.logistic([-1, 0, 1]), fine_probabilities, fine_voltages)
    return {
        "model": "table",
        "v50": significant(v50, 6) if pulse_width else 0.0,
        "width": significant((above - below) / 2, DIGITS),
        "voltages": voltages.tolist(),
        "probabilities": probabilities.tolist(),
        "measured_pulse_width": pulse_width,
        "temperature": layer.temperature,
    }


def _variations(
    layer: Magnet, critical_volts: float, pulse_width: float | None
) -> dict[str, float]:
    """Return the card's device-to-device variations that follow from the magnet's, by their keys.

    The variations of the diameter and of the anisotropy field are propagated to first order. They
    are independent, so their effects add in quadrature.
    """

    def figures(diameter: float, field: float) -> Array:
        """Return V50, ln(curve width) and ln(dwell time) of a slightly different magnet.

        `diameter` and `field` multiply the nominal diameter and anisotropy field. The last value is
        0 for a pulsed magnet, and the first is 0 for a free-running one.
        """
        neighbour = layer.scaled(diameter, field)
        currents = _currents(neighbour, np.array([-1.0, 0, 1]), pulse_width)
        # The resistance goes as 1 / area, so only the field moves the critical voltage.
        below, v50, above = critical_volts * field * currents
        if pulse_width:
            return np.array([v50, math.log(above - below), 0.0])
        return np.array([0.0, math.log(above - below), math.log(dwell_time(neighbour))])

    causes = [
        (layer.diameter_sigma, np.array([_STEP, 0])),
        (layer.anisotropy_sigma, np.array([0, _STEP])),
    ]
    variances = np.zeros(3)
    for relative_sigma, step in causes:
        if relative_sigma:
            change = figures(*(1 + step)) - figures(*(1 - step))
            variances += np.square(relative_sigma * change / (2 * _STEP))
    sigmas = zip(_LARGEST_VARIATIONS, np.sqrt(variances), strict=True)
    return {key: significant(sigma, 3) for key, sigma in sigmas if sigma}


def _warn_of_model_limits(layer: Magnet, junction: Junction, name: str) -> None:
    """Warn wherever a macrospin describes this junction badly. Each warning starts with `name`."""
    # A wall across the disc costs 4·√(A·K)·d·t, which is less than K·volume from this diameter on.
    widest = 16 / math.pi * math.sqrt(2 * _EXCHANGE_STIFFNESS / (layer.magnetization * layer.field))
    if layer.diameter > widest:
        cause = f"a disc wider than about {si(widest, 'm', 2)} reverses by a domain wall"
        warn(f"{name}: {cause}, so a macrospin overstates its barrier")
    if layer.stability < _LOWEST_TWO_STATE_BARRIER:
        cause = f"below {_LOWEST_TWO_STATE_BARRIER} kT the magnet is often between its two states"
        warn(f"{name}: {cause}, which is left out")
    if layer.temperature < _LOWEST_KELVIN:
        cause = f"at {layer.temperature:g} K the pulses' own heat matters, which is left out"
        warn(f"{name}: temperature is in kelvin, and {cause}")
    largest = junction.largest_voltage or 0
    if largest > _BREAKDOWN_VOLTS:
        warn(f"{name}: its pulses reach {si(largest, 'V', 2)}, which few tunnel barriers survive")
