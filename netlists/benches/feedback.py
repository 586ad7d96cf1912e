"""Write what the benches found into a card, with which the annealer behaves as the circuit."""

import math
from collections.abc import Mapping
from typing import Any

from ...devices.card import Card
from ...devices.curve import Curve
from ...devices.loading import Loading
from ..circuit import Circuit, family_of
from .bench import Bench, rounded
from .digital import digital_table
from .energy import costs_table

_JUNCTION_FACTS = ("voltage_range", "reset")
"""The engines read these keys of `[source]`, and they hold for the junction in any circuit."""


def with_curve(card: Card, bench: Bench, fitted: Curve, circuit: Circuit) -> Card:
    """Return the card with its curve replaced by `fitted`, the curve of the whole p-bit circuit.

    `bench` is the measurement that was fitted, and the voltage limits are changed to match it. The
    array is still biased at the old V50, so the shift of V50 is added to the card's input offset.
    On a card with a trim it goes to the driver's offset, since the trim corrects only the
    junctions.
    """
    limits = _voltage_limits(card, bench, circuit)
    # The cycle is given whole, or its defaults would be worked out again from the new curve.
    cycle = card.cycle.model_dump()
    if limits:
        largest = max(map(abs, limits))
        for name in ("reset_voltage", "read_voltage"):
            cycle[name] = math.copysign(min(abs(cycle[name]), largest), cycle[name])
    conditions = card.curve.model_dump(include={"kind", "measured_pulse_width", "temperature"})
    tables = {
        "curve": fitted.model_copy(update=conditions),
        "junction": card.junction.model_dump() | {"voltage_limits": limits},
        "cycle": cycle,
    }
    offset_key = "offset" if card.imperfections.trim_step is None else "driver_offset"
    offset = getattr(card.imperfections, offset_key) + (card.curve.v50 - fitted.v50)
    return Card.checked(dict(card) | tables).with_imperfections(**{offset_key: offset})


def _voltage_limits(card: Card, bench: Bench, circuit: Circuit) -> tuple[float, float] | None:
    """Return the lowest and highest volts for a card whose curve includes the p-bit's circuit.

    They run from 0 to the driver's saturation, if `bench` measured that. Otherwise they are the
    card's own limits less the circuit's input offset, or None if the card has none.
    """
    saturation = bench.measures.get("saturation")
    if saturation is not None:
        return min(saturation, 0.0), max(saturation, 0.0)
    if card.junction.voltage_limits is None:
        return None
    low, high = card.junction.voltage_limits
    return low - circuit.input_offset, high - circuit.input_offset


def with_measures(card: Card, bench: Bench) -> Card | None:
    """Return the card with the results of a test bench written into it.

    The benches `costs`, `digital`, `loading` and `mismatch` are handled. Any other gives None.
    """
    if bench.name == "costs":
        costs = costs_table(bench).model_copy(update={"digital": card.costs.digital})
        return card.model_copy(update={"costs": costs})
    if bench.name == "digital":
        return card.changed(costs={"digital": digital_table(bench)})
    if bench.name == "loading":
        return card.model_copy(update={"loading": Loading.checked(bench.measures)})
    if bench.name == "mismatch":
        # The transistors vary independently of the junctions, so the two add in quadrature.
        sigmas = {
            key: rounded(math.hypot(getattr(card.imperfections, key), bench.measures[key]))
            for key in ("offset_sigma", "weight_sigma")
        }
        return card.with_imperfections(**sigmas)
    return None


def with_provenance(
    card: Card, original: Card, circuit: Circuit, record: Mapping[str, Any]
) -> Card:
    """Return the card under a new name, with a `[source]` that says how it came from `original`.

    `record` holds what the benches add to that table, such as the fit and the seed.
    """
    source = {"data": f"the p-bit of {original.name}, swept in ngspice", **record}
    # The junction was measured over its own range of voltages, and not over that of the bench.
    source.pop("voltage_range", None)
    for key in _JUNCTION_FACTS:
        if key in original.source:
            source[key] = original.source[key]
    source |= {"circuit": circuit.changes(), "device": original.source}
    name = f"{original.name}-{family_of(circuit).card_suffix}"
    return card.model_copy(update={"name": name, "source": source})
