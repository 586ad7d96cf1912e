"""Work out a magnet's card: its curve, its spreads, and its reset and read."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...common.display import si
from ...common.errors import InputError, warn, warn_no_effect
from ...common.toml import check_version, line_of
from .. import shapes
from ..shapes import Array
from ..tables import CardTables
from . import fokker_planck
from .parameters import VERSION, Magnet, MagnetFile

_LONGEST_DWELL = 0.1
"""Seconds. A magnet that flips more often runs free, unless `kind` says otherwise."""
_LOGITS = 3 * np.sinh(np.linspace(-2.65, 2.65, 65))
"""The table's points: close together in the middle, and out to chances of 10⁻⁹."""
_VARIATIONS = "offset_sigma", "slope_sigma", "dwell_sigma"
_EXCHANGE, _BREAKDOWN = 2e-11, 1.5
"""CoFeB's exchange stiffness in J/m, and the volts that MgO stands. Only warnings use them."""


def card_tables(values: Mapping[str, Any], file: str | None, text: str) -> dict[str, Any]:
    """Return the tables of a magnet's card. `file` and `text` place an error on its line."""
    if "curve" in values:
        cause = "has a [curve], as a card does; a magnet file has a [magnet] in its place"
        raise InputError(cause, file, line_of(text, ["curve"]))
    check_version(values, VERSION, "magnet file", file or "", text)
    given = MagnetFile.checked(values, file, text)
    layer, stated = given.magnet, dict(given.junction)
    for key, why in {
        "dwell_time": "follows from the magnet",
        "write_resistance": "is for three terminals, but this model is of spin-transfer torque",
        **({"r_parallel": "follows from resistance_area"} if layer.resistance_area else {}),
    }.items():
        if key in stated:
            raise InputError(f"{key} {why}; remove it", file, line_of(text, ["junction", key]))
    if layer.resistance_area:
        stated["r_parallel"] = _rounded(layer.resistance_area / layer.area)
    tables = given.model_dump(exclude={"version", "magnet"})
    tables["junction"] = {"switches_to": "antiparallel"} | stated
    # The user's own tables are checked before they are used, with a stand-in for the curve.
    draft = CardTables.checked(tables | {"curve": {"v50": 0.5, "width": 0.1}}, file, text)

    dwell = fokker_planck.dwell(layer.stability) * layer.relaxation_time
    kind = layer.kind or ("occupancy" if dwell < _LONGEST_DWELL else "switching")
    width = draft.junction.pulse_width if kind == "switching" else None
    # The torque follows the voltage, so one critical voltage holds for both directions.
    volts = layer.critical_current * draft.junction.r_parallel
    tables["source"] |= {
        "computed": "from a macrospin, by the Fokker–Planck equation",
        "barrier": _rounded(layer.stability),
        "critical_current": _rounded(layer.critical_current),
        "critical_voltage": _rounded(volts),
        "relaxation_time": _rounded(layer.relaxation_time),
        "mean_dwell": _rounded(dwell),
        "magnet": layer.model_dump(exclude_none=True),
    }
    if choices := _choices(given, draft):
        tables["source"]["given"] = choices
    try:
        if width:
            _add_cycle(tables, layer, volts, draft)
        else:
            tables["junction"].pop("pulse_width", None)
            tables["junction"]["dwell_time"] = _rounded(dwell)
        tables["curve"] = _curve(layer, volts, width) | {"kind": kind}
        for key, value in _spreads(layer, volts, width).items():
            tables["imperfections"][key] = math.hypot(value, getattr(draft.imperfections, key))
        card = CardTables.checked(tables)
    except InputError as error:
        cause = f"a magnet of {layer.stability:.3g} kT gives no {kind} card: {error.cause}"
        raise InputError(cause, file) from None
    _warn_of_limits(layer, card, file or given.name)
    if not width and "pulse_width" in stated:
        warn_no_effect("pulse_width", 'this magnet runs free; to pulse it, give kind = "switching"')
    return tables


