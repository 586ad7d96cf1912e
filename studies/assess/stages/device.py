"""What was measured, and under which condition the device does best."""

from ....devices.card import Card
from ....devices.imperfections import NONIDEALITIES
from ..verdict import of_conditions
from ..words import shown
from ..work import FEW, Section, Work


def section(card: Card, work: Work) -> Section:
    measured, chosen, best = work.measured, work.condition, work.best(card)
    bare, calibration = measured.cards[chosen], measured.calibration
    conditions = work.conditions or {chosen: best}
    says = ["This junction is computed from a macrospin, not measured."] * card.computed
    says += [of_conditions(conditions, chosen, work.target)] if work.conditions else []
    stored = {
        "card": bare.to_dict(),
        "condition": chosen,
        "conditions": {name: each.to_dict() | {"label": name} for name, each in conditions.items()},
        "calibration": calibration and calibration.to_dict(),
        "commands": {"calibration": measured.command} if measured.command else {},
    }
    values = {
        "facts": _facts(bare),
        "calibration": calibration,
        "fits": calibration.fits_of[chosen] if calibration else (),
        "conditions": work.conditions,
        "count": len(work.trials.first(FEW).problems.files),
        "result": work.detail(best)[0],
    }
    return Section("device", stored, values, says)


def _facts(card: Card) -> list[tuple[str, str]]:
    curve, junction = card.curve, card.junction
    key, label = (
        ("dwell_time", "Dwell time") if card.free_running else ("pulse_width", "Write pulse")
    )
    ohms = " and ".join(shown(each, "Ω") for each in (junction.r_parallel, junction.r_antiparallel))
    channel = junction.write_resistance
    rows = [
        ("", "Curve", f"{curve.model}, V50 {curve.v50:.3g} V, width {shown(curve.width, 'V')}"),
        (key, label, shown(getattr(junction, key), "s")),
        ("r_parallel", "Resistances", ohms),
        ("", "Write channel", shown(channel, "Ω") if channel else ""),
        ("", "Safe voltages", " to ".join(shown(v, "V") for v in junction.voltage_limits or ())),
    ]
    for name, flaw in NONIDEALITIES.items():
        if value := getattr(card.imperfections, name):
            rows.append(("", flaw.label[0].upper() + flaw.label[1:], shown(value, flaw.unit)))
    return [
        (label, text + ", assumed" * (key in card.assumed)) for key, label, text in rows if text
    ]
