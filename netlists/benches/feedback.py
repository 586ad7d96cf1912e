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


def with_curve(card: Card, bench: Bench, fitted: Curve, circuit: Circuit) -> Card:
    """The array stays centred on the old V50, so a moved V50 becomes an offset of every input.

    A trim was set for the junctions and knows nothing of the circuit's offset, so on a card with a
    trim that offset is the driver's, which comes after it.
    """
    flaws, moved = card.imperfections, card.curve.v50 - fitted.v50
    key = "offset" if flaws.trim_step is None else "driver_offset"
    kept = card.curve.model_dump(include={"kind", "measured_pulse_width", "temperature"})
    limits, cycle = _limits(card, bench, circuit), card.cycle.model_dump()
    for name in ("reset_voltage", "read_voltage") if limits else ():
        largest = max(map(abs, limits or ()))
        cycle[name] = math.copysign(min(abs(cycle[name]), largest), cycle[name])
    # The cycle is given whole, or its defaults would be worked out again from the new curve.
    tables = {
        "curve": fitted.model_copy(update=kept),
        "junction": card.junction.model_dump() | {"voltage_limits": limits},
        "cycle": cycle,
    }
    return Card.checked(dict(card) | tables).with_imperfections(
        **{key: getattr(flaws, key) + moved}
    )


def _limits(card: Card, bench: Bench, circuit: Circuit) -> tuple[float, float] | None:
    """The new curve is drawn against the intended bias, so its limits must be too."""
    limits = card.junction.voltage_limits
    if (strongest := bench.measures.get("saturation")) is not None:
        return min(strongest, 0.0), max(strongest, 0.0)
    return limits and (limits[0] - circuit.input_offset, limits[1] - circuit.input_offset)


def with_measures(card: Card, bench: Bench) -> Card | None:
    """The card with what another bench adds to it, or None if it adds nothing."""
    if bench.name == "costs":
        costs = costs_table(bench).model_copy(update={"digital": card.costs.digital})
        return card.model_copy(update={"costs": costs})
    if bench.name == "digital":
        return card.changed(costs={"digital": digital_table(bench)})
    if bench.name == "loading":
        return card.model_copy(update={"loading": Loading.checked(bench.measures)})
    if bench.name != "mismatch":
        return None
    spreads = {
        key: rounded(math.hypot(getattr(card.imperfections, key), bench.measures[key]))
        for key in ("offset_sigma", "weight_sigma")
    }
    return card.with_imperfections(**spreads)


def with_provenance(
    card: Card, original: Card, circuit: Circuit, record: Mapping[str, Any]
) -> Card:
    """The card under its new name, with the record of how it was made."""
    source = {"data": f"the p-bit of {original.name}, swept in ngspice", **record}
    # The junction was measured over its own range, and not over that of our sweep.
    source.pop("voltage_range", None)
    source |= {key: original.source[key] for key in original.source.keys() & {"voltage_range"}}
    source |= {"circuit": circuit.changes(), "device": original.source}
    name = f"{original.name}-{family_of(circuit).card_suffix}"
    return card.model_copy(update={"name": name, "source": source})