def _choices(given: MagnetFile, draft: CardTables) -> dict[str, dict[str, Any]]:
    """Return the values of a magnet file that its card alone cannot tell from computed ones.

    The card keeps them in `source.given`, so that it can be computed again.
    """
    tables = {
        "junction": draft.junction.model_dump(
            mode="json", include=given.junction.keys() & {"voltage_limits"}, exclude_none=True
        ),
        "cycle": draft.cycle.model_dump(include=given.cycle.keys() - {"assumed"}),
        "imperfections": draft.imperfections.model_dump(
            include=set(_VARIATIONS), exclude_defaults=True
        ),
    }
    return {name: table for name, table in tables.items() if table}


def _currents(layer: Magnet, logits: Array, width: float | None) -> Array:
    """The currents that give these logits, in a pulse of `width` seconds or in steady state."""
    if width:
        return fokker_planck.current_for(layer.stability, logits, width / layer.relaxation_time)
    grid = np.sinh(np.linspace(-4, 4, 201)) / layer.stability
    return np.interp(logits, fokker_planck.occupancy(layer.stability, grid), grid)


def _curve(layer: Magnet, volts: float, width: float | None) -> dict[str, Any]:
    rough = PchipInterpolator(_LOGITS[::8], _currents(layer, _LOGITS[::8], width))
    voltages = np.unique([_rounded(volts * each, 6) for each in rough(_LOGITS).round(12)])
    if width:
        time = width / layer.relaxation_time
        logits = fokker_planck.switching(layer.stability, voltages / volts, time)
    else:
        logits = fokker_planck.occupancy(layer.stability, voltages / volts).round(9)
    chances = np.maximum.accumulate(shapes.logistic(logits)).round(15)
    fine = np.linspace(voltages[:-1], voltages[1:], 33).T.ravel()
    below, v50, above = np.interp(
        shapes.logistic([-1, 0, 1]), PchipInterpolator(voltages, chances)(fine), fine
    )
    return {
        "model": "table",
        "v50": _rounded(v50, 6) if width else 0.0,
        "width": _rounded((above - below) / 2),
        "voltages": voltages.tolist(),
        "probabilities": chances.tolist(),
        "measured_pulse_width": width,
        "temperature": layer.temperature,
    }


def _spreads(layer: Magnet, volts: float, width: float | None) -> dict[str, float]:
    """To first order. Resistance goes as 1 / area, so only the field moves the critical voltage."""

    def figures(diameter: float, field: float) -> Array:
        other = layer.scaled(diameter, field)
        below, middle, above = volts * field * _currents(other, np.array([-1.0, 0, 1]), width)
        dwell = 1 if width else fokker_planck.dwell(other.stability) * other.relaxation_time
        return np.array([middle * bool(width), math.log(above - below), math.log(dwell)])

    steps = [
        (layer.diameter_sigma, np.array([0.05, 0])),
        (layer.anisotropy_sigma, np.array([0, 0.05])),
    ]
    shifts = [s * (figures(*1 + step) - figures(*1 - step)) / 0.1 for s, step in steps if s]
    sigmas = np.sqrt(np.square([np.zeros(3), *shifts]).sum(axis=0))
    return {
        name: _rounded(sigma, 3) for name, sigma in zip(_VARIATIONS, sigmas, strict=True) if sigma
    }


