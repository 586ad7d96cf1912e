"""One card is made here from one device, or from several with their device-to-device variation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.display import significant
from ...devices.card import Card
from ...devices.curve import Curve
from ..columns.groups import Tag
from .fit import fit_points
from .models import SHAPES
from .result import Fit

_JUNCTION_KEYS = ("r_parallel", "tmr", "pulse_width", "dwell_time", "write_resistance")
# A card holds no larger variation than these.
_MAX_SLOPE_SIGMA = 1.0
_MAX_DWELL_SIGMA = 5.0


@dataclass(frozen=True, eq=False)
class Specimen:
    """The switching curve of one device under one condition.

    Attributes:
        tags: The parts of its label, from its file, sheet, header and columns.
        curve: Its curve P(V).
        facts: What else is known of it, such as `pulse_width` and `temperature`, in SI units.
        fit: The fit behind the curve, or None if the curve's constants were fitted elsewhere.
    """

    tags: tuple[Tag, ...]
    curve: Curve
    facts: Mapping[str, Any] = field(default_factory=dict)
    fit: Fit | None = None

    @property
    def switches_to(self) -> str | None:
        """Return the state that a strong pulse leaves, `parallel` or `antiparallel`, if known."""
        high_state = self.facts.get("counted")  # A high reading stands for this state.
        if high_state is None:
            return self.facts.get("switches_to")
        grows_with_pulse = self.curve.sign == self.curve.polarity
        counts_low = self.facts.get("counts_low", False)
        if grows_with_pulse != counts_low:  # Strong pulses leave the reading high.
            return high_state
        return "antiparallel" if high_state == "parallel" else "parallel"

    @property
    def record(self) -> dict[str, Any]:
        """Return how this curve was fitted, as a dictionary for a card's `source` table."""
        return self.fit.record() if self.fit else {"method": "constants fitted elsewhere"}


