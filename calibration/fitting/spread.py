"""One card for several devices: their typical curve, and how far they differ."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...devices.card import Card
from ...devices.curve import Curve
from ..columns.groups import Tag
from .fit import Fit, fit_points
from .models import SHAPES

_JUNCTION = ("r_parallel", "tmr", "pulse_width", "dwell_time", "write_resistance")


@dataclass(frozen=True, eq=False)
class Specimen:
    """One device under one condition: its curve, what else is known, and its fit if made here."""

    tags: tuple[Tag, ...]
    curve: Curve
    facts: Mapping[str, Any] = field(default_factory=dict)
    fit: Fit | None = None

    @property
    def switches_to(self) -> str | None:
        """The state that a strong pulse leaves, if it is known which state P(V) counts."""
        if (counted := self.facts.get("counted")) is None:
            return self.facts.get("switches_to")
        grows = (self.curve.sign == self.curve.polarity) != self.facts.get("counts_low", False)
        return "parallel" if (counted == "parallel") == grows else "antiparallel"

    @property
    def record(self) -> dict[str, Any]:
        return self.fit.record() if self.fit else {"method": "constants fitted elsewhere"}


def _with_one_model(specimens: Sequence[Specimen]) -> Sequence[Specimen]:
    """Where `auto` chose differently for each device, refit all with the best for all."""
    fits = [specimen.fit for specimen in specimens if specimen.fit]
    if len({specimen.curve.model for specimen in specimens}) == 1:
        return specimens
    models = ["logistic"] if len(fits) < len(specimens) else SHAPES
    best = min(models, key=lambda model: sum(fit.compared.get(model, np.inf) for fit in fits))
    again = [s.fit and fit_points(s.fit.points, best) for s in specimens]
    return [
        replace(s, curve=f.curve, fit=f) if f else s for s, f in zip(specimens, again, strict=True)
    ]


def make_card(specimens: Sequence[Specimen], name: str, source: Mapping[str, Any]) -> Card:
    """The card of one specimen, or of several with their spread."""
    facts = [specimen.facts for specimen in specimens]
    values = {"name": name, "junction": (junction := _junction(specimens))}
    if len(specimens) == 1:
        curve, record = described(specimens[0].curve, facts), specimens[0].record
        return Card.checked(values | {"curve": curve, "source": {**source, **record}})
    specimens = _with_one_model(specimens)
    centres = np.array([specimen.curve.v50 for specimen in specimens])
    logs = np.log([specimen.curve.effective_width for specimen in specimens])
    typical = specimens[np.argsort(logs)[(len(logs) - 1) // 2]]
    shape = typical.curve.model_copy(update=_mean_shape([s.curve for s in specimens]))
    curve = _moved(shape, float(centres.mean()), float(np.exp(logs.mean())))
    offset_sigma, slope_sigma = float(centres.std(ddof=1)), float(logs.std(ddof=1))
    root = len(specimens) ** 0.5
    record = {
        **source,
        "method": f"mean of {len(specimens)} devices; {typical.record['method']}",
        "v50_stderr": float(f"{offset_sigma / root:.3g}"),
        "width_stderr": float(f"{curve.width * slope_sigma / root:.3g}"),
        "devices": _names(specimens),
        "device_v50": [float(f"{v50:.6g}") for v50 in centres],
        "device_width": [float(f"{s.curve.width:.4g}") for s in specimens],
    }
    spread = {"offset_sigma": offset_sigma, "slope_sigma": min(slope_sigma, 1.0)}
    dwells = np.log([own["dwell_time"] for own in facts if own.get("dwell_time")])
    if len({*dwells}) > 1:  # they may cover decades, so they are averaged as the slopes are
        junction["dwell_time"] = float(f"{np.exp(dwells.mean()):.5g}")
        spread["dwell_sigma"] = min(float(dwells.std(ddof=1)), 5.0)
    curve = described(curve, facts)
    return Card.checked(values | {"curve": curve, "imperfections": spread, "source": record})


def _names(specimens: Sequence[Specimen]) -> list[str]:
    """What tells each device from the others."""
    shared = set.intersection(*({*specimen.tags} for specimen in specimens))
    return [", ".join(t.value for t in s.tags if t.shown and t not in shared) for s in specimens]


def _junction(specimens: Sequence[Specimen]) -> dict[str, Any]:
    """The `[junction]` table. A write may reach from 0 V to any voltage that was measured."""
    values = {key: _common(s.facts.get(key) for s in specimens) for key in _JUNCTION}
    values["switches_to"] = _common(specimen.switches_to for specimen in specimens)
    if limits := specimens[0].facts.get("voltage_limits"):
        values["voltage_limits"] = [*map(float, limits)]
    elif ends := [float(s.fit.points.voltages[i]) for s in specimens if s.fit for i in (0, -1)]:
        values["voltage_limits"] = [float(f"{end(0.0, *ends):.12g}") for end in (min, max)]
    return {key: value for key, value in values.items() if value is not None}


def described(curve: Curve, facts: Sequence[Mapping[str, Any]]) -> Curve:
    """The curve, with what is known of how each of its devices was measured."""
    keys = {"kind": "kind", "measured_pulse_width": "pulse_width", "temperature": "temperature"}
    known = {key: _common(own.get(fact) for own in facts) for key, fact in keys.items()}
    return Curve.checked(curve.model_dump() | known)


def _common(values: Iterable[Any]) -> Any:
    """The mean of the numbers that are known, or the word on which all agree, or None."""
    known = [value for value in values if value is not None]
    if known and not isinstance(known[0], str):
        return float(f"{np.mean(known):.5g}")
    return known[0] if len(set(known)) == 1 else None


def _mean_shape(curves: Sequence[Curve]) -> dict[str, float]:
    """The mean floor, ceiling and power. Tables have none, so the typical device's is kept."""
    shape = {}
    for key in ("floor", "ceiling", "power"):
        if None not in (values := [getattr(curve, key) for curve in curves]):
            shape[key] = float(np.exp(np.log(values).mean()) if key == "power" else np.mean(values))
    return shape


def _moved(curve: Curve, v50: float, effective_width: float) -> Curve:
    """The same shape about another V50, and with another slope there."""
    stretch = effective_width / curve.effective_width
    values = curve.model_dump() | {"v50": v50, "width": curve.width * stretch}
    if curve.voltages is not None:
        values["voltages"] = [v50 + (v - curve.v50) * stretch for v in curve.voltages]
    return Curve.checked(values)