def _add_cycle(tables: dict[str, Any], layer: Magnet, volts: float, draft: CardTables) -> None:
    """Fill in what the user's cycle leaves open, and the voltage limits."""
    barrier, unit, cycle = layer.stability, layer.relaxation_time, tables["cycle"]
    sure, limit = math.log(1 / layer.error_rate - 1), draft.junction.largest_voltage
    if "reset_voltage" in cycle and cycle["reset_voltage"] >= 0:
        raise InputError("its writes are positive, so reset_voltage must be negative")
    reset, width = _reset(layer, volts, sure, cycle, limit)
    failure = shapes.logistic(-fokker_planck.switching(barrier, reset / volts, width / unit))[0]
    tables["source"]["reset"] = {"voltage": -reset, "width": width, "failure": _rounded(failure, 3)}

    # The read must be safe by the equation, and also by the card's rule of so many tries.
    read, write = draft.cycle.read_width, draft.junction.pulse_width
    logits = [-sure, min(-sure + math.log(write / read), -3), sure]
    times = np.array([read, write, write]) / unit
    *safe, top = volts * fokker_planck.current_for(barrier, logits, times)
    if not min(safe):
        raise InputError(f"it flips by itself in more than {layer.error_rate:g} of the pulses")
    if abs(cycle.get("read_voltage", 0)) > min(safe):
        warn(f"read_voltage is past the {si(min(safe), 'V', 3)} at which a read is safe")
    found = {"reset_voltage": -reset, "reset_width": width, "rest": _rounded(2 * unit, 3)}
    found["read_voltage"] = min(draft.cycle.read_voltage, _rounded(0.99 * min(safe), 3))
    tables["cycle"] = found | cycle
    tables["junction"].setdefault("voltage_limits", (0.0, max(_rounded(top), reset)))


def _reset(
    layer: Magnet, volts: float, sure: float, cycle: Mapping[str, float], limit: float | None
) -> tuple[float, float]:
    """The volts and seconds of least V²·t that reach the logit `sure`, as far as they are open."""
    barrier, unit = layer.stability, layer.relaxation_time
    fixed = abs(cycle.get("reset_voltage", 0.0))
    if "reset_width" in cycle:
        width = cycle["reset_width"]
        needed = volts * fokker_planck.current_for(barrier, sure, width / unit)[0]
        return fixed or _rounded(1.001 * needed), width
    # The best is at about twice the critical current, and lasts about as many τ_D as below.
    times = (sure + math.log(2.5 * barrier)) / 2 * np.geomspace(0.6, 2, 7)
    currents = fokker_planck.current_for(barrier, sure, times)
    best = int(np.argmin(currents**2 * times))
    reset = _rounded(1.001 * volts * currents[best])
    if not fixed and reset <= (limit or math.inf):
        return reset, _rounded(times[best] * unit)
    reset, low, high = fixed or limit or 0.0, 1e-13, 0.5
    for _ in range(4):
        widths = np.geomspace(low, high, 9)
        enough = fokker_planck.switching(barrier, reset / volts, widths / unit) >= sure
        if not enough[-1]:
            raise InputError(
                f"no reset at {si(reset, 'V')} fails as seldom as {layer.error_rate:g}"
            )
        low, high = widths[max(int(enough.argmax()) - 1, 0)], widths[enough.argmax()]
    return reset, _rounded(1.001 * high)


def _warn_of_limits(layer: Magnet, card: CardTables, name: str) -> None:
    # A wall across the disc costs 4·√(A·K)·d·t, which is less than K·volume from this diameter on.
    widest = 16 / math.pi * math.sqrt(2 * _EXCHANGE / (layer.magnetization * layer.field))
    most = card.junction.largest_voltage or 0
    if layer.diameter > widest:
        cause = f"a disc wider than about {si(widest, 'm', 2)} reverses by a domain wall"
        warn(f"{name}: {cause}, so a macrospin overstates its barrier")
    if layer.stability < 3:
        warn(f"{name}: below 3 kT the magnet is often between its two states, which is left out")
    if layer.temperature < 130:
        cause = f"at {layer.temperature:g} K the pulses' own heat matters, which is left out"
        warn(f"{name}: temperature is in kelvin, and {cause}")
    if most > _BREAKDOWN:
        warn(f"{name}: its pulses reach {si(most, 'V', 2)}, which few tunnel barriers survive")


def _rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")