def make_card(specimens: Sequence[Specimen], name: str, source: Mapping[str, Any]) -> Card:
    """Return the card of one specimen, or the mean card of several with their variation.

    `source` says where the data came from, and the record of the fits is added to it.
    """
    facts = [specimen.facts for specimen in specimens]
    junction = _junction_table(specimens)
    if len(specimens) == 1:
        curve = with_conditions(specimens[0].curve, facts)
        record = {**source, **specimens[0].record}
        return Card.checked({"name": name, "junction": junction, "curve": curve, "source": record})

    specimens = _with_one_model(specimens)
    curves = [specimen.curve for specimen in specimens]
    v50s = np.array([curve.v50 for curve in curves])
    log_widths = np.log([curve.effective_width for curve in curves])
    median_device = specimens[np.argsort(log_widths)[(len(specimens) - 1) // 2]]
    shape = median_device.curve.model_copy(update=_mean_shape(curves))
    mean_curve = _rescaled(shape, float(v50s.mean()), float(np.exp(log_widths.mean())))
    offset_sigma = float(v50s.std(ddof=1))
    slope_sigma = float(log_widths.std(ddof=1))
    root_of_count = len(specimens) ** 0.5
    record = {
        **source,
        "method": f"mean of {len(specimens)} devices; {median_device.record['method']}",
        "v50_stderr": significant(offset_sigma / root_of_count, 3),
        "width_stderr": significant(mean_curve.width * slope_sigma / root_of_count, 3),
        "devices": _device_names(specimens),
        "device_v50": [significant(v50, 6) for v50 in v50s],
        "device_width": [significant(curve.width, 4) for curve in curves],
    }
    variation = {"offset_sigma": offset_sigma, "slope_sigma": min(slope_sigma, _MAX_SLOPE_SIGMA)}
    # Dwell times may cover decades, so they are averaged in logarithms, as the widths are.
    log_dwells = np.log([own["dwell_time"] for own in facts if own.get("dwell_time")])
    if len(set(log_dwells)) > 1:
        junction["dwell_time"] = significant(np.exp(log_dwells.mean()), 5)
        variation["dwell_sigma"] = min(float(log_dwells.std(ddof=1)), _MAX_DWELL_SIGMA)
    return Card.checked(
        {
            "name": name,
            "junction": junction,
            "curve": with_conditions(mean_curve, facts),
            "imperfections": variation,
            "source": record,
        }
    )


def with_conditions(curve: Curve, facts: Sequence[Mapping[str, Any]]) -> Curve:
    """Return the curve with its `kind`, pulse width and temperature set to those measured.

    `facts` holds the known conditions of each device behind the curve. Numbers are averaged, and
    the kind is set only if the devices agree on it.
    """
    conditions = {
        "kind": _consensus(own.get("kind") for own in facts),
        "measured_pulse_width": _consensus(own.get("pulse_width") for own in facts),
        "temperature": _consensus(own.get("temperature") for own in facts),
    }
    return Curve.checked(curve.model_dump() | conditions)


def _with_one_model(specimens: Sequence[Specimen]) -> Sequence[Specimen]:
    """Return the devices' switching curves, refitted with one model of P(V) if their models differ.

    That model is the formula with the lowest sum of information criteria. If some curves were
    fitted elsewhere, they stay as they are, and the others are refitted with the logistic.
    """
    if len({specimen.curve.model for specimen in specimens}) == 1:
        return specimens
    fits = [specimen.fit for specimen in specimens if specimen.fit]
    best = "logistic"
    if len(fits) == len(specimens):
        best = min(SHAPES, key=lambda model: sum(fit.compared.get(model, np.inf) for fit in fits))
    refitted = []
    for specimen in specimens:
        if specimen.fit:
            fit = fit_points(specimen.fit.points, best)
            refitted.append(replace(specimen, curve=fit.curve, fit=fit))
        else:
            refitted.append(specimen)
    return refitted


def _device_names(specimens: Sequence[Specimen]) -> list[str]:
    """Return a name for each device, made of the parts of its label that not all devices share."""
    shared = set.intersection(*(set(specimen.tags) for specimen in specimens))
    return [
        ", ".join(tag.value for tag in specimen.tags if tag.shown and tag not in shared)
        for specimen in specimens
    ]


def _junction_table(specimens: Sequence[Specimen]) -> dict[str, Any]:
    """Return a card's `[junction]` table, with what is known of the measured devices, such as TMR.

    Numbers are averaged over the devices. Unless the user gave `voltage_limits`, these span 0 V and
    all the voltages that were measured.
    """
    values = {
        key: _consensus(specimen.facts.get(key) for specimen in specimens) for key in _JUNCTION_KEYS
    }
    values["switches_to"] = _consensus(specimen.switches_to for specimen in specimens)
    measured = [specimen.fit.points.voltages for specimen in specimens if specimen.fit]
    if limits := specimens[0].facts.get("voltage_limits"):
        values["voltage_limits"] = [float(limit) for limit in limits]
    elif measured:
        lowest = min(0.0, *(voltages[0] for voltages in measured))
        highest = max(0.0, *(voltages[-1] for voltages in measured))
        values["voltage_limits"] = [significant(lowest, 12), significant(highest, 12)]
    return {key: value for key, value in values.items() if value is not None}


def _consensus(values: Iterable[Any]) -> Any:
    """Return the mean of the known numbers, or the word on which all agree, or else None."""
    known = [value for value in values if value is not None]
    if known and not isinstance(known[0], str):
        return significant(float(np.mean(known)), 5)
    return known[0] if len(set(known)) == 1 else None


def _mean_shape(curves: Sequence[Curve]) -> dict[str, float]:
    """Return the mean shape parameters of switching curves, leaving out any that a curve lacks.

    `floor` and `ceiling` take the arithmetic mean, and `power` the geometric mean. A curve of the
    `table` model has none of the three.
    """
    shape = {}
    for key in ("floor", "ceiling", "power"):
        values = [getattr(curve, key) for curve in curves]
        if None in values:
            continue
        mean = np.exp(np.log(values).mean()) if key == "power" else np.mean(values)
        shape[key] = float(mean)
    return shape


def _rescaled(curve: Curve, v50: float, effective_width: float) -> Curve:
    """Return a curve of the same shape, shifted to `v50` and stretched to `effective_width`."""
    stretch = effective_width / curve.effective_width
    values = curve.model_dump() | {"v50": v50, "width": curve.width * stretch}
    if curve.voltages is not None:
        values["voltages"] = [v50 + (volts - curve.v50) * stretch for volts in curve.voltages]
    return Curve.checked(values)
